"""Speed and memory of instantiation and simulation: `python -m tests.benchmarks.simulation`."""

import random
import tempfile
import tracemalloc

import simpy

import relkit as rk
from relkit.analysis.simulation.monte_carlo import Study
from relkit.dsl.model import runnable_network
from relkit.engine.packing import pack
from tests.benchmarks.measuring import DATA, best_of, fresh, report
from tests.benchmarks.models import bank, bank_rates, ladder

HORIZON = 1000


def simpy_bank(size, runs):
    """The same model and the same tallies as ours. Returns the events and the unreliability."""
    draw, events, hits = random.Random(1).expovariate, 0, 0

    def unit(environment, system, lam):
        nonlocal events
        while True:
            yield environment.timeout(draw(lam))
            system["down"] += 1
            system["hit"] |= system["down"] >= 3
            events += 1
            yield environment.timeout(draw(0.1))
            system["down"] -= 1
            events += 1

    for _ in range(runs):
        environment, system = simpy.Environment(), {"down": 0, "hit": False}
        for lam in bank_rates(size):
            environment.process(unit(environment, system, lam))
        environment.run(HORIZON)
        hits += system["hit"]
    return events, hits / runs


def rate(model, top, runs, workers=1):
    """Events a second, set-up excluded."""
    studies = [Study(model, top, HORIZON, (), {}, seed) for seed in range(3)]
    seconds, result = best_of(lambda: studies.pop().run(runs, workers, False))
    return result.events / seconds, result


def against_simpy():
    seconds, (events, unreliability) = best_of(lambda: simpy_bank(20, 3000))
    ours, result = rate(*bank(20), 100_000)
    assert abs(unreliability - result.unreliability.value) < 0.04
    theirs = events / seconds
    measured = f"{ours / theirs:.1f} ({ours / 1e6:.2f} and {theirs / 1e6:.2f} million)"
    report("Bank(20), events a second, against SimPy", measured, "at least 20")
    both, _ = rate(*bank(20), 200_000, workers=2)
    report("Bank(20), two threads against one", f"{both / ours:.2f}")


def scaling():
    small, large = (rate(*ladder(size), 2_000_000 // size)[0] for size in (1000, 10_000))
    measured = f"{large / small:.2f} ({large / 1e6:.2f} and {small / 1e6:.2f} million)"
    report("Ladder(10,000) against Ladder(1,000), events a second", measured, "at least 0.4")
    for size in (1000, 10_000):
        built, _ = best_of(lambda size=size: ladder(size), 2)
        ready, _ = best_of(lambda size=size: pack(runnable_network(ladder(size)[0])), 2)
        tracemalloc.start()
        pack(runnable_network(ladder(size)[0]))
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        measured = f"{built:.2f} s; {ready:.2f} s; {megabytes:.0f} MB"
        report(f"Ladder({size:,}): instantiated; ready to run; peak memory", measured, "linear")


def start_up():
    railway = DATA / "figaro" / "order0" / "railway_station.fi"
    if railway.exists():
        report("load railway_station.fi", f"{best_of(lambda: rk.load(railway))[0]:.2f} s", "5 s")
    timed = "import time; t = time.perf_counter(); import relkit; print(time.perf_counter() - t)"
    report("import relkit", f"{min(float(fresh('-c', timed)) for _ in range(3)):.2f} s", "0.3 s")
    demo = ("-m", "relkit", "analyse", "examples/power_supply.py")
    with tempfile.TemporaryDirectory() as cache:
        cold, _ = best_of(lambda: fresh(*demo, NUMBA_CACHE_DIR=cache), 1)
        warm, _ = best_of(lambda: fresh(*demo, NUMBA_CACHE_DIR=cache))
    report("the demo, once compiled", f"{warm:.2f} s", "2 s")
    report("one-time compilation", f"{cold - warm:.0f} s", "under 60 s")


def main():
    against_simpy()
    scaling()
    start_up()


if __name__ == "__main__":
    main()
