"""The arc-flow MIP against known optima, and against a search through all schedules."""

import json
import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from bnp.problems.warehouse.compact import solve_compact
from bnp.problems.warehouse.diagnose import diagnose
from bnp.run import Run, Settings


@st.composite
def small_days(draw):
    """Batch times in any order, so that a larger batch can be the quicker one."""
    shifts = []
    for name in range(draw(st.integers(1, 2))):
        start, pause = draw(st.integers(0, 4)), draw(st.integers(0, 5))
        breaks = [[start + pause, start + pause + 2]]
        cost = draw(st.sampled_from([0, 2, 2.5, 3]))
        shifts.append(
            {"id": name, "start": start, "end": start + 8, "breaks": breaks, "cost": cost}
        )
    loads = draw(st.lists(st.tuples(st.integers(3, 13), st.integers(0, 3)), max_size=3))
    return {
        "problem": "warehouse",
        "staging": draw(st.integers(2, 5)),
        "batch_times": draw(st.lists(st.integers(1, 5), min_size=1, max_size=3)),
        "shifts": shifts,
        "vehicles": [{"id": k, "loading": t, "units": n} for k, (t, n) in enumerate(loads)],
    }


def exhaustive_optimum(day):
    """List what one picker can drop before each loading, then all sums of such pickers."""
    times = sorted({vehicle["loading"] for vehicle in day["vehicles"]})
    taken = [sum(it["units"] for it in day["vehicles"] if it["loading"] == t) for t in times]
    nothing, total = (0,) * len(times), sum(taken)

    def drops_of(shift):
        ((opens, closes),) = shift["breaks"]
        free_at = {shift["start"]: {nothing}}
        for now in range(shift["start"] + 1, shift["end"] + 1):
            free_at[now] = set(free_at[now - 1])
            for size, minutes in enumerate(day["batch_times"], 1):
                for k, (after, until) in enumerate(pairwise([0, *times])):
                    if after <= now <= until and (now <= opens or now - minutes >= closes):
                        earlier = free_at.get(now - minutes, ())
                        free_at[now] |= {(*it[:k], it[k] + size, *it[k + 1 :]) for it in earlier}
        return [drops for drops in free_at[shift["end"]] if sum(drops) <= total]

    pickers = [(drops, shift["cost"]) for shift in day["shifts"] for drops in drops_of(shift)]
    cheapest = {nothing: 0}
    for units in range(total):
        for so_far in [it for it in cheapest if sum(it) == units]:
            for drops, cost in pickers:
                both = tuple(map(sum, zip(so_far, drops, strict=True)))
                cheapest[both] = min(cheapest.get(both, math.inf), cheapest[so_far] + cost)

    def fits(drops):
        stocks = [sum(drops[: k + 1]) - sum(taken[:k]) for k in range(len(times))]
        within = all(n <= stock <= day["staging"] for n, stock in zip(taken, stocks, strict=True))
        return within and sum(drops) == total

    return min((cost for drops, cost in cheapest.items() if fits(drops)), default=math.inf)


@settings(max_examples=150)
@given(small_days())
def test_the_mip_and_the_diagnosis_agree_with_exhaustive_search(day):
    instance, optimum = bnp.read(day), exhaustive_optimum(day)
    run = Run(Settings(), lambda solution: bnp.check(instance, solution).cost)
    solve_compact(instance, run)
    assert run.closed
    assert run.objective == optimum
    assert diagnose(instance) is None or optimum == math.inf


@pytest.mark.parametrize(("minutes", "pickers"), [(2.5, 1), (2.51, 2)])
def test_fractions_of_a_minute_are_exact(minutes, pickers):
    day = {
        "problem": "warehouse",
        "staging": 4,
        "batch_times": [minutes],
        "shifts": [{"id": "s", "start": 0, "end": 10, "cost": 1}],
        "vehicles": [{"id": "v", "loading": 10, "units": 4}],
    }
    result = bnp.solve(day, method="compact")
    assert (result.status, result.objective) == ("optimal", pickers)


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_day_is_proven(seed):
    day = bnp.generate("warehouse", seed, tiny=True)
    assert bnp.solve(day, method="compact").status == "optimal"


def test_the_reference_optima(shared_data):
    for line in (shared_data / "small" / "warehouse.jsonl").read_text().splitlines():
        case = json.loads(line)
        result = bnp.solve(case["instance"], method="compact")
        status = "infeasible" if case["optimum"] is None else "optimal"
        assert (result.status, result.objective) == (status, case["optimum"]), result.name
