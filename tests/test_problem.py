"""What every plug-in inherits."""

import pytest

import bnp


def test_a_changed_copy_is_solved_by_its_own_data(instances):
    """Solving caches the instance's numbers, which a copy with larger vehicles must not inherit."""
    instance = bnp.read(instances / "routing-example.json")
    before = bnp.solve(instance).objective
    larger = tuple(it.model_copy(update={"capacity": 1000}) for it in instance.vehicles)
    copy = instance.model_copy(update={"vehicles": larger})
    assert bnp.solve(copy).objective == bnp.solve(copy.to_dict()).objective < before


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        ("carriers", "customers"),
        ("crossdock", "doors"),
        ("dispatch", "stores"),
        ("docks", "pickers"),
        ("integrated", "expansion"),
        ("leasing", "requests"),
        ("picker", "batches"),
        ("routing", "customers"),
        ("warehouse", "units"),
    ],
)
def test_tiny_refuses_another_size(problem, size):
    assert bnp.generate(problem, tiny=True).problem == problem
    with pytest.raises(bnp.InputError, match=f"tiny sets the size itself: leave out {size}"):
        bnp.generate(problem, tiny=True, **{size: 9})
