"""`simulate`: from a model and a question to estimates."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing

import numpy as np
from attrs import evolve

from relkit.analysis.arguments import as_count, as_time
from relkit.analysis.progress import ProgressBar
from relkit.analysis.simulation import estimates
from relkit.analysis.simulation.batches import Player, Totals
from relkit.analysis.simulation.estimates import Estimate
from relkit.analysis.simulation.histories import Question
from relkit.analysis.simulation.results import QUANTITIES, Measure, Simulation
from relkit.core import laws
from relkit.core.errors import RelkitError, suggest, warn
from relkit.core.expressions import Type
from relkit.core.preparation import idle_branch
from relkit.dsl.conditions import Condition, describe
from relkit.dsl.model import Model, expression_of, runnable_network
from relkit.engine.kernels.layout import private
from relkit.engine.packing import Watched, pack

DEFAULT_RUNS = 100_000

#: The most histories that `precision` may ask for when `runs` sets no limit.
PRECISION_RUNS = 100_000_000


def simulate(
    model: Model,
    top: Condition,
    time: float,
    *,
    runs: int | None = None,
    precision: float | None = None,
    precision_of: str = "unreliability",
    times: Iterable[float] = (),
    measures: Mapping[str, Condition] | None = None,
    seed: int = 0,
    workers: int | None = None,
    redraw_fixed: bool = False,
    progress: bool | None = None,
) -> Simulation:
    """Play random histories of `model` up to `time`, and estimate how `top` behaves.

    It stops after `runs` histories or, with `precision`, as soon as half the 95 % interval of
    `precision_of` is that fraction of its value. `times` adds points to the curves. `measures`
    names numeric expressions to average. With `redraw_fixed`, a fixed delay starts again when its
    length changes. The digits depend on `seed`, and not on the number of `workers`.
    """
    study = Study(model, top, time, times, measures or {}, seed, redraw_fixed)
    if precision is None:
        return study.run(DEFAULT_RUNS if runs is None else runs, workers, progress)
    if (
        isinstance(precision, bool)
        or not isinstance(precision, int | float)
        or not 0 < precision < 1
    ):
        raise RelkitError(
            f"precision is a fraction between 0 and 1, such as 0.05, not {precision!r}"
        )
    known = [*QUANTITIES, *(measures or {})]
    if precision_of not in known:
        raise RelkitError(f"precision_of cannot be {precision_of!r}{suggest(precision_of, known)}")

    def advance(totals: Totals) -> float:
        return study.advance(totals, precision_of, precision)

    result = study.run(PRECISION_RUNS if runs is None else runs, workers, progress, advance)
    if advance(study.totals) < 1:
        note = (
            f"The precision of {precision:g} on {precision_of} was not reached "
            f"in {result.runs:,} histories."
        )
        warn(note)
        result = evolve(result, notes=(*result.notes, note))
    return result


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Study:
    """One question about one model, ready to be played once."""

    totals: Totals

    def __init__(
        self,
        model: Model,
        top: Condition,
        time: float,
        times: Iterable[float],
        measures: Mapping[str, Condition],
        seed: int,
        redraw_fixed: bool = False,
    ) -> None:
        network = runnable_network(model)
        self._time, self._seed = as_time(time), as_count(seed, "seed", 0)
        if not isinstance(times, Iterable) or not isinstance(measures, Mapping):
            raise RelkitError("times takes a list of dates, and measures a dict of expressions")
        self._times = tuple(sorted({self._time, *(as_time(each, "times") for each in times)}))
        if self._times[-1] > self._time:
            raise RelkitError(f"times has {self._times[-1]:g}, which is after time={self._time:g}")
        condition = expression_of(model, top, Type.BOOL)
        self._top, self._measures = describe(top), list(measures)
        watched = [
            Watched(
                f"the measure {name}", expression_of(model, given, Type.REAL, Type.INT, Type.BOOL)
            )
            for name, given in measures.items()
        ]
        self._packed = packed = pack(network, [Watched(f"`{self._top}`", condition)], watched)
        key = np.random.SeedSequence(self._seed).generate_state(4, np.uint64)
        dates, stop = np.array(self._times), private(1, np.bool_)
        question = Question(int(packed.conditions[0]), packed.measures, dates, key, stop)
        self._player = Player(packed, question, redraw_fixed=bool(redraw_fixed))
        self._is_certain = all(
            event.delay.kind is laws.Fixed if event.delay else len(event.outcomes) == 1
            for event in network.events
        )

    def run(
        self,
        runs: int,
        workers: int | None,
        progress: bool | None,
        advance: Callable[[Totals], float] = lambda totals: 0.0,
    ) -> Simulation:
        """Play up to `runs` histories. `advance` may end it earlier, by reaching 1."""
        runs = as_count(runs, "runs")
        workers = available_cores() if workers is None else as_count(workers, "workers")
        with (
            ProgressBar("Simulating", progress) as bar,
            closing(self._player.running_totals(runs, workers, bar.tick)) as batches,
        ):
            for self.totals in batches:
                bar.fraction = max(self.totals.histories / runs, advance(self.totals))
                bar.detail = f"{self.totals.histories:,} histories"
                if bar.fraction >= 1:
                    break
        return self._result(self.totals)

    def advance(self, totals: Totals, quantity: str, precision: float) -> float:
        """The share that has been played of the histories that `precision` needs."""
        dates = len(self._times)
        columns = dict(
            zip(QUANTITIES, (dates - 1, 2 * dates - 1, 2 * dates, 2 * dates + 1), strict=True)
        )
        column = columns[quantity] if quantity in columns else self._measure_column(quantity)
        estimate = self._estimate(totals, column)
        half = (estimate.high - estimate.low) / 2
        share = (precision * abs(estimate.value) / half) ** 2 if half else 1.0
        # Too few histories say little about their own spread.
        return min(share, totals.histories / 100)

    def _measure_column(self, name: str) -> int:
        dates = len(self._times)
        return 2 * dates + 2 + self._measures.index(name) * (3 + dates)

    def _estimate(self, totals: Totals, column: int) -> Estimate:
        """The estimate of one column of `histories`' rows."""
        dates, runs, tally = len(self._times), totals.histories, totals.tallies[column]
        least, most = float(tally["least"]), float(tally["most"])
        value = min(max(float(tally["total"]) / runs, least), most)
        if self._is_certain:
            return Estimate(value, 0.0, value, value)
        if column < 2 * dates:
            return estimates.proportion(round(tally["total"]), runs)
        if column < 2 * dates + 2:
            # A history that was not seen may fail, and for the whole time.
            least, most = 0.0, most if most > 0 else 1.0
            found = estimates.mean(value, float(tally["squares"]), runs, least, most)
            high = found.high if column == 2 * dates + 1 else min(found.high, 1.0)
            return evolve(found, low=max(found.low, 0.0), high=high)
        place = (column - 2 * dates - 2) % (3 + dates)
        lowest, highest = totals.tallies[column - place + dates + 1 :][:2]
        floor, ceiling = float(lowest["least"]), float(highest["most"])
        varies = estimates.differ(least, most)
        if not estimates.differ(floor, ceiling):
            return Estimate(value, 0.0, -math.inf, math.inf)
        found = Estimate(value, 0.0, value, value)
        if varies:
            found = estimates.mean(value, float(tally["squares"]), runs, least, most)
        if varies and place == 0:
            return found
        # A history that was not seen may take any value that the measure took at any time.
        unseen = estimates.proportion(0, runs).high
        low, high = found.low - unseen * (least - floor), found.high + unseen * (ceiling - most)
        return evolve(found, low=min(low, value), high=max(high, value))

    def _result(self, totals: Totals) -> Simulation:
        dates = len(self._times)
        every = [self._estimate(totals, column) for column in range(len(totals.tallies))]
        measures = {}
        for name in self._measures:
            at = self._measure_column(name)
            curve = tuple(every[at + 1 : at + 1 + dates])
            measures[name] = Measure(every[at], estimates.scaled(every[at], self._time), curve)
        notes = []
        for event, outcome in (self._packed.outcomes[each] for each in sorted(totals.retried)):
            warn(idle_branch(event, outcome.name), event.where)
            notes.append(idle_branch(event, outcome.name) + ".")
        if every[dates - 1].value == 0 and not self._is_certain:
            notes.append(
                "No history failed, which gives an upper bound and does not show zero risk."
            )
        return Simulation(
            top=self._top,
            time=self._time,
            runs=totals.histories,
            seed=self._seed,
            events=totals.events,
            mean_unavailability=every[2 * dates],
            failures=every[2 * dates + 1],
            times=self._times,
            unreliability_curve=tuple(every[:dates]),
            unavailability_curve=tuple(every[dates : 2 * dates]),
            measures=measures,
            notes=tuple(notes),
        )
