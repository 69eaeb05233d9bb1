"""The most that each carrier may pay. Under ``no_losers`` that is an optimum of its own."""

import math
import tempfile
from pathlib import Path

from bnp.problems.carriers.instance import CarriersInstance
from bnp.run import OPTIMALITY_TOLERANCE


def held_to_optimum(instance: CarriersInstance) -> list[int]:
    """The carriers whose limit is their optimum alone, and not a number in the instance."""
    unstated = [k for k, name in enumerate(instance.names) if name not in instance.max_costs]
    return unstated if instance.no_losers else []


def cost_limits(instance: CarriersInstance) -> dict[str, float]:
    """By id, for those that have one. An optimum that no solve has left behind is proven now."""
    limits = dict(instance.max_costs)
    for carrier in held_to_optimum(instance):
        if carrier not in instance.proven_alone:
            instance.proven_alone[carrier] = _verified_optimum(instance.coalition([carrier], {}))
        limits[instance.names[carrier]] = instance.proven_alone[carrier]
    return {name: limit for name, limit in limits.items() if limit < math.inf}


def _verified_optimum(alone: CarriersInstance) -> float:
    """A check or a proof rests on this number, so the solver's word is not taken for it."""
    from bnp import api

    if not alone.orders:
        return 0
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "alone")
        result = api.solve(alone, certificate=certificate)
        if result.interrupted:
            raise KeyboardInterrupt
        proof = api.verify(alone, certificate)
    if proof.status == "infeasible":
        return math.inf
    cost, bound = proof.objective, proof.lower_bound
    if cost is None or bound is None or bound < cost * (1 - 2 * OPTIMALITY_TOLERANCE):
        raise RuntimeError(f"the cost of carrier {alone.names[0]} alone is not proven: {proof}")
    return float(cost)
