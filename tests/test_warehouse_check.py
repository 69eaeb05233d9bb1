"""The warehouse's checker, and its schedules as tables."""

import pytest

import bnp
from bnp.files.writing import write_table
from bnp.problems.warehouse.table import tabulate

DAY = {
    "problem": "warehouse",
    "day_start": "23:00",
    "staging": 3,
    "batch_times": [10, 15],
    "shifts": [{"id": 7, "start": 10, "end": 100, "breaks": [[60, 70]], "cost": 0.1}],
    "vehicles": [
        {"id": "A", "loading": 50, "units": 1},
        {"id": "B", "loading": 50, "units": 1},
        {"id": "C", "loading": 90, "units": 3},
    ],
}


@pytest.fixture
def plan():
    """One picker holds the second batch until A and B have made room. Two others do nothing."""
    batches = [
        {"size": 2, "start": 10, "drop": 25},
        {"size": 2, "start": 25, "drop": 50, "after_loading": True},
        {"size": 1, "start": 70, "drop": 90},
    ]
    return {"pickers": [{"shift": 7, "batches": it} for it in (batches, [], [])]}


def test_every_picker_is_paid_and_decimals_add_exactly(plan):
    verdict = bnp.check(DAY, plan)
    assert (verdict.broken, verdict.cost) == ([], 0.3)


@pytest.mark.parametrize(
    ("index", "changes", "fault"),
    [
        (0, {"size": 3}, "has size 3, but sizes are 1 to 2"),
        (0, {"size": 0}, "has size 0"),
        (0, {"drop": 24.9}, "is too short: size 2 takes 15 minutes"),
        (0, {"start": 9}, "is outside shift 7"),
        (2, {"drop": 101}, "is outside shift 7"),
        (0, {"drop": 26}, "starts before the batch from 10 to 26 is dropped"),
        (1, {"drop": 61}, "overlaps the break from 60 to 70"),
        (2, {"start": 55}, "overlaps the break from 60 to 70"),
        (1, {"after_loading": False}, "the stock is 4 before the loading at 50"),
        (1, {"drop": 49}, "the stock is 4 before the loading at 50"),
        (0, {"size": 1}, "1 short for the loading of A, B at 50"),
        (2, {"after_loading": True}, "1 short for the loading of C at 90"),
        (2, {"size": 2, "drop": 95}, "the stock ends at 1, not 0"),
    ],
)
def test_each_broken_rule_is_named(plan, index, changes, fault):
    plan["pickers"][0]["batches"][index] |= changes
    assert fault in "\n".join(bnp.check(DAY, plan).broken)


def test_an_unknown_shift_is_a_broken_rule(plan):
    plan["pickers"][1]["shift"] = "day"
    assert bnp.check(DAY, plan).broken == ["picker 2: shift day is not in the instance"]


def test_order_and_float_noise_do_not_matter(plan):
    batches = plan["pickers"][0]["batches"]
    batches[1]["drop"] -= 1e-9
    batches[2]["drop"] += 1e-9
    batches.reverse()
    assert bnp.check(DAY, plan).ok


def test_a_solution_of_the_wrong_shape_is_bad_input(plan):
    del plan["pickers"][0]["batches"][1]["drop"]
    with pytest.raises(bnp.InputError, match=r"batches\[1\]: missing key 'drop'"):
        bnp.check(DAY, plan)


def test_the_table_shows_the_stock_that_each_row_leaves(plan):
    rows = tabulate(bnp.read(DAY), plan).rows
    assert [row[-1] for row in rows] == [2, 2, 3, None, None, 0, 0]
    assert rows[1][:6] == [1, 7, 2, "23:25", "23:50", "yes"]
    assert rows[5][6:9] == ["23:50", "A, B", 2]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_written_table_reads_back(plan, tmp_path, name):
    write_table(tmp_path / name, tabulate(bnp.read(DAY), plan))
    verdict = bnp.check(DAY, tmp_path / name)
    assert (verdict.broken, verdict.cost) == ([], 0.3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,8,2,25,50,", "column 'shift': an earlier row has another shift"),
        ("1,7,1.5,25,50,", "column 'size': expected a whole number"),
        ("1,7,2,25,,", "column 'drop': the cell is empty"),
        ("1,7,2,25,50,maybe", "column 'after_loading': expected 'yes' or 'no'"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    path = tmp_path / "plan.csv"
    path.write_text(f"picker,shift,size,start,drop,after_loading\n1,7,2,10,25,\n{row}\n")
    with pytest.raises(bnp.InputError, match=f"row 3, {message}"):
        bnp.check(DAY, path)
