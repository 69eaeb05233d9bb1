"""A soft box around the center, which keeps the duals of a degenerate LP from leaping about.

Each row with a guessed dual gets two slack variables, which let the LP miss it by a little at about
the center's price. In the dual that is a penalty for leaving the box (du Merle, Villeneuve,
Desrosiers and Hansen, 1999). The box follows the center, and widens until no slack is in use.
"""

import numpy as np

from bnp.driver.master import Master
from bnp.driver.matrix import Vector, take

WIDTH = 0.04
"""At first, as a share of the mean guess."""
SLACK = 0.1
"""By how much the LP may miss each row."""
GROWTH, SHRINKAGE = 1.5, 0.85
NARROWEST, WIDEST = WIDTH / 8, 30 * WIDTH


class Box:
    """Is in force on a master from when it is made until :meth:`remove`."""

    def __init__(self, master: Master) -> None:
        context = master.context
        self._master, self._width = master, WIDTH
        self._unit = float(np.abs(context.guess[context.boxed]).mean())
        if not master.center.any():
            master.center = _fitted_guess(master)
        self._center: Vector | None = None
        master.allow_slack(SLACK)
        self.follow()

    def follow(self) -> None:
        """Move to the master's center."""
        master = self._master
        if master.center is not self._center:
            self._center = master.center
            middle, width = master.center[master.context.boxed], self._width * self._unit
            master.price_slack(middle - width, middle + width)

    def widen(self) -> None:
        self._width, self._center = GROWTH * self._width, None
        if self._width > WIDEST:
            self.remove()

    def narrow(self) -> None:
        """The box holds an optimum of the LP, but has let the duals stray from the center."""
        if self._width > NARROWEST:
            self._width, self._center = SHRINKAGE * self._width, None

    def remove(self) -> None:
        self._master.allow_slack(0)


def _fitted_guess(master: Master) -> Vector:
    """The guess, scaled so that each column of the incumbent earns nearly what it costs."""
    guess = master.valid(take(master.context.guess, np.arange(len(master.rows))))
    if not master.entries:
        return guess
    serves = master.matrix.products(master.columns) > 0
    costs = np.array([entry.column.cost for entry in master.entries])
    earned = np.maximum((serves * guess).sum(axis=1), 1e-9)
    factors = np.clip(0.99 * costs / earned, 0.3, 3)
    return guess * ((serves * factors[:, None]).sum(axis=0) + 1e-9) / (serves.sum(axis=0) + 1e-9)
