"""Fixtures that read Figaro text, export models, and compare how two models behave."""

import itertools
import random
import textwrap

import pytest

import relkit as rk
from relkit.core.expressions import Const, Var
from relkit.core.rewriting import Substitution
from relkit.dsl.model import runnable_network
from relkit.formats.figaro.names import identifier


@pytest.fixture
def figaro(tmp_path):
    """Load a model from text."""

    def load(text):
        path = tmp_path / "model.fi"
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return rk.load(path)

    return load


@pytest.fixture
def export(tmp_path):
    """Save a model, and give the text of the file with the model that is read back from it."""
    numbers = itertools.count()

    def save(model, language="en"):
        path = tmp_path / f"exported{next(numbers)}.fi"
        rk.save(model, path, language=language)
        return path.read_bytes().decode("latin-1"), rk.load(path)

    return save


def _numbers(model, run):
    """What each enabled outcome is, and its law and probability in the current state."""
    network, values, enabled = runnable_network(model), run.values, set(run.enabled)
    state = [values[variable.name] for variable in network.variables]
    value = Substitution(lambda e: Const(state[e.index]) if isinstance(e, Var) else e).expr
    return [
        (
            outcome.name,
            outcome.kind,
            event.delay and (event.delay.kind, event.delay.memory),
            [value(arg).value for arg in (event.delay.args if event.delay else ())],
            value(outcome.probability).value,
        )
        for event in network.events
        for outcome in event.outcomes
        if outcome.name in enabled and value(event.guard) == Const(True)
    ]


def _attempt(action, *args):
    try:
        return action(*args), False
    except rk.ModelError:
        return None, True


@pytest.fixture
def same_behaviour():
    """Walk two models side by side. Gives the number of steps; an error in both ends the walk."""

    def walk(model, copy, language="en", steps=60, seed=0):
        rng = random.Random(seed)
        (ours, failed), (theirs, also) = _attempt(rk.Stepper, model), _attempt(rk.Stepper, copy)
        names = {
            v.name: f"{identifier(v.owner, language)}.{identifier(v.field, language)}"
            for v in runnable_network(model).variables
        }
        for step in range(steps):
            assert failed == also
            if failed:
                return step
            values = theirs.values
            assert ours.values == {name: values[other] for name, other in names.items()}
            first, second = _numbers(model, ours), _numbers(copy, theirs)
            assert [row[1:] for row in first] == [row[1:] for row in second]
            twin = {a[0]: b[0] for a, b in zip(first, second, strict=True)}
            assert [[twin[name] for name in each] for each in ours.choices] == theirs.choices
            if not twin:
                return step
            fired = [rng.choice(each) for each in ours.choices] or [rng.choice(list(twin))]
            failed = _attempt(ours.fire, *fired)[1]
            also = _attempt(theirs.fire, *[twin[name] for name in fired])[1]
        return steps

    return walk
