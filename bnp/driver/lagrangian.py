"""The Lagrangian bound: the only source of bounds, and of proofs of infeasibility.

Take any duals y of the right signs. Every solution x that keeps the rows has

    cost(x) >= y.b + (reduced costs of the variables).v + sum of reduced_cost(q) x(q)

where b is the side of each row that y's sign points to. Each variable's term is least at one of
its bounds, and a subproblem's columns add at least ``at_most`` times their least reduced cost.
Nothing here asks y to be optimal, so smoothing, tolerances and a stopped run do no harm.
"""

from collections.abc import Sequence

import numpy as np

from bnp.driver.master import Master
from bnp.driver.matrix import Vector

ROUNDING = 1e-13
"""Taken off, as a share of the size of all terms, for the error of adding them up."""


def dual_value(master: Master, duals: Vector, with_costs: bool = True) -> float:
    """The bound if no column has a negative reduced cost. Without costs, a Farkas ray's value."""
    context = master.context
    sides = np.where(duals > 0, master.lower, np.where(duals < 0, master.upper, 0.0))
    terms = duals * sides
    if context.variables.count:
        earned = context.variables.times(master.matrix.combine(duals))
        reduced = with_costs * context.variable_cost - earned
        best = np.where(reduced > 0, context.variable_lower, context.variable_upper)
        terms = np.concatenate([terms, reduced * best])
    return float(terms.sum() - ROUNDING * np.abs(terms).sum()) + with_costs * master.fixed_cost


def lagrangian_bound(master: Master, duals: Vector, least: Sequence[float]) -> float:
    """The bound, given that no column of subproblem k has a reduced cost below ``least[k]``."""
    context = master.context
    value = dual_value(master, duals)
    negative = [(k, reduced) for k, reduced in enumerate(least) if reduced < 0]
    bound = value + sum(master.upper[k] * reduced for k, reduced in negative)
    cheapest = [subproblem.min_cost for subproblem in context.model.subproblems]
    if negative and min(cheapest) > 0:
        # Farley: each unit of cost that is spent on columns loses at most `rate`.
        rate = max(-reduced / cheapest[k] for k, reduced in negative)
        costs = context.variable_cost
        other = np.minimum(costs * context.variable_lower, costs * context.variable_upper).sum()
        bound = max(bound, (value + rate * (other + master.fixed_cost)) / (1 + rate))
    return float(bound)
