"""The benchmark models, written in the public DSL. Each function gives a model and its `top`."""

from __future__ import annotations

import relkit as rk


class Unit(rk.Component):
    lam: float = rk.parameter(1e-3)
    mu: float = rk.parameter(0.1)

    @rk.failure
    def down(self) -> rk.Law:
        return rk.Exponential(self.lam)

    @rk.repair(down)
    def mend(self) -> rk.Law | None:
        return rk.Exponential(self.mu)


class Node(Unit):
    upstream: list[Node] = rk.interface()

    @rk.effect
    def fed(self) -> bool:
        return self.working and (not self.upstream or any(n.fed for n in self.upstream))


def bank_rates(size):
    return [1e-3 * (1 + i / 10) for i in range(size)]


def bank(size):
    """Independent repairable units. The system is down when three or more are."""
    units = [Unit(f"u{i}", lam=lam) for i, lam in enumerate(bank_rates(size))]
    return rk.Model(units), lambda: rk.at_least(3, (unit.down for unit in units))


def ladder(size):
    """Layers of four nodes, each fed by three of the layer before. Feared: the last is not fed."""
    nodes = []
    for i in range(size):
        before = nodes[i - i % 4 - 4 : i - i % 4] if i >= 4 else []
        nodes.append(Node(f"n{i}", upstream=[before[(i + k) % 4] for k in range(3) if before]))
    return rk.Model(nodes), f"not n{size - 1}.fed"
