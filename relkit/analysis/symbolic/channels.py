"""The probability that one basic event does not hold, in closed form between its test dates.

Dates are fractions of a common `unit` of time. Either all is new at date 0 or, in the periodic
regime, date 0 is the start of a common period long after the first tests.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import sympy

from relkit.analysis.symbolic import waves
from relkit.analysis.symbolic.waves import ONE, ZERO, Shape, Wave
from relkit.core import laws
from relkit.core.algebra import Formula, NoClosedForm

#: The arguments that are dates or durations, and those that an expansion takes as small.
TIMES = ("interval", "first", "duration")
SMALL = ("lam", "rate", "gamma", "test_failure", "bad_repair")

#: From new, each test that does not renew a component doubles the length of its formula.
_LINKED_TESTS = 8


def check_closed(
    name: str, kind: type[laws.Law], given: Mapping[str, Formula], regime: bool
) -> None:
    """Raise `NoClosedForm` for a law that `Channel` does not solve."""
    if kind is not laws.Exponential and not issubclass(kind, laws.ReliabilityModel):
        raise NoClosedForm(f"{name} has a {kind.__name__} law, which is no sum of exponentials")
    if kind is laws.PeriodicTest and given["duration"] != 0:
        raise NoClosedForm(f"the tests of {name} take time")
    if kind is laws.RandomTest and not regime and given["mu"] != sympy.oo:
        raise NoClosedForm(f"{name} has a random test and a repair time, and starts from new")


class Channel:
    """A class of events. `times` has those of its arguments that are in TIMES, in units."""

    def __init__(
        self,
        kind: type[laws.Law],
        given: Mapping[str, Formula],
        times: Mapping[str, Fraction],
        unit: Formula,
        regime: bool,
    ) -> None:
        self._kind, self._given, self._times = kind, given, times
        self._unit, self._regime = unit, regime
        self.rate: Formula = given.get("lam", given.get("rate", ZERO))
        self._mu = given.get("mu", ZERO)
        self.interval = times.get("interval")

    @property
    def only_worsens(self) -> bool:
        """Whether its probability never falls between dates."""
        if self.interval is not None:
            return bool(self._mu in (ZERO, sympy.oo))
        return self._regime or self._given.get("gamma", ZERO) == 0 or self._mu == 0

    def dates(self, end: Fraction) -> list[Fraction]:
        """Those after 0, up to `end`."""
        if self.interval is None:
            return [date for date in self._times.values() if 0 < date <= end]
        first = self._times["first"] % self.interval if self._regime else self._times["first"]
        count = math.floor((end - first) / self.interval) + 1
        return [date for k in range(count) if (date := first + k * self.interval) > 0]

    def sound(self, start: Fraction) -> Wave:
        """The probability of not holding at a time s after `start`, until the next date."""
        given, lam, mu = self._given, self.rate, self._mu
        gamma, elapsed = given.get("gamma", ZERO), self._span(start)
        if self._kind is laws.Frequency:
            return waves.decaying((ONE, 0))
        if self.interval is not None:
            return self._tested(start, self.interval)
        if self._kind is laws.RandomTest:
            mu = given["test_rate"] if mu == sympy.oo else 1 / (1 / given["test_rate"] + 1 / mu)
        if "duration" in self._times and start >= self._times["duration"]:
            survives = sympy.exp(-lam * self._span(self._times["duration"]))
            return waves.decaying(((1 - gamma) * survives, 0))
        steady = ZERO if mu == 0 else mu / (lam + mu)
        if self._regime and mu != 0:
            return waves.decaying((steady, 0))
        fading = (1 - gamma - steady) * sympy.exp(-(lam + mu) * elapsed)
        return waves.decaying((steady, 0), (fading, lam + mu))

    def _span(self, units: Fraction) -> Formula:
        return sympy.Rational(units) * self._unit

    def _tested(self, start: Fraction, interval: Fraction) -> Wave:
        tests, age = divmod(start - self._times["first"], interval)
        if self._regime:
            state = self._settled
        elif tests < 0:
            state, age = self._new, start
        else:
            state = self._after_test(self._new, self._times["first"])
            if tests > _LINKED_TESTS and state != self._settled:
                raise NoClosedForm(
                    "a test that does not renew a component links each period to the one before; "
                    "leave time= out, to average over the periodic regime"
                )
            for _ in range(min(tests, _LINKED_TESTS)):
                state = self._after_test(state, interval)
        return self._onwards(*self._aged(state, age))

    @property
    def _new(self) -> tuple[Formula, Formula]:
        """A state is the probabilities of being sound and of being under repair."""
        return 1 - self._given["gamma"], ZERO

    def _onwards(self, sound: Formula, in_repair: Formula) -> Wave:
        lam, mu = self.rate, self._mu
        if in_repair == 0:
            return waves.decaying((sound, lam))
        mending = in_repair * (1 - self._given["bad_repair"]) * mu
        if lam == mu:
            return {Shape(0, 0, lam): sound, Shape(0, 1, lam): mending}
        return waves.decaying((sound + mending / (mu - lam), lam), (-mending / (mu - lam), mu))

    def _aged(self, state: tuple[Formula, Formula], age: Fraction) -> tuple[Formula, Formula]:
        if age == 0:
            return state
        span = self._span(age)
        in_repair = ZERO if state[1] == 0 else state[1] * sympy.exp(-self._mu * span)
        return waves.value(self._onwards(*state), span), in_repair

    def _after_test(self, state: tuple[Formula, Formula], age: Fraction) -> tuple[Formula, Formula]:
        given = self._given
        sound, in_repair = self._aged(state, age)
        sound *= 1 - given["test_failure"]
        if self._mu != sympy.oo:
            return sound, given["miss"] * in_repair + (1 - given["miss"]) * (1 - sound)
        restored = (1 - given["miss"]) * (1 - given["bad_repair"])
        return restored + (1 - restored) * sound, ZERO

    @cached_property
    def _settled(self) -> tuple[Formula, Formula]:
        """The state after a test that the next test leaves again: the fixpoint of an affine map."""
        assert self.interval is not None
        corners = (ZERO, ZERO), (ONE, ZERO), (ZERO, ONE if self._mu != sympy.oo else ZERO)
        (s0, r0), (s1, r1), (s2, r2) = (self._after_test(each, self.interval) for each in corners)
        if self._mu == sympy.oo:
            return s0 / (1 - s1 + s0), ZERO
        if self._given["miss"] == 0:  # all that is not sound is under repair
            return s2 / (1 - s1 + s2), (1 - s1) / (1 - s1 + s2)
        a, b, c, d = 1 - s1 + s0, s0 - s2, r0 - r1, 1 - r2 + r0
        return (s0 * d - b * r0) / (a * d - b * c), (a * r0 - c * s0) / (a * d - b * c)
