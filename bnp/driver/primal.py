"""When, and from where, the search looks for solutions.

A dive's first columns waste nothing, and its last ones all that it loses. So each dive keeps a
part of where the last one got to, and releases the wasteful columns and their neighbours. That
makes the series a large neighbourhood search, which gathers waste until it saves a step of cost.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from bnp.driver import branching
from bnp.driver.context import Context
from bnp.driver.diving import Dive
from bnp.driver.master import Master, Snapshot, Solution
from bnp.driver.matrix import Constraint, Entry, Sparse, Vector
from bnp.model import Sums
from bnp.paths import T


@dataclass
class Walk:
    """A series of dives, each of which starts from a part of where the last one got to."""

    target: float
    fixed: list[Entry] = field(default_factory=list)
    caps: list[Constraint] | None = None
    """Limits on the coarse sums, within which any solution meets the target."""
    stalls: int = 0
    """Dives since one got deeper."""
    reach: float = 1.0
    """How many times the usual number of columns is released to find new caps."""
    work: float = 0.0
    columns: list[Entry] = field(default_factory=list)


class PrimalSearch:
    """Is made once the root's LP is solved."""

    def __init__(self, root: Master) -> None:
        self.context, self.run = context, _ = root.context, root.context.run
        rules = [rule for rule in context.model.branching if isinstance(rule, Sums) and rule.coarse]
        self._coarse = [branching.SumRule(context, rule) for rule in rules]
        self._rows = Sparse([row.terms for row in context.rows])
        self._needed = np.array([max(0, row.lower) for row in context.rows], float)
        self._center = root.center[: len(context.rows)]
        self._root = [entry for entry in root.entries if not entry.column.relaxed]
        self._root_cover = self._cover(self._root)
        self._improving = Walk(context.cutoff)
        self._closing: Walk | None = None
        self._work = 0.0
        self._settled_at = -math.inf

    def at_node(self, master: Master, solution: Solution, bound: float) -> None:
        """Spend on solutions what is due to them, by the work that the tree has had."""
        run, step = self.run, self.context.model.cost_step
        totals = master.totals(solution)
        if not any(next(rule.splits(solution, totals), None) for rule in self._coarse):
            self._settled_at = bound
            if self._coarse and (self._closing is None or self._closing.stalls > T("GIVEUP", 8)):
                caps = [cap for rule in self._coarse for cap in rule.caps(totals)]
                columns = [entry for entry in master.entries if not entry.column.relaxed]
                self._closing = Walk(bound, caps=caps, columns=columns, work=self._improving.work * T("BIAS", 1.0) - 1)
        share = T("SHARE", 0.85) if self._settled_at >= bound else T("SHARE0", 0.5)
        while self._work < share * run.work and not run.stopped():
            walk = self._improving
            target = run.objective - step if step and run.objective < math.inf else self.context.cutoff
            if target < walk.target:
                walk.target, walk.caps, walk.stalls, walk.reach = target, None, 0, 1.0
            if self._closing and bound <= self._closing.target and self._closing.work < walk.work * T("BIAS", 1.0):
                walk = self._closing
            before = run.work
            self._dive(walk)
            walk.work += run.work - before
            self._work += run.work - before + 1e-3

    def _cover(self, entries: list[Entry]) -> Vector:
        """The share of each covering row that each column serves."""
        amounts = self._rows.products(Sparse([entry.terms for entry in entries]))
        return np.divide(amounts, self._needed, np.zeros_like(amounts), where=self._needed > 0)

    def _dive(self, walk: Walk) -> None:
        run, context = self.run, self.context
        recount = bool(self._coarse) and run.objective < math.inf and (walk.caps is None or walk.stalls % T("RECOUNT", 5) == T("RECOUNT", 5) - 1)
        released = run.random.uniform(T("RLO", 3.0), T("RHI", 7.0)) * (walk.reach if recount else 1 + walk.stalls / 10)
        kept = self._keep(walk.fixed, round(released))
        pool = self._root + walk.columns
        if kept:
            done = self._cover(kept).sum(axis=0) >= 1
            cover = np.vstack([self._root_cover, self._cover(walk.columns)])
            useful = cover[:, done].sum(axis=1) <= T("USEFUL", 0.3) * cover.sum(axis=1)
            pool = [entry for entry, use in zip(pool, useful, strict=True) if use]
        rows = context.rows if recount else context.rows + (walk.caps or [])
        master = Master(context, Snapshot(rows, pool + walk.fixed, center=self._center))
        master.fix(kept)
        dive = Dive(master, walk.target, T("BUDGET", 30))
        w, t0 = run.work, run.seconds
        if recount:
            dive.settle_counts(self._coarse)
        else:
            dive.take_columns(T("DISC", 2) if run.objective < math.inf else 0)
        walk.columns = master.entries
        if T("V", 0): print(f"{run.seconds:.1f} {'I' if walk is self._improving else 'C'} {'counts' if recount else 'plain'} target {walk.target} had {len(walk.fixed)} kept {len(kept)} reached {dive.deepest and len(dive.deepest)} {'caps' if dive.caps else ''} work {run.work-w:.0f} obj {run.objective} {run.seconds-t0:.2f}")
        if recount and dive.caps is None and not dive.found:
            walk.reach *= 1.3
            walk.stalls += walk.caps is not None
            return
        walk.caps = dive.caps or walk.caps
        reached = kept if dive.deepest is None else dive.deepest
        walk.stalls = 0 if len(reached) > len(walk.fixed) else walk.stalls + 1
        walk.reach = max(1.0, walk.reach / 1.3) if recount else walk.reach
        if dive.deepest is None or len(reached) >= len(walk.fixed) - T("WORSE", 1) or recount:
            walk.fixed = reached
        if dive.found:
            self._improving.fixed = reached

    def _keep(self, fixed: list[Entry], released: int) -> list[Entry]:
        """The fixed columns that stay fixed."""
        random = self.run.random
        if not fixed:
            return []
        cover = self._cover(fixed)
        total = cover.sum(axis=0)
        # What a column loses at the root's prices, where a row that is served twice pays once.
        amounts = self._rows.products(Sparse([entry.terms for entry in fixed]))
        waste = np.array([e.column.cost for e in fixed]) - (amounts * self._center / np.maximum(1, total)).sum(axis=1)
        waste = np.maximum(waste, 0)
        waste /= waste.max() + 1e-9 * abs(fixed[0].column.cost) + 1e-300
        # Rows are related if the root's columns often serve them together.
        seed = np.maximum(0, 1 - total) * (self._needed > 0) + cover[random.choices(range(len(fixed)), waste + 0.1)[0]]
        near = self._root_cover
        for _ in range(2):
            seed = ((near * seed).sum(axis=1)[:, None] * near).sum(axis=0) / (near.sum(axis=0) + 1e-9)
        related = (cover * seed).sum(axis=1) / (cover.sum(axis=1) + 1e-9)
        related /= related.max() + 1e-300
        noise = np.array([random.random() for _ in fixed])
        order = np.argsort(-(T("WW", 1.0) * waste + T("WR", 1.0) * related + noise), kind="stable")
        return [fixed[k] for k in order[released:]]
