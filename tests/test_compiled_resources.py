"""A resource that numba compiles gives the paths of the same resource in Python."""

import itertools
import random

import pytest

from bnp.labeling import Additive, Custom, Graph, cheapest_path, reference

pytest.importorskip("numba")


def drain(charge, tail, head, use):
    """A battery of 10, which every third vertex refills."""
    if use > charge:
        return None
    return 10.0 if head % 3 == 0 else charge - use


def count_both(value, tail, head, use):
    """At most two odd vertices, and a total use of 14."""
    odd, total = value[0] + head % 2, value[1] + use
    return None if odd > 2 or total > 14 else (odd, total)


def graph_with(resource):
    rng = random.Random(1)
    graph = Graph(100, 102, [Additive("steps", 6), resource])
    for vertex in range(7):
        graph.add_vertex(vertex, item=vertex)
    for tail, head in itertools.product([100, *range(7)], [*range(7), 102]):
        if tail != head:
            graph.add_arc(tail, head, rng.randint(-9, 5), steps=1, own=rng.randint(1, 8))
    return graph


@pytest.mark.parametrize(
    ("start", "extend", "dominates"),
    [
        (10.0, drain, lambda one, other: one >= other),
        ((0.0, 0.0), count_both, lambda one, other: one[0] <= other[0] and one[1] <= other[1]),
    ],
)
def test_it_agrees_with_the_python_labeling(start, extend, dominates):
    graph = graph_with(Custom("own", start, extend, dominates, compiled=True))
    unlimited = graph_with(Additive("own", 1000))
    # The resource binds, or the test would show nothing.
    assert cheapest_path(graph).cost == reference.cheapest_path(graph).cost
    assert cheapest_path(graph).cost > cheapest_path(unlimited).cost


def test_an_exception_in_compiled_code_is_not_taken_for_an_infeasible_arc():
    def extend(value, tail, head, use):
        return value + 1 // (head - 4)

    graph = graph_with(Custom("own", 0.0, extend, lambda one, other: True, compiled=True))
    with pytest.raises(RuntimeError, match="'own' has raised"):
        cheapest_path(graph)
