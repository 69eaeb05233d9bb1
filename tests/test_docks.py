import copy
import json
from itertools import combinations

import pytest
from doors_oracle import docks_outcomes
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from bnp.problems.coalitions import Bounds
from bnp.problems.docks.game import in_core


@st.composite
def days(draw, sizes=((3,), (2, 1), (1, 2), (1, 1, 1)), levels=True):
    companies = []
    for c, count in enumerate(draw(st.sampled_from(sizes))):
        trucks = [
            {
                "id": n,
                "orders": draw(st.sampled_from([2, 2, 3, 1, 0])),
                "due": draw(st.integers(0, 3)),
            }
            for n in range(count)
        ]
        company = {"id": c, "pickers": draw(st.sampled_from([1, 2, 1, 0])), "trucks": trucks}
        company["docks"] = draw(st.sampled_from([1, 2, 1, 0]))
        if levels and draw(st.integers(0, 3)) == 3:
            company["max_tardiness"] = draw(st.integers(0, 3))
        companies.append(company)
    share = draw(st.sampled_from([["pickers", "docks"], ["pickers"], ["docks"], []]))
    return {
        "problem": "docks",
        "slots": draw(st.integers(4, 5)),
        "share": share,
        "companies": companies,
    }


def least(outcomes):
    return min(map(sum, outcomes), default=None)


@pytest.fixture
def example(instances):
    return json.loads((instances / "docks-example.json").read_text())


@settings(max_examples=40)
@given(days())
def test_both_models_agree_with_exhaustive_search(data):
    optimum = least(docks_outcomes(data))
    for result in bnp.bound(data), bnp.solve(data), bnp.solve(data, method="compact"):
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == optimum


@settings(max_examples=20)
@given(days(sizes=((2, 1), (1, 1, 1)), levels=False), st.sampled_from([0, 0.5]))
def test_coalitions_and_fair_plans_agree_with_exhaustive_search(data, saving):
    outcomes, everyone = docks_outcomes(data), range(len(data["companies"]))
    answer = bnp.solve(data | {"ask": ["no_losers", "core"], "min_saving": saving}).solution
    assert (answer is None) == (not outcomes)
    if answer is None:
        return
    worth = {
        group: least(docks_outcomes(data | {"companies": [data["companies"][c] for c in group]}))
        for size in everyone
        for group in combinations(everyone, size + 1)
    }
    assert {tuple(it["companies"]): it["tardiness"] for it in answer["coalitions"]} == worth

    def content(late, groups, saving):
        return all(
            sum(late[c] for c in group) <= worth[group] * (1 - saving * (len(group) == 1))
            for group in groups
            if worth[group] is not None
        )

    assert answer["in_core"] == content([it["together"] for it in answer["companies"]], worth, 0)
    for question, size in ("no_losers", 1), ("core", len(everyone) - 1):
        groups = [group for group in worth if len(group) <= size]
        fair = [late for late in outcomes if content(late, groups, saving)]
        assert answer[question]["tardiness"] == least(fair)
        assert not fair or bnp.check(data, {"trucks": answer[question]["trucks"]}).cost == least(
            fair
        )


@settings(max_examples=20)
@given(days(sizes=((2, 1),)), st.sampled_from(["pickers", "docks"]))
def test_the_fewest_resources_suffice_and_one_less_does_not(data, resource):
    result = bnp.solve(data | {"ask": [f"fewest_{resource}"]})
    if result.solution is None:
        assert not docks_outcomes(data)
        return
    answer, held = result.solution[f"fewest_{resource}"], copy.deepcopy(data["companies"])
    for company, account in zip(held, answer["companies"], strict=True):
        alone = least(docks_outcomes(data | {"companies": [company]}))
        assert account["level"] == company.get("max_tardiness", alone)
        if account["level"] is not None:
            company["max_tardiness"] = account["level"]

    def suffices(companies, size):
        pooled = [it | {resource: 0 if n else size} for n, it in enumerate(companies)]
        return bool(
            docks_outcomes(data | {"companies": pooled, "share": [*data["share"], resource]})
        )

    sizes = [answer["together"], *(it["alone"] for it in answer["companies"])]
    for companies, size in zip([held, held[:1], held[1:]], sizes, strict=True):
        if size is None:
            assert not suffices(companies, 9)
        else:
            assert suffices(companies, size)
            assert size == 0 or not suffices(companies, size - 1)


