"""Runs a program of conjunctions on BDDs that are only bounds, leaving out what is improbable.

A conjunction goes level by level, so the probability of coming to a pair of operands is known
before the pair is expanded. If little is at stake there, the pair is replaced: by false for a lower
bound, and by its less probable operand for an upper bound. Ochi, Yasuoka and Yajima, "Breadth-first
manipulation of very large binary-decision diagrams" (1993); Ravi and Somenzi, "High-density
reachability analysis" (1995).

Invariant: `implicants[literal]` implies that literal of the program, whatever is replaced. The
probabilities only steer the choice; the guarantee does not rest on them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relkit.analysis.faulttree.bdd.kernels.apply import VARIABLE
from relkit.analysis.faulttree.bdd.kernels.table import (
    COUNT,
    DONE,
    FULL,
    HIGH,
    LOW,
    PAUSED,
    POSITION,
    STEPS,
    VAR,
    Ints,
    Table,
    cofactor,
    decision,
    scramble,
)
from relkit.analysis.faulttree.structure import Floats
from relkit.engine.kernels.jit import inlined, kernel, signed, subroutine

# The columns of `pairs`. Once a pair is expanded, its first two hold its sides instead, each an
# edge or ~pair; once it is settled, the first holds its result and `_SPLIT` is -1.
_FIRST, _SECOND, _NEXT, _SPLIT = range(4)

# The entries of `progress`: the pairs made and those waiting, the level reached, the pair expanded
# last, the bound being built (0 lower, 1 upper), the nodes that have values, the pairs replaced in
# all and before this row, and the part of `slots` in use.
PROGRESS = 9
MADE, _WAITING, _LEVEL, _LAST, _UPPER, VALUED, REPLACED, _BEFORE, _MASK = range(PROGRESS)


class Frontier(NamedTuple):
    """The conjunction under way; there is none while `MADE` is 0.

    pairs     [capacity, 4], from row 1; `_NEXT` links those of a level, and later those expanded
    weights   [capacity]: the probability of coming to each pair
    slots     [2 capacity]: the pairs by their operands, probed linearly
    levels    [variables]: the first pair that waits at each variable
    chances   [variables, 2]: that each holds, and that it does not
    values    [edges]: the probability of each edge of the table
    likely    [literals]: the most that each operand's probability can be, for the next round
    """

    pairs: Ints
    weights: Floats
    slots: Ints
    levels: Ints
    chances: Floats
    values: Floats
    likely: Floats
    progress: NDArray[np.int64]


@subroutine
def _widen(frontier: Frontier, size: int) -> None:
    """Starts `slots` afresh at this size. Small operations thus stay in the processor's cache."""
    pairs, slots = frontier.pairs, frontier.slots
    frontier.progress[_MASK] = size - 1
    for at in range(size):
        slots[at] = 0
    for pair in range(1, frontier.progress[MADE]):
        if pairs[pair, _SPLIT] >= frontier.progress[_LEVEL]:
            at = scramble(pairs[pair, _FIRST], pairs[pair, _SECOND], 0) & (size - 1)
            while slots[at] != 0:
                at = (at + 1) & (size - 1)
            slots[at] = pair


@inlined
def _request(nodes: Ints, frontier: Frontier, f: int, g: int, weight: float) -> int:
    """The edge of f and g if that is plain, or else ~pair."""
    f, g = min(f, g), max(f, g)
    if f == 0 or f == g ^ 1:
        return 0
    if f in (1, g):
        return g
    pairs, slots, progress = frontier.pairs, frontier.slots, frontier.progress
    variable = min(nodes[f >> 1, VAR], nodes[g >> 1, VAR])
    at = scramble(f, g, 0) & progress[_MASK]
    while slots[at] != 0:
        pair = signed(slots[at])
        if (
            pairs[pair, _SPLIT] == variable
            and pairs[pair, _FIRST] == f
            and pairs[pair, _SECOND] == g
        ):
            frontier.weights[pair] += weight
            return ~pair
        at = (at + 1) & progress[_MASK]
    pair = signed(progress[MADE])
    progress[MADE] += 1
    progress[_WAITING] += 1
    slots[at], frontier.weights[pair] = pair, weight
    pairs[pair, _FIRST], pairs[pair, _SECOND], pairs[pair, _SPLIT] = f, g, variable
    pairs[pair, _NEXT], frontier.levels[variable] = frontier.levels[variable], pair
    return ~pair


