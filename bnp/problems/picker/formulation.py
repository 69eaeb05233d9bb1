"""Picker scheduling as a set-covering model: a column is one shift.

Covering is enough, since a shift stays feasible when a batch is taken out of it.
"""

from collections.abc import Sequence
from dataclasses import replace

from bnp.errors import InputError
from bnp.model import Model, Row, RyanFoster, Selection, Sums
from bnp.paths import Heuristic, PathPricer, SweepPricer
from bnp.pricer import Pricer
from bnp.problems.picker.graph import MOST_TICKS, ShiftGraph
from bnp.problems.picker.instance import PickerInstance
from bnp.problems.picker.schedule import Day, Shift, without_repeats
from bnp.problems.picker.shifts import Job
from bnp.problems.picker.staffing import Staffing

NARROW, WIDE = Heuristic(bucket_size=2), Heuristic(bucket_size=12)


def formulate(instance: PickerInstance) -> Model:
    """The model of a whole instance, whose solutions are those that users see."""
    day = Day(instance)
    if not is_exact(day, day.jobs):
        raise InputError(f"preemptive batches may last {MOST_TICKS:,} time steps in all")
    model = formulate_part(day, day.jobs)
    decode, encode = model.decode, model.encode
    assert encode is not None
    return replace(
        model,
        decode=lambda selection: day.write(decode(selection)),
        encode=lambda solution: encode(day.read(solution)),
    )


def formulate_part(day: Day, jobs: Sequence[Job], others: Sequence[Shift] = ()) -> Model:
    """The model of picking these jobs beside the other shifts. A solution is a list of shifts."""
    staffing = Staffing(day, len(jobs), others)
    kinds = range(len(day.kinds))
    batches = [("batch", job.number) for job in jobs]
    ladders = [ladder(staffing, k, jobs) for k in kinds]
    model = staffing.model([Row([batch], lower=1) for batch in batches], ladders)

    def decode(selection: Selection) -> list[Shift]:
        return without_repeats(map(day.shift_of, selection.columns))

    by_kind = Sums([("in", k, job.number)] for k in kinds for job in jobs)
    return replace(
        model,
        branching=[*model.branching, by_kind, RyanFoster(batches)],
        decode=decode,
        encode=lambda shifts: map(staffing.column, shifts),
    )


def is_exact(day: Day, jobs: Sequence[Job]) -> bool:
    """Whether a model of these jobs has all shifts. If not, it lacks those that pause a batch."""
    return not day.instance.preemptive or sum(job.duration for job in jobs) <= MOST_TICKS


def ladder(staffing: Staffing, k: int, jobs: Sequence[Job], exact: bool = True) -> list[Pricer]:
    """The pricers of the kind numbered k. Beams of labels do what sweeps cannot."""
    day, kind = staffing.day, staffing.day.kinds[k]
    pricers: list[Pricer] = []
    beams, pausing = [NARROW, WIDE], exact and day.instance.preemptive and is_exact(day, jobs)
    if len(kind.max_work) <= 1:
        pricers.append(SweepPricer(ShiftGraph(k, kind, staffing.ends[k]).star(jobs)))
        beams = [WIDE] if pausing else []
    if exact or not pricers:
        graph = ShiftGraph(k, kind, staffing.ends[k]).ordered(jobs, pausing)
        pricers.append(PathPricer(graph, heuristics=beams, columns=12))
    return pricers
