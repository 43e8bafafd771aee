"""Slips that are legal Python, and would change a model's numbers without a word."""

from __future__ import annotations

import ast
import difflib
import numbers
from collections.abc import Collection, Container, Iterator, Sequence
from types import FunctionType

from relkit.core.errors import ModelError, Where, warn
from relkit.dsl.annotations import written
from relkit.dsl.component import Component, schema_of
from relkit.dsl.members import Member
from relkit.dsl.source import Source, names_used


def refuse_lost_self(suite: Sequence[ast.stmt], fields: Container[str], source: Source) -> None:
    """Refuse `alarm = True` for `self.alarm = True`."""
    names = [node for each in suite for node in ast.walk(each) if isinstance(node, ast.Name)]
    read = {name.id for name in names if isinstance(name.ctx, ast.Load)}
    for name in names:
        if name.id in fields and name.id not in read:
            raise ModelError(
                f"{name.id} is a local name here, and nothing reads it; did you mean "
                f"self.{name.id}?",
                source.where(name.lineno),
            )


def warn_of_unused(kinds: Collection[type[Component]]) -> None:
    """Warn of a law that has lost its decorator, and of a default under a misspelt name."""
    entries = {
        (owner, name): (kind, value)
        for kind in kinds
        for owner in kind.__mro__
        if owner not in Component.__mro__
        for name, value in vars(owner).items()
        if not name.startswith("_")
    }
    suspects = list(_suspects(entries))
    used = {
        name
        for kind in (kinds if suspects else ())
        for owner in kind.__mro__
        for value in vars(owner).values()
        for name in names_used(_function_of(value))
    }
    for name, message, where in suspects:
        if name not in used:
            warn(message, where)


def _function_of(value: object) -> object:
    if isinstance(value, Member):
        return value.function
    return getattr(value, "fget", None) or getattr(value, "__func__", value)


def _suspects(
    entries: dict[tuple[type, str], tuple[type[Component], object]],
) -> Iterator[tuple[str, str, Where | None]]:
    for (owner, name), (kind, value) in entries.items():
        schema, place = schema_of(kind), f"{owner.__name__}.{name}"
        if name in schema.members or name in written(owner):
            continue
        if isinstance(value, FunctionType):
            if "Law" in str(written(value).get("return")):
                where = Where(value.__code__.co_filename, value.__code__.co_firstlineno)
                message = f"{place} gives a law, and no rule uses it; is @rk.failure missing?"
                yield name, message, where
        elif isinstance(value, numbers.Real | str):
            for near in difflib.get_close_matches(name, schema.domains, n=1, cutoff=0.75):
                message = f"{place} is no field, and no rule reads it; did you mean {near!r}?"
                yield name, message, getattr(vars(owner).get("_origin"), "where", None)
