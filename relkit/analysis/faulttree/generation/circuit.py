"""Boolean formulas as one shared graph, simplified as they are built.

A formula is a *literal*: twice its node's number, plus one if it is negated. Node 0 is false. Any
other is an atom, or holds when at least `k` of its children do, which covers AND too. Children have
lower numbers than their parents, so nothing here needs recursion.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping

from attrs import frozen

from relkit.analysis.faulttree.structure import Gate, Logic

FALSE, TRUE = 0, 1

#: Wider children are neither merged into their parents nor simplified by their siblings.
_NARROW = 12


@frozen
class Caption:
    """What the model calls a formula."""

    name: str
    label: str = ""


class Circuit:
    def __init__(self) -> None:
        self.children: list[tuple[int, ...]] = [()]
        self.needed: list[int] = [1]
        self.atoms: dict[int, Hashable] = {}
        self.captions: dict[int, Caption] = {}
        self._known: dict[Hashable, int] = {}

    def _node(self, key: Hashable, children: tuple[int, ...], needed: int) -> int:
        if key not in self._known:
            self._known[key] = 2 * len(self.children)
            self.children.append(children)
            self.needed.append(needed)
        return self._known[key]

    def atom(self, meaning: Hashable) -> int:
        literal = self._node(("atom", meaning), (), 0)
        self.atoms[literal >> 1] = meaning
        return literal

    def caption(self, literal: int, holds: Caption, fails: Caption) -> None:
        """Name a formula and its negation, unless it has a name already."""
        if self.children[literal >> 1] and literal not in self.captions:
            self.captions[literal], self.captions[literal ^ 1] = holds, fails

    def is_and(self, node: int) -> bool:
        return 0 < len(self.children[node]) == self.needed[node]

    def _is_open(self, literal: int) -> bool:
        node = literal >> 1
        is_narrow = len(self.children[node]) <= _NARROW
        return is_narrow and self.is_and(node) and literal not in self.captions

    def all(self, literals: Iterable[int]) -> int:
        kept: dict[int, None] = {}
        for literal in literals:
            is_merged = not literal & 1 and self._is_open(literal)
            kept.update(dict.fromkeys(self.children[literal >> 1] if is_merged else (literal,)))
        kept.pop(TRUE, None)
        if FALSE in kept or any(literal ^ 1 in kept for literal in kept):
            return FALSE
        for literal in kept:
            # a and not (a and b) is a and not b; a and not (not a and b) is a.
            inner = self.children[literal >> 1] if literal & 1 and self._is_open(literal) else ()
            if any(each in kept or each ^ 1 in kept for each in inner):
                left = (FALSE if each ^ 1 in kept else each for each in inner if each not in kept)
                simpler = self.all(left) ^ 1
                if len(kept) <= _NARROW:
                    return self.all([simpler if each == literal else each for each in kept])
        if len(kept) <= 1:
            return next(iter(kept), TRUE)
        return self._node(frozenset(kept), tuple(kept), len(kept))

    def any(self, literals: Iterable[int]) -> int:
        return self.all(literal ^ 1 for literal in literals) ^ 1

    def at_least(self, needed: int, literals: Collection[int]) -> int:
        members = tuple(literal for literal in literals if literal > TRUE)
        needed -= sum(literal == TRUE for literal in literals)
        if not 0 < needed <= len(members):
            return TRUE if needed <= 0 else FALSE
        if needed in (1, len(members)):
            return self.any(members) if needed == 1 else self.all(members)
        return self._node((needed, *sorted(members)), members, needed)

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        if then == TRUE or otherwise == TRUE:
            return self.any((condition, otherwise) if then == TRUE else (condition ^ 1, then))
        return self.any((self.all((condition, then)), self.all((condition ^ 1, otherwise))))

    def differ(self, first: int, second: int) -> int:
        return self.choose(first, second ^ 1, second)

    def cone(self, literals: Iterable[int], floor: int = 1) -> list[int]:
        """The nodes under `literals`, children first, leaving out those below `floor`."""
        found: set[int] = set()
        pending = list(literals)
        while pending:
            node = pending.pop() >> 1
            if node >= floor and node not in found:
                found.add(node)
                pending += self.children[node]
        return sorted(found)

    def support(self, *literals: int) -> list[int]:
        """The atoms, as nodes, that `literals` are made of."""
        return [node for node in self.cone(literals) if node in self.atoms]

    def signs(self, literal: int, floor: int = 1) -> set[int]:
        """The literals of atoms that `literal` has once its negations are pushed down to them."""
        found, pending = set[int](), [literal]
        while pending:
            each = pending.pop()
            if each >> 1 >= floor and each not in found:
                found.add(each)
                pending += [child ^ (each & 1) for child in self.children[each >> 1]]
        return {each for each in found if each >> 1 in self.atoms}

    def conjuncts(self, literal: int) -> list[int]:
        """Formulas that are no conjunctions, and all hold exactly where `literal` does."""
        found, pending = dict[int, None](), [literal]
        while pending:
            each = pending.pop()
            if each not in found:
                found[each] = None
                pending += (
                    self.children[each >> 1] if not each & 1 and self.is_and(each >> 1) else ()
                )
        return [each for each in found if each != TRUE and (each & 1 or not self.is_and(each >> 1))]

    def replaced(self, literal: int, atoms: Mapping[int, int]) -> int:
        """`literal` with some atoms (nodes) replaced by formulas. Names carry over."""
        if not atoms:
            return literal
        new = dict(atoms)

        def image(each: int) -> int:
            return new.get(each >> 1, each & ~1) ^ (each & 1)

        for node in self.cone((literal,), min(atoms)):
            children = [image(child) for child in self.children[node]]
            if tuple(children) != self.children[node]:
                new[node] = self.at_least(self.needed[node], children)
                if 2 * node in self.captions:
                    self.caption(new[node], self.captions[2 * node], self.captions[2 * node + 1])
        return image(literal)

    def holds(self, literal: int, is_true: Callable[[int], bool]) -> bool:
        """The value of `literal`, given that of each atom (node)."""
        values = {0: False}
        for node in self.cone((literal,)):
            count = sum(values[child >> 1] != child & 1 for child in self.children[node])
            values[node] = is_true(node) if node in self.atoms else count >= self.needed[node]
        return values[literal >> 1] != literal & 1

    def is_possible(self, literal: int, memory: int) -> bool:
        """Whether `literal` holds for some values of its atoms. May raise `bdd.TooLarge`."""
        if literal <= TRUE:
            return literal == TRUE
        from relkit.analysis.faulttree import bdd

        atoms = self.support(literal)
        place = {2 * node: i for i, node in enumerate(atoms)}
        gates: list[Gate] = []

        def add(each: int, gate: Gate) -> None:
            place[each] = len(atoms) + len(gates)
            gates.append(gate)

        for node in self.cone((literal,)):
            if node not in self.atoms:
                inputs = tuple(place[child] for child in self.children[node])
                add(2 * node, Gate("atleast", inputs, self.needed[node]))
            add(2 * node + 1, Gate("not", (place[2 * node],)))
        logic = Logic(len(atoms), tuple(gates), place[literal])
        return bdd.Diagram(logic, memory).constant is not False
