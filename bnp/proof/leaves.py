"""The bound of one leaf, by weak duality.

Let y be duals of the right signs at which no column has a negative reduced cost. Then a solution
that keeps the leaf's rows costs at least y.b, plus the least that each plain variable can add.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from bnp.model import Model, Row, Subproblem, weights
from bnp.pricer import Feature, Pair, Prices, RankOneCut
from bnp.proof.certificate import Certificate, Leaf, OwnCut, RankOne
from bnp.proof.exact import Exact, Rejected, exact
from bnp.proof.graph import ExactGraph
from bnp.proof.paths import PathChecker
from bnp.run import Run, Settings

Decision = Row | Pair


class Leaves:
    def __init__(self, model: Model, certificate: Certificate) -> None:
        self._model = model
        self._cuts = [self._cut(cut, number) for number, cut in enumerate(certificate.cuts, 1)]
        hints = dict(enumerate(certificate.neighbourhoods))
        self._checkers = {
            k: PathChecker(ExactGraph(subproblem.graph), hints.get(k, ()))
            for k, subproblem in enumerate(model.subproblems)
            if subproblem.graph is not None
        }

    def _cut(self, cut: OwnCut | RankOne, number: int) -> Row | RankOneCut:
        model = self._model
        if isinstance(cut, RankOne):
            graphs = all(subproblem.graph is not None for subproblem in model.subproblems)
            if not graphs or not set(cut.members) <= set(model.items):
                raise Rejected(f"cut {number} is not valid: not all its members are items")
            return RankOneCut(frozenset(cut.members), frozenset(cut.memory))
        if model.rebuild_cut is None:
            raise Rejected(f"cut {number} is not valid: this problem has no cuts of its own")
        try:
            return model.rebuild_cut(cut.witness)
        except (ValueError, TypeError, LookupError) as error:
            raise Rejected(f"cut {number} is not valid: {error}") from None

    def bound(self, leaf: Leaf, decisions: Sequence[Decision]) -> Fraction:
        """What a solution that keeps the decisions costs at least."""
        model, total = self._model, 0
        prices: dict[Feature, Exact] = defaultdict(int)
        penalties: list[tuple[RankOneCut, int]] = []
        for row, dual in self._duals(leaf, decisions):
            if isinstance(row, RankOneCut):  # The items are served once each: halve, round down.
                total += _side(dual, -math.inf, len(row.members) // 2)
                penalties.append((row, -dual))
            elif isinstance(row, Row) and dual:
                total += _side(dual, row.lower, row.upper)
                for feature, weight in weights(row.terms).items():
                    prices[feature] += dual * exact(weight)
        for variable in model.variables:
            reduced = exact(variable.cost) * leaf.scale - prices.get(variable.key, 0)
            total += _side(reduced, variable.lower, variable.upper)
        pairs = tuple(decision for decision in decisions if isinstance(decision, Pair))
        for k, subproblem in enumerate(model.subproblems):
            dual, scale = leaf.subproblems[k], leaf.scale
            total += _side(dual, -math.inf, subproblem.at_most)
            if not subproblem.at_most:
                continue
            if checker := self._checkers.get(k):
                costs = checker.graph.costs(prices, scale)
                if path := checker.negative_path(costs, -dual, scale, pairs, penalties):
                    items = [checker.graph.item[vertex] for vertex in path]
                    raise Rejected(_negative(k, [item for item in items if item is not None]))
            else:
                _ask_oracle(k, subproblem, prices, dual, scale, pairs)
        return Fraction(total, leaf.scale)

    def _duals(
        self, leaf: Leaf, decisions: Sequence[Decision]
    ) -> Iterator[tuple[Decision | RankOneCut, int]]:
        model = self._model
        given = leaf.subproblems, leaf.rows, leaf.decisions
        needed = model.subproblems, model.rows, decisions
        if list(map(len, given)) != list(map(len, needed)):
            raise Rejected("its duals do not fit the rows of this instance")
        yield from zip([*model.rows, *decisions], leaf.rows + leaf.decisions, strict=True)
        for place, dual in leaf.cuts:
            if place >= len(self._cuts):
                raise Rejected("it has a dual for a cut that the certificate lacks")
            yield self._cuts[place], dual


def _side(dual: Exact, lower: float, upper: float) -> Exact:
    """The least that ``dual * value`` can be for a value between the limits."""
    side = lower if dual > 0 else upper if dual < 0 else 0
    if not math.isfinite(side):
        raise Rejected("a dual has the wrong sign")
    return dual * exact(side)


def _ask_oracle(
    k: int,
    subproblem: Subproblem,
    prices: Mapping[Feature, Exact],
    dual: int,
    scale: int,
    pairs: tuple[Pair, ...],
) -> None:
    if subproblem.oracle is None:
        raise Rejected(f"subproblem {k} has neither a graph nor an oracle")

    def price(feature: Feature) -> Exact:
        return Fraction(prices.get(feature, 0), scale)

    threshold: Exact = Fraction(dual, scale)
    endless = Run(Settings(), lambda solution: math.inf)
    told = Prices(lambda of: list(map(price, of)), price, endless, threshold=threshold, pairs=pairs)
    for column in subproblem.oracle(told):
        earned = sum(price(feature) * exact(amount) for feature, amount in column.features.items())
        if exact(column.cost) - earned < threshold and all(pair.allows(column) for pair in pairs):
            raise Rejected(_negative(k, list(column.features)))


def _negative(k: int, features: list[Feature]) -> str:
    named = ", ".join(map(str, features[:5])) + ", ..." * (len(features) > 5)
    return f"a column of subproblem {k} has a negative reduced cost" + f" ({named})" * bool(named)
