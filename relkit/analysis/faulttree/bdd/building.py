"""Builds the BDD of each module, racing variable orders where the order can matter.

All the orders of a module go through its gates in the same sequence, so the one that has got
furthest on a given amount of work is likely to be the best. Each round gives more work to all, but
most to that one.

Invariant: what is built depends on counts of steps and nodes, never on the clock. The scheme is a
gentle form of the successive halving of Karnin, Koren and Somekh, "Almost optimal exploration in
multi-armed bandits" (2013).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget, TooLarge
from relkit.analysis.faulttree.bdd.kernels.apply import execute
from relkit.analysis.faulttree.bdd.kernels.table import HIGH, LOW, VAR, Ints
from relkit.analysis.faulttree.bdd.modules import Module, Split
from relkit.analysis.faulttree.bdd.ordering import orders
from relkit.analysis.faulttree.bdd.program import Program, compile_modules
from relkit.analysis.faulttree.bdd.store import TERMINAL, Store

_FEW_LEAVES = 10  # any order will do
_HEAD_START = 50_000  # steps for the first order, about what it costs to prepare the others


class Forest(NamedTuple):
    """The BDDs of all modules, children first, in one array of nodes.

    nodes    as in a `Table`
    roots    [modules]: an edge, never complemented
    firsts   [modules + 1]: a module's variables run from its entry to the next
    sources  [variables]: the event that each stands for, or ~module
    leaves   [variables]: the same, as a node of the circuit
    negated  1 if the top is the complement of the last root
    """

    nodes: Ints
    roots: Ints
    firsts: Ints
    sources: Ints
    leaves: list[int]
    negated: int

    @property
    def top(self) -> int:
        return int(self.roots[-1]) ^ self.negated


class _Attempt:
    """A program on its way."""

    def __init__(self, program: Program, budget: Budget) -> None:
        self.program = program
        rows = len(program.rows)
        self.store = Store(len(program.leaves), rows, budget, room=min(32 * rows, 1 << 16))
        self._last_uses: Ints | None = None

    def advance(self, until: int) -> bool:
        store = self.store
        return store.run(
            execute, self.program.rows, store.edges, release=self._release, until=until
        )

    def finish(self) -> tuple[Ints, Ints]:
        """The nodes, and the edge of each result."""
        edges, results = self.store.edges, self.program.results
        roots = edges[results >> 1] ^ (results & 1)
        self.store.edges = roots
        return self.store.finish(), roots

    def _release(self) -> None:
        if self._last_uses is None:
            self._last_uses = self.program.last_uses()
        self.store.edges[self._last_uses < self.store.position] = 0


def build(split: Split, budget: Budget) -> Forest:
    blocks, roots, leaves = [TERMINAL], list[int](), list[int]()
    count, never = 1, set[int]()
    for modules in _batches(split.modules):
        left = budget.less(2 * count * TERMINAL.nbytes)
        winner = _race(_programs(split, modules, never, left), left)
        nodes, edges = winner.finish()
        nodes[:, VAR] += len(leaves)
        for column in (nodes[:, LOW], nodes[:, HIGH], edges):
            np.add(column, 2 * (count - 1), out=column, where=column > 1)
        blocks.append(nodes[1:])
        count += len(nodes) - 1
        leaves += winner.program.leaves
        roots += edges.tolist()
        never.update(m.gates[-1] for m, edge in zip(modules, edges, strict=True) if edge == 0)
        del winner
    return Forest(
        np.concatenate(blocks),
        np.array(roots, np.int32),
        np.cumsum([0, *(len(module.leaves) for module in split.modules)], dtype=np.int32),
        sources_of(split, leaves),
        leaves,
        split.negated,
    )


def sources_of(split: Split, leaves: list[int]) -> Ints:
    """As in a `Forest`."""
    modules = {module.gates[-1]: ~number for number, module in enumerate(split.modules)}
    return np.array([modules.get(leaf, leaf - 1) for leaf in leaves], np.int32)


def is_easy(module: Module) -> bool:
    """Whether the order of its variables matters little."""
    return len(module.gates) == 1 or len(module.leaves) <= _FEW_LEAVES


def _batches(modules: list[Module]) -> Iterator[list[Module]]:
    """Each run of easy modules, which share one program, and each other module alone."""
    for easy, run in itertools.groupby(modules, is_easy):
        if easy:
            yield list(run)
        else:
            yield from ([module] for module in run)


def _programs(
    split: Split, modules: list[Module], never: set[int], budget: Budget
) -> Iterator[Program]:
    if is_easy(modules[0]):
        yield compile_modules(split, modules, never, budget)
        return
    (module,) = modules
    for order in orders(split.circuit, module):
        yield compile_modules(split, [Module(module.gates, order)], never, budget)


def _race(programs: Iterator[Program], budget: Budget) -> _Attempt:
    """The first attempt to finish."""
    field: list[_Attempt] = []
    allowance = 0
    for program in programs:
        allowance = _HEAD_START + 20 * len(program.rows)
        left = budget.less(sum(attempt.store.size for attempt in field))
        try:
            field.append(_Attempt(program, left))
        except TooLarge:
            break
        if _advance(field, field[-1], allowance, budget):
            return field[-1]
    while field:
        allowance += allowance // 2
        field.sort(key=lambda attempt: -attempt.store.position)
        for rank in range(len(field)):
            if rank < len(field):
                attempt = field[rank]
                if _advance(field, attempt, allowance >> 2 * rank, budget):
                    return attempt
    raise TooLarge("the decision diagram would take more memory than the budget allows")


def _advance(field: list[_Attempt], attempt: _Attempt, until: int, budget: Budget) -> bool:
    """Whether it finishes. Whenever memory runs out, the last in the `field` leaves it."""
    while attempt in field:
        others = sum(other.store.size for other in field if other is not attempt)
        attempt.store.budget = budget.less(others)
        try:
            return attempt.advance(until)
        except TooLarge:
            field.pop()
    return False
