"""The time to failure of M channels out of N, each of a constant rate, with no repair.

Probabilities are sums of positive terms, so they keep their digits however small λT is.
"""

from __future__ import annotations

import math

from attrs import frozen

from relkit.safety.game._pieces import Deck


@frozen
class Lifetime:
    m: int
    n: int
    rate: float
    t1: float

    def probability(self, time: float) -> float:
        """F(t), the probability that the system has failed by then."""
        return self._at_least(self.n - self.m + 1, time)

    def density(self, time: float) -> float:
        """The system is one failure from the end, and one of the M channels left fails."""
        return self._exactly(self.n - self.m, time) * self.m * self.rate

    def time_at(self, probability: float) -> float:
        """The inverse of F, by bisection of the logarithm of λt."""
        low, high = 1e-100, 1e2
        for _ in range(64):
            middle = math.sqrt(low * high)
            if self.probability(middle / self.rate) < probability:
                low = middle
            else:
                high = middle
        return high / self.rate

    def ceiling(self, deck: Deck) -> float:
        """The probability that no card of the deck exceeds."""
        return self.probability(self.t1) if deck == "truncated" else 1.0

    def mean_time(self, deck: Deck) -> float:
        if deck == "truncated":
            return self.t1 * (1 - self.pfd_avg() / self.ceiling(deck))
        return sum(1 / (working * self.rate) for working in range(self.m, self.n + 1))

    def pfd_avg(self) -> float:
        """The mean of F over [0, T1].

        The time spent with j channels failed is the probability of having left that state, over
        the rate of leaving it. The time with all N failed is the tail of the series of
        λT = −log(1 − q), where q is the probability that a channel fails in a period.
        """
        x = self.rate * self.t1
        q = -math.expm1(-x)
        if q < 0.5:
            last = math.fsum(q**k / k for k in range(self.n + 1, self.n + 60))
        else:
            last = x - math.fsum(q**k / k for k in range(1, self.n + 1))
        others = range(self.n - self.m + 1, self.n)
        return (last + sum(self._at_least(j + 1, self.t1) / (self.n - j) for j in others)) / x

    def _exactly(self, failed: int, time: float) -> float:
        up, down = math.exp(-self.rate * time), -math.expm1(-self.rate * time)
        return math.comb(self.n, failed) * down**failed * up ** (self.n - failed)

    def _at_least(self, failed: int, time: float) -> float:
        return min(1.0, sum(self._exactly(j, time) for j in range(failed, self.n + 1)))
