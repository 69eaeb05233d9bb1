"""Wentges smoothing: price between the LP's duals and the best duals so far.

The duals of a degenerate LP leap from one extreme point to the next. A mix with the *center*, the
duals of the best Lagrangian value, gives columns that are of use for longer. The center stays
with the master, so that a child node or the next step of a dive starts from it.

The weight adapts itself (Pessoa, Sadykov, Uchoa and Vanderbeck, 2018), except in the few rounds of
a dive. Where a box already holds the duals near the center, smoothing only slows them down.
"""

import math

from bnp.driver.lagrangian import dual_value
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Sparse, Vector
from bnp.driver.pricing import Round

WEIGHT = 0.7
LOW, HIGH = 0.5, 0.85


class Smoothing:
    def __init__(self, master: Master, boxed: bool, adaptive: bool) -> None:
        self._master, self._boxed = master, boxed
        self._weight = WEIGHT if master.context.run.uses("smoothing") and not boxed else 0.0
        self._adaptive = adaptive and self._weight > 0
        self.value = dual_value(master, master.center) if master.center.any() else -math.inf
        """The center's Lagrangian value, as far as the pricers up to ``rung`` can tell."""
        self.rung = -1

    def duals(self, lp_duals: Vector, misses: int) -> Vector:
        """Where to price. Each miss, a round without a column for the LP, moves towards the LP."""
        if self.value == -math.inf:
            return self._master.center if self._boxed and not misses else lp_duals
        weight = 1 - (1 - self._weight) * (misses + 1)
        if weight <= 1e-9:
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
        if self._adaptive and not at_center and found.entries:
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
        self._weight = max(LOW, weight - 0.1) if slope > 0 else min(HIGH, 0.9 * weight + 0.1)
