"""The labeling engine alone: OR-Library's rcsp files against cspy, or SPPRCLIB's files."""

import argparse
import importlib.util
import re
import statistics
import sys
import time
from functools import partial
from itertools import islice, pairwise, permutations
from pathlib import Path
from typing import NamedTuple

import harness
import networkx as nx
import summary
from harness import Row, Task

from bnp.labeling import shortest_path

SOURCE, SINK = "Source", "Sink"
"""The names that cspy requires."""
METHODS = ("bnp", "cspy")
FILES = "rcsp or SPPRCLIB"


class Case(NamedTuple):
    graph: nx.DiGraph
    limits: dict[str, int]
    elementary: bool
    """Whether cycles must be ruled out. With positive weights none would pay."""


def read_rcsp(text: str) -> Case:
    """A vertex's use of the resources is moved onto the arcs that enter it."""
    numbers = map(int, text.split())
    size, arcs, resources = islice(numbers, 3)
    lower, upper, *at_vertex = (list(islice(numbers, resources)) for _ in range(size + 2))
    if any(lower):
        raise ValueError("lower limits are not supported")
    limits = {f"r{k}": limit - at_vertex[0][k] for k, limit in enumerate(upper)}
    graph, names = nx.DiGraph(), {1: SOURCE, size: SINK}
    for _ in range(arcs):
        tail, head, weight, *use = islice(numbers, 3 + resources)
        ends = names.get(tail, tail), names.get(head, head)
        if graph.has_edge(*ends):
            raise ValueError("parallel arcs are not supported")
        if tail != size and head != 1:
            total = map(sum, zip(use, at_vertex[head - 1], strict=True))
            graph.add_edge(*ends, weight=weight, **dict(zip(limits, total, strict=True)))
    return Case(graph, limits, elementary=False)


def read_spprclib(text: str) -> Case:
    """A cycle through node 1 becomes a path from it to its copy."""
    _, *parts = re.split(r"\b([A-Z_]{3,})\b *:?", text)
    words = dict(zip(parts[::2], map(str.split, parts[1::2]), strict=True))
    edges, nodes, demands, (capacity,) = (
        list(map(int, words[name]))
        for name in ("EDGE_WEIGHT_SECTION", "NODE_WEIGHT_SECTION", "DEMAND_SECTION", "CAPACITY")
    )
    graph, size = nx.DiGraph(), len(nodes)
    for i, j in permutations(range(size), 2):
        weight = edges[i * size + j] + nodes[j]
        graph.add_edge(i or SOURCE, j or SINK, weight=weight, load=demands[2 * j + 1])
    return Case(graph, {"load": capacity}, elementary=True)


def read(path: Path) -> Case:
    try:
        return (read_spprclib if path.suffix == ".sppcc" else read_rcsp)(path.read_text())
    except (OSError, ValueError, LookupError) as error:
        harness.refuse(f"{path}: cannot read the file: {error}")


def with_bnp(case: Case, time_limit: float) -> Row:
    started = time.perf_counter()
    try:
        path = shortest_path(
            case.graph, SOURCE, SINK, case.limits, case.elementary, time_limit=time_limit
        )
    except (TimeoutError, MemoryError):
        return {"status": "unknown", "seconds": round(time.perf_counter() - started, 5)}
    return outcome(case, path and path.nodes, time.perf_counter() - started)


def with_cspy(case: Case, time_limit: float) -> Row:
    import cspy
    import numpy as np

    graph = nx.DiGraph(n_res=len(case.limits))
    for tail, head, edge in case.graph.edges(data=True):
        use = np.array([edge[name] for name in case.limits], dtype=float)
        graph.add_edge(tail, head, weight=edge["weight"], res_cost=use)
    most = [float(it) for it in case.limits.values()]
    # On the rcsp files these settings beat its defaults.
    settings = {} if case.elementary else {"direction": "forward", "bounds_pruning": True}
    started = time.perf_counter()
    search = cspy.BiDirectional(
        graph,
        most,
        [0.0] * len(most),
        elementary=case.elementary,
        time_limit=time_limit,
        **settings,
    )
    search.run()
    nodes, seconds = search.path, time.perf_counter() - started
    if seconds >= time_limit:
        return {"status": "unknown", "seconds": round(seconds, 5)}
    return outcome(case, nodes if SINK in (nodes or ()) else None, seconds)


