"""A graph as the arrays of whole numbers that the engine reads."""

import math
import sys
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.labeling import _engine
from bnp.labeling._engine import UNLIMITED
from bnp.labeling.graph import Graph
from bnp.labeling.resources import Additive, Window

DIGITS = 15
"""Fractional amounts count to this many digits of the largest use or opening of their resource;
to fewer, but at least 8, where a limit is over a thousand times as large."""
LONGEST_PATH = 1e9
"""No path of more arcs fits in memory."""


class Track(NamedTuple):
    """One resource with windows: its use by arc, and its range by vertex."""

    use: NDArray[np.int64]
    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    scale: float = 1.0


def additive(uses: NDArray[np.float64], limits: Sequence[float], vertices: int) -> list[Track]:
    """A sum from vertex 0 on for each row of ``uses``."""
    most = np.array(limits, np.float64)[:, None]
    if all(((it >= 0) & (it < 2**53) & (it == np.floor(it))).all() for it in (most, uses)):
        # A limit that no path can reach is cut down, so that it does not stretch the periods.
        most = np.minimum(most, uses.max(axis=1, keepdims=True, initial=1) * LONGEST_PATH)
        upper = most.astype(np.int64).repeat(vertices, axis=1)
        return list(map(Track, uses.astype(np.int64), np.zeros_like(upper), upper))
    lower = np.where(np.arange(vertices), -math.inf, 0)
    return [
        _scaled("a sum", use, lower, limit.repeat(vertices), 0)
        for use, limit in zip(uses, most, strict=True)
    ]


def _scaled(
    name: str,
    use: NDArray[np.float64],
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    source: int,
    limits: Sequence[float] = (),
) -> Track:
    """A resource in whole numbers. ``limits`` are further amounts that its unit must suit."""
    amounts = np.concatenate([use, lower, upper, np.array(limits, np.float64)])
    if np.isnan(amounts).any() or np.isinf(use).any() or math.isinf(lower[source]):
        raise ValueError(f"resource {name!r} has an amount that is not a number")
    # A huge limit that stands for "none" must not take the digits of the amounts that count.
    reach = max(_largest(use), _largest(lower[lower > 0]), abs(lower[source])) or 1.0
    far = min(reach * LONGEST_PATH, sys.float_info.max)
    lower, upper, amounts = (
        np.where(np.isfinite(values), np.clip(values, -far, far), values)
        for values in (lower, upper, amounts)
    )
    largest, scale = max(reach, _largest(amounts)), 1.0
    if largest > 1e18 or (amounts != np.round(amounts)).any():
        digits = min(DIGITS - math.ceil(math.log10(reach)), 18 - math.ceil(math.log10(largest)))
        scale = 10.0 ** min(300, digits)
    # Rounding is in the path's favour, so that three uses of 2/3 fit in a limit of 2.
    rounded = np.floor(use * scale), np.floor(lower * scale), np.ceil(upper * scale)
    uses, opens, closes = (np.clip(v, -UNLIMITED, UNLIMITED).astype(np.int64) for v in rounded)
    if (uses >= 0).all():  # lets a backward search see that the resource has run out
        opens = np.maximum(opens, opens[source])
    return Track(uses, opens, closes, scale)


