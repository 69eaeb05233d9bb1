"""Resource-constrained shortest paths on networkx graphs."""

import math
from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from bnp.labeling.elementary import cheapest_path
from bnp.labeling.graph import Graph
from bnp.labeling.resources import Additive

_ONE = 1 << 1074
"""Every float is a whole multiple of its inverse."""


class ShortestPath(NamedTuple):
    cost: float
    nodes: list[Hashable]
    edges: list[tuple[Hashable, ...]]
    """As networkx names them: ``(u, v)``, or ``(u, v, key)`` in a multigraph."""


class _Edge(NamedTuple):
    name: tuple[Hashable, ...]
    weight: float
    use: tuple[float, ...]


def shortest_path(
    graph: Any,
    source: Hashable,
    target: Hashable,
    limits: Mapping[str, float] | None = None,
    elementary: bool = True,
    *,
    weight: str = "weight",
    time_limit: float = math.inf,
    threads: int = 1,
) -> ShortestPath | None:
    """The cheapest path within resource limits, or None if there is none.

    Parameters
    ----------
    graph
        Any networkx graph; it is not changed. Every edge has a ``weight``, of any sign, and an
        attribute for each key of ``limits``.
    source, target
        Where the path starts and ends. If they are one node, the path may stay there at no cost,
        and an elementary one does.
    limits
        The most of each resource that the path may have used, at any of its nodes.
    elementary
        Whether the path may visit each node only once. If not, no edge may give a resource back.

    Raises
    ------
    ValueError
        If a node or an attribute is missing, or walks can be made as cheap as one likes.
    TimeoutError, MemoryError
        If the search gave up.
    """
    for node in (source, target):
        if node not in graph:
            raise ValueError(f"the graph has no node {node!r}")
    for name, limit in (limits or {}).items():
        if not isinstance(limit, Real) or math.isnan(limit):
            raise ValueError(f"the limit on {name!r} is {limit!r}, not a number")
    limits = {name: limit for name, limit in (limits or {}).items() if limit < math.inf}
    edges = list(_edges(graph, weight, list(limits)))
    if elementary:
        edges = [e for e in edges if e.name[0] not in (target, e.name[1]) and e.name[1] != source]
    elif any(amount < 0 for edge in edges for amount in edge.use):
        raise ValueError("a negative use of a resource needs elementary=True")

    # A cycle can only pay where something is negative, so only then do nodes need remembering.
    reweighted = _reweighted(edges, edges)
    pays = reweighted is None or any(min(edge.use, default=0) < 0 for edge in edges)
    names = [f"r{k}" for k in range(len(limits))]
    resources = [Additive(name, limit) for name, limit in zip(names, limits.values(), strict=True)]
    if elementary and pays and (not limits or any(min(edge.use) < 0 for edge in edges)):
        resources.append(Additive("hops", len(graph)))
    start, end = object(), object()

    def solve(edges: list[_Edge], via: set[Hashable]) -> list[int] | None:
        # With `via`, the graph has two layers, and a path changes layer at one of those nodes.
        layers = 2 if via else 1
        network = Graph(start, end, resources)
        hop: dict[str, Any] = {"hops": 1} if len(resources) > len(limits) else {}
        for layer in range(layers):
            for edge in edges:
                use: dict[str, Any] = dict(zip(names, edge.use, strict=True)) | hop
                network.add_arc((layer, edge.name[0]), (layer, edge.name[1]), edge.weight, **use)
        for node in via:
            network.add_arc((0, node), (1, node))
        network.add_arc(start, (0, source))
        network.add_arc((layers - 1, target), end)
        if elementary and pays:
            for node in graph:
                network.add_vertex((0, node), item=(node,))
        path = cheapest_path(network, time_limit=time_limit, threads=threads)
        return None if path is None else [k for k in path.indices if k < len(edges)]

    if pays and not elementary:
        if endless := _negative_cycles([edge for edge in edges if not any(edge.use)]):
            if solve([edge._replace(weight=0) for edge in edges], endless) is not None:
                raise ValueError("a negative cycle uses no resource, so no walk is the cheapest")
            edges = [edge for edge in edges if edge.name[0] not in endless]
        reweighted = _reweighted(edges, [edge for edge in edges if not any(edge.use)])
    places = solve(reweighted or edges, set())
    if places is None:
        return None
    walk = [edges[k] for k in places]
    if elementary:
        walk = _without_cycles(walk)
    nodes = [source, *(edge.name[1] for edge in walk)]
    return ShortestPath(sum(edge.weight for edge in walk), nodes, [edge.name for edge in walk])


