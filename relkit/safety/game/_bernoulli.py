"""Test periods as independent trials."""

from __future__ import annotations

import math

from attrs import field, frozen

from relkit.safety._arguments import fraction, whole


def _probability(value: float) -> float:
    return fraction(value, "p")


def _count(value: int) -> int:
    return whole(value, "periods")


@frozen
class Bernoulli:
    """The number of failures in so many test periods, each of which fails with probability `p`."""

    p: float = field(converter=_probability)
    periods: int = field(default=1, converter=_count)

    @property
    def mean(self) -> float:
        return self.periods * self.p

    @property
    def deviation(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.mean * (1 - self.p))

    @property
    def odds(self) -> float:
        """The periods with a failure for each one without: 1/99 when `p` is 0.01."""
        return self.p / (1 - self.p) if self.p < 1 else math.inf
