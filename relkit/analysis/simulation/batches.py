"""Sharing histories out among threads, in batches that merge in order.

The size of a batch follows from the seed and the model alone, so the digits do not depend on the
number of threads.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np
from attrs import frozen

from relkit.analysis.simulation.histories import Ledger, Question, blank_ledger, play_batch
from relkit.core.errors import ModelError
from relkit.engine.faults import TRACE_LENGTH
from relkit.engine.kernels.fixpoint import step
from relkit.engine.kernels.layout import State, Table, blank_state
from relkit.engine.kernels.schedule import blank_schedule
from relkit.engine.packing import Packed

#: Histories played first, to learn how much work one takes.
_PILOT = 2

#: The work of a batch, in evaluations of a rule or a guard: some tens of milliseconds.
_BATCH_WORK = 2_000_000


@frozen
class Totals:
    """The tallies of some histories. `retried` are outcomes that were drawn again."""

    histories: int
    events: int
    work: int
    tallies: Table
    retried: frozenset[int]

    def merged(self, other: Totals) -> Totals:
        """Both together (Chan, Golub and LeVeque 1979)."""
        ours, theirs, count = self.tallies, other.tallies, self.histories + other.histories
        both, gap = ours.copy(), theirs["mean"] - ours["mean"]
        both["total"] += theirs["total"]
        both["mean"] += gap * (other.histories / count)
        both["squares"] += theirs["squares"] + gap**2 * (self.histories * other.histories / count)
        both["least"] = np.minimum(ours["least"], theirs["least"])
        both["most"] = np.maximum(ours["most"], theirs["most"])
        events, work = self.events + other.events, self.work + other.work
        return Totals(count, events, work, both, self.retried | other.retried)


class Player:
    """Plays the histories of one question. `question.stop` is raised when it is done with."""

    def __init__(self, packed: Packed, question: Question, *, redraw_fixed: bool) -> None:
        self._packed, self._question, self._redraw_fixed = packed, question, redraw_fixed
        self._start = packed.unsettled_state()
        nothing = np.zeros(0, np.uint32)
        if not step(packed.program, self._start, nothing, np.zeros(0, np.bool_), False):
            raise packed.fault(self._start).after([])
        self.batch(0, 0)  # compiles in this thread, where Ctrl-C reaches it

    def batch(self, first: int, count: int) -> Totals:
        program = self._packed.program
        state, ledger = blank_state(program), blank_ledger(self._question)
        agenda = blank_schedule(program, redraw_fixed=self._redraw_fixed)
        arrays = program, self._start, state, agenda, self._question, ledger
        if not play_batch(*arrays, first, count) and not self._question.stop[0]:
            raise self._error(state, ledger)
        progress = ledger.progress[0]
        retried = frozenset([int(progress["retried"]) - 1]) - {-1}
        work = int(state.counters[0]["work"])
        return Totals(count, int(progress["events"]), work, ledger.tallies, retried)

    def _error(self, state: State, ledger: Ledger) -> ModelError:
        fired, history = (int(ledger.progress[0][name]) for name in ("fired", "history"))
        last = (ledger.trace[i % TRACE_LENGTH] for i in range(max(0, fired - TRACE_LENGTH), fired))
        outcomes = self._packed.outcomes
        events = [f"{outcomes[each['outcome']][1].name} at {each['date']:.6g}" for each in last]
        return self._packed.fault(state).after(events, fired, f" (history {history})")

    def running_totals(
        self, runs: int, workers: int, tick: Callable[[], None]
    ) -> Generator[Totals, None, None]:
        """The totals after each batch, up to `runs` histories. `tick` is called while waiting."""
        with ThreadPoolExecutor(workers, "relkit") as pool:
            try:
                totals = _awaited(pool.submit(self.batch, 0, min(runs, _PILOT)), tick)
                yield totals
                size = _BATCH_WORK * totals.histories // totals.work
                size = max(1, min(size, -(-runs // 16)))
                starts = range(totals.histories, runs, size)
                tasks = (pool.submit(self.batch, at, min(size, runs - at)) for at in starts)
                waiting = deque(itertools.islice(tasks, 3 * workers))
                while waiting:
                    totals = totals.merged(_awaited(waiting.popleft(), tick))
                    waiting.extend(itertools.islice(tasks, 1))
                    yield totals
            finally:
                self._question.stop[0] = True
                pool.shutdown(cancel_futures=True)


def _awaited(future: Future[Totals], tick: Callable[[], None]) -> Totals:
    while not wait([future], timeout=0.1).done:
        tick()
    tick()
    return future.result()
