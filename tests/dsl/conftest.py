"""Running a piece of source as a user's file."""

import runpy
import textwrap

import pytest

PRELUDE = "import enum, math, random\nfrom typing import *\nimport relkit as rk\n"


@pytest.fixture(params=["", "from __future__ import annotations\n"], ids=["eager", "postponed"])
def run_file(request, tmp_path):
    """Run source as the file `user.py`, with and without postponed annotations."""

    def run(source):
        path = tmp_path / "user.py"
        path.write_text(request.param + PRELUDE + textwrap.dedent(source), encoding="utf-8")
        return runpy.run_path(str(path))

    return run
