import json

import pytest
from doors_oracle import leasing_optimum
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from bnp.problems.doors.program import Program
from bnp.problems.leasing.day import Day
from bnp.problems.leasing.formulation import TimeIndexed
from bnp.run import Run, Settings


@st.composite
def days(draw):
    def trucks(count):
        return [
            {"id": n, "arrival": draw(st.integers(0, 5)), "load": {}}
            | {"waiting_cost": draw(st.sampled_from([1, 2, 3.5, 0]))}
            for n in range(count)
        ]

    inbound, outbound = map(trucks, draw(st.sampled_from([(3, 2), (2, 3), (2, 2), (1, 3)])))
    for name in "aaaabb":
        for side in inbound, outbound:
            load = draw(st.sampled_from(side))["load"]
            load[name] = load.get(name, 0) + 1
    changeover, requests = draw(st.sampled_from([2, 3, 1, 0])), []
    for n in range(draw(st.sampled_from([2, 2, 1, 0]))):
        start = draw(st.integers(0, 12))
        end = start + max(changeover, draw(st.integers(1, 6)))
        requests.append(
            {"id": n, "start": start, "end": end, "income": draw(st.sampled_from([9, 40, 2]))}
        )
    return {
        "problem": "leasing",
        "inbound_docks": draw(st.integers(1, 2)),
        "outbound_docks": draw(st.integers(1, 2)),
        "unloading": draw(st.sampled_from([1, 1.5])),
        "loading": draw(st.sampled_from([1, 0.5, 2])),
        "changeover": changeover,
        "transfer": draw(st.integers(0, 2)),
        "inbound": inbound,
        "outbound": outbound,
        "requests": requests,
    }


def one_truck_each(income):
    """Each truck is served at once, for 4 minutes, at a waiting cost of 8 in all."""
    truck = {"id": "t", "waiting_cost": 1, "load": {"a": 4}}
    return {
        "problem": "leasing",
        "inbound_docks": 1,
        "outbound_docks": 1,
        "unloading": 1,
        "loading": 1,
        "inbound": [truck | {"arrival": 0}],
        "outbound": [truck | {"arrival": 4}],
        "requests": [
            {"id": "r", "start": 8, "end": 20, "income": income},
            {"id": "s", "start": 9, "end": 20, "income": 3},
        ],
    }


@settings(max_examples=25)
@given(days())
def test_the_methods_agree_with_exhaustive_search(data):
    """Without heuristics, the model has to find the optimum within its horizon and its starts."""
    optimum = leasing_optimum(data)
    for options in {"without": "heuristics"}, {}, {"method": "compact"}:
        result = bnp.solve(data, **options)
        assert (result.status, result.objective) == ("optimal", optimum)


@settings(max_examples=40)
@given(days(), st.lists(st.integers(0, 30), min_size=5, max_size=5))
def test_any_caps_give_a_bound_and_the_horizon_gives_the_optimum(data, margins):
    day, optimum = Day(bnp.read(data)), leasing_optimum(data)

    def value(caps):
        run, program = Run(Settings(), lambda plan: day.cost(*plan)), Program()
        model = TimeIndexed(day, caps, program)
        program.solve(run, lambda point: run.offer(model.read(point), "test"))
        assert run.closed
        return run.objective

    assert value(day.latest) == optimum
    wanted = map(sum, zip(day.earliest, margins, strict=False))
    assert value(list(map(min, wanted, day.latest))) <= optimum


@pytest.mark.parametrize(("income", "optimum"), [(5, 3), (8, 0), (20, -12)])
def test_gap_log_and_certificate_at_any_sign(income, optimum, capsys, tmp_path):
    data = one_truck_each(income)
    result = bnp.solve(data, log=True)
    assert (result.status, result.objective, result.gap) == ("optimal", optimum, 0)
    log = capsys.readouterr().err.splitlines()
    assert log[-1].split()[4:7] == [str(optimum), str(optimum), "0.00%"]
    assert not any(word.startswith("-") and word.endswith("%") for it in log for word in it.split())

    # With no time, the bound counts both incomes. A gap relative to 0 has no value.
    stopped = bnp.solve(data, start=result, time_limit=0)
    assert (stopped.status, stopped.lower_bound) == ("feasible", optimum - 3)
    assert stopped.gap == (3 / abs(optimum) if optimum else None)

    assert bnp.solve(data, certificate=tmp_path / "proof").status == "optimal"
    proof = bnp.verify(data, tmp_path / "proof")
    assert (proof.ok, proof.status, proof.lower_bound) == (True, "optimal", optimum)


@pytest.mark.parametrize("method", ["bnp", "compact"])
def test_a_start_between_minutes_does_not_pass_for_the_optimum(method):
    """Waiting costs 8 and nothing is leased. The start is dearer by less than the step of 1."""
    data = one_truck_each(0) | {"requests": []}
    plan = bnp.solve(data).solution
    plan["outbound"][0]["start"] += 0.25
    assert bnp.check(data, plan).cost == 8.25
    result = bnp.solve(data, start=plan, method=method)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", 8, 8)


def test_goods_must_balance():
    data = one_truck_each(1)
    data["outbound"][0]["load"] = {"a": 5}
    assert bnp.solve(data).reason == "4 units of a come in, but 5 go out"


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"transfer": 0.5}, "whole minutes"), ({"changeover": 12}, "at least the changeover")],
)
def test_bad_input(change, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.read(one_truck_each(1) | change)


@pytest.mark.parametrize(
    ("key", "index", "change", "fault"),
    [
        ("inbound", 1, {"start": 5}, "before it arrives"),
        ("inbound", 1, {"dock": 1}, "overlap at inbound dock 1"),
        ("inbound", 1, {"dock": 1, "start": 32}, "without the whole changeover"),
        ("inbound", 1, {"dock": 3}, "does not exist"),
        ("inbound", 1, {"id": "farm"}, "mill is missing"),
        ("outbound", 0, {"start": 39}, "before its milk from inbound truck farm"),
        ("leases", 0, {"outbound_dock": 1}, "lease brewer overlap|lease brewer and"),
        ("leases", 0, {"id": "x"}, "request x is not in the instance"),
        ("transfers", 0, {"units": 29}, "transfers 29 units of milk, not 30"),
    ],
)
def test_check_names_each_broken_rule(instances, key, index, change, fault):
    data = json.loads((instances / "leasing-example.json").read_text())
    plan = Day(bnp.read(data)).write([0, 10, 40, 65, 90], [1])
    plan["inbound"][0]["dock"], plan["inbound"][1]["dock"] = 1, 2
    for stay in plan["outbound"]:
        stay["dock"] = 1
    plan["leases"][0]["outbound_dock"] = 2
    verdict = bnp.check(data, plan)
    assert (verdict.ok, verdict.cost) == (True, 2 * 30 + 35 + 2 * 30 + 55 + 3 * 55 - 250)
    plan[key][index] |= change
    assert any(it in " ".join(bnp.check(data, plan).broken) for it in fault.split("|"))
