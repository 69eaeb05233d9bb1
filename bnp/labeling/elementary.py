"""The cheapest elementary path, by decremental state-space relaxation.

Labels first remember next to nothing, so that they dominate each other easily. While the cheapest
path of that relaxation has a cycle, the vertices on the cycle learn to remember its item, and the
search is repeated. Each round's labels are completion bounds for the next, in the other direction.
"""

import math
import time

import numpy as np

from bnp.labeling._engine import BACKWARD, FORWARD, Memory, Options
from bnp.labeling.graph import Graph, Path
from bnp.labeling.labeler import Found, Labeler, Limits
from bnp.labeling.network import Network, Track

PATHS_PER_ROUND = 10


def cheapest_path(graph: Graph, *, time_limit: float = math.inf, threads: int = 1) -> Path | None:
    """A cheapest feasible path that serves no item twice, or None if there is no such path.

    Raises
    ------
    TimeoutError
        If ``time_limit`` seconds were not enough.
    MemoryError
        If the labels outgrew the engine's memory limit.
    """
    deadline = time.monotonic() + time_limit
    labeler = Labeler(Network(graph))
    labeler.limits = Limits(lambda: time.monotonic() > deadline, threads=threads)
    if visits := _visit_limit(labeler.network):
        labeler.rebuild([visits])
    labeler.engine.set_costs(labeler.network.cost)
    best = Found(math.inf, labeler.network.head[:0])
    direction = BACKWARD
    while True:
        found = labeler.search(Options(best.cost), PATHS_PER_ROUND, overlap=0.7, balance=True)
        if found is None or labeler.limits.stopped():
            if labeler.limits.stopped():
                raise TimeoutError(f"no path was proven cheapest within {time_limit} s")
            raise MemoryError("the labels outgrew the memory limit")
        cyclic = [path for path in found if any(labeler.cycles(path.arcs))]
        elementary = [path for path in found if not any(labeler.cycles(path.arcs))]
        best = elementary[0] if elementary else best
        if not cyclic or best.cost <= cyclic[0].cost:
            break
        guess = labeler.search(Options(best.cost, Memory.ELEMENTARY, loose=True, bucket_size=8))
        best = guess[0] if guess else best
        labeler.bound(direction, Options(best.cost))
        direction = FORWARD if direction == BACKWARD else BACKWARD
        for path in cyclic:
            labeler.forbid_cycles(path.arcs)
    return Path(best.cost, tuple(best.arcs.tolist()), graph) if best.cost < math.inf else None


def _visit_limit(network: Network) -> Track | None:
    """At most as many visits as items, where the clock alone would let a path circle for ages."""
    clock, items = network.tracks[0], len(network.items)
    span = int(clock.upper[network.sink]) - int(clock.lower[network.source])
    shortest = int(clock.use[clock.use > 0].min(initial=span))
    if not items or span <= 20 * items * shortest:
        return None
    none = np.zeros(len(network.item), np.int64)
    return Track((network.item[network.head] >= 0).astype(np.int64), none, none + items)
