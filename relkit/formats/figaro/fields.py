"""Reading the fields and interfaces of an object, and the reliability data of its failures."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs

from relkit.core import laws
from relkit.core.domains import BOOLEAN, INTEGER, REAL, Domain
from relkit.core.errors import ModelError, Where
from relkit.core.expressions import FALSE, Const, Type
from relkit.core.knowledge import Field, Interface, ReliabilityData, Role
from relkit.core.terms import NONE, LawOf, Term
from relkit.formats.figaro.formulas import Formulas
from relkit.formats.figaro.syntax import Facets, Node, Word, declare
from relkit.formats.figaro.vocabulary import MODELS

#: The role of the fields of each section.
ROLES: dict[str, Role] = {
    "CONSTANT": "constant",
    "DIST_PARAMETER": "parameter",
    "ATTRIBUTE": "attribute",
    "MARKED_ATTRIBUTE": "failure",
    "EFFECT": "effect",
    "FAILURE": "failure",
}
_DOMAINS = {"BOOLEAN": BOOLEAN, "INTEGER": INTEGER, "REAL": REAL}
_IMPLIED_DOMAINS = {"DIST_PARAMETER": REAL, "EFFECT": BOOLEAN, "FAILURE": BOOLEAN}

#: Gives the groups that a GROUP facet names.
Groups = Callable[[Sequence[Word]], tuple[str, ...]]


def interface(node: Node, facets: Facets, owner: str) -> Interface:
    """KIND is not kept: order 0 does not say which classes are kinds of others."""
    limits: list[int | None] = []
    for word in facets["CARDINAL"]:
        if word.type == "NUMBER" and not (word.text.isdigit() and len(word.text) < 16):
            raise ModelError(f"expected a whole number, and found {word.text}", word.where)
        limits.append(int(word.text) if word.type == "NUMBER" else None)
    low, high = (limits[0] or 0, limits[-1]) if limits else (0, None)
    name = node.children[0].text
    single = low == high == 1
    return Interface(
        name, None, low, high, single, facets.label(owner), _edition(facets), node.where
    )


def declared_field(node: Node, facets: Facets, section: Word, owner: str) -> Field:
    """A field without its expressions, which may name objects that are yet to be read."""
    name, role = node.children[0].text, ROLES[section.type]
    domain = _domain(node, facets, section)
    reset = "REINITIALISATION" in facets
    if section.type == "MARKED_ATTRIBUTE" and (reset or domain != BOOLEAN):
        role = "attribute"
    refused = ["EQUAL", "DEFAULT"] if role == "effect" else []
    refused += ["REINITIALISATION"] if role not in ("attribute", "effect") else []
    for keyword in (facets.keywords[each] for each in refused if each in facets):
        raise ModelError(f"a field under {section.text} takes no {keyword.text}", keyword.where)
    return Field(
        name,
        role,
        domain,
        reset=reset or role == "effect",
        label=facets.label(owner),
        edition=_edition(facets),
        where=node.where,
    )


def completed_field(
    field: Field, node: Node, facets: Facets, formulas: Formulas, groups: Groups
) -> Field:
    """`field` with its value and its reliability data."""
    given = facets["REINITIALISATION"] or facets["EQUAL"] or facets["DEFAULT"]
    if not given and field.role not in ("effect", "failure"):
        raise ModelError(f"{field.name} has no value; expected '= value'", field.where)
    value = formulas.term(given[0]) if given else FALSE
    if field.role == "effect" and value != FALSE:
        raise ModelError(f"{field.name} is an effect, so it is reset to false", field.where)
    blocks = [child for child in node.children[1:] if child.type == "data"]
    if blocks and field.role != "failure":
        raise ModelError(f"{field.name} is no failure, so it has no such data", blocks[0].where)
    return attrs.evolve(
        field,
        role="effect" if field.reset and value == FALSE and field.domain == BOOLEAN else field.role,
        default=value,
        data=tuple(_data(block, formulas, groups) for block in blocks),
    )


def _edition(facets: Facets) -> tuple[str, ...]:
    return tuple(" ".join(word.meaning for word in each.children) for each in facets["EDITION"])


def _domain(node: Node, facets: Facets, section: Word) -> Domain:
    words, implied = facets["DOMAIN"], _IMPLIED_DOMAINS.get(section.type)
    if not words:
        if implied is None:
            raise ModelError(
                f"{node.children[0].text} has no domain; at order 0, each object declares its "
                "fields in full",
                node.where,
            )
        return implied
    if words[0].type == "SYMBOL":
        seen: dict[str, Where] = {}
        for word in words:
            declare(word, "the value", seen)
        domain = Domain(Type.SYMBOL, tuple(seen))
    else:
        domain = _DOMAINS[words[0].type]
    if implied not in (None, domain):
        assert implied is not None
        raise ModelError(f"a field under {section.text} is {implied.describe()}", words[0].where)
    return domain


def _data(node: Node, formulas: Formulas, groups: Groups) -> ReliabilityData:
    facets = Facets(node.children)
    seen: dict[str, Where] = {}
    models: dict[str, Term] = {}
    for child in node.children:
        if child.type == "model":
            word = child.children[0]
            declare(word, "the model", seen)
            models[word.meaning] = _model(child, formulas)
    if "DEFAULT_MODEL" in facets:
        word = facets["DEFAULT_MODEL"][0]
        if word.meaning not in models and word.meaning != "MODEL_FROZEN":
            raise ModelError(f"expected {word.text} with its parameters here", word.where)
        models = {word.meaning: NONE} | models
    elif len(models) > 1:
        raise ModelError(
            "there are several models; say which is active with DEFAULT_MODEL (MODELE_PAR_DEFAUT)",
            node.where,
        )
    condition = formulas.condition(facets["IF"])
    return ReliabilityData(tuple(models.values()), condition, groups(facets["GROUP"]))


def _model(node: Node, formulas: Formulas) -> Term:
    word, *parts = node.children
    if word.meaning == "MODEL_FROZEN" and not parts:
        return LawOf(laws.OnDemand, (Const(0.0),))  # which leaves it at its initial value
    if word.meaning not in MODELS:
        problem = "takes no parameter" if word.meaning == "MODEL_FROZEN" else "is not supported"
        raise ModelError(f"{word.text} {problem}", word.where)
    kind, parameters = MODELS[word.meaning]
    takes = f"{word.text} takes {', '.join(parameters)}"
    given: dict[str, Term] = {f.name: Const(0.0) for f in attrs.fields(kind) if f.default == 0}
    seen: dict[str, Where] = {}
    for name, value in zip(parts[::2], parts[1::2], strict=True):
        if name.meaning not in parameters:
            raise ModelError(f"{takes}, not {name.text}", name.where)
        declare(name, "the parameter", seen)
        given[parameters[name.meaning]] = formulas.term(value)
    for parameter, argument in parameters.items():
        if argument not in given:
            raise ModelError(f"{takes}, and {parameter} is missing", word.where)
    return LawOf(kind, tuple(given[name] for name in laws.argument_names(kind)))