class Network:
    """Numbers the vertices and items of a graph, and picks the clock: the first of ``tracks``."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.number = {vertex: k for k, vertex in enumerate(graph.vertices)}
        self.source, self.sink = self.number[graph.source], self.number[graph.sink]
        self.tail = np.array([self.number[arc.tail] for arc in graph.arcs], np.int32)
        self.head = np.array([self.number[arc.head] for arc in graph.arcs], np.int32)
        self.cost = np.array([arc.cost for arc in graph.arcs], np.float64)
        served = [vertex.item for vertex in graph.vertices.values()]
        self.items = [item for item in dict.fromkeys(served) if item is not None]
        self.item_number: dict[Hashable, int] = {item: k for k, item in enumerate(self.items)}
        self.item = np.array([self.item_number.get(item, -1) for item in served], np.int32)

        self._arrange([self._track(r) for r in graph.resources if isinstance(r, Additive | Window)])

    @classmethod
    def from_arrays(
        cls,
        tail: NDArray[np.int64],
        head: NDArray[np.int64],
        cost: NDArray[np.float64],
        item: NDArray[np.int64],
        tracks: list[Track],
    ) -> "Network":
        """A network from vertex 0 to vertex 1, without the cost of declaring each arc.

        Items count from 0, and -1 is none. Its ``graph`` holds only the source and the sink.
        """
        self = cls.__new__(cls)
        self.source, self.sink, self.graph = 0, 1, Graph(0, 1)
        self.number = {vertex: vertex for vertex in range(len(item))}
        self.tail, self.head, self.item = (array.astype(np.int32) for array in (tail, head, item))
        self.cost, self.items = cost, list(range(item.max() + 1))
        self.item_number = {item: k for k, item in enumerate(self.items)}
        self._arrange(tracks)
        return self

    def _arrange(self, tracks: list[Track]) -> None:
        """Pick the clock, and order the vertices along the arcs on which it stands still."""
        graph, vertices = self.graph, len(self.item)
        self.tracks = self._with_clock(tracks)
        clock = self.tracks[0]
        if any(track.lower[self.source] > track.upper[self.source] for track in tracks):
            # No path can start. The engine checks a window only on arrival, so close the sink's.
            clock.lower[self.sink] = clock.upper[self.sink] + 1
        self.works = [
            (
                math.ceil(min(work.limit * clock.scale, UNLIMITED)),
                work.rate / clock.scale,
                np.array([work.name in arc.rests for arc in graph.arcs], np.uint8),
            )
            for work in graph.works
        ]
        idle = clock.use == 0
        components = _strong_components(vertices, self.tail[idle], self.head[idle])
        self.order = np.array([v for component in components for v in component], np.int32)
        loops = set(self.tail[idle & (self.tail == self.head)].tolist())
        self.timeless = [c for c in components if len(c) > 1 or c[0] in loops]
        """The sets of vertices among which a path can circle while the clock stands still."""
        self.one_way = False
        """Whether a path can circle there without serving an item. Only another resource ends
        that, and a backward search may not know how much of it the path had to begin with."""
        if self.timeless:
            bare = idle & (self.item[self.head] < 0)
            parts = _strong_components(vertices, self.tail[bare], self.head[bare])
            self.one_way = len(parts) < vertices or bool((self.tail == self.head)[bare].any())

    def compiled(
        self, extra: Sequence[Track] = (), customs: Sequence[tuple[list[float], int, int]] = ()
    ) -> _engine.Network:
        """The engine's copy, with ``extra`` resources beside the graph's own."""
        tracks = [*self.tracks, *extra]
        return _engine.Network(
            self.source,
            self.sink,
            self.tail,
            self.head,
            self.item,
            len(self.items),
            self.order,
            len(tracks),
            np.column_stack([track.use for track in tracks]),
            np.column_stack([track.lower for track in tracks]),
            np.column_stack([track.upper for track in tracks]),
            self.works,
            customs,
        )

    def _track(self, resource: Additive | Window) -> Track:
        graph = self.graph
        use = np.array([arc.use.get(resource.name, 0) for arc in graph.arcs], np.float64)
        lower, upper = np.array([graph.window(v, resource) for v in graph.vertices], np.float64).T
        limits = [work.limit for work in graph.works if resource is graph.resources[0]]
        return _scaled(resource.name, use, lower, upper, self.source, limits)

    def _with_clock(self, tracks: list[Track]) -> list[Track]:
        """Move to the front a resource that never falls and has an end, or else a dummy."""
        for k, track in enumerate(tracks):
            if (track.use >= 0).all() and track.upper[self.sink] < UNLIMITED:
                upper = np.minimum(track.upper, track.upper[self.sink])
                return [track._replace(upper=upper), *tracks[:k], *tracks[k + 1 :]]
            if self.graph.works:
                raise ValueError("Work needs a clock that never falls and closes at the sink")
        never = np.zeros(len(self.item), np.int64)
        return [Track(np.zeros(len(self.tail), np.int64), never, never.copy()), *tracks]


def _largest(values: NDArray[np.float64]) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _strong_components(
    vertices: int, tails: NDArray[np.int32], heads: NDArray[np.int32]
) -> list[list[int]]:
    """Kosaraju's algorithm; arcs lead from earlier components to later ones.

    networkx has this too, but importing it would double the time of a small solve.
    """
    after: list[list[int]] = [[] for _ in range(vertices)]
    before: list[list[int]] = [[] for _ in range(vertices)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        after[tail].append(head)
        before[head].append(tail)

    def finish_order(root: int, neighbours: list[list[int]], seen: list[bool]) -> list[int]:
        seen[root] = True
        if not neighbours[root]:
            return [root]
        finished, stack = [], [root]
        while stack:
            if not neighbours[stack[-1]]:
                finished.append(stack.pop())
            elif not seen[vertex := neighbours[stack[-1]].pop()]:
                seen[vertex] = True
                stack.append(vertex)
        return finished

    seen = [False] * vertices
    order = [
        v for root in range(vertices) if not seen[root] for v in finish_order(root, after, seen)
    ]
    seen = [False] * vertices
    return [finish_order(root, before, seen) for root in reversed(order) if not seen[root]]
