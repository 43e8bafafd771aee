"""The small random process behind some cells of one object, found by trying its transitions.

Rates and probabilities stay formulas of the model's parameters.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from attrs import Factory, define, evolve, frozen

from relkit.analysis.faulttree.behaviours import LawBehaviour
from relkit.analysis.faulttree.distributions import Spread, distribution
from relkit.analysis.faulttree.generation.chaining import Moved, initial_value
from relkit.analysis.faulttree.generation.quantities import Quantity, literals_of
from relkit.analysis.faulttree.generation.transitions import (
    Cell,
    Dynamics,
    Strike,
    Transition,
    refuse,
)
from relkit.core import laws
from relkit.core.errors import ModelError
from relkit.core.expressions import TRUE, Const, Expr, Scalar, Type, Var, parameters_of, reads
from relkit.core.network import Delay, Event
from relkit.core.operators import apply
from relkit.core.rewriting import Substitution, bound, unknown_symbols
from relkit.engine.faults import requirements

#: The cells that are not at their initial value, with the value that they have. A number below 0
#: is no variable: it marks a demand as made.
State: TypeAlias = frozenset[tuple[Cell, Scalar]]

STATE_LIMIT = 128
_ONE = Const(1.0)


@frozen
class Move:
    """After `delay`, from one lasting state to another, with probability `share`."""

    source: State
    target: State
    delay: Delay
    share: Expr
    event: Event


@define
class Explored:
    """`states` are the lasting ones. `is_plain` says that no others are passed through."""

    initial: dict[State, Expr] = Factory(dict)
    states: list[State] = Factory(list)
    moves: list[Move] = Factory(list)
    is_plain: bool = True


def number_of(expr: Expr) -> float:
    value = bound(expr)
    return float(value.value) if isinstance(value, Const) else math.nan


class Explorer:
    def __init__(self, dynamics: Dynamics, transitions: Sequence[Transition]) -> None:
        self._dynamics, self._transitions = dynamics, transitions
        self._arithmetic = dynamics.chaining.execution("", None).arithmetic
        self._found = Explored()

    def explored(self) -> Explored:
        found = self._found
        self._transitions = [each for each in self._transitions if self._is_kept(each)]
        found.initial = self._lasting(frozenset(), ())
        found.states += found.initial
        for state in found.states:
            for transition in self._transitions:
                event = transition.event
                if event.delay is None or not self._is_enabled(transition, state):
                    continue
                after = self._fired(transition, 0, state)
                if after == state or (delay := self._delay(transition, state)) is None:
                    continue
                for target, share in self._lasting(after, ()).items():
                    found.moves.append(Move(state, target, delay, share, event))
                    if target not in found.states:
                        found.states.append(target)
                if len(found.states) > STATE_LIMIT:
                    refuse(f"{event.owner} has over {STATE_LIMIT} states of its own", event.where)
        return found

    def _only_restores(self, transition: Transition) -> bool:
        variables = self._dynamics.variables
        return all(
            isinstance(cell, int)
            and not self._dynamics.moved(*literals_of(value))
            and self._value(value, frozenset()) == initial_value(variables[cell])
            for effects in transition.effects
            for cell, value in effects.items()
        )

    def _is_kept(self, transition: Transition) -> bool:
        """Whether the transition takes part. Either way, what is lost is said."""
        event, assume = transition.event, self._dynamics.assume
        if self._only_restores(transition):
            # A clock that runs in any state is a test, and a demand on others a supervisor.
            is_timed = event.delay is not None
            is_ageing = event.delay is not None and event.delay.kind is not laws.Exponential
            is_test = is_ageing and self._is_enabled(transition, frozenset())
            if is_test or (transition.dropped and not is_timed):
                assume(f"{event.name} is left out, so what it restores stays failed.")
                return False
        if transition.dropped:
            names = list(dict.fromkeys(transition.dropped))
            listed = ", ".join(names[:4]) + (", ..." if names[4:] else "")
            taken = "is drawn once, from the start" if event.delay is None else "can always occur"
            assume(f"{event.name} {taken}; in the model it depends on {listed}.")
        return True

    def _holds(self, literal: int, state: State) -> bool:
        circuit = self._dynamics.circuit

        def is_true(node: int) -> bool:
            atom = circuit.atoms[node]
            return isinstance(atom, Moved) and (atom.variable, atom.value) in state

        return circuit.holds(literal, is_true)

    def _value(self, quantity: Quantity, state: State) -> float | str:
        return self._arithmetic.value_in(quantity, lambda literal: self._holds(literal, state))

    def _mark(self, transition: Transition) -> tuple[Cell, Scalar]:
        return -1 - next(i for i, t in enumerate(self._transitions) if t is transition), True

    def _is_enabled(self, transition: Transition, state: State) -> bool:
        is_spent = bool(transition.dropped) and self._mark(transition) in state
        is_spent |= any((strike, True) in state for strike in transition.until)
        return not is_spent and all(self._holds(literal, state) for literal in transition.guard)

    def _fired(self, transition: Transition, outcome: int, state: State) -> State:
        cells = dict(state)
        for cell, quantity in transition.effects[outcome].items():
            value = self._value(quantity, state)
            if isinstance(cell, Strike):
                cells.update({cell: True} if value else {})
            elif value == initial_value(self._dynamics.variables[cell]):
                cells.pop(cell, None)
            else:
                cells[cell] = value if isinstance(value, str) else bool(value)
        if transition.event.delay is None and transition.dropped:
            cells.update([self._mark(transition)])
        return frozenset(cells.items())

    def _lasting(self, state: State, before: tuple[State, ...]) -> dict[State, Expr]:
        """Where the instantaneous events lead from `state`, with what probability."""
        due = [t for t in self._transitions if t.event.delay is None and self._is_enabled(t, state)]
        if not due:
            return {state: _ONE}
        first, found = due[0].event, dict[State, Expr]()
        if state in before or len(before) > 20 or len(due) > 6:
            refuse(f"{first.name} can be drawn again and again at one instant", first.where)
        self._found.is_plain = False
        chances = [
            self._numbers(t.event, [o.probability for o in t.event.outcomes], state) for t in due
        ]
        for picks in itertools.product(*(range(len(each)) for each in chances)):
            after, weight = (
                state,
                apply("mul", _ONE, *(c[i] for c, i in zip(chances, picks, strict=True))),
            )
            if weight == Const(0.0):
                continue
            for transition, pick in zip(due, picks, strict=True):
                # Rules run only after all of them, so what rules compute is out of date by now.
                if any(self._holds(s, after) != self._holds(s, state) for s in transition.seen):
                    event = transition.event
                    refuse(
                        f"{event.name} reads the result of rules whose input another event "
                        "changes at the same instant",
                        event.where,
                    )
                after = self._fired(transition, pick, after)
            for target, share in self._lasting(after, (*before, state)).items():
                found[target] = apply(
                    "add", found.get(target, Const(0)), apply("mul", weight, share)
                )
        return found

    def _numbers(self, event: Event, given: Sequence[Expr], state: State) -> list[Expr]:
        """The arguments of an event's law, or its probabilities, in `state`."""
        dynamics, values = self._dynamics, dict[int, Expr]()
        for index in reads(*given):
            quantity = dynamics.chaining.settled(index)
            if not dynamics.is_local(literals_of(quantity), event.owner):
                name = dynamics.variables[index].name
                refuse(f"the law of {event.name} depends on {name}", event.where)
            kind, value = dynamics.variables[index].domain.type, self._value(quantity, state)
            values[index] = Const(
                bool(value) if kind is Type.BOOL else int(value) if kind is Type.INT else value
            )
        numbers = [_given(each, values) for each in given]
        dynamics.requirements.update(dict.fromkeys(_checked(event, numbers)))
        return numbers

    def _delay(self, transition: Transition, state: State) -> Delay | None:
        """The law of a timed transition in `state`; None if it never fires there."""
        event, dynamics = transition.event, self._dynamics
        assert event.delay is not None
        delay, restores = event.delay, self._only_restores(transition)
        if delay.kind is laws.Exponential and not is_steady(dynamics, event):
            execution = dynamics.chaining.execution(event.name, event.where)
            rates = execution.arithmetic.levels(execution.value(delay.args[0])).values
            rate = min((r for r in rates if r > 0), default=0.0) if restores else rates[-1]
            dynamics.assume(f"{event.name} has the rate {rate:g}; in the model its rate varies.")
            dynamics.fixed.update(parameters_of(*delay.args))
            delay = evolve(delay, args=(Const(rate),))
        else:
            delay = evolve(delay, args=tuple(self._numbers(event, delay.args, state)))
        if delay.kind is not laws.Exponential and restores:
            law = distribution(delay.kind, LawBehaviour(delay, event.where).numbers)
            mean = law.mean() if isinstance(law, Spread) else law
            if mean == 0:
                refuse(f"{event.name} takes no time", event.where)
            dynamics.assume(f"{event.name} takes an exponential time, of the same mean {mean:g}.")
            dynamics.fixed.update(parameters_of(*delay.args))
            delay = Delay(laws.Exponential, (Const(1 / mean),))
        is_dead = delay.kind is laws.Exponential and delay.args[0] in (Const(0), Const(0.0))
        return None if is_dead else delay


