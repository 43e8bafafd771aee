"""Cutting a stratum into blocks that, run one after another, end as its sweep would.

A sweep's result may depend on *when* a variable changes, not just on where it ends. A rule is
*patient* if its own effect depends only on the final values of what it reads, which is so when

- it is monotone: it and all other rules move its variables one way, and its guards can only turn
  true as the variables that they read move (manual 9.4.2); or
- it overwrites: it alone assigns its variables, on every path, from others that hold still at the
  point of the round where it runs, and it is on no loop.

Any other rule stays in one block with all the rules that it depends on, in their written order.
Patient rules form blocks by strongly connected component, after what they read.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from relkit.core.expressions import Const, always_writes, reads, walk, writes
from relkit.core.graphs import components, in_dependency_order
from relkit.core.monotony import FALLS, Movement, Trends, one_way_values, towards
from relkit.core.network import Rule
from relkit.core.operators import may_fail
from relkit.core.sequencing import inputs


def split(rules: Sequence[Rule]) -> list[list[Rule]]:
    """The blocks of one stratum, in the order in which they run."""
    if len(rules) == 1:
        return [list(rules)]
    writers: dict[int, list[int]] = {}
    for position, rule in enumerate(rules):
        for index in writes(rule.body):
            writers.setdefault(index, []).append(position)
    node = {index: len(rules) + i for i, index in enumerate(writers)}
    edges: list[tuple[int, int]] = []
    for index, positions in writers.items():
        edges += [(p, node[index]) for p in positions] + [(node[index], p) for p in positions]
    for position, rule in enumerate(rules):
        edges += [(node[index], position) for index in reads(*rule.body) & node.keys()]
    count = len(rules) + len(node)
    labels = components(count, edges, strong=True)
    sizes = Counter(labels[: len(rules)])
    one_way = one_way_values(rule.body for rule in rules)
    movement = towards({index: one_way.get(index) for index in writers})
    impatient = [
        position
        for position, rule in enumerate(rules)
        if any(map(may_fail, walk(rule.body)))
        or not (
            _is_monotone(rule, movement, one_way)
            or (sizes[labels[position]] == 1 and _overwrites(rule, position, writers, one_way))
        )
    ]
    tied = _with_ancestors(impatient, edges)
    edges += [(target, source) for source, target in edges if target in tied]
    return [[rules[p] for p in block] for block in in_dependency_order(count, edges, len(rules))]


def _is_monotone(rule: Rule, movement: Movement, one_way: Mapping[int, Const]) -> bool:
    return all(
        statement.target.index in one_way and not any(way & FALLS for way in guard.values())
        for statement, guard, _ in Trends(movement).of_assignments(rule.body, {})
    )


def _overwrites(
    rule: Rule, position: int, writers: Mapping[int, list[int]], one_way: Mapping[int, Const]
) -> bool:
    targets, sources = writes(rule.body), inputs(rule.body) & writers.keys()
    return (
        targets == always_writes(rule.body)
        and targets.isdisjoint(sources)
        and all(i in one_way or not writers[i][0] < position < writers[i][-1] for i in sources)
    )


def _with_ancestors(nodes: list[int], edges: Sequence[tuple[int, int]]) -> set[int]:
    sources: dict[int, list[int]] = {}
    for source, target in edges if nodes else ():
        sources.setdefault(target, []).append(source)
    found, pending = set(nodes), list(nodes)
    while pending:
        new = set(sources.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found
