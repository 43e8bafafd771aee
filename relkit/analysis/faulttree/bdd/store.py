"""Owns the arrays of a `Table`: runs kernels on them, collects garbage, and grows them.

Invariant: the arrays, with the copies that growing them takes, stay within the budget.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from relkit.analysis.faulttree.bdd.budget import SLICE, Budget, TooLarge
from relkit.analysis.faulttree.bdd.kernels import table as kernels
from relkit.analysis.faulttree.bdd.kernels.table import (
    BOTTOM,
    COUNT,
    DEPTH,
    DONE,
    EDGES_IN_FRAME,
    FULL,
    POSITION,
    STEPS,
    Ints,
    Table,
)

BYTES_A_NODE = 40  # 28 in the table, and 12 more while it is collected or grown
TERMINAL = np.array([[BOTTOM, 0, 0]], np.int32)

_FEWEST, _MOST = 1 << 4, 1 << 29  # nodes; edges and slots must fit in 31 bits
_CHEAP = 1 << 16  # a table smaller than this is not worth keeping small
_NEAR = 1 << 17  # cache entries that the processor keeps at hand; more are slower, unless needed


class Store:
    """A table, and `edges` into it which the owner wants kept and which follow their nodes."""

    def __init__(
        self, variables: int, edges: int, budget: Budget, *, start: Ints = TERMINAL, room: int = 0
    ) -> None:
        """The table begins with the nodes of `start`, and with `room` for more if that fits."""
        self.budget = budget
        self.edges = np.zeros(edges, np.int32)
        capacity = max(_FEWEST, 1 << len(start).bit_length())
        budget.require(capacity * BYTES_A_NODE, "the decision diagram")
        while capacity < len(start) + room and self._fits(2 * capacity):
            capacity *= 2
        stack = np.zeros((variables + 2, 6), np.int32)
        state = np.array([len(start), -1, 0, 0], np.int64)
        self.table = Table(start, self.edges[:0], _cache(min(capacity // 2, _NEAR)), stack, state)
        self._rebuild(capacity)
        self._fruitless = 0  # steps beyond two for each node made, since the cache last grew

    @property
    def size(self) -> int:
        return len(self.table.nodes) * BYTES_A_NODE

    @property
    def count(self) -> int:
        return int(self.table.state[COUNT])

    @property
    def position(self) -> int:
        return int(self.table.state[POSITION])

    @property
    def steps(self) -> int:
        return int(self.table.state[STEPS])

    def run(
        self,
        kernel: Callable[..., int],
        *arguments: object,
        release: Callable[[], None] | None = None,
        until: int = sys.maxsize,
    ) -> bool:
        """Resumes `kernel(table, limit, *arguments)`. False if it is not done at `until` steps.

        `release` sets to 0 the `edges` that are no longer needed. After `TooLarge`, a call with a
        larger budget can still go on.
        """
        while self.steps < until:
            steps, count = self.steps, self.count
            status = kernel(self.table, min(until, steps + SLICE), *arguments)
            if status == DONE:
                return True
            self.budget.tick()
            self._fruitless += self.steps - steps - 2 * (self.count - count)
            self._fruitless = max(0, self._fruitless)
            if status == FULL or self._starved():
                if release is not None:
                    release()
                self._make_room()
        return False

    def _starved(self) -> bool:
        """Whether the cache can grow, and much work for few nodes suggests that it should."""
        entries = len(self.table.cache)
        return self._fruitless > 4 * entries and self._fits(8 * entries)

    def _make_room(self) -> None:
        """Collects garbage, and doubles the table unless that leaves it mostly empty."""
        places = self._compact()
        capacity, old = len(self.table.nodes), self.table.cache
        needed = self.count + int(self.table.state[DEPTH]) + 1
        if (capacity < _CHEAP or 3 * needed > capacity) and self._fits(2 * capacity):
            capacity *= 2
        entries = max(len(old), min(capacity // 2, _NEAR))
        if self._starved():
            entries, self._fruitless = max(entries, 4 * len(old)), 0
            capacity = max(capacity, 2 * entries)
        cache = _cache(entries)
        self.budget.sweep(kernels.carry_over, range(len(old)), old, cache, places)
        self.table = self.table._replace(cache=cache)
        del old, places
        self._rebuild(capacity)
        if 8 * needed > 7 * capacity:
            raise TooLarge("the decision diagram would take more memory than the budget allows")

    def finish(self) -> Ints:
        """The nodes that `edges` reach. The store is of no more use."""
        self._compact()
        return self.table.nodes[: self.count].copy()

    def _fits(self, capacity: int) -> bool:
        return capacity <= _MOST and capacity * BYTES_A_NODE <= self.budget.memory

    def _compact(self) -> Ints:
        table, nodes = self.table, range(1, self.count)
        held = (self.edges, table.stack[: table.state[DEPTH] + 1, :EDGES_IN_FRAME])
        places = np.full(self.count, -1, np.int32)
        places[0] = 0
        for edges in held:
            places[edges >> 1] = 0
        self.budget.sweep(kernels.mark, nodes, table.nodes, places, backwards=True)
        table.state[COUNT] = 1
        self.budget.sweep(kernels.compact, nodes, table, places)
        for edges in held:
            edges[...] = 2 * places[edges >> 1] + (edges & 1)
        return places

    def _rebuild(self, capacity: int) -> None:
        nodes, slots = self.table.nodes, self.table.slots
        if len(nodes) == capacity:
            slots.fill(0)
        else:
            nodes, slots = np.empty((capacity, 3), np.int32), np.zeros(2 * capacity, np.int32)
            nodes[: self.count] = self.table.nodes[: self.count]
            self.table = self.table._replace(nodes=nodes, slots=slots)
        self.budget.sweep(kernels.index, range(1, self.count), nodes, slots)


def _cache(entries: int) -> Ints:
    return np.zeros((entries, 4), np.int32)
