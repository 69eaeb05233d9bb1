"""Simple and certain causes of infeasibility."""

from bnp.problems.docks.instance import DocksInstance


def diagnose(instance: DocksInstance) -> str | None:
    companies, slots = instance.companies, instance.slots
    for company in companies:
        for truck in company.trucks:
            if truck.due > slots:
                return f"truck {truck.id} is due in slot {truck.due}, after the last slot, {slots}"
    for members, pickers in instance.pools("pickers"):
        orders = sum(truck.orders for it in members for truck in companies[it].trucks)
        if orders > pickers * slots:
            names = ", ".join(str(companies[it].id) for it in members)
            return f"{pickers} pickers cannot pick the {orders} orders of {names} in {slots} slots"
    for members, docks in instance.pools("docks"):
        dues = sorted(max(1, truck.due) for it in members for truck in companies[it].trucks)
        for before, due in enumerate(dues):
            if (trucks := len(dues) - before) > docks * (slots - due + 1):
                names = ", ".join(str(companies[it].id) for it in members)
                return f"{docks} docks cannot serve {trucks} trucks of {names} from slot {due} on"
    return None
