"""The features of a graph's arcs: prices become arc costs, and paths become columns."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bnp.labeling import reference
from bnp.labeling.graph import Path
from bnp.labeling.network import Network
from bnp.pricer import Column, Feature, Prices, Signatures


class ArcFeatures:
    """An arc has its own features, and the item of the vertex that it enters."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.graph = graph = network.graph
        self._on_arc: list[list[tuple[Feature, float]]] = []
        for arc in graph.arcs:
            item = graph.vertices[arc.head].item
            self._on_arc.append([*arc.features.items(), *([] if item is None else [(item, 1)])])
        terms = [term for terms in self._on_arc for term in terms]
        self._features = tuple(dict.fromkeys(feature for feature, _ in terms))
        self._place = {feature: k for k, feature in enumerate(self._features)}
        counts = np.array([len(terms) for terms in self._on_arc], np.intp)
        self._term_arc = np.repeat(np.arange(len(graph.arcs)), counts)
        self._term_feature = np.array([self._place[feature] for feature, _ in terms], np.intp)
        self._term_amount = np.array([amount for _, amount in terms], np.float64)
        self._matters = (counts > 0) | (network.cost != 0)
        self._optional = np.array([v.optional for v in graph.vertices.values()])[network.head]

    def reduced_costs(self, prices: Prices, skipping: bool = True) -> NDArray[np.float64]:
        """Each arc's cost less its earnings; infinite into an optional vertex that earns none."""
        costs = self._network.cost - self._by_arc(prices.of(self._features))
        # Rounded down to a grid, costs add up exactly in any order: ties stay ties, bounds hold.
        grid = 2.0 ** (math.frexp(np.abs(costs).max(initial=0))[1] - 44)
        costs = np.floor(costs / grid) * grid
        # Leaving out a visit can join two that a cut would have forgotten, or need a closed arc.
        if not skipping or prices.cuts or prices.restriction is not None:
            return costs
        named = [item for pair in prices.pairs for item in pair[:2]]
        useless = self._optional & (costs >= 0)
        costs[useless & (self.amounts(named) == 0) if named else useless] = math.inf
        return costs

    def _by_arc(self, by_feature: NDArray[np.float64]) -> NDArray[np.float64]:
        terms = by_feature[self._term_feature] * self._term_amount
        return np.bincount(self._term_arc, terms, len(self.graph.arcs)).astype(np.float64)

    def signatures(self, of_features: Signatures) -> NDArray[np.uint64] | None:
        """Each arc's sum of its features' signatures; None if it has a fraction of any."""
        if (self._term_amount % 1).any():
            return None
        amounts = self._term_amount.astype(np.int64).view(np.uint64)
        sums = np.zeros(len(self.graph.arcs), np.uint64)
        np.add.at(sums, self._term_arc, of_features(self._features)[self._term_feature] * amounts)
        return sums

    def amounts(self, features: Iterable[Feature]) -> NDArray[np.int64]:
        """How much of these features each arc has in all."""
        chosen = np.zeros(len(self._features))
        chosen[[self._place[feature] for feature in features if feature in self._place]] = 1
        return np.round(self._by_arc(chosen)).astype(np.int64)

    def column(self, arcs: NDArray[np.int32]) -> Column:
        features: dict[Feature, float] = {}
        cost: float = 0
        for arc in arcs[self._matters[arcs]].tolist():
            cost += self.graph.arcs[arc].cost
            for feature, amount in self._on_arc[arc]:
                features[feature] = features.get(feature, 0) + amount
        items = self._network.item[self._network.head[arcs]]
        served = items[items >= 0].tolist()
        path = Path(cost, tuple(arcs.tolist()), self.graph)
        if any(work.rate for work in self.graph.works):
            path = reference.follow(self.graph, path.indices, ng={}) or path
        visits = [self._network.items[item] for item in served]
        relaxed = len(set(served)) < len(served)
        return Column(path.cost, features, path, visits=visits, relaxed=relaxed)
