"""For the benchmarks whose instances come from a generator: drawing them, and counting proofs."""

import argparse
import json
import statistics
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import harness
import summary
from harness import Row, Task

import bnp


def parser(description: str, stores: int, methods: Sequence[str]) -> argparse.ArgumentParser:
    flags = harness.parser(description, time_limit=60)
    add = flags.add_argument
    add("--draw", type=harness.positive, metavar="N", help="first draw the seeds 0 to N-1 into it")
    add("--stores", type=harness.positive, default=stores, metavar="N", help="of each draw")
    add("--methods", nargs="+", choices=methods, default=["bnp"], help="run side by side")
    return flags


def results(
    problem: str, options: argparse.Namespace, factors: Callable[[int], dict[str, Any]]
) -> list[Row]:
    """Draw with each seed's factors if asked to, solve the folder, and print a table by method."""
    for seed in range(options.draw or 0):
        try:
            instance = bnp.generate(problem, seed, stores=options.stores, **factors(seed))
            options.folder.mkdir(parents=True, exist_ok=True)
            (options.folder / f"{instance.name}.json").write_text(json.dumps(instance.to_dict()))
        except (bnp.InputError, OSError) as error:
            harness.refuse(str(error))
    paths = harness.instances(options, problem)
    harness.preload(problem)
    tasks = [
        Task(path.stem, method, partial(_measure, path, method, options))
        for path in paths
        for method in options.methods
    ]
    rows = harness.results(tasks, options)
    by_method = {it: [row for row in rows if row["method"] == it] for it in options.methods}
    summary.print_table([_line(method, own) for method, own in by_method.items() if own])
    print("Times: no proof counts as the time limit.")
    return rows


def exit_status(rows: Sequence[Row]) -> int:
    return 1 if summary.print_contradictions(rows, summary.with_solutions({}, rows)) else 0


def _measure(path: Path, method: str, options: argparse.Namespace) -> Row:
    return harness.solve(bnp.read(path), options, method=method)


def _line(method: str, rows: Sequence[Row]) -> dict[str, str]:
    times = [summary.charged_seconds(row) for row in rows]
    return {
        "method": method,
        "proven": summary.proven(rows),
        "largest gap": summary.largest_gap(rows),
        "mean time": summary.seconds(statistics.mean(times)),
        "longest": summary.seconds(max(times)),
        "memory": summary.peak_memory(rows),
    }
