"""The tables that hold decision diagrams, and their garbage collection.

An *edge* is twice a node, plus one if it is complemented. Node 0 is the terminal, so edge 0 is
false and edge 1 true; in a ZBDD, which complements nothing else, they are the empty family and the
family of the empty set. A variable with a lower number is tested first.

Invariant: a node comes after its children, and no two nodes are alike. Brace, Rudell and Bryant,
"Efficient implementation of a BDD package" (1990).
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relkit.engine.kernels.jit import inlined, kernel, signed

Ints: TypeAlias = NDArray[np.int32]

VAR, LOW, HIGH = range(3)  # the columns of `nodes`
BOTTOM = 2**31 - 1  # the terminal's variable

COUNT, DEPTH, POSITION, STEPS = range(4)  # the entries of `state`
DONE, PAUSED, FULL = range(3)  # why a kernel returned

F, G, H, PARTIAL, SPLIT, STAGE = range(6)  # the columns of `stack`
EDGES_IN_FRAME = 4

_MIXERS = tuple(
    np.array([0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x1B03738712FAD5C9, 0x369DEA0F31A53F85], "u8")
)


class Table(NamedTuple):
    """All lengths but that of `stack` are powers of two.

    nodes  [capacity, 3]
    slots  [2 capacity], probed linearly: 0 if free, or else a node in the bits that index `slots`
           and more of its hash in the bits above, which saves reading most nodes that differ
    cache  [any, 4]: three operands, of which the first is never 0, and their result; lossy
    stack  [variables + 2, 6]: for each call under way its operands, its first result, the variable
           it splits on and how far it has got. At a pause, row `DEPTH` is the call to make next.
    state  the nodes in use, the calls under way (-1 between operations), the operation reached,
           and the steps taken so far
    """

    nodes: Ints
    slots: Ints
    cache: Ints
    stack: Ints
    state: NDArray[np.int64]


@inlined
def scramble(a: int, b: int, c: int) -> int:
    """A hash of 31 bits.

    It must be unsigned: the compiler takes it that signed products never overflow, and the same
    operands would then hash differently in different callers.
    """
    mixed = np.uint64(a) * _MIXERS[0] + np.uint64(b) * _MIXERS[1] + np.uint64(c) * _MIXERS[2]
    return signed((mixed ^ (mixed >> np.uint64(29))) * _MIXERS[3] >> np.uint64(33))


@inlined
def unique(table: Table, variable: int, low: int, high: int) -> int:
    """The edge to this node, which is made if it is new. There must be room for it."""
    nodes, slots = table.nodes, table.slots
    mask = len(slots) - 1
    code = scramble(variable, low, high)
    at, tag = code & mask, code & ~mask
    while slots[at] != 0:
        node = signed(slots[at]) ^ tag
        if node <= mask and (
            nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, VAR] == variable
        ):
            return 2 * node
        at = (at + 1) & mask
    node = signed(table.state[COUNT])
    table.state[COUNT] = node + 1
    nodes[node, VAR], nodes[node, LOW], nodes[node, HIGH] = variable, low, high
    slots[at] = tag | node
    return 2 * node


@inlined
def decision(table: Table, variable: int, low: int, high: int) -> int:
    """The BDD that is `high` if the variable holds and `low` if not.

    A low edge is never complemented, so an edge's last bit is its value when no variable holds.
    """
    if low == high:
        return low
    flip = low & 1
    return unique(table, variable, low ^ flip, high ^ flip) | flip


@inlined
def cofactor(nodes: Ints, edge: int, variable: int, side: int) -> int:
    """The `LOW` or `HIGH` side of a BDD that tests nothing before `variable`."""
    if nodes[edge >> 1, VAR] != variable:
        return edge
    return signed(nodes[edge >> 1, side]) ^ (edge & 1)


@inlined
def recall(cache: Ints, f: int, g: int, h: int) -> int:
    """The result for these operands, or -1."""
    at = scramble(f, g, h) & (len(cache) - 1)
    if cache[at, 0] == f and cache[at, 1] == g and cache[at, 2] == h:
        return signed(cache[at, 3])
    return -1


@inlined
def remember(cache: Ints, f: int, g: int, h: int, result: int) -> None:
    at = scramble(f, g, h) & (len(cache) - 1)
    cache[at, 0], cache[at, 1], cache[at, 2], cache[at, 3] = f, g, h, result


@inlined
def moved(places: Ints, edge: int) -> int:
    """Where an edge is after compaction; negative if its node is gone."""
    return 2 * signed(places[edge >> 1]) + (edge & 1)


@kernel
def mark(start: int, stop: int, nodes: Ints, places: Ints) -> None:
    """Backwards. `places` is 0 for a node that is wanted, and -1 for the others."""
    for node in range(stop - 1, start - 1, -1):
        if places[node] == 0:
            places[nodes[node, LOW] >> 1] = 0
            places[nodes[node, HIGH] >> 1] = 0


@kernel
def compact(start: int, stop: int, table: Table, places: Ints) -> None:
    """Moves marked nodes down to `COUNT`, keeping their order, and notes their new places."""
    nodes, count = table.nodes, table.state[COUNT]
    for node in range(start, stop):
        if places[node] == 0:
            places[node] = count
            nodes[count, VAR] = nodes[node, VAR]
            nodes[count, LOW] = moved(places, nodes[node, LOW])
            nodes[count, HIGH] = moved(places, nodes[node, HIGH])
            count += 1
    table.state[COUNT] = count


@kernel
def index(start: int, stop: int, nodes: Ints, slots: Ints) -> None:
    """Enters nodes that are not yet in `slots`."""
    mask = len(slots) - 1
    for node in range(start, stop):
        code = scramble(nodes[node, VAR], nodes[node, LOW], nodes[node, HIGH])
        at = code & mask
        while slots[at] != 0:
            at = (at + 1) & mask
        slots[at] = (code & ~mask) | node


@kernel
def carry_over(start: int, stop: int, old: Ints, new: Ints, places: Ints) -> None:
    """Copies to a new cache the entries whose nodes have all been kept."""
    for at in range(start, stop):
        if old[at, 0] != 0:
            f, g = moved(places, old[at, 0]), moved(places, old[at, 1])
            h, result = moved(places, old[at, 2]), moved(places, old[at, 3])
            if (f | g | h | result) >= 0:
                remember(new, f, g, h, result)
