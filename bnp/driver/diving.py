"""Diving with pricing: take a column for granted, generate columns for the rest, and repeat.

A dive aims at a *target* cost, and goes back as soon as its LP exceeds it, to try the next best
column (limited discrepancy search, as in Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, "Primal
heuristics for branch and price: the assets of diving methods").
"""

import math
from collections.abc import Sequence

from bnp.driver import branching
from bnp.driver.colgen import HeuristicGeneration
from bnp.driver.context import WHOLE
from bnp.driver.master import Master, Solution
from bnp.driver.matrix import Constraint, Entry
from bnp.paths import T


class Dive:
    """One dive, from a master that has the model's rows alone.

    Parameters
    ----------
    rounds
        How many rounds of column generation it may spend on going back.
    """

    def __init__(self, master: Master, target: float, rounds: float) -> None:
        self.master, self.context, self.run = master, master.context, master.context.run
        self.deepest: list[Entry] | None = None
        """The most columns that were fixed with the LP within the target."""
        self.caps: list[Constraint] | None = None
        self._target, self._budget, self._rounds = target, rounds, rounds
        self._center = master.center
        self.found = False

    def take_columns(self, discrepancies: int, tabu: frozenset[object] = frozenset()) -> None:
        master = self.master
        if (solution := self._solve(T("PAT", 0.2))) is None:
            return
        before, center, values = master.fixed, master.center, solution.values
        whole = [entry for entry, value in values.items() for _ in range(math.floor(value + WHOLE))]
        fractional = [e for e, v in values.items() if WHOLE < v % 1 < 1 - WHOLE and e.key not in tabu]
        fractional.sort(key=lambda e: T("NOISE", 0.2) * self.run.random.random() - values[e] % 1)
        for spent, entry in enumerate(fractional[: discrepancies + 1]):
            if self.found or self.run.stopped() or (spent and self._rounds < 0):
                break
            master.center = center
            master.fix([*before, *(whole if spent == 0 or T("WHOLE", 0) else []), entry])
            self.take_columns(discrepancies - spent, tabu)
            tabu |= {entry.key}

    def settle_counts(self, rules: Sequence[branching.SumRule]) -> None:
        """Branch until the coarse sums are whole, and then take columns within them."""
        master = self.master
        if (solution := self._solve(math.inf)) is None:
            return
        totals, center, rows, fixed = master.totals(solution), master.center, master.rows[:], master.fixed
        split = next((split for rule in rules for split in rule.splits(solution, totals)), None)
        if split is None:
            self._take_columns_within([cap for rule in rules for cap in rule.caps(totals)])
            return
        for decision in split.decisions[:: 1 if self.run.random.random() < split.lean else -1]:
            if self.found or self.caps or self._rounds < -self._budget * T('CB', 1):
                break
            master.keep_rows(len(self.context.rows))
            master.add_rows(rows[len(self.context.rows) :])
            master.center = center
            master.fix(fixed)
            branching.apply(master, decision)
            self.settle_counts(rules)

    def _take_columns_within(self, caps: list[Constraint]) -> None:
        """Dive with the coarse sums limited to their values in ``totals``.

        As equations they would make all solutions of the LP cost the same. As limits, they let it
        go on preferring the columns that waste least.
        """
        master = self.master
        master.keep_rows(len(self.context.rows))
        master.center = self._center
        master.fix(master.fixed)
        master.add_rows(caps)
        self.caps, self.deepest, self._rounds = caps, None, self._budget
        self.take_columns(T("DISC", 2))

    def _solve(self, patience: float) -> Solution | None:
        """The LP's solution, if it is fractional and within the target."""
        master, context = self.master, self.context
        generation = HeuristicGeneration(master, self._target, patience)
        solution = generation.run()
        self._rounds -= generation.iterations
        if solution is None or context.round_up(solution.value) > self._target:
            return None
        if len(master.fixed) >= len(self.deepest or ()):
            self.deepest = master.fixed
        values = dict(solution.values)
        for entry in master.fixed:
            values[entry] = values.get(entry, 0) + 1
        self.found = context.submit_if_whole(values, solution.variables, "diving")
        if self.found:
            self.deepest = [entry for entry, value in values.items() for _ in range(round(value))]
        return None if self.found else solution
