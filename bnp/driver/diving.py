"""Diving with pricing: take a column for granted, generate columns for the rest, and repeat.

A dive aims at a *target* cost. A column that lifts the LP above it is put back, and the next best
is tried. See Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, "Primal heuristics for branch and
price: the assets of diving methods".
"""

import math
from collections.abc import Sequence

from bnp.driver import branching
from bnp.driver.context import WHOLE, is_whole
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Constraint, Entry
from bnp.driver.quick_colgen import HeuristicGeneration

CHOICES = 4
"""How many columns are tried at one depth."""
COUNTING_ROUNDS = 60
"""How many rounds of column generation may go into making the coarse sums whole."""


class Dive:
    """One dive."""

    def __init__(self, master: Master, target: float) -> None:
        self.master, self.context, self.run = master, master.context, master.context.run
        self.deepest: list[Entry] | None = None
        """The most columns that were fixed with the LP within the target."""
        self.caps: list[Constraint] | None = None
        """The limits that :meth:`settle_counts` has come to."""
        self.found = False
        self.gave_up = False
        """Whether :meth:`settle_counts` has left branches untried for want of rounds."""
        self._target, self._center = target, master.center
        self._rows, self._rounds = len(master.rows), 0

    def take_columns(self) -> None:
        """Fix one column after another, until a solution is found or too many have failed."""
        master, random = self.master, self.run.random
        tabu: set[object] = set()
        spare = CHOICES  # failures; each success earns another
        solution = self._solve(eager=True)
        while solution is not None:
            before, center, values = master.fixed, master.center, solution.values
            whole = [e for e, value in values.items() for _ in range(math.floor(value + WHOLE))]
            choices = [
                e for e, value in values.items() if not is_whole(value) and e.key not in tabu
            ]
            choices.sort(key=lambda entry: 0.1 * random.random() - values[entry] % 1)
            solution = None
            for entry in choices[:CHOICES]:
                master.recenter(center)
                master.fix([*before, *whole, entry])
                solution = self._solve(eager=True)
                spare += 1 + len(whole) if solution else -1
                if solution or self.found or spare < 0:
                    break
                tabu.add(entry.key)
                whole = []

    def settle_counts(self, rules: Sequence[branching.SumRule]) -> None:
        """Branch, depth first, until the coarse sums are whole. Then take columns within them."""
        master = self.master
        if (solution := self._solve_within_decisions()) is None:
            return
        totals, center, rows = master.totals(solution), master.center, len(master.rows)
        split = next((split for rule in rules for split in rule.splits(solution, totals)), None)
        if split is None:
            # As equations, the counts would make all solutions of the LP cost the same. As upper
            # limits, they let it go on preferring the columns that waste least.
            self.caps, self.deepest = [cap for rule in rules for cap in rule.caps(totals)], None
            master.keep_rows(self._rows)
            master.center = self._center
            master.add_rows(self.caps)
            self.take_columns()
            return
        for decision in split.decisions[:: 1 if self.run.random.random() < split.lean else -1]:
            self.gave_up = self._rounds > COUNTING_ROUNDS
            if self.found or self.caps or self.gave_up:
                break
            master.keep_rows(rows)
            master.center = center
            branching.apply(master, decision)
            self.settle_counts(rules)

    def _solve_within_decisions(self) -> Solution | None:
        """An LP that pays to break a decision would be split on the same sum again and again."""
        solution = self._solve(eager=False)
        if solution and solution.excess > WHOLE:
            self.master.set_stiffness(1)
            solution = self._solve(eager=False)
            self.master.set_stiffness(0)
        return solution if solution and solution.excess <= WHOLE else None

    def _solve(self, eager: bool) -> Solution | None:
        """The LP's solution, if it is fractional and within the target."""
        master, context = self.master, self.context
        generation = HeuristicGeneration(master, self._target, eager)
        solution = generation.run()
        self._rounds += generation.iterations
        if solution is None or context.round_up(solution.value) > self._target:
            return None
        self.deepest = master.fixed
        values = dict(solution.values)
        for entry in master.fixed:
            values[entry] = values.get(entry, 0) + 1
        self.found = context.submit_if_whole(values, solution.variables, "diving")
        if self.found:
            self.deepest = [entry for entry, value in values.items() for _ in range(round(value))]
        return None if self.found else solution
