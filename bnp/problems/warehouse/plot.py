"""A schedule as its planner sees it: the staging stock against its limit, and the pickers."""

from typing import Any

from bnp.problems.warehouse.instance import WarehouseInstance
from bnp.report import Bar, Figure, Gantt, Lane, Steps, TimeAxis

_LEGEND = {
    "span": "shift",
    "work": "batch, with its units",
    "wait": "held until it is dropped",
    "pause": "break",
    "mark": "loading",
}
_DROP_BEFORE, _LOAD, _DROP_AFTER = range(3)


def plot(instance: WarehouseInstance, solution: dict[str, Any]) -> list[Figure]:
    axis = TimeAxis(day_start=instance.day_start)
    shifts = {str(shift.id): shift for shift in instance.shifts}
    changes = [(round(it.time, 6), _LOAD, -it.units) for it in instance.loadings]
    lanes = []
    for number, picker in enumerate(solution["pickers"], 1):
        shift = shifts[str(picker["shift"])]
        bars = [Bar(shift.start, shift.end, "span", detail=f"shift {shift.id}")]
        bars += [Bar(*pause, "pause", detail="break") for pause in shift.breaks]
        for batch in picker["batches"]:
            size, drop = batch["size"], batch["drop"]
            done = batch["start"] + instance.times[size - 1]
            bars.append(Bar(batch["start"], done, label=str(size), detail=f"a batch of {size}"))
            if drop > done + 1e-6:
                bars.append(Bar(done, drop, "wait", detail=f"holds a batch of {size}"))
            turn = _DROP_AFTER if batch.get("after_loading") else _DROP_BEFORE
            changes.append((round(drop, 6), turn, size))
        lanes.append(Lane(f"picker {number}, {shift.id}", bars))
    lanes.sort(key=lambda lane: lane.bars[0].start)

    # The stock spans the shifts, so that the two figures show the same hours.
    changes += [(time, _LOAD, 0) for it in lanes for time in (it.bars[0].start, it.bars[0].end)]
    stock, curve = 0, []
    for time, _, units in sorted(changes):
        stock += units
        curve.append((time, stock))
    loadings = [loading.time for loading in instance.loadings]
    return [
        Steps("Staging area", {"units in stock": curve}, axis=axis, limit=instance.staging),
        Gantt("Pickers", lanes, axis=axis, legend=_LEGEND, marks=loadings),
    ]
