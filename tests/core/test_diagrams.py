"""The diagram that judges loops of rules, against truth tables."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from relkit.core.diagrams import ALWAYS, NEVER, Diagram

ATOMS = range(4)
FORMULAS = st.recursive(
    st.sampled_from([*ATOMS, "yes", "no"]), lambda inner: st.tuples(inner, inner, inner)
)


def value(formula, state):
    if isinstance(formula, tuple):
        return value(formula[1] if value(formula[0], state) else formula[2], state)
    return formula == "yes" if isinstance(formula, str) else formula in state


@given(FORMULAS)
def test_influences_are_those_of_the_truth_table(formula):
    diagram = Diagram()

    def function(part):
        if isinstance(part, tuple):
            return diagram.choose(*map(function, part))
        return {"yes": ALWAYS, "no": NEVER}[part] if isinstance(part, str) else diagram.atom(part)

    states = [set(c) for size in ATOMS for c in itertools.combinations(ATOMS, size)]
    assert set(diagram.influences(function(formula))) == {
        (atom, value(formula, state | {atom}))
        for atom in ATOMS
        for state in states
        if value(formula, state) != value(formula, state | {atom})
    }
