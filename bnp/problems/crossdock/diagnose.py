"""Simple and certain causes of infeasibility."""

from bnp.problems.crossdock.instance import CrossdockInstance


def diagnose(instance: CrossdockInstance) -> str | None:
    for side in "inbound", "outbound":
        for truck in getattr(instance, side):
            if all(door.mode not in (side, "mixed") for door in instance.doors):
                return f"no door takes {side} trucks"
            last = min(truck.due, instance.periods) if side == "inbound" else instance.periods
            if truck.arrival + truck.min_stay - 1 > last:
                return (
                    f"{side} truck {truck.id} arrives in period {truck.arrival} and stays "
                    f"{truck.min_stay}, but must leave by period {last}"
                )
    return None
