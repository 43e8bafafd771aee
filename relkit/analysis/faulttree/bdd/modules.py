"""Splits a circuit into modules: gates that share nothing below them with the rest of the tree.

A module is solved alone, and is one variable to its parent. That variable stands for whichever of
the gate and its negation is false when no event holds, so that cut sets compose on non-coherent
trees too.

Invariant: in a depth-first walk, everything below a module is visited only between entering and
leaving it. Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees" (1996).
"""

from __future__ import annotations

from typing import NamedTuple

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.circuit import AND, XOR, Circuit, translate
from relkit.analysis.faulttree.bdd.rewriting import rewrite
from relkit.analysis.faulttree.structure import Logic

# How a module depends on a variable, to judge by the negations between them.
RISING, FALLING, EITHER = 1, 2, 3


class Module(NamedTuple):
    """`gates` come after their inputs and end with the root. `leaves` are events and modules."""

    gates: list[int]
    leaves: list[int]


class Split(NamedTuple):
    """`modules` come children first. `at_rest` is each node's value when no event holds."""

    circuit: Circuit
    modules: list[Module]
    at_rest: list[int]

    @property
    def negated(self) -> int:
        """1 if the top is the negation of the last module's variable."""
        return self.at_rest[self.circuit.top >> 1] ^ (self.circuit.top & 1)

    def senses(self) -> list[int]:
        """For each node that is a leaf, `RISING`, `FALLING` or `EITHER`."""
        _, kinds, inputs, _ = self.circuit
        opposite = (0, FALLING, RISING, EITHER)
        senses = [0] * len(kinds)
        for gates, leaves in self.modules:
            root = gates[-1]
            senses[root] = FALLING if self.at_rest[root] else RISING
            for node in reversed(gates):
                sense = EITHER if kinds[node] == XOR else senses[node]
                for literal in inputs[node]:
                    senses[literal >> 1] |= opposite[sense] if literal & 1 else sense
            senses[root] = 0
            for leaf in leaves:
                if self.at_rest[leaf]:
                    senses[leaf] = opposite[senses[leaf]]
        return senses


def split(logic: Logic, budget: Budget) -> Split:
    circuit = rewrite(translate(logic), budget)
    events, kinds, inputs, top = circuit
    if top >> 1 <= events:  # the top needs a gate to be a module
        gate = (top,) if top >> 1 else ()
        top = 2 * len(kinds) + (top == 0)
        circuit = Circuit(events, [*kinds, AND], [*inputs, gate], top)
    gates, roots = _find_roots(circuit, budget)
    return Split(circuit, _members(circuit, gates, roots), _at_rest(circuit, gates))


def _find_roots(circuit: Circuit, budget: Budget) -> tuple[list[int], set[int]]:
    """The gates in the order in which a walk leaves them, and those that are modules."""
    events, kinds, inputs, top = circuit
    entered, left, last = [0] * len(kinds), [0] * len(kinds), [0] * len(kinds)
    gates, pending, date = [], [top >> 1], 0
    while pending:
        node = pending.pop()
        date += 1
        if node < 0:
            left[~node] = last[~node] = date
            gates.append(~node)
            budget.pace(len(gates))
            continue
        last[node] = date
        if not entered[node]:
            entered[node] = date
            if node > events:
                pending.append(~node)
                pending.extend([literal >> 1 for literal in reversed(inputs[node])])
    roots = {top >> 1}
    for node in gates[:-1]:  # `entered` and `last` come to cover all that is below a gate
        earliest = min([entered[literal >> 1] for literal in inputs[node]])
        latest = max([last[literal >> 1] for literal in inputs[node]])
        if entered[node] < earliest and latest < left[node]:
            roots.add(node)
        entered[node], last[node] = min(entered[node], earliest), max(last[node], latest)
    return gates, roots


def _members(circuit: Circuit, gates: list[int], roots: set[int]) -> list[Module]:
    modules: list[Module] = []
    owners: dict[int, Module] = {}
    for node in reversed(gates):
        if node in roots:
            modules.append(Module([], []))
        module = modules[-1] if node in roots else owners[node]
        module.gates.append(node)
        for literal in circuit.inputs[node]:
            below = literal >> 1
            if below not in owners:
                owners[below] = module
                if below <= circuit.events or below in roots:
                    module.leaves.append(below)
    for module in modules:
        module.gates.reverse()
    return modules[::-1]


def _at_rest(circuit: Circuit, gates: list[int]) -> list[int]:
    values = [0] * len(circuit.kinds)
    for node in gates:
        kind, inputs = circuit.kinds[node], circuit.inputs[node]
        holding = sum([values[literal >> 1] ^ (literal & 1) for literal in inputs])
        values[node] = holding & 1 if kind == XOR else int(holding >= (kind or len(inputs)))
    return values
