"""The staging area, as one row for each span of slots.

Picking can always pause. So loadings can be served exactly if, for all slots a <= b,

    units loaded from the start to b  <=  units that can be dropped up to b
    units loaded from a to b          <=  staging + units that can be dropped after a, up to b

Few of these rows ever bind, so the master gets one only when its solution breaks it.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bnp.problems.outbound.day import Day

START = -1
"""In place of a: from the start of the day, when the staging area is empty."""
APART = 24
"""A round gives the most violated row of those that end in each run of so many slots."""
MOST_ROWS = 3


def by_slot(day: Day, totals: Mapping[Any, float], name: tuple[Any, ...]) -> Any:
    """The totals of the features of this name, slot by slot."""
    amounts = np.zeros(day.slots)
    for feature, total in totals.items():
        if feature[:-1] == name:
            amounts[feature[-1]] = total
    return amounts


def broken_spans(day: Day, loads: Any, supply: Any, tolerance: float) -> Iterator[tuple[int, int]]:
    """Spans a, b that load too much, given the units that can be dropped up to each slot."""
    excess = loads.cumsum() - supply
    allowed = excess - loads + day.staging
    lack = np.where(loads > 0, excess - np.minimum(0, np.minimum.accumulate(allowed)), 0)
    for b in peaks(lack, tolerance):
        if excess[b] > tolerance:
            yield START, b
        # A vehicle escapes the worst span by loading a slot earlier. Longer ones head it off.
        worst = b - int(allowed[b::-1].argmin())
        starts = np.flatnonzero(excess[b] - allowed[: worst + 1] > tolerance).tolist()
        if starts and allowed[worst] < 0:
            yield from ((a, b) for a in sorted({starts[0], starts[len(starts) // 2], worst}))


def peaks(lack: Any, tolerance: float) -> list[int]:
    """Some slots that lack more than the tolerance, the worst first and none close to another."""
    worst = [k + int(lack[k : k + APART].argmax()) for k in range(0, len(lack), APART)]
    return sorted((k for k in worst if lack[k] > tolerance), key=lambda k: -lack[k])[:MOST_ROWS]


def check_span(day: Day, a: Any, b: Any) -> None:
    if not (type(a) is type(b) is int and START <= a <= b < day.slots and b >= 0):
        raise ValueError("a row of the staging area needs a span of slots")


def is_settled(totals: Mapping[Any, float]) -> bool:
    """Whether each first stop has one loading slot.

    Until then, the LP can load a vehicle bit by bit, and so break a new row every minute. Only
    rows that are broken badly are then worth adding; branching does the rest.
    """
    firsts = (total for feature, total in totals.items() if feature[0] == "first")
    return all(abs(total - round(total)) < 1e-4 for total in firsts)
