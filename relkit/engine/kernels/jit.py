"""How kernels are compiled: once, with a notice, into a cache that follows their source.

Kernels allocate nothing and run without numba's reference counting, which would otherwise cost
more than the work itself each time an array is passed.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numba import njit
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


if TYPE_CHECKING:

    def signed(number: Any) -> int:
        """`number` as an int64. numba would take a mix of signed and unsigned for a float."""

else:
    signed = np.int64


def inlined(function: F) -> F:
    """A small part of a kernel, compiled into each caller."""
    return njit(forceinline=True, **_INTERNAL)(function)


def subroutine(function: F) -> F:
    """A part of a kernel that is large, or seldom run."""
    return njit(**_INTERNAL)(function)


def kernel(function: F) -> F:
    """An entry point that Python calls."""
    # numba checks only a function's own file, and would keep code built from an older version of
    # what it calls. The name, which keys the cache, is therefore made to depend on that too.
    folders = {Path(__file__).parent, Path(function.__code__.co_filename).parent}
    digest = hashlib.sha256()
    for path in sorted(path for folder in folders for path in folder.glob("*.py")):
        if path.parent.name == "kernels":
            digest.update(path.read_bytes())
    function.__qualname__ += "_" + digest.hexdigest()[:10]
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return njit(**_OPTIONS)(function)


class _Notice(event.Listener):
    """Tells the user why the first run is slow. numba raises no event on a cache hit."""

    _given = False

    def on_start(self, event: event.Event) -> None:
        if not self._given and event.data["dispatcher"].py_func.__module__.startswith("relkit."):
            self._given = True
            print(
                "relkit: compiling kernels. Each is compiled once, and all take under a minute.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