def test_the_reference_optima(shared_data):
    cases = [json.loads(it) for it in (shared_data / "small/docks.jsonl").read_text().splitlines()]
    assert cases
    for case in cases:
        result = bnp.solve(case["instance"])
        assert result.status in ("optimal", "infeasible")
        assert result.objective == case["optimum"], result.name


def test_the_core_is_left_open_unless_the_bounds_decide():
    costs = {(0,): Bounds(2, 4), (1,): Bounds(1, 1), (0, 1): Bounds(3, 6)}
    assert [in_core([late, 1], costs) for late in (2, 3, 5)] == [True, None, False]


def test_assess_keeps_the_plan_and_drops_figures_that_came_with_it(example):
    apart = bnp.solve(example | {"share": [], "ask": []})
    start = apart.solution | {"in_core": True, "core": "forged"}
    result = bnp.solve(example | {"ask": []}, method="assess", start=start)
    assert result.solution["trucks"] == start["trucks"]
    assert result.lower_bound == bnp.bound(example).objective < result.objective
    assert result.solution["in_core"] is False
    assert "core" not in result.solution
    with pytest.raises(bnp.InputError, match="needs the plan"):
        bnp.solve(example, method="assess")


def test_a_stopped_run_gives_ranges_and_no_numbers(example):
    start = bnp.solve(example | {"share": [], "ask": []})
    answer = bnp.solve(example, start=start, time_limit=0).solution
    assert [it["alone"] for it in answer["companies"]] == [None, None]
    assert answer["companies"][0]["alone_range"] == [0, None]
    assert answer["in_core"] is None


def test_a_level_out_of_reach_names_the_pool_that_keeps_it(example):
    """Nine orders are due in slot 1."""
    for company in example["companies"]:
        company["max_tardiness"] = 0
    result = bnp.solve(example | {"ask": ["fewest_pickers"]})
    assert result.status == "infeasible"
    assert result.reason == "the levels of service take a pool of 9 pickers"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"id": "x"}, "'a' of 'A' is missing"),
        ({"dock": 2}, "has 1 docks"),
        ({"first": 1, "picks": [0, 1, 1]}, "overlap at dock 1"),
        ({"picks": [2, 0]}, "slot 2 has 2 picks"),
        ({"picks": [1, 0]}, "1 picks for 2 orders"),
        ({"picks": [1, 1, 0]}, "one number of picks for each slot"),
        ({"departure": 2, "picks": [2]}, "before due 3"),
        ({"departure": 4, "picks": [1, 1, 0]}, "more than max_tardiness"),
        ({"departure": 5, "picks": [1, 1, 0, 0]}, "no stretch of the slots"),
    ],
)
def test_check_names_each_broken_rule(change, fault):
    trucks = [{"id": "a", "orders": 2, "due": 3}, {"id": "b", "orders": 1, "due": 1}]
    company = {"id": "A", "pickers": 1, "docks": 1, "max_tardiness": 0, "trucks": trucks}
    data = {"problem": "docks", "slots": 4, "companies": [company]}
    a = {"company": "A", "id": "a", "dock": 1, "first": 2, "departure": 3, "picks": [1, 1]}
    b = {"company": "A", "id": "b", "dock": 1, "first": 1, "departure": 1, "picks": [1]}
    assert bnp.check(data, {"trucks": [a, b]}).ok
    assert fault in " ".join(bnp.check(data, {"trucks": [a | change, b]}).broken)


def test_the_generator_follows_the_recipe():
    day = bnp.generate("docks", seed=3, share="docks")
    assert (day.slots, day.share) == (24, ("docks",))
    for company in day.companies:
        assert (len(company.trucks), company.pickers, company.docks) == (30, 8, 5)
        assert sum(truck.orders for truck in company.trucks) == 160
    assert day.companies == bnp.generate("docks", seed=3, share="none").companies
