"""What a picker instance accepts, what it refuses, and the instances that are drawn."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnp
from bnp.problems.picker import problem


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("batches", 1, "duration"), math.nan, "batches[1].duration (id 'b'): expected a number"),
        (("batches", 1, "duration"), True, "not true"),
        (("batches", 1, "duration"), "175", "not '175'"),
        (("batches", 1, "duration"), -1, "must not be negative"),
        (("batches", 1, "duration"), 10**400, "at most 1,000,000"),
        (("batches", 1, "duration"), 1.23457, "batches[1].duration (id 'b'): 1.23457 minutes is"),
        (("batches", 1, "latest"), 300, "is before earliest"),
        (("batches", 2, "id"), "a", "batches[2].id: duplicate id 'a'"),
        (("batches", 2, "id"), " ", "not blank"),
        (("batches",), {}, "batches: expected a list"),
        (("shifts", "starts"), [], "shifts.starts: needs at least 1"),
        (("shifts", "period"), 0, "shifts.period: must be more than 0"),
        (("shifts", "period"), 1e-12, "shifts.period: must be at least 0.000001, but is 1e-12"),
        (("shifts", "period"), None, "missing key 'period'"),
        (("shifts", "max_pickers"), 2.5, "expected a whole number"),
        (("shifts", "overtime"), 5, "shifts: unknown key 'overtime'"),
        (("shifts", "max_flex_ratio"), 1, "needs full_time"),
        (("breaks", 0, "length"), 0, "breaks[0].length: must be more than 0"),
        (("breaks", 0, "after"), 60, "either max_work, or after and flex"),
        (("breaks", 0, "flex"), 5, "after and flex go together"),
        (("breaks", 0, "windows"), [[9, 5]], "breaks[0].windows[0]: the window ends before"),
        (("breaks", 0, "windows"), [[9]], "breaks[0].windows[0]: has too few entries"),
        (("breaks",), [{"length": 1, "max_work": 9}] * 7, "more than 6"),
        (("preemptive",), "yes", "expected true or false"),
        (("day_start",), 23, "expected a time of day"),
        (("problem",), "picking", "unknown problem 'picking'"),
    ],
)
def test_bad_data_is_named_with_its_place(example, path, value, message):
    parent = example
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = value
    with pytest.raises(bnp.InputError, match=re.escape(message)):
        bnp.read(example)


def test_a_misspelt_key_gets_a_suggestion(example):
    example["horizn"] = example.pop("horizon")
    with pytest.raises(bnp.InputError, match="unknown key 'horizn'; did you mean 'horizon'"):
        bnp.read(example)


def test_ticks_are_the_coarsest_step_that_fits_every_time(example):
    assert bnp.read(example).ticks_per_minute == 1
    example["batches"][0]["duration"] = "0:07:20"
    example["shifts"] |= {"period": 12.5, "full_time": {"length": 60}, "max_flex_ratio": 0.37}
    instance = bnp.read(example)
    assert instance.ticks_per_minute == 6
    assert instance.ticks(instance.batches[0].duration) == 44
    assert bnp.read(instance.to_dict()) == instance


def test_clock_times_count_from_day_start_and_lengths_do_not(example):
    batch = {"id": "a", "duration": "0:45", "earliest": "23:00", "latest": "23:00"}
    example |= {"day_start": "23:00", "batches": [batch]}
    example["shifts"]["starts"] = ["7:30 AM", "23:30", "25:00"]
    instance = bnp.read(example)
    assert instance.shifts.starts == (30, 120, 510)
    assert instance.to_dict()["batches"] == [
        batch | {"duration": 45, "earliest": 0, "latest": 1440}
    ]
    with pytest.raises(bnp.InputError, match="could be a length or a time of day"):
        bnp.read(example | {"horizon": "22:00"})


@given(st.sampled_from(["0:00", "6:30", "23:00"]), st.integers(0, 3000 * 7), st.booleans())
def test_a_time_that_is_shown_reads_back_the_same(day_start, sevenths, closing):
    instance = bnp.read(bnp.generate("picker", tiny=True).to_dict() | {"day_start": day_start})
    for minutes in sevenths / 7, sevenths // 7 // 60 * 60:
        shown = instance.clock(minutes, closing)
        assert instance.minutes(shown, closing) == pytest.approx(minutes, abs=1e-7)


@pytest.mark.parametrize(
    ("shifts", "cause"),
    [
        ({"starts": [240]}, "no shift can finish batch a"),
        ({"max_length": 319}, "no shift can finish batch a"),
        ({"ends": [320, 435]}, "no shift can finish batch c"),
        ({"max_pickers": 1, "max_length": 440}, "the batches take 530 minutes"),
        ({"max_on_floor": 1}, "at minute 240 more batches must be under way than max_on_floor 1"),
        ({"full_time": {"length": 60, "min_pickers": 11}}, "more than max_pickers 10"),
    ],
)
def test_a_simple_cause_of_infeasibility_is_named(example, shifts, cause):
    example["shifts"] |= shifts
    result = bnp.solve(example)
    assert (result.status, result.objective, result.lower_bound) == ("infeasible", None, None)
    assert cause in result.reason


def test_another_rule_can_remove_a_cause(example):
    example["breaks"][0]["max_work"] = 300
    assert "more than max_work 300" in problem.diagnose(bnp.read(example))
    example["preemptive"] = True
    example["batches"][0]["latest"] = 400
    example["shifts"] |= {"max_length": 10, "full_time": {"length": 480}}
    assert problem.diagnose(bnp.read(example)) is None


@given(
    seed=st.integers(0, 1000),
    departures=st.sampled_from([5, 10, 20]),
    pattern=st.sampled_from(["waved", "waveless"]),
    durations=st.sampled_from(["uniform", "exponential"]),
    mean=st.sampled_from([45, 75, 105]),
    structure=st.integers(1, 6),
)
def test_drawn_instances_are_feasible_and_repeatable(**factors):
    instance = bnp.generate("picker", batches=80, **factors)
    assert len(instance.batches) == 80
    # With more pickers than batches, it is enough that each batch fits a shift of its own.
    assert problem.diagnose(instance) is None
    assert instance == bnp.generate("picker", batches=80, **factors)


def test_waves_share_their_windows():
    def windows(pattern):
        return {(b.earliest, b.latest) for b in bnp.generate("picker", pattern=pattern).batches}

    assert (len(windows("waved")), len(windows("waveless"))) == (5, 10)
