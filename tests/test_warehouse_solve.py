"""Branch-and-price on the warehouse, against exhaustive search and the compact model."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_warehouse_compact import exhaustive_optimum, small_days

import bnp
from bnp.problems.warehouse.cuts import rounding_cuts
from bnp.problems.warehouse.formulation import formulate
from bnp.problems.warehouse.timeline import Drop, Timeline
from bnp.run import TECHNIQUES


def proven_cost(result):
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.objective is None else result.objective


@settings(max_examples=120)
@given(small_days(), st.sampled_from([(), TECHNIQUES]))
def test_it_agrees_with_exhaustive_search(day, without):
    optimum = exhaustive_optimum(day)
    result = bnp.solve(day, debug=True, without=without)
    assert proven_cost(result) == optimum
    greedy = bnp.solve(day, method="greedy")
    assert greedy.objective is None or greedy.objective >= optimum
    if greedy.solution:
        assert proven_cost(bnp.solve(day, start=greedy)) == optimum


def test_the_reference_optima(shared_data):
    for line in (shared_data / "small" / "warehouse.jsonl").read_text().splitlines():
        case = json.loads(line)
        optimum = math.inf if case["optimum"] is None else case["optimum"]
        assert proven_cost(bnp.solve(case["instance"], debug=True)) == optimum


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_compact_model(seed):
    day = bnp.generate("warehouse", seed=seed, tiny=True)
    assert proven_cost(bnp.solve(day)) == proven_cost(bnp.solve(day, method="compact"))


@settings(max_examples=10)
@given(st.integers(0, 100), st.randoms(use_true_random=False))
def test_no_rounding_cut_cuts_off_a_schedule(seed, rng):
    instance = bnp.generate("warehouse", seed=seed, units=300)
    day, model = Timeline(instance), formulate(instance)
    columns = [column for _, column in model.encode(bnp.solve(instance).solution)]
    whole = bnp.Selection(columns).totals()
    drops = [f for row in model.rows for f in row.terms if isinstance(f, Drop)]
    stock = 0
    for k, units in enumerate(day.units):
        stock += sum(d.size * whole[d] for d in drops if d.loading == k) - units
        whole["stock", k] = stock
    # Cuts are found at a distorted copy of the schedule, and must all keep the schedule itself.
    distorted = {feature: total * rng.uniform(0.3, 1.1) for feature, total in whole.items()}
    cuts = list(rounding_cuts(day, drops, distorted))
    assert cuts
    for cut in cuts:
        assert sum(weight * whole[f] for f, weight in cut.terms.items()) >= cut.lower - 1e-9
