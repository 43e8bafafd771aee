"""The least fixpoint of monotone Boolean equations, as formulas with no loop in them.

A shortest proof that a variable holds never goes through that variable again. So each is developed
with those on the way to it taken as false, which is how an engineer draws a ring. That can take a
number of gates exponential in the size of a mesh; the equations are then iterated from false
instead, as often as it takes whatever the failures are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from relkit.analysis.faulttree.generation.circuit import FALSE, Circuit
from relkit.core.errors import NotApplicable

#: How many variables may be looked at in developing one loop, and how many gates that may make.
_STEPS, _DEVELOPMENTS = 4_000_000, 4_000
_ITERATIONS = 500_000


class _Exhausted(Exception):
    pass


class Loop:
    """Variable i holds where `definitions[i]` does, in which atom `unknowns[j]` is variable j.

    `name(i, formula, avoided)` hears each formula for variable i, with the variables that it
    does without.
    """

    def __init__(
        self,
        circuit: Circuit,
        unknowns: Sequence[int],
        definitions: Sequence[int],
        name: Callable[[int, int, Sequence[int]], None],
    ) -> None:
        self._circuit, self._definitions, self._name = circuit, definitions, name
        self._nodes = [literal >> 1 for literal in unknowns]
        place = {node: i for i, node in enumerate(self._nodes)}
        self._uses = [
            [place[node] for node in circuit.cone((each,), min(place)) if node in place]
            for each in definitions
        ]
        self._developed: dict[tuple[int, frozenset[int]], int] = {}
        self._steps = 0
        self._iterated: list[int] = []

    def solution(self, variable: int) -> int:
        if not self._iterated:
            try:
                return self._develop(variable)
            except _Exhausted:
                self._iterated = self._iterate(variable)
        return self._iterated[variable]

    def _with(self, variable: int, values: Sequence[int]) -> int:
        atoms = {
            self._nodes[i]: value for i, value in zip(self._uses[variable], values, strict=True)
        }
        return self._circuit.replaced(self._definitions[variable], atoms)

    def _in_the_way(self, variable: int, path: set[int]) -> frozenset[int]:
        """Those of `path` that a development of `variable` would come to."""
        seen, pending = {variable}, [variable]
        while pending:
            for used in self._uses[pending.pop()]:
                if used not in seen:
                    seen.add(used)
                    if used not in path:
                        pending.append(used)
        self._steps += len(seen)
        if self._steps > _STEPS or len(self._developed) > _DEVELOPMENTS + 4 * len(self._uses):
            raise _Exhausted
        return frozenset(seen & path)

    def _develop(self, goal: int) -> int:
        path = {goal}
        stack: list[tuple[int, frozenset[int], list[int]]] = [(goal, frozenset(), [])]
        while (goal, frozenset()) not in self._developed:
            variable, avoided, values = stack[-1]
            if len(values) == len(self._uses[variable]):
                formula = self._developed[variable, avoided] = self._with(variable, values)
                self._name(variable, formula, sorted(avoided))
                path.remove(variable)
                stack.pop()
                if stack:
                    stack[-1][2].append(formula)
            elif (used := self._uses[variable][len(values)]) in path:
                values.append(FALSE)
            elif (key := (used, self._in_the_way(used, path))) in self._developed:
                values.append(self._developed[key])
            else:
                path.add(used)
                stack.append((*key, []))
        return self._developed[goal, frozenset()]

    def _causes_first(self, start: int) -> Iterator[int]:
        seen: set[int] = set()
        stack = [(-1, iter([start, *range(len(self._uses))]))]
        while stack:
            used = next((each for each in stack[-1][1] if each not in seen), None)
            if used is not None:
                seen.add(used)
                stack.append((used, iter(self._uses[used])))
            elif (done := stack.pop()[0]) >= 0:
                yield done

    def _iterate(self, start: int) -> list[int]:
        """Each round but the last turns true a variable that is read before it is computed."""
        order = list(self._causes_first(start))
        rank = {variable: i for i, variable in enumerate(order)}
        late = {used for each in order for used in self._uses[each] if rank[used] > rank[each]}
        if len(order) * len(late) > _ITERATIONS:
            raise NotApplicable(f"a loop of {len(order):,} variables is too large for a fault tree")
        values = [FALSE] * len(order)
        for _ in range(len(late) + 1):
            for variable in order:
                values[variable] = self._with(variable, [values[i] for i in self._uses[variable]])
        for variable in order:
            self._name(variable, values[variable], ())
        return values
