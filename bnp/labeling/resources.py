"""The resources that a path can use up. They are declarations: the labeling gives them life."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Additive:
    """A sum over the arcs, such as load. It starts at 0 and never exceeds ``limit``."""

    name: str
    limit: float


@dataclass(frozen=True)
class Window:
    """A sum over the arcs that waits for each vertex's window to open, such as time.

    Along an arc it becomes ``max(value + use, opens)``, which may not exceed ``closes``. A vertex
    without a window of its own has ``(lower, upper)``. It starts when the source opens.
    """

    name: str
    lower: float = 0
    upper: float = math.inf


@dataclass(frozen=True)
class Work:
    """The time between two rests, waiting included, which may not exceed ``limit``.

    It is measured on the graph's first resource. An arc is a rest if it names this resource in
    its ``rests``. A path may wait on any arc, so it puts off a stretch of work where that saves
    waiting within it.

    With a ``rate``, each unit of the time from source to sink adds that much to the path's cost.
    Such a resource has no rests, and is the only ``Work`` of its graph.
    """

    name: str
    limit: float = math.inf
    rate: float = 0


@dataclass(frozen=True)
class Custom:
    """A resource with rules of your own.

    Parameters
    ----------
    start
        Its value at the source.
    extend
        ``extend(value, tail, head, use)`` returns the value after an arc, or None if the arc may
        not be taken. ``use`` is what the arc declares under this resource's name, or 0.
    dominates
        ``dominates(one, other)`` may be true only if every way to go on from ``other`` is also
        open from ``one``.
    compiled
        Compile both functions with numba, so that they run at the engine's own speed. The value is
        then a float or a tuple of floats, and ``use`` a float. ``tail`` and ``head`` are the
        vertices' names where those are whole numbers, and -1 otherwise.
    """

    name: str
    start: Any
    extend: Callable[[Any, Hashable, Hashable, Any], Any]
    dominates: Callable[[Any, Any], bool]
    compiled: bool = False


Resource = Additive | Window | Work | Custom
