"""The least coherent function above each module: true where some subset of the events makes it so.

It has the same minimal cut sets as the module, and they are far cheaper to find in it, since no
set need be searched for subsets. The closure of "if x then high else low" is "if x then high or low
else low", of the closures of the two sides.

Invariant: the result is monotone, so its only complemented edge is the constant true. Rauzy,
"Mathematical foundations of minimal cutsets" (2001).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.building import Forest
from relkit.analysis.faulttree.bdd.circuit import FALSE, TRUE
from relkit.analysis.faulttree.bdd.kernels.apply import VARIABLE, execute
from relkit.analysis.faulttree.bdd.kernels.table import HIGH, LOW, VAR, Ints, mark
from relkit.analysis.faulttree.bdd.store import Store


def upward_closure(forest: Forest, rising: NDArray[np.bool_], budget: Budget) -> tuple[Ints, Ints]:
    """Nodes and roots, as in the forest. Its modules can only rise with the `rising` variables."""
    budget.require(80 * len(forest.nodes), "the minimal cut sets")
    nodes = forest.nodes.copy()
    nodes[nodes[:, HIGH] & 1 == 1, HIGH] = TRUE  # such a side holds of the empty set
    places = np.full(len(nodes), -1, np.int32)
    places[forest.roots >> 1] = 0
    budget.sweep(mark, range(1, len(nodes)), nodes, places, backwards=True)
    needed = 1 + np.flatnonzero(places[1:] == 0)
    nodes = nodes[needed]

    # Each node has three rows of the program: its variable, its high side, and itself.
    places[0], places[needed] = 0, 3 + 3 * np.arange(len(needed))
    low, high = (2 * places[side >> 1] + (side & 1) for side in (nodes[:, LOW], nodes[:, HIGH]))
    rows = np.zeros((1 + 3 * len(needed), 3), np.int32)
    tests, sides, selves = rows[1::3].T, rows[2::3].T, rows[3::3].T
    tests[0], tests[1], tests[2] = -1, nodes[:, VAR], VARIABLE
    sides[0], sides[1], sides[2] = high, TRUE, np.where(rising[nodes[:, VAR]], FALSE, low)
    selves[0], selves[1], selves[2] = 2 * places[needed] - 4, 2 * places[needed] - 2, low
    results = places[forest.roots >> 1]
    del nodes, places, needed, low, high

    store = Store(len(rising), len(rows), budget.less(16 * len(rows)), room=len(rows) // 3)
    store.run(execute, rows, store.edges)
    store.edges = store.edges[results]
    return store.finish(), store.edges
