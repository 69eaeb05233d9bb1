"""The Gantt chart of a terminal: a lane for each door."""

from collections.abc import Iterable, Mapping

from bnp.report import Bar, Gantt, Lane, TimeAxis


def door_chart(
    doors: Iterable[str], bars: Iterable[tuple[str, Bar]], axis: TimeAxis, legend: Mapping[str, str]
) -> Gantt:
    """The given doors come first, also where they stay empty."""
    lanes: dict[str, list[Bar]] = {door: [] for door in doors}
    for door, bar in bars:
        lanes.setdefault(door, []).append(bar)
    shown = [Lane(door, sorted(own, key=lambda bar: bar.start)) for door, own in lanes.items()]
    return Gantt("Doors", shown, axis=axis, legend=legend)
