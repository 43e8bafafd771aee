"""Turns modules, with an order for their variables, into straight-line if-then-else code.

Invariant: row i of a program defines register i from registers before it. Operands are literals of
registers, and register 0 is false. A row is one of

    (f, g, h)                        if f then g else h
    (source, variable, VARIABLE)     a variable; `source` is the root of the module that it stands
                                     for if that is in this program, and otherwise -1

The inputs of a gate are combined from the last in the order to the first, so that each step adds
nodes above a diagram rather than copying it. A vote takes k (n - k + 1) steps, as in Dutuit and
Rauzy, "New insights into the assessment of k-out-of-n and related systems" (2001).
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.circuit import AND, FALSE, TRUE, XOR
from relkit.analysis.faulttree.bdd.kernels.apply import VARIABLE
from relkit.analysis.faulttree.bdd.kernels.table import Ints
from relkit.analysis.faulttree.bdd.modules import Module, Split

_BYTES_A_ROW = 160  # while it is a Python list


class Program(NamedTuple):
    """`results` are the literals wanted at the end, and `leaves` each variable's circuit node."""

    rows: Ints
    results: Ints
    leaves: list[int]

    def last_uses(self) -> Ints:
        """The last row that reads each register. Results are read after all rows."""
        count = len(self.rows)
        last = np.zeros(count, np.int32)
        registers = np.maximum(self.rows, 0) >> 1
        registers[self.rows[:, 2] == VARIABLE, 1] = 0
        np.maximum.at(last, registers.ravel(), np.arange(count, dtype=np.int32).repeat(3))
        last[self.results >> 1] = count
        return last


def compile_modules(
    split: Split,
    modules: Sequence[Module],
    never: Container[int],
    budget: Budget,
    *,
    conjunctions: bool = False,
) -> Program:
    """Variables follow each module's `leaves`. Those in `never` are known to be false.

    With `conjunctions`, h is false in every row, and a vote negates none of its inputs.
    """
    _, kinds, inputs, _ = split.circuit
    code = [FALSE, FALSE, FALSE]
    leaves: list[int] = []
    literals: dict[int, int] = {}
    earliest: dict[int, int] = {}  # the first variable that a node can depend on
    roots: dict[int, int] = {}

    def emit(f: int, g: int, h: int) -> int:
        code.extend((f, g, h))
        return len(code) // 3 * 2 - 2

    def choose(f: int, g: int, h: int, *, rising: bool) -> int:
        """`rising` says that h implies g."""
        if not conjunctions or h == FALSE:
            return emit(f, g, h)
        otherwise = h if rising else emit(f ^ 1, h, FALSE)
        return emit(emit(f, g, FALSE) ^ 1, otherwise ^ 1, FALSE) ^ 1

    for module in modules:
        for leaf in module.leaves:
            made = FALSE if leaf in never else emit(roots.get(leaf, -1), len(leaves), VARIABLE)
            literals[leaf], earliest[leaf] = made ^ split.at_rest[leaf], len(leaves)
            leaves.append(leaf)
        for node in module.gates:
            budget.pace(node)
            ranked = sorted([(earliest[x >> 1], literals[x >> 1] ^ (x & 1)) for x in inputs[node]])
            earliest[node], made = ranked.pop() if ranked else (0, TRUE)
            kind = kinds[node]
            if kind == AND:
                for _, operand in reversed(ranked):
                    made = emit(operand, made, FALSE)
            elif kind == XOR:
                for _, operand in reversed(ranked):
                    made = choose(operand, made ^ 1, made, rising=False)
            else:
                budget.require(_BYTES_A_ROW * kind * (len(ranked) + 2 - kind), "a voting gate")
                votes = [TRUE, made] + [FALSE] * (kind - 1)  # that so many of those seen hold
                for seen, (_, operand) in enumerate(reversed(ranked), 2):
                    unseen = len(ranked) + 1 - seen
                    for k in range(min(seen, kind), max(0, kind - unseen - 1), -1):
                        votes[k] = choose(operand, votes[k - 1], votes[k], rising=True)
                        budget.pace(votes[k] >> 1)
                made = votes[kind]
            literals[node] = made
            if ranked:
                earliest[node] = ranked[0][0]
        root = module.gates[-1]
        roots[root] = literals[root] ^ split.at_rest[root]
    rows = np.array(code, np.int32).reshape(-1, 3)
    return Program(rows, np.array(list(roots.values()), np.int32), leaves)
