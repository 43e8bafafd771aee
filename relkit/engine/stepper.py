"""`Stepper`: play events by hand and look at the state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen

from relkit.core import laws
from relkit.core.errors import ModelError, suggest, warn
from relkit.core.expressions import Scalar, Var
from relkit.core.preparation import idle_branch
from relkit.dsl.conditions import Condition, describe
from relkit.dsl.model import Model, expression_of, runnable_network
from relkit.engine.faults import Fault
from relkit.engine.kernels import layout
from relkit.engine.kernels.fixpoint import step
from relkit.engine.kernels.layout import State, Table
from relkit.engine.packing import pack
from relkit.engine.reference import Evaluation


@frozen
class _Moment:
    """A settled state. `offers` has the outcomes of each enabled event, by name."""

    state: State
    flags: Table
    fired: tuple[str, ...]
    values: list[Scalar]
    offers: list[dict[str, int]]
    is_instantaneous: bool


class Stepper:
    """An interactive run of a model. It has no clock: any enabled event may be fired."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._packed = packed = pack(runnable_network(model))
        self._names = {v.name: i for i, v in enumerate(packed.network.variables)}
        self._moments: list[_Moment] = []
        flags = np.zeros(len(packed.program.events), np.bool_)
        self._moments.append(self._advance(packed.unsettled_state(), flags, []))

    @property
    def enabled(self) -> list[str]:
        """The events that can fire now: the instantaneous ones, if there are any."""
        return [name for offer in self._moments[-1].offers for name in offer]

    @property
    def choices(self) -> list[list[str]]:
        """The possible branches of each enabled instantaneous rule. `fire` takes one of each."""
        now = self._moments[-1]
        return [list(offer) for offer in now.offers] if now.is_instantaneous else []

    @property
    def history(self) -> list[tuple[str, ...]]:
        """What each `fire` so far has fired."""
        return [moment.fired for moment in self._moments[1:]]

    @property
    def values(self) -> dict[str, Any]:
        """The value of every variable, by "object.field"."""
        pairs = zip(self._packed.network.variables, self._moments[-1].values, strict=True)
        return {variable.name: variable.domain.present(value) for variable, value in pairs}

    def __getitem__(self, expression: Condition) -> Any:
        """The value of a variable, a constant or any expression, given as a string or a lambda."""
        variables, values = self._packed.network.variables, self._moments[-1].values
        index = self._names.get(expression) if isinstance(expression, str) else None
        if index is None:
            expr = expression_of(self._model, expression)
            if not isinstance(expr, Var):
                try:
                    return Evaluation(values, describe(expression), None).value(expr)
                except Fault as fault:
                    raise fault.after(self._story()) from None
            index = expr.index
        return variables[index].domain.present(values[index])

    def fire(self, *events: str) -> None:
        """Fire these events together, and settle. After an error, the state is as it was.

        An instantaneous rule with one possible branch need not be named.
        """
        now = self._moments[-1]
        outcomes = sorted(self._outcomes(now, events))
        state = State(*(array.copy() for array in now.state))
        after = self._advance(state, now.flags.copy(), outcomes)
        if now.is_instantaneous and after.values == now.values:
            event, outcome = self._packed.outcomes[outcomes[0]]
            if not event.retry:
                fault = Fault(idle_branch(event, outcome.name), event.name, event.where)
                raise fault.after([*self._story(), *after.fired])
            warn(idle_branch(event, outcome.name), event.where)
        self._moments.append(after)

    def back(self, steps: int = 1) -> None:
        """Undo the last `fire`, or the last `steps` of them."""
        done = len(self._moments) - 1
        if not 0 <= steps <= done:
            raise ModelError(f"cannot go back {steps} step(s): {done} have been taken")
        del self._moments[done + 1 - steps :]

    def __repr__(self) -> str:
        return f"<Stepper after {len(self._moments) - 1} steps: {len(self.enabled)} events enabled>"

    def _story(self) -> list[str]:
        return [name for moment in self._moments for name in moment.fired]

    def _outcomes(self, now: _Moment, events: tuple[str, ...]) -> Iterator[int]:
        enabled = self.enabled
        for name in events:
            if name not in enabled:
                known = [outcome.name for _, outcome in self._packed.outcomes]
                if name not in known:
                    raise ModelError(f"the model has no event {name!r}{suggest(str(name), known)}")
                first = "instantaneous events come first: " if now.is_instantaneous else "enabled: "
                listed = ", ".join(enabled[:10]) + (", ..." if enabled[10:] else "")
                raise ModelError(f"{name} is not enabled now; {first}{listed or 'none'}")
        if not events and not now.is_instantaneous:
            raise ModelError("name an event to fire")
        for offer in now.offers:
            named = [name for name in events if name in offer]
            if now.is_instantaneous and not named and len(offer) == 1:
                named = list(offer)
            if len(named) > 1 or (now.is_instantaneous and not named):
                raise ModelError(
                    f"fire takes exactly one of {', '.join(offer)}: instantaneous rules that are "
                    "enabled together fire together, one branch of each"
                )
            yield from (offer[name] for name in named)

    def _advance(self, state: State, flags: Table, outcomes: list[int]) -> _Moment:
        packed = self._packed
        program = packed.program
        fired = tuple(packed.outcomes[each][1].name for each in outcomes)
        if not step(program, state, np.array(outcomes, np.uint32), flags, True):
            raise packed.fault(state).after([*self._story(), *fired])
        instantaneous = flags & (program.events["law"] == layout.INSTANTANEOUS)
        is_instantaneous = bool(instantaneous.any())
        offers = []
        for number in np.flatnonzero(instantaneous if is_instantaneous else flags).tolist():
            row = program.events[number]
            possible = [
                each
                for each in range(row["outcomes"], row["outcomes_end"])
                if self._is_possible(state, number, each)
            ]
            if possible:
                offers.append({packed.outcomes[each][1].name: each for each in possible})
        return _Moment(state, flags, fired, packed.values(state), offers, is_instantaneous)

    def _is_possible(self, state: State, event: int, outcome: int) -> bool:
        program, delay = self._packed.program, self._packed.network.events[event].delay
        if delay is None:
            return bool(state.values[program.outcomes[outcome]["probability"]] > 0)
        numbers = state.values[program.events[event]["args"]].tolist()
        args = dict(zip(laws.argument_names(delay.kind), numbers, strict=False))
        return args.get("rate") != 0 and args.get("delay") != math.inf
