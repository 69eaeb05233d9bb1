"""Energetic cuts: a vehicle that loads just outside a span of slots still weighs on it.

Fix one end of a span. Let room(t) be the most units that can be loaded from there to slot t, and
take any level L. Then

    sum over the routes of max(0, load - max(0, room(slot) - L))  <=  L

For let t be the farthest slot of a route that counts. All that count load at most room(t) together,
and if that exceeds L, this route alone is let off the difference. The rows of the staging area
let the LP load a vehicle bit by bit; these cuts mostly do not.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from bnp.problems.outbound.day import Day
from bnp.problems.outbound.features import LOADED, above, span
from bnp.problems.outbound.stock import START

Room = Callable[[Any, Any], Any]
"""The most units that can be loaded from slot a, or from ``START``, to b. Either is an array."""

Cut = tuple[int, int, int]
"""The span's fixed end; 1 if the span grows forwards from it, or else -1; and the level."""

MOST_CUTS, VIOLATION = 10, 0.2


def broken_cuts(day: Day, room: Room, totals: Mapping[Any, float]) -> Iterator[Cut]:
    """The violation peaks at levels that equal the room of a slot in use."""
    cells = {f[1:]: total for f, total in totals.items() if f[0] == "above"}
    used = np.array(sorted({slot for _, slot in cells}), int)
    table = np.zeros((len(used), day.capacity + 1))
    table[used.searchsorted([t for _, t in cells]), [d for d, _ in cells]] = list(cells.values())
    found: dict[tuple[int, int], tuple[float, Cut]] = {}
    for end, way in [(START, 1), *((slot, way) for slot in used.tolist() for way in (1, -1))]:
        inside = np.flatnonzero(way * (used - end) >= 0)
        rooms = _rooms(room, end, way, used[inside])
        let_off = (rooms - rooms[:, None]).clip(0, day.capacity)
        excess = table[inside, let_off].sum(axis=1) - rooms
        for k in np.flatnonzero(excess > VIOLATION).tolist():
            key = way, int(used[inside[k]])
            found[key] = max(found.get(key, (0, (0, 0, 0))), (excess[k], (end, way, int(rooms[k]))))
    return (cut for _, cut in sorted(found.values(), reverse=True)[:MOST_CUTS])


def cut_terms(day: Day, room: Room, end: int, way: int, level: int) -> dict[Any, int]:
    """The left side of a cut. Raises ``ValueError`` if these numbers name none."""
    whole = type(end) is type(way) is type(level) is int and level >= 0
    if not (whole and way in (1, -1) and (0 <= end < day.slots or (end, way) == (START, 1))):
        raise ValueError("an energetic cut needs a slot, a direction and a level")
    slots = np.arange(max(0, end), day.slots) if way > 0 else np.arange(end, -1, -1)
    # Room only grows with the span, so the slots that count in full are a span themselves.
    let_off = np.maximum.accumulate(_rooms(room, end, way, slots)) - level
    full = slots[let_off <= 0].tolist()
    terms = dict.fromkeys(span(LOADED, min(full), max(full)) if full else (), 1)
    ramp = (let_off > 0) & (let_off < day.capacity)
    return terms | dict.fromkeys(map(above, let_off[ramp].tolist(), slots[ramp].tolist()), 1)


def _rooms(room: Room, end: int, way: int, slots: Any) -> Any:
    return room(end, slots) if way > 0 else room(slots, end)
