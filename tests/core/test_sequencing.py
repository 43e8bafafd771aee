"""Sequencing: every rule sees settled values, in any order of objects, or the model is refused."""

from __future__ import annotations

from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relkit as rk


class Node(rk.Component):
    source: bool = rk.constant(False)
    demand: int = rk.attribute(1)
    broken: bool = rk.failure()
    upstream: list[Node] = rk.interface()
    fed: bool = rk.effect()
    alarm: bool = rk.effect()
    flow: int = rk.attribute(0, reset=True)
    hops: int = rk.attribute(99, reset=True)
    lamp: bool = rk.attribute(False)
    mode: Literal["on", "off"] = rk.attribute("off")

    def supplied(self):
        return self.working and (self.source or any(n.fed for n in self.upstream))


# Each of these is fed where a working path leads from a source, and has its alarm set elsewhere.


class Else(Node):
    @rk.interaction
    def feed(self):
        if self.supplied():
            self.fed = True
        else:
            self.alarm = True


class Assigned(Node):
    @rk.interaction
    def feed(self):
        self.fed = self.supplied()
        self.alarm = not self.fed


class Break(Node):
    @rk.interaction
    def feed(self):
        if self.working:
            for n in self.upstream:
                if n.fed:
                    self.fed = True
                    break
            if self.source:
                self.fed = True
        if not self.fed:
            self.alarm = True


class Return(Node):
    @rk.interaction
    def feed(self):
        for n in self.upstream:
            if self.failed or not n.fed:
                continue
            self.fed = True
            return
        if self.source and self.working:
            self.fed = True
        else:
            self.alarm = True


class Watched(Node):
    @rk.effect
    def alarm(self):
        return not self.fed


class Pushed(Watched):
    @rk.interaction
    def feed(self):
        if self.source and self.working:
            self.fed = True
        for n in rk.objects(Node):
            if self.fed and n.working and self in n.upstream:
                n.fed = True


class Picked(Watched):
    def supplier(self):
        for n in self.upstream:
            if n.fed:
                return n
        return None

    @rk.effect
    def fed(self):
        return self.working and (self.source or self.supplier() is not None)


class Counted(Watched):
    @rk.effect
    def fed(self):
        count = 0
        for n in self.upstream:
            if n.fed:
                count += 1
        return self.working and (self.source or count >= 1)


class Lamp(Watched):
    @rk.interaction
    def feed(self):
        if self.supplied():
            self.fed, self.lamp, self.mode = True, False, "on"
        else:
            self.lamp, self.mode = True, "off"


class Flow(Node):
    @rk.interaction
    def feed(self):
        self.flow = 5 if self.source else 0
        for n in self.upstream:
            self.flow = min(5, self.flow + n.flow)
        if self.failed:
            self.flow = 0
        if self.flow < self.demand:
            self.alarm = True
        else:
            self.fed = True


class Widest(Watched):
    @rk.interaction
    def feed(self):
        if self.working:
            best = max((n.flow for n in self.upstream if n.fed), default=0)
            self.flow = 5 if self.source else best
            self.fed = self.flow >= self.demand


class Nearest(Watched):
    @rk.interaction
    def feed(self):
        if self.working and self.source:
            self.hops = 0
        for n in self.upstream:
            if self.working and n.hops + 1 < self.hops:
                self.hops = n.hops + 1
        self.fed = self.hops < 99


class Graded(Watched):
    @rk.interaction
    def feed(self):
        if self.working:
            if self.source or sum(n.fed for n in self.upstream) >= 2:
                self.flow = 2
            elif any(n.fed for n in self.upstream):
                self.flow = 1
        self.fed = self.flow > 0


SOUND = [
    Else,
    Assigned,
    Break,
    Return,
    Pushed,
    Picked,
    Counted,
    Lamp,
    Flow,
    Widest,
    Nearest,
    Graded,
]
NUMBERS = st.integers(0, 5)


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=20)
@given(
    edges=st.lists(st.tuples(NUMBERS, NUMBERS).filter(lambda e: e[0] != e[1]), min_size=6),
    broken=st.sets(NUMBERS, max_size=2),
    order=st.permutations(range(6)),
)
def test_feeding_is_reachability(kind, edges, broken, order):
    nodes = {i: kind(f"n{i}", source=i == 0, broken=i in broken) for i in order}
    for start, end in edges:
        nodes[end].upstream.append(nodes[start])
    reached = {0} - broken
    for _ in nodes:
        reached |= {end for start, end in edges if start in reached} - broken
    values = rk.Stepper(rk.Model(nodes.values())).values
    assert {i for i in nodes if values[f"n{i}.fed"]} == reached
    assert {i for i in nodes if not values[f"n{i}.alarm"]} == reached


class Exclusive(Node):
    @rk.effect
    def fed(self):
        return not any(n.fed for n in self.upstream)


class ExclusiveNumber(Node):
    @rk.interaction
    def feed(self):
        self.flow = 1 if self.upstream[0].flow == 0 else 0


