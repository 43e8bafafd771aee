"""Keeping a value in a local name: the expressions in it, each with the states where it exists.

An item of a filtered list, or one of several cases, may have no value elsewhere, so it is computed
only under its condition. Cases of one kind are merged, or each turn of a loop would double them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

from attrs import evolve

from relkit.core.expressions import TRUE, Const, Expr, Type
from relkit.core.knowledge import Object
from relkit.core.network import Delay
from relkit.core.operators import apply
from relkit.core.values import Cases, Items, Missing, Value, choose, scalar

#: Gives an expression, or a temporary that holds it in the states of the second argument.
Hold = Callable[[Expr, Expr], Expr]


def held(value: Value, hold: Hold, when: Expr = TRUE) -> Value:
    """`value`, which exists where `when` holds, with `hold` applied to each expression in it."""
    if isinstance(value, Expr):
        return hold(value, when)
    if isinstance(value, Items):
        conditions = [(hold(there, when), item) for there, item in value.items]
        return Items(tuple([(c, _held_under(item, hold, when, c)) for c, item in conditions]))
    if isinstance(value, Cases):
        return _held_cases(value, hold, when)
    return mapped(value, lambda arg: hold(arg, when))


def _held_under(value: Value, hold: Hold, when: Expr, condition: Expr) -> Value:
    return value if isinstance(value, Object) else held(value, hold, apply("and", when, condition))


def _held_cases(value: Cases, hold: Hold, when: Expr) -> Value:
    kinds: dict[Hashable, list[tuple[Expr, Value]]] = {}
    for condition, each in value.cases:
        kinds.setdefault(_kind(each), []).append((condition, each))
    merged = [choose(members) for members in kinds.values()]
    if len(merged) == 1:
        return held(merged[0], hold, when)
    numbers = {kind: Const(i if len(kinds) > 2 else i == 1) for i, kind in enumerate(kinds)}
    which = hold(scalar(choose([(c, numbers[_kind(each)]) for c, each in value.cases])), when)
    conditions = [apply("eq", which, number) for number in numbers.values()]
    values = [_held_under(v, hold, when, c) for c, v in zip(conditions, merged, strict=True)]
    return Cases(tuple(zip([*conditions[:-1], TRUE], values, strict=True)))


def _kind(value: Value) -> Hashable:
    if isinstance(value, Expr):
        return "symbol" if value.type is Type.SYMBOL else "number"
    if isinstance(value, Items):
        return "list"
    return value.message if isinstance(value, Missing) else id(value)


def mapped(value: Value, change: Callable[[Expr], Expr]) -> Value:
    """`value` with `change` made to each expression in it."""
    if isinstance(value, Expr):
        return change(value)
    if isinstance(value, Items):
        return Items(tuple([(change(c), mapped(each, change)) for c, each in value.items]))
    if isinstance(value, Cases):
        return Cases(tuple([(change(c), mapped(each, change)) for c, each in value.cases]))
    if isinstance(value, Delay):
        return evolve(value, args=tuple(map(change, value.args)))
    return value
