"""relkit's laws as Open-PSA expressions of the mission time, where they have an exact one.

Expressions that stay in [0, 1] are clamped all the same, since SCRAM checks their range by interval
arithmetic, and cannot see it otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from relkit.analysis.faulttree.behaviours import LawBehaviour
from relkit.analysis.faulttree.structure import Behaviour
from relkit.core import laws
from relkit.formats.openpsa.behaviours import ExpressionBehaviour
from relkit.formats.openpsa.terms import MISSION_TIME as T
from relkit.formats.openpsa.terms import Term, literal, term

#: exp(-x) is 0 in floating point from here on.
_VANISHES = 800.0


def exact_form(behaviour: Behaviour) -> Term | None:
    if isinstance(behaviour, ExpressionBehaviour):
        return behaviour.term
    if behaviour.is_constant:
        return literal(behaviour.probability(np.zeros(1))[0])
    if not isinstance(behaviour, LawBehaviour):
        return None
    given = behaviour.numbers
    match behaviour.kind:
        case laws.Exponential:
            return term("exponential", given["rate"], T)
        case laws.GLM:
            return _repairable(given["gamma"], given["lam"], given["mu"])
        case laws.Mission:
            end = given["duration"]
            clock = T if math.isinf(end) else term("min", T, end)
            return _repairable(given["gamma"], given["lam"], 0.0, clock)
        case laws.RandomTest if math.isinf(given["mu"]):
            return _repairable(given["gamma"], given["lam"], given["test_rate"])
        case laws.PeriodicTest:
            return _periodic_test(given)
    return _delay(behaviour.kind, given)


def _repairable(gamma: float, lam: float, mu: float, clock: Term = T) -> Term:
    if not lam:  # SCRAM refuses a GLM that never fails
        return term("exp", clock * -mu) * gamma
    return term("GLM", gamma, lam, mu, clock)


def _clamped(probability: Term) -> Term:
    return term("min", term("max", probability, 0.0), 1.0)


def _since(date: Term | float) -> Term:
    return term("max", term("sub", T, date), 0.0)


def _periodic_test(given: Mapping[str, float]) -> Term | None:
    lam, mu = given["lam"], given["mu"]
    if any(given[name] for name in ("gamma", "duration", "miss", "test_failure", "bad_repair")):
        return _imperfect_test(given) if math.isinf(mu) else None
    if not lam:
        return literal(0.0)
    repair = [] if math.isinf(mu) else [mu]
    return term("periodic-test", lam, *repair, given["interval"], given["first"], T)


def _imperfect_test(given: Mapping[str, float]) -> Term:
    """With repairs that take no time, the probability after each test is affine in the last one.

    As with <periodic-test>, a test has not yet happened at its own date.
    """
    lam, interval, first = given["lam"], given["interval"], given["first"]
    duration, damage = given["duration"], given["test_failure"]
    stays = given["miss"] + (1 - given["miss"]) * given["bad_repair"]
    cleared = (1 - given["miss"]) * (1 - given["bad_repair"])

    def failed_by_end_of_test(start: float, span: float) -> float:
        return damage + (1 - damage) * (start - (1 - start) * math.expm1(-lam * span))

    initial = stays * failed_by_end_of_test(given["gamma"], first)
    added = stays * failed_by_end_of_test(0.0, interval - duration)
    forgotten = cleared + added  # 1 minus the slope of the affine map
    periods = term("max", term("sub", term("ceil", _since(first) / interval), 1.0), 0.0)
    if forgotten >= 1:
        after = term("ite", term("lt", periods, 1.0), initial, added)
    else:
        decay = -math.log1p(-forgotten)
        limit = added / forgotten if forgotten else 0.0
        after = term("exp", periods * -decay) * initial
        after += term("exponential", decay, periods) * limit
    end = term("add", periods * interval, first + duration)
    return _clamped(
        term(
            "switch",
            *(term("leq", T, first), _repairable(given["gamma"], lam, 0.0)),
            *((term("leq", T, end), 1.0) if duration else ()),
            after + (1.0 - after) * term("exponential", lam, _since(end)),
        )
    )


def _step(date: float) -> Term:
    return literal(0.0) if math.isinf(date) else term("ite", term("geq", T, date), 1.0, 0.0)


def _delay(kind: type[laws.Law], given: Mapping[str, float]) -> Term | None:
    low, high = given.get("low", 0.0), given.get("high", 1.0)
    if low == high:
        return _step(low)
    match kind:
        case laws.Fixed:
            return _step(given["delay"])
        case laws.Weibull:
            return term("Weibull", given["scale"], given["shape"], given["shift"], T)
        case laws.Uniform:
            return _clamped(_since(low) / (high - low))
        case laws.Triangular:
            return _triangular(low, given["mode"], high)
        case laws.Pareto:
            ratio = term("max", T / given["scale"], 1.0)
            return term("exponential", given["shape"], term("log", ratio))
        case laws.Frechet if (youngest := _VANISHES ** (-1 / given["shape"])) > 0:
            age = term("max", _since(given["shift"]) / given["scale"], youngest)
            return _clamped(term("exp", term("neg", term("pow", age, -given["shape"]))))
        case laws.Gumbel:
            reduced = term("min", (given["location"] - T) / given["scale"], math.log(_VANISHES))
            cut = math.exp(-math.exp(min(given["location"] / given["scale"], math.log(_VANISHES))))
            whole = term("exp", term("neg", term("exp", reduced)))
            return _clamped(term("sub", whole, cut) / (1 - cut))
    return None


def _triangular(low: float, mode: float, high: float) -> Term:
    rise, fall = term("min", _since(low), mode - low), term("min", _since(mode), high - mode)
    areas = []
    if mode > low:
        areas.append(rise * rise / (mode - low))
    if high > mode:
        areas.append(fall * (2.0 - fall / (high - mode)))
    return _clamped(term("add", *areas) / (high - low))
