"""The solver's own form of a tree's logic: three kinds of gate, with negation on the wires.

A *literal* is twice a node, plus one if it is negated. Node 0 is the constant false, nodes 1 to
`events` are the basic events, and gates follow, each after its inputs. An OR is a negated AND of
negated inputs, so that every rule about AND serves for both.

Invariant: no gate has a constant input or fewer than two inputs, and no two gates are alike. This
is the structural hashing of Kuehlmann, Paruthi, Krohm and Ganai, "Robust Boolean reasoning for
equivalence checking and functional property verification" (2002).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relkit.analysis.faulttree.structure import Gate, Logic

FALSE, TRUE = 0, 1

# A node's kind is one of these or, if it is 2 or more, the number of inputs that a vote needs.
LEAF, XOR, AND = -2, -1, 0


class Circuit(NamedTuple):
    """`kinds` and `inputs` have an entry for each node. `top` and the inputs are literals."""

    events: int
    kinds: list[int]
    inputs: list[tuple[int, ...]]
    top: int

    def uses(self) -> list[int]:
        """How many times each node is an input on the way to the top, which counts as one use."""
        uses = [0] * len(self.kinds)
        uses[self.top >> 1] = 1
        for node in range(self.top >> 1, self.events, -1):
            if uses[node]:
                for literal in self.inputs[node]:
                    uses[literal >> 1] += 1
        return uses


class Builder:
    """Makes gates, folding those that are trivial or already made. Methods return literals."""

    def __init__(self, events: int) -> None:
        self.events = events
        self.kinds = [LEAF] * (events + 1)
        self.inputs: list[tuple[int, ...]] = [()] * (events + 1)
        self._made: dict[tuple[int, ...], int] = {}

    def finish(self, top: int) -> Circuit:
        return Circuit(self.events, self.kinds, self.inputs, top)

    def gate(self, kind: int, inputs: Sequence[int]) -> int:
        if kind == AND:
            return self.all_of(inputs)
        return self.odd(inputs) if kind == XOR else self.at_least(kind, inputs)

    def all_of(self, inputs: Iterable[int]) -> int:
        distinct = dict.fromkeys(inputs)
        if FALSE in distinct:
            return FALSE
        distinct.pop(TRUE, None)
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        for literal in distinct:
            if literal ^ 1 in distinct:
                return FALSE
        return self._intern(AND, tuple(distinct))

    def any_of(self, inputs: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in inputs]) ^ 1

    def odd(self, inputs: Iterable[int]) -> int:
        negated, unpaired = 0, dict[int, bool]()
        for literal in inputs:
            negated ^= literal & 1
            if literal > TRUE and not unpaired.pop(literal & ~1, False):
                unpaired[literal & ~1] = True
        if len(unpaired) < 2:
            return next(iter(unpaired), FALSE) ^ negated
        return self._intern(XOR, tuple(unpaired)) ^ negated

    def at_least(self, k: int, inputs: Sequence[int]) -> int:
        """An input that is repeated has as many votes."""
        k -= inputs.count(TRUE)
        voters = tuple(literal for literal in inputs if literal > TRUE)
        if not 0 < k <= len(voters):
            return TRUE if k <= 0 else FALSE
        if k == 1:
            return self.any_of(voters)
        return self.all_of(voters) if k == len(voters) else self._intern(k, voters)

    def _intern(self, kind: int, inputs: tuple[int, ...]) -> int:
        fresh = 2 * len(self.kinds)
        literal = self._made.setdefault((kind, *sorted(inputs)), fresh)
        if literal == fresh:
            self.kinds.append(kind)
            self.inputs.append(inputs)
        return literal


def translate(logic: Logic) -> Circuit:
    builder = Builder(logic.events)
    literals = list(range(2, 2 * logic.events + 2, 2))
    for gate in logic.gates[: max(0, logic.top + 1 - logic.events)]:
        literals.append(_translated(builder, gate, [literals[node] for node in gate.inputs]))
    return builder.finish(literals[logic.top])


def _translated(builder: Builder, gate: Gate, inputs: list[int]) -> int:
    match gate.kind:
        case "and":
            return builder.all_of(inputs)
        case "or":
            return builder.any_of(inputs)
        case "not":
            (only,) = inputs
            return only ^ 1
        case "xor":
            return builder.odd(inputs)
        case "atleast":
            return builder.at_least(gate.k, inputs)
