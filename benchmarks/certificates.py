"""Certificates: solve without one, solve with one, and verify it, each in a process of its own."""

import argparse
import statistics
import sys
import time
from functools import partial
from pathlib import Path

import harness
import summary
from harness import Row, Task

import bnp

PLAIN, CERTIFIED, VERIFIED = "solve", "solve --certificate", "verify"


def verify(instance: bnp.Instance, file: Path) -> Row:
    started = time.perf_counter()
    proof = bnp.verify(instance, file)
    if not proof.ok:
        raise RuntimeError(proof.fault)
    numbers = {"objective": proof.objective, "lower_bound": proof.lower_bound}
    row = {name: None if value is None else float(value) for name, value in numbers.items()}
    seconds = round(time.perf_counter() - started, 3)
    return row | {"status": proof.status, "seconds": seconds, "nodes": proof.leaves}


def tasks_of(path: Path, instance: bnp.Instance, options: argparse.Namespace) -> list[Task]:
    file = options.csv.with_suffix("") / f"{path.stem}-seed{options.seed}.cert"
    file.parent.mkdir(parents=True, exist_ok=True)
    return [
        Task(path.stem, PLAIN, partial(harness.solve, instance, options)),
        Task(path.stem, CERTIFIED, partial(harness.solve, instance, options, certificate=file)),
        Task(path.stem, VERIFIED, partial(verify, instance, file)),
    ]


def report(rows: list[Row]) -> None:
    plain, certified, verified = (
        {row["instance"]: row for row in rows if row["method"] == method}
        for method in (PLAIN, CERTIFIED, VERIFIED)
    )
    times = [row["seconds"] for row in verified.values() if row["status"] != harness.FAILED]
    ratios = [
        summary.charged_seconds(row) / summary.charged_seconds(plain[name])
        for name, row in certified.items()
    ]
    line = {
        "proven without": summary.proven(list(plain.values())),
        "certified": summary.proven(list(certified.values())),
        "verified": summary.proven(list(verified.values())),
        "verify, median": summary.seconds(statistics.median(times) if times else None),
        "longest": summary.seconds(max(times, default=None)),
        "memory": summary.peak_memory(list(verified.values())),
        "solve with / without, median": f"{statistics.median(ratios):.2f}",
    }
    summary.print_table([line])


def main() -> int:
    flags = harness.parser(__doc__, time_limit=60, files="JSON or Solomon")
    flags.add_argument("--customers", type=harness.positive, metavar="N", help="keep so many")
    options = flags.parse_args()
    paths = harness.files(options, (".json", ".txt"), "JSON or Solomon")
    try:
        instances = {path: bnp.read(path, customers=options.customers) for path in paths}
    except bnp.InputError as error:
        harness.refuse(str(error))
    if options.jobs > 1:
        harness.refuse("a certificate is verified after it is written, so --jobs must be 1")
    for problem in {instance.problem for instance in instances.values()}:
        harness.preload(problem)
    tasks = [task for it in instances.items() for task in tasks_of(*it, options)]
    rows = harness.results(tasks, options)
    report(rows)
    measured = [row for row in rows if row["status"] != harness.FAILED]
    wrong = summary.print_contradictions(measured, summary.with_solutions({}, measured))
    return 1 if wrong or len(measured) < len(rows) else 0


if __name__ == "__main__":
    sys.exit(main())
