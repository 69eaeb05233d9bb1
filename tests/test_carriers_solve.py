import csv
import itertools
import json
import math
import subprocess
import sys

import pytest
from carriers_oracle import awkward, optimum, shapley

import bnp
from bnp.problems.carriers import heuristics, methods
from bnp.problems.carriers.accounts import shapley as shapley_within
from bnp.problems.coalitions import Bounds
from bnp.run import Run, Settings


@pytest.fixture
def example(instances):
    return json.loads((instances / "carriers-example.json").read_text())


@pytest.fixture
def lopsided():
    """Alone, A pays 20 and B 100. A can take B's order along for 10 more, and so would lose."""
    return {
        "problem": "carriers",
        "capacity": 10,
        "carriers": [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 65, "y": 0}],
        "customers": [
            {"id": "near", "x": 10, "y": 0, "orders": {"A": 1}},
            {"id": "far", "x": 15, "y": 0, "orders": {"A": 0, "B": 1}},
        ],
    }


def column(result, key):
    return [account[key] for account in result.solution["carriers"]]


def assert_agrees(result, data):
    best = optimum(data)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    if best < math.inf:
        alone = [optimum(data, [carrier["id"]]) for carrier in data["carriers"]]
        assert result.objective == float(best) == pytest.approx(sum(column(result, "together")))
        assert column(result, "alone") == [None if it == math.inf else float(it) for it in alone]
        assert column(result, "shapley") == pytest.approx(shapley(data), abs=1e-6)


@pytest.mark.parametrize("seed", range(50))
def test_awkward_instances_agree_with_exhaustive_search(seed, tmp_path, monkeypatch):
    data, proof = awkward(seed), tmp_path / "proof"
    if seed % 2:
        monkeypatch.setattr(heuristics, "has_pyvrp", lambda: False)
    assert_agrees(bnp.solve(data), data)
    assert_agrees(bnp.solve(data, method="compact"), data)
    result = bnp.solve(data, without="heuristics", certificate=proof)
    assert_agrees(result, data)
    assert bnp.verify(data, proof).status == result.status


