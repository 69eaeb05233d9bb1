"""A schedule as its planner sees it: the shifts, and how many pickers are in."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from bnp.problems.picker.instance import PickerInstance
from bnp.report import Bar, Figure, Gantt, Lane, Steps, TimeAxis

_LEGEND = {
    "span": "shift",
    "work": "batch",
    "pause": "break",
    "window": "due window: batches of its colour end within it",
}


def plot(instance: PickerInstance, solution: dict[str, Any]) -> list[Figure]:
    axis, shifts = TimeAxis(day_start=instance.day_start), solution["shifts"]
    windows = {str(batch.id): (batch.earliest, batch.latest) for batch in instance.batches}
    lanes = []
    # A shift keeps the number that it has in the table.
    for number, shift in sorted(
        enumerate(shifts, 1), key=lambda it: (it[1]["start"], it[1]["end"])
    ):
        name = f"shift {number}" + ", full-time" * bool(shift.get("full_time"))
        bars = [Bar(shift["start"], shift["end"], "span", detail=name)]
        for task in shift["tasks"]:
            times, batch = (task["start"], task["end"]), task.get("batch")
            if batch is None:
                bars.append(Bar(*times, "pause", detail="break"))
            else:
                due = windows[str(batch)]
                bars.append(Bar(*times, label=str(batch), detail=f"batch {batch}", window=due))
        lanes.append(Lane(name, bars))
    picks = [task for shift in shifts for task in shift["tasks"] if task.get("batch") is not None]
    curves = {"on the floor": _under_way(shifts), "picking": _under_way(picks)}
    return [
        Gantt("Shifts", lanes, axis=axis, legend=_LEGEND),
        Steps("Pickers", curves, axis=axis, limit=instance.shifts.max_on_floor),
    ]


def _under_way(spans: Iterable[dict[str, Any]]) -> list[tuple[float, float]]:
    changes: Counter[float] = Counter()
    for span in spans:
        changes[round(span["start"], 6)] += 1
        changes[round(span["end"], 6)] -= 1
    times = sorted(changes)
    return list(zip(times, accumulate(changes[time] for time in times), strict=True))
