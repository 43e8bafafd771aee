"""Functions that have a meaning only in rules and conditions, which are read and never run."""

from __future__ import annotations

from collections.abc import Iterable
from types import EllipsisType
from typing import TypeVar

from relkit.core.errors import ModelError, caller
from relkit.core.laws import Law
from relkit.dsl.component import Component

C = TypeVar("C", bound=Component)


def _misplaced(name: str) -> ModelError:
    return ModelError(
        f"rk.{name} has a meaning only inside a rule, a lambda or a string that relkit reads",
        caller(2),
    )


def after(law: Law) -> bool:
    """Mark a timed event: `if condition and rk.after(law):`."""
    raise _misplaced("after")


def chance(probability: float) -> bool:
    """Mark an instantaneous event with two branches: `if rk.chance(p): ... else: ...`."""
    raise _misplaced("chance")


def choice(**probabilities: float | EllipsisType) -> str:
    """Mark an instantaneous event: `match rk.choice(a=0.2, b=...):`. `...` takes the remainder."""
    raise _misplaced("choice")


def at_least(k: float, /, *conditions: bool | Iterable[object]) -> bool:
    """Whether `k` or more hold, of several conditions or of one generator of them."""
    raise _misplaced("at_least")


def objects(kind: type[C]) -> list[C]:
    """All the objects of a class in the model."""
    raise _misplaced("objects")


def the(kind: type[C]) -> C:
    """The only object of a class in the model."""
    raise _misplaced("the")
