"""How soon an outbound truck can have its goods, given that the inbound trucks share docks.

A dynamic program finds when each set of inbound trucks can be unloaded at the earliest: first at
one dock, and then over all ways to split the set among docks. Sets are the bits of an integer.
"""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from bnp.problems.leasing.day import Job, Lease

MAX_TRUCKS = 10
"""Inbound. There are 3 ** n splits."""


class Goods:
    def __init__(
        self, inbound: Sequence["Job"], outbound: Sequence["Job"], docks: int, changeover: int
    ) -> None:
        self._inbound, self._docks, self._changeover = inbound, docks, changeover
        self._sets = np.arange(1 << len(inbound))
        self._members = self._sets[:, None] >> np.arange(len(inbound)) & 1
        self._suffices = np.ones((len(outbound), len(self._sets)), bool)
        for row, job in zip(self._suffices, outbound, strict=True):
            for product, units in job.load.items():
                row[:-1] &= (self._members @ [it.load.get(product, 0) for it in inbound])[
                    :-1
                ] >= units
        self._tables: dict[tuple[Lease, ...], Any] = {}

    def unloaded(self, *leases: "Lease") -> Any:
        """For each outbound truck, the earliest end of its suppliers, given up to two leases."""
        layouts: list[list[tuple[Lease, ...]]] = [[(lease,) for lease in leases]]
        if len(leases) == 2 and min(leases).end <= max(leases).start:
            layouts.append([tuple(sorted(leases))])
        ends = np.full(len(self._sets), np.inf)
        for layout in layouts:
            if len(layout) <= self._docks:
                ends = np.minimum(ends, self._at_all_docks(layout))
        return np.where(self._suffices, ends, np.inf).min(axis=1)

    def _at_all_docks(self, layout: list[tuple["Lease", ...]]) -> Any:
        whole, part, firsts = _splits(len(self._inbound))
        idle = min(self._docks - len(layout), len(self._inbound) + 1)
        ends, *others = map(self._at_one_dock, [*layout, *[()] * idle])
        for other in others:
            ends = np.minimum.reduceat(np.maximum(ends[part], other[whole ^ part]), firsts)
        return ends

    def _at_one_dock(self, leases: tuple["Lease", ...]) -> Any:
        if leases not in self._tables:
            ends = self._tables[leases] = np.where(self._sets, np.inf, -np.inf)
            # Each round appends each truck to every set without it, and so settles one more size.
            for _ in self._inbound:
                for i, job in enumerate(self._inbound):
                    sets = self._sets[self._members[:, i] == 1]
                    start = np.maximum(ends[sets ^ 1 << i] + self._changeover, job.arrival)
                    for lease in leases:
                        start[(start < lease.end) & (start + job.minutes > lease.start)] = lease.end
                    ends[sets] = np.minimum(ends[sets], start + job.minutes)
        return self._tables[leases]


@cache
def _splits(size: int) -> tuple[Any, Any, Any]:
    """Each set with each of its subsets, and where each set's pairs begin."""
    sets = np.arange(1 << size)
    whole, part = np.nonzero(sets[:, None] & sets == sets)
    return whole, part, np.searchsorted(whole, sets)
