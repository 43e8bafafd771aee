"""Strongly connected components, in dependency order."""

from __future__ import annotations

import heapq
from collections.abc import Sequence


def components(count: int, edges: Sequence[tuple[int, int]], *, strong: bool) -> list[int]:
    """The label of each node's strongly, or weakly, connected component."""
    if not edges:
        return list(range(count))
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.array(edges, dtype=np.int32)
    graph = coo_array((np.ones(len(edges), np.float64), (ends[:, 0], ends[:, 1])), (count, count))
    labels = connected_components(graph.tocsr(), connection="strong" if strong else "weak")[1]
    return [int(label) for label in labels.tolist()]


def in_dependency_order(count: int, edges: Sequence[tuple[int, int]], kept: int) -> list[list[int]]:
    """The strongly connected components, such that every edge leads to the same or a later one.

    Only nodes below `kept` are listed; the others merely carry edges. Where the edges leave a
    choice, the component with the lowest node comes first.
    """
    labels = components(count, edges, strong=True)
    members: dict[int, list[int]] = {label: [] for label in labels}
    for node in range(kept):
        members[labels[node]].append(node)
    followers: dict[int, list[int]] = {label: [] for label in members}
    waiting = dict.fromkeys(members, 0)
    for source, target in edges:
        if labels[source] != labels[target]:
            followers[labels[source]].append(labels[target])
            waiting[labels[target]] += 1

    def priority(label: int) -> tuple[int, int]:
        return members[label][0] if members[label] else -1, label

    ready = [priority(label) for label, left in waiting.items() if not left]
    heapq.heapify(ready)
    ordered = []
    while ready:
        _, label = heapq.heappop(ready)
        if members[label]:
            ordered.append(members[label])
        for follower in followers[label]:
            waiting[follower] -= 1
            if not waiting[follower]:
                heapq.heappush(ready, priority(follower))
    return ordered
