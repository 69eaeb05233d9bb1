import json
import math
import re

import pytest

import bnp
from bnp.files.writing import write_table
from bnp.problems.carriers import problem


@pytest.fixture
def example(instances):
    return json.loads((instances / "carriers-example.json").read_text())


@pytest.fixture
def opl(instances):
    return (instances / "carriers-example.dat").read_text()


def route(carrier, **stops):
    return {
        "carrier": carrier,
        "stops": [{"customer": c, "orders": [*o]} for c, o in stops.items()],
    }


PLAN = {"routes": [route("A", garage="AB", bakery="AB"), route("B", clinic="B", school="AB")]}


def test_the_check_adds_up_routes_and_transfers(example):
    """Both carriers hand orders over, in one trip of 40 each."""
    assert bnp.check(example, PLAN) == bnp.Verdict(140, [])
    assert bnp.check(example | {"transfers": True}, PLAN) == bnp.Verdict(220, [])
    # B's 10 units take two trips of 9, and A's 7 take one.
    small = {"transfers": True, "capacity": 9, "transfer_costs": [[0, 1], [100, 0]]}
    assert bnp.check(example | small, PLAN).cost == 140 + 1 + 2 * 100


@pytest.mark.parametrize(
    ("first", "fault"),
    [
        (route("A", garage="AB", bakery="A"), "customer bakery from B is not delivered"),
        (route("A", garage="AB", bakery="ABB"), "customer bakery from B is delivered 2 times"),
        (route("A", garage="AB", bakery="AB", school=""), "school and delivers nothing"),
        (route("A", garage="AB", bakery="AB", school="A"), "load is 30, more than capacity 25"),
        (route("A", clinic="B"), "route 1: A is not a carrier of customer clinic"),
        (route("B", clinic="A"), "route 1: customer clinic has no order from A"),
        (route("A", mill="A"), "route 1: there is no customer mill"),
        (route("C", garage="A"), "route 1: there is no carrier C"),
    ],
)
def test_the_check_names_broken_routes(example, first, fault):
    assert fault in "\n".join(bnp.check(example, {"routes": [first, PLAN["routes"][1]]}).broken)


def test_the_check_keeps_time_with_one_service_a_stop(example):
    example["customers"][1] |= {"earliest": "0:30", "service": 10}
    example["customers"][0]["latest"], example["carriers"][0]["latest"] = 65, 95
    assert bnp.check(example, PLAN).ok
    example["customers"][1]["service"] = 10.5
    assert bnp.check(example, PLAN).broken == [
        "route 1: service at customer bakery starts at 65.5, after latest 65",
        "route 1: it returns at 95.5, after latest 95",
    ]


def test_the_check_works_out_the_costs_alone_for_itself(example):
    rules = {"no_losers": True, "transfers": True}
    assert bnp.check(example | rules, PLAN).ok  # A pays 80 + 40, just what it does alone.
    rules["transfer_costs"] = [[0, 41], [41, 0]]
    claimed = PLAN | {"carriers": [{"id": "A", "alone": 500}]}
    (fault,) = bnp.check(example | rules | {"max_costs": {"B": 101}}, claimed).broken
    assert fault == "carrier A pays 121, more than its cost alone, 120"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_costs": {"C": 1}}, "max_costs: there is no carrier 'C'"),
        ({"customers": [{"id": 1, "orders": {"a": 1}}]}, "there is no carrier 'a'"),
        ({"customers": [{"id": 1, "orders": {"A": 0}}]}, "0 orders in all"),
        ({"customers": [{"id": 1, "orders": {"A": 1}}]}, "customers[0] (id 1): needs x and y"),
        ({"carriers": [{"id": "A"}, {"id": "B"}]}, "carriers[0] (id 'A'): needs x and y"),
        ({"distances": [[0]]}, "distances: has 1 rows"),
        ({"distances": []}, "distances: has 0 rows"),
        ({"distances": [[None] * 6] * 6}, "distances[0][2]: may be null only between two depots"),
        ({"transfers": True, "transfer_costs": [[0, 1]]}, "needs 2 rows of 2 entries"),
        ({"transfer_costs": [[0, 1], [1, 0]]}, "has no effect unless 'transfers' is true"),
    ],
)
def test_bad_json(example, change, message):
    with pytest.raises(bnp.InputError, match=re.escape(message)):
        bnp.read(example | change)


def test_an_opl_file_takes_extensions_as_rules(instances):
    file = instances / "carriers-example.dat"
    assert bnp.solve(file).objective == 140
    assert bnp.solve(file, rules=instances / "carriers-rules.toml").objective == 140 + 2 * 15
    with pytest.raises(bnp.InputError, match="no distances between the depots"):
        bnp.read(file, rules={"transfers": True})
    assert bnp.read(bnp.read(file).to_dict()).distances[0] == (0, None, 30, 25, 50, 43)


