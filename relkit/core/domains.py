"""The values that a field may take, and the conversion of a value into its field's domain."""

from __future__ import annotations

from attrs import field, frozen

from relkit.core.errors import ModelError, suggest
from relkit.core.expressions import Const, Expr, Fail, Op, Scalar, Type, symbols_of
from relkit.core.operators import apply


@frozen
class Domain:
    """A type and, if it is enumerated, its symbols.

    `members` are the Python objects that the symbols stand for, where they come from an `Enum`.
    """

    type: Type
    symbols: tuple[str, ...] = ()
    members: tuple[object, ...] = field(default=(), eq=False, repr=False)

    def admit(self, value: Expr, name: str) -> Expr:
        """`value` as field `name` holds it. What can only be checked in a run is checked there."""
        if self.type is Type.SYMBOL and value.type is Type.SYMBOL:
            return self._admit_symbol(value, name)
        if self.type is value.type:
            return value
        if self.type in (Type.INT, Type.REAL) and value.type is not Type.SYMBOL:
            converted = apply("whole" if self.type is Type.INT else "real", value)
            if not (isinstance(value, Const) and isinstance(converted, Op)):
                return converted
        given = repr(value.value) if isinstance(value, Const) else value.type.value
        raise ModelError(f"{name} takes {self.describe()}, not {given}")

    def describe(self) -> str:
        if self.type is Type.SYMBOL:
            return "one of " + ", ".join(map(repr, self.symbols))
        return str(self.type.value)

    def present(self, value: Scalar) -> object:
        """The value as the model's author wrote it."""
        return self.members[self.symbols.index(str(value))] if self.members else value

    def _admit_symbol(self, value: Expr, name: str) -> Expr:
        if isinstance(value, Op) and value.name == "if":
            last = len(value.args) - 1
            args = [
                self._admit_symbol(arg, name) if i % 2 or i == last else arg
                for i, arg in enumerate(value.args)
            ]
            return apply("if", *args)
        strangers = [symbol for symbol in symbols_of(value) if symbol not in self.symbols]
        if not strangers:
            return value
        if isinstance(value, Const):
            hint = suggest(strangers[0], self.symbols)
            raise ModelError(f"{strangers[0]!r} is not a value of {name}{hint}")
        args = []
        for symbol in symbols_of(value):
            wrong = Fail(f"{symbol!r} is not a value of {name}", Type.SYMBOL)
            args += [apply("eq", value, Const(symbol))]
            args += [wrong if symbol in strangers else Const(symbol)]
        return apply("if", *args[:-2], args[-1])


BOOLEAN = Domain(Type.BOOL)
INTEGER = Domain(Type.INT)
REAL = Domain(Type.REAL)
