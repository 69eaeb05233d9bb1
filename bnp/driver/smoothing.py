"""Wentges smoothing: price between the LP's duals and the best duals so far.

The duals of a degenerate LP leap from one extreme point to the next. A mix with the *center*, the
duals of the best Lagrangian value, gives columns that are of use for longer. The center stays
with the master, so that a child node or the next step of a dive starts from it.
"""

import math

from bnp.driver.lagrangian import dual_value
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Sparse, Vector
from bnp.driver.pricing import Round

WEIGHT = 0.7


class Smoothing:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._boxed = bool(len(master.context.boxed))
        self._weight = WEIGHT if master.context.run.uses("smoothing") else 0.0
        if self._boxed and self._weight:
            self._weight = 0.5
        self.value = dual_value(master, master.center) if master.center.any() else -math.inf
        """The center's Lagrangian value, as far as the pricers up to ``rung`` can tell."""
        self.rung = -1
        self._auto = bool(self._weight) and self._boxed

    def duals(self, lp_duals: Vector, misses: int) -> Vector:
        """Where to price. Each miss, a round without a column for the LP, moves towards the LP."""
        weight = 1 - (1 - self._weight) * (misses + 1)
        if self.value == -math.inf or weight <= 1e-9:
            return lp_duals
        return weight * self._master.center + (1 - weight) * lp_duals

    def observe(
        self, lp: Solution, duals: Vector, found: Round, rung: int, at_center: bool
    ) -> None:
        """Learn from a round of pricing at these duals."""
        value = found.value
        if self._boxed and found.least:
            # The bound allows for far more columns than are used, and would hold the center back.
            lost = sum((lp.used[k] + 0.1) * least for k, least in enumerate(found.least))
            value = max(value, dual_value(self._master, duals) + lost)
        if self._auto and not at_center and found.entries:
            self._adapt(lp, found)
        if at_center or value > self.value:
            self._master.center, self.value, self.rung = duals, value, rung

    def _adapt(self, lp: Solution, found: Round) -> None:
        """Smooth less if the Lagrangian function still rises towards the LP's duals, else more."""
        master = self._master
        best = {entry.subproblem: entry for entry in reversed(found.entries)}
        master.context.rank_one.count(best.values(), master.rank_one)
        towards = master.matrix.combine(lp.duals - master.center)
        gained = Sparse([entry.terms for entry in best.values()]).times(towards)
        slope = dual_value(master, lp.duals) - dual_value(master, master.center)
        slope -= sum(lp.used[k] * gain for k, gain in zip(best, gained, strict=True))
        weight = self._weight
        self._weight = max(0.0, weight - 0.1) if slope > 0 else min(0.9, 0.9 * weight + 0.1)
