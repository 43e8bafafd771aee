"""What can go wrong while a model runs: the checks and limits that both engines share."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import define

from relkit.core import laws
from relkit.core.errors import ModelError, Where
from relkit.core.expressions import TRUE, Const, Expr, writes
from relkit.core.network import Event, Network, Rule
from relkit.core.operators import apply

#: How many rounds of events may follow one another while no time passes.
ZERO_TIME_LIMIT = 100_000

#: How many of the events that led to an error its message shows.
TRACE_LENGTH = 16


def round_limit(network: Network) -> int:
    """How many rounds a fixpoint may take. A chain in the worst order needs one for each rule."""
    return 10_000 + 2 * sum(1 for _ in network.rules)


@define
class Fault(Exception):
    """An error of the model, before the events that led to it are known."""

    cause: str
    subject: str
    where: Where | None

    def after(self, events: Sequence[str], count: int | None = None, note: str = "") -> ModelError:
        """The error for the user. `events` are the last of the `count` that have fired."""
        shown = list(events[-TRACE_LENGTH:])
        hidden = (len(events) if count is None else count) - len(shown)
        story = "After: " + ", ".join([f"({hidden:,} earlier events)"] * (hidden > 0) + shown)
        story = story if shown else "In the initial state, before any event"
        return ModelError(f"{self.subject}: {self.cause}\n{story}{note}.", self.where)


def unsettled(network: Network, rule: Rule) -> Fault:
    names = ", ".join(network.variables[index].name for index in sorted(writes(rule.body))[:5])
    cause = (
        f"the interaction rules do not settle: no fixpoint is reached, and {names} keeps changing"
    )
    return Fault(cause, rule.name, rule.where)


def endless(event: Event) -> Fault:
    cause = f"an endless run of instantaneous events: over {ZERO_TIME_LIMIT:,} take no time at all"
    return Fault(cause, event.name, event.where)


def requirements(event: Event) -> list[tuple[Expr, str]]:
    """What must hold wherever `event` is enabled, each with the cause if it does not."""
    if event.delay is not None:
        found = laws.requirements(event.delay.kind, event.delay.args)
    else:
        chances = [outcome.probability for outcome in event.outcomes]
        # EDF's tools write probabilities to six digits.
        tolerance = Const(5e-6 if event.retry else 1e-9)
        found = [
            (
                apply("and", apply("ge", chance, Const(0)), apply("le", chance, Const(1))),
                f"the probability of {outcome.name} is not between 0 and 1",
            )
            for outcome, chance in zip(event.outcomes, chances, strict=True)
        ]
        gap = apply("abs", apply("sub", apply("add", *chances), Const(1)))
        found.append(
            (apply("le", gap, tolerance), "the probabilities of its branches do not add to 1")
        )
    return [each for each in found if each[0] != TRUE]
