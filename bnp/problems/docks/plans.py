"""Turns the times of stays into a whole plan, with its picks and its dock numbers."""

from collections.abc import Mapping
from typing import Any

from bnp.problems.docks.instance import DocksInstance
from bnp.problems.doors.lanes import lanes

Stays = Mapping[tuple[int, int], tuple[int, int]]
"""The first and last slot, by the indices of the company and of its truck."""


def write(instance: DocksInstance, stays: Stays) -> dict[str, Any]:
    """The pickers serve the truck that departs first, which fills all trucks if anything does."""
    entries: dict[tuple[int, int], dict[str, Any]] = {}
    for members, _ in instance.pools("docks"):
        own = [key for key in stays if key[0] in members]
        for key, lane in zip(own, lanes([stays[key] for key in own]), strict=True):
            company, (first, last) = instance.companies[key[0]], stays[key]
            entries[key] = {"company": company.id, "id": company.trucks[key[1]].id}
            entries[key] |= {"dock": lane + 1, "first": first, "departure": last, "picks": []}
    for members, pickers in instance.pools("pickers"):
        idle = [pickers] * (instance.slots + 1)
        for key in sorted((key for key in stays if key[0] in members), key=lambda it: stays[it][1]):
            left = instance.companies[key[0]].trucks[key[1]].orders
            for slot in range(stays[key][0], stays[key][1] + 1):
                picks = min(left, idle[slot])
                left, idle[slot] = left - picks, idle[slot] - picks
                entries[key]["picks"].append(picks)
    return {"trucks": [entries[key] for key in sorted(entries)]}


def read(instance: DocksInstance, solution: Any) -> Stays:
    keys = {
        (str(company.id), str(truck.id)): (c, t)
        for c, company in enumerate(instance.companies)
        for t, truck in enumerate(company.trucks)
    }
    return {
        keys[str(it["company"]), str(it["id"])]: (int(it["first"]), int(it["departure"]))
        for it in solution["trucks"]
    }


def tardiness(instance: DocksInstance, solution: Any) -> list[int]:
    """Of each company."""
    late = [0] * len(instance.companies)
    for (c, t), (_, departure) in read(instance, solution).items():
        late[c] += departure - instance.companies[c].trucks[t].due
    return late
