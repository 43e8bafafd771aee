"""How the top depends on each event, for all events at once.

Each quantity is found for every variable within its own module, and then carried down from the top
by the chain rule. Dutuit and Rauzy, "Efficient algorithms to assess component and gate importance
in fault tree analysis" (2001).

Invariant: a small result is not left to the difference of two large ones. Derivatives are taken in
twice the precision. Where even that cancels, or where the two directions of a change are wanted
apart, diagrams of "high and not low" are built, whose probabilities need no subtraction.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relkit.analysis.faulttree.bdd.budget import TooLarge
from relkit.analysis.faulttree.bdd.evaluation import Evaluator
from relkit.analysis.faulttree.bdd.kernels import sweeps
from relkit.analysis.faulttree.bdd.kernels.apply import execute
from relkit.analysis.faulttree.bdd.kernels.table import HIGH, LOW, POSITION, VAR, Ints
from relkit.analysis.faulttree.bdd.modules import EITHER, RISING
from relkit.analysis.faulttree.bdd.store import Store
from relkit.analysis.faulttree.structure import Floats

Flags: TypeAlias = NDArray[np.bool_]

_CANCELLED = 1e-18  # a difference this much smaller than its terms keeps about 12 of 32 digits
_ARRAYS = 8  # like `values`, counting those that have a row for each variable


class _Changes(NamedTuple):
    """For the nodes of the `covered` variables, `rows` as `sweeps.crossings` takes them."""

    covered: Flags
    rows: Ints
    evaluator: Evaluator


class Sensitivity:
    def __init__(self, evaluator: Evaluator, senses: Ints) -> None:
        self._evaluator, self._senses = evaluator, senses[:, None]
        self._forest = forest = evaluator.forest
        count = len(forest.sources)
        self._modules = np.repeat(np.arange(len(forest.roots)), np.diff(forest.firsts))
        standing = np.full(len(forest.roots), count, np.int32)
        standing[~forest.sources[forest.sources < 0]] = np.flatnonzero(forest.sources < 0)
        self._owners = standing[self._modules]
        self._changes: _Changes | None = None
        self._refinable = True

    def birnbaum(self, q: Floats) -> Floats:
        result = np.zeros(q.shape)
        for block in self._evaluator.blocks(q.shape[1], _ARRAYS):
            net, _ = self._slopes(q[:, block])
            up, down = self._chained(net, np.zeros_like(net))
            result[self._evaluator.events, block] = up - down
        return result

    def criticalities(self, q: Floats) -> tuple[Floats, Floats]:
        result = np.zeros((2, *q.shape))
        binate = self._senses == EITHER
        for block in self._evaluator.blocks(q.shape[1], _ARRAYS):
            net, reach = self._slopes(q[:, block])
            on = np.where(self._senses == RISING, np.maximum(net, 0), 0)
            off = np.where(self._senses == RISING, 0, np.maximum(-net, 0))
            if binate.any():
                on, off = np.where(binate, self._crossings(binate, q[:, block], reach), (on, off))
            result[:, self._evaluator.events, block] = self._chained(on, off)
        return result[0], result[1]

    def conditionals(self, q: Floats) -> tuple[Floats, Floats]:
        evaluator, forest, count = self._evaluator, self._forest, len(self._owners)
        (block,) = evaluator.blocks(1, 2)
        values = evaluator.values(q[:, None][:, block])
        links, skips = np.zeros((2, 2, count, 1)), np.zeros((2 * count, 2))
        ends = forest.firsts[self._modules + 1]
        arguments = (forest.nodes, evaluator.feeds, ends, values, evaluator.reach(values))
        evaluator.budget.sweep(
            sweeps.condition, evaluator.inner, *arguments, links, skips, weight=4
        )
        # A walk passes over the variables before its root, and those of the segments it was put in.
        roots = forest.roots[self._modules]
        passed = np.hstack([values[roots], values[roots ^ 1]])
        passed[np.arange(count) >= forest.nodes[roots >> 1, VAR]] = 0
        for height in range((2 * count).bit_length()):
            passed += skips[np.arange(count, 2 * count) >> height]
        links += passed.T[:, :, None]
        result = np.full((2, len(q)), values[forest.top, 0])
        result[:, evaluator.events] = self._composed(links)[:, :, 0]
        np.minimum(result, 1, out=result)
        return result[0], result[1]

    def _slopes(self, q: Floats) -> tuple[Floats, Floats]:
        """The derivative of each variable's module by it, and the `reach` of the edges."""
        evaluator, width = self._evaluator, q.shape[1]
        values, errors = evaluator.fine_values(q)
        reach = evaluator.reach(values)
        sums = np.zeros((3, len(self._owners), width))
        arguments = (self._forest.nodes, values, errors, reach, sums)
        evaluator.budget.sweep(sweeps.slopes, evaluator.inner, *arguments, weight=width)
        net, doubtful = sums[sweeps.NET], sums[sweeps.GROSS] < _CANCELLED * sums[sweeps.SCALE]
        if self._refinable and doubtful.any():
            # Failing this, the error is still below 1e-28 of the probability of the module.
            self._refinable = False
            with contextlib.suppress(TooLarge):
                on, off = self._crossings(doubtful, q, reach)
                net, self._refinable = np.where(doubtful, on - off, net), True
        return net, reach

    def _crossings(self, wanted: Flags, q: Floats, reach: Floats) -> Floats:
        """That each variable turns its module on, and off; right at least where it is `wanted`."""
        covered = np.logical_or.reduce(wanted, axis=1)
        if self._changes is not None and (covered & ~self._changes.covered).any():
            covered |= self._changes.covered
            self._changes = None
        if self._changes is None:
            self._changes = self._build_changes(covered)
        _, rows, evaluator = self._changes
        parts = []
        for block in evaluator.blocks(q.shape[1], 1):
            values = evaluator.values(q[:, block])
            parts.append(np.zeros((2, len(covered), values.shape[1])))
            arguments = (rows, values, np.ascontiguousarray(reach[:, block]), parts[-1])
            evaluator.budget.sweep(
                sweeps.crossings,
                range(len(rows)),
                self._forest.nodes,
                *arguments,
                weight=values.shape[1],
            )
        return np.concatenate(parts, axis=2)

    def _build_changes(self, covered: Flags) -> _Changes:
        """The forest's nodes are all kept, so they keep their numbers and serve as registers."""
        nodes = self._forest.nodes
        count = len(nodes)
        chosen = 1 + np.flatnonzero(covered[nodes[1:, VAR]])
        budget = self._evaluator.budget.less(64 * count + 48 * len(chosen))
        store = Store(len(covered), count + 2 * len(chosen), budget, start=nodes, room=count)
        store.edges[:count] = np.arange(0, 2 * count, 2)
        store.table.state[POSITION] = count
        program = np.zeros((len(store.edges), 3), np.int32)
        low, high = nodes[chosen, LOW], nodes[chosen, HIGH]
        program[count::2, 0], program[count::2, 1] = high, low ^ 1
        program[count + 1 :: 2, 0], program[count + 1 :: 2, 1] = low, high ^ 1
        store.run(execute, program, store.edges)
        evaluator = Evaluator(self._forest._replace(nodes=store.finish()), budget)
        rows = np.column_stack([chosen.astype(np.int32), store.edges[count:].reshape(-1, 2)])
        return _Changes(covered, rows, evaluator)

    def _chained(self, on: Floats, off: Floats) -> Floats:
        """From what each variable does to its module, what each event does to the top."""
        return self._composed(np.array([[on, off], [off, on]]))

    def _composed(self, links: Floats) -> Floats:
        count, width = links.shape[2:]
        pairs = np.zeros((2, count + 1, width))
        pairs[self._forest.negated, count] = 1
        self._evaluator.budget.sweep(
            sweeps.compose, range(count), self._owners, links, pairs, weight=width, backwards=True
        )
        return pairs[:, self._evaluator.variables]
