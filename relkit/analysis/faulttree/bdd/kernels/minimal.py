"""Builds the ZBDD of the minimal sets of variables that make a monotone BDD true.

Those of "if x then high else low" are those of low, and x joined to each of high's that contains
none of low's. As low implies high, a minimal set of high can contain one of low only by being equal
to it, so a plain difference is enough.

Invariant: no set of a family contains another, so only the terminal 1 holds the empty set. Rauzy,
"New algorithms for fault trees analysis" (1993); Minato, "Zero-suppressed BDDs for set manipulation
in combinatorial problems" (1993).
"""

from __future__ import annotations

import math

from relkit.analysis.faulttree.bdd.kernels.table import (
    COUNT,
    DEPTH,
    DONE,
    FULL,
    HIGH,
    LOW,
    PARTIAL,
    PAUSED,
    POSITION,
    SPLIT,
    STAGE,
    STEPS,
    VAR,
    F,
    G,
    Ints,
    Table,
    recall,
    remember,
    unique,
)
from relkit.analysis.faulttree.structure import Floats
from relkit.engine.kernels.jit import inlined, kernel, signed


@inlined
def _family(table: Table, variable: int, low: int, high: int) -> int:
    return low if high == 0 else unique(table, variable, low, high)


@inlined
def _side(nodes: Ints, family: int, variable: int, side: int) -> int:
    if nodes[family >> 1, VAR] == variable:
        return signed(nodes[family >> 1, side])
    return family if side == LOW else 0


@inlined
def _difference(table: Table, limit: int) -> int:
    """Goes on taking the sets of G from F. Returns what is left, or -1 to pause."""
    nodes, cache, stack, state = table.nodes, table.cache, table.stack, table.state
    depth, steps = signed(state[DEPTH]), signed(state[STEPS])
    f, g = signed(stack[depth, F]), signed(stack[depth, G])
    while steps < limit and state[COUNT] + depth + 1 < len(nodes):
        steps += 1
        if f == g:
            result = 0
        elif f <= 1 or g <= 1:
            result = f
        elif nodes[g >> 1, VAR] < nodes[f >> 1, VAR]:
            g = signed(nodes[g >> 1, LOW])
            continue
        else:
            result = recall(cache, f, g, 0)
        if result < 0:
            stack[depth, F], stack[depth, G], stack[depth, PARTIAL] = f, g, 0
            stack[depth, SPLIT], stack[depth, STAGE] = nodes[f >> 1, VAR], LOW
            depth += 1
        else:
            while depth > 0 and stack[depth - 1, STAGE] == HIGH:
                depth -= 1
                result = _family(table, stack[depth, SPLIT], signed(stack[depth, PARTIAL]), result)
                remember(cache, stack[depth, F], stack[depth, G], 0, result)
            if depth == 0:
                state[DEPTH], state[STEPS] = -1, steps
                return result
            stack[depth - 1, PARTIAL], stack[depth - 1, STAGE] = result, HIGH
        variable, side = stack[depth - 1, SPLIT], stack[depth - 1, STAGE]
        f = _side(nodes, signed(stack[depth - 1, F]), variable, side)
        g = _side(nodes, signed(stack[depth - 1, G]), variable, side)
    stack[depth, F], stack[depth, G], stack[depth, PARTIAL] = f, g, 0
    state[DEPTH], state[STEPS] = depth, steps
    return -1


@kernel
def minimise(table: Table, limit: int, bdd: Ints, families: Ints) -> int:
    """Fills in the family of each node of `bdd`, from `POSITION` on."""
    stack, state = table.stack, table.state
    while state[POSITION] < len(bdd):
        node = state[POSITION]
        low, high = signed(families[bdd[node, LOW] >> 1]), bdd[node, HIGH]
        if state[DEPTH] < 0:
            stack[0, F] = 1 if high == 1 else families[high >> 1]
            stack[0, G], state[DEPTH] = low, 0
        kept = _difference(table, limit)
        if kept < 0:
            return PAUSED if state[STEPS] >= limit else FULL
        families[node] = _family(table, bdd[node, VAR], low, kept)
        state[POSITION] = node + 1
    return DONE


@kernel
def cheapest(start: int, stop: int, rows: Ints, costs: Floats) -> None:
    """Fills in the least cost of a set of each order (column) in the families of a `Families`."""
    width = costs.shape[1]
    for family in range(start, stop):
        head, low, high = rows[family, 0], rows[family, 1], rows[family, 2]
        for order in range(width):
            costs[family, order] = costs[low, order]
        for first in range(width):
            if costs[head, first] < math.inf:
                for rest in range(width - first):
                    cost = costs[head, first] + costs[high, rest]
                    costs[family, first + rest] = min(costs[family, first + rest], cost)
