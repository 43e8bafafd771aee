"""A small binary decision diagram (Bryant, 1986), to decide whether a rule is monotone.

A function is the number of its node. The newest atom is nearest the root, so that adding one more
operand to a long `or` takes constant time.
"""

from __future__ import annotations

from collections.abc import Iterator

NEVER, ALWAYS = 0, 1

_WORK_LIMIT = 500_000


class TooIntricate(Exception):
    """The diagram has outgrown its limit."""


class Diagram:
    """Boolean functions of numbered atoms."""

    def __init__(self) -> None:
        self._nodes: list[tuple[int, int, int]] = [(-1, NEVER, NEVER), (-1, ALWAYS, ALWAYS)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._results: dict[tuple[int, int, int], int] = {}

    def atom(self, number: int) -> int:
        return self._node(number, NEVER, ALWAYS)

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if test in (NEVER, ALWAYS) or then == otherwise:
            return otherwise if test == NEVER else then
        if (then, otherwise) == (ALWAYS, NEVER):
            return test
        key = test, then, otherwise
        if key not in self._results:
            if len(self._results) > _WORK_LIMIT:
                raise TooIntricate
            nodes = [self._nodes[each] for each in key]
            top = max(node[0] for node in nodes)
            halves = [n[1:] if n[0] == top else (f, f) for f, n in zip(key, nodes, strict=True)]
            low, high = [self.choose(*side) for side in zip(*halves, strict=True)]
            self._results[key] = self._node(top, low, high)
        return self._results[key]

    def negation(self, function: int) -> int:
        return self.choose(function, NEVER, ALWAYS)

    def influences(self, function: int) -> Iterator[tuple[int, bool]]:
        """Each atom, with a value that `function` can be turned to by the atom's turning true."""
        pending, seen = [function], {NEVER, ALWAYS}
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                atom, low, high = self._nodes[node]
                pending += (low, high)
                if {low, high} & {NEVER, ALWAYS}:
                    yield atom, low == NEVER or high == ALWAYS
                    continue
                if self.choose(high, low, ALWAYS) != ALWAYS:
                    yield atom, True
                if self.choose(low, high, ALWAYS) != ALWAYS:
                    yield atom, False

    def _node(self, atom: int, low: int, high: int) -> int:
        if low == high:
            return low
        number = self._numbers.setdefault((atom, low, high), len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append((atom, low, high))
        return number
