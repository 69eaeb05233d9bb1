"""What every plug-in inherits."""

import bnp


def test_a_changed_copy_is_solved_by_its_own_data(instances):
    """Solving caches the instance's numbers, which a copy with larger vehicles must not inherit."""
    instance = bnp.read(instances / "routing-example.json")
    before = bnp.solve(instance).objective
    larger = tuple(it.model_copy(update={"capacity": 1000}) for it in instance.vehicles)
    copy = instance.model_copy(update={"vehicles": larger})
    assert bnp.solve(copy).objective == bnp.solve(copy.to_dict()).objective < before
