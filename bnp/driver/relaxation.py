"""The master's LP alone, for a plug-in's own heuristics."""

import math
from dataclasses import dataclass, field

from bnp.driver.context import Context
from bnp.driver.master import Master, Snapshot
from bnp.driver.matrix import Vector
from bnp.driver.pricing import prices_of
from bnp.driver.quick_colgen import HeuristicGeneration
from bnp.model import Model
from bnp.pricer import Column, Prices
from bnp.run import Run


@dataclass(frozen=True)
class Relaxation:
    """A nearly optimal solution of the LP. Its value is no bound."""

    value: float
    values: dict[Column, float]
    """The columns above zero."""
    prices: Prices
    columns: list[tuple[int, Column]]
    """All that the master held, each with the number of its subproblem."""
    _center: Vector = field(repr=False)


def relax(model: Model, run: Run, after: Relaxation | None = None) -> Relaxation | None:
    """Solve the LP with the heuristic pricers. None if they find no solution, or the run stops.

    Parameters
    ----------
    after
        The relaxation of a model with the same rows but other sides, to start from.
    """
    context = Context(model, run.nested(model.evaluate))
    start = Snapshot(context.rows, context.first_entries())
    if after is not None:
        known = [context.entry(k, column) for k, column in after.columns]
        start = Snapshot(context.rows, [*start.entries, *known], center=after._center)
    master = Master(context, start)
    solution = HeuristicGeneration(master, math.inf, eager=True, patience=300).run()
    if solution is None or run.stopped():
        return None
    return Relaxation(
        solution.value,
        {entry.column: value for entry, value in solution.values.items()},
        prices_of(master, master.center),
        [(entry.subproblem, entry.column) for entry in master.entries],
        master.center,
    )
