"""The arguments of laws in sympy: parameters become symbols, and numbers exact rationals.

This imports sympy, so import it only where a formula is wanted.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from relkit.core.errors import NotApplicable
from relkit.core.expressions import Const, Expr, Op, Parameter

#: A sympy expression.
Formula: TypeAlias = Any


class NoClosedForm(NotApplicable):
    """There is no formula, or it is too long to be of use. A number may still be had."""


_OPERATORS: dict[str, Callable[..., Formula]] = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "sub": lambda a, b: a - b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": sympy.Pow,
    "real": lambda a: a,
    "whole": lambda a: a,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "expm1": lambda a: sympy.exp(a) - 1,
    "log1p": lambda a: sympy.log(1 + a),
    "log10": lambda a: sympy.log(a, 10),
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt")},
}


def fraction(number: float) -> Fraction:
    """The simple number that a double stands for: (1 - 0.9) * 2e-6 is 2e-7, and 1 / 3 a third."""
    decimal = Fraction(f"{number:.9g}")
    if abs(decimal - Fraction(number)) <= 1e-13 * abs(number):
        return decimal
    scale = Fraction(10) ** math.floor(math.log10(abs(number)))
    simple = (Fraction(number) / scale).limit_denominator(100_000) * scale
    return (
        simple if abs(simple - Fraction(number)) <= 1e-15 * abs(number) else Fraction(repr(number))
    )


def symbol_of(parameter: Parameter) -> Formula:
    if parameter.symbol is not None:
        return parameter.symbol
    return sympy.Symbol(parameter.name, positive=True)


def formula_of(expr: Expr) -> Formula:
    if isinstance(expr, Const):
        number = float(expr.value)
        return sympy.Rational(fraction(number)) if math.isfinite(number) else sympy.sympify(number)
    if isinstance(expr, Parameter):
        return symbol_of(expr) if expr.definition is None else formula_of(expr.definition)
    if isinstance(expr, Op) and expr.name in _OPERATORS:
        return _OPERATORS[expr.name](*map(formula_of, expr.args))
    raise NoClosedForm("an argument tests or rounds a parameter, which leaves it no single formula")


def readable(formula: Formula) -> Formula:
    """For display: with four digits in place of each long fraction."""
    long = (each for each in formula.atoms(sympy.Rational) if each.q > 99)
    return formula.xreplace({each: each.evalf(4) for each in long})
