"""Loading times for given routes and a given supply of units, from the last vehicle to the first.

Number the units in the order in which they could be picked. A vehicle takes the latest ones that
later vehicles leave and that are ready. They wait in the staging area, so it must load before
``staging`` more units are picked than those that it leaves to earlier vehicles.
"""

import bisect
from collections.abc import Iterable, Sequence

from bnp.problems.outbound.day import Day, Loaded, Route


class Backward:
    """``supply`` has the units that can be picked up to each slot, in parts of 1 / ``parts``."""

    def __init__(self, day: Day, supply: Sequence[int], parts: int = 1) -> None:
        self._day, self.supply, self.parts = day, supply, parts

    def place(self, route: Route, slot: int, left: int) -> tuple[int, int]:
        """The route's last slot up to this one, and how much of the supply it leaves of ``left``.

        If less than nothing is left, or the slot is before the first, it cannot be served.
        """
        load, slot = route.load * self.parts, min(slot, route.last)
        room = left - load + self._day.staging * self.parts
        if slot >= 0 and self.supply[slot] > room:
            slot = bisect.bisect(self.supply, room) - 1
        return slot, min(left, self.supply[slot] if slot >= 0 else 0) - load

    def load(self, routes: Iterable[Route], doors: int | None = None) -> tuple[list[Loaded], int]:
        """Load them in the order of their last slots. Also returns how much supply is missing."""
        day, plan, slot, left = self._day, [], self._day.slots, self.supply[-1]
        missing, taken = 0, [day.slots * 2] * (doors or 0)
        for route in sorted(routes, key=lambda it: (-it.last, -it.back)):
            if doors:
                slot = min(slot, max(taken) - day.at_door(route.load))
            slot, left = self.place(route, slot, left)
            if doors:
                taken[taken.index(max(taken))] = slot
            missing += route.load * self.parts * (slot < day.first and left >= 0)
            plan.append((route, slot))
        return plan, missing + max(0, -left)