def outcome(case: Case, nodes: list | None, seconds: float) -> Row:
    """The row of a search that ended. Its path is checked, and its cost recomputed."""
    if nodes is None:
        return {"status": "infeasible", "seconds": round(seconds, 5)}
    edges = [case.graph.edges[ends] for ends in pairwise(nodes)]
    fits = all(sum(edge[name] for edge in edges) <= most for name, most in case.limits.items())
    if not fits or len(set(nodes)) < len(nodes) or (nodes[0], nodes[-1]) != (SOURCE, SINK):
        raise RuntimeError(f"not a feasible path: {nodes}")
    cost = sum(edge["weight"] for edge in edges)
    return {
        "status": "optimal",
        "objective": cost,
        "lower_bound": cost,
        "seconds": round(seconds, 5),
    }


def measure(path: Path, method: str, options: argparse.Namespace) -> Row:
    """The clock runs from a networkx graph, with the attributes that the solver asks for, to the
    list of nodes. Each solver has first solved a tiny case in this process, to load its code."""
    solve = with_bnp if method == "bnp" else with_cspy
    tiny = nx.DiGraph()
    nx.add_path(tiny, [SOURCE, 0, SINK], weight=1, load=1)
    solve(Case(tiny, {"load": 2}, elementary=False), options.time_limit)
    case, rows = read(path), []
    while len(rows) < options.repeats and sum(row["seconds"] for row in rows) < 1:
        rows.append(solve(case, options.time_limit))
    return sorted(rows, key=lambda row: row["seconds"])[len(rows) // 2]


def main() -> int:
    flags = harness.parser(__doc__, time_limit=60, files=FILES)
    flags.add_argument(
        "--methods", nargs="+", choices=METHODS, help="unless given, cspy runs only on rcsp files"
    )
    flags.add_argument(
        "--repeats",
        type=harness.positive,
        default=5,
        metavar="N",
        help="take the median of so many solves, or of as many as start within a second",
    )
    options = flags.parse_args()
    paths = harness.files(options, (".txt", ".sppcc"), FILES)
    elementary = [read(path).elementary for path in paths]
    methods = options.methods or (METHODS[:1] if any(elementary) else METHODS)
    if "cspy" in methods and not options.summary and not importlib.util.find_spec("cspy"):
        harness.refuse("cspy is not installed; see benchmarks/README.md")
    optima = summary.read_optima(options.folder / "optima.csv")
    tasks = [
        Task(it.stem, way, partial(measure, it, way, options)) for it in paths for way in methods
    ]
    rows = harness.results(tasks, options)
    lines, times = [], {}
    for method in methods:
        if own := [row for row in rows if row["method"] == method]:
            times[method] = {it["instance"]: it["seconds"] for it in own if summary.is_proven(it)}
            mean = statistics.geometric_mean(map(summary.charged_seconds, own))
            lines.append(
                {
                    "method": method,
                    "proven": summary.proven(own),
                    "time to proof": summary.seconds(mean, 4),
                    "longest": summary.seconds(max(map(summary.charged_seconds, own)), 4),
                    "memory": summary.peak_memory(own),
                }
            )
    summary.print_table(lines)
    print("Time to proof: geometric mean; no proof counts as the time limit.")
    summary.print_speedups(times)
    return 1 if summary.print_contradictions(rows, summary.with_solutions(optima, rows)) else 0


if __name__ == "__main__":
    sys.exit(main())
