"""The warehouse planner's problem: the cheapest pickers that stage every vehicle's load in time."""

from typing import TYPE_CHECKING

from bnp.problem import Problem
from bnp.problems.warehouse.check import check
from bnp.problems.warehouse.diagnose import diagnose
from bnp.problems.warehouse.generate import generate
from bnp.problems.warehouse.greedy import construct
from bnp.problems.warehouse.instance import WarehouseInstance
from bnp.problems.warehouse.table import SCHEDULE, VEHICLES, tabulate
from bnp.run import Run

if TYPE_CHECKING:
    from bnp.model import Model

__all__ = ["WarehouseInstance", "problem"]


# The solvers are imported on use, so that reading and checking do not wait for SCIP to load.
def _formulate(instance: WarehouseInstance) -> "Model":
    from bnp.problems.warehouse.formulation import formulate

    return formulate(instance)


def _compact(instance: WarehouseInstance, run: Run) -> None:
    from bnp.problems.warehouse.compact import solve_compact

    solve_compact(instance, run)


problem = Problem(
    name="warehouse",
    instance=WarehouseInstance,
    formulate=_formulate,
    check=check,
    methods={"greedy": construct, "compact": _compact},
    diagnose=diagnose,
    generate=generate,
    tabulate=tabulate,
    instance_table=VEHICLES,
    solution_table=SCHEDULE,
)
