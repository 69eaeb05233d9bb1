"""The day as flows of pickers through time: a MIP that is stated for any solver.

Each stretch of work is a line of nodes, which all pickers of the shift enter at the first. An arc
is a batch, or a wait until the next node. The stock links the arcs to the vehicles::

    pickers who wait after a node = those who waited before it + arrivals - departures
    stock after a loading = stock after the one before + drops in between - units loaded

Only the loadings between which a batch is dropped matter, so it may as well be dropped as early
as that allows: as soon as it is picked, or else right after a loading. Times that no such
schedule reaches get no node.
"""

import bisect
import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bnp.problems.warehouse.instance import Shift, WarehouseInstance


class Variable(NamedTuple):
    """A column of the MIP. Its lower bound is 0, and ``terms`` maps rows to coefficients."""

    terms: dict[int, int]
    integer: bool = False
    cost: float = 0
    upper: float = math.inf


class Batch(NamedTuple):
    """A batch that is dropped at tick ``drop``, and first serves the loading of that index."""

    size: int
    drop: int
    loading: int


class ArcFlow:
    """Minimise the cost of ``variables``, such that each row equals its entry of ``sides``."""

    def __init__(self, instance: WarehouseInstance) -> None:
        self._instance = instance
        self._durations = [instance.ticks(time) for time in instance.times]
        self._loadings = [instance.ticks(loading.time) for loading in instance.loadings]
        self._batches: dict[int, tuple[Shift, Batch]] = {}
        self.sides = [loading.units for loading in instance.loadings]
        self.variables = [
            Variable({row: -1, row + 1: 1}, upper=instance.staging - units)
            for row, units in enumerate(self.sides[:-1])
        ]
        if self.sides:
            # The last loading leaves nothing, and cannot take more than there is room for.
            last = len(self.sides) - 1
            self.variables.append(
                Variable({last: -1}, upper=min(0, instance.staging - self.sides[last]))
            )
            for shift in instance.shifts:
                entries = [self._add_stretch(shift, *stretch) for stretch in shift.stretches]
                self.variables.append(Variable(dict.fromkeys(entries, 1), True, shift.cost))

    def schedule(self, values: Sequence[float]) -> dict[str, Any]:
        """The solution that these values of the variables stand for."""
        picked: dict[str | int, list[Batch]] = defaultdict(list)
        for index, (shift, batch) in self._batches.items():
            picked[shift.id] += [batch] * round(values[index])
        return {
            "pickers": [
                {"shift": name, "batches": batches}
                for name in picked
                for batches in self._share_out(picked[name])
            ]
        }

    def _add_stretch(self, shift: Shift, opens: float, closes: float) -> int:
        """Add the rows and arcs of a stretch of work, and return the row of its first node."""
        start = self._instance.ticks(opens)
        end = min(self._instance.ticks(closes), self._loadings[-1])
        nodes = self._nodes(start, end)
        row = {tick: len(self.sides) + k for k, tick in enumerate(nodes)}
        self.sides += [0] * len(nodes)
        self.variables += (Variable({row[tick]: -1, row[tick] + 1: 1}) for tick in nodes[:-1])
        self.variables.append(Variable({row[nodes[-1]]: -1}))
        # Of the arcs that differ only in their tail, the one that leaves last dominates.
        arcs = {
            (row.get(batch.drop), batch.size, batch.loading): (tail, batch)
            for tail, batch in sorted(self._arcs(nodes, end))
        }
        for (head, size, loading), (tail, batch) in arcs.items():
            self._batches[len(self.variables)] = shift, batch
            arrival = {} if head is None else {head: 1}
            self.variables.append(Variable({loading: size, row[tail]: -1} | arrival, True))
        return row[start]

    def _nodes(self, start: int, end: int) -> list[int]:
        """The stretch's start, and the drops after which there is time for another batch."""
        shortest = min(self._durations)
        reached = {start, *self._loadings_within(start + shortest, end)}
        nodes = []
        for tick in range(start, max(start, end - shortest) + 1):
            if tick in reached:
                nodes.append(tick)
                reached.update(tick + duration for duration in self._durations)
        return nodes

    def _arcs(self, nodes: Sequence[int], end: int) -> Iterable[tuple[int, Batch]]:
        """Each batch, with the node that its picker leaves."""
        loadings = self._loadings
        for size, duration in enumerate(self._durations, 1):
            for tail in nodes:
                if (drop := tail + duration) <= end:
                    yield tail, Batch(size, drop, bisect.bisect_left(loadings, drop))
            for drop in self._loadings_within(nodes[0] + duration, min(end, loadings[-1] - 1)):
                tail = nodes[bisect.bisect(nodes, drop - duration) - 1]
                yield tail, Batch(size, drop, bisect.bisect(loadings, drop))

    def _loadings_within(self, first: int, last: int) -> list[int]:
        ticks = self._loadings
        return ticks[bisect.bisect_left(ticks, first) : bisect.bisect(ticks, last)]

    def _share_out(self, batches: Sequence[Batch]) -> list[list[dict[str, Any]]]:
        """Give each batch, in order of start, to a free picker. No other way needs fewer."""
        minutes = self._instance.from_ticks
        pickers: list[list[dict[str, Any]]] = []
        busy_until: list[tuple[int, int]] = []
        for start, batch in sorted((it.drop - self._durations[it.size - 1], it) for it in batches):
            if busy_until and busy_until[0][0] <= start:
                _, picker = heapq.heappop(busy_until)
            else:
                picker = len(pickers)
                pickers.append([])
            heapq.heappush(busy_until, (batch.drop, picker))
            task = {"size": batch.size, "start": minutes(start), "drop": minutes(batch.drop)}
            late = batch.loading and self._loadings[batch.loading - 1] == batch.drop
            pickers[picker].append(task | {"after_loading": True} if late else task)
        return pickers
