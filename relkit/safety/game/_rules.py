"""The game: a system, its two decks, and the order of play."""

from __future__ import annotations

import os
import random
from collections.abc import Iterator

from relkit.core.errors import ModelError
from relkit.safety._arguments import amount, positive, rounded, whole
from relkit.safety.game import _sheets
from relkit.safety.game._lifetime import Lifetime
from relkit.safety.game._pieces import FACES, FAILING_FACE, LETTERS, Card, Deck, Turn
from relkit.safety.game._summary import Summary
from relkit.safety.iec61508 import voting

_ARCHITECTURES = ((1, 1), (1, 2), (2, 2), (2, 3))
_MOST_CARDS, _MOST_PERIODS = 1_000, 1_000_000


class Game:
    """A periodically tested system, with the die and the cards that stand for it.

    `t1` is the test interval in hours, and `lambda_d` the failure rate of one channel. By default
    that is the rate at which the system fails in one period out of six, as the die has it. The
    same `seed` gives the same cards, in print and in play, and the same throws.
    """

    def __init__(
        self,
        architecture: str = "1oo1",
        *,
        t1: float = 8760,
        lambda_d: float | None = None,
        cards: int = 32,
        seed: int = 0,
    ) -> None:
        m, n = voting(architecture)
        if (m, n) not in _ARCHITECTURES:
            raise ModelError(f"the game is for 1oo1, 1oo2, 2oo2 and 2oo3, not {architecture}")
        interval = _within(positive(t1, "t1"), "t1", 1e-6, 1e9)
        if lambda_d is None:
            rate = Lifetime(m, n, 1.0, 1.0).time_at(1 / FACES) / interval
        else:
            rate = positive(lambda_d, "lambda_d")
        _within(rate * interval, "lambda_d × t1", 1e-12, 5)
        self._life = Lifetime(m, n, rate, interval)
        self._cards, self._seed = whole(cards, "cards", 1, _MOST_CARDS), whole(seed, "seed")

    @property
    def architecture(self) -> str:
        return f"{self._life.m}oo{self._life.n}"

    @property
    def t1(self) -> float:
        return self._life.t1

    @property
    def lambda_d(self) -> float:
        return self._life.rate

    @property
    def p_max(self) -> float:
        """The probability that the system fails within one test period."""
        return self._life.ceiling("truncated")

    @property
    def pfd_avg(self) -> float:
        """The exact mean of `probability` over one test period."""
        return self._life.pfd_avg()

    def probability(self, time: float) -> float:
        """F(t): the probability that the system, left untested, has failed by `time`."""
        return self._life.probability(amount(time, "time"))

    def density(self, time: float, deck: Deck = "truncated") -> float:
        """The density of the times to failure that a deck is drawn from."""
        moment, ceiling = amount(time, "time"), self._life.ceiling(_checked(deck))
        is_cut = deck == "truncated" and moment > self.t1
        return 0.0 if is_cut else self._life.density(moment) / ceiling

    def mean_time(self, deck: Deck = "truncated") -> float:
        """The mean of the times to failure that a deck is drawn from."""
        return self._life.mean_time(_checked(deck))

    def cards(self, deck: Deck = "truncated") -> tuple[Card, ...]:
        """A deck, in order of time.

        The range of F is cut into equal slices, and one card is drawn in each by inverting F, so
        that even a small deck is a fair picture of its law.
        """
        width = self._life.ceiling(_checked(deck)) / self._cards
        stream = self._stream(f"{deck} cards")
        levels = [(index + stream.random()) * width for index in range(self._cards)]
        return tuple(Card(self._life.time_at(level), level) for level in levels)

    def play(self, deck: Deck = "truncated", *, periods: int | None = None) -> Summary:
        """Throw the die once a period, and draw a card at each 1, until no card is left.

        With `periods`, play exactly so many, shuffling the cards back in whenever they run out.
        """
        count = None if periods is None else whole(periods, "periods", 0, _MOST_PERIODS)
        die, shoe = self._stream("die"), self._shoe(self.cards(deck))
        turns: list[Turn] = []
        drawn = 0
        while drawn < self._cards if count is None else len(turns) < count:
            face = 1 + int(die.random() * FACES)
            turns.append(Turn(len(turns) + 1, face, next(shoe) if face == FAILING_FACE else None))
            drawn += face == FAILING_FACE
        return Summary(self._life, deck, tuple(turns))

    def save_cards(self, path: str | os.PathLike[str]) -> None:
        """Write both decks as one HTML file, to print on both sides of A4 or Letter paper."""
        _sheets.save(path, self.architecture, {deck: self.cards(deck) for deck in LETTERS})

    def __repr__(self) -> str:
        return (
            f"Game({self.architecture!r}, t1={self.t1!r}, lambda_d={self.lambda_d!r}, "
            f"cards={self._cards}, seed={self._seed})"
        )

    def _stream(self, purpose: str) -> random.Random:
        """Call only `random()` on it: Python keeps that sequence alone from version to version."""
        return random.Random(f"{self._seed} {purpose}")

    def _shoe(self, cards: tuple[Card, ...]) -> Iterator[Card]:
        stream = self._stream("shoe")
        while True:
            yield from sorted(cards, key=lambda _: stream.random())


def _checked(deck: Deck) -> Deck:
    if deck not in tuple(LETTERS):
        raise ModelError(f'the deck is "truncated" or "full", not {deck!r}')
    return deck


def _within(value: float, name: str, low: float, high: float) -> float:
    if not low <= rounded(value) <= high:
        raise ModelError(f"in the game, {name} lies in [{low:g}, {high:g}], and it is {value:g}")
    return value
