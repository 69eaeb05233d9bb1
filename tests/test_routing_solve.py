"""Branch-cut-and-price on routing: no technique may lose an optimum."""

import itertools
import math
import random
from collections import Counter
from functools import cache, partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from routing_oracle import optimum, tiny_instances

import bnp
from bnp.driver import (
    box,
    branch_and_price,
    column_mip,
    primal,
    rank_one,
    restriction,
    smoothing,
    strong_branching,
)
from bnp.paths.pool import Pool
from bnp.paths.search import PathSearch
from bnp.pricer import RankOneCut
from bnp.problems.routing import formulation
from bnp.run import TECHNIQUES, Run, Settings


@settings(max_examples=120)
@given(tiny_instances(), st.sampled_from([("heuristics",), TECHNIQUES]))
def test_it_agrees_with_exhaustive_search(data, without):
    best, result = optimum(data), bnp.solve(data, debug=True, without=without)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
        assert bnp.solve(data, start=result).objective == result.objective


def cost_of(instance, solution):
    verdict = bnp.check(instance, solution)
    assert verdict.ok
    return verdict.cost


@cache
def tight_fleet(seed, customers=11):
    """Routes of three or four stops, whose LP is often fractional. Returns it with its optimum."""
    rng = random.Random(seed)
    places = range(customers + 1)
    cost = [[rng.randint(10, 40) * (i != j) for j in places] for i in places]
    demand = [0, *(rng.randint(3, 9) for _ in range(customers))]
    route = {}
    for size in range(1, 7):
        for stops in itertools.combinations(places[1:], size):
            if sum(demand[stop] for stop in stops) <= 20:
                orders = (
                    itertools.pairwise((0, *order, 0)) for order in itertools.permutations(stops)
                )
                route[sum(1 << (stop - 1) for stop in stops)] = min(
                    sum(cost[i][j] for i, j in arcs) for arcs in orders
                )
    best = [0] + [math.inf] * (2**customers - 1)
    for served in range(1, 2**customers):
        lowest = served & -served
        best[served] = min(
            best[served ^ s] + c for s, c in route.items() if s & lowest and s & served == s
        )
    data = {"problem": "routing", "depots": [{}], "distances": cost, "vehicles": [{"capacity": 20}]}
    return data | {"customers": [{"demand": units} for units in demand[1:]]}, best[-1]


@pytest.mark.parametrize(
    ("technique", "witness"),
    [
        ("box", (box.Box, "widen")),
        ("smoothing", (smoothing.Smoothing, "_adapt")),
        ("diving rank-1-cuts", (primal.Plunges, "offer")),
        ("robust-cuts", (formulation, "capacity_cuts")),
        ("rank-1-cuts", (rank_one, "_memory")),
        ("elimination", (PathSearch, "restrict")),
        ("enumeration", (column_mip, "solve_over")),
        ("enumeration rank-1-cuts", (Pool, "_counting")),
        ("strong-branching", (strong_branching._Trial, "score")),
    ],
)
def test_each_technique_keeps_the_optimum(technique, witness, monkeypatch):
    calls, original = [], getattr(*witness)
    monkeypatch.setattr(*witness, lambda *a, **k: calls.append(1) or original(*a, **k))
    if witness[0] is Pool:  # so that the list is priced, and not left to the MIP
        monkeypatch.setattr(restriction, "MIP_COLUMNS", 0)
    without = frozenset(TECHNIQUES) - set(technique.split())
    for seed in range(10):
        data, best = tight_fleet(seed)
        instance = bnp.read(data)
        run = Run(Settings(debug=True, without=without), partial(cost_of, instance))
        run.objective = best + 1  # so that fixing by reduced cost has no room for error
        branch_and_price(formulation.formulate(instance), run)
        assert run.closed and run.objective == best
    assert calls


@given(
    st.permutations(range(8)),
    st.sets(st.integers(0, 7)),
    st.sampled_from([1, 3, 5]),
    st.integers(0, 8),
)
def test_a_rank_one_cut_holds_for_every_partition(order, memory, size, split):
    cut = RankOneCut(frozenset(range(size)), frozenset(memory))
    assert cut.count(order[:split]) + cut.count(order[split:]) <= size // 2


def test_separation_finds_the_odd_cycle():
    # Three routes of two customers each, all at one half: 1.5 of them where 1 is the most.
    routes = [bnp.Column(1, Counter(stops), visits=stops) for stops in ("axb", "bc", "ca")]
    cuts = rank_one.separate("abcx", dict.fromkeys(routes, 0.5))
    assert RankOneCut(frozenset("abc"), frozenset("x")) in cuts


@pytest.mark.parametrize(
    ("file", "options", "published"),
    [("solomon/RC105.txt", {"customers": 25}, 411.3), ("cvrp/A-n32-k5.vrp", {"vehicles": 5}, 784)],
)
def test_published_optima(shared_data, file, options, published):
    result = bnp.solve(shared_data / file, without="heuristics", **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(published))
