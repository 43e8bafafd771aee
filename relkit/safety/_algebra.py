"""Exact arithmetic for formulas that take numbers or symbols. Only symbols import sympy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from relkit.core.errors import ModelError
from relkit.core.expressions import Const, Expr, Op, Parameter
from relkit.core.params import Formula
from relkit.safety._arguments import is_sympy

Check = Callable[[Any, str], float]

_OPERATORS: dict[str, Callable[..., Any]] = {
    "sub": operator.sub,
    "div": operator.truediv,
    "floordiv": operator.floordiv,
    "mod": operator.mod,
    "pow": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "real": operator.pos,
}


def known(value: Any, name: str, check: Check) -> float | None:
    """The checked value of an argument, or None if it has free sympy symbols."""
    if not (is_sympy(value) and value.free_symbols):
        return check(value, name)
    if value.is_negative:
        raise ModelError(f"{name} cannot be negative, and it is {value}")
    return None


def exact(given: Mapping[str, Any], values: Mapping[str, float | None]) -> dict[str, Any]:
    """The arguments as `Fraction`s or, if any is symbolic, as sympy expressions.

    A float stands for the decimal that it prints as: 0.1 is 1/10.
    """
    symbolic = {
        name: each for name, each in given.items() if isinstance(each, Formula) or is_sympy(each)
    }
    plain = {
        name: each if isinstance(each, Fraction) else Fraction(repr(values[name]))
        for name, each in given.items()
        if name not in symbolic
    }
    if not symbolic:
        return plain
    return {name: _expression(each) for name, each in (plain | symbolic).items()}


def _expression(value: Any) -> Any:
    import sympy

    if isinstance(value, Formula):
        return _translated(value.expr)
    found = sympy.sympify(value)
    return found.xreplace({x: sympy.Rational(repr(float(x))) for x in found.atoms(sympy.Float)})


def _translated(expr: Expr) -> Any:
    import sympy

    operators = _OPERATORS | {"add": sympy.Add, "mul": sympy.Mul}
    match expr:
        case Const(value=int() | float() as number):
            return _expression(number + 0)
        case Parameter(definition=None):
            return sympy.Symbol(expr.name, positive=True)
        case Parameter(definition=definition) if definition is not None:
            return _translated(definition)
        case Op() if expr.name in operators:
            return operators[expr.name](*map(_translated, expr.args))
    raise ModelError("only arithmetic on Params can go into this formula; use .value")
