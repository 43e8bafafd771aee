"""A tree's numbers over time, against closed forms, quadrature and simulation."""

import json
import math

import mpmath
import numpy as np
import pytest

import relkit as rk
from tests.agreement import agrees
from tests.analysis.test_laws import LAWS, LEVELS
from tests.cli.test_commands import EXAMPLE, relkit


def parts(**given):
    class Part(rk.Component):
        which: int = rk.constant()

        @rk.failure
        def f(self):
            return chosen[self.which]

    chosen = list(given.values())
    return rk.Model(Part(name, which=i) for i, name in enumerate(given))


def tree_of(top, **given):
    return rk.fault_tree(parts(**given), top)


@pytest.mark.parametrize(("kind", "args", "quantile"), LAWS)
def test_each_law_that_is_never_repaired(kind, args, quantile):
    tree, times = tree_of("a.f", a=kind(*args)), quantile(LEVELS)
    assert tree.probability(times) == pytest.approx(LEVELS, rel=1e-7)
    assert tree.mean_frequency(times[-5]) * times[-5] == pytest.approx(LEVELS[-5], rel=1e-5)


MODELS = [
    rk.OnDemand(0.2),
    rk.GLM(0.3, 0.02, 0.1),
    rk.Mission(0.1, 0.02, 24),
    rk.Frequency(0.03),
    rk.Fixed(17),
    rk.RandomTest(0.02, 0.05, 0.2, gamma=0.1),
    rk.RandomTest(0.02, 0.05),
    rk.PeriodicTest(0.02, 20),
    rk.PeriodicTest(0.02, 20, 0, gamma=0.3),
    rk.PeriodicTest(0.02, 20, 35, 0.1, miss=0.2),
    rk.PeriodicTest(
        0.01, 30, 10, 0.1, gamma=0.1, duration=4, miss=0.3, test_failure=0.05, bad_repair=0.2
    ),
    rk.PeriodicTest(0.01, 30, 10, duration=4, miss=0.3, test_failure=0.05, bad_repair=0.2),
]


@pytest.mark.parametrize("law", MODELS, ids=lambda law: type(law).__name__)
def test_each_reliability_model_against_simulation(law):
    model, times = parts(a=law, b=rk.GLM(0, 0.05, 0.05)), [0, 10, 12, 14, 17, 20, 41, 70, 75]
    tree = rk.fault_tree(model, "a.f and b.f")
    simulated = rk.simulate(model, "a.f and b.f", 75, times=times)
    assert all(map(agrees, simulated.unavailability_curve, tree.probability(times)))
    report = rk.analyse(model, "a.f and b.f", 75, runs=100_000)
    assert (report.agree, report.left_out) == (True, {})


@pytest.mark.parametrize("x", [1e-9, 1e-4, 0.5, 30])
def test_tiny_means_keep_their_digits(x):
    law = rk.PeriodicTest(x / 100, 100)
    tree = tree_of("rk.at_least(2, a.f, b.f, c.f)", a=law, b=law, c=law)
    with mpmath.workdps(60):
        y = mpmath.mpf(x)
        mean = 1 + 3 * mpmath.expm1(-2 * y) / (2 * y) - 2 * mpmath.expm1(-3 * y) / (3 * y)
        peak = 1 - 3 * mpmath.exp(-2 * y) + 2 * mpmath.exp(-3 * y)
    assert tree.mean_unavailability(700) == pytest.approx(float(mean), rel=1e-11, abs=0)
    assert tree.peak_unavailability(700) == pytest.approx(float(peak), rel=1e-11, abs=0)
    assert tree.probability(700, before=True) == pytest.approx(float(peak), rel=1e-11, abs=0)
    assert tree.probability(700) == 0


def test_staggered_tests_and_intervals_that_doubles_do_not_hold():
    tree = tree_of("a.f and b.f", a=rk.PeriodicTest(1e-8, 0.1), b=rk.PeriodicTest(1e-8, 0.1, 0.05))
    assert tree.mean_unavailability(1000) == pytest.approx(5 * 1e-18 / 24, rel=1e-3, abs=0)
    assert tree.probability([0.3, 0.7, 999.9, 0.15]).tolist() == [0] * 4


def test_a_quick_repair_on_a_long_horizon():
    tree, speed = tree_of("a.f", a=rk.GLM(1, 1e-12, 1e3)), 1e3 + 1e-12
    assert tree.mean_unavailability(1e6) == pytest.approx(1e-15 + 1 / speed / 1e6, rel=1e-10, abs=0)


def test_a_peak_between_dates():
    tree = tree_of("a.f and not b.f", a=rk.Exponential(0.3), b=rk.Exponential(0.1))
    assert tree.peak_unavailability(100) == pytest.approx(0.75 * 0.25 ** (1 / 3), rel=1e-12)


def test_frequency_and_conditional_intensity():
    series = tree_of("a.f or b.f", a=rk.GLM(0, 0.01, 0.1), b=rk.Weibull(50, 2))
    assert series.cfi([0, 20]) == pytest.approx([0.01, 0.01 + 2 * 20 / 50**2])
    initiated = tree_of("a.f and b.f", a=rk.Frequency(0.5), b=rk.OnDemand(1e-3))
    assert (initiated.frequency(9), initiated.probability(9)) == (pytest.approx(5e-4), 0)
    with pytest.raises(rk.NotApplicable, match="all but certain"):
        series.cfi(1e4)


