"""Stepping through column generation and labeling."""

import math
import random
from dataclasses import replace
from html.parser import HTMLParser
from itertools import combinations

import pytest
from pyscipopt import Model, quicksum

import bnp
from bnp.labeling import Additive, Custom, Graph, cheapest_path
from bnp.learn import ColumnGeneration, Labeling


def covering(seed):
    """Covering six items with a list of columns, and the value of that LP."""
    rng = random.Random(seed)
    subsets = [items for n in (1, 2, 3) for items in combinations(range(6), n)]
    columns = [bnp.Column(rng.randint(5, 20), dict.fromkeys(it, 1), it) for it in subsets]
    demands = [rng.randint(1, 3) for _ in range(6)]
    lp = Model()
    lp.hideOutput()
    used = {column: lp.addVar(obj=column.cost) for column in columns}
    for item, demand in enumerate(demands):
        lp.addCons(quicksum(x for c, x in used.items() if item in c.features) >= demand)
    lp.optimize()
    ladder = [lambda prices: [], lambda prices: [min(columns, key=prices.reduced_cost)]]
    rows = [bnp.Row([0]), *(bnp.Row([item], lower=n) for item, n in enumerate(demands))]
    model = bnp.Model(rows, [bnp.Subproblem(ladder, at_most=20)], cost_step=1)
    return model, columns, demands, lp.getObjVal()


@pytest.mark.parametrize("smoothing", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_every_number_of_an_iteration(seed, smoothing):
    model, columns, demands, optimum = covering(seed)

    def reduced_cost(column, duals):
        return column.cost - sum(duals[1 + item] for item in column.features)

    def value(duals):
        return sum(dual * demand for dual, demand in zip(duals[1:], demands, strict=True))

    generation = ColumnGeneration(model, smoothing=smoothing)
    assert next(generation).lp_value is None  # it starts without columns
    steps = [step for step in generation if step.lp_value is not None]
    for step in steps:
        assert step.duals[0] == 0  # the row without sides
        assert step.lp_value == pytest.approx(value(step.duals))
        assert step.lp_value == pytest.approx(sum(c.cost * x for c, x in step.solution.items()))
        least = min(0, *(reduced_cost(column, step.priced_duals) for column in columns))
        assert step.bound == pytest.approx(value(step.priced_duals) + 20 * least)
        assert step.bound <= step.best_bound <= optimum + 1e-6
        for column, cost in step.new_columns.items():
            assert pytest.approx(reduced_cost(column, step.duals)) == cost < 0
    assert any(step.priced_duals != step.duals for step in steps) == smoothing
    assert generation.run() is steps[-1] and not steps[-1].new_columns
    assert (steps[-1].lp_value, steps[-1].best_bound) == pytest.approx((optimum, optimum))


def test_an_infeasible_model_ends():
    model = covering(0)[0]
    generation = ColumnGeneration(replace(model, rows=[bnp.Row([0], lower=21)]))
    last = generation.run()
    assert (last.lp_value, last.best_bound) == (None, math.inf)
    assert "the model is infeasible" in repr(generation) and "Farkas" in repr(last)


def test_decisions_need_a_pricer_that_obeys_them():
    with pytest.raises(ValueError, match="honours_pairs"):
        ColumnGeneration(covering(0)[0], apart=[(0, 1)])


def pairs_of(items):
    graph = Graph("s", "t", [Additive("load", 2)])
    for item in items:
        graph.add_vertex(item, item=item)
        graph.add_arc("s", item, 1, load=1)
        graph.add_arc(item, "t")
    for pair in combinations(items, 2):
        graph.add_arc(*pair, load=1)
    rows = [bnp.Row([item], 1, 1) for item in items]
    return bnp.Model(rows, [bnp.Subproblem(bnp.PathPricer(graph), at_most=len(items))]), graph


def test_decisions_change_the_lp():
    model, _ = pairs_of("abc")  # three halves of pairs, or a pair and a single
    assert ColumnGeneration(model).run().lp_value == pytest.approx(1.5)
    assert ColumnGeneration(model, together=["ab"]).run().lp_value == pytest.approx(2)
    assert ColumnGeneration(model, apart=["ab", "ac", "bc"]).run().lp_value == pytest.approx(3)


@pytest.mark.parametrize("seed", range(5))
def test_every_turn_of_the_labeling(seed):
    rng, graph = random.Random(seed), Graph(0, 6, [Additive("load", 9)])
    for tail in range(6):
        graph.add_vertex(tail + 1, item=tail + 1)
        for head in set(range(1, 7)) - {tail}:
            graph.add_arc(tail, head, rng.randint(-5, 5), load=rng.randint(1, 4))
    labeling, kept, waiting = Labeling(graph), set(), None
    for turn in labeling:
        label, rival = turn.label, turn.dominated_by
        waiting = {label} if waiting is None else waiting
        waiting.remove(label)
        waiting.update(turn.extensions)
        if rival:
            assert rival in kept and rival.vertex == label.vertex and not turn.extensions
            assert rival.cost <= label.cost and set(rival.nodes) <= set(label.nodes)
            assert rival.resources["load"] <= label.resources["load"]
        else:
            kept.add(label)
            heads = [arc.head for arc in graph.arcs if arc.tail == label.vertex]
            assert sorted([*turn.blocked, *(it.vertex for it in turn.extensions)]) == sorted(heads)
    assert not waiting and len(kept) < len(labeling.turns)
    assert labeling.run().cost == cheapest_path(graph).cost


def test_labeling_with_other_costs_and_without_a_path():
    _, graph = pairs_of("abc")
    assert Labeling(graph, costs=[-1] * len(graph.arcs)).run().cost == -3
    with pytest.raises(ValueError, match="1 costs for 9 arcs"):
        Labeling(graph, costs=[0])
    never = Graph("s", "t", [Custom("mood", ("calm",), lambda *_: None, lambda *_: True)])
    never.add_arc("s", "t")
    labeling = Labeling(never)
    assert labeling.run() is None and "cannot go on to t" in repr(labeling.turns[0])


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.words = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.words += data.split()


def test_a_notebook_shows_the_same_words_and_names_stay_text():
    model, graph = pairs_of(["<script>", "b&\x1b[2J", "c"])
    generation, labeling = ColumnGeneration(model), Labeling(graph)
    assert "not started" in repr(generation) and "no label" in repr(labeling)
    labeling.run()
    for shown in [generation.run(), generation, labeling, labeling.turns[0]]:
        page = Page(shown._repr_html_())
        assert page.tags == {"p", "b", "table", "tr", "th", "td"}
        assert page.words == repr(shown).split()
        assert "<script>" in repr(shown) and "\x1b" not in repr(shown)


def test_a_long_table_is_cut_short():
    labeling = Labeling(pairs_of(range(20))[1])
    labeling.run()
    assert len(labeling.turns) > 200 and len(repr(labeling).splitlines()) == 63
