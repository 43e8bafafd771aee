"""What a field's annotation says: a domain of values, or links to a class."""

from __future__ import annotations

import builtins
import collections.abc
import enum
import inspect
import sys
import types
import typing
from collections import ChainMap
from collections.abc import Mapping
from typing import Any, Literal

from attrs import frozen

from relkit.core.domains import BOOLEAN, INTEGER, REAL, Domain
from relkit.core.errors import ModelError
from relkit.core.expressions import Type
from relkit.core.params import symbol_of

_LISTS = (list, tuple, collections.abc.Sequence)


class Unresolved:
    """Base of the stand-in for a class that is not defined where the annotation stands."""


@frozen
class Links:
    kind: type
    shape: Literal["one", "optional", "list"]

    def accepts(self, linked: object) -> bool:
        if issubclass(self.kind, Unresolved):
            return any(base.__name__ == self.kind.__name__ for base in type(linked).__mro__)
        return isinstance(linked, self.kind)


class _Names(ChainMap[str, Any]):
    def __missing__(self, key: str) -> type:
        return type(key, (Unresolved,), {})


def written(holder: Any) -> Mapping[str, object]:
    """The annotations of a class or a function, with no forward reference evaluated."""
    if sys.version_info >= (3, 14):
        import annotationlib

        return annotationlib.get_annotations(holder, format=annotationlib.Format.FORWARDREF)
    return inspect.get_annotations(holder)


def meaning(annotation: object, names: list[Mapping[str, Any]], base: type) -> Domain | Links:
    """Interpret `annotation`, whose names are looked up in `names`. Links lead to a `base`."""
    scope = _Names(*map(dict, names), vars(builtins))
    hint = _resolved(annotation, scope)
    origin, args = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        options = [_resolved(arg, scope) for arg in args if arg is not type(None)]
        if len(options) == 1 and _is_kind(options[0], base):
            return Links(options[0], "optional")
        if len(options) == len(args) and all(typing.get_origin(o) is Literal for o in options):
            origin, args = Literal, tuple(arg for o in options for arg in typing.get_args(o))
    if origin in _LISTS and args and _is_kind(kind := _resolved(args[0], scope), base):
        return Links(kind, "list")
    if origin is Literal and all(type(arg) is str for arg in args):
        return Domain(Type.SYMBOL, args)
    if _is_kind(hint, base):
        return Links(hint, "one")
    if isinstance(hint, type) and issubclass(hint, enum.Enum):
        members = tuple(hint)
        return Domain(Type.SYMBOL, tuple(map(symbol_of, members)), members)
    for python_type, domain in ((bool, BOOLEAN), (int, INTEGER), (float, REAL)):
        if hint is python_type:
            return domain
    raise ModelError(
        f"a field cannot be of type {getattr(annotation, '__name__', annotation)}; write bool, "
        'int, float, Literal["a", "b"] or an Enum, or for links C, C | None or list[C]'
    )


def _is_kind(hint: object, base: type) -> bool:
    return isinstance(hint, type) and issubclass(hint, base | Unresolved)


def _resolved(annotation: object, scope: _Names) -> Any:
    hint: Any = annotation
    for _ in range(10):
        if isinstance(hint, typing.ForwardRef):
            hint = hint.__forward_arg__
        elif isinstance(hint, str):
            try:
                hint = eval(hint, {}, scope)
            except Exception as error:
                raise ModelError(f"the annotation {hint!r} cannot be read: {error}") from None
        elif typing.get_origin(hint) in (typing.Annotated, typing.Final):
            hint = typing.get_args(hint)[0]
        elif type(hint).__name__ == "TypeAliasType":
            hint = hint.__value__
        else:
            break
    return hint
