"""Deriving the formulas of a tree: its polynomial, with each class's closed form put in.

Time is cut at the test dates. On each piece the top is a sum of exponentials, which is integrated
term by term. Compound arguments such as (1 - beta) * lam stand aside as single symbols meanwhile,
so that nothing is ever expanded or simplified at large.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property

import sympy

from relkit.analysis.faulttree.behaviours import ChainBehaviour
from relkit.analysis.faulttree.quantification import Quantifier
from relkit.analysis.symbolic import polynomials, waves
from relkit.analysis.symbolic.channels import SMALL, TIMES, Channel, check_closed
from relkit.analysis.symbolic.numeric import common_multiple
from relkit.analysis.symbolic.polynomials import Polynomial
from relkit.analysis.symbolic.waves import ONE, ZERO, Wave
from relkit.core import laws
from relkit.core.algebra import Formula, NoClosedForm, formula_of

#: The most terms that a formula may have, over all its pieces.
TERM_LIMIT = 60_000

#: An approximation takes a repair as over after this many mean repair times.
_OVER = 10

Piece = tuple[Fraction, Fraction]
Powers = tuple[tuple[int, int], ...]

#: The wave that a variable of a polynomial stands for, given its class and the start of a piece.
Factor = Callable[[int, Fraction], Wave]


class Derivation:
    """`horizon` is None for the periodic regime. `values` are those that symbols have."""

    def __init__(
        self, quantifier: Quantifier, horizon: Formula | None, values: Mapping[Formula, float]
    ) -> None:
        self._quantifier, self._values, self._regime = quantifier, values, horizon is None
        self._aside: dict[Formula, Formula] = {}
        self._small = sympy.Dummy("small")
        kinds: dict[tuple[type[laws.Law], tuple[Formula, ...]], int] = {}
        self._classes: list[int | None] = []
        for event in quantifier.structure.events:
            law = event.behaviour.as_law()
            if isinstance(event.behaviour, ChainBehaviour):
                raise NoClosedForm(
                    f"{event.name} and other states of its object depend on one another"
                )
            if law is None:
                raise NoClosedForm(f"{event.name} follows none of the laws that have one")
            args = tuple(map(formula_of, law.args))
            given = dict(zip(laws.argument_names(law.kind), args, strict=True))
            check_closed(event.name, law.kind, given, self._regime)
            can_fail = any(given.get(name, 0) != 0 for name in SMALL if name != "bad_repair")
            self._classes.append(
                kinds.setdefault((law.kind, args), len(kinds)) if can_fail else None
            )
        self._laws = [
            (kind, dict(zip(laws.argument_names(kind), args, strict=True))) for kind, args in kinds
        ]
        intervals = [given["interval"] for _, given in self._laws if "interval" in given]
        self._unit = intervals[0] if intervals else ONE if horizon is None else horizon
        self._channels = [self._channel(*each, ONE) for each in self._laws]
        self._end = None if horizon is None else self._units(horizon)

    def _units(self, time: Formula) -> Fraction:
        ratio = sympy.cancel(time / self._unit)
        if not ratio.is_Rational:
            raise NoClosedForm(
                f"the times {time} and {self._unit} have no known ratio, so the order of the tests "
                "is unknown; write one as a multiple of the other"
            )
        return Fraction(ratio.p, ratio.q)

    def _channel(
        self, kind: type[laws.Law], given: Mapping[str, Formula], scale: Formula
    ) -> Channel:
        times = {n: self._units(x) for n, x in given.items() if n in TIMES and x != sympy.oo}
        symbols = {
            name: self._symbol(each) * (scale if name in SMALL else 1)
            for name, each in given.items()
            if name not in TIMES
        }
        return Channel(kind, symbols, times, self._symbol(self._unit), self._regime)

    def _symbol(self, formula: Formula) -> Formula:
        if formula in (ZERO, sympy.oo):
            return formula
        return self._aside.setdefault(formula, sympy.Dummy(f"x{len(self._aside)}", positive=True))

    def _restored(self, formula: Formula) -> Formula:
        return formula.xreplace({symbol: each for each, symbol in self._aside.items()})

    def _span(self, units: Fraction) -> Formula:
        return sympy.Rational(units) * self._symbol(self._unit)

    def _pieces(self, classes: Iterable[int], terms: int = 1) -> list[Piece]:
        """Up to the horizon, or over the common period of these classes."""
        channels = [self._channels[each] for each in classes]
        intervals = [each.interval for each in channels if each.interval is not None]
        end = self._end if self._end is not None else common_multiple(intervals)
        if terms * sum((end / each for each in intervals), Fraction(1)) > TERM_LIMIT * (
            len(intervals) + 1
        ):
            raise NoClosedForm(f"the formula would have over {TERM_LIMIT:,} terms")
        dates = sorted({Fraction(0), end, *(d for each in channels for d in each.dates(end))})
        return list(itertools.pairwise(dates))

    @cached_property
    def _top(self) -> Polynomial:
        return polynomials.of_top(self._quantifier.diagram, self._classes)

    @cached_property
    def _cut_sets(self) -> Polynomial:
        with self._quantifier.within_budget():
            return polynomials.of_cut_sets(self._quantifier.cut_sets, self._classes)

    @property
    def _all(self) -> range:
        return range(len(self._channels))

    def _mean(
        self,
        terms: Mapping[Powers, Formula],
        factor: Factor,
        pieces: Sequence[Piece],
        highest: float = math.inf,
    ) -> Formula:
        """The time average of a polynomial."""
        parts: list[Formula] = []
        whole = self._span(pieces[-1][1])

        @cache
        def product(powers: Powers, start: Fraction) -> Wave:
            if not powers:
                return waves.decaying((ONE, 0))
            *others, (number, exponent) = powers
            rest = (*others, (number, exponent - 1)) if exponent > 1 else tuple(others)
            return waves.product(product(rest, start), factor(number, start), highest)

        for start, end in pieces:
            wave = waves.total(
                term
                for powers, c in terms.items()
                for term in waves.scaled(product(powers, start), c / whole)
            )
            parts += waves.integrals(wave, self._span(end - start))
        return sympy.Add(*parts)

    def _exact_mean(self, terms: Mapping[Powers, Formula]) -> Formula:
        sound = cache(self._sound)
        widths = [max(1, len(sound(number, Fraction(0)))) for number in self._all]
        size = sum(
            math.prod(math.comb(n + widths[c] - 1, n) for c, n in powers) for powers in terms
        )
        pieces = self._pieces(self._all, size)
        if size * len(pieces) > TERM_LIMIT:
            raise NoClosedForm(f"the formula would have over {TERM_LIMIT:,} terms")
        return self._restored(self._mean(terms, sound, pieces))

    def mean(self) -> Formula:
        return self._exact_mean(self._top)

    def frequency(self) -> Formula:
        """A sound event fails at its rate, so a monomial is multiplied by the sum of its rates."""
        self._require_coherent("frequency")
        rates = [channel.rate for channel in self._channels]
        return self._exact_mean(
            {powers: -c * sum(n * rates[k] for k, n in powers) for powers, c in self._top.items()}
        )

    def _require_coherent(self, what: str) -> None:
        if any(gate.kind in ("not", "xor") for gate in self._quantifier.structure.logic.gates):
            raise NoClosedForm(f"the {what} of a tree with negations is not derived")
        if what == "frequency" and any(kind is laws.Mission for kind, _ in self._laws):
            raise NoClosedForm("the frequency of a failure with a Mission model is not derived")

    def _without_repairs(self, formula: Formula) -> Formula:
        """With the repairs that began long before taken as over."""

        def kept(exponent: Formula) -> Formula:
            fast = self._restored(exponent.subs(self._small, 0)).subs(self._values)
            is_over = fast != 0 and (not fast.is_number or fast < -_OVER)
            return ZERO if is_over else sympy.exp(exponent)

        return formula.replace(sympy.exp, kept)

    def _expansion(self, highest: int) -> Factor:
        """The probability that a class holds, expanded in the small quantities."""
        channels = [self._channel(*each, self._small) for each in self._laws]

        @cache
        def of_wave(terms: tuple[tuple[waves.Shape, Formula], ...]) -> Wave:
            failed = [(shape, -self._without_repairs(c)) for shape, c in terms]
            whole = waves.total([*failed, *waves.decaying((ONE, 0)).items()])
            return waves.expanded(whole, self._small, highest)

        return cache(lambda number, start: of_wave(tuple(channels[number].sound(start).items())))

    def _expanded_mean(self, terms: Iterable[tuple[Powers, Formula]], order: int | None) -> Formula:
        """Each monomial over its own period: to `order` in all, or to its own lowest order."""
        factor, parts = self._expansion(order or 1), []
        budget = TERM_LIMIT
        for powers, coefficient in terms:
            pieces = self._pieces(number for number, _ in powers)
            if (budget := budget - len(pieces)) < 0:
                raise NoClosedForm(f"the formula would have over {TERM_LIMIT:,} terms")
            mean = self._without_repairs(
                self._mean({powers: ONE}, factor, pieces, order or math.inf)
            )
            parts += [
                coefficient * each
                for each in sympy.Add.make_args(sympy.expand(mean, power_exp=False))
            ]
        return self._restored(sympy.Add(*parts))

    def leading_mean(self) -> Formula:
        return self._expanded_mean(self._cut_sets.items(), None)

    def series(self, order: int) -> Formula:
        terms = polynomials.of_top(self._quantifier.diagram, self._classes, order)
        return self._expanded_mean(terms.items(), order)

    def leading_frequency(self) -> Formula:
        """For each cut set, each event's failing while the others hold."""
        self._require_coherent("frequency")
        terms = (
            (tuple((k, n - (k == last)) for k, n in powers if n > (k == last)), c * m * rate)
            for powers, c in self._cut_sets.items()
            for last, m in powers
            if (rate := self._channels[last].rate) != 0
        )
        return self._expanded_mean(terms, None)

    def _sound(self, number: int, start: Fraction) -> Wave:
        return self._channels[number].sound(start)

    def _at(self, terms: Polynomial, factor: Factor, start: Fraction, s: Formula) -> Formula:
        """A polynomial at a time `s` after `start`."""
        factors = [waves.value(factor(number, start), s) for number in self._all]
        return sympy.Add(
            *(sympy.Mul(c, *(factors[k] ** n for k, n in p)) for p, c in terms.items())
        )

    def instantaneous(self, t: Formula) -> Formula:
        cases = [
            (self._at(self._top, self._sound, start, t - self._span(start)), t < self._span(end))
            for start, end in self._pieces(self._all, len(self._top))
        ]
        return self._restored(sympy.Piecewise(*cases[:-1], (cases[-1][0], True)))

    def peak(self, *, leading: bool) -> Formula:
        """The highest left limit. A date at which every test falls gives it at once."""
        self._require_coherent("peak")
        pieces = self._pieces(self._all, len(self._cut_sets if leading else self._top))
        end = pieces[-1][1]
        tested = [set(each.dates(end)) for each in self._channels if each.interval is not None]
        worst = [piece for piece in pieces if all(piece[1] in dates for dates in tested)]
        is_harmless = all(given.get("test_failure", 0) == 0 for _, given in self._laws)
        if self._regime and worst and is_harmless:
            pieces = worst[:1]
        elif not (is_harmless and all(each.only_worsens for each in self._channels)):
            raise NoClosedForm("the peak may lie between test dates, where repairs are going on")
        terms, factor = (
            (self._cut_sets, self._expansion(1)) if leading else (self._top, self._sound)
        )
        limits = {self._at(terms, factor, start, self._span(end - start)) for start, end in pieces}
        found = [self._restored(self._without_repairs(x) if leading else x) for x in limits]
        if all(each.is_number for each in found):
            return max(found, key=lambda each: each.evalf(30, maxn=2000))
        return sympy.Max(*found, evaluate=False)
