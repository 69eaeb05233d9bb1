"""The restricted master LP, on SCIP's LP interface.

Nothing that the LP solver says is taken as proof. Its duals are only good guesses, which
:mod:`bnp.driver.lagrangian` turns into bounds.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.driver.context import WHOLE, Context
from bnp.driver.matrix import Constraint, Entry, Mask, Sparse, Vector, nonzeros, take
from bnp.pricer import Pair

AT_LOWER, BASIC = 0, 1
TOLERANCE = 1e-8
"""Of the LP solver, in scaled costs."""
LP_SLICE = 200
"""Simplex steps between two looks at the clock, for each 2,000 rows."""


class Snapshot(NamedTuple):
    """All that it takes to build a master again, warm."""

    rows: Sequence[Constraint]
    entries: Sequence[Entry] = ()
    pairs: tuple[Pair, ...] = ()
    basis: tuple[bytes, bytes] | None = None
    center: Vector = np.zeros(0)


@dataclass
class Solution:
    """An optimum of the LP, or, with an infinite value, a Farkas ray in place of the duals."""

    value: float
    duals: Vector
    variables: Vector
    values: dict[Entry, float]
    """The columns above zero."""

    @property
    def feasible(self) -> bool:
        return self.value < math.inf

    @cached_property
    def columns(self) -> Sparse:
        return Sparse([entry.terms for entry in self.values])


class Master:
    """An LP whose first columns are the plain variables, and whose others are ``entries``."""

    def __init__(self, context: Context, snapshot: Snapshot) -> None:
        self.context = context
        self.rows: list[Constraint] = []
        self.entries: list[Entry] = []
        self.pairs = snapshot.pairs
        self.fixed: list[Entry] = []
        """Columns that a dive has taken. ``lower`` and ``upper`` are what they leave to the rest."""
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self.center = np.zeros(0)
        """Duals that have given a good bound. They always fit the rows, and have valid signs."""
        self.matrix = Sparse([])
        self.scale = 1.0
        """What the LP solver sees as a cost of 1."""
        self._keys: set[object] = set()
        self._first = context.variables.count
        self._primal_feasible = False
        self._purged_at = math.inf
        self._lp = lp = LP()
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, TOLERANCE)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, TOLERANCE)
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        if self._first:
            bounds = context.variable_lower.tolist(), context.variable_upper.tolist()
            lp.addCols([[]] * self._first, context.variable_cost.tolist(), *bounds)
        self.add_rows(snapshot.rows)
        self.add(snapshot.entries)
        self.warm_start(snapshot)

    def warm_start(self, snapshot: Snapshot) -> None:
        """Go back to the center of a snapshot with the same rows, and its basis if it still fits."""
        self.center = self.valid(take(snapshot.center, np.arange(len(self.rows))))
        known = len(snapshot.entries)
        if snapshot.basis and tuple(self.entries[:known]) == snapshot.entries:
            columns, rows = map(list, snapshot.basis)
            self._lp.setBase(columns + [AT_LOWER] * (len(self.entries) - known), rows)

    def snapshot(self) -> Snapshot:
        columns, rows = self._lp.getBase()
        basis = (
            (bytes(columns), bytes(rows)) if (columns + rows).count(BASIC) == len(rows) else None
        )
        return Snapshot(tuple(self.rows), tuple(self.entries), self.pairs, basis, self.center)

    @property
    def fixed_cost(self) -> float:
        return sum(entry.column.cost for entry in self.fixed)

    def coefficients(self, entries: Sequence[Entry]) -> Vector:
        """A dense matrix, with a line for each entry and a place in it for each row."""
        return self.matrix.products(Sparse([entry.terms for entry in entries]))

    def add(
        self, entries: Iterable[Entry], wanted: Callable[[Vector, Vector], Mask] | None = None
    ) -> int:
        """Add the new columns among these, if ``wanted(costs, coefficients)``. Returns how many."""
        new = list({e.key: e for e in entries if e.key not in self._keys}.values())
        before = len(self.entries)
        size = max(1, 4_000_000 // (len(self.rows) + 1))  # keeps the dense matrix small
        for begin in range(0, len(new), size):
            chunk = new[begin : begin + size]
            costs, matrix = (
                np.array([e.column.cost for e in chunk], float),
                self.coefficients(chunk),
            )
            if wanted is not None:
                keep = wanted(costs, matrix)
                chunk, costs, matrix = (
                    list(itertools.compress(chunk, keep)),
                    costs[keep],
                    matrix[keep],
                )
            if chunk:
                if not self.entries:
                    self._choose_scale(costs)
                self._lp.addCols(nonzeros(matrix), (costs / self.scale).tolist())
                self.entries += chunk
                self._keys.update(entry.key for entry in chunk)
        self.context.run.count_work(len(new) / 30)
        return len(self.entries) - before

    def _choose_scale(self, costs: Vector) -> None:
        """Bring costs to about 100, or higher where the solver's tolerance would blur a step."""
        typical = np.abs(np.concatenate([costs, self.context.variable_cost])).max() or 100
        scale = min(
            typical / 100, max(typical / 1e7, 100 * self.context.model.cost_step or math.inf)
        )
        self.scale = 2.0 ** round(math.log2(scale))
        for place, cost in enumerate(self.context.variable_cost.tolist()):
            self._lp.chgObj(place, cost / self.scale)

    def remove(self, unwanted: Callable[[Entry], bool]) -> int:
        places = [place for place, entry in enumerate(self.entries) if unwanted(entry)]
        self._delete(places)
        self._primal_feasible &= not places
        return len(places)

    def _delete(self, places: list[int]) -> None:
        for first, last in reversed(_runs(places)):
            self._lp.delCols(self._first + first, self._first + last)
            self._keys.difference_update(entry.key for entry in self.entries[first : last + 1])
            del self.entries[first : last + 1]

    def purge(self, value: float) -> None:
        """Keep the LP small: after a solve, drop the columns of the highest reduced cost.

        Each purge needs a lower value than the last, so that columns cannot come and go for ever.
        """
        keep = 2 * len(self.rows) + 100
        if len(self.entries) > 1.5 * keep and value < self._purged_at - TOLERANCE * self.scale:
            self._purged_at = value
            reduced = np.array(self._lp.getRedcost()[self._first :])
            reduced[np.array(self._lp.getBase()[0][self._first :]) == BASIC] = -math.inf
            self._delete(sorted(np.argsort(reduced, kind="stable")[keep:].tolist()))

    def add_rows(self, rows: Sequence[Constraint]) -> None:
        if not rows:
            return
        new = Sparse([row.terms for row in rows])
        columns = Sparse([entry.terms for entry in self.entries])
        matrix = np.hstack([self.context.variables.products(new), columns.products(new)])
        taken = Sparse([entry.terms for entry in self.fixed]).products(new).sum(axis=1)
        lower, upper = np.array([[row.lower, row.upper] for row in rows], float).T - taken
        self._lp.addRows(nonzeros(matrix), self._finite(lower), self._finite(upper))
        self.rows += rows
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self._rows_changed()

    def require(self, pair: Pair) -> None:
        self.pairs += (pair,)
        self.remove(lambda entry: not pair.allows(entry.column))
        self._purged_at = math.inf

    def keep_rows(self, count: int) -> None:
        """Drop all rows after the first ``count``."""
        if count < len(self.rows):
            self._lp.delRows(count, len(self.rows) - 1)
            del self.rows[count:]
            self.lower, self.upper = self.lower[:count], self.upper[:count]
            self._rows_changed()

    def drop_slack_cuts(self) -> None:
        """After a solve, drop the cuts that neither its duals nor the center use."""
        basic = np.array(self._lp.getBase()[1]) == BASIC
        unused = basic & (np.abs(self.center) < 1e-4 * self.scale)
        slack = unused & np.array([row.cut for row in self.rows], bool)
        for first, last in reversed(_runs(np.flatnonzero(slack).tolist())):
            self._lp.delRows(first, last)
            del self.rows[first : last + 1]
        self.lower, self.upper, self.center = (
            a[~slack] for a in (self.lower, self.upper, self.center)
        )
        self._rows_changed()

    def fix(self, entries: Sequence[Entry]) -> None:
        """Take exactly these columns for granted, and leave the LP what remains to be done."""
        self.fixed = list(entries)
        taken = self.matrix.times(Sparse([e.terms for e in entries]).combine(np.ones(len(entries))))
        lower, upper = np.array([[row.lower, row.upper] for row in self.rows], float).T - taken
        # A covering row that is met is given slack, so that its dual is 0 and pricing forgets it.
        met = self.only_adds() & (lower <= WHOLE) & (taken > 0)
        lower[met] = np.minimum(lower[met], -1)
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        sides = self._finite(lower[changed]), self._finite(upper[changed])
        for row, row_lower, row_upper in zip(changed.tolist(), *sides, strict=True):
            self._lp.chgSide(row, row_lower, row_upper)
        self.lower, self.upper = lower, upper
        self.center = np.where(met & (self.center > 0), 0.0, self.center)
        self._primal_feasible, self._purged_at = False, math.inf

    def only_adds(self) -> Mask:
        """Which rows have no negative weight."""
        return np.bincount(self.matrix.owner, self.matrix.amount < 0, len(self.rows)) == 0

    def _rows_changed(self) -> None:
        self.matrix = Sparse([row.terms for row in self.rows])
        self.center = self.valid(take(self.center, np.arange(len(self.rows))))
        self._primal_feasible, self._purged_at = False, math.inf

    def _finite(self, sides: Vector) -> list[float]:
        return np.clip(sides, -self._lp.infinity(), self._lp.infinity()).tolist()

    def solve(self) -> Solution | None:
        """Solve the LP. None if the run has stopped, or the LP solver has failed twice."""
        if not self._lp.ncols():
            return self._without_columns()
        for from_scratch in (False, True):
            if not self._simplex(from_scratch):
                continue
            lp = self._lp
            if lp.isOptimal():
                self._primal_feasible = True
                primal = np.array(lp.getPrimal())
                above = np.flatnonzero(primal[self._first :] > WHOLE / 100)
                values = zip(above.tolist(), primal[self._first + above].tolist(), strict=True)
                return Solution(
                    lp.getObjVal() * self.scale + self.fixed_cost,
                    self.valid(np.array(lp.getDual()) * self.scale),
                    primal[: self._first],
                    {self.entries[place]: value for place, value in values},
                )
            ray = np.array(lp.getDualRay())
            for sign in (1, -1):
                if (proof := self._checked(sign * ray / (np.abs(ray).max() or 1))) is not None:
                    return Solution(math.inf, proof, np.zeros(0), {})
        return None

    def _checked(self, given: Vector) -> Vector | None:
        """The ray, unless its signs are wrong or a column cuts it off: the LP solver gives both.

        It is widened by the rows that no column touches, which the LP would name one at a time.
        """
        ray, columns = self.valid(given), Sparse([entry.terms for entry in self.entries])
        cut_off = columns.times(self.matrix.combine(ray)).max(initial=0)
        if not ray.any() or max(cut_off, np.abs(ray - given).max()) > 1e-4:
            return None
        touches = np.isin(
            self.matrix.feature, np.append(columns.feature, self.context.variables.feature)
        )
        untouched = np.bincount(self.matrix.owner, touches, len(self.rows)) == 0
        return np.where(untouched & (self.lower > WHOLE), 1.0, ray)

    def _simplex(self, from_scratch: bool) -> bool:
        """Pivot, in slices, until the LP is optimal or has a ray. Returns whether it got there."""
        lp, run = self._lp, self.context.run
        steps = max(20, LP_SLICE * 2000 // (len(self.rows) + 1))
        lp.setIntParam(SCIP_LPPARAM.LPITLIM, steps)
        while not run.stopped():
            lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, from_scratch)
            try:
                lp.solve(dual=from_scratch or not self._primal_feasible)
            except Exception:  # PySCIPOpt reports numerical trouble as a bare Exception
                return False
            run.count_work(lp.getNIterations() * len(self.rows) / 2000)
            if lp.isOptimal() or lp.getDualRay() is not None:
                return True
            if lp.getNIterations() < steps:
                return False
            from_scratch = False
        return False

    def _without_columns(self) -> Solution:
        ray = (self.lower > WHOLE).astype(float) - (self.upper < -WHOLE)
        return Solution(math.inf if ray.any() else self.fixed_cost, ray, np.zeros(0), {})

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


def _runs(places: list[int]) -> list[tuple[int, int]]:
    """Ascending numbers as (first, last) of each run of consecutive ones."""
    members = set(places)
    firsts = [place for place in places if place - 1 not in members]
    return list(zip(firsts, [place for place in places if place + 1 not in members], strict=True))
