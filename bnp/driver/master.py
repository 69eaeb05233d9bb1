"""The restricted master: the rows of a node, and the columns found so far.

Branching decisions are *elastic*: one more variable, the excess, lets the LP break them at a
penalty. So a new decision does not make the LP infeasible, and smoothing goes on working where
Farkas pricing would crawl. No bound depends on this, since any duals give one.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnp.driver.context import WHOLE, Context
from bnp.driver.matrix import Constraint, Entry, Mask, Role, Sparse, Vector, take
from bnp.driver.simplex import TOLERANCE, Basis, Simplex
from bnp.pricer import Pair


class Snapshot(NamedTuple):
    """All that it takes to build a master again, warm."""

    rows: Sequence[Constraint]
    entries: Sequence[Entry] = ()
    pairs: tuple[Pair, ...] = ()
    basis: Basis | None = None
    center: Vector = np.zeros(0)
    restrictions: Mapping[int, Any] = {}
    restricted_at: float = math.inf


@dataclass
class Solution:
    """An optimum of the LP, or, with an infinite value, a Farkas ray in place of the duals."""

    value: float
    duals: Vector
    variables: Vector
    values: dict[Entry, float]
    """The columns above zero."""
    excess: float = 0.0
    slack: float = 0.0
    """How much of the box's slack is in use."""

    @property
    def feasible(self) -> bool:
        return self.value < math.inf

    @cached_property
    def used(self) -> dict[int, float]:
        """How many columns of each subproblem it has."""
        used: dict[int, float] = defaultdict(float)
        for entry, value in self.values.items():
            used[entry.subproblem] += value
        return used

    @property
    def relaxed_share(self) -> float:
        relaxed = sum(value for entry, value in self.values.items() if entry.column.relaxed)
        return relaxed and relaxed / sum(self.values.values())

    @cached_property
    def columns(self) -> Sparse:
        return Sparse([entry.terms for entry in self.values])


