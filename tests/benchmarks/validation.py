"""The simulation table of docs/validation.md: `python -m tests.benchmarks.validation`."""

import csv
import itertools

import relkit as rk
from tests.benchmarks.measuring import DATA

RUNS, LARGE_MODEL_RUNS = 1_000_000, 20_000


def main():
    rows = csv.DictReader((DATA / "figaro" / "expected.csv").read_text().splitlines())
    print(
        "| model | quantity | time | published | by | relkit [95 % interval] |\n" + "|---" * 6 + "|"
    )
    for (file, top, time), group in itertools.groupby(
        rows, lambda r: (r["file"], r["top"], r["time"])
    ):
        path = DATA / "figaro" / file
        runs = LARGE_MODEL_RUNS if path.stat().st_size > 1e6 else RUNS
        result = rk.simulate(rk.load(path), top, float(time), runs=runs)
        for measure, same in itertools.groupby(group, lambda row: row["measure"].partition("_")[0]):
            same = list(same)
            published = " to ".join(f"{float(row['published']):.4g}" for row in same)
            cells = (
                path.stem,
                measure,
                f"{float(time):g}",
                published,
                same[0]["tool"],
                getattr(result, measure),
            )
            print(
                "| " + " | ".join(" ".join(str(cell).split()) for cell in cells) + " |", flush=True
            )


if __name__ == "__main__":
    main()
