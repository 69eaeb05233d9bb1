"""Column generation as the textbook has it, for the course to step through."""

import math

from bnp.driver.colgen import ColumnGeneration
from bnp.driver.matrix import Vector
from bnp.driver.pricing import Round


class TextbookGeneration(ColumnGeneration):
    """Prices exactly in every iteration, and goes on to the LP's optimum."""

    last: tuple[Vector, float] | None = None
    """The duals that the last iteration has priced, and the bound that they prove."""

    def iterate(self) -> bool:
        self.last = None
        return super().iterate()

    def _settles(self, bound: float, lp_value: float) -> bool:
        return False

    def _shrunk(self, duals: Vector, lp_value: float) -> Vector:
        return duals

    def _price(self, duals: Vector, rung: int) -> Round:
        found = super()._price(duals, self._exact_rung)
        self.last = duals, found.value if found.proven else -math.inf
        return found
