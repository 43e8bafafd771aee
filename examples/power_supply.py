"""A load fed from the grid through two busbars that back each other up.

The busbars form a loop. Losing the grid still loses the load: a loop does not feed itself.
"""

from __future__ import annotations

import relkit as rk


class Node(rk.Component):
    """Fed when it works and is a source or has a fed neighbour upstream."""

    lam: float = rk.parameter(1e-4, label="failure rate, per hour")
    mu: float = rk.parameter(0.1, label="repair rate, per hour")
    source: bool = rk.constant(False)
    upstream: list[Node] = rk.interface()
    fed: bool = rk.effect()

    @rk.failure
    def broken(self) -> rk.Law:
        return rk.Exponential(self.lam)

    @rk.repair(broken)
    def mend(self) -> rk.Law:
        return rk.Exponential(self.mu)

    @rk.interaction
    def feed(self) -> None:
        if self.working and (self.source or any(n.fed for n in self.upstream)):
            self.fed = True


grid = Node("grid", source=True, lam=rk.Param("grid_rate", 2e-5))
a, b = Node("a", upstream=[grid]), Node("b", upstream=[grid])
a.upstream.append(b)
b.upstream.append(a)
load = Node("load", upstream=[a, b], lam=1e-6)

model = rk.Model(load)
top = "not load.fed"
time = 8760

if __name__ == "__main__":
    print(rk.analyse(model, top, time=time))
