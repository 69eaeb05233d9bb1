"""Gives numbered doors to stays, where the doors are alike."""

from collections.abc import Sequence


def lanes(stays: Sequence[tuple[int, int]]) -> list[int]:
    """A lane from 0 up for each first and last period, in no more lanes than stays ever overlap."""
    busy_until: list[int] = []
    chosen = [0] * len(stays)
    for index in sorted(range(len(stays)), key=stays.__getitem__):
        first, last = stays[index]
        lane = next((n for n, until in enumerate(busy_until) if until < first), len(busy_until))
        busy_until[lane : lane + 1] = [last]
        chosen[index] = lane
    return chosen
