"""The minimal cut sets of a forest as one table of families, and how many there are of each order.

A module's cut sets are never multiplied out into its parent's: a row refers to them. Counts by
order are polynomials, packed into Python's integers so that one product convolves two of them
(Kronecker's substitution).

Invariant: a row comes after those it is made of, and every set arises in exactly one way. Rauzy,
"New algorithms for fault trees analysis" (1993).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.building import Forest
from relkit.analysis.faulttree.bdd.kernels import minimal
from relkit.analysis.faulttree.bdd.kernels.table import HIGH, LOW, VAR, Ints
from relkit.analysis.faulttree.bdd.modules import FALLING, RISING
from relkit.analysis.faulttree.bdd.store import Store

NOTHING, EMPTY_SET, FIRST_EVENT = range(3)

_BYTES_A_ROW = 200  # with what Python keeps while it counts


class Families(NamedTuple):
    """Family 0 has no set, family 1 the empty set, and family 2 + e the set of event e alone.

    From `first` on, a row (head, low, high) is the sets of `low`, and each union of a set of `head`
    with one of `high`. `top` is the family of the whole tree.
    """

    rows: Ints
    first: int
    top: int

    def walk(self, budget: Budget) -> Iterator[tuple[int, list[int]]]:
        """Each family from `first` on, with its row."""
        for start in range(self.first, len(self.rows), 1 << 14):
            if start > self.first:
                budget.tick()
            yield from enumerate(self.rows[start : start + (1 << 14)].tolist(), start)


class Polynomial(NamedTuple):
    """Counts of sets by order, from `lowest` up, in fields of a fixed width from the low end."""

    lowest: int
    packed: int


def minimal_families(forest: Forest, senses: Ints, events: int, budget: Budget) -> Families:
    first = FIRST_EVENT + events
    if forest.top <= 1 or forest.negated:
        return Families(np.zeros((first, 3), np.int32), first, forest.top & 1)
    bdd = forest.nodes
    drops = np.full(len(senses), minimal.SUPERSETS, np.int32)
    drops[senses == RISING], drops[senses == FALLING] = minimal.EQUALS, minimal.ALL
    needed = np.zeros(len(bdd), np.int32)
    needed[forest.roots >> 1] = 1
    budget.sweep(minimal.need, range(1, len(bdd)), bdd, drops, needed, backwards=True)
    needed[0] = 0
    store = Store(len(senses), len(bdd), budget.less(2 * needed.nbytes), room=len(bdd))
    store.run(minimal.minimise, bdd, drops, needed, store.edges)
    store.edges = roots = store.edges[forest.roots >> 1]
    nodes = store.finish()[1:]
    budget.require(_BYTES_A_ROW * len(nodes), "the minimal cut sets")

    def family(edges: Ints) -> Ints:
        return np.where(edges > 1, (edges >> 1) + (first - 1), edges)

    sources, tops = forest.sources, family(roots)
    heads = np.where(sources >= 0, sources + FIRST_EVENT, tops[~np.minimum(sources, -1)])
    rows = np.zeros((first + len(nodes), 3), np.int32)
    rows[first:] = np.column_stack(
        [heads[nodes[:, VAR]], family(nodes[:, LOW]), family(nodes[:, HIGH])]
    )
    return Families(rows, first, int(tops[-1]))


def totals(families: Families, budget: Budget) -> list[int]:
    """How many sets each family has."""
    counts, size = [0] + [1] * (families.first - 1), 0
    for _, (head, low, high) in families.walk(budget):
        counts.append(counts[low] + counts[head] * counts[high])
        size += counts[-1].bit_length() >> 3
        budget.require(size, "counting the cut sets")
    return counts


class Census:
    """How many sets there are of each order up to `limit`: in the top, or in `every` family."""

    def __init__(self, families: Families, limit: int, budget: Budget, *, every: bool) -> None:
        self._bytes = max(totals(families, budget)).bit_length() // 8 + 1
        bits, none = 8 * self._bytes, Polynomial(limit + 1, 0)
        single = Polynomial(1, 1) if limit else none
        self._counts = counts = [none, Polynomial(0, 1)] + [single] * (families.first - FIRST_EVENT)
        last = np.zeros(len(families.rows), np.int64)
        np.maximum.at(last, families.rows.ravel(), np.arange(len(last)).repeat(3))
        last[families.top] = len(last)
        last_uses, size = last.tolist(), 0
        for family, row in families.walk(budget):
            head, low, high = counts[row[0]], counts[row[1]], counts[row[2]]
            joined = head.lowest + high.lowest
            if joined <= limit:
                lowest = min(low.lowest, joined)
                packed = high.packed if head.packed == 1 else head.packed * high.packed
                packed <<= bits * (joined - lowest)
                packed += low.packed << bits * (low.lowest - lowest)
                if packed.bit_length() > (width := bits * (limit + 1 - lowest)):
                    packed &= (1 << width) - 1
                low = Polynomial(lowest, packed)
            counts.append(low)
            size += low.packed.bit_length()
            budget.require(size >> 3, "counting the cut sets by order")
            for part in () if every else row:
                if last_uses[part] == family:
                    size -= counts[part].packed.bit_length()
                    counts[part] = none

    def of(self, family: int) -> dict[int, int]:
        """The orders that occur, rising, with their counts."""
        (lowest, packed), size = self._counts[family], self._bytes
        data = packed.to_bytes((packed.bit_length() + 7) // 8, "little")
        counts = (
            int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)
        )
        return {order: count for order, count in enumerate(counts, lowest) if count}
