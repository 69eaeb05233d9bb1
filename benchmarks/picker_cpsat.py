"""The base picker problem on CP-SAT: each shift is a route through the batches.

A batch passes on to its successor when the shift and the current stretch of work began. Routes
need no index for the picker, so the model has no symmetry between pickers.
"""

import time
from itertools import permutations
from typing import Any

from harness import Row, peer_outcome
from ortools.sat.python import cp_model

from bnp.problems.picker import PickerInstance


def solve(instance: PickerInstance, time_limit: float, seed: int) -> Row:
    """Solve with one worker. Building the model counts as time, as it does for bnp."""
    started = time.perf_counter()
    routes = Routes(instance)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    solver.parameters.max_time_in_seconds = max(0, time_limit - (time.perf_counter() - started))
    status = solver.solve(routes.model)
    seconds = time.perf_counter() - started
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    bound = instance.from_ticks(round(solver.best_objective_bound)) if solved else None
    proven = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return peer_outcome(
        instance, routes.schedule(solver) if solved else None, bound, proven, seconds
    )


class Visit:
    """The variables of one batch, in ticks. ``end`` and ``paid`` count if it ends its shift."""

    def __init__(self, model: cp_model.CpModel, instance: PickerInstance, index: int) -> None:
        ticks, rules, batch = instance.ticks, instance.shifts, instance.batches[index]
        horizon, longest = ticks(instance.horizon), ticks(rules.max_length)
        self.id, self.duration = batch.id, ticks(batch.duration)
        self.earliest, self.latest = max(self.duration, ticks(batch.earliest)), ticks(batch.latest)
        starts = cp_model.Domain.from_values([ticks(start) for start in rules.starts])
        self.done = model.new_int_var(ticks(batch.earliest), self.latest, "")
        self.begun = self.done - self.duration
        self.shift_start = model.new_int_var_from_domain(starts, "")
        self.stretch_start = model.new_int_var(0, horizon, "")
        self.first, self.last, self.rested = (model.new_bool_var("") for _ in range(3))
        periods = model.new_int_var(0, horizon // ticks(rules.period), "")
        self.end = ticks(rules.period) * periods
        self.paid = model.new_int_var(0, max(longest, ticks(rules.min_paid)), "")

        model.add(self.shift_start <= self.stretch_start)
        model.add(self.stretch_start <= self.begun)
        model.add(self.done - self.stretch_start <= ticks(instance.breaks[0].max_work))
        model.add_linear_constraint(self.end - self.done, 0, ticks(rules.period) - 1)
        model.add(self.end - self.shift_start <= longest)
        model.add(self.paid >= ticks(rules.min_paid) * self.last)
        model.add(self.paid >= self.end - self.shift_start).only_enforce_if(self.last)
        model.add(self.paid == 0).only_enforce_if(~self.last)


class Routes:
    """The model of an instance with ``period``, one rolling break, and perhaps ``max_pickers``."""

    def __init__(self, instance: PickerInstance) -> None:
        self.instance, self.model = instance, cp_model.CpModel()
        model, rules, ticks = self.model, instance.shifts, instance.ticks
        _refuse_other_rules(instance)
        self.visits = {k + 1: Visit(model, instance, k) for k in range(len(instance.batches))}
        longest, rest = ticks(rules.max_length), ticks(instance.breaks[0].length)
        self.arcs = []
        for (i, tail), (j, head) in permutations(self.visits.items(), 2):
            in_time = tail.earliest + head.duration <= head.latest
            if in_time and head.earliest - tail.latest + tail.duration <= longest:
                follows = model.new_bool_var("")
                self.arcs.append((i, j, follows))
                model.add(head.begun >= tail.done + rest * head.rested).only_enforce_if(follows)
                model.add(head.shift_start == tail.shift_start).only_enforce_if(follows)
                same_stretch = model.add(head.stretch_start == tail.stretch_start)
                same_stretch.only_enforce_if(follows, ~head.rested)
        leaving = [(0, k, visit.first) for k, visit in self.visits.items()]
        returning = [(k, 0, visit.last) for k, visit in self.visits.items()]
        model.add_multiple_circuit([*leaving, *self.arcs, *returning])

        visits = self.visits.values()
        shifts, paid = sum(it.last for it in visits), sum(it.paid for it in visits)
        if rules.max_pickers is not None:
            model.add(shifts <= rules.max_pickers)
        # Redundant, but they give the search a bound from the start.
        work = sum(visit.duration for visit in visits)
        model.add(paid >= work)
        model.add(longest * shifts >= work)
        model.minimize(paid)

    def schedule(self, solver: cp_model.CpSolver) -> dict[str, Any]:
        def minutes(expression: Any) -> float:
            return self.instance.from_ticks(solver.value(expression))

        successor = {i: j for i, j, follows in self.arcs if solver.value(follows)}
        shifts = []
        for first in (k for k, visit in self.visits.items() if solver.value(visit.first)):
            route = [first]
            while route[-1] in successor:
                route.append(successor[route[-1]])
            visits = [self.visits[k] for k in route]
            tasks = [
                {"batch": it.id, "start": minutes(it.begun), "end": minutes(it.done)}
                for it in visits
            ]
            start, end = minutes(visits[0].shift_start), minutes(visits[-1].end)
            shifts.append({"start": start, "end": end, "tasks": tasks})
        return {"shifts": shifts}


def _refuse_other_rules(instance: PickerInstance) -> None:
    rules, breaks = instance.shifts, instance.breaks
    rolling = len(breaks) == 1 and breaks[0].max_work is not None and not breaks[0].windows
    others = rules.ends or rules.full_time or rules.max_on_floor is not None or instance.preemptive
    if others or not rolling:
        raise ValueError("the CP-SAT model has only the rules of the base problem")