@pytest.mark.parametrize(
    ("seed", "on"), list(enumerate(itertools.product((False, True), repeat=3)))
)
def test_tiny_draws_agree_with_the_compact_model(seed, on):
    extensions = dict(zip(("no_losers", "windows", "transfers"), on, strict=True))
    instance = bnp.generate("carriers", seed, tiny=True, carriers=2 + seed % 3 // 2, **extensions)
    ours, compact = bnp.solve(instance), bnp.solve(instance, method="compact")
    assert ours.status == compact.status == "optimal"
    assert ours.solution["coalitions"] == compact.solution["coalitions"]


def test_the_published_optima(shared_data):
    with (shared_data / "carriers" / "optima.csv").open() as file:
        optima = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
    assert optima
    for name, best in optima.items():
        result = bnp.solve(shared_data / "carriers" / f"{name}.dat", problem="carriers")
        assert (result.status, result.objective) == ("optimal", best)


def test_the_example(example):
    """Each has a triangle: 25 + 25 + 30, and 15 + 15 + 30. They save 100, and split that evenly."""
    result = bnp.solve(example)
    assert result.solution["carriers"] == [
        {"id": "A", "alone": 120, "together": 80, "shapley": 70},
        {"id": "B", "alone": 120, "together": 60, "shapley": 70},
    ]


@pytest.mark.parametrize(
    ("rules", "together"),
    [
        ({}, [30, 0]),
        ({"no_losers": True}, [20, 100]),
        ({"no_losers": True, "max_costs": {"A": 30}}, [30, 0]),
        ({"max_costs": {"A": 29.99}}, [20, 100]),
        ({"transfers": True}, [30, 65]),  # B sends its order along the 65 between the depots.
        ({"transfers": True, "max_costs": {"B": 64}}, None),
        ({"transfers": True, "transfer_costs": [[0, 0], [91, 0]]}, [20, 100]),
    ],
)
def test_limits_and_transfers_decide_who_delivers(lopsided, rules, together):
    result = bnp.solve(lopsided | rules)
    assert result.status == ("optimal" if together else "infeasible")
    assert together is None or column(result, "together") == together


def test_a_carrier_that_needs_a_partner_has_no_cost_alone_and_no_limit(lopsided):
    lopsided["customers"][1]["latest"] = 20
    result = bnp.solve(lopsided | {"no_losers": True, "max_costs": {"A": 30}})
    assert result.solution["carriers"][1] == {
        "id": "B",
        "alone": None,
        "together": 0,
        "shapley": None,
    }


def test_simple_causes_of_infeasibility_are_named(lopsided):
    lopsided["customers"][1]["latest"] = 14
    assert "customer far: none of its carriers can meet" in bnp.solve(lopsided).reason
    lopsided["customers"][0]["orders"]["A"] = 11
    assert "order of 11 from A is more than capacity 10" in bnp.solve(lopsided).reason


def test_a_range_of_the_shapley_value_takes_the_worst_of_each_coalition():
    costs = {(0,): Bounds(10, 12), (1,): Bounds(20, 20), (0, 1): Bounds(24, 25)}
    assert shapley_within(0, costs) == ((10 + 24 - 20) / 2, (12 + 25 - 20) / 2)
    assert shapley_within(1, costs) == ((20 + 24 - 12) / 2, (20 + 25 - 10) / 2)
    assert shapley_within(0, costs | {(1,): Bounds(20)}) is None


def test_a_stopped_run_claims_only_ranges_and_they_hold(monkeypatch):
    instance = bnp.generate("carriers", 1, customers=12, shared=0.5)
    proven = bnp.solve(instance).solution["carriers"]
    monkeypatch.setattr(methods, "FIRST_WORK", 4)
    stopped = bnp.solve(instance, callback=lambda event: event.objective is not None)
    assert stopped.status == "feasible"
    for account, truth in zip(stopped.solution["carriers"], proven, strict=True):
        for key in "alone", "shapley":
            least, most = account[f"{key}_range"]
            assert account[key] is None and least <= truth[key] <= most
    assert " to " in stopped._repr_html_()
    # What the first turns leave open is finished after the plan for all.
    finished = bnp.solve(instance)
    assert column(finished, "shapley") == [truth["shapley"] for truth in proven]


def test_no_plan_is_claimed_before_the_limits_are_proven(example):
    result = bnp.solve(example | {"no_losers": True}, time_limit=0)
    assert (result.status, result.lower_bound) == ("unknown", None)


def test_the_accounts_of_a_start_are_not_believed(example):
    start = bnp.solve(example).solution
    start["carriers"][0]["alone"] = 1
    account = bnp.solve(example, start=start, time_limit=0).solution["carriers"][0]
    assert (account["alone"], account["alone_range"]) == (None, [0, None])
    assert list(bnp.bound(example, against=start).solution) == ["routes"]


@pytest.mark.parametrize("rules", [{}, {"windows": True, "transfers": True}])
def test_ruin_and_recreate_comes_close(rules, monkeypatch):
    monkeypatch.setattr(heuristics, "has_pyvrp", lambda: False)
    instance = bnp.generate("carriers", 2, customers=12, shared=0.5, **rules)
    run = Run(Settings(), lambda solution: bnp.check(instance, solution).cost)
    heuristics.improve(instance, run)
    assert bnp.check(instance, run.solution).ok
    assert run.objective <= 1.03 * bnp.solve(instance).objective


def test_pyvrp_keeps_carriers_to_their_customers():
    pytest.importorskip("pyvrp")
    sources = []
    instance = bnp.generate("carriers", 2, customers=12)
    bnp.solve(instance, callback=lambda event: sources.append(getattr(event, "source", None)))
    assert "pyvrp" in sources


def test_a_proof_is_verified_without_scip_and_the_engine(tmp_path):
    drawn = bnp.generate("carriers", 3, shared=0.5, transfers=True).to_dict()
    file, proof = tmp_path / "drawn.json", tmp_path / "proof"
    file.write_text(json.dumps(drawn | {"max_costs": {"A": 400}}))
    assert bnp.solve(file, certificate=proof).status == "optimal"
    script = (
        "import sys; sys.modules['pyscipopt'] = sys.modules['bnp.labeling._engine'] = None\n"
        "import bnp; print(bnp.verify(*sys.argv[1:]).status)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, file, proof], text=True)
    assert printed == "optimal\n"


def test_a_proof_under_limits_does_not_hold_without_them(lopsided, tmp_path):
    bnp.solve(lopsided | {"no_losers": True}, certificate=tmp_path / "proof")
    assert bnp.verify(lopsided | {"no_losers": True}, tmp_path / "proof").objective == 120
    assert not bnp.verify(lopsided, tmp_path / "proof").ok
