"""Exhaustive searches for docks, leasing and crossdock, on JSON data. They use nothing of bnp."""

import math
from itertools import product


def docks_outcomes(data):
    """Every vector of the companies' tardiness that some plan has, searched slot by slot."""
    companies = data["companies"]
    trucks = [(c, truck) for c, company in enumerate(companies) for truck in company["trucks"]]
    waiting, gone = -1, -2

    def fits(resource, used):
        if resource in data["share"]:
            return sum(used) <= sum(company[resource] for company in companies)
        return all(
            sum(n for n, (owner, _) in zip(used, trucks, strict=True) if owner == c) <= it[resource]
            for c, it in enumerate(companies)
        )

    def moves(left, truck, slot):
        """Each is the next state, a dock held or not, the picks, and the tardiness incurred."""
        if left < 0:
            yield left, 0, 0, 0
        if left != gone:
            left = truck["orders"] if left == waiting else left
            for picks in range(left + 1):
                yield left - picks, 1, picks, 0
            if slot >= truck["due"]:
                yield gone, 1, left, slot - truck["due"]

    states = {(waiting,) * len(trucks): {(0,) * len(companies)}}
    for slot in range(1, data["slots"] + 1):
        following = {}
        for state, outcomes in states.items():
            options = (moves(left, it, slot) for left, (_, it) in zip(state, trucks, strict=True))
            for step in product(*options):
                if fits("docks", [it[1] for it in step]) and fits(
                    "pickers", [it[2] for it in step]
                ):
                    added = [0] * len(companies)
                    for (c, _), move in zip(trucks, step, strict=True):
                        added[c] += move[3]
                    following.setdefault(tuple(it[0] for it in step), set()).update(
                        tuple(map(sum, zip(late, added, strict=True))) for late in outcomes
                    )
        states = following
    levels = [company.get("max_tardiness", math.inf) for company in companies]
    ends = states.get((gone,) * len(trucks), ())
    return {late for late in ends if all(a <= b for a, b in zip(late, levels, strict=True))}
