"""From the expressions and actions of one object to terms, with every name resolved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import Factory, define

from relkit.core.errors import ModelError, Where, suggest, warn
from relkit.core.expressions import FALSE, INTEGER_LIMIT, TRUE, Const, Type
from relkit.core.knowledge import Field
from relkit.core.terms import Apply, Body, Get, Named, Set, Term
from relkit.formats.figaro.syntax import Node, Word
from relkit.formats.figaro.vocabulary import FUNCTIONS, NESTING_LIMIT

_BINARY = {"=": "eq", "<>": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_BINARY |= {"+": "add", "-": "sub", "*": "mul", "/": "slash", "%": "rem", "**": "pow"}

#: Functions of a history (manual, annex 1): the operator, and how many arguments it takes.
_HISTORY = {
    "CURRENT_DATE": ("current_date", 0),
    "RAND": ("random", 0),
    "STATE_TIME": ("state_time", 1),
    "INTEGRAL": ("integral", 1),
    "ALREADY_REALIZED": ("already_realised", 1),
}

#: In a sum of more terms than this, `- x` is read as `+ (-x)`, which keeps the sum flat.
_SHORT_SUM = 8

_KEEP_WHOLE = {"add", "sub", "mul", "slash", "rem", "neg", "abs", "min", "max", "pow"}
_ALWAYS_REAL = {*FUNCTIONS.values(), "lgamma", *(name for name, _ in _HISTORY.values())}
_ALWAYS_REAL -= {"ceil", "floor", "nint", "already_realised"}


@define
class Members:
    """What one object declares. It is known for every object before any expression is read."""

    name: str
    is_system: bool
    fields: dict[str, Field] = Factory(dict)
    links: dict[str, tuple[str, ...]] = Factory(dict)


class Formulas:
    """Reads expressions as `own` sees them; a step's condition belongs to no object."""

    def __init__(self, objects: Mapping[str, Members], own: Members | None) -> None:
        self._objects = objects
        self._own = own

    def condition(self, given: Sequence[Node | Word]) -> Term:
        """The expression of a facet that may be absent."""
        return self.term(given[0]) if given else TRUE

    def actions(self, nodes: Sequence[Node]) -> Body:
        return tuple([self._action(node) for node in nodes])

    def term(self, node: Node | Word, depth: int = 0) -> Term:
        node = _ungrouped(node)
        if isinstance(node, Word):
            return self._word(node)
        if depth > NESTING_LIMIT:
            raise _too_deep(node)
        parts, depth = node.children, depth + 1
        match node.type:
            case "member":
                return self._member(self._object(parts[1], depth), parts[0])
            case "call":
                return self._call(parts[0], parts[1:], depth)
            case "expression" | "conjunction":
                name = "or" if node.type == "expression" else "and"
                return Apply(name, self._terms(_operands(node), depth))
            case "negation":
                _warn_of_loose_switch(parts[1:])
                return Apply("not", (self.term(parts[1], depth),))
            case "signed":
                operand = self.term(parts[1], depth)
                return operand if parts[0].text == "+" else _negative(operand)
            case "switch":
                return self._switch(node, depth)
            case "vote":
                return Apply("at_least", self._terms(parts[1:], depth))
            case "health":
                subject = self._object(parts[1], depth) if parts[1:] else self._myself(parts[0])
                failed = Apply("failed", (Named(subject.name),))
                return failed if parts[0].type == "FAILURE" else Apply("not", (failed,))
            case "cardinal":
                return self._cardinal(parts[1], depth)
        return self._chain(node, depth)

    def _terms(self, nodes: Sequence[Node | Word], depth: int) -> tuple[Term, ...]:
        return tuple([self.term(node, depth) for node in nodes])

    def _action(self, node: Node) -> Set:
        reference = node.children[node.type == "clear"]
        target = self.term(reference)
        if not isinstance(target, Get):
            raise ModelError("expected a state variable to assign", node.where)
        if self._field(target).is_constant:
            raise ModelError(f"{target.name} is a constant, so no rule can assign it", node.where)
        if node.type == "assign":
            return Set(target, self.term(node.children[1]), node.where)
        return Set(target, Const(node.type == "set"), node.where)

    def _field(self, term: Get) -> Field:
        assert isinstance(term.owner, Named)
        return self._objects[term.owner.name].fields[term.name]

    def _word(self, word: Word) -> Term:
        match word.type:
            case "NAME":
                return self._bare_name(word)
            case "NUMBER":
                return _number(word)
            case "SYMBOL":
                return Const(word.text)
            case "MYSELF":
                return Named(self._myself(word).name)
        return TRUE if word.type == "TRUE" else FALSE

    def _myself(self, word: Word) -> Members:
        if self._own is None:
            raise ModelError(f"{word.text} needs an object, and a step has none", word.where)
        return self._own

    def _bare_name(self, word: Word) -> Term:
        """A member of the object itself, an object, or a field of a system object (manual 5.8)."""
        name, own = word.text, self._own
        if own is not None and (name in own.fields or name in own.links):
            return self._member(own, word)
        if name in self._objects:
            return Named(name)
        if word.meaning in _HISTORY:
            return self._function(word, ())
        holders = [o for o in self._objects.values() if o.is_system and name in o.fields]
        if len(holders) == 1:
            return self._member(holders[0], word)
        if holders:
            raise ModelError(
                f"{holders[0].name} and {holders[1].name} both have a field {name!r}; say which",
                word.where,
            )
        if own is None:
            raise ModelError(f"expected a field with its object, and found {name!r}", word.where)
        return self._member(own, word)

    def _member(self, owner: Members, word: Word) -> Term:
        name = word.text
        if name in owner.fields:
            return Get(Named(owner.name), name, word.where)
        if name not in owner.links:
            hint = suggest(name, [*owner.fields, *owner.links])
            raise ModelError(f"{owner.name} has no field {name!r}{hint}", word.where)
        if len(owner.links[name]) != 1:
            raise ModelError(
                f"one object is needed here, and the interface {name} of {owner.name} "
                f"holds {len(owner.links[name])}",
                word.where,
            )
        return Named(owner.links[name][0])

    def _object(self, node: Node | Word, depth: int) -> Members:
        """The object that follows OF. EDF's tools write only the names of objects there."""
        if isinstance(node, Word) and node.type == "NAME":
            name, links = node.text, self._own.links if self._own else {}
            if name in self._objects:
                if links.get(name, (name,)) != (name,):
                    warn(f"{name} is an object and an interface; the object is meant", node.where)
                return self._objects[name]
            if name not in links:
                hint = suggest(name, [*self._objects, *links])
                raise ModelError(f"no object or interface is named {name!r}{hint}", node.where)
        found = self.term(node, depth)
        if not isinstance(found, Named):
            raise ModelError("expected an object, and found a value", node.where)
        return self._objects[found.name]

    def _cardinal(self, node: Node | Word, depth: int) -> Term:
        word, *subject = [node] if isinstance(node, Word) else node.children
        owner = self._object(subject[0], depth) if subject else self._myself(word)
        if word.text not in owner.links or len(subject) > 1:
            hint = suggest(word.text, owner.links)
            raise ModelError(f"{owner.name} has no interface {word.text!r}{hint}", word.where)
        return Const(len(owner.links[word.text]))

    def _call(self, word: Word, nodes: Sequence[Node | Word], depth: int) -> Term:
        """`field(object)`, or a function."""
        if word.meaning in (*FUNCTIONS, *_HISTORY, "LNFACT") or word.text.startswith("RAND_"):
            args = self._terms(nodes, depth)
            if len(args) == 1 and isinstance(args[0], Named):
                return self._member(self._objects[args[0].name], word)
            return self._function(word, args)
        if len(nodes) == 1 and (
            (isinstance(nodes[0], Word) and nodes[0].text in self._objects)
            or any(word.text in o.fields or word.text in o.links for o in self._objects.values())
        ):
            return self._member(self._object(nodes[0], depth), word)
        hint = suggest(word.text, [*FUNCTIONS, "LNFACT"])
        raise ModelError(f"{word.text!r} is neither a function nor a field{hint}", word.where)

    def _function(self, word: Word, args: tuple[Term, ...]) -> Term:
        if word.text.startswith("RAND_"):
            return Apply("random", args)
        name, count = _HISTORY.get(word.meaning) or (FUNCTIONS.get(word.meaning, "lgamma"), 1)
        if len(args) != count and not (args and name in ("min", "max")):
            raise ModelError(
                f"{word.text} takes {count} argument(s), and has {len(args)}", word.where
            )
        return Apply(name, (Apply("add", (*args, Const(1))),) if name == "lgamma" else args)

    def _switch(self, node: Node, depth: int) -> Term:
        """`n ?= (first, second, ..., otherwise)`. One that ends in another is a single choice."""
        args: list[Term] = []
        rest: Node | Word = node
        while isinstance(rest, Node) and rest.type == "switch":
            selector, _, *values, last = rest.children
            if not values:
                raise ModelError("expected at least two values after ?=", rest.where)
            chosen = self.term(selector, depth)
            for position, value in enumerate(values, 1):
                # TRUE counts as 1, and the test of a Boolean against it folds to the Boolean.
                test = Apply("eq", (chosen, TRUE if position == 1 else Const(position)))
                args += (test, self.term(value, depth))
            rest = _ungrouped(last)
        return Apply("if", (*args, self.term(rest, depth)))

    def _chain(self, node: Node, depth: int) -> Term:
        """Operators of one priority, from left to right, through parentheses on the left."""
        rests: list[list[Any]] = []
        first: Node | Word = node
        while isinstance(first, Node) and first.type == node.type:
            rests.append(first.children[1:])
            first = _ungrouped(first.children[0])
        rest = [part for parts in reversed(rests) for part in parts]
        _warn_of_loose_switch(rest[1::2])
        name, args, height = "", [self.term(first, depth)], depth
        for sign, right in zip(rest[::2], rest[1::2], strict=True):
            operator = _BINARY[sign.text]
            operand = self.term(right, depth)
            if operator == "sub" and len(rest) >= 2 * _SHORT_SUM:
                operator, operand = "add", _negative(operand)
            if name and not (operator == name and name in ("add", "mul")):
                args, height = [self._operation(name, args, sign.where)], height + 1
            name = operator
            args.append(operand)
            if height > NESTING_LIMIT:
                raise _too_deep(node)
        return self._operation(name, args, node.where)

    def _operation(self, name: str, args: Sequence[Term], where: Where) -> Term:
        result = Apply(name, tuple(args))
        match name, *args:
            case "slash", Const(value=int(a)), Const(value=int(b)) if b and a % b:
                warn(
                    f"{a} / {b} divides two whole numbers, so Figaro drops the remainder; "
                    f"write {a}.0 / {b} to keep it",
                    where,
                )
            case "pow", _, exponent if not isinstance(exponent, Const) and self._is_whole(result):
                return Apply("whole", (result,))
        return result

    def _is_whole(self, term: Term) -> bool:
        """Whether the domain of a numeric term is narrower than REAL (manual 5.2.1)."""
        if isinstance(term, Const):
            return term.type is not Type.REAL
        if isinstance(term, Get):
            return self._field(term).domain.type is not Type.REAL
        if not isinstance(term, Apply):
            return False
        match term.name, *term.args:
            case "pow", _, Const(value=int(exponent)) if exponent < 0:
                return False
        if term.name in _KEEP_WHOLE or term.name == "if":
            return all(map(self._is_whole, term.args))
        return term.name not in _ALWAYS_REAL


