"""Batches for an oven: a whole problem for the ``bnp`` command, as a package of its own.

The jobs of a batch must fit into the oven together, and the batch takes as long as its longest
job. Bake every job in the least total time. A solution is ``{"batches": [["a", "b"], ["c"]]}``.
"""

import random
from collections import Counter
from itertools import combinations
from typing import Annotated, Literal

from pydantic import BaseModel, Field

import bnp
from bnp.labeling import Additive, Graph

Amount = Annotated[int, Field(strict=True, ge=1, le=1_000_000)]


class Job(bnp.Record):
    size: Amount
    minutes: Amount


class Oven(bnp.Instance):
    problem: Literal["oven"] = "oven"
    capacity: Amount
    jobs: Annotated[dict[str, Job], Field(min_length=1, max_length=1000)]


class Plan(BaseModel):
    batches: list[list[str]]


def formulate(oven: Oven) -> bnp.Model:
    """A batch is a path through its jobs, longest first, so its first arc knows its cost."""
    jobs = oven.jobs
    names = sorted(jobs, key=lambda name: -jobs[name].minutes)
    graph = Graph(0, 1, [Additive("size", oven.capacity)])  # numbers, which no job is named
    for name in names:
        graph.add_vertex(name, item=name)
        graph.add_arc(0, name, jobs[name].minutes, size=jobs[name].size)
        graph.add_arc(name, 1)
    for longer, shorter in combinations(names, 2):
        graph.add_arc(longer, shorter, size=jobs[shorter].size)
    return bnp.Model(
        rows=[bnp.Row([name], lower=1, upper=1) for name in names],
        subproblems=[bnp.Subproblem(bnp.PathPricer(graph), at_most=len(names))],
        branching=[bnp.RyanFoster(names)],
        items=names,
        cost_step=1,
        max_cost=sum(job.minutes for job in jobs.values()),
        decode=lambda selection: {"batches": [path.items for path in selection.payloads]},
    )


def check(oven: Oven, solution: object) -> bnp.Verdict:
    """It shares nothing with the model, and so it catches the model's mistakes."""
    batches = Plan.model_validate(solution).batches
    baked = Counter(name for batch in batches for name in batch)
    broken = [f"there is no job {name!r}" for name in baked if name not in oven.jobs]
    broken += [f"job {j!r} is baked {baked[j]} times" for j in oven.jobs if baked[j] != 1]
    cost = 0
    for number, batch in enumerate(batches, 1):
        jobs = [oven.jobs[name] for name in batch if name in oven.jobs]
        cost += max((job.minutes for job in jobs), default=0)
        if sum(job.size for job in jobs) > oven.capacity:
            broken.append(f"batch {number} does not fit into the oven")
    return bnp.Verdict(cost, broken)


def diagnose(oven: Oven) -> str | None:
    large = (name for name, job in oven.jobs.items() if job.size > oven.capacity)
    return next((f"job {name!r} is larger than the oven" for name in large), None)


def generate(seed: int = 0, jobs: Annotated[int, Field(ge=1, le=1000)] = 20) -> Oven:
    rng = random.Random(seed)
    drawn = [Job(size=rng.randint(2, 12), minutes=rng.randint(10, 90)) for _ in range(jobs)]
    return Oven(capacity=20, jobs={f"job {k}": job for k, job in enumerate(drawn, 1)})


problem = bnp.Problem("oven", Oven, formulate, check, diagnose=diagnose, generate=generate)
