"""How much faster `bnp batch` is with several jobs than with one. It needs idle cores."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bnp

TARGET = 1.7
"""For two jobs."""


def timed(files: list[Path], output: Path, jobs: int) -> tuple[float, list[tuple[str, ...]]]:
    """The wall time of the whole command, and its answers."""
    # A limit on nodes, unlike one on time, gives each solve the same work in every run.
    flags = ["--output", str(output), "--jobs", str(jobs), "--node-limit", "10", "--quiet"]
    started = time.perf_counter()
    command = [sys.executable, "-m", "bnp", "batch", *map(str, files), *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - started
    with open(output / "summary.csv", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file)
        return seconds, [(row["objective"], row["lower_bound"], row["nodes"]) for row in rows]


def main() -> int:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--instances", type=int, default=150, help="picker days of 80 batches")
    flags.add_argument("--jobs", type=int, default=2, help="to compare with one job")
    options = flags.parse_args()
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) < options.jobs:
        flags.error(f"this process may use fewer than {options.jobs} cores")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"day-{seed}.json") for seed in range(options.instances)]
        for seed, file in enumerate(files):
            day = bnp.generate("picker", seed, batches=80, departures=10, pattern="waveless")
            file.write_text(json.dumps(day.to_dict()))
        timed(files[:1], Path(folder, "warm-up"), 1)
        one, answers = timed(files, Path(folder, "one"), 1)
        many, same = timed(files, Path(folder, "many"), options.jobs)
    print(f"{len(files)} instances: {one:.1f} s with 1 job, {many:.1f} s with {options.jobs}")
    print(f"{one / many:.2f} times as fast" + f" (target {TARGET})" * (options.jobs == 2))
    if answers != same:
        print("the answers differ")
    return int(answers != same)


if __name__ == "__main__":
    sys.exit(main())
