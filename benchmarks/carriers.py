"""Carriers that share customers: a folder of OPL or JSON files, with every coalition's solve."""

import argparse
import statistics
import sys
from functools import partial
from pathlib import Path

import harness
import summary
from harness import Row, Task

import bnp
from bnp.problems.routing.heuristics import has_pyvrp


def read(path: Path, rules: Path | None) -> bnp.Instance:
    try:
        return bnp.read(path, problem="carriers", rules=rules)
    except bnp.InputError as error:
        harness.refuse(str(error))


def measure(instance: bnp.Instance, method: str, options: argparse.Namespace) -> Row:
    result = bnp.solve(instance, method=method, time_limit=options.time_limit, seed=options.seed)
    row = {name: getattr(result, name) for name in harness.OUTCOME}
    accounts = result.solution["carriers"] if result.solution else [{"shapley": None}]
    if all(account["shapley"] is not None for account in accounts):
        alone = sum(account["alone"] for account in accounts)
        row["saving"] = 1 - result.objective / alone if alone else 0
    return row


def report(rows: list[Row], sizes: dict[str, int]) -> None:
    lines = []
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        groups: dict[str, list[Row]] = {}
        for row in sorted(own, key=lambda row: sizes[row["instance"]]):
            groups.setdefault(f"up to {-(-sizes[row['instance']] // 5) * 5}", []).append(row)
        for size, group in (groups | {"all": own}).items():
            savings = [row["saving"] for row in group if row["saving"] is not None]
            median = statistics.median(map(summary.charged_seconds, group))
            lines.append(
                {
                    "method": method,
                    "customers": size,
                    "proven": summary.proven(group),
                    "split proven": len(savings),
                    "largest gap": summary.largest_gap(group),
                    "median time": summary.seconds(median),
                    "mean saving": summary.percent(statistics.mean(savings) if savings else None),
                    "memory": summary.peak_memory(group),
                }
            )
    summary.print_table(lines)
    print("Times include all coalitions. The saving is against each alone, where both are proven.")
    if unproven := [
        f"{it['instance']} ({it['method']})" for it in rows if not summary.is_proven(it)
    ]:
        print("Not proven:", ", ".join(unproven))


def main() -> int:
    flags = harness.parser(__doc__, time_limit=60, files="OPL or JSON")
    flags.add_argument("--methods", nargs="+", choices=("bnp", "compact"), default=["bnp"])
    flags.add_argument("--rules", type=Path, metavar="TOML", help="extensions for every instance")
    options = flags.parse_args()
    paths = harness.files(options, (".dat", ".json"), "OPL or JSON")
    instances = {path.stem: read(path, options.rules) for path in paths}
    if not options.summary:
        harness.preload("carriers")
        bnp.solve(bnp.generate("carriers", tiny=True))
    notes = f" ({options.rules.stem})" if options.rules else ""
    notes += "" if has_pyvrp() else " without PyVRP"
    tasks = [
        Task(name, method + notes, partial(measure, instance, method, options))
        for name, instance in instances.items()
        for method in options.methods
    ]
    rows = harness.results(tasks, options, (*harness.OUTCOME, "saving"))
    report(rows, {name: len(instance.customers) for name, instance in instances.items()})
    optima = {} if options.rules else summary.read_optima(options.folder / "optima.csv")
    return 1 if summary.print_contradictions(rows, summary.with_solutions(optima, rows)) else 0


if __name__ == "__main__":
    sys.exit(main())