@subroutine
def _expand(table: Table, frontier: Frontier, limit: int, tolerance: float) -> None:
    nodes, pairs, values, progress = table.nodes, frontier.pairs, frontier.values, frontier.progress
    while progress[_WAITING] > 0 and table.state[STEPS] < limit:
        variable = progress[_LEVEL]
        pair = frontier.levels[variable]
        if pair == 0:
            progress[_LEVEL] += 1
            table.state[STEPS] += variable & 15 == 0
            continue
        if 2 * progress[MADE] > progress[_MASK] and progress[_MASK] + 1 < len(frontier.slots):
            _widen(frontier, min(4 * (progress[_MASK] + 1), len(frontier.slots)))
        table.state[STEPS] += 1
        progress[_WAITING] -= 1
        frontier.levels[variable] = pairs[pair, _NEXT]
        f, g = signed(pairs[pair, _FIRST]), signed(pairs[pair, _SECOND])
        if values[g] < values[f] or values[g ^ 1] > values[f ^ 1]:
            f, g = g, f
        weight = frontier.weights[pair]
        stake = min(values[f], values[g ^ 1]) if progress[_UPPER] else values[f]
        if weight * stake < tolerance or progress[MADE] + 2 > len(pairs):
            pairs[pair, _FIRST], pairs[pair, _SPLIT] = f if progress[_UPPER] else 0, -1
            progress[REPLACED] += 1
            continue
        for side in range(2):
            pairs[pair, side] = _request(
                nodes,
                frontier,
                cofactor(nodes, f, variable, LOW + side),
                cofactor(nodes, g, variable, LOW + side),
                weight * frontier.chances[variable, 1 - side],
            )
        pairs[pair, _NEXT], progress[_LAST] = progress[_LAST], pair


@inlined
def _settled(pairs: Ints, side: int) -> int:
    return signed(side if side >= 0 else pairs[~side, _FIRST])


@subroutine
def _reduce(table: Table, frontier: Frontier, limit: int) -> None:
    pairs, progress, state = frontier.pairs, frontier.progress, table.state
    while progress[_LAST] != 0 and state[STEPS] < limit and state[COUNT] < len(table.nodes):
        pair = progress[_LAST]
        low, high = _settled(pairs, pairs[pair, _FIRST]), _settled(pairs, pairs[pair, _SECOND])
        pairs[pair, _FIRST] = decision(table, pairs[pair, _SPLIT], low, high)
        progress[_LAST] = pairs[pair, _NEXT]
        state[STEPS] += 1


@subroutine
def _value(table: Table, frontier: Frontier) -> None:
    """Gives values to some of the nodes that have none."""
    nodes, values, start = table.nodes, frontier.values, frontier.progress[VALUED]
    stop = min(table.state[COUNT], start + 4096)
    for edge in range(2 * start, 2 * stop):
        node, flip = edge >> 1, edge & 1
        p, q = frontier.chances[nodes[node, VAR], 0], frontier.chances[nodes[node, VAR], 1]
        values[edge] = p * values[nodes[node, HIGH] ^ flip] + q * values[nodes[node, LOW] ^ flip]
    frontier.progress[VALUED] = stop
    table.state[STEPS] += (stop - start) >> 3


