"""Graph colouring, with a pricer that is no path problem.

    python examples/coloring.py FILE [--time-limit SECONDS]

FILE is in the DIMACS format: a line ``p edge VERTICES EDGES``, and then ``e 1 2`` for each edge.
An edge from a vertex to itself, as some published files have, is left out.

A column is the vertices of one colour: an independent set. The pricer looks for the set whose
vertices earn most, greedily first and then exactly. A Ryan-Foster decision only changes its graph:
"together" merges two vertices, and "apart" joins them by an edge (Mehrotra and Trick, 1996).
"""

import argparse
import math
import re
import sys
from pathlib import Path

import networkx as nx

import bnp

MAX_VERTICES = 2000


def members(bits):
    """The numbers in a set that is held as the bits of an integer."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


class PricingGraph:
    """The graph after a node's decisions. Its vertices are groups, numbered by falling price."""

    def __init__(self, graph, prices):
        merged = nx.utils.UnionFind(graph)
        for pair in prices.together:
            merged.union(*pair)
        earned = {tuple(sorted(it)): sum(prices[v] for v in it) for it in merged.to_sets()}
        self.groups = sorted(earned, key=earned.get, reverse=True)
        self.price = [earned[group] for group in self.groups]
        number = {v: g for g, group in enumerate(self.groups) for v in group}
        self.adjacent = [0] * len(self.groups)
        for u, v in [*graph.edges, *prices.apart]:
            self.adjacent[number[u]] |= 1 << number[v]
            self.adjacent[number[v]] |= 1 << number[u]
        valid = [g for g, others in enumerate(self.adjacent) if not others >> g & 1]
        self.usable = sum(1 << g for g in valid if self.price[g] >= 0)
        self.paying = sum(1 << g for g in valid if self.price[g] > 0)

    def fill(self, chosen):
        """An independent set with every further group that fits, the dearest first."""
        free = self.usable & ~chosen
        for g in members(chosen):
            free &= ~self.adjacent[g]
        while free:
            g = next(members(free))
            chosen, free = chosen | 1 << g, free & ~self.adjacent[g] & ~(1 << g)
        return chosen

    def earns(self, chosen):
        return sum(self.price[g] for g in members(chosen))

    def column(self, chosen):
        return column([v for g in members(chosen) for v in self.groups[g]])

    def component(self, free):
        """The groups among these that are connected to the first."""
        reached = new = free & -free
        while new:
            g = next(members(new))
            new = (new | self.adjacent[g] & free & ~reached) & ~(1 << g)
            reached |= new
        return reached

    def ceiling(self, free):
        """A bound on what these groups can earn: a set takes one group of a clique at most."""
        total, unpaid = 0, self.price[:]
        while free:
            clique, joinable = [], free
            while joinable:
                clique.append(joinable.bit_length() - 1)
                joinable &= self.adjacent[clique[-1]]
            share = min(unpaid[g] for g in clique)
            total += share
            for g in clique:
                unpaid[g] -= share
                free ^= (unpaid[g] <= 0) << g
        return total


def good_sets(graph, prices):
    """From each group, a greedy set. The best few are improved by forcing other groups in."""
    groups = PricingGraph(graph, prices)
    greedy = {groups.fill(1 << g) for g in members(groups.paying)}
    found = set()
    for chosen in sorted(greedy, key=groups.earns, reverse=True)[:10]:
        earned = groups.earns(chosen)
        for g in members(groups.paying):
            other = groups.fill(chosen & ~groups.adjacent[g] | 1 << g)
            if groups.earns(other) > earned:
                chosen, earned = other, groups.earns(other)
        found.add(chosen)
    return [groups.column(chosen) for chosen in found]


def best_set(graph, prices):
    """The set that earns most: a group is in it or not, and components do not affect each other."""
    groups = PricingGraph(graph, prices)
    known = {0: (0, 0)}

    def best(free):
        if free in known or prices.run.stopped():
            return known.get(free, (0, 0))
        if (part := groups.component(free)) != free:
            (earned, chosen), (more, others) = best(part), best(free & ~part)
            known[free] = earned + more, chosen | others
        else:
            g = max(members(free), key=lambda g: (groups.adjacent[g] & free).bit_count())
            rest = free & ~(1 << g)
            earned, chosen = best(rest & ~groups.adjacent[g])
            known[free] = earned + groups.price[g], chosen | 1 << g
            if groups.ceiling(rest) > known[free][0]:
                known[free] = max(known[free], best(rest))
        return known[free]

    return [groups.column(groups.fill(best(groups.paying)[1]))]


