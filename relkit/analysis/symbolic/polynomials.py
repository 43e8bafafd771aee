"""The top of a tree as a polynomial, in which identical channels are one variable.

Events with the same law fall in one *class*. The probability of the top is multilinear in its
events, so that of a 10-out-of-20 vote, a million terms in its events, has eleven in their class.
Modules are worked out once, and substituted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from relkit.core.algebra import NoClosedForm

if TYPE_CHECKING:
    from relkit.analysis.faulttree import bdd

#: Each monomial as pairs (class, exponent), with its whole coefficient.
Polynomial = dict[tuple[tuple[int, int], ...], int]

#: While it is built, a monomial is an integer: its degree, then each exponent, in fields this wide.
_BITS = 20
_MASK = (1 << _BITS) - 1
_Packed = dict[int, int]

_WORK_LIMIT = 5_000_000


class _Ring:
    def __init__(self, highest: float = math.inf) -> None:
        self._highest, self._work = highest, 0

    def multiply_add(self, base: _Packed, first: _Packed, second: _Packed) -> _Packed:
        self._work += len(base) + len(first) * len(second)
        if self._work > _WORK_LIMIT:
            raise NoClosedForm("the formula has too many terms")
        result = dict(base)
        for a, x in first.items():
            for b, y in second.items():
                if (a + b) & _MASK <= self._highest:
                    result[a + b] = result.get(a + b, 0) + x * y
        return {monomial: each for monomial, each in result.items() if each}


def _variable(number: int) -> int:
    return 1 | 1 << _BITS * (number + 1)


def _unpacked(packed: _Packed) -> Polynomial:
    def powers(monomial: int) -> tuple[tuple[int, int], ...]:
        fields = (
            monomial >> _BITS * (i + 1) & _MASK for i in range(monomial.bit_length() // _BITS)
        )
        return tuple((number, exponent) for number, exponent in enumerate(fields) if exponent)

    return {powers(monomial): coefficient for monomial, coefficient in packed.items()}


def of_top(
    diagram: bdd.Diagram, classes: Sequence[int | None], highest: int | None = None
) -> Polynomial:
    """The probability of the top, in those of each class's *not* holding.

    With `highest`, it is in those of their holding instead, up to that degree. An event whose class
    is None never holds.
    """
    ring, done = _Ring(math.inf if highest is None else highest), list[_Packed]()

    def event(number: int) -> _Packed:
        kind = classes[number]
        if kind is None:
            return {}
        return {0: 1, _variable(kind): -1} if highest is None else {_variable(kind): 1}

    for module in diagram.modules():
        variables = [event(at) if kind == "event" else done[at] for kind, at in module.variables]
        nodes: list[_Packed] = [{}, {0: 1}]
        for variable, low, high in module.nodes:
            gain = ring.multiply_add(nodes[high], nodes[low], {0: -1})
            nodes.append(ring.multiply_add(nodes[low], variables[variable], gain))
        done.append(nodes[module.root])
    return _unpacked(done[-1])


def of_cut_sets(cut_sets: bdd.CutSets, classes: Sequence[int | None]) -> Polynomial:
    """How many minimal cut sets there are with so many events of each class."""
    families, ring = cut_sets.families, _Ring()
    found: list[_Packed] = [{}, {0: 1}]
    found += [{} if each is None else {_variable(each): 1} for each in classes]
    for head, low, high in families.rows[families.first :].tolist():
        found.append(ring.multiply_add(found[low], found[head], found[high]))
    return _unpacked(found[families.top])
