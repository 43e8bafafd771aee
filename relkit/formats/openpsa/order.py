"""Depth-first order without recursion, for chains of gates and parameters of any length."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def inputs_first(
    roots: Iterable[Node],
    inputs: Callable[[Node], Iterable[Node]],
    cyclic: Callable[[list[Node]], Exception] | None = None,
) -> list[Node]:
    """All that `roots` reach, each after its inputs. `cyclic` makes the error for a cycle."""
    order: list[Node] = []
    finished: dict[Node, bool] = {}
    path: list[Node] = []
    pending = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node not in finished:
                finished[node] = False
                path.append(node)
                pending.append(iter(inputs(node)))
                break
            if cyclic and not finished[node]:
                raise cyclic(path[path.index(node) :])
        else:
            pending.pop()
            if path:
                finished[path[-1]] = True
                order.append(path.pop())
    return order


def show_cycle(names: Sequence[str]) -> str:
    shown = names if len(names) <= 20 else [*names[:10], f"({len(names) - 15} more)", *names[-5:]]
    return " -> ".join([*shown, names[0]])
