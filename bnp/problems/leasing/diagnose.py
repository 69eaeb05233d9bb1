"""The only cause of infeasibility: trucks can always wait, but what comes in must go out."""

from collections import Counter

from bnp.problems.leasing.instance import LeasingInstance


def diagnose(instance: LeasingInstance) -> str | None:
    brought, taken = (
        sum((Counter(truck.load) for truck in trucks), Counter[str]())
        for trucks in (instance.inbound, instance.outbound)
    )
    for product in brought | taken:
        if brought[product] != taken[product]:
            return f"{brought[product]} units of {product} come in, but {taken[product]} go out"
    return None
