"""Whole plans: loaded routes, and pickers' batches on a timeline with a loading at every slot."""

import copy
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from bnp.problems.integrated.instance import IntegratedInstance
from bnp.problems.outbound.day import Day, Loaded
from bnp.problems.warehouse.formulation import without_surplus
from bnp.problems.warehouse.timeline import Batch, Timeline


class Plans:
    def __init__(self, instance: IntegratedInstance) -> None:
        self.instance, self.day = instance, Day(instance)
        slots = range(self.day.slots)
        self.line = Timeline(instance.warehouse((k, k * self.day.period, 0) for k in slots))
        self.rent = float(Fraction(str(instance.staging_cost)) * instance.staging)

    def write(self, routes: Sequence[Loaded], picks: Iterable[tuple[int, Batch]]) -> dict[str, Any]:
        """The solution. Each batch comes with the number of its shift, and may be too large."""
        line = copy.copy(self.line)
        line.units = [0] * self.day.slots
        for route, slot in routes:
            line.units[slot] += route.load
        batches = without_surplus(line, [(self.instance.shifts[s], batch) for s, batch in picks])
        return {"routes": self.day.write(routes)} | line.write(batches)
