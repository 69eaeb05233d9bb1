"""Draws instances in the manner of Solomon (1987): a square, and windows around random times."""

import math
import random
from typing import Annotated, Any, Literal

from pydantic import Field

from bnp.problems.routing.instance import MAX_CUSTOMERS, RoutingInstance
from bnp.problems.tiny import tiny_sets

SIDE, HORIZON, SERVICE, CAPACITY, MAX_DEMAND = 70, 240, 10, 200, 40
WIDTHS = {"tight": 30, "wide": 120}
CLUSTER_SIZE, CLUSTER_RADIUS = 10, 7
TINY_CUSTOMERS, TINY_CAPACITY = 7, 60


@tiny_sets("customers")
def generate(
    seed: int = 0,
    customers: Annotated[int, Field(ge=1, le=MAX_CUSTOMERS, description="how many")] = 25,
    layout: Annotated[
        Literal["random", "clustered", "mixed"], Field(description="where the customers lie")
    ] = "random",
    windows: Annotated[
        Literal["tight", "wide", "none"], Field(description="of 30 or 120 minutes, or none")
    ] = "tight",
    depots: Annotated[int, Field(ge=1, le=10, description="how many")] = 1,
    fleet: Annotated[
        Literal["uniform", "mixed"],
        Field(description="mixed has trucks and a few vans at each depot, with fixed costs"),
    ] = "uniform",
    duration_cost: Annotated[
        float, Field(ge=0, le=100, description="the cost of a minute of a route")
    ] = 0,
    tiny: Annotated[
        bool, Field(description="7 customers and small vehicles, for --method compact")
    ] = False,
) -> RoutingInstance:
    """Draw an instance. It is feasible: a truck of the first depot can serve any one customer."""
    rng = random.Random(seed)
    size, capacity = (TINY_CUSTOMERS, TINY_CAPACITY) if tiny else (customers, CAPACITY)
    homes = [(SIDE // 2, SIDE // 2), *(_anywhere(rng) for _ in range(depots - 1))]
    hours = {} if windows == "none" else {"latest": HORIZON}
    prices = {"duration_cost": duration_cost} if duration_cost else {}
    kinds: dict[str, dict[str, int]] = {"truck": {"capacity": capacity}}
    if fleet == "mixed":
        kinds["truck"]["fixed_cost"] = 40
        kinds["van"] = {"capacity": capacity // 2, "fixed_cost": 15, "count": 1 + size // 20}
    data = {
        "name": f"{layout}-{windows}-{'tiny' if tiny else size}-seed{seed}",
        "rounding": "down-tenth",
        "depots": [{"id": f"D{k}", "x": x, "y": y} | hours for k, (x, y) in enumerate(homes, 1)],
        "vehicles": [
            {"id": f"{name}-D{k}", "depot": f"D{k}"} | kind | prices
            for k in range(1, depots + 1)
            for name, kind in kinds.items()
        ],
        "customers": [
            _customer(rng, at, homes[0], windows) for at in _positions(rng, size, layout)
        ],
    }
    return RoutingInstance.model_validate(data)


def _anywhere(rng: random.Random) -> tuple[int, int]:
    return rng.randint(0, SIDE), rng.randint(0, SIDE)


def _positions(rng: random.Random, size: int, layout: str) -> list[tuple[int, int]]:
    clustered = {"random": 0, "mixed": size // 2, "clustered": size}[layout]
    centres = [_anywhere(rng) for _ in range(1 + clustered // CLUSTER_SIZE)]
    positions = [
        (
            x + rng.randint(-CLUSTER_RADIUS, CLUSTER_RADIUS),
            y + rng.randint(-CLUSTER_RADIUS, CLUSTER_RADIUS),
        )
        for x, y in rng.choices(centres, k=clustered)
    ]
    return positions + [_anywhere(rng) for _ in range(size - clustered)]


def _customer(
    rng: random.Random, position: tuple[int, int], home: tuple[int, int], windows: str
) -> dict[str, Any]:
    customer = {"x": position[0], "y": position[1], "demand": rng.randint(1, MAX_DEMAND)}
    if windows == "none":
        return customer
    way, half = math.ceil(math.dist(position, home)), WIDTHS[windows] // 2
    middle = rng.randint(way, HORIZON - way - SERVICE)
    window = {"earliest": max(0, middle - half), "latest": min(HORIZON, middle + half)}
    return customer | {"service": SERVICE} | window