def law_literals(dynamics: Dynamics, event: Event) -> list[int]:
    """The formulas on which an event's law or probabilities depend."""
    given = event.delay.args if event.delay else [each.probability for each in event.outcomes]
    return [
        each for i in sorted(reads(*given)) for each in literals_of(dynamics.chaining.settled(i))
    ]


def is_steady(dynamics: Dynamics, event: Event) -> bool:
    """Whether an event's law depends on its own object's cells alone."""
    return dynamics.is_local(law_literals(dynamics, event), event.owner)


def _given(expr: Expr, values: Mapping[int, Expr]) -> Expr:
    return Substitution(lambda leaf: values[leaf.index] if isinstance(leaf, Var) else leaf).expr(
        expr
    )


def _checked(event: Event, numbers: Sequence[Expr]) -> list[tuple[Expr, str]]:
    """The requirements on an event with these numbers, once its present values meet them."""
    if event.delay is None:
        pairs = zip(event.outcomes, numbers, strict=True)
        event = evolve(event, outcomes=tuple(evolve(o, probability=p) for o, p in pairs))
    else:
        event = evolve(event, delay=evolve(event.delay, args=tuple(numbers)))
    found = [(holds, f"{event.name}: {cause}") for holds, cause in requirements(event)]
    for holds, complaint in found:
        if bound(holds) != TRUE and not unknown_symbols(holds):
            raise ModelError(complaint, event.where)
    return found
