"""Writing a formula as the gates of a tree that an assessor can read.

Negations are pushed down to the basic events. A gate keeps the name of the model's variable that it
stands for. One with no name is merged into its only parent where that is of the same kind, and is
otherwise named by its inputs, if that is short, or numbered after the gate that it serves.
"""

from __future__ import annotations

from collections import Counter

from attrs import evolve

from relkit.analysis.faulttree.behaviours import ChainBehaviour, ChainProcess
from relkit.analysis.faulttree.generation.circuit import TRUE, Caption, Circuit
from relkit.analysis.faulttree.generation.leaves import Leaf
from relkit.analysis.faulttree.structure import Gate, GateKind, Group, Logic, Structure

_SHORT = 60  # characters


class _Names:
    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()

    def unique(self, name: str) -> str:
        found = name
        while self._uses[found]:
            self._uses[name] += 1
            found = f"{name} ({self._uses[name]})"
        self._uses[found] = 1
        return found


def emitted(circuit: Circuit, top: int, title: str) -> Structure:
    """The tree of `top`, whose atoms are leaves. `title` names it if the model does not."""
    names = _Names()
    leaves = {n: leaf for n in circuit.support(top) if isinstance(leaf := circuit.atoms[n], Leaf)}
    leaves = dict(sorted(leaves.items(), key=lambda pair: pair[1].event.name))
    events = tuple(
        evolve(leaf.event, name=names.unique(leaf.event.name)) for leaf in leaves.values()
    )
    place = {2 * node: i for i, node in enumerate(leaves)}
    gates = _gates(circuit, top, title, names, {at: events[i].name for at, i in place.items()})
    place.update({literal: len(events) + i for i, literal in enumerate(sorted(gates))})
    ordered = [
        evolve(gates[literal], inputs=tuple(place[each] for each in gates[literal].inputs))
        for literal in sorted(gates)
    ]
    if top not in gates:
        inputs = (place[top],) if top > TRUE else ()
        ordered.append(Gate("and" if top == TRUE else "or", inputs, name=names.unique(title)))
    logic = Logic(len(events), tuple(ordered), len(events) + len(ordered) - 1)
    return Structure(logic, events, _groups(list(leaves.values())))


def _shape(circuit: Circuit, literal: int) -> tuple[GateKind, int, list[int]]:
    """The kind, the vote and the inputs of the gate for a literal that is no atom's."""
    node, sign = literal >> 1, literal & 1
    inputs = [child ^ sign for child in circuit.children[node]]
    if circuit.is_and(node):
        return "or" if sign else "and", 0, inputs
    needed = circuit.needed[node]
    return "atleast", len(inputs) - needed + 1 if sign else needed, inputs


def _gates(
    circuit: Circuit, top: int, title: str, names: _Names, events: dict[int, str]
) -> dict[int, Gate]:
    """By literal, with literals for inputs."""
    parents = Counter(
        child >> 1 for node in circuit.cone((top,)) for child in circuit.children[node]
    )
    gates: dict[int, Gate] = {}
    queue = [(top, title)] if top > TRUE else []
    for literal, served in queue:
        if literal in gates or literal in events:
            continue
        if literal ^ 1 in events:
            gates[literal] = Gate(
                "not", (literal ^ 1,), name=names.unique(f"not {events[literal ^ 1]}")
            )
            continue
        kind, needed, pending = _shape(circuit, literal)
        inputs: list[int] = []
        pending.reverse()
        while pending:
            each = pending.pop()
            is_private = parents[each >> 1] == 1 and each not in circuit.captions
            inner = _shape(circuit, each) if is_private and circuit.is_and(each >> 1) else None
            if inner is not None and inner[0] == kind:
                pending += inner[2][::-1]
            else:
                inputs.append(each)
        inputs = inputs if kind == "atleast" else list(dict.fromkeys(inputs))
        caption = circuit.captions.get(literal)
        if caption is not None:
            served = caption.name
        elif literal == top:
            caption, served = Caption(title), title if len(title) <= _SHORT // 2 else "top"
        else:
            parts = [
                events.get(each) or circuit.captions.get(each, Caption("")).name for each in inputs
            ]
            spelt = f"{needed} of {', '.join(parts)}" if needed else f" {kind} ".join(parts)
            caption = Caption(spelt if all(parts) and len(spelt) <= _SHORT else served)
        gates[literal] = Gate(
            kind, tuple(inputs), needed, names.unique(caption.name), caption.label
        )
        queue += [(each, served) for each in inputs]
    return gates


def _groups(leaves: list[Leaf]) -> tuple[Group, ...]:
    members: dict[ChainProcess, dict[int, frozenset[int]]] = {}
    for number, leaf in enumerate(leaves):
        if leaf.process is not None and isinstance(leaf.event.behaviour, ChainBehaviour):
            members.setdefault(leaf.process, {})[number] = leaf.event.behaviour.patterns
    return tuple(
        Group(
            tuple(
                frozenset(number for number, held in events.items() if pattern in held)
                for pattern in range(max(process.shown) + 1)
            ),
            process,
        )
        for process, events in members.items()
        if len(events) > 1
    )
