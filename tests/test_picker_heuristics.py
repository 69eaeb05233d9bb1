"""Savings, LNS, and the treatment of large days, against exhaustive search and exact solves."""

import json
import math

import pytest
from hypothesis import given
from path_oracle import examples, randoms
from test_picker_solve import optimum_of, random_day

import bnp
from bnp.problems.picker import formulation, methods


def as_cost(value):
    return math.inf if value is None else value


@examples(60)
@given(rng=randoms)
def test_the_heuristics_keep_every_rule_and_claim_nothing(rng):
    # solve() raises if a schedule fails the check.
    day = random_day(rng, rng.randint(2, 4))
    optimum = as_cost(optimum_of(day))
    savings, lns = (bnp.solve(day, method=method) for method in ("savings", "lns"))
    assert as_cost(savings.objective) >= optimum
    # So few batches are one neighbourhood, which is planned exactly.
    assert as_cost(lns.objective) == optimum
    assert "optimal" not in (savings.status, lns.status)


def test_savings_finds_a_schedule_unless_head_counts_are_tight(shared_data):
    lines = (shared_data / "small" / "picker-rules.jsonl").read_text().splitlines()
    cases = [case for case in map(json.loads, lines) if case["optimum"] is not None]
    found = [bnp.solve(case["instance"], method="savings").objective for case in cases]
    for case, objective in zip(cases, found, strict=True):
        assert as_cost(objective) >= case["optimum"]
        # Only a limit on the head count can stop it.
        del case["instance"]["shifts"]["max_pickers"]
        case["instance"]["shifts"].pop("max_on_floor", None)
        assert bnp.solve(case["instance"], method="savings").status == "feasible"


@examples(50)
@given(rng=randoms)
def test_the_workload_of_a_large_day_loses_no_optimum(rng):
    day = random_day(rng, rng.randint(2, 4))
    optimum, bounds = as_cost(optimum_of(day)), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "LARGE", 0)
        patch.setattr(methods, "ENDGAME", 1)
        patch.setattr(methods.workload, "MOST_WINDOWS", rng.choice([1, 2, 240]))
        result = bnp.solve(day, callback=lambda event: bounds.append(event.lower_bound))
    assert as_cost(result.objective) == optimum
    assert all(bound is None or bound <= optimum for bound in bounds)


def test_a_large_day_gets_a_close_schedule_from_its_workload():
    day = bnp.generate("picker", seed=1, batches=320)
    result = bnp.solve(day, callback=lambda event: getattr(event, "source", None) == "workload")
    # The first schedule that the workload completes already beats savings, under a proven bound.
    assert 0 < result.lower_bound <= result.objective < bnp.solve(day, method="savings").objective
    assert result.nodes == 0


def test_too_many_ticks_to_pause_still_give_a_valid_bound(example, monkeypatch):
    example["preemptive"] = True
    optimum = bnp.solve(example).objective
    monkeypatch.setattr(formulation, "MOST_TICKS", 10)
    result = bnp.solve(example)
    assert result.lower_bound <= optimum <= result.objective


@pytest.mark.parametrize("seconds", [0.05, 0.3, 0.8])
def test_a_run_that_is_stopped_has_a_valid_bound(instances, seconds):
    # The demo proves 5820 for this instance, and a checked schedule costs that much.
    result = bnp.solve(instances / "picker-80.json", time_limit=seconds)
    assert result.lower_bound <= 5820 <= as_cost(result.objective)


def test_a_bound_for_another_heuristic(instances):
    theirs = bnp.solve(instances / "picker-80.json", method="savings")
    result = bnp.bound(instances / "picker-80.json", against=theirs, node_limit=1)
    assert result.lower_bound <= 5820
    assert result.against_percent >= 100 * (theirs.objective / 5820 - 1) > 0
