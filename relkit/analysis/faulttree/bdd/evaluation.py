"""Probabilities of the nodes of a forest, for as many cases at a time as fit a processor's cache.

Invariant: memory depends on the nodes, not on the number of cases. The sums are Shannon's
decomposition, as in Rauzy, "New algorithms for fault trees analysis" (1993).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.building import Forest
from relkit.analysis.faulttree.bdd.kernels import sweeps
from relkit.analysis.faulttree.bdd.kernels.table import Ints
from relkit.analysis.faulttree.structure import Floats

_BLOCK_BYTES = 1 << 23


def checked(q: Floats, events: int, dimensions: int) -> Floats:
    """`q` as an array, once it is known to be safe for the kernels."""
    q = np.asarray(q, np.float64)
    if q.ndim != dimensions or len(q) != events:
        raise ValueError(f"q has shape {q.shape}, not {dimensions} axes with {events} rows")
    if q.size and not (q.min() >= 0 and q.max() <= 1):
        raise ValueError("q must lie between 0 and 1")
    return q


class Evaluator:
    """Its arrays are laid out as `kernels.sweeps` says."""

    def __init__(self, forest: Forest, budget: Budget) -> None:
        self.forest, self.budget = forest, budget
        sources = forest.sources
        self.inner = range(1, len(forest.nodes))
        self.variables = np.flatnonzero(sources >= 0)  # those that are events
        self.events = sources[self.variables]
        self._edges = 2 * len(forest.nodes)
        self.feeds: Ints = forest.roots[~np.minimum(sources, -1)]
        self.feeds[self.variables] = self._edges + 2 * np.arange(len(self.events))

    def blocks(self, cases: int, arrays: int) -> Iterator[slice]:
        """Slices of the cases, for work that takes so many `arrays` like `values`."""
        size = 8 * arrays * (self._edges + 2 * len(self.feeds))
        self.budget.require(size, "the probabilities of the decision diagram")
        width = max(1, min(_BLOCK_BYTES, self.budget.memory) // size)
        for number, start in enumerate(range(0, cases, width)):
            if number % 16 == 15 or (number and width == 1):
                self.budget.tick()
            yield slice(start, start + width)

    def values(self, q: Floats) -> Floats:
        values = self._inputs(q)
        nodes, width = self.forest.nodes, q.shape[1]
        self.budget.sweep(sweeps.evaluate, self.inner, nodes, self.feeds, values, weight=width)
        return values

    def fine_values(self, q: Floats) -> tuple[Floats, Floats]:
        """The values, and what each lacks."""
        values, first = self._inputs(q), self._edges
        errors = np.zeros_like(values)
        errors[first + 1 :: 2] = (1 - values[first + 1 :: 2]) - values[first::2]
        arguments = (self.forest.nodes, self.feeds, values, errors)
        self.budget.sweep(sweeps.evaluate_finely, self.inner, *arguments, weight=q.shape[1])
        return values, errors

    def reach(self, values: Floats) -> Floats:
        width = values.shape[1]
        reach = np.zeros((self._edges, width))
        reach[self.forest.roots] = 1
        arguments = (self.forest.nodes, self.feeds, values, reach)
        self.budget.sweep(sweeps.descend, self.inner, *arguments, weight=width, backwards=True)
        return reach

    def _inputs(self, q: Floats) -> Floats:
        values = np.empty((self._edges + 2 * len(self.events), q.shape[1]))
        values[0], values[1] = 0, 1
        values[self._edges :: 2] = used = q[self.events]
        values[self._edges + 1 :: 2] = 1 - used
        return values
