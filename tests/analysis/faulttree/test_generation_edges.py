"""Models at the edge of what a tree can say: each gets the right number, or a refusal."""

from __future__ import annotations

import math
from typing import Literal

import pytest
import sympy

import relkit as rk
from tests.analysis.faulttree.test_generation import exact, sets
from tests.analysis.faulttree.test_quantification import parts

X, T = sympy.symbols("x T", positive=True)


class Mended(rk.Component):
    lam: float = rk.parameter(1e-12)

    @rk.failure
    def f(self):
        return rk.Exponential(self.lam)

    @rk.repair(f)
    def mend(self):
        return rk.Exponential(1)


def test_a_failure_that_starts_true_keeps_its_name_its_cut_sets_and_its_digits():
    a, b = Mended("a"), Mended("b")
    a.f = True
    model, top = rk.Model(a, b), "a.f and b.f"
    tree = exact(model, top, 2)
    assert tree.cut_sets() == sets("a.f b.f")
    assert tree.probability(1000) == pytest.approx(1e-24, rel=1e-11, abs=0)
    result = rk.pfd(model, top)
    assert result.approx == sympy.Rational(1, 10**24)
    assert result.value == pytest.approx(1e-24, rel=1e-11, abs=0)


@pytest.mark.parametrize("law", [rk.Exponential(X), rk.PeriodicTest(X, T)])
def test_a_condition_on_a_symbol_with_no_value_is_not_taken_as_true(law):
    class Part(rk.Component):
        lam: float = rk.parameter()

        @rk.failure
        def f(self):
            return law if self.lam > 1 else None

    with pytest.raises(rk.NotApplicable, match="has no value"):
        rk.pfd(rk.Model(Part("a", lam=X)), "a.f", time=T)


def test_a_branch_whose_probability_is_a_symbol_is_the_basic_event():
    class Starter(rk.Component):
        mode: Literal["new", "off", "on"] = rk.attribute("new")
        gamma: float = rk.parameter()

        @rk.occurrence
        def start(self):
            if self.mode == "new":
                if rk.chance(self.gamma):
                    self.mode = "off"
                else:
                    self.mode = "on"

    result = rk.pfd(rk.Model(Starter("a", gamma=X)), "a.mode == 'off'")
    assert result.approx == result.exact == X


def test_an_effect_is_not_recomputed_between_events_of_one_instant():
    class Pair(rk.Component):
        x: bool = rk.attribute(False)
        first_done: bool = rk.attribute(False)
        second_done: bool = rk.attribute(False)
        f: bool = rk.failure()

        @rk.effect
        def seen(self):
            return self.x

        @rk.occurrence
        def first(self):
            if not self.first_done:
                if rk.chance(0.5):
                    self.x = True
                self.first_done = True

        @rk.occurrence
        def second(self):
            if not self.second_done:
                if rk.chance(0.5):
                    self.f = self.seen
                self.second_done = True

    with pytest.raises(rk.NotApplicable, match="at the same instant"):
        rk.fault_tree(rk.Model(Pair("a")), "a.f")


def test_a_param_that_an_assumption_turns_into_a_number_cannot_be_varied():
    lam = rk.Param("lam", 1e-3)

    class Loaded(rk.Component):
        other: Mended = rk.interface()

        @rk.failure
        def f(self):
            return rk.Exponential(lam * (2 if self.other.f else 1))

    tree = rk.fault_tree(rk.Model(Loaded("a", other=Mended("b", lam=lam))), "a.f and b.f")
    with pytest.raises(rk.NotApplicable, match="one value of lam"):
        rk.pfd(tree, time=10).to_numpy(lam)


def test_the_probability_of_a_branch_is_never_varied_past_1():
    share = rk.Param("share", 0.5)

    class Shocked(rk.Component):
        hit: bool = rk.attribute(False)
        f: bool = rk.failure()

        @rk.occurrence
        def shock(self):
            if not self.hit and rk.after(rk.Exponential(1e-3)):
                self.hit = True

        @rk.occurrence
        def outcome(self):
            if self.hit:
                if rk.chance(share):
                    self.f = True
                self.hit = False

    result = rk.pfd(rk.Model(Shocked("a")), "a.f", time=10)
    assert result.solve(share, pfd=1e-3) == pytest.approx(0.2, rel=1e-3)
    with pytest.raises(rk.RelkitError, match="is met for every share"):
        result.solve(share, sil=1)
    with pytest.raises(rk.ModelError, match="not between 0 and 1"):
        result.to_numpy(share)(1.5)


class TwoModes(rk.Component):
    rate: float = rk.parameter(1e-2)

    @rk.failure
    def f(self):
        return rk.Exponential(1e-3) if self.working else None

    @rk.failure
    def g(self):
        return rk.Exponential(self.rate) if self.working else None

    @rk.repair(f, g)
    def mend(self):
        return rk.Exponential(1)


def test_a_mode_whose_param_is_0_leaves_a_periodic_regime():
    model = rk.Model(TwoModes("a", rate=rk.Param("rate", 0)))
    assert rk.pfd(model, "a.failed").value == pytest.approx(1 / 1001, rel=1e-12)


def test_an_error_that_needs_two_exclusive_modes_at_once_is_no_refusal():
    exact(rk.Model(TwoModes("a")), "1 / (2 - a.f - a.g) > 0.7")
    with pytest.raises(rk.NotApplicable, match="for some combination"):
        rk.fault_tree(rk.Model(TwoModes("a"), TwoModes("b")), "1 / (2 - a.f - b.g) > 0.7")


@pytest.mark.parametrize(
    "law", [rk.Weibull(100, 0.2, 50), rk.Beta(2, 0.3, 0, 80), rk.Gamma(0.01, 10)]
)
def test_a_mean_frequency_that_would_miss_a_spike_is_refused(law):
    tree = rk.fault_tree(parts(a=law), "a.f")
    for ask in (lambda: tree.mean_frequency(100), lambda: rk.pfd(tree, time=100).pfh.value):
        with pytest.raises(rk.NotApplicable, match="spike"):
            ask()


def test_the_frequency_of_a_failure_that_is_all_but_certain_keeps_its_digits():
    tree = rk.fault_tree(parts(a=rk.Exponential(1)), "a.f")
    assert tree.frequency(40) == pytest.approx(math.exp(-40), rel=1e-12, abs=0)


def test_a_failure_that_at_once_breaks_another_object():
    class Lasting(rk.Component):
        @rk.failure
        def f(self):
            return rk.Exponential(0.05)

    class Burst(Lasting):
        near: Lasting = rk.interface()

        @rk.occurrence
        def hit(self):
            if self.f and not self.near.f and rk.chance(1):
                self.near.f = True

    model = rk.Model(Burst("a", near=Lasting("b")))
    assert exact(model, "b.f").count_cut_sets() == 2
    exact(model, "b.f and not a.f")
