"""Checks of the arguments that analyses share."""

from __future__ import annotations

import math
import numbers

from relkit.core.errors import RelkitError
from relkit.core.params import Formula


def as_time(value: object, name: str = "time") -> float:
    if isinstance(value, Formula):
        value = value.value
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 <= float(value) < math.inf
    ):
        raise RelkitError(f"{name} must be a finite number that is not negative, not {value!r}")
    return float(value)


def as_count(value: object, name: str, least: int = 1) -> int:
    """`value` as a whole number; 1e6 is one."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        is_whole = isinstance(value, numbers.Integral) or float(value).is_integer()
        if is_whole and (count := int(math.floor(value))) >= least:  # noqa: RUF046
            return count
    raise RelkitError(f"{name} must be a whole number, {least} or more, not {value!r}")
