"""Exact arithmetic for formulas that take numbers or symbols. Only symbols import sympy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from relkit.core.errors import ModelError
from relkit.core.params import Formula, is_sympy

Check = Callable[[Any, str], float]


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

    from relkit.core.algebra import formula_of, fraction

    if isinstance(value, Formula):
        return formula_of(value.expr)
    found = sympy.sympify(value)
    return found.xreplace({x: sympy.Rational(fraction(float(x))) for x in found.atoms(sympy.Float)})
