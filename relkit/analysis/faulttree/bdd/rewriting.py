"""Rewrites a circuit into one that has more modules and a diagram that is cheaper to build.

Invariant: each pass keeps the function of the top, and none recurses. The rules are among those of
Niemelä, "On simplification of large fault trees" (1994). They are stated for AND, and hold for OR
through the negations on the wires.
"""

from __future__ import annotations

from collections import defaultdict

from relkit.analysis.faulttree.bdd.budget import Budget
from relkit.analysis.faulttree.bdd.circuit import AND, Builder, Circuit

_ROUNDS = 3


def rewrite(circuit: Circuit, budget: Budget) -> Circuit:
    for _ in range(_ROUNDS):
        circuit, changed = _factor(_coalesce(circuit, budget), budget)
        if not changed:
            break
    else:
        circuit = _coalesce(circuit, budget)
    return _gather(circuit, budget)


def _start(circuit: Circuit) -> tuple[Builder, list[int]]:
    """A builder, and a table from old literals to new ones in which only leaves are yet right."""
    return Builder(circuit.events), list(range(2 * len(circuit.kinds)))


def _coalesce(circuit: Circuit, budget: Budget) -> Circuit:
    """a (b c) becomes a b c, where nothing else uses the inner gate."""
    events, kinds, inputs, top = circuit
    uses = circuit.uses()
    gates = [node for node in range(events + 1, len(kinds)) if uses[node]]
    inner = {
        literal
        for node in gates
        if kinds[node] == AND
        for literal in inputs[node]
        if not literal & 1 and uses[literal >> 1] == 1 and kinds[literal >> 1] == AND
    }
    builder, new = _start(circuit)
    for node in gates:
        budget.pace(node)
        if 2 * node in inner:
            continue
        flat, pending = [], list(reversed(inputs[node]))
        while pending:
            literal = pending.pop()
            if literal in inner:
                pending.extend(reversed(inputs[literal >> 1]))
            else:
                flat.append(new[literal])
        made = builder.gate(kinds[node], flat)
        new[2 * node], new[2 * node + 1] = made, made ^ 1
    return builder.finish(new[top])


def _factor(circuit: Circuit, budget: Budget) -> tuple[Circuit, bool]:
    """(a + b)(a + c) becomes a + b c, and a (a + b) becomes a. Also says whether any did."""
    events, kinds, inputs, top = circuit
    uses = circuit.uses()
    builder, new = _start(circuit)
    changed = False
    for node in range(events + 1, len(kinds)):
        budget.pace(node)
        if not uses[node]:
            continue
        terms = [new[literal] for literal in inputs[node]]
        if kinds[node] == AND:
            sums = [
                term
                for term, literal in zip(terms, inputs[node], strict=True)
                if term & 1 and builder.kinds[term >> 1] == AND and uses[literal >> 1] == 1
            ]
            if sums and (replaced := _factored(builder, set(terms), sums)):
                terms = [replaced.get(term, term) for term in terms]
                changed = True
        made = builder.gate(kinds[node], terms)
        new[2 * node], new[2 * node + 1] = made, made ^ 1
    return builder.finish(new[top]), changed


def _factored(builder: Builder, terms: set[int], sums: list[int]) -> dict[int, int]:
    """What may replace some of the `sums`, which are ORs among the `terms` of an AND."""
    replaced: dict[int, int] = {}
    holders: dict[int, list[int]] = defaultdict(list)
    for term in dict.fromkeys(sums):
        parts = builder.inputs[term >> 1]
        if any(part ^ 1 in terms for part in parts):
            replaced[term] = builder.all_of(())
        elif not terms.isdisjoint(parts):
            replaced[term] = builder.all_of([part for part in parts if part not in terms]) ^ 1
        else:
            for part in parts:
                holders[part].append(term)
    for sharing in sorted((h for h in holders.values() if len(h) > 1), key=len, reverse=True):
        free = [term for term in sharing if term not in replaced]
        if len(free) > 1:
            members = [builder.inputs[term >> 1] for term in free]
            common = set(members[0]).intersection(*members[1:])
            rest = builder.any_of(
                [
                    builder.all_of([part for part in parts if part not in common])
                    for parts in members
                ]
            )
            joined = builder.all_of([*(part for part in members[0] if part in common), rest])
            replaced.update(dict.fromkeys(free, joined ^ 1))
    return replaced


def _gather(circuit: Circuit, budget: Budget) -> Circuit:
    """Inputs that only ever occur together, in the same ANDs, get a gate of their own."""
    events, kinds, inputs, top = circuit
    uses = circuit.uses()
    gates = [node for node in range(events + 1, len(kinds)) if uses[node]]
    parents: dict[int, list[int]] = defaultdict(list)
    for node in gates:
        if kinds[node] == AND:
            for literal in inputs[node]:
                parents[literal].append(node)
    # A gate with one parent may hide events that others share, which would spoil the module.
    private = [True] * len(kinds)
    for node in gates:
        private[node] = all(private[part >> 1] and uses[part >> 1] == 1 for part in inputs[node])
    together: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for literal, nodes in parents.items():
        if len(nodes) == uses[literal >> 1] and (private[literal >> 1] or len(nodes) > 1):
            together[private[literal >> 1], *nodes].append(literal)
    due: dict[int, list[list[int]]] = defaultdict(list)
    for (_, first, *_), group in together.items():
        if len(group) > 1:
            due[first].append(group)
    builder, new = _start(circuit)
    for node in gates:
        budget.pace(node)
        for group in due.get(node, ()):
            made = builder.all_of([new[literal] for literal in group])
            for literal in group:
                new[literal] = made
        made = builder.gate(kinds[node], [new[literal] for literal in inputs[node]])
        new[2 * node], new[2 * node + 1] = made, made ^ 1
    return builder.finish(new[top])
