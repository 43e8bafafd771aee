"""Cutting the traction of a train: the pulses to the motor must stop when a command says so.

Two command inputs can stick high. One is exercised every hour, the other (the emergency brake) is
tested daily. If either reads low, software stops the pulses, and hardware cuts both the pulses and
the supply of the gate drive. Each hardware cut-off can fail, and is tested daily.

Tests are modelled in two ways: as a law on the failure, which a fault tree solves exactly, and as a
supervisor object with fixed delays, which takes a simulation.
"""

from __future__ import annotations

from typing import Literal

import relkit as rk
from relkit.safety import sil

RATE = 9e-7  # dangerous failures per hour, of each part
DAY = 24


class Part(rk.Component):
    """Its dangerous failure stays hidden until a test finds it."""

    lam: float = rk.parameter(label="rate of dangerous failures, per hour")
    interval: float = rk.parameter(label="hours between tests")
    supervised: bool = rk.constant(False, label="whether a Supervisor does the tests")
    mode: Literal["operation", "test"] = rk.attribute("operation")

    @rk.failure(label="fails dangerously")
    def stuck(self) -> rk.Law | None:
        if not self.supervised:
            return rk.PeriodicTest(self.lam, self.interval)
        return rk.Exponential(self.lam) if self.mode == "operation" else None


class Supervisor(rk.Component):
    """Takes a part out for its test, and gives it back as good as new."""

    part: Part = rk.interface()

    @rk.occurrence
    def start_test(self) -> None:
        if self.part.mode == "operation" and rk.after(rk.Fixed(self.part.interval)):
            self.part.mode = "test"

    @rk.occurrence
    def end_test(self) -> None:
        if self.part.mode == "test" and rk.after(rk.Fixed(0)):
            self.part.mode = "operation"
            self.part.stuck = False


class Traction(rk.Component):
    """The traction unit, while a stop is commanded on all its `commands`."""

    commands: list[Part] = rk.interface(min=1)
    cut_offs: list[Part] = rk.interface()
    software: bool = rk.constant(True, label="whether the software's stop is given credit")

    @rk.effect
    def stop_unseen(self) -> bool:
        """No input reads the stop command."""
        return all(command.stuck for command in self.commands)

    @rk.effect
    def hardware_lost(self) -> bool:
        """Neither the pulses nor the supply can be cut."""
        return all(cut_off.stuck for cut_off in self.cut_offs)

    @rk.effect
    def pulses_go_on(self) -> bool:
        """A stop is commanded and the pulses go on."""
        return self.stop_unseen or (self.hardware_lost and not self.software)


def build(
    commands: int, software: bool, *, supervised: bool = False, lam: float = RATE
) -> rk.Model:
    def part(name: str, interval: float) -> Part:
        return Part(name, lam=lam, interval=interval, supervised=supervised)

    inputs = [part("input_1", 1), part("input_2", DAY)][:commands]
    cut_offs = [part("pulse_cut_off", DAY), part("supply_cut_off", DAY)]
    unit = Traction("traction", commands=inputs, cut_offs=cut_offs, software=software)
    tested = [*inputs, *cut_offs] if supervised else []
    return rk.Model(unit, [Supervisor(f"{each.name}_tests", part=each) for each in tested])


CASES = {
    "Command 1 alone": (1, True),
    "Both commands": (2, True),
    "Both commands, no credit for software": (2, False),
}

model = build(2, software=False)
top = "traction.pulses_go_on"
time = DAY


def main() -> None:
    for title, case in CASES.items():
        tree = rk.fault_tree(build(*case), top)
        frequency = tree.mean_frequency(DAY)
        print(f"{title}\n  minimal cut sets:", *(sorted(each) for each in tree.cut_sets()))
        print(f"  mean unavailability {tree.mean_unavailability(DAY):.9g}")
        print(f"  mean frequency      {frequency:.9g} per hour: SIL {sil.from_pfh(frequency)}")
    print(f"\n{rk.fault_tree(model, top)}")

    print("\nWith supervisors, plain simulation is far from seeing so rare an event:")
    rare = rk.simulate(build(2, False, supervised=True), top, time=DAY, runs=100_000)
    print(f"  mean unavailability {rare.mean_unavailability}")
    print("With failures 10,000 times as frequent, the two ways agree:")
    often = 10_000 * RATE
    simulated = rk.simulate(
        build(2, False, supervised=True, lam=often), top, time=DAY, runs=100_000
    )
    exact = rk.fault_tree(build(2, False, lam=often), top).mean_unavailability(DAY)
    print(f"  supervisors, simulated {simulated.mean_unavailability}")
    print(f"  laws, fault tree       {exact:.4g}")


if __name__ == "__main__":
    main()
