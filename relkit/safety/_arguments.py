"""Checks of the numbers that the standards' formulas take."""

from __future__ import annotations

import math
import numbers
from typing import Any

from relkit.core.errors import ModelError
from relkit.core.params import Formula, is_sympy


def rounded(value: float) -> float:
    """To 12 significant digits, so that rounding errors cross no edge of a band."""
    return float(f"{value:.11e}")


def amount(value: Any, name: str) -> float:
    """A finite number that is not negative. A `Param` stands for its value."""
    plain: Any = value.value if isinstance(value, Formula) else value
    is_real = isinstance(plain, numbers.Real) and not isinstance(plain, bool)
    if not (is_real or (is_sympy(plain) and plain.is_number and plain.is_real)):
        raise ModelError(f"{name} takes a number, not {value!r}")
    try:
        number = float(plain)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ModelError(f"{name} must be a finite number, not {number}")
    if number < 0:
        raise ModelError(f"{name} cannot be negative, and it is {number:g}")
    return number + 0.0


def positive(value: object, name: str) -> float:
    number = amount(value, name)
    if number == 0:
        raise ModelError(f"{name} must be more than 0")
    return number


def fraction(value: object, name: str) -> float:
    number = amount(value, name)
    if rounded(number) > 1:
        hint = f"; if that is {number:g} %, write {number / 100:g}" if number <= 100 else ""
        raise ModelError(f"{name} lies in [0, 1], and it is {number:.12g}{hint}")
    return min(number, 1.0)


def whole(value: object, name: str, least: int = 0, most: float = math.inf) -> int:
    plain = value.value if isinstance(value, Formula) else value
    if isinstance(plain, numbers.Real) and not isinstance(plain, bool):
        is_whole = isinstance(plain, numbers.Integral) or float(plain).is_integer()
        if is_whole and least <= (count := int(math.floor(plain))) <= most:  # noqa: RUF046
            return count
    span = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
    raise ModelError(f"{name} must be a whole number, {span}, not {value!r}")
