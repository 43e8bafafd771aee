"""Ordering the rules of a step so that each reads only settled variables (manual 9.5).

Rules are cut into *units*. The strongly connected components of the graph in which a unit leads to
the readers of what it writes become the strata, in dependency order. Units that may give one
variable different values keep the order in which they were declared, so the last one wins.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from attrs import evolve

from relkit.core.errors import ModelError
from relkit.core.expressions import (
    Assign,
    Block,
    Const,
    If,
    Local,
    Type,
    Var,
    always_writes,
    reads,
    walk,
    writes,
)
from relkit.core.graphs import components, in_dependency_order
from relkit.core.monotony import FALLS, RISES, Trends, flipped, joined, one_way_values
from relkit.core.network import Rule, Variable
from relkit.core.rewriting import sliced


def sequenced(rules: Sequence[Rule], variables: Sequence[Variable]) -> tuple[tuple[Rule, ...], ...]:
    """The strata of `rules`. Raises `ModelError` for a loop through a negation."""
    units = [unit for rule in rules for unit in _units(rule, variables)]
    writers: dict[int, list[int]] = {}
    for position, unit in enumerate(units):
        for index in writes(unit.body):
            writers.setdefault(index, []).append(position)
    node = {index: len(units) + i for i, index in enumerate(writers)}
    one_way = one_way_values(unit.body for unit in units)
    edges: list[tuple[int, int]] = []
    for index, positions in writers.items():
        edges += [(position, node[index]) for position in positions]
        if index not in one_way:
            edges += pairwise(positions)
    needs = [inputs(unit.body) & node.keys() for unit in units]
    edges += [(node[index], position) for position, each in enumerate(needs) for index in each]
    strata = in_dependency_order(len(units) + len(node), edges, len(units))
    for stratum in strata:
        first = stratum[0]
        if len(stratum) > 1 or any(first in writers[index] for index in needs[first]):
            _refuse_negation([units[position] for position in stratum], variables)
    return tuple(tuple(units[position] for position in stratum) for stratum in strata)


def inputs(block: Block, assigned: frozenset[int] = frozenset()) -> set[int]:
    """The variables that `block` may read before it has itself assigned them."""
    found: set[int] = set()
    for statement in block:
        if isinstance(statement, If):
            found |= reads(statement.condition) - assigned
            found |= inputs(statement.then, assigned) | inputs(statement.otherwise, assigned)
        else:
            found |= reads(statement) - assigned
        if statement is not block[-1] and (more := always_writes((statement,)) - assigned):
            assigned |= more
    return found


def _accesses(block: Block) -> Iterator[tuple[int, bool]]:
    """Each read (False) and write (True) of a variable, in the order written."""
    for statement in block:
        if isinstance(statement, If):
            yield from ((index, False) for index in reads(statement.condition))
            yield from _accesses(statement.then + statement.otherwise)
        else:
            yield from ((index, False) for index in reads(statement))
            if isinstance(statement, Assign) and isinstance(statement.target, Var):
                yield statement.target.index, True


def _read_before_last_write(block: Block, *, after_first: bool) -> set[int]:
    written, read, found = set[int](), set[int](), set[int]()
    for index, is_write in _accesses(block):
        if is_write:
            written.add(index)
            if index in read:
                found.add(index)
        elif index in written or not after_first:
            read.add(index)
    return found


def _units(rule: Rule, variables: Sequence[Variable]) -> list[Rule]:
    """What `rule` does to each variable if it writes only reset ones, and otherwise all of it."""
    targets = sorted(writes(rule.body))
    if len(targets) < 2 or not all(variables[index].reset for index in targets):
        return [rule]
    # A variable that is read between two of its assignments stays with those that read it.
    transient = _read_before_last_write(rule.body, after_first=True)
    place = {index: i for i, index in enumerate(targets)}
    touching: dict[int, list[int]] = {index: [] for index in targets}
    shared = []
    for position, statement in enumerate(rule.body):
        written = writes((statement,))
        for index in written:
            touching[index].append(position)
        if not written or any(isinstance(node, Local) for node in _assigned((statement,))):
            shared.append(position)

    def part(kept: Sequence[int]) -> Block:
        positions = sorted({p for index in kept for p in touching[index]}.union(shared))
        return sliced(tuple(rule.body[p] for p in positions), set(kept))

    ties = [
        (place[index], place[other])
        for index in (targets if transient else ())
        for other in reads(*part([index])) & transient
    ]
    groups: dict[int, list[int]] = {}
    for index, label in zip(targets, components(len(targets), ties, strong=False), strict=True):
        groups.setdefault(label, []).append(index)
    return [evolve(rule, body=part(kept)) for kept in groups.values()]


def _assigned(block: Block) -> Iterator[Var | Local]:
    return (node.target for node in walk(block) if isinstance(node, Assign))


def _refuse_negation(units: Sequence[Rule], variables: Sequence[Variable]) -> None:
    """Refuse a loop in which a reset variable's leaving its reset value undoes what it caused."""
    moving = {index for unit in units for index in writes(unit.body) if variables[index].reset}
    if len(units) == 1:
        moving &= _read_before_last_write(units[0].body, after_first=False)

    def movement(variable: Var, test: Callable[[object], bool] | None) -> int:
        start = variables[variable.index].initial
        if variable.index not in watched or not isinstance(start, Const):
            return 0
        if test is None and variable.type is not Type.BOOL:
            return 0
        return FALLS if (start.value if test is None else test(start.value)) else RISES

    for unit in units:
        watched = moving & inputs(unit.body)
        overwritten = always_writes(unit.body)
        for statement, guard, value in Trends(movement).of_assignments(unit.body, {}):
            target = variables[statement.target.index]
            if target.reset and target.domain.type is Type.BOOL:
                leaves = flipped(value) if target.initial == Const(True) else value
                trend = flipped(guard) if statement.value == target.initial else guard
                if statement.target.index in overwritten and not isinstance(statement.value, Const):
                    trend = {}
                trend = joined(trend, leaves)
            elif statement.target.index in overwritten:
                continue
            else:
                trend = (
                    flipped(guard) if target.reset and statement.value == target.initial else guard
                )
            for index, way in trend.items():
                if way & FALLS:
                    raise ModelError(
                        f"{variables[index].name} depends on its own negation, so the rules have "
                        "no single answer\nThe loop: "
                        + _loop(unit, index, units, variables)
                        + "\nBreak the loop, or move what reads the negation to a rule of its "
                        "own or to a later rk.Step.",
                        statement.where or unit.where,
                    )


def _loop(start: Rule, negated: int, units: Sequence[Rule], variables: Sequence[Variable]) -> str:
    """The shortest way from the unit that reads `negated` back to that variable."""
    readers: dict[int, list[Rule]] = {}
    for unit in units:
        for index in reads(*unit.body):
            readers.setdefault(index, []).append(unit)
    came: dict[int, tuple[int | None, Rule]] = dict.fromkeys(writes(start.body), (None, start))
    queue = deque(came)
    while queue and negated not in came:
        index = queue.popleft()
        for unit in readers.get(index, ()):
            for target in writes(unit.body) - came.keys():
                came[target] = index, unit
                queue.append(target)
    steps, at = [], negated if negated in came else None
    while at is not None:
        steps.append(f"{variables[at].name} (rule {came[at][1].name})")
        at = came[at][0]
    shown = steps[::-1] if len(steps) <= 12 else [*steps[:-7:-1], "...", *steps[4::-1]]
    return " -> ".join([f"not {variables[negated].name}", *shown])
