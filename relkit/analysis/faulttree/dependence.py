"""Restating a tree whose events depend on one another, as trees of independent events.

For *probabilities*, pattern k of a group becomes "draw k comes up, and no later one does", with one
independent draw for each pattern but the first. An event is the union of its patterns.

For *cut sets*, the events stay as they are, and the top also requires that those which hold can
hold together.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from relkit.analysis.faulttree.structure import Floats, Gate, GateKind, Group, Logic


class _Gates:
    def __init__(self, events: int, gates: Sequence[Gate] = ()) -> None:
        self.events, self.gates = events, list(gates)

    def add(self, kind: GateKind, inputs: Sequence[int], name: str = "") -> int:
        self.gates.append(Gate(kind, tuple(inputs), name=name))
        return self.events + len(self.gates) - 1


def independent(logic: Logic, groups: Sequence[Group], names: Sequence[str]) -> Logic:
    """`logic` over its own events and then the draws of each group; members are left unused.

    A member becomes a gate with its name from `names`. Other new gates have no name.
    """
    if not groups:
        return logic
    built = _Gates(logic.events + sum(len(group.patterns) - 1 for group in groups))
    node, first = list(range(logic.events)), logic.events
    for group in groups:
        draws = range(first, first + len(group.patterns) - 1)
        absent = [built.add("not", [draw]) for draw in draws]
        states = [
            built.add("and", [*draws[k - 1 : k if k else 0], *absent[k:]])
            for k in range(len(group.patterns))
        ]
        for member in sorted(group.members):
            held = [
                s for s, pattern in zip(states, group.patterns, strict=True) if member in pattern
            ]
            node[member] = built.add("or", held, names[member])
        first = draws.stop
    for gate in logic.gates:
        built.gates.append(evolve(gate, inputs=tuple(node[each] for each in gate.inputs)))
        node.append(built.events + len(built.gates) - 1)
    return Logic(built.events, tuple(built.gates), node[logic.top])


def draws(patterns: Floats) -> Floats:
    """The probabilities of a group's draws (rows), from those of its patterns."""
    so_far = np.cumsum(patterns, axis=0)[1:]
    result: Floats = np.divide(patterns[1:], so_far, out=np.zeros_like(so_far), where=so_far > 0)
    return np.minimum(result, 1.0)


def feasible(logic: Logic, groups: Sequence[Group]) -> Logic:
    """`logic`, where what holds of each group is part of one of its patterns."""
    if not groups:
        return logic
    built, required = _Gates(logic.events, logic.gates), [logic.top]
    for group in groups:
        absent = {member: built.add("not", [member]) for member in sorted(group.members)}
        within = [
            built.add("and", [gate for member, gate in absent.items() if member not in pattern])
            for pattern in group.patterns
        ]
        required.append(built.add("or", within))
    top = built.add("and", required)
    return Logic(logic.events, tuple(built.gates), top)
