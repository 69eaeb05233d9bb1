"""Completion bounds: the least that the rest of a path can cost, by dynamic programming.

A state is a vertex, the clock, and the length of the first ``Work``. All else is relaxed. Amounts
are rounded down to *cells*, so the table's copy of a true path is never later, longer or dearer.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from bnp.proof.exact import Exact, exact
from bnp.proof.graph import ExactGraph

Bound = Callable[[int, Exact, Exact], Exact]
"""From a vertex, the time and the length of the work."""

TIME_CELLS, MOST_ENTRIES, MOST_SWEEPS = 1200, 60_000_000, 150
NEVER = 2**62
"""Costs are cut to 31 bits, and an entry is a sum of fewer than 2^30 of them: none overflows."""


def completion_bound(graph: ExactGraph, costs: Sequence[int], with_work: bool) -> Bound | None:
    """None if the clock is not limited, or if paths can circle within a cell."""
    clock, works = graph.tracks[0], graph.declared.works
    if not all(math.isfinite(time) for time in (*clock.opens, *clock.closes)):
        return None
    limit = exact(works[0].limit) if with_work and works and works[0].limit < math.inf else None
    spans = [max(0, b - a) for a, b in zip(clock.opens, clock.closes, strict=True)]
    unit = 1 + max(spans) // TIME_CELLS
    while sum(span // unit + 1 for span in spans) * ((limit or 0) // unit + 1) > MOST_ENTRIES:
        unit += 1 + unit // 4
    lengths = (limit or 0) // unit + 1
    first, last = ([time // unit for time in times] for times in (clock.opens, clock.closes))
    shift = max(0, max(map(abs, costs), default=0).bit_length() - 30)
    table = [
        np.full((max(0, b - a + 1), lengths), NEVER, np.int64)
        for a, b in zip(first, last, strict=True)
    ]
    table[graph.sink][:] = 0

    def improves(arc: int) -> bool:
        tail, head, use = graph.tail[arc], graph.head[arc], clock.use[arc] // unit
        works_on = limit is not None and works[0].name not in graph.declared.arcs[arc].rests
        count = min(last[tail], last[head] - use) - first[tail] + 1  # the cells that are in time
        if count <= 0 or first[head] > last[head] or (works_on and use >= lengths):
            return False
        lead = max(-count, first[tail] + use - first[head])
        arrivals = np.arange(lead, lead + count).clip(min=0)
        after = table[head][arrivals, use:] if works_on else table[head][arrivals, :1]
        after += costs[arc] >> shift
        before = table[tail][:count, : lengths - use * works_on]
        if not (after < before).any():
            return False
        np.minimum(before, after, out=before)
        return True

    def bound(vertex: int, time: Exact, length: Exact) -> Exact:
        cell = time // unit - first[vertex], 0 if limit is None else length // unit
        return table[vertex].item(cell) << shift

    entering = defaultdict(list)
    for arc, head in enumerate(graph.head):
        entering[head].append(arc)
    changed = {graph.sink}
    for _ in range(MOST_SWEEPS):
        for head in reversed(graph.order):
            if head in changed:
                changed.remove(head)
                changed.update([graph.tail[arc] for arc in entering[head] if improves(arc)])
        if changed.isdisjoint(graph.order):
            return bound
    return None
