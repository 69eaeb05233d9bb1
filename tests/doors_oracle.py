"""Exhaustive searches for docks, leasing and crossdock, on JSON data. They use nothing of bnp."""

import math
from itertools import combinations, permutations, product


def docks_outcomes(data):
    """Every vector of the companies' tardiness that some plan has, searched slot by slot."""
    companies = data["companies"]
    trucks = [(c, truck) for c, company in enumerate(companies) for truck in company["trucks"]]
    waiting, gone = -1, -2

    def fits(resource, used):
        if resource in data["share"]:
            return sum(used) <= sum(company[resource] for company in companies)
        return all(
            sum(n for n, (owner, _) in zip(used, trucks, strict=True) if owner == c) <= it[resource]
            for c, it in enumerate(companies)
        )

    def moves(left, truck, slot):
        """Each is the next state, a dock held or not, the picks, and the tardiness incurred."""
        if left < 0:
            yield left, 0, 0, 0
        if left != gone:
            left = truck["orders"] if left == waiting else left
            for picks in range(left + 1):
                yield left - picks, 1, picks, 0
            if slot >= truck["due"]:
                yield gone, 1, left, slot - truck["due"]

    states = {(waiting,) * len(trucks): {(0,) * len(companies)}}
    for slot in range(1, data["slots"] + 1):
        following = {}
        for state, outcomes in states.items():
            options = (moves(left, it, slot) for left, (_, it) in zip(state, trucks, strict=True))
            for step in product(*options):
                if fits("docks", [it[1] for it in step]) and fits(
                    "pickers", [it[2] for it in step]
                ):
                    added = [0] * len(companies)
                    for (c, _), move in zip(trucks, step, strict=True):
                        added[c] += move[3]
                    following.setdefault(tuple(it[0] for it in step), set()).update(
                        tuple(map(sum, zip(late, added, strict=True))) for late in outcomes
                    )
        states = following
    levels = [company.get("max_tardiness", math.inf) for company in companies]
    ends = states.get((gone,) * len(trucks), ())
    return {late for late in ends if all(a <= b for a, b in zip(late, levels, strict=True))}


def leasing_optimum(data):
    """Try every way to move the goods, every set of leases, and every dock and order."""
    inbound, outbound, requests = data["inbound"], data["outbound"], data["requests"]

    def minutes(side, truck):
        return max(1, math.ceil(data[side] * sum(truck["load"].values())))

    def schedules(side, trucks, docks, leases, ready):
        """The ends of the trucks, each as early as its dock's order and leases allow."""
        found = set()
        for places in product(range(docks), repeat=len(leases) + len(trucks)):
            held = [
                [it for it, at in zip(leases, places, strict=False) if at == d]
                for d in range(docks)
            ]
            pairs = (pair for own in held for pair in combinations(own, 2))
            if any(a["start"] < b["end"] and b["start"] < a["end"] for a, b in pairs):
                continue
            for order in permutations(range(len(trucks))):
                free, ends = [0] * docks, [0] * len(trucks)
                for n in order:
                    dock, length = places[len(leases) + n], minutes(side, trucks[n])
                    start = max(free[dock], trucks[n]["arrival"], ready[n])
                    while any(it["start"] - length < start < it["end"] for it in held[dock]):
                        start += 1
                    ends[n], free[dock] = start + length, start + length + data["changeover"]
                found.add(tuple(ends))
        return found

    def waiting(trucks, ends):
        return [
            it["waiting_cost"] * (end - it["arrival"]) for it, end in zip(trucks, ends, strict=True)
        ]

    def units(trucks, name):
        return [n for n, it in enumerate(trucks) for _ in range(it["load"].get(name, 0))]

    links = {frozenset()}
    for name in {name for truck in inbound + outbound for name in truck["load"]}:
        givers, takers = units(inbound, name), units(outbound, name)
        if len(givers) != len(takers):
            return None
        ways = {frozenset(zip(order, takers, strict=True)) for order in permutations(givers)}
        links = {old | new for old in links for new in ways}
    best = math.inf
    for size in range(len(requests) + 1):
        for leases in combinations(requests, size):
            income = sum(it["income"] for it in leases)
            for ends in schedules(
                "unloading", inbound, data["inbound_docks"], leases, [0] * len(inbound)
            ):
                readies = {
                    tuple(
                        max((ends[i] + data["transfer"] for i, to in link if to == j), default=0)
                        for j in range(len(outbound))
                    )
                    for link in links
                }
                for ready in readies:
                    for done in schedules(
                        "loading", outbound, data["outbound_docks"], leases, ready
                    ):
                        costs = waiting(inbound, ends) + waiting(outbound, done)
                        best = min(best, math.fsum([*costs, -income]))  # They may cancel.
    return best


def crossdock_plans(data):
    """Every plan, as its cost, its cost without travel, and each truck's first and last period."""
    trucks = [(side, it) for side in ("inbound", "outbound") for it in data[side]]
    index = {it["id"]: n for n, (side, it) in enumerate(trucks) if side == "outbound"}
    flows = [
        (i, index[name], units)
        for i, truck in enumerate(data["inbound"])
        for name, units in truck["loads"].items()
        if units
    ]

    def extend(stays):
        if len(stays) == len(trucks):
            yield stays
            return
        side, truck = trucks[len(stays)]
        for last in range(1, data["periods"] + 1):
            for first in range(truck["arrival"], last - truck["min_stay"] + 2):
                for door in data["doors"]:
                    free = all(at is not door or b < first or last < a for at, a, b in stays)
                    in_time = side == "outbound" or last <= truck["due"]
                    if free and in_time and door["mode"] in (side, "mixed"):
                        yield from extend([*stays, (door, first, last)])

    def cost(stays, price):
        late = sum(max(0, stay[2] - it["due"]) for stay, (_, it) in zip(stays, trucks, strict=True))
        total = data["delay_cost"] * late
        for i, j, units in flows:
            (here, a, b), (there, c, d) = stays[i], stays[j]
            distance = abs(here["x"] - there["x"]) + abs(here["y"] - there["y"])
            ways = [
                price * distance if out == into else data["storage_cost"]
                for out in range(a, b + 1)
                for into in range(max(c, out), d + 1)
            ]
            total += units * min(ways, default=math.inf)
        return total

    for stays in extend([]):
        if (full := cost(stays, data["transfer_cost"])) < math.inf:
            yield full, cost(stays, 0), [stay[1:] for stay in stays]
