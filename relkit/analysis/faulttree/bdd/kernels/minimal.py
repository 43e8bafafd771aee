"""Builds the ZBDD of the minimal sets of variables that make a BDD true when no others hold.

Those of "if x then high else low" are those of low, and x joined to each of high's that contains
none of low's. This needs no monotony. Where the function only rises with x, a minimal set of high
can contain one of low only by being equal to it, and a plain difference is enough.

Invariant: no set of a family contains another, so only the terminal 1 holds the empty set. Rauzy,
"Mathematical foundations of minimal cutsets" (2001); Minato, "Zero-suppressed BDDs for set
manipulation in combinatorial problems" (1993).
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
    H,
    Ints,
    Table,
    recall,
    remember,
    unique,
)
from relkit.analysis.faulttree.structure import Floats
from relkit.engine.kernels.jit import inlined, kernel, signed

EQUALS, SUPERSETS, ALL = range(3)  # which of high's sets to drop, for each variable

_ON_LOW, _ON_HIGH, _ON_LAST = range(3)


@inlined
def _family(table: Table, variable: int, low: int, high: int) -> int:
    return low if high == 0 else unique(table, variable, low, high)


@inlined
def _side(nodes: Ints, family: int, variable: int, side: int) -> int:
    if nodes[family >> 1, VAR] == variable:
        return signed(nodes[family >> 1, side])
    return family if side == LOW else 0


@inlined
def _without(table: Table, limit: int, drop: int) -> int:
    """Goes on taking from F the `EQUALS` or `SUPERSETS` of G's sets. Returns -1 to pause."""
    nodes, cache, stack, state = table.nodes, table.cache, table.stack, table.state
    depth, steps = signed(state[DEPTH]), signed(state[STEPS])
    f, g = signed(stack[depth, F]), signed(stack[depth, G])
    while steps < limit and state[COUNT] + depth + 1 < len(nodes):
        steps += 1
        if f == 0 or f == g or (g == 1 and drop == SUPERSETS):
            result = 0
        elif f == 1 or g <= 1:
            result = f
        elif nodes[g >> 1, VAR] < nodes[f >> 1, VAR]:
            g = signed(nodes[g >> 1, LOW])
            continue
        else:
            result = recall(cache, f, g, drop)
        if result < 0:
            variable = nodes[f >> 1, VAR]
            stack[depth, F], stack[depth, G], stack[depth, PARTIAL] = f, g, 0
            stack[depth, SPLIT], stack[depth, STAGE] = variable, _ON_LOW
            f, g = signed(nodes[f >> 1, LOW]), _side(nodes, g, variable, LOW)
            depth += 1
            continue
        while depth > 0 and stack[depth - 1, STAGE] == _ON_LAST:
            depth -= 1
            result = _family(table, stack[depth, SPLIT], signed(stack[depth, PARTIAL]), result)
            remember(cache, stack[depth, F], stack[depth, G], drop, result)
        if depth == 0:
            state[DEPTH], state[STEPS] = -1, steps
            return result
        at = depth - 1
        if stack[at, STAGE] == _ON_LOW:
            stack[at, PARTIAL] = result
            stack[at, STAGE] = _ON_HIGH if drop == SUPERSETS else _ON_LAST
            f = signed(nodes[stack[at, F] >> 1, HIGH])
            g = _side(nodes, signed(stack[at, G]), stack[at, SPLIT], HIGH)
        else:
            stack[at, STAGE] = _ON_LAST
            f, g = result, _side(nodes, signed(stack[at, G]), stack[at, SPLIT], LOW)
    stack[depth, F], stack[depth, G], stack[depth, H], stack[depth, PARTIAL] = f, g, 0, 0
    state[DEPTH], state[STEPS] = depth, steps
    return -1


@kernel
def need(start: int, stop: int, bdd: Ints, drops: Ints, needed: Ints) -> None:
    """Backwards. Marks the nodes whose minimal sets those already marked are made from."""
    for node in range(stop - 1, start - 1, -1):
        if needed[node]:
            needed[bdd[node, LOW] >> 1] = 1
            if drops[bdd[node, VAR]] != ALL and not bdd[node, HIGH] & 1:
                needed[bdd[node, HIGH] >> 1] = 1


@kernel
def minimise(table: Table, limit: int, bdd: Ints, drops: Ints, needed: Ints, families: Ints) -> int:
    """Fills in the family of each needed node of `bdd`, from `POSITION` on.

    A complemented edge is true when no variable holds, so its one minimal set is the empty set.
    """
    stack, state = table.stack, table.state
    while state[POSITION] < len(bdd):
        node = state[POSITION]
        if needed[node]:
            variable, high = bdd[node, VAR], bdd[node, HIGH]
            low, kept = signed(families[bdd[node, LOW] >> 1]), 0
            if drops[variable] != ALL:
                if state[DEPTH] < 0:
                    stack[0, F] = 1 if high & 1 else families[high >> 1]
                    stack[0, G], state[DEPTH] = low, 0
                kept = _without(table, limit, signed(drops[variable]))
                if kept < 0:
                    return PAUSED if state[STEPS] >= limit else FULL
            families[node] = _family(table, variable, low, kept)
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
