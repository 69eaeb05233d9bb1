"""Column generation that proves nothing, for dives and for the trials of strong branching."""

import math

from bnp.driver.colgen import ColumnGeneration
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Vector
from bnp.driver.pricing import Round, price


class HeuristicGeneration(ColumnGeneration):
    """Column generation for a dive: true columns only, no proofs, and no more than is needed.

    Parameters
    ----------
    target
        The value that the LP should stay within.
    eager
        Whether to go on towards the LP's optimum once it is within the target.
    patience
        After so many rounds, the LP is taken as it is.
    """

    _strict = False

    def __init__(self, master: Master, target: float, eager: bool, patience: int = 15) -> None:
        super().__init__(master)
        self._target, self._eager, self._patience = target, eager, patience

    def _within(self, value: float) -> bool:
        return self.context.round_up(value) <= self._target and value < math.inf

    def _settles(self, bound: float, lp_value: float) -> bool:
        if not self._within(lp_value):
            return not self._within(bound) or self.iterations > self._patience + 5
        if not self._eager:
            return True
        # What the LP is left above its optimum, the dive may lose: a tenth of the room will do.
        room = min(self._target - bound, self.context.model.cost_step + 2e-3 * abs(lp_value))
        near = lp_value - bound <= 0.1 * room + 1e-6 * abs(lp_value)
        return bound > -math.inf and (near or self.iterations > self._patience)

    def _believes(self, guess: float, lp_value: float) -> bool:
        return self._settles(guess, lp_value)

    def _top_rung(self, lp_value: float) -> int:
        """It works harder only where the dive would otherwise fail."""
        return 0 if self._within(lp_value) else max(0, self._exact_rung - 1)

    def _shrunk(self, duals: Vector, lp_value: float) -> Vector:
        return duals

    def _price(self, duals: Vector, rung: int) -> Round:
        return price(self.master, duals, rung, exact=False, relaxed=False)

    def _report(self, lp: Solution, added: int) -> None:
        """The log shows nothing of a dive but its solutions."""


class TrialGeneration(HeuristicGeneration):
    """A few rounds on the cheapest rung, for strong branching. ``enough`` is low enough."""

    def __init__(self, master: Master, enough: float) -> None:
        super().__init__(master, math.inf, eager=True)
        self._enough = enough

    def _settles(self, bound: float, lp_value: float) -> bool:
        return lp_value <= max(self._enough, bound + 1e-6 * abs(lp_value)) or self.iterations > 8
