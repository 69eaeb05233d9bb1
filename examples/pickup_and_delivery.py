"""Routing in which each customer both receives goods and returns some: a resource of our own.

    python examples/pickup_and_delivery.py

A van leaves with all its deliveries, and must never be overloaded on the way. That is no sum over
arcs, since one more delivery weighs on every earlier leg, and a pickup on every later one.
"""

import math
import random
from itertools import permutations

import bnp
from bnp.labeling import Additive, Custom, Graph


def formulate(places, goods, capacity):
    """``places[0]`` is the depot, and ``goods[customer]`` is (delivery, pickup)."""

    def extend(load, tail, head, use):
        (peak, picked_up), (delivery, pickup) = load, use
        peak = max(peak + delivery, picked_up + pickup)
        return (peak, picked_up + pickup) if peak <= capacity else None

    def dominates(one, other):
        return one[0] <= other[0] and one[1] <= other[1]

    load = Custom("load", start=(0, 0), extend=extend, dominates=dominates)
    # The engine sorts labels by the first resource, which should grow along every arc.
    graph = Graph(0, "back", [Additive("stops", len(goods)), load])
    for customer in goods:
        graph.add_vertex(customer, item=customer)
    legs = list(permutations([0, *goods], 2))
    for a, b in legs:
        length = round(math.dist(places[a], places[b]))
        if b == 0:
            graph.add_arc(a, "back", length, features={(a, b): 1}, load=(0, 0))
        else:
            graph.add_arc(a, b, length, features={(a, b): 1}, load=goods[b], stops=1)

    vans = [(0, customer) for customer in goods]
    return bnp.Model(
        rows=[bnp.Row([customer], lower=1, upper=1) for customer in goods],
        subproblems=[bnp.Subproblem(bnp.PathPricer(graph), at_most=len(goods))],
        branching=[bnp.Sums([vans], coarse=True), bnp.Sums([leg] for leg in legs)],
        items=list(goods),
        cost_step=1,
        decode=lambda selection: sorted(path.items for path in selection.payloads),
    )


def draw(customers, seed=0):
    rng = random.Random(seed)
    places = [(50, 50)] + [(rng.randint(0, 100), rng.randint(0, 100)) for _ in range(customers)]
    goods = {k: (rng.randint(1, 20), rng.randint(1, 20)) for k in range(1, customers + 1)}
    return places, goods


if __name__ == "__main__":
    result = bnp.solve(formulate(*draw(customers=15), capacity=45))
    for route in result.solution:
        print("route:", *route)
    print(result.status, result.objective)
