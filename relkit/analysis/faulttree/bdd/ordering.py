"""Static variable orders for a module. None is best everywhere, so several are tried.

Invariant: an order lists each leaf of the module once, the one to be tested first at its head.
Most are depth-first walks that differ in which input of a gate they take first, after Bouissou,
Bruyère and Rauzy, "BDD based fault-tree processing: a comparison of variable ordering heuristics"
(1997).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

from relkit.analysis.faulttree.bdd.circuit import Circuit
from relkit.analysis.faulttree.bdd.modules import Module

_Graph: TypeAlias = dict[int, list[int]]  # each gate's inputs; a gate comes after those below it

_MOST_BITS = 1 << 27  # in the sets of leaves of all nodes together
_WIDE = 32  # the inputs of a wider gate are ranked once, not after each choice


def orders(circuit: Circuit, module: Module) -> Iterator[list[int]]:
    """The most promising first. Each is worked out only when it is asked for."""
    below = {node: [literal >> 1 for literal in circuit.inputs[node]] for node in module.gates}
    root = module.gates[-1]
    parents = Counter(node for inputs in below.values() for node in inputs)
    weights = dict.fromkeys(module.leaves, 1.0)  # the leaves below, were nothing shared
    for node, inputs in below.items():
        weights[node] = sum([weights[part] for part in inputs])
    if len(weights) * len(module.leaves) <= _MOST_BITS:
        yield _fewest_new_first(below, root, _supports(below, module.leaves), parents)
    else:
        yield _walk(below, root, lambda inputs: sorted(inputs, key=weights.__getitem__))
    shared_first = _walk(
        below, root, lambda inputs: sorted(inputs, key=lambda x: (-parents[x], -weights[x]))
    )
    yield shared_first
    yield _walk(below, root, lambda inputs: inputs[::-1])
    yield sorted(shared_first, key=_depths(below, root).__getitem__)


def _walk(below: _Graph, root: int, arranged: Callable[[list[int]], list[int]]) -> list[int]:
    """The leaves as a depth-first walk meets them."""
    order, seen, pending = [], set(), [root]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if node in below:
                pending.extend(reversed(arranged(below[node])))
            else:
                order.append(node)
    return order


def _supports(below: _Graph, leaves: list[int]) -> dict[int, int]:
    """The leaves below each node, as bits."""
    supports = {leaf: 1 << number for number, leaf in enumerate(leaves)}
    for node, inputs in below.items():
        bits = 0
        for part in inputs:
            bits |= supports[part]
        supports[node] = bits
    return supports


def _fewest_new_first(
    below: _Graph, root: int, supports: dict[int, int], parents: Counter[int]
) -> list[int]:
    """A walk that goes on to the input with the fewest leaves not yet placed."""
    order, unplaced = [], supports[root]

    def rank(node: int) -> tuple[int, int]:
        return (supports[node] & unplaced).bit_count(), -parents[node]

    pending = [[root]]  # for each gate on the way down its inputs yet to take, the next one last
    while pending:
        inputs = pending[-1]
        if not inputs:
            pending.pop()
            continue
        if 1 < len(inputs) <= _WIDE:
            inputs.sort(key=rank, reverse=True)
        node = inputs.pop()
        if not supports[node] & unplaced:
            continue
        if node in below:
            parts = below[node][::-1]
            pending.append(sorted(parts, key=rank, reverse=True) if len(parts) > _WIDE else parts)
        else:
            order.append(node)
            unplaced ^= supports[node]
    return order


def _depths(below: _Graph, root: int) -> dict[int, int]:
    """The longest way down to each node. In this order a network is taken layer by layer."""
    depths = {root: 0}
    for node in reversed(below):
        for part in below[node]:
            depths[part] = max(depths.get(part, 0), depths[node] + 1)
    return depths
