"""Annex B against published figures and exact probabilities, and route 1H."""

import csv
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import relkit as rk
from relkit.safety import iec61508

lam, T, beta = sympy.symbols("lam T beta", positive=True)
ARGUMENTS = ("lambda_d", "dc", "beta", "beta_d", "t1", "mttr", "mrt", "ptc", "t2")

votes = st.integers(1, 8).flatmap(lambda n: st.tuples(st.integers(1, n), st.just(n)))
parts = st.integers(0, 100).map(lambda percent: percent / 100)


@pytest.mark.filterwarnings("ignore::relkit.RelkitWarning")
def test_every_published_row(data):
    with (data / "iec61508.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    missed = []
    for row in rows:
        measure = {"PFDavg": iec61508.pfd_avg, "PFH": iec61508.pfh}[row["measure"]]
        value = measure(row["architecture"], **{k: float(row[k]) for k in ARGUMENTS if row[k]})
        printed = Decimal(row["printed"])
        half_digit = Decimal(5).scaleb(printed.as_tuple().exponent - 1)
        if not printed - half_digit <= Decimal(repr(value)) < printed + half_digit:
            missed.append((row, value))
    assert rows
    assert missed == []


@pytest.mark.parametrize(
    ("architecture", "pfd", "pfh"),
    [
        ("1oo1", lam * T / 2, lam),
        ("2oo2", lam * T, 2 * lam),
        ("1oo2", (lam * T) ** 2 / 3, lam**2 * T),
        ("2oo3", (lam * T) ** 2, 3 * lam**2 * T),
        ("1oo3", (lam * T) ** 3 / 4, lam**3 * T**2),
    ],
)
def test_the_textbook_forms(architecture, pfd, pfh):
    assert iec61508.pfd_avg(architecture, lambda_d=lam, t1=T) == pfd
    assert iec61508.pfh(architecture, lambda_d=lam, t1=T) == pfh


@given(votes)
def test_any_vote_is_the_limit_of_the_binomial_law(vote):
    m, n = vote

    def lost(time):
        q = -math.expm1(-1e-9 * time)
        return sum(math.comb(n, j) * q**j * (1 - q) ** (n - j) for j in range(n - m + 1, n + 1))

    mean = sum(lost(step + 0.5) for step in range(1000)) / 1000
    group = {"architecture": f"{m}oo{n}", "lambda_d": 1e-9, "t1": 1000}
    assert iec61508.pfd_avg(**group) == pytest.approx(mean, rel=1e-4, abs=0)
    assert iec61508.pfh(**group) == pytest.approx(lost(1000) / 1000, rel=1e-4, abs=0)


@given(votes, parts, parts, parts, parts, st.sampled_from([iec61508.pfd_avg, iec61508.pfh]))
def test_symbols_and_numbers_agree(vote, dc, common, common_d, ptc, measure):
    fixed = {"beta": common, "beta_d": common_d, "mttr": 8, "mrt": 24.5, "ptc": ptc, "t2": 9e4}
    architecture = "{}oo{}".format(*vote)
    formula = measure(architecture, lambda_d=lam, dc=dc, t1=T, **fixed)
    number = measure(architecture, lambda_d=1e-7, dc=dc, t1=730, **fixed)
    assert type(number) is float
    assert not formula.atoms(sympy.Float)
    at = formula.xreplace({lam: sympy.Rational(1, 10**7), T: sympy.Integer(730)})
    assert float(at) == pytest.approx(number, rel=1e-15, abs=0)


def test_params_stay_symbolic():
    rate, years = rk.Param("lam", 1e-6), rk.Param("T", 1)
    found = iec61508.pfd_avg("1oo2", lambda_d=0.1 * rate, beta=rk.Param("beta", 0.1), t1=years / 4)
    x = lam * T / 40
    assert sympy.expand(found - ((1 - beta) * x) ** 2 / 3 - beta * x / 2) == 0
    assert iec61508.pfd_avg("1oo1", lambda_d=0.3 * lam, t1=Fraction(1, 3)) == lam / 20


def test_defaults():
    group = {"lambda_d": 1e-6, "t1": 8760, "dc": 0.9, "beta": 0.1, "mttr": 8}
    spelt_out = iec61508.pfd_avg("2oo3", **group, beta_d=0.1, mrt=8, ptc=1, t2=87600)
    assert iec61508.pfd_avg("2oo3", **group) == spelt_out


@pytest.mark.parametrize(("architecture", "more"), [("1oo2", {}), ("1oo2D", {"k": 0.9})])
def test_a_channel_that_never_fails(architecture, more):
    assert iec61508.pfd_avg(architecture, lambda_d=0, t1=8760, **more) == 0


def test_1oo2d():
    group = {"lambda_d": 5e-6, "beta": 0.02, "beta_d": 0.01, "t1": 8760, "mttr": 8}
    found = [iec61508.pfd_avg("1oo2D", **group, dc=0.99, k=k) for k in (0.98, 1)]
    assert [f"{each:.2e}" for each in found] == ["1.08e-05", "4.87e-06"]
    assert iec61508.pfd_avg("1oo2D", **group, k=0.5) == iec61508.pfd_avg("1oo2", **group)
    with pytest.raises(rk.NotApplicable, match="no PFH"):
        iec61508.pfh("1oo2D", **group)
    with pytest.raises(rk.NotApplicable, match="perfect proof tests"):
        iec61508.pfd_avg("1oo2D", **group, k=1, ptc=0.9, t2=87600)


@pytest.mark.parametrize("dc", [0.6, 0.9, 0.99])
def test_pfh_omits_a_last_failure_that_is_detected(dc):
    rate, interval, repair = 1e-7, 8760, 8
    down = rate * ((1 - dc) * (interval / 2 + repair) + dc * repair)
    every_loss = 3 * down * 2 * rate
    found = iec61508.pfh("2oo3", lambda_d=rate, dc=dc, t1=interval, mttr=repair)
    assert every_loss / found == pytest.approx(1 / (1 - dc))


@pytest.mark.parametrize(
    ("measure", "architecture", "changes"),
    [
        (iec61508.pfd_avg, "1oo2", {"lambda_d": 2e-5}),
        (iec61508.pfh, "1oo2", {"lambda_d": rk.Param("lam", 2e-5), "beta": beta}),
        (iec61508.pfd_avg, "1oo2", {"ptc": 0.5, "t2": 1e6}),
        (iec61508.pfd_avg, "1oo2", {"dc": 1, "mttr": 1e6}),
        (iec61508.pfd_avg, "40oo40", {}),
    ],
)
def test_a_large_exposure_warns_at_the_call(measure, architecture, changes):
    with pytest.warns(rk.RelkitWarning, match=r"test_iec61508.py:\d+: λT .* too large for annex B"):
        measure(architecture, **{"lambda_d": 1e-6, "t1": 8760} | changes)


def test_a_small_or_unknown_exposure_does_not_warn():
    with warnings.catch_warnings(action="error"):
        iec61508.pfd_avg("1oo2", lambda_d=1e-5, t1=1e4)
        iec61508.pfd_avg("1oo2", lambda_d=1e-4, dc=0.99, t1=1e4)
        iec61508.pfd_avg("1oo2", lambda_d=1, t1=T)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dc": 90}, r"dc lies in \[0, 1\].*if that is 90 %, write 0.9"),
        ({"beta": rk.Param("beta", 2)}, "if that is 2 %, write 0.02"),
        ({"beta_d": sympy.Integer(200)}, "it is 200$"),
        ({"beta": -0.1}, "beta cannot be negative"),
        ({"t1": -8760}, "t1 cannot be negative"),
        ({"t1": -T}, "t1 cannot be negative"),
        ({"t1": 0}, "more than 0"),
        ({"t1": math.inf}, "finite"),
        ({"lambda_d": math.nan}, "finite"),
        ({"lambda_d": sympy.nan}, "takes a number"),
        ({"lambda_d": "1e-6"}, "takes a number"),
        ({"ptc": 0.9}, "ptc needs t2"),
        ({"ptc": 0.9, "t2": 10}, "less than t1"),
        ({"k": 0.98}, "belong to 1oo2D"),
        ({"architecture": "1oo2D"}, "needs k"),
        ({"architecture": "3oo2"}, 'M is greater than N.*did you mean "2oo3"'),
        ({"architecture": "0oo2"}, "at least one channel"),
        ({"architecture": "1002"}, "two letters o"),
        ({"architecture": (1, 2)}, "written MooN"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(rk.ModelError, match=message):
        iec61508.pfd_avg(**{"architecture": "1oo2", "lambda_d": 1e-6, "t1": 8760} | changes)


def test_voting():
    assert [iec61508.voting(each) for each in ("2oo3", "10OO12")] == [(2, 3), (10, 12)]
    with pytest.raises(rk.ModelError, match="no plain vote"):
        iec61508.voting("1oo2D")


@pytest.mark.parametrize(
    ("fractions", "simple", "complex_"),
    [
        ((0, 0.599), [1, 2, 3], [0, 1, 2]),
        ((0.6, 0.899), [2, 3, 4], [1, 2, 3]),
        ((0.9, 0.3 * 3, 0.989), [3, 4, 4], [2, 3, 4]),
        ((0.99, 1), [3, 4, 4], [3, 4, 4]),
    ],
)
def test_route_1h(fractions, simple, complex_):
    for sff in fractions:
        for kind, levels in (("A", simple), ("B", complex_)):
            found = [iec61508.route_1h(sff=sff, hft=hft, kind=kind) for hft in range(4)]
            assert found == [*levels, levels[-1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"sff": 95}, "write 0.95"), ({"hft": -1}, "0 or more"), ({"kind": "C"}, '"A".*"B"')],
)
def test_route_1h_refuses(changes, message):
    with pytest.raises(rk.ModelError, match=message):
        iec61508.route_1h(**{"sff": 0.9, "hft": 1, "kind": "A"} | changes)


def test_safe_failure_fraction():
    found = iec61508.safe_failure_fraction(lambda_s=5e-7, lambda_dd=4e-7, lambda_du=1e-7)
    assert found == pytest.approx(0.9, rel=1e-15)
    with pytest.raises(rk.ModelError, match="all three rates are 0"):
        iec61508.safe_failure_fraction(lambda_s=0, lambda_dd=0, lambda_du=0)
