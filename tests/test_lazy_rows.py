"""Rows that the master gets only once they are broken, and a plug-in's own rounding."""

import itertools
import random

import pytest

import bnp
from bnp.model import Column, Model, Row, Selection, Subproblem, Sums


def covering(seed, **extras):
    """Three of nine items at the least cost, where no two neighbours or rivals go together."""
    rng = random.Random(seed)
    costs = [rng.randint(1, 20) for _ in range(9)]
    rivals = [(i, (i + 1) % 9) for i in range(9)] + [tuple(rng.sample(range(9), 2)) for _ in "abcd"]
    columns = [Column(cost, {("item", i): 1, "any": 1}, i) for i, cost in enumerate(costs)]

    def conflict(pair):
        return Row([("item", i) for i in pair], upper=1, witness=list(pair))

    model = Model(
        rows=[Row(["any"], lower=3)],
        subproblems=[Subproblem(lambda _: columns, 3, oracle=lambda _: columns)],
        branching=[Sums([("item", i)] for i in range(9))],
        lazy_rows=lambda totals: [conflict(pair) for pair in rivals],
        cost_step=1,
        **{"rebuild_cut": conflict} | extras,
    )
    allowed = (
        sum(costs[i] for i in chosen)
        for chosen in itertools.combinations(range(9), 3)
        if not any(set(pair) <= set(chosen) for pair in rivals)
    )
    return model, min(allowed), columns


@pytest.mark.parametrize("without", [(), ("diving",), ("diving", "column-mip", "robust-cuts")])
@pytest.mark.parametrize("seed", range(8))
def test_no_solution_counts_without_its_lazy_rows(seed, without):
    model, optimum, _ = covering(seed)
    result = bnp.solve(model, without=without)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_start_that_breaks_a_lazy_row_is_refused():
    model, _, columns = covering(0)
    with pytest.raises(bnp.InputError, match="breaks"):
        bnp.solve(model, start=Selection(columns[:3]))


def test_a_certificate_holds_lazy_rows_by_their_witnesses(tmp_path):
    model, optimum, _ = covering(1)
    bnp.solve(model, certificate=tmp_path / "proof")
    assert bnp.verify(model, tmp_path / "proof").lower_bound == optimum
    with pytest.raises(bnp.InputError, match="rebuild_cut"):
        bnp.solve(covering(1, rebuild_cut=None)[0], certificate=tmp_path / "proof")


def test_rounding_sees_fractional_solutions_and_may_offer_its_own():
    triangle = [Column(1, dict.fromkeys([*pair, "any"], 1)) for pair in ("ab", "bc", "ac")]
    seen, sources = [], []

    def rounding(values, prices, run):
        seen.append(sorted(values.values()))
        run.offer(Selection(list(values)[:2]), "rounding")

    rows = [Row([item], lower=1) for item in "abc"]
    pairs = [Subproblem(lambda _: triangle, 3)]
    model = Model(rows, pairs, [Sums([["any"]])], cost_step=1, rounding=rounding)
    result = bnp.solve(model, callback=lambda event: sources.append(getattr(event, "source", None)))
    assert seen == [pytest.approx([0.5] * 3)]
    assert (result.objective, [it for it in sources if it]) == (2, ["rounding"])
