"""What the players work out when the game ends, beside what theory says."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import fmean
from typing import Any

from attrs import asdict, evolve, frozen

from relkit.core.presentation import Presentable, Row
from relkit.safety import sil
from relkit.safety.game._bernoulli import Bernoulli
from relkit.safety.game._lifetime import Lifetime
from relkit.safety.game._pieces import FACES, Card, Deck, Turn, hours


def _odds(odds: float) -> str:
    if odds in (0, math.inf):
        return "1 to 0" if odds else "0 to 1"
    return f"1 to {1 / odds:.3g}" if odds <= 1 else f"{odds:.3g} to 1"


#: The label and the format of each figure, by the name of its property.
_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "failures": ("failures", "{:,.0f}".format),
    "odds": ("odds on a failure", _odds),
    "mean_time": ("mean time to failure", hours),
    "mean_probability": ("mean card probability", "{:.4g}".format),
    "p_max": ("largest card probability", "{:.4g}".format),
    "t1": ("T1, inferred", hours),
    "lambda_d": ("λ, inferred", "{:.4g} /h".format),
    "pfd_avg": ("PFDavg, inferred", "{:.4g}".format),
}


@frozen(repr=False)
class Summary(Presentable):
    """The outcome of `Game.play`. A figure is None where the cards drawn cannot tell it."""

    _life: Lifetime
    deck: Deck
    turns: tuple[Turn, ...]

    @property
    def periods(self) -> int:
        return len(self.turns)

    @property
    def failures(self) -> int:
        return len(self._drawn())

    @property
    def odds(self) -> float | None:
        """The periods with a failure for each one without."""
        survived = self.periods - self.failures
        return self.failures / survived if survived else None

    @property
    def mean_time(self) -> float | None:
        """The mean of the times on the cards drawn."""
        return fmean(card.time for card in drawn) if (drawn := self._drawn()) else None

    @property
    def mean_probability(self) -> float | None:
        """The mean of the probabilities on the cards drawn, which in general is not PFDavg."""
        return fmean(card.probability for card in drawn) if (drawn := self._drawn()) else None

    @property
    def p_max(self) -> float | None:
        """The largest probability drawn."""
        return card.probability if (card := self._latest()) else None

    @property
    def t1(self) -> float | None:
        """The latest time drawn from the truncated deck: a little less than the test interval."""
        card = self._latest()
        return card.time if card and self.deck == "truncated" else None

    @property
    def lambda_d(self) -> float | None:
        """The rate of a channel at which F passes through the latest card."""
        card = self._latest()
        return evolve(self._life, rate=1.0).time_at(card.probability) / card.time if card else None

    @property
    def pfd_avg(self) -> float | None:
        """The chance of failing in a period, times the part of the period then spent failed."""
        p_max, mean, t1 = self.p_max, self.mean_time, self.t1
        if p_max is None or mean is None or t1 is None or mean >= t1 * (1 - 1e-12):
            return None
        return p_max * (1 - mean / t1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "architecture": self._architecture(),
            "deck": self.deck,
            "periods": self.periods,
            **{name: getattr(self, name) for name in _FIGURES},
            "theory": self._theory(),
            "turns": [asdict(turn) for turn in self.turns],
        }

    def _drawn(self) -> list[Card]:
        return [turn.card for turn in self.turns if turn.card]

    def _latest(self) -> Card | None:
        return max(self._drawn(), key=lambda card: card.time, default=None)

    def _architecture(self) -> str:
        return f"{self._life.m}oo{self._life.n}"

    def _theory(self) -> dict[str, float]:
        life, die = self._life, Bernoulli(1 / FACES, self.periods)
        return {
            "failures": die.mean,
            "deviation": die.deviation,
            "odds": die.odds,
            "mean_time": life.mean_time(self.deck),
            "mean_probability": life.ceiling(self.deck) / 2,
            "p_max": life.ceiling(self.deck),
            "t1": life.t1,
            "lambda_d": life.rate,
            "pfd_avg": life.pfd_avg(),
        }

    def _title(self) -> str:
        periods = f"{self.periods:,} test period{'s' * (self.periods != 1)}"
        return f"{self._architecture()} with the {self.deck} deck, after {periods}"

    def _tables(self) -> list[list[Row]]:
        theory = self._theory()
        expected = {name: show(theory[name]) for name, (_, show) in _FIGURES.items()}
        expected["failures"] = f"{theory['failures']:,.1f} ± {theory['deviation']:,.1f}"
        rows: list[Row] = [("", "this game", "in theory")]
        for name, (label, show) in _FIGURES.items():
            value = getattr(self, name)
            rows.append((label, "-" if value is None else show(value), expected[name]))
        return [rows]

    def _remarks(self) -> list[str]:
        life = self._life
        remarks = self._on_truncated() if self.deck == "truncated" else self._on_full()
        level = sil.from_pfd(life.pfd_avg())
        band = f"in the band of SIL {level}" if level else "too high for any SIL"
        remarks.append(f"The exact PFDavg, {life.pfd_avg():.4g}, is {band}.")
        chance = life.ceiling("truncated")
        if not math.isclose(chance, 1 / FACES, rel_tol=0.01):
            remarks.append(
                f"The die fails 1 period in {FACES}, and this system 1 in {1 / chance:,.4g}: "
                "the count of failures and the odds describe the die alone."
            )
        return remarks

    def _on_truncated(self) -> list[str]:
        life = self._life
        order = life.n - life.m + 1
        time, pfd = ("T1/2", "Pmax/2") if order == 1 else ("2·T1/3", "Pmax/3")
        ratio = life.ceiling("truncated") / 2 / life.pfd_avg()
        verdict = "the two then agree" if order == 1 else "the cards then overstate it by half"
        return [
            f"Each test renews the system, so failure times do not average 1/λ = "
            f"{hours(1 / life.rate)}.",
            f"While λ·T1 is small they average near {time} = "
            f"{hours(life.t1 * order / (order + 1))}"
            + ("." if order == 1 else ": later than T1/2, as two channels must fail."),
            "Card probabilities spread evenly from 0 to Pmax = F(T1), so they average Pmax/2.",
            "PFDavg is the mean of F over time, not over cards: Pmax·(1 − mean time/T1).",
            f"It nears {pfd} as λ·T1 gets small, and {verdict}.",
            f"Here Pmax/2 is {ratio:.3g} times PFDavg.",
        ]

    def _on_full(self) -> list[str]:
        life = self._life
        multiple = life.mean_time("full") * life.rate
        late = 1 - life.ceiling("truncated")
        return [
            f"This deck is a system that is never tested: its times average {multiple:.3g}/λ.",
            f"{100 * late:.3g} % of them fall after T1, when a test would have renewed the system.",
            "Its probabilities average 1/2 whatever λ is, and tell nothing of T1 or of PFDavg.",
        ]
