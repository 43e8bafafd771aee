"""Forms of Python that are easy to translate wrongly, each with the answer that Python gives."""

from __future__ import annotations

import itertools
import math

import pytest

import relkit as rk

WEIGHTS = {"a": 1, "b": 10}


class Item(rk.Component):
    n: int = rk.attribute(0)
    near: list[Item] = rk.interface()

    def twice(self):
        return 2 * self.n


class Forms(Item):
    def capture_rebinds_the_subject(self):
        i, j = self.near[0].n, self.near[1].n
        match i, j:
            case j, i:
                pass
        match i + 1:
            case i if i > 3:
                self.n = -1
            case 2:
                self.n = 100 + j
            case _:
                self.n = 10 * i + j

    def method_of_an_object_that_may_be_none(self):
        first = next((each for each in self.near if each.n), None)
        self.n = first.twice() + len(first.near) if first is not None else -1

    def filtered_division_kept_across_a_change(self):
        shares = [6 // each.n for each in self.near if each.n]
        for each in self.near:
            each.n = 1
        self.n = sum(shares)

    def least_loaded(self):
        best = None
        for each in self.near:
            if best is None or each.n < best.n:
                best = each
        best.n += 5
        self.n = self.near[0].n - self.near[1].n

    def growing_list(self):
        found = []
        for _ in range(20):
            for each in self.near:
                if each.n:
                    found = found + [each]  # noqa: RUF005
        self.n = len(found)

    def loop_variable_after_the_loop(self):
        for place, each in enumerate(self.near, start=1):  # noqa: B007
            if each.n:
                break
        self.n = 10 * place + each.n

    def built_ins(self):
        a, b = [each.n for each in self.near]
        pairs = zip(self.near, reversed(self.near[:]), strict=True)
        total = sum(x.n * WEIGHTS[y.name] for x, y in pairs)
        self.n = total + round(a / 2) + -a // 2 + -b % 3 + a**2 + math.ceil(math.hypot(a, b))

    @rk.occurrence
    def act(self):
        if rk.after(rk.Fixed(1)):
            self.form()


@pytest.mark.parametrize("name", [name for name in vars(Forms) if name[0] != "_" and name != "act"])
def test_a_form_gives_what_python_gives(name):
    class Tested(Forms):
        form = getattr(Forms, name)

    for a, b in itertools.product(range(4), repeat=2):
        main = Tested("main", near=[Item("a", n=a), Item("b", n=b)])
        run = rk.Stepper(rk.Model(main))
        run.fire("main.act")
        main.form()
        assert run["main.n"] == main.n
