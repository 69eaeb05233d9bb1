"""Order picker scheduling: the cheapest shifts that pick every batch within its due window."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from bnp.problem import Problem
from bnp.problems.picker.check import check
from bnp.problems.picker.diagnose import diagnose
from bnp.problems.picker.generate import generate
from bnp.problems.picker.instance import PickerInstance
from bnp.problems.picker.table import BATCHES, SCHEDULE, tabulate
from bnp.run import Run

if TYPE_CHECKING:
    from bnp.model import Model

__all__ = ["PickerInstance", "problem"]


# The solvers are imported on use, so that reading and checking do not wait for SCIP to load.
def _formulate(instance: PickerInstance) -> "Model":
    from bnp.problems.picker.formulation import formulate

    return formulate(instance)


def _method(module: str, name: str) -> Callable[[PickerInstance, Run], None]:
    def solve(instance: PickerInstance, run: Run) -> None:
        getattr(importlib.import_module(f"{__name__}.{module}"), name)(instance, run)

    return solve


problem = Problem(
    name="picker",
    instance=PickerInstance,
    formulate=_formulate,
    check=check,
    methods={
        "bnp": _method("methods", "solve_exactly"),
        "savings": _method("methods", "solve_savings"),
        "lns": _method("methods", "solve_lns"),
        "compact": _method("compact", "solve_compact"),
    },
    diagnose=diagnose,
    generate=generate,
    tabulate=tabulate,
    instance_table=BATCHES,
    solution_table=SCHEDULE,
)
