"""Simple causes of infeasibility."""

from bnp.problems.integrated.instance import IntegratedInstance
from bnp.problems.outbound.diagnose import out_of_reach


def diagnose(instance: IntegratedInstance) -> str | None:
    """Say why the instance has no plan, or return None, which proves nothing."""
    quickest = instance.times[0]
    stretches = (stretch for shift in instance.shifts for stretch in shift.stretches)
    drops = [start + quickest for start, end in stretches if start + quickest <= end]
    if not drops:
        return f"no shift has room between its breaks for a batch of {quickest:g} minutes"
    return out_of_reach(instance, min(drops))
