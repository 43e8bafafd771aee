"""The die, the cards, and what one turn does with them."""

from __future__ import annotations

from typing import Literal

from attrs import frozen

Deck = Literal["truncated", "full"]

#: What the players see of a deck, since they are to work out which law it follows.
LETTERS: dict[Deck, str] = {"truncated": "A", "full": "B"}

FACES, FAILING_FACE = 6, 1


@frozen
class Card:
    """A time to failure in hours, and the probability that the system has failed by then."""

    time: float
    probability: float


@frozen
class Turn:
    """One test period, counted from 1: the face of the die, and the card if the system failed."""

    period: int
    die: int
    card: Card | None

    def __str__(self) -> str:
        throw = f"Period {self.period}: the die shows {self.die}, and the system"
        if self.card is None:
            return f"{throw} survives."
        return f"{throw} fails at {hours(self.card.time)}, where F = {self.card.probability:.4g}."


def hours(time: float) -> str:
    return f"{time:,.0f} h" if 1e3 <= time < 1e9 else f"{time:.4g} h"
