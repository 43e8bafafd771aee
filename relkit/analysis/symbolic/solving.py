"""Finding the value of a parameter at which a figure crosses a limit."""

from __future__ import annotations

import math
from collections.abc import Callable

from relkit.core.errors import RelkitError

#: The search takes this many steps, of a factor of two at most, to either side of its start.
_REACH = 48


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def crossing(
    meets: Callable[[float], bool],
    is_usable: Callable[[float], bool],
    start: float,
    digits: int,
    subject: tuple[str, str],
) -> float:
    """The value of `digits` significant digits that is nearest to failing, and still `meets`.

    `subject` is the goal and the parameter's name, for the error where there is no such value.
    """
    start = _rounded(start, digits)
    at_start, tried = meets(start), [start]
    sides = [(start, 2.0), (start, 0.5)]
    for _ in range(_REACH):
        onwards = []
        for value, factor in sides:
            # Round trials keep the common period of the tests short.
            trial = _rounded(value * factor, 2 if abs(factor - 1) > 0.1 else digits)
            if not is_usable(trial):  # creep up to the edge of the range
                onwards += [(value, math.sqrt(factor))] * (abs(factor - 1) > 0.01)
            elif meets(trial) == at_start:
                onwards.append((trial, factor))
                tried.append(trial)
            else:
                good, bad = (value, trial) if at_start else (trial, value)
                while (middle := _rounded((good + bad) / 2, digits)) not in (good, bad):
                    good, bad = (middle, bad) if meets(middle) else (good, middle)
                return good
        sides = onwards
    goal, name = subject
    verdict = "is met for every" if at_start else "is not met for any"
    raise RelkitError(f"{goal} {verdict} {name} tried, from {min(tried):.3g} to {max(tried):.3g}")
