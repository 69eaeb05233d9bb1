"""Wentges smoothing: price between the LP's duals and the best duals so far.

The duals of a degenerate LP leap from one extreme point to the next. A mix with the *center*, the
duals of the best Lagrangian value, gives columns that are of use for longer.
"""

import math

from bnp.driver.matrix import Vector
from bnp.paths import T

WEIGHT = T("ALPHA", 0.7)


class Smoothing:
    def __init__(self, enabled: bool) -> None:
        self._weight = WEIGHT if enabled else 0.0
        self._center: Vector | None = None
        self.value = -math.inf
        """The center's Lagrangian value, as far as the pricers of ``rung`` can tell."""
        self.rung = 0

    def center_or(self, duals: Vector) -> Vector:
        return duals if self._center is None else self._center

    def duals(self, lp_duals: Vector, misses: int) -> Vector:
        """Where to price. Each miss, a round without a column for the LP, moves towards the LP."""
        weight = 1 - (1 - self._weight) * (misses + 1)
        if self._center is None or weight <= 1e-9:
            return lp_duals
        return weight * self._center + (1 - weight) * lp_duals

    def observe(self, duals: Vector, value: float, rung: int) -> None:
        if duals is self._center or value > self.value:
            self._center, self.value, self.rung = duals, value, rung
