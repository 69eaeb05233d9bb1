"""Simple causes of infeasibility.

Pickers are unlimited, so any number of units can be dropped whenever one batch can. What may be
lacking is such a moment, or the room for all that has to be staged until the next one.
"""

import bisect
import math
from collections.abc import Sequence
from itertools import accumulate

from bnp.problems.warehouse.instance import Loading, WarehouseInstance

MAX_NAMES = 5


def diagnose(instance: WarehouseInstance) -> str | None:
    """Say why the instance has no schedule, or return None, which proves nothing."""
    loadings = [loading for loading in instance.loadings if loading.units]
    for loading in loadings:
        if loading.units > instance.staging:
            return (
                f"{_named([loading])}, loading at minute {loading.time:g}: "
                f"{loading.units} units are more than staging {instance.staging}"
            )
    windows = _drop_windows(instance)
    if loadings and not windows:
        return (
            f"no shift has room between its breaks for a batch of {min(instance.times):g} minutes"
        )
    if loadings and instance.ticks(loadings[0].time) < windows[0][0]:
        return (
            f"{_named(loadings[:1])}, loading at minute {loadings[0].time:g}: "
            f"no shift can drop a batch before minute {instance.from_ticks(windows[0][0]):g}"
        )
    return _staged_together(instance, loadings, windows)


def _drop_windows(instance: WarehouseInstance) -> list[tuple[int, int]]:
    """The first and the last tick at which each stretch of work can drop a batch, in order."""
    ticks, shortest = instance.ticks, min(instance.times)
    stretches = (stretch for shift in instance.shifts for stretch in shift.stretches)
    windows = ((ticks(start) + ticks(shortest), ticks(end)) for start, end in stretches)
    return sorted((first, last) for first, last in windows if first <= last)


def _staged_together(
    instance: WarehouseInstance, loadings: Sequence[Loading], windows: Sequence[tuple[int, int]]
) -> str | None:
    """Loadings with no chance of a drop between them need their room all at once."""
    reach = list(accumulate((last for _, last in windows), max))
    together: list[Loading] = []
    units, previous = 0, -math.inf
    for loading in loadings:
        tick = instance.ticks(loading.time)
        opened = bisect.bisect(windows, tick, key=lambda window: window[0])
        if reach[opened - 1] >= previous:
            together, units = [], 0
        together.append(loading)
        units, previous = units + loading.units, tick
        if units > instance.staging:
            return (
                f"{_named(together)}: no shift can drop a batch from minute {together[0].time:g} "
                f"to {loading.time:g}, and {units} units are more than staging {instance.staging}"
            )
    return None


def _named(loadings: Sequence[Loading]) -> str:
    names = [str(vehicle.id) for it in loadings for vehicle in it.vehicles if vehicle.units]
    more = f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else ""
    return f"vehicle{'s' * (len(names) > 1)} {', '.join(names[:MAX_NAMES])}{more}"
