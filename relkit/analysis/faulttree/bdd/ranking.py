"""Cut sets by probability: the best first, and how many pass a cutoff.

A set's *cost* is minus the logarithm of its probability, plus a trifle for each event, which puts
the lower order first among sets that are equal up to rounding. Costs lie on a grid, so that their
sums are exact. An *item* is the sets of one family that have one order, numbered `family * width +
order`; with no limit on the order, the width is 1 and all sets count as of order 0.

Invariant: the least cost of each item is known exactly, so no search enters a dead end. Listing
follows Lawler, "A procedure for computing the K best solutions to discrete optimization problems"
(1972). Counting follows Minato, Banbara, Horiyama, Kawahara, Takigawa and Yamaguchi,
"Interval-memoized backtracking on ZDDs for fast enumeration of all lower cost solutions" (2022).
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, cast

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.families import EMPTY_SET, FIRST_EVENT, NOTHING, Families
from relkit.analysis.faulttree.bdd.kernels.minimal import cheapest
from relkit.analysis.faulttree.structure import Floats

_GRID = 2.0**-44
_TRIFLE = 4 * _GRID
_BYTES_AN_ENTRY = 200  # of the Python tables below

_Chain: TypeAlias = "tuple[int, _Chain] | None"
_Option: TypeAlias = tuple[float, int, int]  # the least cost, a head item and a high item


def costs_of(q: Floats) -> Floats:
    """Infinite for an event that cannot occur."""
    with np.errstate(divide="ignore"):
        costs: Floats = np.round(-np.log10(q) / _GRID) * _GRID + _TRIFLE
    return costs


def ceiling_of(cutoff: float, longest: int) -> float:
    """The highest cost of a set, of up to `longest` events, that is as probable as `cutoff`."""
    return (math.ceil(-math.log10(cutoff) / _GRID) + 8) * _GRID + longest * (_TRIFLE + _GRID)


def least_costs(families: Families, costs: Floats, width: int, budget: Budget) -> Floats:
    """Of each item, given those of the events; infinite if it has no set of finite cost."""
    budget.require(16 * width * len(families.rows), "ranking the cut sets")
    table = np.full((len(families.rows), width), np.inf)
    table[EMPTY_SET, 0] = 0
    table[FIRST_EVENT : families.first, min(1, width - 1)] = costs
    rows = range(families.first, len(table))
    budget.sweep(cheapest, rows, families.rows, table, weight=width)
    return table.ravel()


def _view(numbers: Floats) -> Sequence[float]:
    """Python reads this faster than the array, and it is no copy."""
    return cast("Sequence[float]", numbers.data)


class Ranking:
    """The sets of finite cost, with up to `max_order` events; that is None or at least 1."""

    def __init__(
        self, families: Families, costs: Floats, max_order: int | None, budget: Budget
    ) -> None:
        self._families, self._costs = families, costs
        self._width = width = 1 if max_order is None else max_order + 1
        self._least = _view(least_costs(families, costs, width, budget))
        self._budget = budget.less(16 * len(self._least))
        self._rows = families.rows.ravel().data
        self._tops = [
            item
            for item in range(families.top * width, (families.top + 1) * width)
            if self._least[item] < math.inf
        ]
        self._options: dict[int, list[_Option]] = {}
        self._held = 0

    def best_first(self, ceiling: float) -> Iterator[tuple[int, ...]]:
        """The events of each set whose cost is at most `ceiling`."""
        width, first = self._width, self._families.first * self._width
        start = sorted((self._least[item], item, EMPTY_SET * width) for item in self._tops)
        # An entry is a set under way: its cost at best, its place among equals (the newest first),
        # the options it is choosing among and which is next, the items to do, and the events taken.
        heap: list[tuple[float, int, list[_Option], int, _Chain, _Chain]] = []
        if start:
            heap.append((start[0][0], 0, start, 0, None, None))
        serial = 0
        while heap and heap[0][0] <= ceiling:
            cost, _, options, chosen, pending, taken = heapq.heappop(heap)
            while options:
                least, head, high = options[chosen]
                if chosen + 1 < len(options):
                    other = cost + (options[chosen + 1][0] - least)
                    if other <= ceiling:
                        serial -= 1
                        heapq.heappush(heap, (other, serial, options, chosen + 1, pending, taken))
                pending, options, chosen = (head, (high, pending)), [], 0
                while pending and not options:
                    item, pending = pending
                    if item >= first:
                        options = self._options.get(item) or self._list_options(item)
                    elif item >= FIRST_EVENT * width:
                        taken = (item // width - FIRST_EVENT, taken)
            self._budget.require(_BYTES_AN_ENTRY * len(heap), "listing so many cut sets")
            events = []
            while taken:
                event, taken = taken
                events.append(event)
            yield tuple(sorted(events))

    def count(self, ceiling: float, sizes: Callable[[int, int], int]) -> int:
        """How many sets cost at most `ceiling`. `sizes(family, order)` counts those of an item."""
        width = self._width
        costs = np.minimum(self._costs, 2 * abs(ceiling) + 1)
        most = _view(-least_costs(self._families, -costs, width, self._budget))
        counter = _Counter(self, most, lambda item: sizes(*divmod(item, width)), self._budget)
        return sum(counter.count(item, ceiling) for item in self._tops)

    def least(self, item: int) -> float:
        return self._least[item]

    def is_leaf(self, item: int) -> bool:
        """Whether it is one event, or the empty set."""
        return item < self._families.first * self._width

    def parts(self, item: int) -> tuple[int, list[_Option]]:
        """Its low item, and the ways in which its order can be shared by its head and its high."""
        width, least = self._width, self._least
        family, order = divmod(item, width)
        head, low, high = self._rows[3 * family : 3 * family + 3]
        shares = range(order + 1) if head >= self._families.first else range(min(order, 1) + 1)
        head, high = head * width, high * width + order
        options = [
            (cost, head + share, high - share)
            for share in shares
            if (cost := least[head + share] + least[high - share]) < math.inf
        ]
        return low * width + order, options

    def _list_options(self, item: int) -> list[_Option]:
        """Each way to choose the first head of a set, the cheapest first."""
        options, rest = [], item
        while rest // self._width != NOTHING and self._least[rest] < math.inf:
            rest, more = self.parts(rest)
            options += more
        options.sort()
        self._held += len(options)
        if 2 * _BYTES_AN_ENTRY * self._held > self._budget.memory:
            self._options.clear()
            self._held = 0
        self._options[item] = options
        return options


class _State:
    """An item still to choose from, then the `rest`: the sets that complete a partial one.

    Any allowance from `starts[i]` to before `stops[i]` is known to admit `counts[i]` of them.
    """

    __slots__ = ("counts", "item", "least", "most", "moves", "rest", "size", "starts", "stops")

    def __init__(
        self, item: int, rest: _State | None, least: float, most: float, size: int
    ) -> None:
        self.item, self.rest, self.least, self.most, self.size = item, rest, least, most, size
        self.starts, self.stops, self.counts = [-math.inf, most], [least, math.inf], [0, size]
        self.moves: list[tuple[float, _State]] | None = None


class _Counter:
    def __init__(
        self, ranking: Ranking, most: Sequence[float], size: Callable[[int], int], budget: Budget
    ) -> None:
        self._ranking, self._most, self._size, self._budget = ranking, most, size, budget
        self._end = _State(-1, None, 0, 0, 1)
        self._states: dict[tuple[int, _State], _State] = {}
        self._entries = 0

    def count(self, item: int, ceiling: float) -> int:
        moves = iter([self._move([item], self._end)])
        # The state being counted, what it may spend and what the move to it cost, its moves yet
        # to try, its count so far, and the allowances for which that count would be the same.
        state, allowance, paid, count, start, stop = self._end, ceiling, 0.0, 0, -math.inf, math.inf
        stack = []
        while True:
            for cost, after in moves:
                left = allowance - cost
                at = bisect_right(after.starts, left) - 1
                if left >= after.stops[at]:
                    stack.append((state, allowance, paid, moves, count, start, stop))
                    state, allowance, paid, moves = after, left, cost, iter(self._moves(after))
                    count, start, stop = 0, -math.inf, math.inf
                    break
                count += after.counts[at]
                start, stop = max(start, after.starts[at] + cost), min(stop, after.stops[at] + cost)
            else:
                if not stack:
                    return count
                self._note(state, start, stop, count)
                found, low, high = count, start + paid, stop + paid
                state, allowance, paid, moves, count, start, stop = stack.pop()
                count, start, stop = count + found, max(start, low), min(stop, high)

    def _note(self, state: _State, start: float, stop: float, count: int) -> None:
        at = bisect_right(state.starts, start)
        state.starts.insert(at, start)
        state.stops.insert(at, stop)
        state.counts.insert(at, count)
        self._entries += 1
        self._budget.pace(self._entries)
        size = _BYTES_AN_ENTRY * (self._entries // 2 + 5 * len(self._states))
        self._budget.require(size, "counting the cut sets above this cutoff")

    def _moves(self, state: _State) -> list[tuple[float, _State]]:
        if state.moves is None:
            rest = state.rest or self._end
            low, options = self._ranking.parts(state.item)
            state.moves = [self._move([high, head], rest) for _, head, high in options]
            if self._ranking.least(low) < math.inf:
                state.moves.append(self._move([low], rest))
        return state.moves

    def _move(self, items: list[int], state: _State) -> tuple[float, _State]:
        """The cost of the leaves among `items`, and the state with the others put before it."""
        cost = 0.0
        for item in items:
            least = self._ranking.least(item)
            if self._ranking.is_leaf(item):
                cost += least
                continue
            if (item, state) not in self._states:
                most, size = self._most[item] + state.most, self._size(item) * state.size
                self._states[item, state] = _State(item, state, least + state.least, most, size)
            state = self._states[item, state]
        return cost, state