def _edges(graph: Any, weight: str, resources: list[str]) -> Iterator[_Edge]:
    keys = {"keys": True} if graph.is_multigraph() else {}
    for tail, head, *key, data in graph.edges(data=True, **keys):
        for attribute in (weight, *resources):
            value = data.get(attribute)
            if not isinstance(value, Real) or not math.isfinite(value):
                has = f"has {attribute!r} = {value!r}"
                problem = has if attribute in data else f"lacks {attribute!r}"
                raise ValueError(f"edge {(tail, head, *key)!r} {problem}; it needs a finite number")
        use = tuple(data[name] for name in resources)
        yield _Edge((tail, head, *key), data[weight], use)
        if not graph.is_directed():
            yield _Edge((head, tail, *key), data[weight], use)


def _reweighted(edges: list[_Edge], among: list[_Edge]) -> list[_Edge] | None:
    """Johnson's reweighting, after which no edge of ``among`` is negative; None if a cycle is.

    It changes all walks between two nodes alike. Without it, a search could circle for ever on
    weights such as 0.1, 0.2 and -0.3, and gain a rounding error each time.
    """
    if all(edge.weight >= 0 for edge in among):
        return edges
    import networkx as nx

    graph, root = _exact_graph(among), object()
    graph.add_edges_from([(root, node) for node in graph], weight=0)
    try:
        potential = nx.single_source_bellman_ford_path_length(graph, root)
    except nx.NetworkXUnbounded:
        return None
    shifts = (potential.get(e.name[0], 0) - potential.get(e.name[1], 0) for e in edges)
    return [
        edge._replace(weight=(_exact(edge.weight) + shift) / _ONE)
        for edge, shift in zip(edges, shifts, strict=True)
    ]


def _negative_cycles(edges: list[_Edge]) -> set[Hashable]:
    """The nodes of the strong components that hold a cycle of negative weight."""
    import networkx as nx

    graph = _exact_graph(edges)
    return {
        node
        for component in nx.strongly_connected_components(graph)
        if nx.negative_edge_cycle(graph.subgraph(component).copy())
        for node in component
    }


def _exact_graph(edges: list[_Edge]) -> Any:
    import networkx as nx

    graph = nx.DiGraph()
    dearest_first = sorted(edges, key=lambda edge: -edge.weight)  # the last of parallel edges stays
    graph.add_weighted_edges_from((*edge.name[:2], _exact(edge.weight)) for edge in dearest_first)
    return graph


def _exact(weight: float) -> int:
    """A weight in units of ``1 / _ONE``. A fraction is raised by its last few bits, in which it
    may be wrong, so that a cycle that is negative only by rounding is not negative."""
    numerator, denominator = float(weight).as_integer_ratio()
    exact = numerator * _ONE // denominator
    return exact if denominator == 1 else exact + (abs(exact) >> 50)


def _without_cycles(walk: list[_Edge]) -> list[_Edge]:
    """Cut out the cycles of no weight that a tie may have left in."""
    last_exit = {edge.name[0]: k for k, edge in enumerate(walk)}
    path, k = [], 0
    while k < len(walk):
        k = last_exit[walk[k].name[0]]
        path.append(walk[k])
        k += 1
    return path
