"""Conditions and measures: lambdas over Python objects, and strings over object names."""

from __future__ import annotations

import ast
import builtins
import keyword
import math
import re
import warnings
from collections.abc import Callable, Iterable
from types import FunctionType, MethodType, SimpleNamespace
from typing import TypeAlias

from relkit.core import terms
from relkit.core.errors import ModelError, Where, suggest
from relkit.core.instantiation import located
from relkit.core.knowledge import Object
from relkit.core.terms import Leave, Term
from relkit.dsl import markers
from relkit.dsl.component import Component
from relkit.dsl.context import Context, Known, constant_term
from relkit.dsl.expressions import Expressions
from relkit.dsl.source import Source, definition
from relkit.dsl.translation import Translation

#: A lambda with no arguments, or a string in the same subset of Python.
Condition: TypeAlias = Callable[[], object] | str

_OURS = {each.__name__: each for each in (markers.at_least, markers.objects, markers.the)}
_BUILTINS = "any all sum min max len abs round int float bool isinstance pow range next"
_NAMES = {
    **{name: getattr(builtins, name) for name in _BUILTINS.split()},
    **_OURS,
    "math": math,
    "rk": SimpleNamespace(**_OURS),
}

#: A string literal, a name in backquotes, or a word after a dot.
_WORDS = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`|(?<=\.)([A-Za-z]\w*)""")


def translate(
    condition: Condition, objects: Iterable[Object], translation: Translation
) -> tuple[Term, Where]:
    """The term for `condition`, and its place."""
    if isinstance(condition, str):
        where = Where("in the expression", 0, condition.strip())
        with located(where):
            return _string(condition, list(objects), translation), where
    if isinstance(condition, MethodType) and isinstance(condition.__self__, Component):
        owner = constant_term(condition.__self__)
        return terms.Call(condition.__name__, (owner,)), Where(describe(condition), 0)
    if not isinstance(condition, FunctionType):
        raise ModelError(
            f'a condition is a lambda or a string, as in `lambda: not load.fed` or "not load.fed", '
            f"and this is {condition!r}"
        )
    function = translation.function(condition, None)
    assert function.where is not None
    if len(function.parameters) > len(function.defaults):
        raise ModelError("a condition takes no arguments", function.where)
    match function.body, function.parameters:
        case (Leave(how="return", value=value),), ():
            return value, function.where
    return terms.Call(function, ()), function.where


def describe(condition: Condition) -> str:
    """The text of a condition, for reports."""
    if isinstance(condition, str):
        return condition.strip()
    if isinstance(condition, FunctionType) and condition.__name__ == "<lambda>":
        node, _ = definition(condition)
        if isinstance(node, ast.Lambda):
            return ast.unparse(node.body)
    return f"{getattr(condition, '__name__', condition)}()"


def _string(text: str, objects: list[Object], translation: Translation) -> Term:
    escaped: dict[str, str] = {}

    def escape(found: re.Match[str]) -> str:
        literal, quoted, word = found.groups()
        if literal or (word and not keyword.iskeyword(word)):
            return found[0]
        stand_in = f"relkit_name_{len(escaped)}"
        escaped[stand_in] = word or quoted
        return stand_in

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(f"({_WORDS.sub(escape, text.strip())}\n)", mode="eval")
    except (SyntaxError, ValueError, MemoryError) as error:
        raise ModelError(
            f"this is not a Python expression ({getattr(error, 'msg', 'it is too complex')})\n"
            "Write, for example: not load.fed and tank.level == 3. "
            "A name that is no Python identifier goes in backquotes: `P-101`.failed"
        ) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = escaped.get(node.id, node.id)
        elif isinstance(node, ast.Attribute):
            node.attr = escaped.get(node.attr, node.attr)
    source = Source("in the expression", (text.strip(),))
    return Expressions(Context(translation, source, _string_names(objects))).term(tree.body)


def _string_names(objects: list[Object]) -> Callable[[str], Known]:
    names = {each.name: None for each in objects}

    def look_up(name: str) -> Known:
        if name in names:
            return Known(terms.Named(name))
        if name in _NAMES:
            return Known(_NAMES[name])
        for kind in dict.fromkeys(each.kind for each in objects):
            if kind.is_a(name):
                return Known(terms.Objects(name))
            for field in kind.fields.values():
                members = field.domain.members
                if members and type(members[0]).__name__ == name:
                    return Known(type(members[0]))
        hint = suggest(name, names)
        if any(name in each.kind.fields for each in objects):
            hint = f"; a field is written after its object, as in object.{name}"
        raise ModelError(f"the model has no object named {name!r}{hint}")

    return look_up
