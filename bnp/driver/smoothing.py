"""Wentges smoothing: price between the LP's duals and the best duals so far.

The duals of a degenerate LP leap from one extreme point to the next. A mix with the *center*, the
duals of the best Lagrangian value, gives columns that are of use for longer. The center stays
with the master, so that a child node or the next step of a dive starts from it.
"""

import math

from bnp.driver.lagrangian import dual_value
from bnp.driver.master import Master
from bnp.driver.matrix import Vector

WEIGHT = 0.7


class Smoothing:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._weight = WEIGHT if master.context.run.uses("smoothing") else 0.0
        self.value = dual_value(master, master.center) if master.center.any() else -math.inf
        """The center's Lagrangian value, as far as the pricers up to ``rung`` can tell."""
        self.rung = -1

    def duals(self, lp_duals: Vector, misses: int) -> Vector:
        """Where to price. Each miss, a round without a column for the LP, moves towards the LP."""
        weight = 1 - (1 - self._weight) * (misses + 1)
        if self.value == -math.inf or weight <= 1e-9:
            return lp_duals
        return weight * self._master.center + (1 - weight) * lp_duals

    def observe(self, duals: Vector, value: float, rung: int, at_center: bool) -> None:
        if at_center or value > self.value:
            self._master.center, self.value, self.rung = duals, value, rung
