import json
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outbound_oracle import agrees, best_dispatch, can_dispatch, deliveries, hours, plans

import bnp
from bnp.problems.dispatch import giant_route, problem
from bnp.problems.dispatch.formulation import WarehouseRows
from bnp.problems.dispatch.picking import Picking
from bnp.problems.outbound.features import of_load


@st.composite
def days(draw, objective, size=3):
    names = "ab"[: draw(st.integers(1, 2))]
    return draw(deliveries(size)) | {
        "problem": "dispatch",
        "objective": objective,
        "doors": draw(st.sampled_from([1, 2, None])),
        "batch_size": draw(st.integers(1, 2)),
        "batch_time": draw(st.sampled_from([3, 2, 5])),
        "shifts": [
            draw(hours(name)) | {"pickers": draw(st.sampled_from([2, 3, 1]))} for name in names
        ],
    }


@pytest.fixture
def day(instances):
    return json.loads((instances / "dispatch-example.json").read_text())


@pytest.fixture
def plan():
    """For ``day``. A unit takes 6 minutes. B needs 32 more than A leaves: 192 minutes after A."""
    return {"routes": [{"loading": 278, "stops": [1]}, {"loading": 470, "stops": [2]}]}


@settings(max_examples=50)
@given(days("cost"))
def test_the_giant_route_and_the_tree_each_agree_with_exhaustive_search(data):
    optimum, bounds = best_dispatch(data), []
    assert agrees(bnp.solve(data), optimum)
    result = bnp.solve(
        data, without="heuristics", debug=True, callback=lambda it: bounds.append(it.lower_bound)
    )
    assert agrees(result, optimum)
    # Every bound on the way came from a master that lacked some of the warehouse's rows.
    assert optimum is None or all(it is None or it <= optimum + 1e-6 for it in bounds)


@settings(max_examples=15)
@given(days("cost", size=5), st.integers(2, 3))
def test_the_giant_route_agrees_with_the_tree_at_several_doors_and_any_beam(data, doors):
    data |= {"doors": doors, "staging": 9, "batch_size": 4, "loading_time": 9, "hourly_cost": 60}
    optimum = bnp.solve(data, without="heuristics").objective
    assert agrees(bnp.solve(data), optimum)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(giant_route, "BEAMS", (1,))
        assert agrees(bnp.solve(data), optimum)


@settings(max_examples=20)
@given(days("pickers"))
def test_the_fewest_pickers_agree_with_exhaustive_search(data):
    assert agrees(bnp.solve(data), best_dispatch(data))


@settings(max_examples=12)
@given(days("cost") | days("pickers"))
def test_the_compact_model_agrees_with_exhaustive_search(data):
    assert agrees(bnp.solve(data, method="compact"), best_dispatch(data))


