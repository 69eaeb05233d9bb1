"""Tiny routing instances with every feature, and their optima by exhaustive search.

The search reads the JSON data itself, so that it shares nothing with bnp.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, permutations

from hypothesis import strategies as st


@st.composite
def tiny_instances(draw, max_customers=5):
    """JSON data. Zero demands, shared places and broken triangle inequalities are common."""

    def maybe(**strategies):
        return {key: draw(it) for key, it in strategies.items() if draw(st.booleans())}

    def halves(low, high):
        return st.integers(2 * low, 2 * high).map(lambda it: it / 2)

    def matrix():
        row = st.lists(halves(0, 12), min_size=size, max_size=size)
        return draw(st.lists(row, min_size=size, max_size=size))

    def place(opens, width):
        record = {} if explicit else {"x": draw(st.integers(-3, 3)), "y": draw(st.integers(-3, 3))}
        if windows:
            record |= maybe(earliest=opens)
            record |= maybe(latest=width.map(lambda it: it + record.get("earliest", 0)))
        return record

    explicit, windows = draw(st.booleans()), draw(st.booleans())
    depots = [
        {"id": f"D{k}"} | place(halves(0, 5), halves(25, 60))
        for k in range(draw(st.integers(1, 2)))
    ]
    customers = [
        place(halves(0, 25), halves(0, 20))
        | {"demand": draw(st.integers(0, 5))}
        | maybe(service=halves(0, 3))
        for _ in range(draw(st.sampled_from(range(max_customers, 0, -1))))
    ]
    vehicles = [
        {"id": f"V{k}", "depot": draw(st.sampled_from(depots))["id"]}
        | maybe(
            count=st.sampled_from([2, 1, 3, 4, 0]),
            capacity=st.integers(4, 12),
            fixed_cost=halves(0, 10),
            duration_cost=st.sampled_from([0.25, 1, 0.1, 3]),
            max_duration=halves(12, 40),
        )
        for k in range(draw(st.integers(1, 3)))
    ]
    size = len(depots) + len(customers)
    data = {"problem": "routing", "depots": depots, "vehicles": vehicles, "customers": customers}
    data["rounding"] = draw(st.sampled_from(["nearest", "down-tenth", "none", "up", "down"]))
    if explicit:
        data["distances"] = matrix()
    if draw(st.booleans()):
        data["travel_times"] = matrix()
    return data | maybe(routes=st.integers(1, len(customers)))


def optimum(data):
    """The least cost of JSON data whose times are numbers, or None if it is infeasible."""
    vehicles, wanted = data["vehicles"], data.get("routes")
    size = len(data["customers"])
    distance, travel = _matrices(data)

    @cache
    def route(kind, members):
        orders = permutations(members)
        return min(_route_cost(data, distance, travel, vehicles[kind], it) for it in orders)

    @cache
    def rest(left, used):
        if not left:
            return 0 if wanted in (None, sum(used)) else math.inf
        best = math.inf
        for kind, vehicle in enumerate(vehicles):
            if used[kind] == vehicle.get("count"):
                continue
            more = (*used[:kind], used[kind] + 1, *used[kind + 1 :])
            for others in (it for n in range(len(left)) for it in combinations(left[1:], n)):
                remaining = tuple(it for it in left[1:] if it not in others)
                best = min(best, route(kind, (left[0], *others)) + rest(remaining, more))
        return best

    best = rest(tuple(range(size)), (0,) * len(vehicles))
    return None if best == math.inf else best


def _exact(number):
    """In millionths."""
    return round(Fraction(str(number)) * 10**6)


def _matrices(data):
    places = data["depots"] + data["customers"]
    raw = data.get("distances") or [
        [math.dist((a["x"], a["y"]), (b["x"], b["y"])) for b in places] for a in places
    ]
    rounded = {
        "none": lambda it: it,
        "nearest": lambda it: math.floor(it + 0.5),
        "down": math.floor,
        "up": math.ceil,
        "down-tenth": lambda it: math.floor(10 * it) / 10,
    }[data.get("rounding", "none")]
    distance = [[_exact(rounded(it)) for it in row] for row in raw]
    return distance, [list(map(_exact, row)) for row in data.get("travel_times", ())] or distance


def _route_cost(data, distance, travel, vehicle, order):
    depots, places = data["depots"], data["depots"] + data["customers"]
    home = [it.get("id") for it in depots].index(vehicle["depot"]) if "depot" in vehicle else 0
    path = [home, *(len(depots) + it for it in order), home]
    if sum(places[it].get("demand", 0) for it in path) > vehicle.get("capacity", math.inf):
        return math.inf
    legs = list(pairwise(path))
    steps = [round(places[a].get("service", 0) * 1e6) + travel[a][b] for a, b in legs]
    opens = [round(places[it].get("earliest", 0) * 1e6) for it in path]
    closes = [round(places[it].get("latest", 1e9) * 1e6) for it in path]

    def duration(departure):
        time = departure
        for k, step in enumerate(steps, 1):
            time = max(time + step, opens[k])
            if time > closes[k]:
                return math.inf
        return time - departure

    # The duration is piecewise linear, and bends only where some stop is at an end of its window.
    bends = {end - sum(steps[:k]) for k in range(len(path)) for end in (opens[k], closes[k])}
    shortest = min(duration(it) for it in bends if it >= opens[0])
    if shortest > round(vehicle.get("max_duration", 1e9) * 1e6):
        return math.inf
    variable = sum(distance[a][b] for a, b in legs) + vehicle.get("duration_cost", 0) * shortest
    return vehicle.get("fixed_cost", 0) + variable / 1e6
