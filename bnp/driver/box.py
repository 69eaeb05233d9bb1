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
WIDEST = 30 * WIDTH


class Box:
    """Is in force on a master from when it is made until :meth:`remove`."""

    def __init__(self, master: Master) -> None:
        context = master.context
        self._master, self._width = master, WIDTH
        self._unit = float(np.abs(context.guess[context.boxed]).mean())
        if not master.center.any():
            master.center = master.valid(take(context.guess, np.arange(len(master.rows))))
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
        self._width, self._center = 2 * self._width, None
        if self._width > WIDEST:
            self.remove()

    def remove(self) -> None:
        self._master.allow_slack(0)
