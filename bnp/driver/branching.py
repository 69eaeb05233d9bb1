"""Branching: the ways to split a node whose LP solution is fractional.

A column itself is never branched on, since no pricer could be told to avoid just that one. A
decision is a row over features, which pricers see as prices, or a Ryan-Foster pair.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnp.driver.context import Context
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Constraint, Role, Sparse, Terms, Vector
from bnp.driver.pricing import prices_of
from bnp.model import RyanFoster, Sums, weights
from bnp.pricer import Pair, Prices

FRACTIONAL = 1e-5

Decision = Constraint | Pair


@dataclass(frozen=True, eq=False)
class Split:
    """Two decisions, of which every solution keeps one. The first is the more promising."""

    decisions: tuple[Decision, Decision]
    coarse: bool
    lean: float
    """How near the LP's solution is to keeping the first, from 0 to 1."""


def apply(master: Master, decision: Decision) -> None:
    if isinstance(decision, Pair):
        master.require(decision)
    else:
        master.add_rows([decision])


class SumRule:
    """``sum <= floor`` or ``sum >= ceiling``, the most fractional sum first."""

    def __init__(self, context: Context, rule: Sums, prices: Prices) -> None:
        self._sums = [context.index.terms(weights(terms)) for terms in rule.at(prices)]
        self._matrix, self._coarse = Sparse(self._sums), rule.coarse

    def splits(self, solution: Solution, totals: Vector) -> Iterator[Split]:
        values = self._matrix.times(totals)
        distance = np.abs(values - np.round(values))
        for k in np.argsort(-distance, kind="stable")[: (distance > FRACTIONAL).sum()].tolist():
            yield _split(self._sums[k], values[k], self._coarse)

    def caps(self, totals: Vector) -> list[Constraint]:
        """Rows that keep each sum from rising above its value, rounded up."""
        values = np.ceil(self._matrix.times(totals) - FRACTIONAL).tolist()
        return [
            Constraint(terms, -math.inf, v, Role.DECISION)
            for terms, v in zip(self._sums, values, strict=True)
        ]


def _split(terms: Terms, value: float, coarse: bool) -> Split:
    down = Constraint(terms, -math.inf, math.floor(value), Role.DECISION)
    up = Constraint(terms, math.ceil(value), math.inf, Role.DECISION)
    return Split((up, down), coarse, value % 1)


class PairRule:
    """Ryan-Foster, on two items that some column has together and another apart."""

    def __init__(self, context: Context, rule: RyanFoster) -> None:
        self._items = rule.items
        self._matrix = Sparse([context.index.terms({item: 1}) for item in rule.items])

    def splits(self, solution: Solution, totals: Vector) -> Iterator[Split]:
        values = np.array(list(solution.values.values()))
        serves = (self._matrix.products(solution.columns) > 0).astype(float)
        together = np.einsum("qi,qj->ij", serves * values[:, None], serves)
        cover = together.diagonal()
        apart = cover[:, None] + cover[None, :] - 2 * together
        score = np.triu(np.minimum(together, apart / 2), 1)
        firsts, seconds = np.nonzero(score > FRACTIONAL)
        for k in np.argsort(-score[firsts, seconds], kind="stable").tolist():
            items = self._items[firsts[k]], self._items[seconds[k]]
            yield Split(
                (Pair(*items, True), Pair(*items, False)), False, together[firsts[k], seconds[k]]
            )


class Branching:
    """The model's rules in order, and after them its integer variables."""

    def __init__(self, root: Master) -> None:
        context, model = root.context, root.context.model
        self._prices = prices_of(root, root.center)
        whole = [[variable.key] for variable in model.variables if variable.integer]
        self._context = context
        self._declared = [*model.branching, Sums(whole)]
        self._rules: list[SumRule | PairRule] = []
        coarse = [rule for rule in model.branching if isinstance(rule, Sums) and rule.coarse]
        self.coarse = [SumRule(context, rule, self._prices) for rule in coarse]

    def splits(self, master: Master, solution: Solution) -> Iterator[Split]:
        """The splits of the first rule that has any, best first."""
        totals = master.totals(solution)
        for level, declared in enumerate(self._declared):
            if level == len(self._rules):  # a fine rule is large, and often never needed
                if isinstance(declared, Sums):
                    self._rules.append(SumRule(self._context, declared, self._prices))
                else:
                    self._rules.append(PairRule(self._context, declared))
            splits = self._rules[level].splits(solution, totals)
            if (best := next(splits, None)) is not None:
                yield best
                yield from splits
                return
