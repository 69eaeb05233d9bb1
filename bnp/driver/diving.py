"""Diving with pricing: take a column for granted, generate columns for the rest, and repeat.

A dive aims at a *target* cost, and goes back as soon as its LP exceeds it, to try the next best
column (limited discrepancy search, as in Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, "Primal
heuristics for branch and price: the assets of diving methods"). Dives mostly fail near their end,
so the next one keeps a random part of the deepest point of the last.
"""

import math
from collections.abc import Sequence

from bnp.driver import branching
from bnp.driver.colgen import ColumnGeneration
from bnp.driver.context import WHOLE, Context
from bnp.driver.master import Master, Snapshot, Solution
from bnp.driver.matrix import Entry
from bnp.model import Sums
from bnp.paths import T


class Diver:
    def __init__(self, context: Context) -> None:
        self.context, self.run = context, context.run
        rules = [rule for rule in context.model.branching if isinstance(rule, Sums) and rule.coarse]
        self._coarse = [branching.SumRule(context, rule) for rule in rules]
        self._pool: Sequence[Entry] = ()
        self._recent: Sequence[Entry] = ()
        self._deepest: dict[float, list[Entry]] = {}
        self._dives = 0

    def learn(self, entries: Sequence[Entry]) -> None:
        """Start the next dives from these columns."""
        self._pool = [entry for entry in entries if not entry.column.relaxed]

    def dive(self) -> None:
        run, context = self.run, self.context
        step = context.model.cost_step
        self._dives += 1
        if run.objective == math.inf or not step:
            target = context.cutoff
        elif self._dives % 2:
            target = run.objective - step
        else:
            target = run.lower_bound
        self._target = target
        last = self._deepest.get(target) or [*self._deepest.values(), []][-2 if self._deepest else -1]
        share = run.random.uniform(T("KLO", 0.3), T("KHI", 0.9))
        kept = run.random.sample(last, round(share * len(last)))
        self._master = master = Master(context, Snapshot(context.rows, [*self._pool, *self._recent, *last]))
        master.fix(kept)
        self._reached = []
        self._last_round = run.work + T("BUDGET", 200)
        w,t0 = run.work, run.seconds
        if run.objective == math.inf:
            self._last_round = math.inf
            self._take_columns(0)
        else:
            self._settle_counts()
        self._deepest[target] = self._reached or kept
        self._recent = master.entries
        if T("V", 0): print(f"{run.seconds:.1f} target {target} kept {len(kept)} reached {len(self._reached)} work {run.work-w} obj {run.objective} {run.seconds-t0:.2f}")

    def _over(self) -> bool:
        return self.run.work > self._last_round or self.run.objective <= self._target < self.context.model.max_cost or self.run.stopped()

    def _solve(self) -> Solution | None:
        """The LP's solution, if it is fractional and within the target."""
        master, context = self._master, self.context
        generation = ColumnGeneration(master, self._target if T("LAZY", 0) and self._target < context.model.max_cost else -math.inf, exact=False, target=self._target)
        generation.run(T("DITER", 30))
        solution = generation.solution
        if solution is None or context.round_up(solution.value) > self._target:
            return None
        if len(master.fixed) > len(self._reached):
            self._reached = master.fixed
        values = dict(solution.values)
        for entry in master.fixed:
            values[entry] = values.get(entry, 0) + 1
        if context.submit_if_whole(values, solution.variables, "diving"):
            self._last_round = -1
            return None
        return solution

    def _settle_counts(self) -> None:
        """Branch until the coarse sums are whole, then dive with them as upper limits."""
        master = self._master
        if (solution := self._solve()) is None:
            return
        totals, rows = master.totals(solution), list(master.rows)
        splits = (split for rule in self._coarse for split in rule.splits(solution, totals))
        if split := next(splits, None):
            for decision in split if self.run.random.random() < T("UP", 0.7) else reversed(split):
                if not self._over():
                    branching.apply(master, decision)
                    self._settle_counts()
                    master.keep_rows(len(rows))
            return
        # As equations they would make every LP solution cost the same. As limits they let the LP
        # go on preferring columns that waste nothing.
        own = len(self.context.rows)
        master.keep_rows(own)
        master.add_rows([cap for rule in self._coarse for cap in rule.caps(totals)])
        self._take_columns(T("DISC", 3))
        master.keep_rows(own)
        master.add_rows(rows[own:])

    def _take_columns(self, discrepancies: int, tabu: frozenset[object] = frozenset()) -> None:
        master = self._master
        if (solution := self._solve()) is None:
            return
        before = master.fixed
        whole = [e for e, value in solution.values.items() for _ in range(math.floor(value + WHOLE))]
        noise = T("NOISE", 0.2)
        fractional = [e for e, v in solution.values.items() if WHOLE < v % 1 < 1 - WHOLE and e.key not in tabu]
        fractional.sort(key=lambda e: -solution.values[e] % 1 + noise * self.run.random.random())
        for spent, entry in enumerate(fractional[: discrepancies + 1]):
            if self._over():
                break
            master.fix([*before, *(whole if T("WHOLE", 1) else []), entry])
            self._take_columns(discrepancies - spent, tabu)
            tabu |= {entry.key}
        master.fix(before)
