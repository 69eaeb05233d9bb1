"""Exhaustive search for carriers, straight from the JSON data. It uses nothing of bnp.

Costs are whole hundredths, and times whole tenths of a minute.
"""

import itertools
import math
import random
from fractions import Fraction


def optimum(data, members=None):
    """Of these carriers, or of all. Infinite if they have no plan."""
    names = [carrier["id"] for carrier in data["carriers"]]
    members = names if members is None else members
    limits = {}
    if len(members) > 1 or len(names) == 1:
        if data.get("no_losers"):
            limits = {it: optimum(data | {"no_losers": False}, [it]) for it in members}
        limits |= {name: Fraction(str(it)) for name, it in data.get("max_costs", {}).items()}
    orders = [
        (index, owner, units)
        for index, customer in enumerate(data["customers"])
        for owner, units in customer["orders"].items()
        if units and owner in members
    ]
    choices = [[it for it in data["customers"][i]["orders"] if it in members] for i, _, _ in orders]
    best, routed = math.inf, {}
    for assignment in itertools.product(*choices):
        paid = dict.fromkeys(members, 0)
        for name in members:
            own = tuple(order for order, it in zip(orders, assignment, strict=True) if it == name)
            paid[name] += _routes(data, names.index(name), own, routed)
            for owner in set(members) - {name} if data.get("transfers") else ():
                trips = math.ceil(sum(it[2] for it in own if it[1] == owner) / data["capacity"])
                costs = data.get("transfer_costs", data["distances"])
                paid[owner] += trips * round(100 * costs[names.index(owner)][names.index(name)])
        if all(paid[name] <= 100 * limits.get(name, math.inf) for name in members):
            best = min(best, sum(paid.values()))
    return best if best == math.inf else Fraction(best, 100)


def shapley(data):
    """By its definition: the mean of what each carrier adds, over all orders of joining."""
    names = [carrier["id"] for carrier in data["carriers"]]
    groups = (it for size in range(len(names)) for it in itertools.combinations(names, size + 1))
    cost = {frozenset(group): optimum(data, group) for group in groups} | {frozenset(): 0}
    if math.inf in cost.values():
        return [None] * len(names)
    added = dict.fromkeys(names, 0)
    for line in itertools.permutations(names):
        for k, name in enumerate(line):
            added[name] += cost[frozenset(line[: k + 1])] - cost[frozenset(line[:k])]
    return [float(total / math.factorial(len(names))) for total in added.values()]


def _routes(data, depot, orders, known):
    """The cheapest routes for exactly these orders: one has the first, and the rest recur."""
    if orders and (depot, orders) not in known:
        known[depot, orders] = min(
            _route(data, depot, (orders[0], *others), known)
            + _routes(data, depot, tuple(it for it in orders[1:] if it not in others), known)
            for size in range(len(orders))
            for others in itertools.combinations(orders[1:], size)
        )
    return known[depot, orders] if orders else 0


def _route(data, depot, orders, known):
    if sum(units for _, _, units in orders) > data["capacity"]:
        return math.inf
    key = depot, "one", tuple(customer for customer, _, _ in orders)
    if key not in known:
        known[key] = min(_drive(data, depot, it) for it in set(itertools.permutations(key[2])))
    return known[key]


def _drive(data, depot, customers):
    places = data["carriers"] + data["customers"]
    times = data.get("travel_times", data["distances"])
    stops = [len(data["carriers"]) + it for it, _ in itertools.groupby(customers)]
    cost, clock = 0, 10 * places[depot].get("earliest", 0)
    for here, there in itertools.pairwise([depot, *stops, depot]):
        cost += round(100 * data["distances"][here][there])
        clock += 10 * places[here].get("service", 0) + round(10 * times[here][there])
        clock = max(clock, 10 * places[there].get("earliest", 0))
        if clock > 10 * places[there].get("latest", math.inf):
            return math.inf
    return cost


def awkward(seed):
    """A tiny instance with any mix of rules. Its matrices keep to no triangle inequality."""
    rng = random.Random(seed)
    names = "ABC"[: rng.choice([1, 2, 2, 2, 3, 3])]
    customers, left = [], rng.randint(3, 7)
    while left > 0:
        own = rng.sample(names, rng.randint(1, min(left, len(names))))
        orders = {name: rng.randint(0 if customers else 1, 6) for name in own}
        customers.append({"id": f"c{len(customers)}", "orders": orders})
        left -= len(own)
    carriers, size = [{"id": name} for name in names], len(names) + len(customers)

    def matrix(size, most, step=1):
        return [[rng.randint(0, most) / step for _ in range(size)] for _ in range(size)]

    data = {"problem": "carriers", "capacity": rng.randint(6, 14), "carriers": carriers}
    data |= {"customers": customers, "distances": matrix(size, *rng.choice([(9, 1), (3000, 100)]))}
    if rng.random() < 0.5:
        data["travel_times"] = matrix(size, 100, 10)
        for customer in customers:
            opens = rng.randint(0, 15)
            customer |= {"earliest": opens, "latest": opens + rng.randint(2, 12)}
            customer["service"] = rng.randint(0, 3)
        rng.choice(carriers).update(earliest=rng.randint(0, 8), latest=rng.randint(20, 40))
    if rng.random() < 0.5:
        data["transfers"] = True
        if rng.random() < 0.7:
            data["transfer_costs"] = matrix(len(names), 8, 4)
    if rng.random() < 0.5:
        data["no_losers"] = True
    if rng.random() < 0.3:
        data["max_costs"] = {rng.choice(names): rng.randint(0, 40)}
    return data
