"""Small Open-PSA files, and two independent ways to solve a tree: enumeration, and SCRAM."""

import itertools
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from relkit.formats.openpsa.reader import read

SCRAM = shutil.which("scram")
needs_scram = pytest.mark.skipif(SCRAM is None, reason="SCRAM is not installed")
SCRAM_EXAMPLES = Path(SCRAM or "/").resolve().parent.parent / "share" / "scram" / "input"
T = "<system-mission-time/>"


def op(tag, *args, **attributes):
    """An element. A number among `args` becomes a <float>."""
    inner = "".join(a if isinstance(a, str) else f'<float value="{a!r}"/>' for a in args)
    return f"<{tag}{''.join(f' {k}={str(v)!r}' for k, v in attributes.items())}>{inner}</{tag}>"


def refs(names):
    return "".join(f'<event name="{name}"/>' for name in names.split())


def gate(name, formula):
    return op("define-gate", formula, name=name)


def event(name, *expression):
    return op("define-basic-event", *expression, name=name)


def parameter(name, expression, **attributes):
    return op("define-parameter", expression, name=name, **attributes)


def group(model, members, total, *factors):
    listed = "".join(op("basic-event", name=name) for name in members.split())
    given = [f if str(f).startswith("<factor") else op("factor", f) for f in factors]
    parts = op("members", listed), op("distribution", total), op("factors", *given)
    return op("define-CCF-group", *parts, name="g", model=model)


def document(*definitions):
    """The first of `definitions` is on line 2, and each has a line of its own."""
    lines = ['<opsa-mef><define-fault-tree name="FT">', *definitions]
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


def parsed(text, top=None):
    return read([("t.xml", text if isinstance(text, bytes) else text.encode())], top)


def single(expression, *more):
    """A file whose top is one event, "a", which is defined on line 3."""
    return document(gate("top", refs("a")), event("a", expression), *more)


def behaviour(expression, *more):
    return parsed(single(expression, *more)).events[0].behaviour


def times(*values):
    return np.array(values, dtype=float)


def holds(structure, failed):
    """Whether the top holds when just the events named in `failed` do."""
    values = [each.name in failed for each in structure.events]
    for each in structure.logic.gates:
        count, size = sum(values[node] for node in each.inputs), len(each.inputs)
        outcomes = {"and": count == size, "or": count > 0, "not": not count, "xor": count % 2 == 1}
        values.append(outcomes.get(each.kind, count >= each.k))
    return values[structure.logic.top]


def subsets(names):
    return [set(s) for k in range(len(names) + 1) for s in itertools.combinations(names, k)]


def enumerated(structure, time=0.0):
    chances = {e.name: e.behaviour.probability(times(time))[0] for e in structure.events}
    return math.fsum(
        math.prod(p if name in failed else 1 - p for name, p in chances.items())
        for failed in subsets(chances)
        if holds(structure, failed)
    )


def scram(*paths, time=8760, limit=1):
    """The probability to six digits, and the number of cut sets of at most `limit` events."""
    options = ["--bdd", "--probability", "true", "-l", str(limit), "--mission-time", str(time)]
    options += ["--ccf", "true"]
    run = subprocess.run([SCRAM, *options, *paths], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    (summary,) = re.findall(r"<sum-of-products [^>]*>", run.stdout)
    found = dict(re.findall(r'([\w-]+)="([^"]*)"', summary))
    return float(found["probability"]), int(found["products"])


def scram_on(text, folder, time=8760):
    path = folder / "for_scram.xml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return scram(path, time=time)[0]


def six_digits(value):
    return pytest.approx(value, rel=6e-6, abs=1e-15)
