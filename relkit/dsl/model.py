"""`Model`: a snapshot of objects and their classes, and the way from it to a network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from attrs import evolve

from relkit.core.errors import ModelError, caller, suggest
from relkit.core.expressions import Expr, Scalar, Type
from relkit.core.instantiation import Instance, located
from relkit.core.knowledge import UNNAMED_GROUP, System
from relkit.core.network import Network
from relkit.core.params import as_number
from relkit.core.preparation import runnable, selected
from relkit.core.rewriting import bound
from relkit.dsl import conditions
from relkit.dsl.component import Component
from relkit.dsl.conditions import Condition
from relkit.dsl.omissions import refuse_omissions
from relkit.dsl.snapshot import reachable, snapshot
from relkit.dsl.translation import Translation


class Model:
    """`objects` and all that is reachable from them. Later edits to the objects do not change it.

    A live object that is left out, and has rules that write into the model, is an error unless
    `leave_out` names it.
    """

    def __init__(
        self,
        *objects: Component | Iterable[Component],
        leave_out: Component | str | Iterable[Component | str] = (),
    ) -> None:
        with located(caller(1)):
            roots = [each for given in objects for each in _several(given)]
            excused = _several(leave_out)
            if not roots:
                raise ModelError("a model needs at least one object")
            for each in roots:
                if not isinstance(each, Component):
                    raise ModelError(f"a model is made of components, and this is {each!r}")
            components = reachable(roots)
            for each in components if excused else ():
                if any(each is other for other in excused):
                    raise ModelError(
                        f"{each!r} cannot be left out: it is given, or a link leads to it"
                    )
            system, translation = snapshot(components)
            self._start(Instance(system), translation, None)
            refuse_omissions(components, excused)

    def _start(
        self, instance: Instance, translation: Translation, groups: tuple[str, ...] | None
    ) -> None:
        self._instance, self._translation, self._groups = instance, translation, groups
        self._runnable: Network | None = None

    def _variant(self, instance: Instance, groups: tuple[str, ...] | None) -> Model:
        model = object.__new__(Model)
        model._start(instance, self._translation, groups)
        return model

    @property
    def parameters(self) -> Mapping[str, Scalar | None]:
        """The value of each `Param` of the model, by name; None for a plain sympy symbol."""
        return MappingProxyType(self._instance.network.parameters)

    def with_values(self, /, **values: float) -> Model:
        """A new model in which these `Param`s have other values."""
        system = self._instance.system
        known = [*self.parameters, *system.values]
        with located(caller(1)):
            for name in values.keys() - set(known):
                raise ModelError(f"the model has no Param named {name!r}{suggest(name, known)}")
            numbers = {name: as_number(value, f"Param {name!r}") for name, value in values.items()}
            changed = evolve(system, values={**system.values, **numbers})
            return self._variant(Instance(changed), self._groups)

    def select(self, *groups: str) -> Model:
        """A new model with only the rules of these groups, and the Python rules that have none.

        In Figaro text, the rules that have none form the group "WITHOUT_NAME".
        """
        known = [*self._instance.network.groups, UNNAMED_GROUP]
        names = tuple(UNNAMED_GROUP if name == "SANS_NOM" else name for name in groups)
        for name in names:
            if name not in known:
                hint = suggest(str(name), self._instance.network.groups)
                raise ModelError(f"the model has no group named {name!r}{hint}", caller(1))
        return self._variant(self._instance, names or None)

    def __repr__(self) -> str:
        network = self._instance.network
        return f"<Model: {len(network.objects)} objects, {len(network.variables)} variables>"


def _several(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def from_system(system: System) -> Model:
    """The model of a system that was not written in Python."""
    model = object.__new__(Model)
    model._start(Instance(system), Translation(), None)
    return model


def network_of(model: Model) -> Network:
    """The network of the selected groups, with its parameters and reliability data."""
    if not isinstance(model, Model):
        raise ModelError(f"a model is made by rk.Model or rk.load, and this is {model!r}")
    network = model._instance.network
    return network if model._groups is None else selected(network, model._groups)


def runnable_network(model: Model) -> Network:
    """The network that engines run. Its first variables are those of `network_of`."""
    if not isinstance(model, Model) or model._runnable is None:
        network = runnable(network_of(model))
        model._runnable = network
    return model._runnable


def expression_of(model: Model, given: Condition, *types: Type, is_bound: bool = True) -> Expr:
    """A lambda or a string as an expression of one of `types` (any, if none), parameters bound."""
    instance = model._instance
    term, where = conditions.translate(given, instance.system.objects, model._translation.afresh())
    expr = instance.expression(term, where)
    if types and expr.type not in types:
        advice = "; compare it with a value" if types == (Type.BOOL,) else ""
        raise ModelError(
            f"this is {expr.type.value}, where {types[0].value} is needed{advice}", where
        )
    with located(where):
        return bound(expr) if is_bound else expr
