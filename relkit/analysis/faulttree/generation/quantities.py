"""The value of an expression as a function of the failures.

A Boolean is a literal of the circuit. A number is held by its thresholds ("at least 50"), so that
sums, minima and maxima of capacities give trees with no negation, and counts give votes.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from attrs import frozen

from relkit.analysis.faulttree.generation.circuit import FALSE, TRUE, Caption, Circuit
from relkit.core.arithmetic import Undefined
from relkit.core.errors import NotApplicable
from relkit.core.expressions import Scalar

#: The most pairs of values that one operation may combine.
_TABLE_LIMIT = 100_000


@frozen
class Levels:
    """A number among the rising `values`. `reached[i]` holds where it is `values[i]` or more."""

    values: tuple[float, ...]
    reached: tuple[int, ...]


@frozen
class Count:
    """`offset`, plus `weight` for each of `members` that holds. Both are whole; `weight` > 0."""

    offset: float
    weight: float
    members: tuple[int, ...]
    name: str = ""


@frozen
class Symbols:
    """An enumerated value. The formulas exclude one another, and one of them holds."""

    cases: Mapping[str, int]


@frozen
class Unknown:
    """A value that a tree cannot follow. Using it is a refusal."""

    refusal: NotApplicable


Quantity: TypeAlias = int | Levels | Count | Symbols | Unknown


def constant(value: Scalar) -> Quantity:
    if isinstance(value, bool):
        return TRUE if value else FALSE
    return Symbols({value: TRUE}) if isinstance(value, str) else Levels((float(value),), (TRUE,))


def literals_of(quantity: Quantity) -> Sequence[int]:
    match quantity:
        case Levels():
            return quantity.reached
        case Count():
            return quantity.members
        case Symbols():
            return list(quantity.cases.values())
        case Unknown():
            raise quantity.refusal
    return (quantity,)


class Arithmetic:
    """Operations on quantities. `undefined(formula, cause)` hears where one has no result."""

    def __init__(self, circuit: Circuit, undefined: Callable[[int, str], None]) -> None:
        self.circuit, self._undefined = circuit, undefined

    def levels(self, quantity: Quantity) -> Levels:
        if isinstance(quantity, Levels):
            return quantity
        if isinstance(quantity, Count):
            counts = range(len(quantity.members) + 1)
            if len(counts) ** 2 > 10 * _TABLE_LIMIT:
                raise NotApplicable("a sum of so many terms can only be compared with a constant")
            values = [quantity.offset + quantity.weight * count for count in counts]
            return _tidied(values, [self._vote(quantity, count) for count in counts])
        (literal,) = literals_of(quantity)
        return _tidied([0.0, 1.0], [TRUE, literal])

    def _vote(self, count: Count, needed: int) -> int:
        literal = self.circuit.at_least(needed, count.members)
        if count.name:
            self.name_threshold(literal, count.name, count.offset + count.weight * needed)
        return literal

    def name_threshold(self, literal: int, name: str, value: float) -> None:
        self.circuit.caption(
            literal, Caption(f"{name} >= {value:g}"), Caption(f"{name} < {value:g}")
        )

    def value_in(self, quantity: Quantity, holds: Callable[[int], bool]) -> float | str:
        """The value where `holds` tells which formulas do."""
        if isinstance(quantity, Symbols):
            return next(symbol for symbol, literal in quantity.cases.items() if holds(literal))
        levels = self.levels(quantity)
        return max(
            v for v, literal in zip(levels.values, levels.reached, strict=True) if holds(literal)
        )

    def choose(self, condition: int, then: Quantity, otherwise: Quantity) -> Quantity:
        choose = self.circuit.choose
        if condition <= TRUE or then is otherwise:
            return then if condition == TRUE else otherwise
        if isinstance(then, Unknown) or isinstance(otherwise, Unknown):
            return then if isinstance(then, Unknown) else otherwise
        if isinstance(then, int) and isinstance(otherwise, int):
            return choose(condition, then, otherwise)
        if isinstance(then, Symbols) and isinstance(otherwise, Symbols):
            cases = {
                symbol: choose(
                    condition, *(side.cases.get(symbol, FALSE) for side in (then, otherwise))
                )
                for symbol in {**then.cases, **otherwise.cases}
            }
            return Symbols({symbol: each for symbol, each in cases.items() if each != FALSE})
        sides = self.levels(then), self.levels(otherwise)
        values = sorted({*sides[0].values, *sides[1].values})
        return _tidied(values, [choose(condition, *(_from(s, v) for s in sides)) for v in values])

    def differ(self, first: Quantity, second: Quantity) -> int:
        circuit = self.circuit
        if first == second:
            return FALSE
        if isinstance(first, Symbols) and isinstance(second, Symbols):
            return self.same_symbol(first, second) ^ 1
        sides = self.levels(first), self.levels(second)
        values = sorted({*sides[0].values, *sides[1].values})
        return circuit.any(circuit.differ(*(_from(side, v) for side in sides)) for v in values)

    def same_symbol(self, left: Symbols, right: Symbols) -> int:
        pairs = (
            (literal, right.cases.get(symbol, FALSE)) for symbol, literal in left.cases.items()
        )
        return self.circuit.any(map(self.circuit.all, pairs))

    def as_count(self, quantity: Quantity) -> Count | None:
        if isinstance(quantity, Count):
            return quantity
        levels = self.levels(quantity)
        low, high = levels.values[0], levels.values[-1]
        if len(levels.values) > 2 or not all(
            x.is_integer() and abs(x) < 2**30 for x in (low, high)
        ):
            return None
        return Count(low, high - low or 1.0, levels.reached[1:])

    def linear(self, name: str, operands: Sequence[Quantity]) -> Count | None:
        """The result of `add`, `sub`, `neg` or `mul`, where it is a count."""
        counts = [count for count in map(self.as_count, operands) if count is not None]
        if len(counts) < len(operands):
            return None
        if name == "mul":
            varying = [count for count in counts if count.members]
            factor = math.prod(count.offset for count in counts if not count.members)
            is_small = 0 < abs(factor) < 2**15 and len(varying) == 1 and varying[0].weight < 2**15
            return _scaled(varying[0], factor) if is_small else None
        if name != "add":
            counts[-1] = _scaled(counts[-1], -1.0)
        weights = {count.weight for count in counts if count.members}
        if len(weights) > 1:
            return None
        members = tuple(member for count in counts for member in count.members)
        return Count(
            sum(count.offset for count in counts), weights.pop() if weights else 1.0, members
        )

    def compared(self, count: Count, test: Callable[[float], bool]) -> int:
        """Where the value of `count` passes `test`: votes, one for each end of a run of counts."""
        passes = [test(count.offset + count.weight * n) for n in range(len(count.members) + 1)]
        ranges, first = [], 0
        for passing, run in itertools.groupby(passes):
            end = first + len(list(run))
            if passing:
                ranges.append(
                    self.circuit.all((self._vote(count, first), self._vote(count, end) ^ 1))
                )
            first = end
        return self.circuit.any(ranges)

    def combined(
        self, function: Callable[[float, float], float], left: Quantity, right: Quantity
    ) -> Levels:
        """`function` of two numbers, from the table of its values."""
        first, second = self.levels(left), self.levels(right)
        if len(first.values) * len(second.values) > _TABLE_LIMIT:
            raise NotApplicable("a number here takes too many values for a fault tree")
        table = [
            [self._entry(function, first, i, second, j) for j in range(len(second.values))]
            for i in range(len(first.values))
        ]
        values = sorted({x for row in table for x in row if not math.isnan(x)}) or [0.0]
        columns = list(zip(*table, strict=True))
        rows_at, columns_at = self._tests(first, columns), self._tests(second, table)
        circuit = self.circuit

        def reached(value: float) -> int:
            # Along a monotone operand, only the weakest test that suffices is kept.
            terms: dict[int, list[int]] = {}
            for i, row in enumerate(table):
                passing = [j for j, x in enumerate(row) if x >= value]
                terms.setdefault(columns_at(passing), []).append(i)
            return circuit.any(circuit.all((rows_at(rows), test)) for test, rows in terms.items())

        return _tidied(values, [TRUE, *map(reached, values[1:])])

    def _entry(
        self,
        function: Callable[[float, float], float],
        first: Levels,
        i: int,
        second: Levels,
        j: int,
    ) -> float:
        try:
            return function(first.values[i], second.values[j])
        except Undefined as error:
            where = self.circuit.all((self._among(first, [i]), self._among(second, [j])))
            self._undefined(where, str(error))
            return math.nan

    def _tests(
        self, operand: Levels, lines: Sequence[Sequence[float]]
    ) -> Callable[[list[int]], int]:
        """How to say that `operand` is at one of some places, where better places may count too."""
        steps = [(a, b) for line in lines for a, b in itertools.pairwise(line)]
        last = len(operand.values) - 1
        if all(a <= b for a, b in steps):
            return lambda at: self._among(operand, range(at[0], last + 1)) if at else FALSE
        if all(a >= b for a, b in steps):
            return lambda at: self._among(operand, range(at[-1] + 1)) if at else FALSE
        return lambda at: self._among(operand, at)

    def _among(self, operand: Levels, places: Sequence[int]) -> int:
        reached = (*operand.reached, FALSE)
        if isinstance(places, range):
            return self.circuit.all((reached[places.start], reached[places.stop] ^ 1))
        return self.circuit.any(self._among(operand, range(at, at + 1)) for at in places)


def _scaled(count: Count, factor: float) -> Count:
    if factor > 0:
        return Count(count.offset * factor, count.weight * factor, count.members)
    highest = count.offset + count.weight * len(count.members)
    return Count(highest * factor, -count.weight * factor, tuple(m ^ 1 for m in count.members))


def _from(levels: Levels, value: float) -> int:
    """Where the number is `value` or more."""
    place = bisect.bisect_left(levels.values, value)
    return levels.reached[place] if place < len(levels.values) else FALSE


def _tidied(values: Sequence[float], reached: Sequence[int]) -> Levels:
    """Without the values that are plainly never taken."""
    above = [*reached[1:], FALSE]
    lowest = max(i for i, literal in enumerate(reached) if literal == TRUE)
    kept = [i for i in range(lowest, len(values)) if reached[i] not in (FALSE, above[i])]
    return Levels(tuple(values[i] for i in kept), tuple(reached[i] for i in kept))