def _too_deep(node: Node) -> ModelError:
    return ModelError(
        f"this expression is nested more than {NESTING_LIMIT} deep; "
        "compute parts of it in attributes of their own",
        node.where,
    )


def _ungrouped(node: Node | Word) -> Node | Word:
    while isinstance(node, Node) and node.type == "group":
        node = node.children[0]
    return node


def _operands(chain: Node) -> list[Node | Word]:
    """The operands of a chain of AND, or of OR, however it is parenthesised."""
    found: list[Node | Word] = []
    pending: list[Node | Word] = [chain]
    while pending:
        node = _ungrouped(pending.pop())
        if isinstance(node, Node) and node.type == chain.type:
            _warn_of_loose_switch(node.children[1:])
            pending += reversed(node.children)
        else:
            found.append(node)
    return found


def _warn_of_loose_switch(right_operands: Sequence[Node | Word]) -> None:
    for node in right_operands:
        if node.type == "switch":
            warn(
                "the manual gives ?= no priority, and here it takes only the operand just before "
                "it; add parentheses to say what is meant",
                node.where,
            )


def _negative(term: Term) -> Term:
    if isinstance(term, Const) and not isinstance(term.value, str):
        return Const(-term.value)
    return Apply("neg", (term,))


def _number(word: Word) -> Const:
    if not word.text.isdigit():
        return Const(float(word.text))
    if float(word.text) >= INTEGER_LIMIT:
        raise ModelError(
            "whole numbers must stay below 2**53; add a decimal point to make this a real",
            word.where,
        )
    return Const(int(float(word.text)))
