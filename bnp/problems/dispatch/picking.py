"""What the pickers can have picked by each slot, in whole parts of a unit."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bnp.problems.dispatch.instance import DispatchInstance
from bnp.problems.outbound.backward import Backward
from bnp.problems.outbound.day import Day, Loaded, Route

FEW_VEHICLES = 50
"""Where more are needed, loading one bit by bit gains the LP too little for cuts to pay."""
SMALL_LOAD = 100
"""The cuts need a feature for each unit of a load, so larger vehicles go without."""


class Picking:
    def __init__(self, instance: DispatchInstance) -> None:
        self.instance, self.chosen = instance, instance.objective == "pickers"
        few = sum(it.demand for it in instance.customers) <= FEW_VEHICLES * instance.capacity
        few &= instance.capacity <= SMALL_LOAD
        self.day = day = Day(instance, free=self.chosen, ramped=few and not self.chosen)
        self.parts, times = int(instance.batch_time), np.arange(day.slots) * day.period
        self.each = np.zeros((len(instance.shifts), day.slots), np.int64)
        """By shift and slot, for one picker."""
        for own, shift in zip(self.each, instance.shifts, strict=True):
            for start, end in shift.stretches:
                own += instance.batch_size * (times.clip(int(start), int(end)) - int(start))
        self.supply = instance.crew @ self.each

    def load(self, routes: Iterable[Route], crew: Sequence[int]) -> list[Loaded] | None:
        """Loading times for these routes, if the order of their last slots has any."""
        backward = Backward(self.day, (np.array(crew) @ self.each).tolist(), self.parts)
        loaded, missing = backward.load(routes, self.instance.doors)
        return None if missing else loaded

    def write(self, routes: Iterable[Loaded], crew: Iterable[float] = ()) -> dict[str, Any]:
        return {"routes": self.day.write(routes)} | self.write_crew(crew)

    def write_crew(self, crew: Iterable[float]) -> dict[str, Any]:
        if not self.chosen:
            return {}
        staffed = zip(self.instance.shifts, crew, strict=True)
        return {"pickers": {str(shift.id): round(count) for shift, count in staffed}}