@settings(max_examples=25)
@given(days("cost"), st.randoms(use_true_random=False))
def test_no_feasible_plan_breaks_an_energetic_cut(data, random):
    picking = Picking(bnp.read(data))
    day, rows, crew = picking.day, WarehouseRows(picking), picking.instance.crew
    ends = [(-1, 1), *product(range(day.slots), (1, -1))]
    cuts = [rows.energy(*end, level) for end, level in product(ends, range(9))]
    feasible = [plan for _, plan in plans(data) if can_dispatch(data, crew, plan)]
    for plan in random.sample(feasible, min(10, len(feasible))):
        totals = Counter()
        for time, _, load in plan:
            totals.update(of_load(day, load, time // day.period))
        assert all(sum(totals[it] for it in cut.terms) <= cut.upper for cut in cuts)


@pytest.mark.parametrize("objective", ["cost", "pickers"])
def test_a_tiny_draw_has_one_optimum_and_a_certificate(objective, tmp_path):
    instance = bnp.generate(
        "dispatch", 2, tiny=True, objective=objective, staging="low", pickers="low"
    )
    optimum = bnp.solve(instance, method="compact").objective
    assert agrees(bnp.solve(instance, certificate=tmp_path / "proof"), optimum)
    verification = bnp.verify(instance, tmp_path / "proof")
    assert (verification.status, verification.lower_bound) == ("optimal", optimum)


def test_a_small_staging_area_sends_a_vehicle_out_early(day, plan):
    assert bnp.check(day, plan).cost == (550 - 278) + 150
    assert bnp.solve(day).solution == plan
    assert bnp.solve(day | {"staging": 72}).objective == 130 + 150


def test_energetic_cuts_raise_the_bound_and_the_verifier_follows_them(day, tmp_path):
    settings = {"node_limit": 1, "without": ["heuristics", "diving", "column-mip"]}
    plain = bnp.bound(day, node_limit=1, without=[*settings["without"], "robust-cuts"])
    cut = bnp.bound(day, certificate=tmp_path / "proof", **settings)
    assert plain.lower_bound < cut.lower_bound <= 422
    assert bnp.verify(day, tmp_path / "proof").lower_bound == cut.lower_bound


def test_the_fewest_pickers_of_the_example(day):
    # By 470 a picker has worked 440 minutes, for 18 1/3 of the 72 units.
    del day["shifts"][0]["pickers"]
    result = bnp.solve(day | {"objective": "pickers"})
    assert (result.status, result.solution["pickers"]) == ("optimal", {"night": 4})
    table = problem.tabulate(bnp.read(day | {"objective": "pickers"}), result.solution)
    assert table.rows[-1][-2:] == ["night", 4]


@pytest.mark.parametrize(
    ("loading", "keys", "fault"),
    [
        (279, {}, "route 2: it takes 36 units at 470, but at most 35.8333 can be staged"),
        (245, {}, "route 1: it takes 36 units at 245, but at most 35.8333 can be staged"),
        (461, {"staging": 72}, "routes 1, 2 all load at 470, with doors 1"),
    ],
)
def test_the_check_names_each_broken_rule(day, plan, loading, keys, fault):
    plan["routes"][0]["loading"] = loading
    assert fault in bnp.check(day | keys, plan).broken


def test_the_check_judges_a_chosen_crew(day, plan):
    day["objective"] = "pickers"
    assert bnp.check(day, plan | {"pickers": {"night": 4}}).cost == 4
    assert not bnp.check(day, plan | {"pickers": {"night": 3}})
    assert bnp.check(day, plan | {"pickers": {"night": 5, "day": 1}}).broken == [
        "shift night has 5 pickers, more than 4",
        "shift day is not in the instance",
    ]
    with pytest.raises(bnp.InputError, match="pickers"):
        bnp.check(day, plan)


def test_too_few_pickers_are_named_as_the_cause(day):
    day["shifts"][0]["pickers"] = 3
    assert (
        bnp.solve(day).reason == "72 units are due by minute 520, but only 61 can be picked by then"
    )
    del day["shifts"][0]["pickers"]
    with pytest.raises(bnp.InputError, match="missing key 'pickers'"):
        bnp.read(day)


@pytest.mark.parametrize(
    "witness", [["stock", 5, 4], ["stock", -1, -1], ["door", 521], ["stock", 0.5, 9]]
)
def test_no_row_is_rebuilt_from_a_false_witness(day, witness):
    with pytest.raises(ValueError, match="span"):
        problem.formulate(bnp.read(day)).rebuild_cut(witness)


def test_the_estimated_pickers_of_a_draw_are_enough_and_nearly_the_fewest():
    for seed, drop in product(range(2), ("low", "high")):
        levels = {"drop": drop, "staging": "low", "door_use": "high", "pickers": "low"}
        crew = sum(bnp.generate("dispatch", seed, **levels).crew)
        fewest = bnp.solve(bnp.generate("dispatch", seed, objective="pickers", **levels))
        assert fewest.status == "optimal"
        assert 0.8 * crew <= fewest.objective <= crew


def test_the_report_shows_stock_and_doors(day, tmp_path):
    bnp.solve(day, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(title in page for title in ("Routes", "Vehicles", "Staging area", "Doors"))
