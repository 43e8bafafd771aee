"""The manual's code and the examples run."""

import re
import runpy

import pytest

from tests.benchmarks.measuring import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "\n".join(
        re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    )


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda p: p.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "page.py"
    script.write_text(code_of(page))
    assert "rk" in runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"]\((?!https?:)([^)#]+\.\w+)(?:#[^)]*)?\)", page.read_text())
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_power_supply_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "power_supply.py"), run_name="__main__")
    (mean,) = re.findall(r"mean unavailability +fault tree +(\S+)", capsys.readouterr().out)
    # The grid, the load, or both busbars.
    assert float(mean) == pytest.approx(2e-4 + 1e-5 + 1e-6, rel=0.002)
