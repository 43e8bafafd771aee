"""Guaranteed bounds on the probability of a tree whose exact diagram is too large.

Each gate gets two BDDs, one that implies it and one that it implies, from which improbable parts
are left out. The whole is built again with a finer tolerance until the work allowed is spent.
Variable orders compete in the early, cheap rounds.

Invariant: every round that ends gives true bounds, rounding included, so they can be intersected.
The truncation is akin to that of Jung, Han and Yang, "Fast BDD truncation method for efficient top
event probability calculation" (2008), but is two-sided and allows negation.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget, TooLarge
from relkit.analysis.faulttree.bdd.building import is_easy, sources_of
from relkit.analysis.faulttree.bdd.evaluation import checked
from relkit.analysis.faulttree.bdd.kernels import truncated
from relkit.analysis.faulttree.bdd.kernels.table import POSITION, Ints
from relkit.analysis.faulttree.bdd.modules import Module, Split, split
from relkit.analysis.faulttree.bdd.ordering import orders
from relkit.analysis.faulttree.bdd.program import compile_modules
from relkit.analysis.faulttree.bdd.store import BYTES_A_NODE, Store
from relkit.analysis.faulttree.structure import Floats, Logic

_STEPS_A_BYTE = 0.15
_TRUST = 0.6  # a power: influences are estimated as if inputs were independent, so are toned down
_BYTES_A_PAIR = 32
_CLOSE_ENOUGH = 1e-10


class _Interval(NamedTuple):
    low: float
    high: float

    def __and__(self, other: _Interval) -> _Interval:
        return _Interval(max(self.low, other.low), min(self.high, other.high))

    @property
    def width(self) -> float:
        return self.high - self.low


def bounds(
    logic: Logic, q: Floats, memory: int, tick: Callable[[], object] | None = None
) -> tuple[float, float]:
    """The top's probability lies between these; the time taken is in proportion to `memory`.

    This is for trees that `Diagram` finds too large, and may be looser on one that it solves.
    """
    q, budget = checked(q, logic.events, 1), Budget(memory, tick)
    parts = split(logic, budget)
    try:
        field = [_Refiner(parts, modules, q, budget) for modules in _arrangements(parts)]
    except TooLarge:
        return 0.0, 1.0
    best, left = _Interval(0.0, 1.0), int(_STEPS_A_BYTE * memory)
    # Each heat has half the orders of the last, and the final one has most of the work.
    while field and left > 0:
        share = left // (16 * len(field)) if len(field) > 1 else left
        for refiner in field:
            left -= refiner.refine(share)
            best &= refiner.interval
            if refiner.exact or best.width <= _CLOSE_ENOUGH * best.low:
                return best.low, best.high
        field = sorted(field, key=lambda refiner: refiner.interval.width)[: len(field) // 2]
    return best.low, best.high


def _arrangements(parts: Split) -> list[list[Module]]:
    """The modules with their leaves in order, once for each way of ordering."""
    choices = [
        [module.leaves] if is_easy(module) else list(orders(parts.circuit, module))
        for module in parts.modules
    ]
    return [
        [
            Module(module.gates, options[way % len(options)])
            for module, options in zip(parts.modules, choices, strict=True)
        ]
        for way in range(max(map(len, choices)))
    ]


class _Refiner:
    """Ever closer bounds under one variable order."""

    def __init__(self, parts: Split, modules: list[Module], q: Floats, budget: Budget) -> None:
        self.interval, self.exact = _Interval(0.0, 1.0), False
        self._program = compile_modules(parts, modules, (), budget, conjunctions=True)
        self._last_uses = self._program.last_uses()
        self._sources = sources_of(parts, self._program.leaves)
        self._negated, self._budget = parts.negated, budget
        chances = np.append(q, 0)[np.maximum(self._sources, -1)]
        self._chances = np.column_stack([chances, 1 - chances])
        self._influences = np.ones(len(self._program.rows))
        self._tolerance, self._steps = 1.0, 0  # of the last round that ended
        self._growth = 0.3  # the power of the tolerance by which the steps go up

    def refine(self, allowance: int) -> int:
        """Takes up to so many steps, and says how many."""
        spent, reach = 0, 1e-3
        while not self.exact and self.interval.width > _CLOSE_ENOUGH * self.interval.low:
            left = allowance - spent
            if left <= 1.5 * self._steps or self._tolerance == 0 or reach > 0.7:
                break
            # A round aims at five times the steps of the last, or at all that will be left.
            gain = left / max(1, self._steps)
            gain = 5 if gain > 30 else max(1.2, 0.8 * gain)
            factor = max(reach, gain ** (-1 / self._growth))
            tolerance = self._tolerance * factor
            steps, interval = self._round(tolerance, left)
            spent += steps
            if interval is None:
                reach = math.sqrt(factor)
                continue
            growth = math.log((steps + 1) / (self._steps + 1)) / -math.log(factor)
            self._growth = min(1, max(growth, self._growth / 2))
            reach = max(reach * reach, 1e-30) if growth < 0.02 else max(reach, 1e-3)
            self.interval &= interval
            self._tolerance, self._steps = tolerance, steps
        return spent

    def _round(self, tolerance: float, allowance: int) -> tuple[int, _Interval | None]:
        """The steps taken, and the bounds unless the steps or the memory ran out."""
        rows, memory = self._program.rows, self._budget.memory
        pairs = 1 << max(3, (memory // (8 * _BYTES_A_PAIR)).bit_length() - 1)
        capacity = max(0, memory - pairs * _BYTES_A_PAIR) // (BYTES_A_NODE + 16)
        budget = self._budget.less(memory - capacity * BYTES_A_NODE)
        try:
            store = Store(len(self._sources), 2 * len(rows), budget, room=self._steps)
        except TooLarge:
            return 0, None
        frontier = truncated.Frontier(
            np.zeros((pairs, 4), np.int32),
            np.empty(pairs),
            np.empty(2 * pairs, np.int32),
            np.zeros(len(self._sources), np.int32),
            self._chances.copy(),
            np.zeros(2 * capacity),
            np.zeros(2 * len(rows)),
            np.zeros(truncated.PROGRESS, np.int64),
        )
        frontier.values[1] = frontier.progress[truncated.VALUED] = 1
        store.edges[1] = store.table.state[POSITION] = 1

        def release() -> None:
            store.edges.reshape(-1, 2)[1:][self._last_uses[1:] < store.position] = 0
            frontier.levels.fill(0)  # nodes will move, so the conjunction starts again
            frontier.progress[truncated.MADE], frontier.progress[truncated.VALUED] = 0, 1

        arguments = (frontier, rows, tolerance / self._influences, store.edges)
        try:
            if not store.run(truncated.approximate, *arguments, release=release, until=allowance):
                return store.steps, None
        except TooLarge:
            return store.steps, None
        self.exact = not frontier.progress[truncated.REPLACED]
        self._weigh(frontier.likely)
        results = self._program.results
        store.edges = store.edges[np.column_stack([results, results ^ 1])]
        return store.steps, self._enclose(store.finish(), store.edges)

    def _weigh(self, likely: Floats) -> None:
        """Lets the rows that the top depends on least be coarser in the next round."""
        rows = self._program.rows
        influences = np.zeros(len(rows))
        influences[self._program.results[-1] >> 1] = 1
        arguments = (rows, likely, influences)
        self._budget.sweep(truncated.weigh, range(1, len(rows)), *arguments, backwards=True)
        self._influences = np.maximum(influences, sys.float_info.min) ** _TRUST

    def _enclose(self, nodes: Ints, roots: Ints) -> _Interval:
        """`roots` has, for each module, an edge that implies it and one that excludes it."""
        sources, edges = self._sources, 2 * len(nodes)
        ranges = np.empty((edges + 2 * len(sources), 2))
        ranges[0], ranges[1], ranges[edges:] = 0, 1, self._chances.reshape(-1, 1)
        feeds = np.arange(edges, len(ranges), dtype=np.int32).reshape(-1, 2)
        feeds[sources < 0] = roots[~sources[sources < 0]]
        self._budget.sweep(truncated.enclose, range(1, len(nodes)), nodes, feeds, ranges)
        true, false = int(roots[-1, self._negated]), int(roots[-1, self._negated ^ 1]) ^ 1
        # Each variable on a path adds under four roundings, and may lose what underflows.
        slack = 2 * (len(sources) + 1) * sys.float_info.epsilon
        dust = 4 * len(sources) * math.ulp(0)
        low = 1.0 if true == 1 else max(0.0, float(ranges[true, 0]) * (1 - slack) - dust)
        high = 0.0 if false == 0 else min(1.0, float(ranges[false, 1]) * (1 + slack) + dust)
        return _Interval(low, high)
