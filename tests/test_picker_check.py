"""Each rule of the picker's checker, just kept and just broken."""

import pytest

import bnp


def pick(batch, start, end):
    return {"batch": batch, "start": start, "end": end}


def shift(start, end, *tasks, **more):
    return {"start": start, "end": end, "tasks": list(tasks), **more}


def judge(shifts, rules=None, **keys):
    """Check against a lenient instance whose batches last exactly as long as they are picked."""
    durations = {}
    for task in (task for each in shifts for task in each["tasks"] if "batch" in task):
        durations[task["batch"]] = durations.get(task["batch"], 0) + task["end"] - task["start"]
    instance = {
        "problem": "picker",
        "horizon": 100,
        "shifts": {"starts": [0, 20], "period": 5, "min_paid": 15, "max_length": 60}
        | (rules or {}),
        "batches": [
            {"id": name, "duration": round(duration, 3), "earliest": 0, "latest": 100}
            for name, duration in durations.items()
        ],
    }
    return bnp.check(instance | keys, {"shifts": shifts})


def only_fault(verdict):
    (fault,) = verdict.broken
    return fault


def test_cost_is_the_length_but_at_least_the_minimum_pay():
    verdict = judge([shift(0, 5, pick("a", 0, 5)), shift(20, 60), shift(20, 20)])
    assert verdict.ok
    assert verdict.cost == 15 + 40 + 15


@pytest.mark.parametrize(
    ("bad", "rules", "fault"),
    [
        (shift(5, 20), {}, "not one of starts"),
        (shift(0, 22), {}, "not a multiple of period 5"),
        (shift(0, 20), {"ends": [22]}, "not one of ends"),
        (shift(0, 65), {}, "more than max_length 60"),
        (shift(20, 105), {"max_length": 90}, "after the horizon 100"),
        (shift(20, 15), {}, "before it starts"),
        (shift(20, 30, pick("a", 19, 25)), {}, "outside the shift"),
        (shift(20, 30, pick("a", 25, 31)), {}, "outside the shift"),
        (shift(0, 30, pick("b", 9, 15), pick("a", 0, 10)), {}, "batches a and b overlap"),
        (shift(0, 30, pick("a", 0, 10), pick("b", 8, 8)), {}, "batches a and b overlap"),
        (
            shift(0, 30, pick("a", 0, 9), {"break": 0, "start": 8, "end": 20}),
            {},
            "overlaps batch a",
        ),
        (shift(0, 30, full_time=True), {}, "no such shifts"),
    ],
)
def test_a_broken_shift_rule_is_named(bad, rules, fault):
    assert fault in only_fault(judge([bad], rules))


def test_ends_replace_the_period():
    assert judge([shift(0, 22)], {"ends": [22]}).ok


@pytest.mark.parametrize(
    ("tasks", "fault"),
    [
        ([], "batch a is not picked"),
        ([pick("a", 9, 19)], "before earliest 20"),
        ([pick("a", 21, 31)], "after latest 30"),
        ([pick("a", 11, 20)], "its duration is 10"),
        ([pick("a", 0, 5), pick("a", 20, 25)], "not preemptive"),
        ([pick("a", 10, 20), pick("z", 20, 25)], "batch z is not in the instance"),
    ],
)
def test_a_broken_batch_rule_is_named(tasks, fault):
    batches = [{"id": "a", "duration": 10, "earliest": 20, "latest": 30}]
    assert fault in only_fault(judge([shift(0, 40, *tasks)], batches=batches))


def test_a_batch_cannot_be_shared_by_two_shifts():
    shifts = [shift(0, 10, pick("a", 0, 5)), shift(20, 30, pick("a", 20, 25))]
    verdict = judge(shifts, preemptive=True, breaks=[{"length": 1, "max_work": 50}])
    assert "in shifts 1 and 2" in only_fault(verdict)


@pytest.mark.parametrize(
    ("second", "windows", "ok"),
    [
        ((10, 20), None, True),  # exactly max_work
        ((11, 21), None, False),  # waiting counts as work
        ((14, 24), None, False),  # a minute short of a break
        ((15, 35), None, True),
        ((15, 35), [[10, 15]], True),
        ((15, 35), [[11, 40]], False),  # only 4 of the 5 idle minutes are inside
        ((18, 38), [[10, 14], [14, 18]], False),  # it must lie inside one window
    ],
)
def test_rolling_break(second, windows, ok):
    rule = {"length": 5, "max_work": 20, "windows": windows}
    assert judge([shift(0, 60, pick("a", 0, 10), pick("b", *second))], breaks=[rule]).ok == ok


