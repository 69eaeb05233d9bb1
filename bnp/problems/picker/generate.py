"""Draws instances by the recipe of Rijal (2020), section 3.6.1."""

import random
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import Field

from bnp.problems.picker.instance import MAX_BATCHES, PickerInstance
from bnp.problems.tiny import tiny_sets

HORIZON, MAX_LENGTH, MAX_WORK, BREAK_LENGTH = 1440, 540, 330, 45
FIRST_DEADLINE, LAST_DEADLINE, DEADLINE_SPACING, LOADING_TIME = 120, 1425, 30, 15
BATCHES_PER_TRUCK = 4
TINY_BATCHES, TINY_TRUCKS, TINY_BATCHES_PER_TRUCK = 5, 3, 2

STRUCTURES = list(product([480, 240], [480, 360, 240]))
"""The minutes between shift starts and the minimum pay, for structures 1 to 6."""

Window = tuple[int, int]


@tiny_sets("batches", "departures")
def generate(
    seed: int = 0,
    batches: Annotated[
        int, Field(ge=1, le=MAX_BATCHES, description="how many batches; a truck takes 4")
    ] = 40,
    departures: Annotated[int, Field(ge=1, le=20, description="trucks per staging lane")] = 5,
    pattern: Annotated[
        Literal["waved", "waveless"], Field(description="whether all lanes share their deadlines")
    ] = "waved",
    durations: Annotated[
        Literal["uniform", "exponential"], Field(description="the law of the batches' durations")
    ] = "uniform",
    mean: Annotated[int, Field(ge=16, le=105, description="the mean duration in minutes")] = 45,
    structure: Annotated[
        int,
        Field(
            ge=1,
            le=6,
            description="shifts start every 8 hours (1-3) or 4 (4-6); 8, 6 or 4 hours are paid",
        ),
    ] = 1,
    tiny: Annotated[bool, Field(description="5 batches, few enough for --method compact")] = False,
) -> PickerInstance:
    """Draw a feasible day. The same seed gives the same batches under every shift structure."""
    rng = random.Random(seed)
    per_truck = BATCHES_PER_TRUCK
    if tiny:
        batches, departures, per_truck = TINY_BATCHES, TINY_TRUCKS, TINY_BATCHES_PER_TRUCK

    def draw_duration(window: Window) -> int:
        while True:
            if durations == "uniform":
                duration = rng.randint(mean - 15, mean + 15)
            else:
                duration = min(MAX_WORK, max(1, round(rng.expovariate(1 / mean))))
            if _fits_a_shift(duration, window):
                return duration

    shortest = mean - 15 if durations == "uniform" else 1
    windows: list[Window] = []
    while len(windows) * per_truck < batches:
        same_wave = windows[:departures] if pattern == "waved" else []
        windows += same_wave or _draw_lane(rng, departures, shortest)
    drawn: list[dict[str, Any]] = []
    for index in range(batches):
        truck, number = divmod(index, per_truck)
        earliest, latest = window = windows[truck]
        name, duration = f"T{truck + 1}-{number + 1}", draw_duration(window)
        drawn.append({"id": name, "duration": duration, "earliest": earliest, "latest": latest})

    spacing, min_paid = STRUCTURES[structure - 1]
    return PickerInstance.model_validate(
        {
            "name": f"{durations}-{pattern}-{batches}-{mean}-L{departures}-S{structure}-seed{seed}",
            "horizon": HORIZON,
            "shifts": {
                "starts": list(range(0, HORIZON, spacing)),
                "period": 60,
                "min_paid": min_paid,
                "max_length": MAX_LENGTH,
                # The recipe's 100 stands for "enough", which one picker a batch always is.
                "max_pickers": max(100, batches),
            },
            "breaks": [{"length": BREAK_LENGTH, "max_work": MAX_WORK}],
            "batches": drawn,
        }
    )


def _draw_lane(rng: random.Random, trucks: int, shortest: int) -> list[Window]:
    """The due windows of one lane's trucks, drawn until each has room for the shortest batch."""
    while True:
        windows: list[Window] = []
        for deadline in sorted(rng.randint(FIRST_DEADLINE, LAST_DEADLINE) for _ in range(trucks)):
            if windows:
                previous = windows[-1][1]
                windows.append(
                    (previous + LOADING_TIME, max(deadline, previous + DEADLINE_SPACING))
                )
            else:
                windows.append((0, deadline))
        if windows[-1][1] <= HORIZON and all(_fits_a_shift(shortest, w) for w in windows):
            return windows


def _fits_a_shift(duration: int, window: Window) -> bool:
    """Whether a picker with only this batch could finish it, with the fewest shift starts."""
    earliest, latest = window
    return any(
        max(start + duration, earliest) <= min(latest, start + MAX_LENGTH)
        for start in range(0, HORIZON, STRUCTURES[0][0])
    )
