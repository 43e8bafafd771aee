"""Running a user's Python file, to take the model that it builds."""

from __future__ import annotations

import contextlib
import linecache
import os
import sys
import traceback
from types import ModuleType

from relkit.core.errors import ModelError, RelkitError, Where


def run_module(file: str, source: bytes) -> dict[str, object]:
    """The names that `source` defines when it is run as a module other than `__main__`.

    The module stays in `sys.modules`, where its classes' annotations are looked up later.
    """
    path = os.path.abspath(file)
    folder = os.path.dirname(path)
    module = ModuleType(f"relkit_model_{os.urandom(8).hex()}")
    module.__file__ = path
    # Rules are read from their source, and this file may have changed since it was last loaded.
    linecache.cache.pop(path, None)
    sys.modules[module.__name__] = module
    sys.path.insert(0, folder)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        if isinstance(error, RelkitError):
            error.where = error.where or _place(error, path)
            raise
        raise ModelError(_message(error), _place(error, path)) from error
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)
    return vars(module)


def _message(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return 'the file exits as it is loaded; put this under `if __name__ == "__main__":`'
    detail = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {detail}" if detail else type(error).__name__


def _place(error: BaseException, path: str) -> Where:
    """The line of a syntax error, or else the last line of the user's file that was running."""
    if isinstance(error, SyntaxError) and error.filename and os.path.isfile(error.filename):
        return Where(error.filename, error.lineno or 0, (error.text or "").strip())
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename == path]
    return Where(path, frames[-1].lineno or 0, frames[-1].line or "") if frames else Where(path, 0)
