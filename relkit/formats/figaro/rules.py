"""Reading the rules of an object, and writing out what faults and repairs imply (manual 6.3)."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs

from relkit.core import laws
from relkit.core.errors import ModelError, Where, suggest
from relkit.core.expressions import FALSE, TRUE, Const
from relkit.core.knowledge import DEFAULT_STEP, UNNAMED_GROUP, Interaction, Occurrence
from relkit.core.terms import Apply, Branch, Get, LawOf, Named, Occur, Set, Term, When
from relkit.formats.figaro.formulas import Formulas, Members
from relkit.formats.figaro.syntax import Facets, Node, Word, declare
from relkit.formats.figaro.vocabulary import LAWS, warn_of_parameter_order


def plain_name(word: Word) -> str:
    """The name of a step or a group; the default ones have a spelling in each language."""
    return word.meaning if word.meaning in (DEFAULT_STEP, UNNAMED_GROUP) else word.text


class Declarations:
    """What the rules of all objects share. `steps` gives the step that each alias stands for."""

    def __init__(self, steps: Mapping[str, str], groups: Collection[str]) -> None:
        self._steps = steps
        self._laws: set[str] = set()
        self.groups = dict.fromkeys(groups)

    def steps_of(self, words: Sequence[Word]) -> tuple[str, ...]:
        names = [self._steps[self._known(word, "step", self._steps)] for word in words]
        return tuple(dict.fromkeys(names or [self._steps[DEFAULT_STEP]]))

    def groups_of(self, words: Sequence[Word]) -> tuple[str, ...]:
        if not words or any(word.meaning == UNNAMED_GROUP for word in words):
            self.groups[UNNAMED_GROUP] = None
        names = [self._known(word, "group", self.groups) for word in words]
        return tuple(dict.fromkeys(names or [UNNAMED_GROUP]))

    def use_law(self, law: str, where: Where) -> None:
        if law not in self._laws:
            self._laws.add(law)
            warn_of_parameter_order(law, where)

    @staticmethod
    def _known(word: Word, what: str, known: Collection[str]) -> str:
        name = plain_name(word)
        if name not in known:
            hint = suggest(name, known)
            raise ModelError(f"the {what} {word.text!r} is not declared{hint}", word.where)
        return name


class Rules:
    """Reads the rules of `own`. `failures` are the fields of its FAILURE sections."""

    def __init__(
        self, own: Members, failures: Collection[str], formulas: Formulas, shared: Declarations
    ) -> None:
        self._own = own
        self._failures = failures
        self._formulas = formulas
        self._shared = shared

    def read(self, nodes: Sequence[Node]) -> tuple[tuple[Interaction, ...], tuple[Occurrence, ...]]:
        rules = list(zip(_rule_names(nodes), nodes, strict=True))
        uses = Counter(
            branch.children[1].text
            for node in nodes
            if node.type == "occurrence"
            for branch in node.children[-1].children[1:]
        )
        return (
            tuple(self._interaction(*rule) for rule in rules if rule[1].type == "interaction"),
            tuple(self._occurrence(*rule, uses) for rule in rules if rule[1].type == "occurrence"),
        )

    def _interaction(self, name: str, node: Node) -> Interaction:
        facets, formulas = Facets(node.children), self._formulas
        test = When(
            formulas.condition(facets["IF"]),
            formulas.actions(facets["THEN"]),
            formulas.actions(facets["ELSE"]),
            facets.keywords["IF"].where if "IF" in facets else node.where,
        )
        if test.otherwise and "IF" not in facets:
            keyword = facets.keywords["ELSE"]
            raise ModelError(f"{keyword.text} needs a condition before it", keyword.where)
        steps = self._shared.steps_of(facets["STEP"])
        groups = self._shared.groups_of(facets["GROUP"])
        body = (test,) if "IF" in facets else test.then
        return Interaction(name, body, steps, groups, where=node.where)

    def _occurrence(self, name: str, node: Node, uses: Counter[str]) -> Occurrence:
        facets = Facets(node.children)
        nodes = facets["MAY_OCCUR"]
        guards: list[Term] = []
        branches, law = [], None
        for each in nodes:
            kind, word = each.children[:2]
            own = Facets(each.children)
            probability = None
            if "DIST" not in own:
                if each is not nodes[-1] or len(nodes) == 1:
                    raise ModelError(
                        f"{word.text} needs a law; only the last of several branches may have none",
                        word.where,
                    )
            elif own["DIST"][0].meaning == "INS":
                (probability,) = self._arguments(own["DIST"], ["probability"], [])
            elif len(nodes) > 1:
                raise ModelError(
                    "a rule with several branches is instantaneous; expected the law INS",
                    own["DIST"][0].where,
                )
            else:
                law = self._law(own["DIST"])
            body = self._formulas.actions(own["INDUCING"])
            guard, implied = self._implied(kind, word, own)
            guards += guard
            branches.append(
                Branch(
                    word.text if uses[word.text] == 1 else f"{name}.{word.text}",
                    body if _leads(implied, body) else (*implied, *body),
                    probability,
                    kind.type.lower(),
                    own.label(self._own.name),
                )
            )
        given = self._formulas.condition(facets["IF"])
        stated = given.args if isinstance(given, Apply) and given.name == "and" else (given,)
        guards = [guard for guard in guards if not _is_among(guard, stated)]
        occur = Occur(tuple(branches), law, retry=True, where=node.where)
        place = facets.keywords["IF"].where if "IF" in facets else node.where
        test = When(Apply("and", (*guards, given)) if guards else given, (occur,), where=place)
        return Occurrence(name, (test,), self._shared.groups_of(facets["GROUP"]), node.where)

    def _implied(self, kind: Word, name: Word, facets: Facets) -> tuple[list[Term], list[Set]]:
        """The guards and the first actions that a branch leaves unsaid."""
        owner = Named(self._own.name)
        if "REPAIRS" in facets:
            keyword = facets.keywords["REPAIRS"]
            if kind.type != "REPAIR":
                raise ModelError(f"only a repair takes {keyword.text}", keyword.where)
            known = [each.name for each in self._own.fields.values() if each.role == "failure"]
            for word in facets["REPAIRS"]:
                if word.text not in known:
                    hint = suggest(word.text, known)
                    raise ModelError(f"{owner.name} has no failure {word.text!r}{hint}", word.where)
            flags = [Get(owner, word.text, word.where) for word in facets["REPAIRS"]]
            guard = Apply("or", tuple(flags)) if len(flags) > 1 else flags[0]
            return [guard], [Set(flag, FALSE, keyword.where) for flag in flags]
        if kind.type in ("FAULT", "UNAVAILABILITY") and name.text in self._failures:
            flag = Get(owner, name.text, name.where)
            return [Apply("not", (flag,))], [Set(flag, TRUE, name.where)]
        return [], []

    def _law(self, parts: Sequence[Any]) -> LawOf:
        word = parts[0]
        name = word.meaning.removesuffix("_M")
        if name in ("CYCLE", "POINT"):
            raise ModelError(
                f"the law {word.text} is not supported, since its parameters are not published",
                word.where,
            )
        if name not in LAWS:
            hint = suggest(word.text, ["INS", "T_C", *LAWS])
            raise ModelError(f"no law is named {word.text!r} in this language{hint}", word.where)
        kind = LAWS[name]
        names = laws.argument_names(kind)
        defaults = [attrs.fields_dict(kind)[each].default for each in names]
        args = self._arguments(parts, names, [Const(d) for d in defaults if isinstance(d, float)])
        self._shared.use_law(name, word.where)
        return LawOf(kind, args, Const(name != word.meaning))

    def _arguments(
        self, parts: Sequence[Any], names: Sequence[str], defaults: Sequence[Term]
    ) -> tuple[Term, ...]:
        """The arguments of a law. Those that have `defaults` are given all together or not."""
        word, *nodes = parts
        args = tuple([self._formulas.term(node) for node in nodes])
        if len(args) == len(names):
            return args
        if len(args) + len(defaults) == len(names):
            return (*args, *defaults)
        raise ModelError(
            f"{word.text} takes ({', '.join(names)}), and has {len(args)} argument(s)", word.where
        )


def _rule_names(nodes: Sequence[Node]) -> list[str]:
    """Unnamed rules are numbered, as EDF's tools number them."""
    seen: dict[str, Where] = {}
    firsts = [node.children[0] for node in nodes]
    for first in firsts:
        if isinstance(first, Word):
            declare(first, "the rule", seen)
    spare = (name for number in itertools.count(1) if (name := f"xx{number}") not in seen)
    return [first.text if isinstance(first, Word) else next(spare) for first in firsts]


def _leads(implied: Sequence[Set], body: Sequence[object]) -> bool:
    """Whether `body` already starts with the implied actions."""
    start = [(each.target, each.value) for each in body[: len(implied)] if isinstance(each, Set)]
    return start == [(each.target, each.value) for each in implied]


def _is_among(guard: Term, stated: Sequence[Term]) -> bool:
    if isinstance(guard, Apply) and guard.name == "not":
        return guard in stated or Apply("eq", (guard.args[0], FALSE)) in stated
    return guard in stated or Apply("eq", (guard, TRUE)) in stated
