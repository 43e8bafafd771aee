"""The minimal cut sets of a fault tree: counted and ranked without being enumerated."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from relkit.analysis.faulttree.bdd.diagram import Diagram
from relkit.analysis.faulttree.bdd.evaluation import checked
from relkit.analysis.faulttree.bdd.families import (
    EMPTY_SET,
    Census,
    Families,
    minimal_families,
    totals,
)
from relkit.analysis.faulttree.bdd.ranking import Ranking, ceiling_of, costs_of, least_costs
from relkit.analysis.faulttree.structure import Floats


class CutSets:
    """The minimal sets of events which make the top true when all other events are false.

    Nothing is built until it is asked for, and any method may raise `TooLarge`. `q` has each
    event's probability, and a set's is their product. A set that equals `cutoff` but for rounding
    is kept.
    """

    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._budget = diagram, diagram.budget

    def count(
        self, max_order: int | None = None, cutoff: float | None = None, q: Floats | None = None
    ) -> int:
        families, budget = self.families, self._budget
        if self._excludes_all(max_order, cutoff):
            return 0
        limit = self._limit(max_order)
        if cutoff is None or cutoff <= 0:
            if limit is None:
                return totals(families, budget)[families.top]
            return sum(Census(families, limit, budget, every=False).of(families.top).values())
        if q is None:
            raise ValueError("a cutoff needs the probabilities q")
        ranking = Ranking(families, costs_of(checked(q, self._diagram.events, 1)), limit, budget)
        ceiling = ceiling_of(cutoff, self._longest)
        if limit is None:
            sizes = totals(families, budget)
            return ranking.count(ceiling, lambda family, _: sizes[family])
        by_order = cache(Census(families, limit, budget, every=True).of)
        return ranking.count(ceiling, lambda family, order: by_order(family)[order])

    def orders(self) -> dict[int, int]:
        """How many sets there are of each order that occurs, rising."""
        families = self.families
        return Census(families, self._longest, self._budget, every=False).of(families.top)

    def most_probable(
        self, q: Floats, max_order: int | None = None, cutoff: float | None = None
    ) -> Iterator[tuple[tuple[int, ...], float]]:
        """Each set's events, rising, and its probability. Of equals, the lower order is first."""
        q = checked(q, self._diagram.events, 1)
        if self._excludes_all(max_order, cutoff):
            return
        limit, chances, previous = self._limit(max_order), q.tolist(), 1.0
        everything = cutoff is None or cutoff <= 0
        ceiling = sys.float_info.max if everything else ceiling_of(cutoff or 0, self._longest)
        for events in Ranking(self.families, costs_of(q), limit, self._budget).best_first(ceiling):
            # Rounding must not make one of two equal sets look out of place.
            previous = min(previous, math.prod([chances[event] for event in events]))
            yield events, previous
        if everything and not q.all():
            by_order = Ranking(self.families, np.ones(len(q)), limit, self._budget)
            for step, events in enumerate(by_order.best_first(ceiling)):
                self._budget.pace(step)
                if not all(chances[event] for event in events):
                    yield events, 0.0

    @cached_property
    def families(self) -> Families:
        diagram = self._diagram
        return minimal_families(diagram.forest, diagram.senses, diagram.events, self._budget)

    @cached_property
    def _longest(self) -> int:
        """The highest order of a set, or 0 if there is none."""
        costs = np.full(self._diagram.events, -1.0)
        return int(max(0, -least_costs(self.families, costs, 1, self._budget)[self.families.top]))

    def _excludes_all(self, max_order: int | None, cutoff: float | None) -> bool:
        if cutoff is not None and math.isnan(cutoff):
            raise ValueError("the cutoff is not a number")
        lowest = 0 if self.families.top == EMPTY_SET else 1
        return (max_order is not None and max_order < lowest) or (cutoff or 0) > 2

    def _limit(self, max_order: int | None) -> int | None:
        """`max_order`, unless it excludes nothing."""
        return None if max_order is None or max_order >= self._longest else max_order
