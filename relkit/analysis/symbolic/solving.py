"""Finding the value of a parameter at which a figure crosses a limit."""

from __future__ import annotations

import math
from collections.abc import Callable

from relkit.core.errors import RelkitError

#: The search looks this many factors of two to either side of where it starts.
_REACH = 64


def crossing(
    meets: Callable[[float], bool | None], start: float, digits: int, name: str, goal: str
) -> float:
    """The value of `digits` significant digits that is nearest to failing, and still `meets`.

    `meets` gives None for a value outside the parameter's range.
    """

    def rounded(value: float) -> float:
        return float(f"{value:.{digits}g}")

    near, far, at_start = _bracket(lambda value: meets(rounded(value)), start, name, goal)
    good, bad = map(rounded, (near, far) if at_start else (far, near))
    while (middle := rounded((good + bad) / 2)) not in (good, bad):
        good, bad = (middle, bad) if meets(middle) else (good, middle)
    return good


def _bracket(
    meets: Callable[[float], bool | None], start: float, name: str, goal: str
) -> tuple[float, float, bool]:
    """Two values between which the answer changes, and the answer at the first."""
    at_start = bool(meets(start))
    sides = [(start, 2.0), (start, 0.5)]
    for _ in range(_REACH):
        onwards = []
        for value, factor in sides:
            answer = meets(value * factor)
            if answer is None:  # creep up to the edge of the range
                onwards += [(value, math.sqrt(factor))] * (abs(factor - 1) > 1e-4)
            elif answer != at_start:
                return value, value * factor, at_start
            else:
                onwards.append((value * factor, factor))
        sides = onwards
    verdict = "is met whatever" if at_start else "cannot be met, whatever"
    raise RelkitError(f"{goal} {verdict} the value of {name}")
