"""The time that formulas take to derive: `python -m tests.benchmarks.formulas`."""

from __future__ import annotations

import time

import sympy

import relkit as rk
from tests.benchmarks.measuring import report


class Source(rk.Component):
    """The undetected and detected failures of one channel, or those common to a group."""

    hidden_rate: float = rk.parameter()
    seen_rate: float = rk.parameter()
    interval: float = rk.parameter()
    mu: float = rk.parameter()

    @rk.failure
    def hidden(self) -> rk.Law:
        return rk.PeriodicTest(self.hidden_rate, self.interval)

    @rk.failure
    def seen(self) -> rk.Law:
        return rk.GLM(0, self.seen_rate, self.mu)


class Group(rk.Component):
    needed: int = rk.constant()
    channels: list[Source] = rk.interface()
    common: Source = rk.interface()

    @rk.effect
    def lost(self) -> bool:
        return self.common.failed or sum(each.working for each in self.channels) < self.needed


def function(votes):
    """Groups in series, each with its own symbols for its rates, coverage, beta and repair."""
    groups, interval = [], sympy.Symbol("T")
    for g, (needed, size) in enumerate(votes):
        lam, dc, beta, mu = sympy.symbols(f"lam_{g} dc_{g} beta_{g} mu_{g}")

        def source(name, share, lam=lam, dc=dc, mu=mu):
            rates = {"hidden_rate": share * (1 - dc) * lam, "seen_rate": share * dc * lam}
            return Source(name, interval=interval, mu=mu, **rates)

        channels = [source(f"g{g}_{i}", 1 - beta) for i in range(size)]
        groups.append(
            Group(f"g{g}", needed=needed, channels=channels, common=source(f"c{g}", beta))
        )
    return rk.Model(groups), lambda: any(group.lost for group in groups)


CASES = {
    "3 + 2 + 2": ([(2, 3), (1, 2), (1, 2)], "about 1 s; about 10 s"),
    "3 + 3 + 2 + 2": ([(2, 3), (2, 3), (1, 2), (1, 2)], ""),
    "3 + 3 + 3 + 2 + 2 + 2": ([(2, 3)] * 3 + [(1, 2)] * 3, ""),
    "20 in 8 groups": ([(2, 3)] * 4 + [(1, 2)] * 4, ""),
    "20 in 5 groups of 2oo4": ([(2, 4)] * 5, ""),
    "10oo20": ([(10, 20)], ""),
}


def seconds(votes, attribute):
    sympy.core.cache.clear_cache()
    start = time.perf_counter()
    getattr(rk.pfd(*function(votes)), attribute)
    return time.perf_counter() - start


def main():
    seconds([(1, 2)], "approx")  # loads the kernels
    for title, (votes, goal) in CASES.items():
        measured = f"{seconds(votes, 'approx'):.2f} s; {seconds(votes, 'exact'):.2f} s"
        report(f"{title} channels: approx; exact", measured, goal)


if __name__ == "__main__":
    main()
