"""Picker scheduling as a set-covering model: a column is one shift.

Covering is enough, since a shift stays feasible when a batch is taken out of it.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from bnp.model import Column, Model, Row, RyanFoster, Selection, Subproblem, Sums, common_step
from bnp.paths import Heuristic, PathPricer, SweepPricer, T
from bnp.pricer import Pricer
from bnp.labeling import Graph
from bnp.problems.picker.graph import ShiftGraph
from bnp.problems.picker.instance import PickerInstance
from bnp.problems.picker.schedule import Day, Shift, shift_of
from bnp.problems.picker.shifts import Kind

End = tuple[str, int, int]
"""The feature ``("end", kind, time)``, which each shift has once."""


def formulate(instance: PickerInstance) -> Model:
    day = Day(instance)
    batches = [("batch", job.number) for job in day.jobs]
    ends = [useful_ends(day, kind) for kind in day.kinds]
    features = [[("end", k, end) for end in times] for k, times in enumerate(ends)]
    kind_of: dict[Graph, Kind] = {}
    subproblems = []
    for k, kind in enumerate(day.kinds):
        graph = ShiftGraph(k, kind, ends[k]).ordered(day.jobs, instance.preemptive)
        kind_of[graph] = kind
        beams = [Heuristic(bucket_size=int(b)) for b in T("BEAMS", "").split()]
        ladder: list[Pricer] = [PathPricer(graph, heuristics=beams, columns=T("COLS", 12), overlap=T("OVERLAP", 0.7))]
        if len(kind.max_work) <= 1:
            star = ShiftGraph(k, kind, ends[k]).star(day.jobs)
            kind_of[star] = kind
            ladder.insert(0, SweepPricer(star, columns=T("SCOLS", 6), tries=tuple(map(int, T("TRIES", "1 8").split()))))
        most = most_shifts(instance, kind.full_time)
        subproblems.append(Subproblem(ladder, most, min_cost=min(kind.ends.values())))

    def decode(selection: Selection) -> dict[str, Any]:
        return day.write(
            found if isinstance(found, Shift) else shift_of(kind_of[found.graph], found)
            for found in selection.payloads
        )

    def encode(solution: Any) -> Iterator[tuple[int, Column]]:
        for shift in day.read(solution):
            k = day.kinds.index(shift.kind)
            end = next(end for end in ends[k] if end >= shift.end)
            served = [f for job in shift.jobs for f in (("batch", job), ("in", k, job))]
            yield k, Column(shift.cost, dict.fromkeys([*served, ("end", k, end)], 1), shift)

    costs = [cost for kind in day.kinds for cost in kind.ends.values()]
    return Model(
        rows=[*(Row([batch], lower=1) for batch in batches), *head_counts(day, features)],
        subproblems=subproblems,
        branching=[
            Sums([[end for own in features for end in own]], coarse=True),
            Sums(features, coarse=True),
            Sums([own[k:] for own in features for k in range(1, len(own))], coarse=True),
            Sums([("in", k, job.number)] for k in range(len(features) * T("IN", 1)) for job in day.jobs),
            RyanFoster(batches),
        ],
        cost_step=common_step(costs),
        max_cost=max(costs, default=0) * (len(batches) + most_shifts(instance, True)),
        decode=decode,
        encode=encode,
    )


def useful_ends(day: Day, kind: Kind) -> list[int]:
    """Of the ends that cost the same and crowd the floor at the same times, only the last."""
    crowded = [] if day.instance.shifts.max_on_floor is None else [k.start for k in day.kinds]
    last = {(cost, sum(time < end for time in crowded)): end for end, cost in kind.ends.items()}
    return sorted(last.values())


def most_shifts(instance: PickerInstance, full_time: bool) -> int:
    """A number of shifts of one contract that some optimal schedule keeps within."""
    rules, most = instance.shifts, len(instance.batches)
    if full_time and rules.full_time:  # these may be needed even if they pick nothing
        if rules.max_flex_ratio:
            most = max(most, math.ceil(most / rules.max_flex_ratio) + 1)
        most = max(most, rules.full_time.min_pickers or 0)
    return most if rules.max_pickers is None else min(most, rules.max_pickers)


def head_counts(day: Day, ends: Sequence[Sequence[End]]) -> Iterator[Row]:
    """The rows that limit how many shifts there are."""
    rules = day.instance.shifts
    shifts = [(kind, end) for kind, own in zip(day.kinds, ends, strict=True) for end in own]
    if rules.max_pickers is not None:
        yield Row([end for _, end in shifts], upper=rules.max_pickers)
    if rules.max_on_floor is not None:
        for time in sorted({kind.start for kind in day.kinds}):  # the floor fills only at a start
            present = [end for kind, end in shifts if kind.start <= time < end[2]]
            yield Row(present, upper=rules.max_on_floor)
    if contract := rules.full_time:
        most = math.inf if contract.max_pickers is None else contract.max_pickers
        yield Row([end for kind, end in shifts if kind.full_time], contract.min_pickers or 0, most)
    if rules.max_flex_ratio is not None:
        ratio = Fraction(rules.max_flex_ratio).limit_denominator(10**6)
        yield Row({end: -float(ratio) if kind.full_time else 1 for kind, end in shifts}, upper=0)