def test_opl_allows_comments_spaces_and_a_carrier_without_an_order(opl, tmp_path):
    text = opl.replace("{2}]", "{1 2}] // more\n").replace("Q=25", "Q = /* units */\u00a025.0")
    (tmp_path / "a.dat").write_text(text, encoding="utf-16", newline="\r\n")
    instance = bnp.read(tmp_path / "a.dat")
    assert (instance.capacity, instance.customers[3].orders) == (25, {"1": 0, "2": 5})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Q=25;", "", "the statement 'Q = ...;' is missing"),
        ("Q=25;", "Q=25;Q=3;", "line 6: Q is given twice"),
        ("Q=25;", "Q=25", "line 7: expected ';' after the value of Q"),
        ("Q=25;", "Q=2.5;", "line 6: Q must be a whole number"),
        ("Q=25;", "Q=25;tw=3;", "line 6: expected one of the names"),
        ("Q=25;", "Q=" + "[" * 5000, "line 6: brackets are nested more than 3 deep"),
        ("Q=25;", "Q=25; /*", "line 6: this comment is never closed"),
        ("n=4", "n=5", "line 3: n is 5, but N has 4 entries"),
        ("D={5,6}", "D={4,6}", "line 4: node 4 is listed twice"),
        ("{2}]", "{3}]", "line 7: CJ: customer 4: there is no carrier 3"),
        ("[0,5]", "[1,5]", "line 8: d: customer 4 orders from carrier 1, which CJ"),
        (",[0,5]", "", "line 8: d: expected 4 entries, one a customer, not 3"),
        ("<2,3>:25,", "", "line 9: cost: <2,3> is missing"),
        ("<2,3>:25,", "<2,1>:25,", "line 11: cost: <2,1> is given twice"),
        ("<2,3>:25,", "<2,3>:25,5,", "line 11: cost: expected entries like"),
        ("<2,3>:25,", "<2,3>:-25,", "line 11: a cost must be from 0"),
        ("]#;", "", "line 9: this #[ is never closed"),
    ],
)
def test_bad_opl(opl, tmp_path, old, new, message):
    (tmp_path / "a.dat").write_text(opl.replace(old, new))
    with pytest.raises(bnp.InputError, match=re.escape(f"a.dat: {message}")):
        bnp.read(tmp_path / "a.dat", problem="carriers")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_reads_back(example, tmp_path, suffix):
    example["carriers"].append({"id": "idle", "x": 1, "y": 1})
    instance = bnp.read(example | {"transfers": True})
    table = problem.tabulate(instance, PLAN)
    assert ["A", 120, None, None, None, 7, "1 trip to B, cost 40"] in table.rows
    write_table(tmp_path / f"plan{suffix}", table)
    assert bnp.check(instance, tmp_path / f"plan{suffix}") == bnp.Verdict(220, [])


def test_the_figures_show_costs_loads_and_times(example):
    example["customers"][0]["latest"] = 100
    instance = bnp.read(example)
    split = {"routes": [route("A", garage="A", bakery="AB"), route("B", garage="B")]}
    costs, chart, timetable = problem.plot(instance, split)
    assert [(it.label, it.bars[0].end) for it in costs.lanes] == [
        ("A, together", 80),
        ("B, together", 50),
    ]
    assert chart.routes[1].label == "route 2, B: load 4, distance 50"
    assert timetable.lanes[1].bars[0].detail == chart.routes[1].label


def test_a_map_without_coordinates_keeps_the_distances(instances, tmp_path):
    instance = bnp.read(instances / "carriers-example.dat")
    result = bnp.solve(instance, report=tmp_path / "report.html")
    assert "1, Shapley" in (tmp_path / "report.html").read_text()
    points = [(site.x, site.y) for site in problem.plot(instance, result.solution)[1].sites]
    for point, row in zip(points, instance.distances, strict=True):
        assert [math.dist(point, it) for it in points[2:]] == pytest.approx(row[2:], abs=1)


def test_the_generator_follows_the_recipe():
    plain = bnp.generate("carriers", 1, customers=200, shared=0.5, depots="corners")
    timed = bnp.generate("carriers", 1, customers=200, shared=0.5, windows=True)
    assert plain.orders == timed.orders and 280 <= len(plain.orders) <= 320
    assert {order.units for order in plain.orders} == set(range(5, 21))
    assert [(it.x, it.y) for it in plain.carriers] == [(1, 1), (50, 50)]
    assert all(600 <= it.earliest <= 900 for it in timed.customers)
    assert all(60 <= it.latest - it.earliest <= 180 for it in timed.customers)