class Master:
    """The LP's columns: the plain variables, the excess, the box's slack, and the ``entries``."""

    def __init__(self, context: Context, snapshot: Snapshot) -> None:
        self.context = context
        self.rows: list[Constraint] = []
        self.entries: list[Entry] = []
        self.pairs = snapshot.pairs
        self.restrictions, self.restricted_at = snapshot.restrictions, snapshot.restricted_at
        """By subproblem, the columns that reduced costs have left, and the gap at the time."""
        self.fixed: list[Entry] = []
        """Columns that a dive has taken. ``lower`` and ``upper`` are what they leave to do."""
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self.center = np.zeros(0)
        """Duals that have given a good bound. They always fit the rows, and have valid signs."""
        self.rank_one = 0
        """As bits, the rank-1 cuts among the rows."""
        self.typical_cost = 100.0
        self._stiffness = 0
        self._keys: set[object] = set()
        self._matrix: Sparse | None = None
        self._columns: Sparse | None = None
        self._excess = context.variables.count
        self._first = self._excess + 1
        self._purged_at = self._last_purge = math.inf
        self._spare = 100  # columns that a purge keeps beyond two for each row
        self._lp = Simplex(context.run)
        self._lp.add_columns(np.zeros((self._first, 0)), np.zeros(self._first))
        self._choose_scale(np.zeros(0))
        self.add_rows(snapshot.rows)
        if len(context.boxed):
            unit = (np.arange(len(self.rows)) == context.boxed[:, None]).astype(float)
            self._lp.add_columns(np.vstack([unit, -unit]), np.zeros(2 * len(unit)))
            self._first += 2 * len(unit)
            self.allow_slack(0)
        self.add(snapshot.entries)
        self.warm_start(snapshot)

    def snapshot(self) -> Snapshot:
        lp = tuple(self.rows), tuple(self.entries), self.pairs, self._lp.basis(), self.center
        return Snapshot(*lp, self.restrictions, self.restricted_at)

    def warm_start(self, snapshot: Snapshot) -> None:
        """Go back to the center of a snapshot with the same rows, and to its basis if that fits."""
        self.recenter(snapshot.center)
        if snapshot.basis and tuple(self.entries[: len(snapshot.entries)]) == snapshot.entries:
            self._lp.set_basis(snapshot.basis)

    def recenter(self, duals: Vector) -> None:
        """Move the center to duals from before or after the last rows were added."""
        self.center = self.valid(take(duals, np.arange(len(self.rows))))

    @property
    def matrix(self) -> Sparse:
        """The rows, stacked on demand: strong branching changes them more often than it asks."""
        self._matrix = self._matrix or Sparse([row.terms for row in self.rows])
        return self._matrix

    @property
    def columns(self) -> Sparse:
        """The entries, stacked."""
        self._columns = self._columns or Sparse([entry.terms for entry in self.entries])
        return self._columns

    @property
    def tolerance(self) -> float:
        """A reduced cost must be below minus this for the LP solver to take an interest."""
        return 2 * TOLERANCE * self._lp.scale

    @property
    def fixed_cost(self) -> float:
        return sum(entry.column.cost for entry in self.fixed)

    def add(
        self, entries: Iterable[Entry], wanted: Callable[[Vector, Vector], Mask] | None = None
    ) -> int:
        """Add the new columns among these, if ``wanted(costs, coefficients)``. Returns how many."""
        new = list({e.key: e for e in entries if e.key not in self._keys}.values())
        self.context.rank_one.count(new, self.rank_one)
        before = len(self.entries)
        size = max(1, 4_000_000 // (len(self.rows) + 1))  # keeps the dense matrix small
        for begin in range(0, len(new), size):
            chunk = new[begin : begin + size]
            costs = np.array([entry.column.cost for entry in chunk], float)
            matrix = self.matrix.products(Sparse([entry.terms for entry in chunk]))
            keep = np.ones(len(chunk), bool) if wanted is None else wanted(costs, matrix)
            if keep.any():
                # Columns that cost nothing say nothing about the scale.
                priced = (entry.column.cost for entry in self.entries)
                if not self.entries or (costs[keep].any() and not any(priced)):
                    self._choose_scale(costs[keep])
                self._lp.add_columns(matrix[keep], costs[keep])
                self.entries += itertools.compress(chunk, keep)
                self._columns = None
        self._keys.update(entry.key for entry in self.entries[before:])
        self.context.run.count_work(len(new) / 30)
        return len(self.entries) - before

    def _choose_scale(self, costs: Vector) -> None:
        """Bring costs to about 100, or higher where the solver's tolerance would blur a step."""
        model = self.context.model
        typical = np.abs(np.append(costs, self.context.variable_cost)).max(initial=0) or 100
        scale = min(typical / 100, max(typical / 1e7, 100 * model.cost_step or math.inf))
        self.typical_cost, self._lp.scale = typical, 2.0 ** round(math.log2(scale))
        for place, variable in enumerate(model.variables):
            self._lp.set_column(place, variable.cost, variable.lower, variable.upper)
        self.set_stiffness(self._stiffness)

    def set_stiffness(self, level: int | None) -> None:
        """Set the penalty for the excess, or raise it by a level. At level 3 there is no excess."""
        self._stiffness = level = self._stiffness + 1 if level is None else level
        penalty = 2 * self.typical_cost * 30 ** min(level, 2)
        self._lp.set_column(self._excess, penalty, 0, math.inf if level < 3 else 0)
        self._purged_at = math.inf

    def allow_slack(self, most: float) -> None:
        """Let the LP miss each boxed row by so much."""
        self._lp.set_upper(range(self._excess + 1, self._first), most)
        self._purged_at = math.inf

    def price_slack(self, low: Vector, high: Vector) -> None:
        """Let slack pay wherever a boxed row's dual would leave this range."""
        self._lp.set_costs(self._excess + 1, np.concatenate([high, -low]))
        self._purged_at = math.inf

    def remove(self, unwanted: Callable[[Entry], bool]) -> int:
        places = [place for place, entry in enumerate(self.entries) if unwanted(entry)]
        self._delete(places, used=True)
        return len(places)

    def require(self, pair: Pair) -> None:
        self.pairs += (pair,)
        self.remove(lambda entry: not pair.allows(entry.column))

    def purge(self, value: float) -> None:
        """Keep the LP small: after a solve, drop the columns of the highest reduced cost.

        Each purge needs a lower value than the last, so that columns cannot come and go for ever.
        """
        keep = 2 * len(self.rows) + self._spare
        if len(self.entries) > 1.5 * keep and value < self._purged_at - self.tolerance:
            stalls = abs(value - self._last_purge) <= self.tolerance
            self._spare = self._spare + keep // 4 if stalls else max(100, self._spare * 3 // 4)
            self._purged_at = self._last_purge = value
            worst = np.argsort(self._lp.reduced_costs()[self._first :], kind="stable")[keep:]
            self._delete(sorted(worst.tolist()), used=False)

    def _delete(self, places: list[int], used: bool) -> None:
        self._lp.delete_columns([self._first + place for place in places], used)
        for place in reversed(places):
            self._keys.remove(self.entries.pop(place).key)
            self._columns = None
        if used:
            self._purged_at = math.inf

    def add_rows(self, rows: Sequence[Constraint]) -> None:
        if not rows:
            return
        if cuts := self.context.rank_one.among(rows):
            self.context.rank_one.count([*self.entries, *self.fixed], cuts)
            self._columns = None
        new = Sparse([row.terms for row in rows])
        taken = Sparse([entry.terms for entry in self.fixed]).products(new).sum(axis=1)
        lower, upper = np.array([[row.lower, row.upper] for row in rows], float).T - taken
        excess = np.array([row.role is Role.DECISION for row in rows]) * np.where(
            upper < math.inf, -1, 1
        )
        columns = self.columns.products(new)
        slack = np.zeros((len(rows), self._first - self._excess - 1))
        matrix = np.hstack([self.context.variables.products(new), excess[:, None], slack, columns])
        self._lp.add_rows(matrix, lower, upper)
        self.rows += rows
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self._rows_changed()

    def keep_rows(self, count: int) -> None:
        """Drop all rows after the first ``count``."""
        self._drop_rows(np.arange(len(self.rows)) >= count)

    def drop_slack_cuts(self) -> None:
        """After a solve, drop the cuts that neither its duals nor the center use."""
        unused = self._lp.basic_rows() & (np.abs(self.center) < 1e-6 * self.typical_cost)
        self._drop_rows(unused & np.array([row.role is Role.CUT for row in self.rows], bool))

    def _drop_rows(self, dropped: Mask) -> None:
        if dropped.any():
            self._lp.delete_rows(np.flatnonzero(dropped).tolist())
            self.rows = list(itertools.compress(self.rows, ~dropped))
            self.lower, self.upper = self.lower[~dropped], self.upper[~dropped]
            self.center = take(self.center, np.flatnonzero(~dropped))
            self._rows_changed()

    def _rows_changed(self) -> None:
        self._matrix = None
        self.rank_one = self.context.rank_one.among(self.rows)
        model = self.context.model
        self._lp.dense = bool(self.rank_one if model.counts_first else model.items)
        self.recenter(self.center)
        self._purged_at = math.inf

    def fix(self, entries: Sequence[Entry]) -> None:
        """Take exactly these columns for granted, and leave the LP what remains to be done."""
        self.fixed = list(entries)
        self.context.rank_one.count(entries, self.rank_one)
        taken = self.matrix.times(Sparse([e.terms for e in entries]).combine(np.ones(len(entries))))
        lower, upper = np.array([[row.lower, row.upper] for row in self.rows], float).T - taken
        # A covering row that is met is given slack, so that its dual is 0 and pricing forgets it.
        met = self.only_adds() & (lower <= WHOLE) & (taken > 0)
        lower[met] = np.minimum(lower[met], -1)
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._lp.set_rows(changed.tolist(), lower[changed], upper[changed])
        self.lower, self.upper = lower, upper
        self.center = np.where(met & (self.center > 0), 0.0, self.center)
        self._purged_at = math.inf

    def only_adds(self) -> Mask:
        """Which rows have no negative weight."""
        return np.bincount(self.matrix.owner, self.matrix.amount < 0, len(self.rows)) == 0

    def solve(self) -> Solution | None:
        """Solve the LP. None if the run has stopped, or the LP solver has failed."""
        for value, duals, primal in self._lp.answers():
            if value < math.inf:
                places = [self._excess, self._excess + 1, self._first]
                variables, (excess,), slack, rest = np.split(primal, places)
                above = np.flatnonzero(rest > WHOLE / 100).tolist()
                values = {self.entries[place]: float(rest[place]) for place in above}
                value += self.fixed_cost
                return Solution(value, self.valid(duals), variables, values, excess, slack.sum())
            if (ray := self._checked(duals)) is not None:
                return Solution(math.inf, ray, np.zeros(0), {})
        return None

    def _checked(self, given: Vector) -> Vector | None:
        """The ray, unless its signs are wrong or a column cuts it off.

        It is widened by the rows that no column touches, which the LP would name one at a time.
        """
        ray, columns = self.valid(given), self.columns
        cut_off = columns.times(self.matrix.combine(ray)).max(initial=0)
        if max(cut_off, np.abs(ray - given).max()) > 1e-4:
            return None
        present = np.append(columns.feature, self.context.variables.feature)
        touched = np.bincount(self.matrix.owner, np.isin(self.matrix.feature, present), len(ray))
        return np.where((touched == 0) & (self.lower > WHOLE), 1.0, ray)

    def valid(self, duals: Vector) -> Vector:
        """The duals, with 0 wherever the sign points to a side that the row lacks."""
        side = np.where(duals > 0, self.lower, self.upper)
        return np.where(np.isfinite(side) & np.isfinite(duals), duals, 0.0)

    def totals(self, solution: Solution) -> Vector:
        """The total of each feature in a solution, the fixed columns included."""
        totals = np.zeros(len(self.context.index))
        for part in (
            solution.columns.combine(np.array(list(solution.values.values()))),
            self.context.variables.combine(solution.variables),
            Sparse([entry.terms for entry in self.fixed]).combine(np.ones(len(self.fixed))),
        ):
            totals[: len(part)] += part
        return totals