@kernel
def approximate(
    table: Table, limit: int, frontier: Frontier, rows: Ints, tolerances: Floats, implicants: Ints
) -> int:
    """Runs the rows from `POSITION` on, each with the probability that a replacement may cost."""
    state, progress = table.state, frontier.progress
    while state[POSITION] < len(rows):
        if state[COUNT] == len(table.nodes):
            return FULL
        if state[STEPS] >= limit:
            return PAUSED
        at, upper = state[POSITION], progress[_UPPER]
        a, b = rows[at, 0], rows[at, 1]
        if progress[MADE] == 0 and progress[VALUED] < state[COUNT]:
            _value(table, frontier)
            continue
        if rows[at, 2] == VARIABLE:
            if a >= 0:
                frontier.chances[b, 0] = frontier.values[implicants[a ^ 1] ^ 1]
                frontier.chances[b, 1] = frontier.values[implicants[a ^ 1]]
            result = decision(table, b, 0, 1)
            exact = True
        else:
            result = ~1
            if progress[MADE] == 0:
                progress[MADE], progress[_WAITING], progress[_LAST] = 1, 0, 0
                progress[_BEFORE] = progress[REPLACED]
                _widen(frontier, min(64, len(frontier.slots)))
                f, g = implicants[a ^ upper] ^ upper, implicants[b ^ upper] ^ upper
                for literal in (signed(a), a ^ 1, signed(b), b ^ 1):
                    frontier.likely[literal] = frontier.values[implicants[literal ^ 1] ^ 1]
                result = _request(table.nodes, frontier, f, g, 1.0)
                progress[_LEVEL] = frontier.pairs[1, _SPLIT]
            _expand(table, frontier, limit, tolerances[at])
            _reduce(table, frontier, limit)
            if progress[_WAITING] > 0 or progress[_LAST] != 0:
                continue
            result, progress[MADE] = _settled(frontier.pairs, result), 0
            exact = (
                progress[REPLACED] == progress[_BEFORE]
                and implicants[a] == implicants[a ^ 1] ^ 1
                and implicants[b] == implicants[b ^ 1] ^ 1
            )
        implicants[2 * at + upper] = result ^ upper
        if exact:
            implicants[2 * at], implicants[2 * at + 1] = result, result ^ 1
        progress[_UPPER] = not (exact or upper)
        state[POSITION] += exact or upper
        state[STEPS] += 1
    return DONE


@kernel
def weigh(start: int, stop: int, rows: Ints, likely: Floats, influences: Floats) -> None:
    """Backwards. Estimates the share of an error in each row that would come through to the top."""
    for at in range(stop - 1, start - 1, -1):
        influences[at] = min(influences[at], 1.0)
        a, b = rows[at, 0], rows[at, 1]
        if rows[at, 2] != VARIABLE:
            both = max(likely[2 * at], likely[a] * likely[b])
            influences[a >> 1] += influences[at] * (both / likely[a] if both < likely[a] else 1.0)
            influences[b >> 1] += influences[at] * (both / likely[b] if both < likely[b] else 1.0)
        elif a >= 0:
            influences[a >> 1] += influences[at]


@kernel
def enclose(start: int, stop: int, nodes: Ints, feeds: Ints, ranges: Floats) -> None:
    """The least and the greatest probability of each edge, in the columns of `ranges`.

    Rows of `feeds` are rows of `ranges`: something that implies the variable, and something that
    implies its negation. A probability is linear in the variable's, so the ends are enough.
    """
    for edge in range(2 * start, 2 * stop):
        node, flip = edge >> 1, edge & 1
        true, false = feeds[nodes[node, VAR], 0], feeds[nodes[node, VAR], 1]
        low, high = nodes[node, LOW] ^ flip, nodes[node, HIGH] ^ flip
        for end in range(2):
            seldom = ranges[true, 0] * ranges[high, end] + ranges[true ^ 1, 1] * ranges[low, end]
            often = ranges[false ^ 1, 1] * ranges[high, end] + ranges[false, 0] * ranges[low, end]
            ranges[edge, end] = max(seldom, often) if end else min(seldom, often)
