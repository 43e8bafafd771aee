"""From Figaro text of order 0 to a system in which each object has a class of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from relkit.core.collector import without_cycle_collection
from relkit.core.errors import ModelError, Where, suggest
from relkit.core.knowledge import (
    DEFAULT_STEP,
    Class,
    Interface,
    KnowledgeBase,
    Object,
    Stage,
    System,
)
from relkit.formats.figaro import fields
from relkit.formats.figaro.formulas import Formulas, Members
from relkit.formats.figaro.lexer import decoded
from relkit.formats.figaro.parser import parse
from relkit.formats.figaro.rules import Declarations, Rules, plain_name
from relkit.formats.figaro.syntax import Facets, Node, Word, declare


@without_cycle_collection
def read(files: Iterable[tuple[str, bytes]]) -> System:
    """The system that some files describe together, given the name and the content of each."""
    parts: dict[str, list[Node]] = {"steps": [], "groups": [], "object": [], "description": []}
    last = ""
    for last, content in files:
        for node in parse(decoded(content), last):
            parts[node.type].append(node)
    if not parts["object"]:
        raise ModelError("expected at least one OBJECT (OBJET), and found none", Where(last, 0))
    names: dict[str, Where] = {}
    for node in parts["object"]:
        declare(node.children[1], "the object", names)
    drafts = [_Draft(node, names) for node in parts["object"]]
    members = {draft.members.name: draft.members for draft in drafts}
    steps = _steps([step for node in parts["steps"] for step in node.children[1:]], members)
    groups: dict[str, Where] = {}
    for word in (word for node in parts["groups"] for word in node.children[1:]):
        declare(word, "the group", groups, plain_name(word))
    aliases = {name: step.name for step in steps for name in (step.name, *step.aliases)}
    shared = Declarations(aliases, groups)
    objects = tuple(draft.completed(members, shared) for draft in drafts)
    base = KnowledgeBase(
        tuple(each.kind for each in objects),
        steps,
        tuple(shared.groups),
        description="\n".join(node.children[1].text for node in parts["description"]),
    )
    return System(base, objects)


def _steps(nodes: Sequence[Node], members: Mapping[str, Members]) -> tuple[Stage, ...]:
    seen: dict[str, Where] = {}
    steps = []
    for node in nodes:
        words = node.children[0].children
        for word in words:
            declare(word, "the step", seen, plain_name(word))
        name, *aliases = map(plain_name, words)
        condition = Formulas(members, None).condition(Facets(node.children)["CONDITION"])
        steps.append(Stage(name, condition, True, tuple(aliases), node.where))
    if DEFAULT_STEP not in seen:
        steps.insert(0, Stage(DEFAULT_STEP, ordered=True))
    return tuple(steps)


class _Draft:
    """An object whose declarations are read, and whose expressions wait for the other objects."""

    def __init__(self, node: Node, objects: Mapping[str, Where]) -> None:
        keyword, name, kind, *sections = node.children
        self.members = Members(name.text, keyword.type == "SYSTEM_OBJECT")
        self._kind: str = kind.text
        self._where = node.where
        self._description = ""
        self._interfaces: dict[str, Interface] = {}
        self._fields: dict[str, tuple[Node, Facets]] = {}
        self._failures: set[str] = set()
        self._rules: list[Node] = []
        seen: dict[str, Where] = {}
        for section in sections:
            header, *entries = section.children
            if header.type == "DESCRIPTION":
                self._description = entries[0].text
            elif header.type in ("INTERACTION", "OCCURRENCE"):
                self._rules += entries
            else:
                for entry in entries:
                    declare(entry.children[0], "the field", seen)
                    self._declare(entry, header, objects)

    def _declare(self, node: Node, header: Word, objects: Mapping[str, Where]) -> None:
        name, facets, own = node.children[0].text, Facets(node.children), self.members
        if header.type == "INTERFACE":
            for word in facets["EQUAL"]:
                if word.text not in objects:
                    hint = suggest(word.text, objects)
                    raise ModelError(f"no object is named {word.text!r}{hint}", word.where)
            self._interfaces[name] = fields.interface(node, facets, own.name)
            own.links[name] = tuple(word.text for word in facets["EQUAL"])
            return
        own.fields[name] = fields.declared_field(node, facets, header, own.name)
        self._fields[name] = node, facets
        if header.type == "FAILURE":
            self._failures.add(name)

    def completed(self, members: Mapping[str, Members], shared: Declarations) -> Object:
        own = self.members
        formulas = Formulas(members, own)
        complete = {
            name: fields.completed_field(own.fields[name], *source, formulas, shared.groups_of)
            for name, source in self._fields.items()
        }
        interactions, occurrences = Rules(own, self._failures, formulas, shared).read(self._rules)
        kind = Class(
            self._kind,
            fields=complete,
            interfaces=self._interfaces,
            interactions=interactions,
            occurrences=occurrences,
            description=self._description,
            where=self._where,
        )
        return Object(own.name, kind, {}, own.links, own.is_system, self._where)