def test_importance_by_its_definitions():
    tree = tree_of(
        "a.f and (b.f or not c.f)", a=rk.OnDemand(0.1), b=rk.OnDemand(0.2), c=rk.OnDemand(0.7)
    )
    found, top = tree.importance(), 0.1 * 0.44
    for name, p, yes, no in (
        ("a.f", 0.1, 0.44, 0),
        ("b.f", 0.2, 0.1, 0.03),
        ("c.f", 0.7, 0.02, 0.1),
    ):
        each = found[name]
        assert (
            each.birnbaum,
            each.criticality,
            each.fussell_vesely,
            each.raw,
            each.rrw,
        ) == pytest.approx(
            (yes - no, (yes - no) * p / top, 1 - no / top, yes / top, top / no if no else math.inf)
        )
    assert list(found) == ["c.f", "a.f", "b.f"]
    assert found.to_dict()["a.f"]["rrw"] is None
    assert "infinite" in str(found)
    assert "a.g" not in found
    with pytest.raises(rk.RelkitError, match=r"did you mean 'a\.f'"):
        found["a.g"]
    with pytest.raises(rk.NotApplicable, match="before=True"):
        tree_of("a.f", a=rk.PeriodicTest(1e-3, 10)).importance(10)


def test_cut_sets_are_ranked_filtered_and_listed_lazily():
    given = {"a": rk.Exponential(1e-6), "b": rk.OnDemand(0.1), "c": rk.OnDemand(0.2)}
    tree, single, double = tree_of("a.f or b.f and c.f", **given), {"a.f"}, {"b.f", "c.f"}
    assert tree.cut_sets() == [single, double]
    assert tree.cut_sets(time=100) == [double, single]
    assert (tree.cut_sets(1), tree.cut_sets(cutoff=0.01, time=100)) == ([single], [double])
    with pytest.raises(rk.RelkitError, match=r"a\.f depends on time"):
        tree.cut_sets(cutoff=0.01)
    wide = {f"p{i}": rk.OnDemand(0.001 * (i + 1)) for i in range(100)}
    many = tree_of("sum(p.f for p in rk.objects(Part)) >= 50", **wide).cut_sets()
    assert many.total == math.comb(100, 50)
    assert many[0] == {f"p{i}.f" for i in range(50, 100)}
    assert len(many[:3]) == 3


@pytest.mark.parametrize(("top", "value", "count"), [("a.f or not a.f", 1, 1), ("False", 0, 0)])
def test_a_top_that_is_constant(top, value, count):
    tree = tree_of(top, a=rk.Exponential(1))
    assert (tree.probability(), tree.count_cut_sets(), tree.mean_unavailability(5)) == (
        value,
        count,
        value,
    )


def test_past_the_memory_budget_there_are_bounds(data):
    path, known = data / "openpsa" / "edf9203.xml", rk.load_tree(data / "openpsa" / "edf9203.xml")
    tree = rk.load_tree(path, memory=1)
    low, high = tree.probability_bounds()
    assert low < known.probability() < high
    with pytest.raises(rk.NotApplicable, match="The probability is from"):
        tree.probability()
    shown = json.loads(relkit("tree", path, "--memory", 1, "--json").stdout)
    assert (shown["probability"], shown["probability_low"]) == (None, low)


def test_a_report_on_a_tested_system_leads_with_the_mean_and_the_peak():
    report = rk.analyse(parts(a=rk.PeriodicTest(1e-5, 8760)), "a.f", 8760, runs=1000)
    headings = [line[:28].strip() for line in str(report).splitlines()[3:]]
    assert [each for each in headings if each][:4] == [
        *("mean unavailability", "peak unavailability"),
        *("unavailability", "unavailability just before"),
    ]
    assert report.to_dict()["unavailability_before"]["value"] == pytest.approx(-math.expm1(-0.0876))


def test_the_tree_command(tmp_path):
    outputs = [tmp_path / name for name in ("t.xml", "t.svg", "t.dot")]
    result = relkit(
        "tree", EXAMPLE, "--json", "--limit", 2, *(x for p in outputs for x in ("-o", p))
    )
    shown = json.loads(result.stdout)
    assert [each["events"] for each in shown["cut_sets"]["sets"]] == [
        ["grid.broken"],
        ["load.broken"],
    ]
    assert (shown["cut_sets"]["count"], len(shown["importance"])) == (3, 2)
    assert all("grid.broken" in path.read_text() for path in outputs)
    again = json.loads(relkit("tree", outputs[0], "--time", 8760, "--json").stdout)
    assert np.isclose(again["mean_frequency"], shown["mean_frequency"], rtol=1e-12, atol=0)
    untimed = relkit("tree", outputs[0])
    assert untimed.exit_code == 0
    assert "give a time" in untimed.stdout
    assert "a.broken, b.broken" in untimed.stdout
