"""One round of pricing: from duals to prices, through every subproblem, to a bound."""

import math
from typing import NamedTuple

import numpy as np

from bnp.driver import debug
from bnp.driver.context import WHOLE
from bnp.driver.lagrangian import lagrangian_bound
from bnp.driver.master import Master
from bnp.driver.matrix import Entry, Vector, take
from bnp.pricer import Feature, Prices


class Round(NamedTuple):
    entries: list[Entry]
    value: float
    """The Lagrangian bound, if the columns found were the best."""
    proven: bool
    """Whether they were, so that ``value`` is a bound."""


def prices_of(master: Master, duals: Vector, relaxed: bool = True) -> list[Prices]:
    """What each subproblem's pricer is told."""
    index = master.context.index
    by_feature = master.matrix.combine(duals)
    subproblems = len(master.context.model.subproblems)
    thresholds = duals[:subproblems].tolist()
    if master.fixed:
        # What a dive has used up is priced out of reach.
        used_up = master.only_adds() & (master.upper <= WHOLE)
        by_feature[master.matrix.combine(used_up.astype(float)) > 0] = -100 * (
            np.abs(by_feature).max() + master.scale
        )

    def price(feature: Feature) -> float:
        number = index.numbers.get(feature, len(by_feature))
        return float(by_feature[number]) if number < len(by_feature) else 0.0

    def lookup(features: tuple[Feature, ...]) -> Vector:
        return take(by_feature, index.array(features))

    return [Prices(lookup, price, master.context.run, t, master.pairs, relaxed) for t in thresholds]


def price(master: Master, duals: Vector, rung: int, exact: bool, relaxed: bool = True) -> Round:
    """Price on a rung of each ladder: its top one if ``exact``, else no higher than its heuristics."""
    context = master.context
    entries, least, proven = [], [], True
    for k, prices in enumerate(prices_of(master, duals, relaxed)):
        subproblem = context.model.subproblems[k]
        if master.upper[k] < 1 - WHOLE:
            least.append(0.0)
            continue
        if context.run.stopped():
            return Round(entries, -math.inf, False)
        top = subproblem.heuristics
        priced = subproblem.price(prices, top if exact else max(0, min(rung, top - 1)))
        if context.run.settings.debug:
            debug.check_pricing(master, k, prices, priced)
        allowed = [c for c in priced.columns if all(pair.allows(c) for pair in master.pairs)]
        entries += [context.entry(k, column) for column in allowed if relaxed or not column.relaxed]
        least.append(priced.least)
        proven &= priced.proven
    return Round(entries, lagrangian_bound(master, duals, least), proven)


def estimate(master: Master, duals: Vector) -> float:
    """A bound from the pricers' cheap relaxations; minus infinity if one has none."""
    least = []
    for subproblem, prices in zip(
        master.context.model.subproblems, prices_of(master, duals), strict=True
    ):
        reduced_cost = subproblem.pricer.estimate(prices)
        if reduced_cost is None:
            return -math.inf
        least.append(reduced_cost)
    return lagrangian_bound(master, duals, least)
