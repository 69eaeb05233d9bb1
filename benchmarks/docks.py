"""The dock problems, on draws across each paper's recipe: docks, leasing and crossdock."""

import random
import statistics
import sys
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import harness
import summary
from harness import Row, Task

import bnp

DRAWS = 20
POSITIONS = ("center", "half-center", "outer")
TERMINALS = {"destinations": (4, 6), "window": (2, 3), "delay": (2, 10)}
LAYOUTS = [{"mixed": 0}] + [{"mixed": m, "position": p} for m in (20, 40, 60) for p in POSITIONS]


class Suite(NamedTuple):
    problem: str
    methods: tuple[str, str]
    draws: list[dict[str, Any]]
    target: float | None
    """The share that the first method must prove; without one, it must be the cheaper."""


def spread(levels: dict[str, tuple], extras: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Twenty combinations, in which each level of each factor is about equally frequent."""
    rng, columns = random.Random(0), []
    for options in [*([{name: it} for it in values] for name, values in levels.items()), extras]:
        columns.append([options[n % len(options)] for n in range(DRAWS)])
        rng.shuffle(columns[-1])
    return [
        {"seed": seed} | {name: value for column in columns for name, value in column[seed].items()}
        for seed in range(DRAWS)
    ]


SHARING = ("none", "pickers", "docks", "both")
LEASING = {"inbound": (4, 8), "outbound": (8, 16), "products": (20, 40)}
LEASING |= {"inbound_docks": (2, 4), "outbound_docks": (4, 6), "requests": (10, 20)}
SUITES = {
    "docks": Suite(
        "docks",
        ("bnp", "compact"),
        [{"seed": seed, "share": share} for seed, share in product(range(DRAWS), SHARING)],
        0.9,
    ),
    "leasing": Suite("leasing", ("bnp", "compact"), spread(LEASING, [{}]), 0.6),
    "crossdock-5": Suite("crossdock", ("bnp", "compact"), spread(TERMINALS, LAYOUTS), 0.4),
    "crossdock-20": Suite(
        "crossdock",
        ("alns", "sequential"),
        spread(TERMINALS | {"doors": (20,), "trucks": (150,)}, LAYOUTS),
        None,
    ),
}


def draw(suite: Suite, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for factors in suite.draws:
        instance = bnp.generate(suite.problem, **factors)
        text = instance.model_dump_json(exclude_none=True)
        (folder / f"{instance.name}.json").write_text(text, "utf-8")


def report(suite: Suite, rows: list[Row]) -> None:
    methods = dict.fromkeys(row["method"] for row in rows)
    groups = {it: [row for row in rows if row["method"] == it] for it in methods}
    summary.print_table(
        [
            {
                "method": method,
                "proven": summary.proven(own),
                "with a bound": sum(row["lower_bound"] is not None for row in own),
                "largest gap": summary.largest_gap(own),
                "median time": summary.seconds(
                    statistics.median(map(summary.charged_seconds, own))
                ),
                "memory": summary.peak_memory(own),
            }
            for method, own in groups.items()
        ]
    )
    first, second = suite.methods
    ours, theirs = ({row["instance"]: row for row in groups.get(it, ())} for it in suite.methods)
    pairs = [(ours[name], theirs[name]) for name in ours if name in theirs]
    if suite.target is not None and ours:
        share = statistics.mean(map(summary.is_proven, ours.values()))
        print(f"{first} proves {summary.percent(share)}; the target is {suite.target:.0%}.")
    if suite.target is not None and pairs:
        behind = [one["instance"] for one, other in pairs if standing(one) > standing(other)]
        print(f"Behind {second}, in proof or else in cost:", ", ".join(behind) or "none")
    elif pairs:
        cheaper = sum(standing(one)[1] < standing(other)[1] for one, other in pairs)
        costs = [(one["objective"], other["objective"]) for one, other in pairs]
        savings = [1 - one / other for one, other in costs if one is not None and other]
        mean = summary.percent(statistics.mean(savings) if savings else None)
        print(f"{first} is cheaper than {second} on {cheaper} of {len(pairs)}; mean saving {mean}.")


def standing(row: Row) -> tuple[bool, float]:
    cost = float("inf") if row["objective"] is None else row["objective"]
    return not summary.is_proven(row), cost


def main() -> int:
    flags = harness.parser(__doc__, time_limit=60)
    flags.add_argument("--suite", required=True, choices=SUITES, help="drawn into FOLDER/SUITE")
    flags.add_argument("--methods", nargs="+", metavar="NAME", help="instead of the suite's two")
    options = flags.parse_args()
    suite, options.folder = SUITES[options.suite], options.folder / options.suite
    if not options.summary:
        draw(suite, options.folder)
        harness.preload(suite.problem)
    instances = {it.stem: bnp.read(it) for it in harness.instances(options, suite.problem)}
    tasks = [
        Task(name, method, partial(harness.solve, instance, options, method=method))
        for name, instance in instances.items()
        for method in options.methods or suite.methods
    ]
    rows = harness.results(tasks, options)
    report(suite, rows)
    return 1 if summary.print_contradictions(rows, summary.with_solutions({}, rows)) else 0


if __name__ == "__main__":
    sys.exit(main())
