"""Vehicle routing with capacities, time windows, mixed fleets and a price for time."""

from typing import TYPE_CHECKING, Any

from bnp.problem import Problem
from bnp.problems.routing.check import check
from bnp.problems.routing.cvrplib import read_vrplib
from bnp.problems.routing.diagnose import diagnose
from bnp.problems.routing.generate import generate
from bnp.problems.routing.instance import RoutingInstance, adjust
from bnp.problems.routing.lines import lines_of
from bnp.problems.routing.sol import read_sol, write_sol
from bnp.problems.routing.solomon import read_solomon
from bnp.problems.routing.table import ROUTES, tabulate
from bnp.run import Run

if TYPE_CHECKING:
    from bnp.model import Model

__all__ = ["RoutingInstance", "problem"]


# The solvers are imported on use, so that reading and checking do not wait for SCIP to load.
def _formulate(instance: RoutingInstance) -> "Model":
    from bnp.problems.routing.formulation import formulate

    return formulate(instance)


def _compact(instance: RoutingInstance, run: Run) -> None:
    from bnp.problems.routing.compact import solve_compact

    solve_compact(instance, run)


def _pyvrp(instance: RoutingInstance, run: Run) -> None:
    from bnp.problems.routing.heuristics import solve_with_pyvrp

    solve_with_pyvrp(instance, run)


def _recognise(text: str) -> dict[str, Any] | None:
    lines = lines_of(text)
    return read_solomon(lines) or read_vrplib(lines) or read_sol(lines)


problem = Problem(
    name="routing",
    instance=RoutingInstance,
    formulate=_formulate,
    check=check,
    methods={"compact": _compact, "pyvrp": _pyvrp},
    diagnose=diagnose,
    generate=generate,
    tabulate=tabulate,
    solution_table=ROUTES,
    recognise=_recognise,
    adjust=adjust,
    writers={".sol": write_sol},
)
