"""Exhaustive search for very small days of `integrated` and `dispatch`, minute by minute."""

import heapq
import math
from fractions import Fraction
from functools import cache
from itertools import pairwise, permutations, product

from hypothesis import strategies as st


@st.composite
def deliveries(draw, size=3):
    """Travel times that break the triangle inequality, and staging areas that bind."""
    n = draw(st.sampled_from([size, size, size, 2, 1]))
    customers = []
    for _ in range(n):
        opens = draw(st.integers(9, 20))
        window = {"earliest": opens, "latest": opens + draw(st.integers(0, 6))}
        customers.append(
            {"demand": draw(st.integers(1, 3)), "service": draw(st.integers(0, 2))} | window
        )
    matrix = st.lists(
        st.lists(st.integers(0, 6), min_size=n + 1, max_size=n + 1), min_size=n + 1, max_size=n + 1
    )
    return {
        "customers": customers,
        "distances": draw(matrix),
        "travel_times": draw(matrix),
        "depot": draw(st.sampled_from([{}, {}, {"earliest": 3, "latest": 26}])),
        "capacity": draw(st.integers(3, 6)),
        "staging": draw(st.integers(3, 5)),
        "loading_time": draw(st.sampled_from([4, 2.5, 7, 0])),
        "period": draw(st.sampled_from([2, 1, 3])),
        "distance_cost": draw(st.sampled_from([0.36, 0, 1])),
        "hourly_cost": draw(st.sampled_from([25, 60, 0])),
    }


@st.composite
def hours(draw, name):
    start = draw(st.integers(0, 6))
    pause = start + draw(st.integers(2, 5))
    breaks = draw(st.sampled_from([[], [[pause, pause + 2]]]))
    return {"id": name, "start": start, "end": start + draw(st.integers(7, 14)), "breaks": breaks}


def options(data, stops):
    """Each way to load a route: its cost, loading time, departure and units."""
    customers, times, depot = data["customers"], data["travel_times"], data["depot"]
    load = sum(customers[i - 1]["demand"] for i in stops)
    way = sum(data["distances"][i][j] for i, j in pairwise([0, *stops, 0]))
    for loading in range(0, 27, data["period"]):
        time = departure = loading + math.ceil(
            Fraction(data["loading_time"]) * load / data["capacity"]
        )
        late = load > data["capacity"] or loading < depot.get("earliest", 0)
        for i, j in pairwise([0, *stops]):
            time = max(time + times[i][j], customers[j - 1]["earliest"])
            late |= time > customers[j - 1]["latest"]
            time += customers[j - 1]["service"]
        time += times[stops[-1]][0]
        if not late and time <= depot.get("latest", math.inf):
            cost = way * data["distance_cost"] + (time - loading) * data["hourly_cost"] / 60
            yield cost, loading, departure, load


def partitions(items):
    if not items:
        yield []
    for size in range(1, len(items) + 1):
        for route in permutations(items, size):
            if items[0] in route:
                rest = [it for it in items if it not in route]
                yield from ([route, *others] for others in partitions(rest))


def plans(data):
    """Every set of routes with every choice of loading times, the cheapest first."""
    ways = cache(lambda stops: list(options(data, stops)))
    found = (
        (sum(it[0] for it in plan), sorted(it[1:] for it in plan))
        for routes in partitions(list(range(1, len(data["customers"]) + 1)))
        for plan in product(*map(ways, routes))
    )
    return sorted(found)


def works(shift, minute):
    pausing = any(opens <= minute < closes for opens, closes in shift["breaks"])
    return shift["start"] <= minute < shift["end"] and not pausing


def can_dispatch(data, crew, plan):
    stock = 0  # in parts of a unit
    for minute in range(plan[-1][0] + 1):
        stock -= data["batch_time"] * sum(load for time, _, load in plan if time == minute)
        docked = sum(time <= minute < departure for time, departure, _ in plan)
        if stock < 0 or docked > (data.get("doors") or math.inf):
            return False
        working = sum(
            n for n, shift in zip(crew, data["shifts"], strict=True) if works(shift, minute)
        )
        stock = min(data["staging"] * data["batch_time"], stock + working * data["batch_size"])
    return True


def best_dispatch(data):
    most, all_plans = [shift["pickers"] for shift in data["shifts"]], plans(data)
    if data["objective"] == "cost":
        return next((cost for cost, plan in all_plans if can_dispatch(data, most, plan)), None)
    crews = sorted(product(*(range(count + 1) for count in most)), key=sum)
    return next(
        (sum(it) for it in crews if any(can_dispatch(data, it, p) for _, p in all_plans)), None
    )


def best_integrated(data):
    @cache
    def patterns(s, times, free):
        """What one picker, free from that minute, can drop for each of these loading times."""
        shift, found = data["shifts"][s], {(0,) * len(times)}
        for start, (size, minutes) in product(
            range(free, shift["end"]), enumerate(data["batch_times"], 1)
        ):
            if all(works(shift, it) for it in range(start, start + minutes)):
                drop = start + minutes
                for k in {sum(it < drop for it in times), sum(it <= drop for it in times)} - {
                    len(times)
                }:
                    found |= {
                        (*it[:k], it[k] + size, *it[k + 1 :]) for it in patterns(s, times, drop)
                    }
        return frozenset(found)

    @cache
    def wages(choices, loads):
        queue, seen = [(0, (0,) * len(loads))], set()
        while queue:
            cost, drops = heapq.heappop(queue)
            before = [sum(drops[: k + 1]) - sum(loads[:k]) for k in range(len(loads))]
            if drops in seen or max(before) > data["staging"] or sum(drops) > sum(loads):
                continue
            if all(stock >= load for stock, load in zip(before, loads, strict=True)):
                return cost
            seen.add(drops)
            for shift, own in zip(data["shifts"], choices, strict=True):
                for pattern in own:
                    more = tuple(map(sum, zip(drops, pattern, strict=True)))
                    heapq.heappush(queue, (cost + shift["cost"], more))
        return math.inf

    best = math.inf
    for cost, plan in plans(data):
        if cost + min(shift["cost"] for shift in data["shifts"]) >= best:
            break
        times = tuple(sorted({time for time, _, _ in plan}))
        loads = tuple(sum(load for time, _, load in plan if time == it) for it in times)
        choices = tuple(patterns(s, times, 0) for s in range(len(data["shifts"])))
        best = min(best, cost + wages(choices, loads))
    return None if best == math.inf else best + data["staging"] * data.get("staging_cost", 0)


def agrees(result, optimum):
    if optimum is None:
        return result.status == "infeasible"
    return result.status == "optimal" and math.isclose(result.objective, optimum, abs_tol=1e-6)
