"""Generalised assignment: give each job to one agent, within the agents' hours, at least cost.

    python examples/assignment.py

Agents differ in what a job costs and how long it takes them, so each is a subproblem of its own,
and its columns are sets of jobs. The pricer only adds and compares prices. It is therefore exact
on fractions too, and doubles as the oracle with which ``bnp.verify`` checks the bound.
"""

import random
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import bnp


class Agent(NamedTuple):
    name: str
    hours: int
    takes: list[int]  # by job
    costs: list[int]


def best_jobs(agent, prices):
    """A knapsack: for each number of hours, the jobs that gain most within exactly those."""
    best = {0: (0, ())}
    for job, (takes, cost) in enumerate(zip(agent.takes, agent.costs, strict=True)):
        gain = prices[job] + prices[agent.name, job] - cost
        for hours, (gained, jobs) in list(best.items()) if gain > 0 else ():
            if hours + takes <= agent.hours and gained + gain > best.get(hours + takes, [0])[0]:
                best[hours + takes] = gained + gain, (*jobs, job)
    _, jobs = max(best.values())
    features = dict.fromkeys([*jobs, *((agent.name, job) for job in jobs)], 1)
    return [bnp.Column(sum(agent.costs[job] for job in jobs), features, (agent.name, jobs))]


def formulate(agents):
    jobs = range(len(agents[0].costs))
    pricers = [partial(best_jobs, agent) for agent in agents]
    return bnp.Model(
        rows=[bnp.Row([job], lower=1, upper=1) for job in jobs],
        subproblems=[bnp.Subproblem(pricer, at_most=1, oracle=pricer) for pricer in pricers],
        # Whether this agent does this job. The pricers see the decision as one more price.
        branching=[bnp.Sums([(agent.name, job)] for agent in agents for job in jobs)],
        cost_step=1,
        max_cost=sum(max(agent.costs[job] for agent in agents) for job in jobs),
        decode=lambda selection: dict(sorted(selection.payloads)),
    )


def draw(agents, jobs, seed=0):
    """Agents who are cheap where they are slow, and have too few hours to be slow throughout."""
    rng, drawn = random.Random(seed), []
    for number in range(1, agents + 1):
        takes = [rng.randint(1, 30) for _ in range(jobs)]
        costs = [40 - hours + rng.randint(-5, 5) for hours in takes]
        drawn.append(Agent(f"agent {number}", 4 * sum(takes) // (5 * agents), takes, costs))
    return drawn


if __name__ == "__main__":
    model = formulate(draw(agents=4, jobs=24))
    with tempfile.TemporaryDirectory() as folder:
        result = bnp.solve(model, certificate=Path(folder) / "proof")
        print(bnp.verify(model, Path(folder) / "proof"))
    for name, jobs in result.solution.items():
        print(f"{name}:", *jobs)
    print(result.status, result.objective)
