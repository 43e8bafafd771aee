"""`analyse`: put one question to every method that fits, and see whether they agree."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import frozen

from relkit.analysis.arguments import as_time
from relkit.analysis.simulation.estimates import Estimate
from relkit.analysis.simulation.results import QUANTITIES, Simulation
from relkit.core.errors import NotApplicable
from relkit.core.presentation import Presentable, Row
from relkit.dsl.conditions import Condition, describe
from relkit.dsl.model import Model

#: Methods disagree when they are further apart than this many standard errors.
_STANDARD_ERRORS = 4.5

#: And, whatever their standard errors, only beyond this relative difference.
_TOLERANCE = 1e-6

#: Without `runs`, the simulation goes on until it has this precision on the unreliability, or has
#: done this much work (a few seconds' worth, counted so that the digits do not depend on a clock).
_PRECISION, _WORK = 0.05, 100_000_000

#: In megabytes. A tree that needs more is worth asking for by itself.
_TREE_MEMORY = 256

#: What a report shows, in order. The mean and the peak lead, since a test date misleads.
_SHOWN = {
    "mean_unavailability": "mean unavailability",
    "peak_unavailability": "peak unavailability",
    "unavailability": "unavailability",
    "unavailability_before": "unavailability just before",
    "unreliability": "unreliability",
    "failures": "failures",
}


@frozen
class Request:
    model: Model
    top: Condition
    time: float
    runs: int | None
    seed: int
    workers: int | None
    progress: bool | None


@frozen
class Answer:
    """What one method found: its own result, and the quantities that methods have in common."""

    result: Any
    estimates: Mapping[str, Estimate]
    notes: tuple[str, ...] = ()


def _exactly(value: float) -> Estimate:
    return Estimate(value, 0.0, value, value)


def _fault_tree(request: Request) -> Answer:
    from relkit.analysis.faulttree.generation import generate
    from relkit.analysis.faulttree.summary import summarise
    from relkit.analysis.faulttree.tree import FaultTree, quantifier_of

    found = generate(request.model, request.top, _TREE_MEMORY, exact=True)
    tree = FaultTree(found.structure, _TREE_MEMORY)
    quantifier_of(tree).probability(np.zeros(1))  # refuses at once where only bounds could be had
    summary = summarise(tree, request.time)
    figures = dict(summary.figures)
    figures["unavailability"] = now = figures["probability"]
    if "probability_before" in figures:
        figures["unavailability_before"] = figures["probability_before"]
    if all(event.behaviour.is_constant for event in found.structure.events):
        figures["mean_unavailability"] = now
    if found.is_permanent:
        figures["unreliability"] = figures["failures"] = now
    elif found.is_gradual and "mean_frequency" in figures:
        figures["failures"] = tree.probability(0) + figures["mean_frequency"] * request.time
    estimates = {name: _exactly(figures[name]) for name in _SHOWN if name in figures}
    return Answer(summary, estimates)


def _simulation(request: Request) -> Answer:
    from relkit.analysis.simulation.batches import Totals
    from relkit.analysis.simulation.monte_carlo import DEFAULT_RUNS, PRECISION_RUNS, Study

    study = Study(request.model, request.top, request.time, (), {}, request.seed)

    def advance(totals: Totals) -> float:
        precise = study.advance(totals, "unreliability", _PRECISION)
        return max(min(precise, totals.histories / DEFAULT_RUNS), totals.work / _WORK)

    if request.runs is None:
        result = study.run(PRECISION_RUNS, request.workers, request.progress, advance)
    else:
        result = study.run(request.runs, request.workers, request.progress)
    estimates = {name: getattr(result, name) for name in QUANTITIES}
    return Answer(result, estimates, tuple(result._remarks()))


#: The methods, most trusted first. One that does not fit raises `NotApplicable`.
METHODS: dict[str, Callable[[Request], Answer]] = {
    "fault_tree": _fault_tree,
    "simulation": _simulation,
}


@frozen(repr=False)
class Report(Presentable):
    """The result of `analyse`. Each quantity comes from the most trusted method that gives it."""

    top: str
    time: float
    _answers: Mapping[str, Answer]
    left_out: Mapping[str, str]

    @property
    def methods(self) -> dict[str, Any]:
        """Each method's own result, by the method's name."""
        return {name: answer.result for name, answer in self._answers.items()}

    @property
    def simulation(self) -> Simulation:
        result: Simulation = self._answers["simulation"].result
        return result

    @property
    def unreliability(self) -> Estimate:
        return self._best("unreliability")

    @property
    def unavailability(self) -> Estimate:
        return self._best("unavailability")

    @property
    def mean_unavailability(self) -> Estimate:
        return self._best("mean_unavailability")

    @property
    def failures(self) -> Estimate:
        return self._best("failures")

    @property
    def disagreements(self) -> list[str]:
        """A sentence for each quantity on which two methods differ by more than they may."""
        return [
            f"{first} and {second} disagree on the {name.replace('_', ' ')}: {ours} and {theirs}"
            for name in QUANTITIES
            for (first, ours), (second, theirs) in itertools.combinations(self._given(name), 2)
            if _differ(ours, theirs)
        ]

    @property
    def agree(self) -> bool:
        return not self.disagreements

    def to_dict(self) -> dict[str, Any]:
        return {
            "top": self.top,
            "time": self.time,
            **dict.fromkeys(_SHOWN),
            **{name: self._best(name).to_dict() for name in _SHOWN if any(self._given(name))},
            "agree": self.agree,
            "disagreements": self.disagreements,
            "methods": {name: result.to_dict() for name, result in self.methods.items()},
            "left_out": dict(self.left_out),
        }

    def _given(self, quantity: str) -> Iterator[tuple[str, Estimate]]:
        for method, answer in self._answers.items():
            if quantity in answer.estimates:
                yield method, answer.estimates[quantity]

    def _best(self, quantity: str) -> Estimate:
        return next(self._given(quantity))[1]

    def _title(self) -> str:
        return f"Analysis of `{self.top}` to time {self.time:g}"

    def _tables(self) -> list[list[Row]]:
        rows: list[Row] = [("", "method", "value  [95 % interval]")]
        for name, heading in _SHOWN.items():
            for position, (method, estimate) in enumerate(self._given(name)):
                rows.append(("" if position else heading, method.replace("_", " "), str(estimate)))
        return [rows]

    def _remarks(self) -> list[str]:
        answers = self._answers.items()
        remarks = [f"{method.capitalize()}: {note}" for method, a in answers for note in a.notes]
        remarks += [
            f"Left out, {method.replace('_', ' ')}: {why}" for method, why in self.left_out.items()
        ]
        if any(len(list(self._given(name))) > 1 for name in QUANTITIES):
            remarks += [f"DISAGREEMENT: {each}" for each in self.disagreements]
            if self.agree:
                remarks.append(
                    f"The methods agree within {_STANDARD_ERRORS:g} standard errors "
                    "(one 95 % interval in twenty misses by chance)."
                )
        return remarks


def _differ(first: Estimate, second: Estimate) -> bool:
    lower, upper = sorted((first, second), key=lambda estimate: estimate.value)
    # With few hits the interval, unlike the standard error, allows for what was not seen.
    errors = (lower.high - lower.value) / 1.96, (upper.value - upper.low) / 1.96
    allowed = _STANDARD_ERRORS * math.hypot(*errors) + _TOLERANCE * abs(upper.value)
    return upper.value - lower.value > allowed


def analyse(
    model: Model,
    top: Condition,
    time: float,
    *,
    runs: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Report:
    """Ask every method that fits how `top` behaves up to `time`, and compare their answers.

    Without `runs`, the simulation stops after some seconds at most.
    """
    request = Request(model, top, as_time(time), runs, seed, workers, progress)
    answers, left_out = {}, {}
    for name, method in METHODS.items():
        try:
            answers[name] = method(request)
        except NotApplicable as refusal:
            if method is _simulation:  # it fits whatever another method does
                raise
            left_out[name] = str(refusal)
    return Report(describe(top), request.time, answers, left_out)
