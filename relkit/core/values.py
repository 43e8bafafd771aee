"""What a term stands for once its objects are known, and how values are chosen between."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from attrs import frozen

from relkit.core.errors import ModelError
from relkit.core.expressions import FALSE, TRUE, Const, Expr, Fail, Type
from relkit.core.knowledge import Object
from relkit.core.network import Delay
from relkit.core.operators import apply


@frozen
class Items:
    """A list. Each item is there only in the states where its condition holds."""

    items: tuple[tuple[Expr, Value], ...]

    @classmethod
    def of(cls, values: Sequence[Value]) -> Items:
        return cls(tuple([(TRUE, value) for value in values]))

    def fixed(self, use: str) -> list[Value]:
        """The items of a list whose length does not depend on the state."""
        if any(condition != TRUE for condition, _ in self.items):
            raise ModelError(
                f"{use} needs a list that does not depend on the state; "
                "loop over the whole list and test each item with `if`"
            )
        return [value for _, value in self.items]


@frozen
class Cases:
    """The value of the first case that holds. The last always does, and none is a `Cases`."""

    cases: tuple[tuple[Expr, Value], ...]


@frozen
class Missing:
    """The place of a value that does not exist. Using it is an error."""

    message: str


Value: TypeAlias = Expr | Object | Items | Cases | Delay | Missing | None


def alternatives(cases: Sequence[tuple[Expr, Value]]) -> Value:
    """The cases that can hold, left apart; the last is taken to hold."""
    flat: list[tuple[Expr, Value]] = []
    for position, (condition, value) in enumerate(cases):
        condition = TRUE if position == len(cases) - 1 else condition
        if condition == FALSE:
            continue
        flat += [(apply("and", condition, inner), each) for inner, each in cases_of(value)]
        if condition == TRUE:
            break
    return flat[0][1] if all(value is flat[0][1] for _, value in flat) else Cases(tuple(flat))


def choose(cases: Sequence[tuple[Expr, Value]]) -> Value:
    """The value of the first case that holds, as one expression or one list if it can be."""
    found = alternatives(cases)
    if not isinstance(found, Cases):
        return found
    values = [value for _, value in found.cases]
    if all(isinstance(value, Missing) for value in values):
        return values[0]
    if all(isinstance(value, Expr | Missing) for value in values):
        return scalar(found)
    return as_items(found) if all(isinstance(value, Items) for value in values) else found


def cases_of(value: Value) -> tuple[tuple[Expr, Value], ...]:
    return value.cases if isinstance(value, Cases) else ((TRUE, value),)


def _first_match(cases: Sequence[tuple[Expr, Value]], result: Type) -> Expr:
    args: list[Expr] = []
    for condition, value in cases:
        args += (condition, value if isinstance(value, Expr) else Fail(_complaint(value), result))
    return apply("if", *args[:-2], args[-1])


def _either_list(cases: Sequence[tuple[Expr, Value]]) -> Items:
    """One list for all the cases. An item that several have, in the same order, is there once."""
    rows: list[tuple[Value, dict[int, Expr]]] = []
    for position, (_, value) in enumerate(cases):
        place = 0
        for there, item in value.items if isinstance(value, Items) else ():
            place = next((i for i in range(place, len(rows)) if rows[i][0] is item), len(rows))
            if place == len(rows):
                rows.append((item, {}))
            rows[place][1][position] = there
            place += 1
    absent = [
        FALSE if isinstance(value, Items) else Missing(_complaint(value, "a list"))
        for _, value in cases
    ]

    def presence(given: dict[int, Expr]) -> Expr:
        return scalar(choose([(c, given.get(i, absent[i])) for i, (c, _) in enumerate(cases)]))

    return Items(tuple([(presence(given), item) for item, given in rows]))


def by_case(value: Value, function: Callable[[Value], Value]) -> Value:
    """`function` of whichever value holds."""
    if isinstance(value, Cases):
        return choose([(condition, by_case(each, function)) for condition, each in value.cases])
    return value if isinstance(value, Missing) else function(value)


def describe(value: Value) -> str:
    if isinstance(value, Expr):
        return value.type.value
    if isinstance(value, Object):
        return f"the object {value.name}"
    if isinstance(value, Cases):
        return " or ".join(dict.fromkeys(describe(each) for _, each in value.cases))
    if isinstance(value, Missing):
        raise ModelError(value.message)
    return "None" if value is None else "a list" if isinstance(value, Items) else "a law"


def _complaint(value: Value, needed: str = "a number, a Boolean or an enumerated value") -> str:
    if isinstance(value, Missing):
        return value.message
    return f"{needed} is needed, and this is {describe(value)}"


def scalar(value: Value) -> Expr:
    """`value` as an expression. Where only some states give None, those states are errors."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, Cases):
        for _, each in value.cases:
            if isinstance(each, Expr):
                return _first_match(value.cases, each.type)
    raise ModelError(_complaint(value))


def is_list(value: Value) -> bool:
    return any(isinstance(each, Items) for _, each in cases_of(value))


def as_items(value: Value) -> Items:
    """`value` as a list. Where only some states give none, those states are errors."""
    if not is_list(value):
        raise ModelError(_complaint(value, "a list"))
    return value if isinstance(value, Items) else _either_list(cases_of(value))


def truth(value: Value) -> Expr:
    """Whether Python takes `value` for true."""
    if isinstance(value, Expr):
        if value.type is Type.SYMBOL:
            raise ModelError("an enumerated value is no condition; compare it with == or `in`")
        return value if value.type is Type.BOOL else apply("ne", value, Const(0))
    if isinstance(value, Items):
        return apply("or", *[condition for condition, _ in value.items])
    if isinstance(value, Cases | Missing):
        return scalar(by_case(value, truth))
    return Const(value is not None)


def equal(left: Value, right: Value) -> Expr:
    """Whether two values are equal, or are the same object."""
    if isinstance(left, Expr) and isinstance(right, Expr):
        return apply("eq", left, right)
    if isinstance(left, Cases | Missing):
        return scalar(by_case(left, lambda each: equal(each, right)))
    if isinstance(right, Cases | Missing):
        return equal(right, left)
    if isinstance(left, Items) and isinstance(right, Items):
        ours, theirs = left.fixed("=="), right.fixed("==")
        if len(ours) != len(theirs):
            return FALSE
        return apply("and", *[equal(a, b) for a, b in zip(ours, theirs, strict=True)])
    if left is None or right is None or (isinstance(left, Object) and isinstance(right, Object)):
        return Const(left is right)
    raise ModelError(f"{describe(left)} is compared with {describe(right)}")
