"""The simplified equations of IEC 61508-6, annex B, for any M out of N.

The standard prints 1oo1, 2oo2, 1oo2, 2oo3 and 1oo3; the general form is the one they share. Its
equivalent down times are written here with DC in place of λDD/λD, so that a rate may be 0.
"""

from __future__ import annotations

import math
from typing import Any

from attrs import frozen


@frozen(kw_only=True)
class Channel:
    """One of the like channels of a group. Fields are all numbers, or all sympy expressions."""

    lambda_d: Any
    dc: Any
    beta: Any
    beta_d: Any
    t1: Any
    mttr: Any
    mrt: Any
    ptc: Any
    t2: Any

    @property
    def undetected(self) -> Any:
        return (1 - self.dc) * self.lambda_d

    @property
    def detected(self) -> Any:
        return self.dc * self.lambda_d

    @property
    def independent(self) -> Any:
        return self.lambda_d * ((1 - self.beta) * (1 - self.dc) + (1 - self.beta_d) * self.dc)

    @property
    def common_pfd(self) -> Any:
        hidden = self.beta * self.undetected * self.hidden_time(1)
        return hidden + self.beta_d * self.detected * self.mttr

    def hidden_time(self, order: int) -> Any:
        """How long `order` undetected failures last together; with 0, the longest that one does."""
        return (self.ptc * self.t1 + (1 - self.ptc) * self.t2) / (order + 1) + self.mrt

    def down_time(self, order: int) -> Any:
        """t_CE, t_GE and t_G2E for orders 1, 2 and 3."""
        return (1 - self.dc) * self.hidden_time(order) + self.dc * self.mttr

    def overlap(self, failures: int) -> Any:
        """The probability that so many given channels are down, having failed in a given order."""
        times = math.prod(self.down_time(order) for order in range(1, failures + 1))
        return self.independent**failures * times


def pfd_avg(m: int, n: int, channel: Channel) -> Any:
    if m == n:
        return n * channel.lambda_d * channel.down_time(1)
    failures = n - m + 1
    return math.perm(n, failures) * channel.overlap(failures) + channel.common_pfd


def pfh(m: int, n: int, channel: Channel) -> Any:
    if m == n:
        return n * channel.undetected
    last = (1 - channel.beta) * channel.undetected
    independent = math.perm(n, n - m + 1) * channel.overlap(n - m) * last
    return independent + channel.beta * channel.undetected


def pfd_avg_1oo2d(channel: Channel, k: Any, lambda_sd: Any) -> Any:
    c = channel
    total = c.lambda_d + lambda_sd
    if total == 0:
        return total
    down = (c.undetected * c.hidden_time(1) + (c.detected + lambda_sd) * c.mttr) / total
    both = 2 * (1 - c.beta) * c.undetected * (c.independent + lambda_sd) * down * c.hidden_time(2)
    return both + 2 * (1 - k) * c.detected * down + c.common_pfd