class Latch(Node):
    @rk.interaction
    def feed(self):
        self.fed = self.supplied()
        if not self.fed:
            self.lamp = True


class FlowLatch(Node):
    @rk.interaction
    def feed(self):
        self.flow = 5 if self.source else max(n.flow for n in self.upstream)
        if self.flow < self.demand:
            self.lamp = True


class StartedByLoss(Node):
    @rk.interaction
    def start(self):
        self.lamp = not self.fed

    @rk.effect
    def fed(self):
        return self.lamp


class SwitchedByLoss(Node):
    @rk.interaction
    def start(self):
        if self.fed:
            self.mode = "off"
        else:
            self.mode = "on"

    @rk.effect
    def fed(self):
        return self.mode == "on"


class Undone(Else):
    @rk.interaction
    def trip(self):
        if self.upstream[0].fed:
            self.fed = False


class Claimed(Node):
    @rk.interaction
    def claim(self):
        pool = rk.objects(Node)[0]
        if pool.flow + 1 <= pool.demand:
            self.fed = True
            pool.flow += 1


UNSOUND = [Exclusive, ExclusiveNumber, Latch, FlowLatch, StartedByLoss, SwitchedByLoss, Undone]


@pytest.mark.parametrize("kind", [*UNSOUND, Claimed])
def test_a_loop_through_a_negation_is_refused_when_first_run(kind):
    a, b, grid = kind("a"), kind("b"), Else("grid", source=True)
    a.upstream, b.upstream = [b], [a, grid]
    model = rk.Model(a)
    with pytest.raises(rk.ModelError, match="depends on its own negation") as caught:
        rk.Stepper(model)
    assert "The loop: not " in caught.value.message
    assert caught.value.where.file == __file__


def test_the_loop_is_shown():
    a, b = Exclusive("a"), Exclusive("b")
    a.upstream, b.upstream = [b], [a]
    with pytest.raises(rk.ModelError) as caught:
        rk.Stepper(rk.Model(a))
    assert "not b.fed -> a.fed (rule a.fed) -> b.fed (rule b.fed)" in caught.value.message


@pytest.mark.parametrize("main_broken", [False, True])
def test_a_standby_may_read_the_negation_of_what_it_backs_up(main_broken):
    class Standby(Node):
        main: Node = rk.interface()

        @rk.interaction
        def start(self):
            if not self.main.fed:
                self.mode = "on"
            self.fed = self.mode == "on"

    load = Else("load")
    standby = Standby("standby")
    standby.main = Else("main", source=True, broken=main_broken)
    load.upstream = [standby, standby.main]
    run = rk.Stepper(rk.Model(load))
    assert (run["standby.fed"], run["load.fed"], run["load.alarm"]) == (main_broken, True, False)


def test_a_crew_serves_by_priority_and_counts():
    class Crew(Node):
        @rk.interaction
        def assign(self):
            free = 2
            self.flow = 0
            for n in self.upstream:
                if n.failed and free > 0:
                    n.fed = True
                    free -= 1
                    self.flow += 1
                elif n.failed:
                    n.alarm = True

    units = [Node(name, broken=name != "b") for name in "abcd"]
    run = rk.Stepper(rk.Model(Crew("crew", upstream=units)))
    assert [run[f"{name}.fed"] for name in "abcd"] == [True, False, True, False]
    assert (run["d.alarm"], run["crew.flow"]) == (True, 2)


def test_units_may_claim_a_crew_through_attributes():
    class Unit(Node):
        @rk.interaction
        def claim(self):
            crew = self.upstream[0]
            if self.failed and not self.lamp and crew.demand > 0:
                self.lamp = True
                crew.demand -= 1

    crew = Node("crew", demand=2)
    run = rk.Stepper(rk.Model(Unit(name, broken=True, upstream=[crew]) for name in "abc"))
    assert [run[f"{name}.lamp"] for name in "abc"] == [True, True, False]


@pytest.mark.parametrize("demands", [[4], [4, 7, 5]])
def test_a_running_maximum_keeps_what_is_assigned_with_it(demands):
    class Peak(Node):
        @rk.interaction
        def find(self):
            for place, n in enumerate(self.upstream):
                if n.demand > self.flow:
                    self.flow = n.demand
                    self.hops = place

    nodes = [Node(f"n{i}", demand=demand) for i, demand in enumerate(demands)]
    run = rk.Stepper(rk.Model(Peak("peak", upstream=nodes)))
    assert (run["peak.flow"], run["peak.hops"]) == (max(demands), demands.index(max(demands)))


def test_of_two_rules_that_disagree_the_later_wins_and_readers_see_it():
    class Capped(Node):
        @rk.effect
        def alarm(self):
            return self.flow == 5

        @rk.interaction
        def nominal(self):
            self.flow = 5

        @rk.interaction
        def derate(self):
            if self.failed:
                self.flow = 2

    run = rk.Stepper(rk.Model(Capped("a", broken=True), Capped("b")))
    assert [run[name] for name in ("a.flow", "a.alarm", "b.flow", "b.alarm")] == [2, False, 5, True]
