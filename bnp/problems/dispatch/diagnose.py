"""Simple causes of infeasibility."""

from bnp.problems.dispatch.instance import DispatchInstance
from bnp.problems.outbound.diagnose import out_of_reach


def diagnose(instance: DispatchInstance) -> str | None:
    """Say why the instance has no plan, or return None, which proves nothing."""
    staffed = list(zip(instance.shifts, instance.crew, strict=True))
    work = [(count, *it) for shift, count in staffed for it in shift.stretches if count]
    units = 0
    for customer in sorted(instance.customers, key=lambda it: it.latest):
        units, due = units + customer.demand, customer.latest
        minutes = sum(count * max(0, min(end, due) - start) for count, start, end in work)
        if (picked := int(minutes * instance.batch_size // instance.batch_time)) < units:
            return f"{units} units are due by minute {due}, but only {picked} can be picked by then"
    return out_of_reach(instance, min(start for _, start, _ in work))
