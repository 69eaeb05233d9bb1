"""The data of order picker scheduling. All times are minutes from the start of the plan."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from bnp.clock import plain
from bnp.fields import (
    POSITIVE,
    UNIQUE_IDS,
    Amount,
    ClosingTime,
    Count,
    DayInstance,
    Duration,
    FieldError,
    Horizon,
    Id,
    Time,
)
from bnp.problem import Record

MAX_TICKS_PER_MINUTE = 6000
MAX_BREAK_RULES = 6
MAX_BATCHES = 200_000

_SORTED = AfterValidator(lambda times: tuple(sorted(set(times))))
Starts = Annotated[tuple[Time, ...], Field(min_length=1), _SORTED]
Ends = Annotated[tuple[ClosingTime, ...], Field(min_length=1), _SORTED]
Windows = Annotated[tuple[tuple[Time, ClosingTime], ...], Field(min_length=1)]


class Batch(Record):
    """A pick list. One picker completes it within ``earliest``..``latest``."""

    id: Id
    duration: Duration
    earliest: Time
    latest: ClosingTime

    @model_validator(mode="after")
    def _window_is_in_order(self) -> Self:
        if self.latest < self.earliest:
            raise FieldError(
                ("latest",),
                f"minute {self.latest:g} is before earliest, minute {self.earliest:g}; "
                "if the day passes midnight, set day_start",
            )
        return self


class BreakRule(Record):
    """A rolling break (``max_work``, perhaps ``windows``) or a timed one (``after``, ``flex``)."""

    length: Annotated[Duration, POSITIVE]
    max_work: Duration | None = None
    windows: Windows | None = None
    after: Duration | None = None
    flex: Duration | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.max_work is None) == (self.after is None):
            raise ValueError("a break needs either max_work, or after and flex")
        if (self.after is None) != (self.flex is None):
            raise ValueError("after and flex go together; flex is 0 for a break at a fixed time")
        if self.windows and self.max_work is None:
            raise FieldError(("windows",), "only a break with max_work can have windows")
        for index, (opens, closes) in enumerate(self.windows or ()):
            if closes < opens:
                raise FieldError(("windows", index), "the window ends before it starts")
        return self


class FullTime(Record):
    """Shifts of a fixed length and cost.

    ``starts`` is None where it is the flexible shifts', and ``cost`` where it is ``length``.
    """

    length: Annotated[Duration, POSITIVE]
    starts: Starts | None = None
    cost: Duration | None = None
    min_pickers: Count | None = None
    max_pickers: Count | None = None

    @model_validator(mode="after")
    def _counts_are_in_order(self) -> Self:
        if self.max_pickers is not None and self.max_pickers < (self.min_pickers or 0):
            raise FieldError(("max_pickers",), "is less than min_pickers")
        return self


class ShiftRules(Record):
    """When shifts start and end, what they cost, and how many there may be.

    ``starts`` and ``ends`` are sorted and have no repeats. ``ends`` replaces ``period``.
    """

    starts: Starts
    period: Annotated[Duration, POSITIVE] | None = None
    ends: Ends | None = None
    min_paid: Duration
    max_length: Duration
    max_pickers: Count | None = None
    max_on_floor: Count | None = None
    full_time: FullTime | None = None
    max_flex_ratio: Amount | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.period is None and self.ends is None:
            raise ValueError("missing key 'period' (or 'ends')")
        if self.max_flex_ratio is not None and self.full_time is None:
            raise FieldError(("max_flex_ratio",), "needs full_time")
        return self


class PickerInstance(DayInstance):
    """Batches to pick, and the rules of the shifts that pick them."""

    problem: Literal["picker"] = "picker"
    horizon: Horizon
    shifts: ShiftRules
    breaks: Annotated[tuple[BreakRule, ...], Field(max_length=MAX_BREAK_RULES)] = ()
    preemptive: StrictBool = False
    batches: Annotated[tuple[Batch, ...], Field(max_length=MAX_BATCHES), UNIQUE_IDS]

    @cached_property
    def ticks_per_minute(self) -> int:
        """The least factor that makes every time of the instance a whole number."""
        factor = 1
        for place, time in _fractional_times(self, ()):
            if abs(time * factor - round(time * factor)) <= 1e-9 * factor:
                continue
            fraction = Fraction(time).limit_denominator(MAX_TICKS_PER_MINUTE)
            factor = math.lcm(factor, fraction.denominator)
            if abs(fraction - time) > 1e-9 or factor > MAX_TICKS_PER_MINUTE:
                raise FieldError(
                    place,
                    f"{time} minutes is too fine: all times must share a step of at least "
                    f"1/{MAX_TICKS_PER_MINUTE} minute; round them to seconds or to 0.001 minute",
                )
        return factor

    def ticks(self, minutes: float) -> int:
        """A time of the instance as a whole number of ticks."""
        return round(minutes * self.ticks_per_minute)

    def from_ticks(self, ticks: int) -> float:
        """Ticks as minutes, an int where they are whole."""
        return plain(ticks / self.ticks_per_minute)

    @model_validator(mode="after")
    def _times_share_a_step(self) -> Self:
        _ = self.ticks_per_minute
        return self


def _fractional_times(value: Any, place: tuple[int | str, ...]) -> Iterator[tuple[tuple, float]]:
    """Whole numbers are stored as ints, so every float but the one ratio is such a time."""
    if isinstance(value, float):
        yield place, value
        return
    parts = vars(value).items() if isinstance(value, Record) else enumerate(value)
    for key, part in parts:
        if isinstance(part, float | tuple | Record) and key != "max_flex_ratio":
            yield from _fractional_times(part, (*place, key))
