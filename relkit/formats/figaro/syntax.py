"""The syntax tree of a Figaro file: words, and nodes named after the rules of the grammar."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from relkit.core.errors import ModelError, Where


class Word(NamedTuple):
    """A token. `meaning` is the keyword that its text spells, even where it stands as a name."""

    type: str
    text: str
    meaning: str
    where: Where


class Node:
    """What a rule of the grammar matched. The grammar says which children are words or nodes."""

    __slots__ = ("children", "type")

    def __init__(self, rule: str, children: list[Any]) -> None:
        self.type = rule
        self.children = children

    @property
    def where(self) -> Where:
        first = self.children[0]
        while isinstance(first, Node):
            first = first.children[0]
        assert isinstance(first, Word)
        return first.where


class Facets:
    """The facets among some children, by keyword. Only groups and steps may be given twice."""

    def __init__(self, children: Iterable[Node | Word]) -> None:
        self.keywords: dict[str, Word] = {}
        self._values: dict[str, list[Any]] = {}
        for child in children:
            if isinstance(child, Node) and child.type == "facet":
                keyword, *values = child.children
                if keyword.type in self.keywords and keyword.type not in ("GROUP", "STEP"):
                    raise ModelError(
                        f"{keyword.text} is given twice; is a ';' missing?", keyword.where
                    )
                self.keywords[keyword.type] = keyword
                self._values.setdefault(keyword.type, []).extend(values)

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._values

    def __getitem__(self, keyword: str) -> list[Any]:
        """What follows `keyword`, which is nothing if the facet is absent."""
        return self._values.get(keyword, [])

    def label(self, owner: str) -> str:
        text: str = self["LABEL"][0].text if "LABEL" in self else ""
        return text.replace("%OBJECT", owner).replace("%OBJET", owner)


def declare(word: Word, what: str, seen: dict[str, Where], name: str | None = None) -> None:
    """Record a name in `seen`, unless it is there already."""
    name = word.text if name is None else name
    if name in seen:
        raise ModelError(
            f"{what} {word.text!r} is declared twice (first at {seen[name]})", word.where
        )
    seen[name] = word.where
