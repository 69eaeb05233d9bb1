"""Column generation: solve the restricted master, price, add columns, and repeat.

The same loop serves the nodes of the tree, where it proves bounds, and dives, where it stays on
the heuristic rungs.
"""

import math
from collections.abc import Callable

import numpy as np

from bnp.driver.lagrangian import dual_value
from bnp.driver.master import TOLERANCE, Master, Solution
from bnp.driver.matrix import Vector
from bnp.driver.pricing import Round, estimate, price
from bnp.driver.smoothing import Smoothing
from bnp.events import IterationEvent


class ColumnGeneration:
    """Generates the columns of one node.

    Parameters
    ----------
    bound
        What is already proven for the node. Once the LP is that low, it has nothing to add.
    exact
        Whether to climb to the exact pricers. Without them, ``bound`` is only a guess.
    on_bound
        Is told each better bound.
    """

    def __init__(
        self,
        master: Master,
        bound: float = -math.inf,
        exact: bool = True,
        on_bound: Callable[[float], None] = lambda bound: None,
        target: float = math.inf,
    ) -> None:
        self.master, self.context = master, master.context
        self.bound = bound
        self.solution: Solution | None = None
        self.iterations = 0
        self._exact, self._on_bound = exact, on_bound
        self._smoothing = Smoothing(self.context.run.uses("smoothing"))
        heuristics = max((s.heuristics for s in self.context.model.subproblems), default=0)
        self._heuristics, self._target = heuristics, target
        self._top = heuristics if exact else 0
        self._rung = 0

    def run(self, max_iterations: float = math.inf) -> Solution | None:
        """Iterate to the end. Returns the last LP optimum, unless the node is closed or stuck."""
        while self.iterate() and self.iterations < max_iterations:
            pass
        if self.iterations >= max_iterations:
            self.solution = self.master.solve()
        unusable = self.solution is None or not self.solution.feasible
        return None if unusable or self.bound >= self.context.cutoff else self.solution

    def iterate(self) -> bool:
        """One LP and its pricing. Returns whether there is more to do."""
        run = self.context.run
        self.iterations += 1
        run.count_work()
        self.solution = solution = self.master.solve()
        if solution is None:
            return False
        if solution.feasible and run.uses("purging"):
            self.master.purge(solution.value)
        if not self._exact:  # A dive works harder only where it would otherwise fail.
            failing = self.context.round_up(solution.value) > self._target or not solution.feasible
            self._top = max(0, self._heuristics - 1) if failing else 0
            self._rung = min(self._rung, self._top)
        added = self._improve(solution) if solution.feasible else self._repair(solution.duals)
        if self._exact:
            value = solution.value if solution.feasible else None
            run.emit(IterationEvent, lp_value=value, columns=len(self.master.entries), added=added)
        return added > 0 and self.bound < self.context.cutoff

    def _improve(self, solution: Solution) -> int:
        """Find columns of negative reduced cost, unless the node's bound cannot gain by them."""
        master, smoothing = self.master, self._smoothing

        def negative(costs: Vector, coefficients: Vector) -> Vector:
            return costs - (coefficients * solution.duals).sum(axis=1) < -2 * TOLERANCE * master.scale

        # A run that is stopped early should have a bound, even if no exact pricer has run yet.
        if self._exact and self.context.run.nodes <= 1 and self.iterations in ESTIMATES:
            self._prove(estimate(master, smoothing.center_or(solution.duals)))
        rung, misses, shrunk = self._rung, 0, False
        while not self._settles(self.bound, solution.value) and not self.context.run.stopped():
            if self._settles(self.context.round_up(smoothing.value), solution.value):
                # If the heuristics are right about the center, the node is done: ask the next rung.
                duals, rung = smoothing.center_or(solution.duals), max(rung, smoothing.rung + 1)
                if rung > self._top:
                    break
                if rung == self._top and self._exact and not shrunk:
                    shrunk = True
                    found = self._price(self._shrink(duals, solution.value), rung)
                    if self._settles(self.bound, solution.value):
                        break
                    if added := master.add(found.entries, negative):
                        smoothing.value = found.value
                        return added
            else:
                duals = smoothing.duals(solution.duals, misses)
            found = self._price(duals, rung)
            smoothing.observe(duals, found.value, rung)
            if added := master.add(found.entries, negative):
                self._rung = max(0, rung - 1) if added > 2 else min(rung, max(0, self._top - 1))
                return added
            if duals is not solution.duals:
                misses += 1
            elif rung < self._top:
                rung += 1
            else:
                break
        return 0

    def _shrink(self, duals: Vector, lp_value: float) -> Vector:
        """Scale the duals down until they are just enough for the bound that is needed.

        Every column that costs something then has a margin, and exact pricing is far easier.
        """
        context = self.context
        step, value = context.model.cost_step, dual_value(self.master, duals)
        needed = context.round_up(min(lp_value, context.cutoff)) - 0.999 * step
        return duals * (needed / value) if step and 0 < needed < value else duals

    def _settles(self, bound: float, lp_value: float) -> bool:
        """Whether this bound closes the node, or is all that the LP could ever give."""
        slack = 1e-9 * abs(lp_value)
        return bound >= min(self.context.cutoff, self._target + slack + 1e-9, self.context.round_up(lp_value) - slack)

    def _repair(self, ray: Vector) -> int:
        """Farkas pricing: find columns that cut off the ray, or follow it to a bound.

        Far enough along the ray, costs no longer matter to a pricer. If it finds no column there,
        the Lagrangian bound exceeds the cutoff, and the node is closed like any other.
        """
        master = self.master
        slope = dual_value(master, ray, with_costs=False)
        if slope <= 0:
            return 0
        near = 1e5 * master.scale
        far = near + 4 * (abs(self.context.cutoff) + abs(dual_value(master, 0 * ray))) / slope

        def cuts_off(costs: Vector, coefficients: Vector) -> Vector:
            return (coefficients * ray).sum(axis=1) > 2 * TOLERANCE

        for length in (near, far, 1e3 * far) if far > 1e3 * near else (far, 1e3 * far):
            for rung in range(self._top + 1):
                if self.bound >= self.context.cutoff or self.context.run.stopped():
                    return 0
                if added := master.add(self._price(length * ray, rung).entries, cuts_off):
                    return added
            if not self._exact:
                break
        return 0

    def _price(self, duals: Vector, rung: int) -> Round:
        found = price(self.master, duals, rung, exact=self._exact and rung == self._top)
        if not self._exact:
            return found._replace(entries=[e for e in found.entries if not e.column.relaxed])
        if found.proven:
            self._prove(found.value)
        return found

    def _prove(self, bound: float) -> None:
        if (bound := self.context.round_up(bound)) > self.bound:
            self.bound = bound
            self._on_bound(bound)


ESTIMATES = frozenset(int(30 * 1.6**k) for k in range(30))
"""The iterations of the root at which a relaxation is priced for its bound alone."""
