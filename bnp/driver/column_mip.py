"""The master as a MIP over a given set of columns, solved by SCIP."""

import math
from collections.abc import Sequence

import numpy as np
import pyscipopt

from bnp.driver.context import Context
from bnp.driver.matrix import Entry, Sparse, nonzeros


def solve_over(context: Context, entries: Sequence[Entry], node_limit: int) -> None:
    """Look for a better solution among these columns, under the model's own rows."""
    model, run = context.model, context.run
    entries = [entry for entry in entries if not entry.column.relaxed]
    if not entries or len(entries) * len(context.rows) > 20_000_000 or run.stopped():
        return
    mip = pyscipopt.Model()
    try:
        mip.hideOutput()
        mip.setParams({"misc/catchctrlc": False, "limits/totalnodes": node_limit})
        mip.setParams({"limits/time": min(run.remaining, 1e9), "numerics/feastol": 1e-7})
        mip.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
        mip.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        plain = [
            mip.addVar(vtype="I" if v.integer else "C", lb=v.lower, ub=v.upper, obj=v.cost)
            for v in model.variables
        ]
        counts = [
            mip.addVar(vtype="I", ub=model.subproblems[e.subproblem].at_most, obj=e.column.cost)
            for e in entries
        ]
        variables = plain + counts
        rows = Sparse([row.terms for row in context.rows])
        columns = Sparse([entry.terms for entry in entries])
        matrix = np.hstack([context.variables.products(rows), columns.products(rows)])
        for row, terms in zip(context.rows, nonzeros(matrix), strict=True):
            if math.isfinite(row.lower) or math.isfinite(row.upper):
                total = pyscipopt.quicksum(weight * variables[place] for place, weight in terms)
                sides = [side if math.isfinite(side) else None for side in (row.lower, row.upper)]
                mip.addCons(pyscipopt.ExprCons(total, *sides))
        if run.objective < math.inf:
            mip.setObjlimit(run.cutoff)
        mip.optimize()
        run.count_work(20 + len(entries) / 5 + mip.getNLPIterations() / 5)
        if mip.getNSols():
            best = mip.getBestSol()
            chosen = [e.column for e, x in zip(entries, counts, strict=True) for _ in range(round(best[x]))]
            context.submit(chosen, np.array([best[x] for x in plain]), "column MIP")
    finally:
        mip.free()
