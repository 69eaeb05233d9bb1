"""Simple causes of infeasibility that concern one customer."""

from bnp.problems.outbound.instance import Deliveries


def out_of_reach(instance: Deliveries, first_unit: float) -> str | None:
    """``first_unit`` is the earliest time at which the warehouse can have any unit staged."""
    size, opens = len(instance.customers), max(first_unit, instance.depot.earliest)
    for number, customer in enumerate(instance.customers, 1):
        for key in "capacity", "staging":
            if customer.demand > (limit := getattr(instance, key)):
                return f"customer {number}: demand {customer.demand} is more than {key} {limit}"
        # A detour may be quicker than the direct way, but not quicker than its last leg.
        ready = opens + instance.time_to_load(customer.demand)
        if ready + instance.travel_time(0, number) > customer.latest and all(
            ready + instance.customers[i - 1].service + instance.travel_time(i, number)
            > customer.latest
            for i in range(1, size + 1)
            if i != number
        ):
            return f"customer {number}: no vehicle can be loaded and arrive by {customer.latest}"
    return None
