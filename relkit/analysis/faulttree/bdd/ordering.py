"""Static variable orders for a module. None is best everywhere, so several are tried.

Invariant: an order lists each leaf of the module once, the one to be tested first at its head.
Most are depth-first walks that differ in which input of a gate they take first, after Bouissou,
Bruyère and Rauzy, "BDD based fault-tree processing: a comparison of variable ordering heuristics"
(1997).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from relkit.analysis.faulttree.bdd.circuit import Circuit
from relkit.analysis.faulttree.bdd.modules import Module


def orders(circuit: Circuit, module: Module) -> Iterator[list[int]]:
    """The most promising first. Each is worked out only when it is asked for."""
    below = {node: [literal >> 1 for literal in circuit.inputs[node]] for node in module.gates}
    root = module.gates[-1]
    weights = dict.fromkeys(module.leaves, 1.0)
    for node, inputs in below.items():
        weights[node] = sum([weights[part] for part in inputs])
    yield _walk(below, root, lambda node: -weights[node])
    yield _walk(below, root, lambda node: weights[node])
    yield _walk(below, root, lambda node: -weights[node])[::-1]
    yield _walk(below, root, lambda node: 0)


def _walk(below: dict[int, list[int]], root: int, rank: Callable[[int], float]) -> list[int]:
    """The leaves as a depth-first walk meets them, taking inputs of low `rank` first."""
    order, seen, pending = [], set(), [root]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if node in below:
                pending.extend(sorted(below[node], key=rank)[::-1])
            else:
                order.append(node)
    return order
