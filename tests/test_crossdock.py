import json
from functools import partial

import pytest
from doors_oracle import crossdock_plans
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from bnp.problems.crossdock import methods
from bnp.problems.crossdock.generate import layout


@pytest.fixture(scope="module", autouse=True)
def short_search():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "ITERATIONS", 2)
        yield


@st.composite
def days(draw):
    def truck(name):
        arrival = draw(st.integers(1, 2))
        due, stay = arrival + draw(st.sampled_from([1, 0, 2])), draw(st.sampled_from([1, 1, 1, 2]))
        return {"id": name, "arrival": arrival, "due": due, "min_stay": stay}

    modes = st.sampled_from(["mixed", "outbound", "inbound"])
    doors = [
        {"id": k, "mode": draw(modes), "x": x, "y": draw(st.integers(0, 1))}
        for k, x in enumerate(draw(st.sampled_from([(0, 1, 4.5), (0, 3)])))
    ]
    units = st.sampled_from([1, 5, 2, 0])
    return {
        "problem": "crossdock",
        "periods": 3,
        "transfer_cost": draw(st.sampled_from([1, 0.3])),
        "storage_cost": draw(st.sampled_from([6, 2, 0])),
        "delay_cost": draw(st.sampled_from([4, 20, 0])),
        "doors": doors,
        "inbound": [truck(it) | {"loads": {"x": draw(units), "y": draw(units)}} for it in "ab"],
        "outbound": [truck(it) for it in "xy"],
    }


@settings(max_examples=30)
@given(days())
def test_the_methods_agree_with_exhaustive_search(data):
    plans, solve = list(crossdock_plans(data)), partial(bnp.solve, data)
    exact = solve(without="heuristics"), solve(), solve(method="compact")
    alns, sequential = solve(method="alns"), solve(method="sequential")
    if not plans:
        assert {it.status for it in (*exact, alns, sequential)} == {"infeasible"}
        return
    optimum = min(cost for cost, _, _ in plans)
    for result in exact:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    for result in alns, sequential, bnp.bound(data, method="alns"):
        assert result.lower_bound - 1e-9 <= optimum <= result.objective + 1e-9

    # The sequential plan has the best times where travel is free, and the best doors for those.
    stays = sequential.solution["inbound"] + sequential.solution["outbound"]
    alike = [plan for plan in plans if plan[2] == [(it["first"], it["last"]) for it in stays]]
    assert alike[0][1] == pytest.approx(min(free for _, free, _ in plans))
    assert sequential.objective == pytest.approx(min(cost for cost, _, _ in alike))


@pytest.mark.parametrize(("arrival", "optimum"), [(2, 5 * 1), (3, 5 * 6)])
def test_the_first_bound_charges_storage_only_where_two_trucks_cannot_meet(arrival, optimum):
    data = {
        "problem": "crossdock",
        "periods": 3,
        "transfer_cost": 1,
        "storage_cost": 6,
        "delay_cost": 4,
        "doors": [{"id": k, "mode": "mixed", "x": k, "y": 0} for k in range(2)],
        "inbound": [{"id": "a", "arrival": 1, "due": 2, "min_stay": 1, "loads": {"x": 5}}],
        "outbound": [{"id": "x", "arrival": arrival, "due": 3, "min_stay": 1}],
    }
    first = bnp.solve(data, callback=lambda event: event.lower_bound is not None)
    assert first.lower_bound == optimum == min(cost for cost, _, _ in crossdock_plans(data))


def test_the_search_improves_on_the_greedy_plan_and_repeats_itself():
    day = bnp.generate("crossdock", seed=1, trucks=12)
    greedy = bnp.solve(day, callback=lambda event: event.objective is not None)
    one, two = (bnp.solve(day, method="alns", node_limit=1) for _ in range(2))
    assert one.objective < greedy.objective
    assert one.solution == two.solution


@pytest.mark.parametrize(
    ("side", "index", "change", "fault"),
    [
        ("inbound", 0, {"door": "D1"}, "no door for inbound trucks"),
        ("inbound", 0, {"last": 2}, "overlap at door D2"),
        ("inbound", 1, {"first": 1, "door": "D3"}, "before it arrives"),
        ("inbound", 2, {"last": 3}, "less than min_stay 2"),
        ("inbound", 2, {"last": 6}, "after due 5"),
        ("outbound", 0, {"last": 1}, "leaves before its loads from mill"),
        ("outbound", 2, {"last": 7}, "beyond the last period"),
        ("outbound", 2, {"id": "north"}, "listed 2 times"),
    ],
)
def test_check_names_each_broken_rule(instances, side, index, change, fault):
    data = json.loads((instances / "crossdock-example.json").read_text())
    stays = {
        "inbound": [("farm", "D2", 1, 1), ("mill", "D2", 2, 2), ("port", "D2", 3, 4)],
        "outbound": [("north", "D1", 1, 2), ("south", "D4", 2, 4), ("city", "D3", 3, 3)],
    }
    keys = "id", "door", "first", "last"
    plan = {key: [dict(zip(keys, it, strict=True)) for it in own] for key, own in stays.items()}
    verdict = bnp.check(data, plan)
    # 20 loads travel 4 and 13 travel 8; 3 are stored; south is a period late.
    assert (verdict.ok, verdict.cost) == (True, 20 * 4 + 13 * 8 + 3 * 12 + 24)
    plan[side][index] |= change
    assert fault in " ".join(bnp.check(data, plan).broken)


def test_the_generator_follows_the_recipe():
    day = bnp.generate("crossdock", doors=20, trucks=150, mixed=20, delay=10)
    assert (len(day.inbound), len(day.outbound), day.periods) == (75, 75, 16)
    assert (day.storage_cost, day.delay_cost) == (50.4, 504)
    assert layout(5, 0, "center") == "ooiio"
    assert layout(10, 20, "center") == "ooiiffiioo"
    assert layout(10, 20, "half-center") == "ofoiiiiofo"
    assert layout(10, 20, "outer") == "fooiiiioof"