def test_work_counts_from_the_first_batch_and_a_listed_break_earns_nothing():
    rules = [{"length": 5, "max_work": 20}]
    assert judge([shift(0, 60, pick("a", 3, 23))], breaks=rules).ok
    note = {"break": "coffee", "start": 10, "end": 12}
    assert not judge([shift(0, 60, pick("a", 0, 10), note, pick("b", 12, 22))], breaks=rules).ok


def test_one_pause_serves_several_rules():
    rules = [{"length": 2, "max_work": 10}, {"length": 5, "max_work": 15}]
    rules.append({"length": 4, "after": 10, "flex": 0})
    assert judge([shift(0, 30, pick("a", 0, 10), pick("b", 15, 25))], breaks=rules).ok


@pytest.mark.parametrize(
    ("end", "spans", "ok"),
    [
        (40, [(20, 40)], True),  # no longer than `after`
        (45, [(20, 42)], True),  # the break starts at 42 and runs past the end
        (45, [(20, 43)], False),
        (60, [(20, 30), (43, 60)], True),  # from 38 to 43
        (60, [(20, 30), (42, 60)], False),
    ],
)
def test_timed_break(end, spans, ok):
    tasks = [pick(f"b{k}", *span) for k, span in enumerate(spans)]
    assert judge([shift(20, end, *tasks)], breaks=[{"length": 5, "after": 20, "flex": 2}]).ok == ok


def test_a_timed_break_cannot_begin_before_the_shift():
    rules = [{"length": 5, "after": 1, "flex": 9}]
    assert not judge([shift(20, 40, pick("a", 24, 40))], breaks=rules).ok
    assert judge([shift(20, 40, pick("a", 25, 40))], breaks=rules).ok


@pytest.mark.parametrize(
    ("tasks", "fault"),
    [
        ([pick("a", 0, 20), pick("a", 25, 35)], None),
        ([pick("a", 0, 5), pick("a", 9, 15)], "less than the shortest break"),
        ([pick("a", 0, 5), pick("b", 6, 7), pick("a", 10, 15)], "another batch between"),
        ([pick("a", 0, 5), pick("a", 15, 15)], "not a positive multiple"),
    ],
)
def test_preemption(tasks, fault):
    verdict = judge([shift(0, 60, *tasks)], preemptive=True, breaks=[{"length": 5, "max_work": 20}])
    assert verdict.ok if fault is None else fault in only_fault(verdict)


def test_head_counts():
    relay = [shift(0, 20), shift(20, 40)]
    assert judge(relay, {"max_on_floor": 1, "max_pickers": 2}).ok
    assert "max_pickers 1" in only_fault(judge(relay, {"max_pickers": 1}))
    overlapping = [shift(0, 25), shift(20, 40)]
    assert "under way at 20" in only_fault(judge(overlapping, {"max_on_floor": 1}))


def test_full_time_shifts_have_their_own_hours_and_cost():
    full = shift(3, 76, full_time=True)
    contract = {"length": 73, "starts": [3]}
    assert judge([full], {"full_time": contract}).cost == 73
    assert judge([full], {"full_time": contract | {"cost": 7}}) == bnp.Verdict(7, [])
    assert "starts" in only_fault(judge([full], {"full_time": {"length": 73}}))
    assert "length 70" in only_fault(judge([full], {"full_time": contract | {"length": 70}}))


@pytest.mark.parametrize(
    ("contract", "ratio", "fault"),
    [
        ({"min_pickers": 2, "max_pickers": 2}, 0.5, None),
        ({"min_pickers": 3}, None, "full_time.min_pickers 3"),
        ({"max_pickers": 1}, None, "full_time.max_pickers 1"),
        ({}, 0.49, "max_flex_ratio 0.49"),
    ],
)
def test_full_time_counts(contract, ratio, fault):
    shifts = [shift(0, 50, full_time=True), shift(0, 50, full_time=True), shift(0, 20)]
    verdict = judge(shifts, {"full_time": {"length": 50} | contract, "max_flex_ratio": ratio})
    assert verdict.ok if fault is None else fault in only_fault(verdict)


def test_float_noise_is_forgiven_and_stays_out_of_the_cost():
    noisy = shift(0, 0.1 + 0.2, pick("a", 0, 0.1), pick("b", 0.1 - 1e-9, 0.3), pick("c", 0.1, 0.1))
    assert judge([noisy], {"period": 0.1, "min_paid": 0}) == bnp.Verdict(0.3, [])
