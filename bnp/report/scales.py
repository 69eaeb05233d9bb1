"""From values to places in a drawing, and the round values that label an axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from bnp.clock import DAY
from bnp.report.figures import TimeAxis

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY)


class Tick(NamedTuple):
    place: float
    text: str


@dataclass(frozen=True)
class Scale:
    """Maps the values ``low``..``high`` to the places ``first``..``last``."""

    low: float
    high: float
    first: float
    last: float

    @classmethod
    def over(cls, values: Iterable[float], first: float, last: float, margin: float = 0) -> "Scale":
        """The scale that holds these values, with a share of their range to spare on each side."""
        finite = [value for value in values if math.isfinite(value)]
        low, high = min(finite, default=0), max(finite, default=0)
        spare = margin * (high - low)
        if high - low <= 1e-9 * abs(high):
            spare = 0.01 * abs(high) or 1
        return cls(max(0, low - spare) if low >= 0 else low - spare, high + spare, first, last)

    def __call__(self, value: float) -> float:
        share = (min(self.high, max(self.low, value)) - self.low) / (self.high - self.low)
        return round(self.first + share * (self.last - self.first), 3)

    def ticks(self, most: int, whole: bool = False) -> list[Tick]:
        step = _round_step((self.high - self.low) / most)
        values = self._multiples(max(1, step) if whole else step)
        return [Tick(self(value), f"{value:,.12g}") for value in values]

    def time_ticks(self, most: int, axis: TimeAxis) -> list[Tick]:
        if axis.day_start is None:
            return self.ticks(most)
        least = (self.high - self.low) / most
        step = next((it for it in _CLOCK_STEPS if it >= least), DAY * _round_step(least / DAY))
        ticks = []
        for time in self._multiples(step, axis.origin):
            day, minute = divmod(round(axis.origin + time), DAY)
            dated = minute == 0 and self.high > 1.5 * DAY
            ticks.append(Tick(self(time), f"day {day + 1}" if dated else axis.text(time)))
        return ticks

    def _multiples(self, step: float, offset: float = 0) -> list[float]:
        first = math.ceil((self.low + offset) / step - 1e-9)
        last = math.floor((self.high + offset) / step + 1e-9)
        return [count * step - offset for count in range(first, last + 1)]


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))
