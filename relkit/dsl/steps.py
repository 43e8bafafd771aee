"""`Step`: a named stage of the interaction rules."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable

from relkit.core.errors import ModelError, caller
from relkit.core.knowledge import DEFAULT_STEP

_serials = itertools.count()


class Step:
    """Rules that settle together, after the rules of no step and those of the steps in `after`.

    Steps that `after` leaves unordered run in the order in which they were created. The step is
    skipped where `when` does not hold as it begins. The rules of an `ordered` step run as written,
    object by object; others are sequenced.
    """

    def __init__(
        self,
        name: str,
        *,
        after: Step | Iterable[Step] | None = None,
        when: Callable[[], object] | str | None = None,
        ordered: bool = False,
    ) -> None:
        self._where = caller(1)
        if not isinstance(name, str) or not name or name == DEFAULT_STEP:
            raise ModelError(f"{name!r} cannot be the name of a step", self._where)
        self.name = name
        self._after = as_steps(after)
        self._when = when
        self._ordered = ordered
        # A step can only come after steps that already exist, so this order honours `after`.
        self._serial = next(_serials)

    def __repr__(self) -> str:
        return f"Step({self.name!r})"


def as_steps(given: object) -> tuple[Step, ...]:
    """No step, one step or several, as a tuple."""
    if given is None:
        return ()
    steps = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for step in steps:
        if not isinstance(step, Step):
            raise ModelError(f'a step is made by rk.Step("name"), and this is {step!r}', caller(2))
    return steps
