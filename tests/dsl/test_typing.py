"""A user's model passes `mypy --strict` with no plugin, and its misspellings do not."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import relkit as rk

MODEL = Path(__file__).with_name("typed_model.py")
ROOT = Path(rk.__file__).parents[1]


def test_mypy_accepts_the_model_and_finds_each_mistake(tmp_path):
    (tmp_path / "model.py").write_text(MODEL.read_text(encoding="utf-8"), encoding="utf-8")
    cache = ROOT / ".mypy_cache" / "users"
    options = ["--strict", "--follow-imports=silent", f"--cache-dir={cache}"]
    result = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "model.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_model_runs():
    run = rk.Stepper(runpy.run_path(str(MODEL))["model"])
    assert (run["load.fed"], run["diesel.dark"], run["other.level"]) == (True, True, 3)
