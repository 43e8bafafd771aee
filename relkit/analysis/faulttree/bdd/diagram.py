"""The binary decision diagram of a fault tree, and the exact figures that it gives."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.building import build
from relkit.analysis.faulttree.bdd.evaluation import Evaluator, checked
from relkit.analysis.faulttree.bdd.kernels.table import Ints
from relkit.analysis.faulttree.bdd.modules import split
from relkit.analysis.faulttree.bdd.sensitivity import Sensitivity
from relkit.analysis.faulttree.structure import Floats, Logic


class PlainModule(NamedTuple):
    """One module's BDD, without complement edges.

    variables  ("event", number), or ("module", its place in the list); all independent
    nodes      (variable, low, high), children first: `high` if `variables[variable]` holds, and
               otherwise `low`
    root       like `low` and `high`, a reference: 0 is false, 1 true, and i + 2 is `nodes[i]`
    """

    variables: list[tuple[Literal["event", "module"], int]]
    nodes: list[tuple[int, int, int]]
    root: int


class Diagram:
    """Raises `TooLarge` past `memory` bytes. `tick` is called now and then during long work.

    Events are independent, and `q` has a row of probabilities for each. Its columns, where it has
    them, are cases such as times.
    """

    def __init__(self, logic: Logic, memory: int, tick: Callable[[], object] | None = None) -> None:
        budget = Budget(memory, tick)
        self.events = logic.events
        self._split = split(logic, budget)
        self.forest = build(self._split, budget)
        self.budget = budget.less(self.forest.nodes.nbytes)

    @property
    def constant(self) -> bool | None:
        """The value of the top, if it does not depend on the events."""
        return bool(self.forest.top) if self.forest.top <= 1 else None

    @property
    def nodes(self) -> int:
        """How many decisions the diagrams of all modules have."""
        return len(self.forest.nodes) - 1

    @cached_property
    def senses(self) -> Ints:
        """For each variable of `forest`, as `Split.senses` gives them."""
        return np.array(self._split.senses(), np.int32)[self.forest.leaves]

    def probability(self, q: Floats) -> Floats:
        """Of the top in each case, to full relative accuracy however small it is."""
        q = checked(q, self.events, 2)
        result = np.empty(q.shape[1])
        for block in self._evaluator.blocks(len(result), 1):
            result[block] = self._evaluator.values(q[:, block])[self.forest.top]
        return np.minimum(result, 1)

    def birnbaum(self, q: Floats) -> Floats:
        """P(top | event) - P(top | not event), for each event and case."""
        return self._sensitivity.birnbaum(checked(q, self.events, 2))

    def conditionals(self, q: Floats) -> tuple[Floats, Floats]:
        """P(top | event) and P(top | not event) for each event, in one case. A zero is exact."""
        return self._sensitivity.conditionals(checked(q, self.events, 1))

    def criticalities(self, q: Floats) -> tuple[Floats, Floats]:
        """For each event and case, that the top holds with it and not without, and the reverse."""
        return self._sensitivity.criticalities(checked(q, self.events, 2))

    def modules(self) -> list[PlainModule]:
        """The modules that the top depends on, children first. The last is the top itself."""
        forest = self.forest
        nodes, sources = forest.nodes.tolist(), forest.sources.tolist()
        roots = [*forest.roots.tolist()[:-1], forest.top]
        reached: dict[int, list[int]] = {}
        pending = [len(roots) - 1]
        while pending:
            module = pending.pop()
            reached[module] = edges = _below(nodes, roots[module])
            used = {sources[nodes[edge >> 1][0]] for edge in edges}
            pending += [~source for source in used if source < 0]
        places = {module: place for place, module in enumerate(sorted(reached))}
        modules = []
        for module in places:
            edges = reached[module]
            references = {edge: place for place, edge in enumerate([0, 1, *edges])}
            tested = sorted({nodes[edge >> 1][0] for edge in edges})
            numbers = {variable: number for number, variable in enumerate(tested)}
            plain = PlainModule([], [], references[roots[module]])
            for source in (sources[variable] for variable in tested):
                plain.variables.append(
                    ("event", source) if source >= 0 else ("module", places[~source])
                )
            for edge in edges:
                (variable, low, high), flip = nodes[edge >> 1], edge & 1
                plain.nodes.append(
                    (numbers[variable], references[low ^ flip], references[high ^ flip])
                )
            modules.append(plain)
        return modules

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.forest, self.budget)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(self._evaluator, self.senses)


def _below(nodes: list[list[int]], root: int) -> list[int]:
    """The edges that lead on from `root`, itself included and constants not, children first."""
    seen, pending = set(), [root]
    while pending:
        edge = pending.pop()
        if edge > 1 and edge not in seen:
            seen.add(edge)
            pending += [child ^ (edge & 1) for child in nodes[edge >> 1][1:]]
    return sorted(seen)
