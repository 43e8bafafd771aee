"""The published Aralia and common-cause trees, read and solved through the public interface."""

import csv

import pytest

import relkit as rk
from tests.conftest import DATA

TABLE = DATA / "openpsa" / "expected.csv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines())) if TABLE.exists() else []
SOLVED = {row["file"]: row for row in ROWS if row["probability"]}
UNSOLVED = [row["file"] for row in ROWS if not row["probability"]]


@pytest.mark.parametrize("name", SOLVED or ["absent"])
def test_probability_and_cut_sets(data, name):
    row, tree = SOLVED[name], rk.load_tree(data / "openpsa" / name)
    assert tree.top == row["top"]
    if "six digits" in row["confirmed_by"]:
        assert f"{tree.probability():.6g}" == row["probability"]
    else:
        assert tree.probability() == pytest.approx(float(row["probability"]), rel=1e-9, abs=0)
    assert tree.count_cut_sets() == int(row["cut_sets"])
    total = 0
    for order, count in enumerate(row["cut_sets_by_order"].split(), 1):
        total += int(count)
        assert tree.count_cut_sets(max_order=order) == total


@pytest.mark.parametrize("name", ["cea9601.xml", "das9701.xml", "edf9203.xml"])
def test_bounds_hold_the_published_figure(data, name):
    low, high = rk.load_tree(data / "openpsa" / name, memory=4).probability_bounds()
    assert 0 < low < float(SOLVED[name]["probability"]) < high < 1


@pytest.mark.parametrize("name", UNSOLVED or ["absent"])
def test_an_unsolved_tree_is_bounded(data, name):
    low, high = rk.load_tree(data / "openpsa" / name, memory=128).probability_bounds()
    assert 0 < low < high < 1.1 * low
