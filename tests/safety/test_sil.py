"""The bands of IEC 61508 and ISO 13849, and what a hazard requires."""

import itertools
import math
import subprocess
import sys

import pytest
import sympy

import relkit as rk
from relkit.safety import iso13849, sil


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_the_lower_edge_belongs_to_the_band(level):
    for band, limit, edge in [
        (sil.from_pfd, sil.pfd_limit, float(f"1e-{level}")),
        (sil.from_pfh, sil.pfh_limit, float(f"1e-{level + 4}")),
    ]:
        assert limit(level) == edge
        assert band(edge) == band(math.nextafter(edge, 0)) == band(edge * (1 - 1e-13)) == level - 1
        assert band(edge * (1 - 1e-11)) == band(edge / 10) == level


def test_the_ends_of_the_scale():
    assert [sil.from_pfd(each) for each in (0, 1e-9, 0.5, 1, 1 + 2e-16)] == [4, 4, 0, 0, 0]
    assert [sil.from_pfh(each) for each in (0, 3)] == [4, 0]
    assert [sil.risk_reduction(each) for each in (0, 0.004, 1)] == [math.inf, 250, 1]


def test_other_kinds_of_number():
    assert sil.from_pfd(sympy.Rational(1, 1000)) == sil.from_pfd(rk.Param("p", 1e-3)) == 2


@pytest.mark.parametrize("hazard", [1e-3, 0.1**3])
def test_a_reduction_of_100_is_the_end_of_sil_1(hazard):
    need = sil.required(hazard=hazard, tolerable=1e-5)
    assert need.to_dict() == {"risk_reduction": 100, "pfd": 0.01, "sil": 1}
    assert "at most 0.01, which is SIL 1" in str(need)


@pytest.mark.parametrize(
    ("factor", "level"), [(0, 0), (0.5, 0), (10, 0), (11, 1), (101, 2), (5e3, 3), (1e5, 4)]
)
def test_the_required_level(factor, level):
    need = sil.required(hazard=factor * 1e-6, tolerable=1e-6)
    assert (need.sil, need.risk_reduction) == (level, max(1, factor))
    assert ("tolerable as it is" in str(need)) == (factor <= 1)


@pytest.mark.parametrize("tolerable", [9.99e-6, 5e-324])
def test_beyond_sil_4(tolerable):
    with pytest.raises(rk.NotApplicable, match="beyond SIL 4"):
        sil.required(hazard=1, tolerable=tolerable)


def test_the_risk_graph():
    paths = itertools.product(["S1", "S2"], ["F1", "F2"], ["P1", "P2"])
    levels = [iso13849.required(severity=s, frequency=f, avoidance=p) for s, f, p in paths]
    assert "".join(levels) == "abbccdde"


def test_performance_levels():
    edges = [1e-4, 1e-5, 3e-6, 1e-6, 1e-7]
    assert [iso13849.pfh_limit(level) for level in "abcde"] == edges
    assert [iso13849.from_pfh(edge) for edge in edges] == [None, *"abcd"]
    assert [iso13849.from_pfh(0.999 * edge) for edge in edges] == list("abcde")
    assert [iso13849.to_sil(level) for level in "abcde"] == [0, 1, 1, 2, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sil.from_pfd(math.nan), "finite"),
        (lambda: sil.from_pfd(-1e-3), "negative"),
        (lambda: sil.from_pfd(500), r"lies in \[0, 1\]"),
        (lambda: sil.from_pfd("1e-3"), "takes a number"),
        (lambda: sil.from_pfd(True), "takes a number"),
        (lambda: sil.from_pfd(sympy.Symbol("p")), "takes a number"),
        (lambda: sil.from_pfh(10**400), "finite"),
        (lambda: sil.pfd_limit(0), "from 1 to 4"),
        (lambda: sil.pfh_limit(2.5), "from 1 to 4"),
        (lambda: sil.required(hazard=1, tolerable=0), "more than 0"),
        (lambda: iso13849.to_sil("f"), "one of 'a'"),
        (lambda: iso13849.required(severity="F1", frequency="F1", avoidance="P1"), "'S1', 'S2'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rk.ModelError, match=message):
        call()


def test_numbers_need_no_heavy_import():
    script = """
import sys
from relkit.safety import game, iec61508, iso13849, sil
sil.from_pfd(iec61508.pfd_avg("1oo2", lambda_d=1e-6, t1=8760))
assert not {"sympy", "numpy", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
