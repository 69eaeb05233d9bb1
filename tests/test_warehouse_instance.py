"""Reading, drawing and diagnosing warehouse days."""

import json

import pytest

import bnp
from bnp.problems.warehouse.diagnose import diagnose

LAW = {"batch_times": None, "unit_time": 13.9, "factor": 1.42, "max_size": 5}


@pytest.fixture
def day(instances):
    return json.loads((instances / "warehouse-example.json").read_text())


def shift(**changes):
    return {"shifts": [{"id": "s", "start": 0, "end": 540, "cost": 1} | changes]}


def vehicles(*loadings):
    listed = [{"id": f"V{k}", "loading": t, "units": n} for k, (t, n) in enumerate(loadings, 1)]
    return {"vehicles": listed}


@pytest.mark.parametrize(
    ("changes", "times", "ticks"),
    [
        ({}, (14, 23, 30, 37, 43), 1),  # from 13.9, 22.65, 30.13, 36.90 and 43.18
        ({"round_to": 0.5}, (14, 22.5, 30, 37, 43), 2),
        ({"unit_time": 2.5, "factor": 1, "max_size": 3}, (3, 5, 8), 1),  # halves go up
        ({"unit_time": 0.1, "max_size": 1}, (1,), 1),  # never no time at all
    ],
)
def test_the_law_is_rounded_to_the_nearest_step(day, changes, times, ticks):
    instance = bnp.read(day | LAW | changes)
    assert (instance.times, instance.ticks_per_minute) == (times, ticks)


def test_listed_times_are_exact_and_costs_do_not_refine_the_grid(day):
    instance = bnp.read(day | {"batch_times": [13.9, "0:09:15"]} | shift(cost=0.123))
    assert (instance.times, instance.ticks_per_minute) == ((13.9, 9.25), 20)


def test_breaks_may_overlap_touch_and_come_in_any_order(day):
    breaks = [[500, 540], [100, 200], [120, 130], [200, 210], [0, 10]]
    assert bnp.read(day | shift(breaks=breaks)).shifts[0].stretches == ((10, 100), (210, 500))


def test_a_table_of_vehicles_passes_midnight(instances):
    instance = bnp.read(instances / "warehouse-night.csv", rules=instances / "warehouse-night.toml")
    assert [it[:2] for it in instance.loadings] == [(50, 9), (100, 20), (195, 18), (270, 12)]
    assert instance.vehicles[0].id == "007"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"batch_times": None}, "missing key 'batch_times'"),
        ({"batch_times": [5, 0]}, r"batch_times\[1\]: must be more than 0"),
        ({"batch_times": [1e-12]}, r"batch_times\[0\]: must be at least 0.000001"),
        ({"batch_times": [1e-6]}, r"batch_times\[0\]: 1e-06 minutes is too fine"),
        (LAW | {"round_to": 1e-12}, "round_to: must be at least 0.000001"),
        ({"batch_times": [13.913]}, r"batch_times\[0\]: 13.913 minutes is too fine"),
        ({"factor": 2}, "factor: cannot be given together with batch_times"),
        (LAW | {"factor": 1e-6}, "factor: a batch would take more than"),
        (LAW | {"max_size": 1001}, "max_size: must be at most 1,000"),
        ({"staging": 2.5}, "staging: expected a whole number"),
        (shift(start=600), "end .*is before start"),
        (shift(breaks=[[120, 15]]), r"breaks\[0\] .*to is after from"),
        (shift(start=480, breaks=[[120, 135]]), "not within the shift"),
        (shift(end=1_000_000), "round the times more coarsely"),
        (vehicles((1, 600_000), (2, 600_000)), "1,200,000 units in all"),
    ],
)
def test_bad_input_names_its_cause(day, changes, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.read(day | changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (vehicles((200, 61)), "vehicle V1, loading at minute 200: 61 units are more than"),
        (vehicles((200, 31), (200, 30)), "vehicles V1, V2, loading at minute 200: 61 units"),
        (vehicles((13, 1)), "no shift can drop a batch before minute 14"),
        (vehicles((211, 31), (253, 30)), "no shift can drop a batch from minute 211 to 253"),
        (shift(end=13), "no shift has room between its breaks for a batch of 14 minutes"),
    ],
)
def test_an_infeasible_day_names_its_cause(day, changes, cause):
    result = bnp.solve(day | changes)
    assert result.status == "infeasible"
    assert cause in result.reason


@pytest.mark.parametrize(
    "loadings", [[(14, 60)], [(5, 0)], [(210, 31), (253, 30)], [(211, 31), (254, 30)]]
)
def test_a_day_that_is_just_feasible_has_no_cause(day, loadings):
    # The break is from 210 to 240: a batch can be dropped at 210, and then again at 254.
    assert diagnose(bnp.read(day | vehicles(*loadings))) is None


@pytest.mark.parametrize("units", [1, 100, 1000, 7000])
def test_a_drawn_day_has_its_units_and_depends_only_on_the_seed(units):
    factors = {"units": units, "site": "chilled", "expansion": -20}
    drawn = bnp.generate("warehouse", 3, **factors)
    assert sum(vehicle.units for vehicle in drawn.vehicles) == units
    assert drawn.times == (12, 18, 23, 27, 31)
    assert bnp.read(drawn.to_dict()).to_dict() == bnp.generate("warehouse", 3, **factors).to_dict()


def test_a_missing_column_is_blamed_on_the_closest_problem(tmp_path):
    (tmp_path / "day.csv").write_text("id,loading\nV1,200\n")
    with pytest.raises(bnp.InputError, match=r"^[^;]*no column 'units' \(for a warehouse table\)$"):
        bnp.read(tmp_path / "day.csv", rules={})
