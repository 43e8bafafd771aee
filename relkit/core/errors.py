"""Errors and warnings, and the places in a user's files that they point at."""

from __future__ import annotations

import difflib
import linecache
import sys
import warnings
from collections.abc import Iterable

from attrs import frozen


@frozen
class Where:
    """A line of a user's file. `text` is that line, when it is worth showing."""

    file: str
    line: int
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


def caller(depth: int) -> Where:
    """The line `depth` calls above the function that asks."""
    frame = sys._getframe(depth + 1)
    file, line = frame.f_code.co_filename, frame.f_lineno
    return Where(file, line, linecache.getline(file, line).strip())


class RelkitError(Exception):
    """Base of every error that relkit raises on purpose."""

    def __init__(self, message: str, where: Where | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.where = where

    def __str__(self) -> str:
        if self.where is None:
            return self.message
        first, newline, rest = self.message.partition("\n")
        source = f"\n    {self.where.text}" if self.where.text else ""
        return f"{self.where}: {first}{source}{newline}{rest}"


class ModelError(RelkitError):
    """A model, a file or a condition is wrong, whether that shows on reading it or running it."""


class NotApplicable(RelkitError):
    """A method does not fit the model. The message says why, and which method does."""


class RelkitWarning(UserWarning):
    """The input is accepted, but may not mean what its author intends."""


def warn(message: str, where: Where | None = None) -> None:
    """Issue a `RelkitWarning` about a place in a user's file."""
    warnings.warn(f"{where}: {message}" if where else message, RelkitWarning, stacklevel=2)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a short list."""
    names = list(dict.fromkeys(known))
    by_case = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(name.lower(), by_case, n=1)
    if nearest:
        return f"; did you mean {by_case[nearest[0]]!r}?"
    if 0 < len(names) <= 12:
        return "; choose from " + ", ".join(map(repr, names))
    return ""
