"""A plug-in whose solves wait, crash or end as their instance says, so that no test is timed."""

import os
import signal
import time
from pathlib import Path

import bnp


class Gated(bnp.Instance):
    cost: int = 10
    gate: str | None = None
    """The solve has a solution, but no proof until this file exists."""
    fault: str | None = None


def solve(instance, run):
    run.offer({"cost": instance.cost}, "script")
    print("a plug-in may print")
    with open(os.environ["GATED_LOG"], "a") as log:
        print(instance.name, os.getpid(), os.getppid(), file=log)
    if instance.fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if instance.fault == "raise":
        raise ZeroDivisionError("a bug")
    while instance.gate and not Path(instance.gate).exists():
        if run.stopped() and instance.fault != "deaf":
            return
        time.sleep(0.01)
    run.prove(instance.cost)


problem = bnp.Problem(
    name="gated",
    instance=Gated,
    formulate=None,
    check=lambda _, solution: bnp.Verdict(solution["cost"]),
    methods={"bnp": solve},
)
