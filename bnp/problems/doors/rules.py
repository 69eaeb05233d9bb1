"""The rules that all three checkers apply. No solver uses them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Use(NamedTuple):
    """Someone holds a door from ``start`` until just before ``end``."""

    door: str
    start: float
    end: float
    user: str


def each_once(expected: Iterable[str], listed: Iterable[str]) -> Iterator[str]:
    counts = Counter(listed)
    for name in expected:
        if (count := counts.pop(name, 0)) != 1:
            yield f"{name} is listed {count} times" if count else f"{name} is missing"
    yield from (f"{name} is not in the instance" for name in counts)


def clashes(uses: Iterable[Use]) -> Iterator[tuple[Use, Use]]:
    """Each use that starts while its door is held, after the use that holds it longest."""
    by_door = defaultdict(list)
    for use in sorted(uses):
        by_door[use.door].append(use)
    for holder, *later in by_door.values():
        for use in later:
            if use.start < holder.end:
                yield holder, use
            holder = max(holder, use, key=lambda it: it.end)


def one_at_a_time(uses: Iterable[Use]) -> Iterator[str]:
    for first, second in clashes(uses):
        yield f"{first.user} and {second.user} overlap at {first.door}"
