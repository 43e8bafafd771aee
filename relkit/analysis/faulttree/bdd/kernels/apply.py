"""Runs a program of if-then-else operations on BDDs with complement edges.

Invariant: whenever the kernel returns, the stack holds all that it needs to go on, so Python may
collect garbage or enlarge the table in the middle of an operation. Brace, Rudell and Bryant,
"Efficient implementation of a BDD package" (1990).
"""

from __future__ import annotations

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
    cofactor,
    decision,
    recall,
    remember,
)
from relkit.engine.kernels.jit import inlined, kernel, signed

VARIABLE = -1  # marks the rows of a program that make a variable

_ON_HIGH = 2  # in `STAGE`, whose last bit says that the result is to be complemented


@inlined
def read(registers: Ints, literal: int) -> int:
    return signed(registers[literal >> 1]) ^ (literal & 1)


@inlined
def _standard(f: int, g: int, h: int) -> tuple[int, int, int, int]:
    """Equivalent operands, and whether to complement. If f comes back 0, the result is h."""
    if f <= 1:
        return 0, 0, g if f else h, 0
    if g >> 1 == f >> 1:
        g = (g ^ f ^ 1) & 1
    if h >> 1 == f >> 1:
        h = (h ^ f) & 1
    if g == h:
        return 0, 0, h, 0
    if g <= 1:
        f, g, h = f ^ 1, h, g
    if h <= 1:  # a conjunction, or the complement of one
        g ^= h
        if g == 1:
            return 0, 0, f, h
        return min(f, g), max(f, g), 0, h
    if f & 1:
        f, g, h = f ^ 1, h, g
    return f, g ^ (h & 1), h & ~1, h & 1


@inlined
def _choose(table: Table, limit: int) -> int:
    """Goes on with the operation on the stack. Returns its result, or -1 to pause."""
    nodes, cache, stack, state = table.nodes, table.cache, table.stack, table.state
    depth, steps = signed(state[DEPTH]), signed(state[STEPS])
    f, g, h = signed(stack[depth, F]), signed(stack[depth, G]), signed(stack[depth, H])
    while steps < limit and state[COUNT] + depth < len(nodes):
        f, g, h, flip = _standard(f, g, h)
        result = h if f == 0 else recall(cache, f, g, h)
        side = LOW
        if result < 0:
            steps += 1
            stack[depth, F], stack[depth, G], stack[depth, H] = f, g, h
            stack[depth, SPLIT] = min(nodes[f >> 1, VAR], nodes[g >> 1, VAR], nodes[h >> 1, VAR])
            stack[depth, PARTIAL], stack[depth, STAGE] = 0, flip
            depth += 1
        else:
            result ^= flip
            while depth > 0 and stack[depth - 1, STAGE] & _ON_HIGH:
                depth -= 1
                result = decision(table, stack[depth, SPLIT], signed(stack[depth, PARTIAL]), result)
                remember(cache, stack[depth, F], stack[depth, G], stack[depth, H], result)
                result ^= stack[depth, STAGE] & 1
            if depth == 0:
                state[DEPTH], state[STEPS] = -1, steps + 1
                return result
            stack[depth - 1, PARTIAL] = result
            stack[depth - 1, STAGE] |= _ON_HIGH
            side = HIGH
        variable = stack[depth - 1, SPLIT]
        f = cofactor(nodes, signed(stack[depth - 1, F]), variable, side)
        g = cofactor(nodes, signed(stack[depth - 1, G]), variable, side)
        h = cofactor(nodes, signed(stack[depth - 1, H]), variable, side)
    stack[depth, F], stack[depth, G], stack[depth, H], stack[depth, PARTIAL] = f, g, h, 0
    state[DEPTH], state[STEPS] = depth, steps
    return -1


@kernel
def execute(table: Table, limit: int, rows: Ints, registers: Ints) -> int:
    """Runs the rows from `POSITION` on, until `STEPS` reaches `limit`."""
    stack, state = table.stack, table.state
    while state[POSITION] < len(rows):
        at = state[POSITION]
        f, g, h = signed(rows[at, 0]), signed(rows[at, 1]), signed(rows[at, 2])
        if h == VARIABLE:
            if state[COUNT] == len(table.nodes):
                return FULL
            never = f >= 0 and read(registers, f) == 0
            result = 0 if never else decision(table, g, 0, 1)
        else:
            if state[DEPTH] < 0:
                stack[0, F], stack[0, G] = read(registers, f), read(registers, g)
                stack[0, H], state[DEPTH] = read(registers, h), 0
            result = _choose(table, limit)
            if result < 0:
                return PAUSED if state[STEPS] >= limit else FULL
        registers[at] = result
        state[POSITION] = at + 1
    return DONE
