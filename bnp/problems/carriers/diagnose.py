"""Simple causes of infeasibility. A detour may be quicker than the direct way, and counts."""

from bnp.problems.carriers.instance import CarriersInstance
from bnp.problems.routing.diagnose import quickest


def diagnose(instance: CarriersInstance) -> str | None:
    """Say why the instance has no solution, or return None, which proves nothing."""
    for order in instance.orders:
        if order.units > instance.capacity:
            return (
                f"customer {instance.customers[order.customer].id}: its order of {order.units} "
                f"from {instance.names[order.owner]} is more than capacity {instance.capacity}"
            )
    data = instance.deliveries
    numbers, unserved = data.numbers, set(range(len(instance.orders)))
    for vehicle, barred in zip(numbers.vehicles, data.barred, strict=True):
        there, back = (quickest(it, vehicle.depot) for it in (numbers.travel, numbers.travel.T))
        start = (numbers.earliest[vehicle.depot] + there).clip(min=numbers.earliest)
        in_time = (start <= numbers.latest) & (start + back <= numbers.latest[vehicle.depot])
        unserved -= set(in_time.nonzero()[0].tolist()) - barred
    if not unserved or not numbers.timed:
        return None
    late = instance.customers[instance.orders[min(unserved)].customer]
    return f"customer {late.id}: none of its carriers can meet its window and be back in time"
