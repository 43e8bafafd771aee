"""Loading and saving models and fault trees. The suffix of a path chooses the format."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from attrs import frozen

from relkit.analysis.arguments import as_time
from relkit.core.errors import ModelError, RelkitError, Where
from relkit.core.storage import reason, write_atomically
from relkit.dsl.model import Model, from_system, runnable_network
from relkit.formats.figaro.vocabulary import LANGUAGES, Language
from relkit.formats.python import run_module

if TYPE_CHECKING:
    from relkit.analysis.faulttree.structure import Structure
    from relkit.analysis.faulttree.tree import FaultTree

FilePath: TypeAlias = str | os.PathLike[str]


@frozen
class Study:
    """A model, with the feared condition and the mission time if its file gives them."""

    model: Model
    top: str | Callable[[], object] | None = None
    time: float | None = None


def load(path: FilePath, *more: FilePath) -> Model:
    """The model in Figaro files of order 0 (`.fi`), or the `model` of one Python file (`.py`).

    Loading a Python file runs it.
    """
    return _load([path, *more])[0]


def load_tree(
    path: FilePath, *more: FilePath, top: str | None = None, memory: float | None = None
) -> FaultTree:
    """The fault tree in Open-PSA files, under the gate `top` or the only one that no other uses.

    `memory` is what its solution may take, in megabytes.
    """
    if not (top is None or isinstance(top, str)):
        raise RelkitError(f"`top` is the name of a gate, not a {type(top).__name__}")
    files = [(name, _content(name)) for name in map(_name, [path, *more])]
    for name, _ in files:
        if _suffix(name) in (".fi", ".py"):
            raise RelkitError(
                "this is a model, not Open-PSA: use fault_tree(load(path), top)", Where(name, 0)
            )
    from relkit.analysis.faulttree.tree import FaultTree
    from relkit.formats.openpsa.reader import read  # lxml and numpy, only when they are needed

    return FaultTree(read(files, top), memory=memory)


def load_study(paths: Sequence[FilePath]) -> Study:
    """What `load` gives, with the `top` and `time` that a Python file may define."""
    model, names = _load(paths)
    where = Where(os.fspath(paths[0]), 0)
    top, time = names.get("top"), names.get("time")
    if not (top is None or isinstance(top, str) or callable(top)):
        raise ModelError(
            f"`top` must be a lambda or a string, and is of type {type(top).__name__}", where
        )
    if time is None or _is_imported_time(time):
        return Study(model, top)
    if isinstance(time, bool) or not isinstance(time, Real):
        raise ModelError(f"`time` must be a number, and is of type {type(time).__name__}", where)
    return Study(model, top, float(time))


def _is_imported_time(value: object) -> bool:
    """Whether the name `time` comes from `import time`, or `from time import time`."""
    return isinstance(value, ModuleType) or callable(value)


def _load(paths: Sequence[FilePath]) -> tuple[Model, dict[str, object]]:
    """The model, and the names that a Python file defines."""
    if not paths:
        raise RelkitError("no file is given")
    files = [(name, _content(name)) for name in map(_name, paths)]
    for name, content in files:
        if _suffix(name) == ".py":
            if len(files) > 1:
                raise RelkitError("a Python model is loaded from one file alone", Where(name, 0))
            names = run_module(name, content)
            model = names.get("model")
            if not isinstance(model, Model):
                found = f"is of type {type(model).__name__}" if "model" in names else "is missing"
                raise ModelError(
                    f"expected `model = rk.Model(...)`, and it {found}", Where(name, 0)
                )
            return model, names
        if _suffix(name) == ".xml":
            raise RelkitError(
                "Open-PSA holds a fault tree, which rk.load_tree and `relkit tree` read",
                Where(name, 0),
            )
        if _suffix(name) != ".fi":
            raise RelkitError("only .fi (Figaro) and .py files can be loaded", Where(name, 0))
    from relkit.formats.figaro.reader import read  # lark is imported only when it is needed

    return from_system(read(files)), {}


def _name(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise RelkitError(f"expected the path of a file, and found a {type(path).__name__}")
    return os.fspath(path)


def _suffix(name: str) -> str:
    return Path(name).suffix.lower()


def _content(name: str) -> bytes:
    if os.path.isdir(name):
        raise RelkitError("this is a directory, and a file is needed", Where(name, 0))
    try:
        return Path(name).read_bytes()
    except (OSError, ValueError) as error:
        raise RelkitError(f"cannot read this file: {reason(error)}", Where(name, 0)) from None


@frozen
class _Options:
    """The keyword arguments of `save`. Each format reads those that concern it."""

    order: int
    language: Language
    time: float | None


def _figaro(model: Model, options: _Options) -> bytes:
    if options.order != 0:
        raise RelkitError(f"Figaro is written at order 0 only, not at order {options.order!r}")
    if options.language not in LANGUAGES:
        raise RelkitError(f"the language of Figaro is 'en' or 'fr', not {options.language!r}")
    from relkit.formats.figaro.writer import write

    return write(runnable_network(model), options.language)


def _open_psa(structure: Structure, options: _Options) -> bytes:
    from relkit.formats.openpsa.writer import write

    return write(structure, options.time)


def _svg(structure: Structure, options: _Options) -> bytes:
    from relkit.formats.drawing import svg

    return svg(structure).encode()


def _dot(structure: Structure, options: _Options) -> bytes:
    from relkit.formats.drawing import dot

    return dot(structure).encode()


_WRITERS: dict[str, Callable[[Model, _Options], bytes]] = {".fi": _figaro}
_TREE_WRITERS = {".xml": _open_psa, ".svg": _svg, ".dot": _dot}


def _written(subject: Model | FaultTree, name: str, options: _Options) -> bytes:
    suffix, where = _suffix(name), Where(name, 0)
    if isinstance(subject, Model):
        if suffix not in _WRITERS:
            hint = "; for this format, save fault_tree(model, top)" * (suffix in _TREE_WRITERS)
            raise RelkitError(f"a model can be saved only as {', '.join(_WRITERS)}{hint}", where)
        return _WRITERS[suffix](subject, options)
    from relkit.analysis.faulttree.tree import structure_of

    if suffix not in _TREE_WRITERS:
        raise RelkitError(f"a fault tree can be saved only as {', '.join(_TREE_WRITERS)}", where)
    return _TREE_WRITERS[suffix](structure_of(subject), options)


def _is_tree(subject: object) -> bool:
    from relkit.analysis.faulttree.tree import FaultTree

    return isinstance(subject, FaultTree)


def save(
    model: Model | FaultTree,
    path: FilePath,
    *,
    order: int = 0,
    language: Language = "en",
    time: float | None = None,
) -> None:
    """Write a model as Figaro (`.fi`), or a fault tree as Open-PSA (`.xml`), `.svg` or `.dot`.

    Figaro is of order 0, in English ("en") or French ("fr"). What has no exact form in Open-PSA is
    written as its probability at `time`. A file that is already there is replaced only once the
    new one is complete.
    """
    if not (isinstance(model, Model) or _is_tree(model)):
        raise RelkitError(
            f"save takes a model and then a path, not a {type(model).__name__} first; "
            "a fault tree may stand for the model"
        )
    name = _name(path)
    if os.path.isdir(name):
        raise RelkitError("this is a directory, and a file name is needed", Where(name, 0))
    options = _Options(order, language, None if time is None else as_time(time))
    write_atomically(name, _written(model, name, options))