def column(vertices):
    return bnp.Column(1, dict.fromkeys(vertices, 1), payload=vertices)


def formulate(graph):
    """The model. A solution lists the vertices of each colour."""

    def decode(selection):
        colour = {v: c for c, vertices in enumerate(selection.payloads) for v in vertices}
        return classes(colour)  # the rows allow a vertex several colours; it keeps the last

    def first_bounds(run):
        if run.nodes == 0:
            run.offer(classes(nx.greedy_color(graph, "DSATUR")), "DSATUR")
            for vertex in graph:
                if not run.stopped():
                    run.prove(len(clique_around(graph, vertex)))

    ladder = [lambda prices: good_sets(graph, prices), lambda prices: best_set(graph, prices)]
    # Pairs of vertices with many neighbours decide most, so they get the first turn.
    busiest, step = sorted(graph, key=graph.degree, reverse=True), max(4, len(graph) // 10)
    return bnp.Model(
        rows=[bnp.Row([v], lower=1) for v in graph],
        subproblems=[bnp.Subproblem(ladder, at_most=len(graph), min_cost=1, honours_pairs=True)],
        branching=[bnp.RyanFoster(busiest[: end + step]) for end in range(0, len(graph), step)],
        cost_step=1,
        decode=decode,
        encode=lambda solution: [(0, column(vertices)) for vertices in solution],
        heuristics=[first_bounds],
    )


def classes(colour):
    return sorted(map(sorted, nx.utils.groups(colour).values()))


def clique_around(graph, vertex):
    """A clique, whose vertices all need different colours."""
    clique, joinable = [vertex], set(graph[vertex])
    while joinable:
        clique.append(max(joinable, key=lambda v: len(joinable.intersection(graph[v]))))
        joinable.intersection_update(graph[clique[-1]])
    return clique


def read(path):
    graph, edges = None, []
    for line, text in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        text = " ".join(text.split())
        if graph is None and (match := re.fullmatch(r"p \w+ (\d{1,9}) (\d{1,9})", text)):
            count, announced = map(int, match.groups())
            if count > MAX_VERTICES:
                raise ValueError(f"line {line}: the limit is {MAX_VERTICES} vertices")
            graph = nx.empty_graph(range(1, count + 1))
        elif graph is not None and (match := re.fullmatch(r"e (\d{1,9}) (\d{1,9})", text)):
            u, v = map(int, match.groups())
            if u not in graph or v not in graph:
                raise ValueError(f"line {line}: an edge joins two vertices from 1 to {count}")
            edges.append((u, v))
        elif text and not text.startswith("c"):
            expected = "p edge VERTICES EDGES" if graph is None else "e VERTEX VERTEX"
            raise ValueError(f"line {line}: expected {expected!r}, not {text[:30]!r}")
    if graph is None:
        raise ValueError("it has no line 'p edge VERTICES EDGES'")
    graph.add_edges_from((u, v) for u, v in edges if u != v)
    if len(edges) < announced != 2 * len(edges):  # some files count an edge at both its ends
        raise ValueError(f"it announces {announced} edges, and holds {len(edges)}")
    return graph


def main():
    parser = argparse.ArgumentParser(description="Colours a graph with as few colours as possible.")
    parser.add_argument("file", type=Path)
    parser.add_argument("--time-limit", type=float, default=math.inf, metavar="SECONDS")
    arguments = parser.parse_args()
    if not arguments.time_limit >= 0:
        parser.error("the time limit must be 0 or more")
    try:
        graph = read(arguments.file)
    except (OSError, ValueError) as error:
        parser.exit(2, f"{arguments.file}: {getattr(error, 'strerror', error)}\n")
    sys.setrecursionlimit(2 * MAX_VERTICES + 1000)
    result = bnp.solve(formulate(graph), time_limit=arguments.time_limit)
    for vertices in result.solution or ():
        print("colour:", *vertices)
    if result.status != "optimal" and result.lower_bound is not None:
        print("lower bound", result.lower_bound)
    print(result.status if result.solution is None else f"{result.status} {len(result.solution)}")
    parser.exit(130 if result.interrupted else 0)


if __name__ == "__main__":
    main()
