"""The savings heuristic of Clarke and Wright, in its sequential form.

Every batch starts as a shift of its own. The most urgent one is then merged with one batch after
another, for as long as that saves anything. Nearly every merge saves a whole minimum pay, so the
ties decide: first a batch that needs no waiting, and of those the most urgent.
"""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from bnp.labeling import Graph, cheapest_path, reference
from bnp.labeling.reference import Label
from bnp.problems.picker.graph import ShiftGraph
from bnp.problems.picker.schedule import Day, Shift, timed
from bnp.problems.picker.shifts import Job, Kind
from bnp.problems.picker.staffing import head_counts
from bnp.run import Run

LOOKED_AT, TRIED = 300, 4
"""For each merge, how many of the most urgent batches are looked at, and how many are tried."""


def savings(
    day: Day, jobs: Sequence[Job], run: Run, others: Sequence[Shift] = ()
) -> list[Shift] | None:
    """Shifts that pick the jobs, beside the others. None if the head counts leave no way on."""
    limits = list(head_counts(day))
    totals = [sum(weight(s.kind, s.end) for s in others) for weight, _, _ in limits]
    shifts: list[Shift] = []

    def allowed(kind: Kind, end: int) -> bool:
        counted = (
            (weight(kind, end), n, most)
            for (weight, _, most), n in zip(limits, totals, strict=True)
        )
        return all(count <= 0 or total + count <= most + 1e-9 for count, total, most in counted)

    def employ(shift: Shift) -> None:
        shifts.append(shift)
        for k, (weight, _, _) in enumerate(limits):
            totals[k] += weight(shift.kind, shift.end)

    def employ_idle() -> bool:
        """A full-time shift with nothing to pick, as a minimum or the ratio may ask for."""
        kinds = [kind for kind in day.kinds if kind.full_time and allowed(kind, kind.last)]
        if kinds:
            employ(Shift(kinds[0], []))
        return bool(kinds)

    builders = []
    for kind in day.kinds:
        if run.stopped():
            return None
        builders.append(_Builder(kind, jobs))
    contract = day.instance.shifts.full_time
    owed = ((contract and contract.min_pickers) or 0) - sum(s.kind.full_time for s in others)
    waiting = sorted(jobs, key=_urgency)
    while waiting:
        options = []
        for builder in builders:
            ends = [end for end in builder.kind.ends if allowed(builder.kind, end)]
            shift = builder.fill(waiting, ends[-1], day.instance.preemptive) if ends else None
            options += [shift] if shift else []
        if run.stopped():
            return None
        if not options:
            # One more full-time shift can only help by making room for a flexible one.
            ratio = day.instance.shifts.max_flex_ratio
            flexible = sum(not shift.kind.full_time for shift in (*others, *shifts))
            if (
                ratio
                and flexible + 1 > ratio * (len(others) + len(shifts) - flexible)
                and employ_idle()
            ):
                owed -= 1
                continue
            return None
        best = min(
            options, key=lambda s: (owed > 0 and not s.kind.full_time, s.cost / (s.work + 1))
        )
        employ(best)
        owed -= best.kind.full_time
        for number in best.jobs:
            del waiting[bisect.bisect_left(waiting, _urgency(day.jobs[number]), key=_urgency)]
    for _ in range(owed):
        employ_idle()
    kept = all(a - 1e-9 <= n <= b + 1e-9 for (_, a, b), n in zip(limits, totals, strict=True))
    return shifts if kept else None


def _urgency(job: Job) -> tuple[int, int, int]:
    return job.latest, -job.duration, job.number


class _Builder:
    """Grows shifts of one kind, by extending labels on its star graph."""

    def __init__(self, kind: Kind, jobs: Sequence[Job]) -> None:
        self.kind = kind
        self._graph = graph = ShiftGraph(0, kind, [kind.last]).star(jobs)
        self._between: dict[object, list[int]] = defaultdict(list)  # the arcs that touch no batch
        self._visits: dict[tuple[object, object], list[int]] = defaultdict(list)
        for index, arc in enumerate(graph.arcs):
            head, tail = graph.vertices[arc.head].item, graph.vertices[arc.tail].item
            if head is None and tail is None:
                self._between[arc.tail].append(index)
            else:
                self._visits[arc.tail if head else arc.head, head or tail].append(index)
        self._start = self._closure(filter(None, [reference.start(graph)]))

    def fill(self, waiting: Sequence[Job], last: int, preemptive: bool) -> Shift | None:
        """A shift for the first of the waiting jobs that ends by ``last``, with others merged in."""
        seed = waiting[0]
        if not seed.within(self.kind.start, last):
            return None
        if not self._pick(self._start, seed, last):
            return self._paused(seed, last) if preemptive else None
        labels, taken = self._start, set()
        while True:
            now = min(label.resources["time"] for label in labels if label.vertex[0] == "ready")  # type: ignore[index]
            pending = seed.number not in taken
            until = min(last, seed.latest) - seed.duration if pending else last
            tries = itertools.islice(self._candidates(waiting, taken, now, until), TRIED)
            # Until the seed is in, only what delays nothing goes before it.
            for job in (
                [seed]
                if pending and seed.earliest - seed.duration <= now
                else [*tries, *[seed] * pending]
            ):
                after = self._pick(labels, job, last)
                if after and (job is seed or not pending or self._pick(after, seed, last)):
                    labels = after
                    taken.add(job.number)
                    break
            else:
                done = min(
                    (x for x in labels if x.vertex == "end"), key=lambda x: x.resources["time"]
                )
                return timed(self.kind, reference.path_of(self._graph, done))

    def _candidates(
        self, waiting: Sequence[Job], taken: set[int], now: int, until: int
    ) -> Iterator[Job]:
        later = []
        first = bisect.bisect_left(waiting, now, lo=1, key=lambda job: job.latest)
        for job in waiting[first : first + LOOKED_AT]:
            if job.number not in taken and max(now + job.duration, job.earliest) <= min(
                until, job.latest
            ):
                if job.earliest - job.duration <= now:
                    yield job
                else:
                    later.append(job)
        yield from sorted(later, key=lambda job: job.earliest - job.duration)

    def _pick(self, labels: Sequence[Label], job: Job, last: int) -> list[Label]:
        """The labels after one more batch, and after any pause that may follow it."""
        picked = []
        for label in labels:
            after: Label | None = label
            arcs = self._visits.get((label.vertex, ("batch", job.number)), ())
            for index in sorted(arcs, reverse=True):  # the arc into a batch is added last
                after = after and reference.extend(self._graph, after, index, 0, ng={})
            if arcs and after and after.resources["time"] <= last:
                picked.append(after)
        return self._closure(picked)

    def _closure(self, labels: Iterable[Label]) -> list[Label]:
        graph, queue = self._graph, list(labels)
        kept: list[Label] = []
        for label in queue:
            if not any(
                k.vertex == label.vertex and reference.dominates(graph, k, label) for k in kept
            ):
                kept.append(label)
                arcs = self._between[label.vertex]
                queue += filter(None, (reference.extend(graph, label, k, 0, ng={}) for k in arcs))
        return kept

    def _paused(self, job: Job, last: int) -> Shift | None:
        """A shift for a batch that cannot be picked in one piece."""
        graph: Graph = ShiftGraph(0, self.kind, [last]).ordered([job], preemptive=True)
        prize = -1 - math.fabs(self.kind.ends[last])
        graph.arcs[:] = [
            arc._replace(cost=prize) if graph.vertices[arc.head].item else arc for arc in graph.arcs
        ]
        path = cheapest_path(graph)
        return timed(self.kind, path) if path and path.items else None
