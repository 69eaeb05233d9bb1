"""Whole picker days: the proven gap early in a run, and at its end."""

import argparse
from functools import partial
from pathlib import Path

import harness
import summary
from harness import Row, Task

import bnp
from bnp.result import relative_gap

EARLY = 30
"""Seconds."""
THREADS = 2


def measure(path: Path, options: argparse.Namespace) -> Row:
    early = {"early_gap": None}

    def watch(event: bnp.Event) -> None:
        if event.seconds <= EARLY:
            early["early_gap"] = relative_gap(event.objective, event.lower_bound)

    row = harness.solve(bnp.read(path), options, threads=THREADS, callback=watch)
    return row | ({"early_gap": row["gap"]} if row["seconds"] <= EARLY else early)


def main() -> None:
    options = harness.parser(__doc__, time_limit=300).parse_args()
    paths = harness.instances(options, "picker")
    harness.preload("picker")
    tasks = [Task(path.stem, "bnp", partial(measure, path, options)) for path in paths]
    rows = harness.results(tasks, options, (*harness.OUTCOME, "early_gap"))
    summary.print_table(
        [
            {
                "day": row["instance"],
                "schedule": summary.number(row["objective"]),
                "bound": summary.number(row["lower_bound"]),
                f"gap at {min(EARLY, options.time_limit):g} s": summary.percent(row["early_gap"]),
                "final gap": summary.percent(row["gap"]),
                f"time, {THREADS} threads": summary.seconds(row["seconds"]),
                "memory": summary.peak_memory([row]),
            }
            for row in rows
        ]
    )


if __name__ == "__main__":
    main()
