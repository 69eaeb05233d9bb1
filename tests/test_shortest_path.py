"""``shortest_path`` on networkx graphs, against brute force and published optima."""

import copy
import csv
import math
import random
from contextlib import ExitStack
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from path_oracle import KINDS, all_paths, examples, least, random_graph, randoms

from bnp.labeling import Additive, Graph, cheapest_path, corridor, shortest_path
from bnp.labeling import elementary as rounds
from bnp.labeling._engine import Options
from bnp.labeling.labeler import Labeler
from bnp.labeling.network import Network

NODES = [0, "a", (1, 2), frozenset({3}), 4.5]


def steps(graph, node):
    return [(head, data) for _, head, data in graph.edges([node], data=True)]


def cheapest(graph, node, target, left, seen):
    """The least cost of all ways on. ``seen`` is None for walks, which ``left`` keeps finite."""
    best = 0 if node == target else math.inf
    for head, data in steps(graph, node):
        after = {name: room - data[name] for name, room in left.items()}
        if min(after.values(), default=0) >= 0 and head not in (seen or ()):
            onward = cheapest(graph, head, target, after, seen and seen | {head})
            best = min(best, data["weight"] + onward)
    return best


@pytest.mark.parametrize("elementary", [True, False])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph, nx.MultiGraph])
@examples(50)
@given(rng=randoms)
def test_it_finds_the_cheapest_of_all_paths(kind, elementary, rng):
    graph, lowest = kind(), rng.choice([0, -1, -5])
    graph.add_nodes_from(NODES)
    for _ in range(rng.randint(4, 12)):
        use = {"load": rng.randint(lowest // 3 if elementary else 1, 3), "cost": rng.randint(0, 2)}
        graph.add_edge(*rng.choices(NODES, k=2), weight=rng.randint(10 * lowest, 50) / 10, **use)
    limits = rng.choice([{"load": 5}, {"cost": 3, "load": 4}, *[{}] * elementary])
    (source, target), before = rng.choices(NODES, k=2), copy.deepcopy(graph)
    path = shortest_path(graph, source, target, limits, elementary)
    assert nx.utils.graphs_equal(graph, before)
    best = cheapest(graph, source, target, limits, {source} if elementary else None)
    assert (path.cost if path else math.inf) == pytest.approx(best)
    if path:
        edges = [graph.edges[edge] for edge in path.edges]
        assert (path.nodes[0], path.nodes[-1]) == (source, target)
        assert [edge[0] for edge in path.edges] == path.nodes[:-1]
        assert path.cost == sum(edge["weight"] for edge in edges)
        assert all(sum(edge[name] for edge in edges) <= limit for name, limit in limits.items())
        assert not elementary or len(set(path.nodes)) == len(path.nodes)


def without_items(rng, kind):
    """A graph that the corridor takes: no item, no negative cost. It has no cycle either."""
    graph = random_graph(rng, kind)
    rank = {vertex: k for k, vertex in enumerate([*range(5), "t"])} | {"s": -1}
    graph.vertices = {name: it._replace(item=None) for name, it in graph.vertices.items()}
    forward = [arc for arc in graph.arcs if rank[arc.tail] < rank[arc.head]]
    graph.arcs = [arc._replace(cost=abs(arc.cost)) for arc in forward]
    return graph


@pytest.mark.parametrize("kind", KINDS)
@examples(40)
@given(rng=randoms)
def test_no_path_through_an_arc_costs_less_than_its_bound(kind, rng):
    graph = without_items(rng, kind)
    paths = all_paths(graph)
    with mock.patch.object(corridor, "ROUNDS", rng.choice([1, 2, 40])):
        bounds = corridor.least_cost_through(Network(graph))
        path = cheapest_path(graph)
    assert all(bounds[list(arcs)].max() <= cost for arcs, cost in paths.items())
    assert (path and path.cost) == least(paths)


def test_the_bound_of_an_arc_is_its_shortest_path_unless_that_overruns_the_limits():
    graph = Graph("s", "t", [Additive("load", 5)])
    for tail, head, cost, load in [
        ("s", 1, 1, 3),
        (1, "t", 2, 2),
        (1, "t", 0, 3),
        ("s", "t", 7, 0),
    ]:
        graph.add_arc(tail, head, cost, load=load)
    assert corridor.least_cost_through(Network(graph)).tolist() == [1, 3, math.inf, 7]


@pytest.mark.parametrize("tabulating", [False, True])
@examples(100)
@given(rng=randoms)
def test_the_corridor_widens_until_it_holds_the_cheapest_path(tabulating, rng):
    graph, unit = nx.gnm_random_graph(9, 40, rng, directed=True), rng.choice([1, 0.25, 1000])
    for *_, data in graph.edges(data=True):
        weight = rng.randint(0, 9)  # cheap edges are heavy, so that the limits bind
        load, time = rng.randint(0, 12 - weight), rng.randint(1, 4)
        data.update(weight=weight * unit, load=load * unit, time=time * unit)
    limits = {"time": rng.randint(4, 12) * unit, "load": rng.randint(4, 16) * unit}

    def options(threshold, max_labels=None, **others):  # the first, capped search gives up
        return Options(threshold, **others) if max_labels is None else None

    def search(labeler, options, search=Labeler.search):
        return options and search(labeler, options)

    with ExitStack() as stack:
        if tabulating:
            stack.enter_context(mock.patch.object(corridor, "Options", options))
            stack.enter_context(mock.patch.object(Labeler, "search", search))
        path = shortest_path(graph, 0, 8, limits, elementary=rng.random() < 0.5)
    assert (path.cost if path else math.inf) == cheapest(graph, 0, 8, limits, {0})


@examples(60)
@given(rng=randoms)
def test_rounds_of_bounds_and_elimination_lose_no_optimum(rng):
    """Prizes on clustered nodes, as in a pricing problem: short cycles pay for many rounds."""
    graph, spot = nx.complete_graph(8, nx.DiGraph), [rng.randint(0, 30) for _ in range(8)]
    prize, load = [rng.randint(0, 15) for _ in spot], [rng.randint(1, 4) for _ in spot]
    for tail, head, data in graph.edges(data=True):
        distance = abs(spot[tail] - spot[head]) + rng.randint(0, 2)
        data.update(weight=distance - prize[head], load=load[head])
    limits = {"load": rng.randint(8, 14)}
    with mock.patch.object(rounds, "NEAREST", rng.choice([1, 2, 8])):
        assert shortest_path(graph, 0, 7, limits).cost == cheapest(graph, 0, 7, limits, {0})


@pytest.mark.parametrize("kind", KINDS)
@examples(30)
@given(rng=randoms)
def test_a_first_search_on_any_few_arcs_loses_no_optimum(kind, rng):
    graph = random_graph(rng, kind)
    few = np.zeros(len(graph.arcs), bool)
    few[rng.sample(range(len(few)), (len(few) - 1) // 2)] = True
    with mock.patch.object(rounds, "_promising", lambda network: few):
        path = cheapest_path(graph)
    assert (path and path.cost) == least(all_paths(graph))


def with_cycle(weights, entry=0):
    graph = nx.DiGraph()
    graph.add_edge("s", "t", weight=2000, load=0)
    graph.add_edge("s", 0, weight=1000, load=entry)
    graph.add_edge(0, "t", weight=0, load=0)
    for k, weight in enumerate(weights):
        graph.add_edge(k, (k + 1) % len(weights), weight=weight, load=0)
    return graph


def test_a_free_negative_cycle_is_an_error_only_if_a_walk_can_reach_it():
    with pytest.raises(ValueError, match="negative cycle"):
        shortest_path(with_cycle([1, -2], entry=5), "s", "t", {"load": 5}, elementary=False)
    assert shortest_path(with_cycle([1, -2], entry=6), "s", "t", {"load": 5}, False).cost == 2000


@pytest.mark.parametrize("elementary", [True, False])
@pytest.mark.parametrize("weights", [(-0.1, -0.2, 0.3), (0.3, 0.3, 0.3, -0.9), (0.2, 0.1, -0.3)])
def test_a_cycle_that_is_negative_only_by_rounding_gains_nothing(weights, elementary):
    assert shortest_path(with_cycle(weights), "s", "t", elementary=elementary).nodes == [
        "s",
        0,
        "t",
    ]


@pytest.mark.parametrize(
    "data, arguments, message",
    [
        ({"weight": 1}, ("s", "x"), "no node 'x'"),
        ({}, ("s", "t"), "lacks 'weight'"),
        ({"weight": math.nan}, ("s", "t"), "finite number"),
        ({"weight": "1"}, ("s", "t"), r"edge \('s', 't'\) has 'weight' = '1'"),
        ({"weight": 10**400}, ("s", "t"), "finite number"),
        ({"weight": 1, "load": None}, ("s", "t", {"load": 1}), "has 'load' = None"),
        ({"weight": 1}, ("s", "t", {"load": 1}), "lacks 'load'"),
        ({"weight": 1}, ("s", "t", {"load": "9"}), "not a number"),
        ({"weight": 1, "load": -1}, ("s", "t", {"load": 1}, False), "needs elementary"),
    ],
)
def test_bad_input_is_named(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        shortest_path(nx.DiGraph([("s", "t", data)]), *arguments)


def test_ten_thousand_nodes_with_negative_weights_but_no_negative_cycle():
    rng, graph = random.Random(0), nx.grid_2d_graph(100, 100).to_directed()
    height = {node: rng.randint(0, 20) for node in graph}
    for tail, head, data in graph.edges(data=True):
        data.update(weight=rng.randint(0, 9) + height[head] - height[tail], load=1)
    path = shortest_path(graph, (0, 0), (99, 99), {"load": 10_000})  # every path is within it
    assert path.cost == nx.bellman_ford_path_length(graph, (0, 0), (99, 99))


@pytest.mark.parametrize("number", range(1, 25))
def test_the_optima_of_beasley_and_christofides(shared_data, number):
    numbers = map(int, (shared_data / "rcsp" / f"rcsp{number}.txt").read_text().split())
    nodes, arcs, count = next(numbers), next(numbers), next(numbers)
    _, upper, *at_node = ([next(numbers) for _ in range(count)] for _ in range(nodes + 2))
    graph = nx.MultiDiGraph()
    for _ in range(arcs):
        tail, head, weight = next(numbers), next(numbers), next(numbers)
        use = {f"r{k}": next(numbers) + at_node[head - 1][k] for k in range(count)}
        graph.add_edge(tail, head, weight=weight, **use)
    path = shortest_path(graph, 1, nodes, {f"r{k}": upper[k] - at_node[0][k] for k in range(count)})
    rows = csv.DictReader((shared_data / "rcsp" / "optima.csv").read_text().splitlines())
    optimum = next(row["optimum"] for row in rows if row["instance"] == f"rcsp{number}")
    assert (str(path.cost) if path else "infeasible") == optimum
