"""Holding off Python's cycle collector while large structures that have no cycles are built."""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def without_cycle_collection(function: Callable[P, T]) -> Callable[P, T]:
    """Searching a syntax tree or a network for cycles nearly doubles the time to build it."""

    @functools.wraps(function)
    def paused(*args: P.args, **keywords: P.kwargs) -> T:
        enabled = gc.isenabled()
        gc.disable()
        try:
            return function(*args, **keywords)
        finally:
            if enabled:
                gc.enable()

    return paused
