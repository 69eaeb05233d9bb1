"""Draws days in the sizes of the paper on cross-dock scheduling with dock leasing.

The paper keeps its retailer's times, loads and prices to itself, so those are our own assumption.
"""

import random
from typing import Annotated, Any

from pydantic import Field

from bnp.problems.leasing.instance import MAX_DOCKS, MAX_REQUESTS, LeasingInstance
from bnp.problems.tiny import tiny_sets

DAY = 480
LAST_ARRIVALS = {"inbound": 120, "outbound": 240}
UNITS, WAITING_COST, LEASE_MINUTES, RENT = (10, 30), (50, 150), (30, 120), (50, 250)
TIMES = {"unloading": 0.2, "loading": 0.3, "changeover": 5, "transfer": 10}


@tiny_sets("inbound", "outbound", "products", "inbound_docks", "outbound_docks", "requests")
def generate(
    seed: int = 0,
    inbound: Annotated[int, Field(ge=2, le=100, description="trucks; the paper has 4 or 8")] = 4,
    outbound: Annotated[int, Field(ge=4, le=100, description="trucks; 8 or 16")] = 8,
    products: Annotated[int, Field(ge=1, le=200, description="20 or 40")] = 20,
    inbound_docks: Annotated[int, Field(ge=1, le=MAX_DOCKS, description="2 or 4")] = 2,
    outbound_docks: Annotated[int, Field(ge=1, le=MAX_DOCKS, description="4 or 6")] = 4,
    requests: Annotated[int, Field(ge=0, le=MAX_REQUESTS, description="10 or 20")] = 10,
    tiny: Annotated[
        bool, Field(description="6 trucks, 3 docks and 3 requests, for --method compact")
    ] = False,
) -> LeasingInstance:
    """Draw a day of eight hours. A product comes on 1 or 2 trucks, and leaves on 2 to 4."""
    if tiny:
        inbound, outbound, products, inbound_docks, outbound_docks, requests = 2, 4, 4, 1, 2, 3
    rng = random.Random(seed)
    trucks: dict[str, list[dict[str, Any]]] = {
        side: [
            {"id": f"{side[0].upper()}{n + 1}", "arrival": rng.randint(0, LAST_ARRIVALS[side])}
            | {"waiting_cost": rng.randint(*WAITING_COST), "load": {}}
            for n in range(count)
        ]
        for side, count in (("inbound", inbound), ("outbound", outbound))
    }

    def carriers(side: str, product: int, count: int) -> list[dict[str, int]]:
        """The first is dealt in turn, so that no truck stays empty."""
        loads = [truck["load"] for truck in trucks[side]]
        return [loads.pop(product % len(loads)), *rng.sample(loads, count - 1)]

    for product in range(products):
        name, units = f"P{product + 1}", 0
        for load in carriers("outbound", product, rng.randint(2, 4)):
            load[name] = rng.randint(*UNITS)
            units += load[name]
        first, *others = carriers("inbound", product, rng.randint(1, 2))
        for load in others:
            load[name] = rng.randint(1, units - 1)
            units -= load[name]
        first[name] = units
    offers = []
    for n in range(requests):
        minutes = rng.randint(*LEASE_MINUTES)
        start, income = rng.randint(0, DAY - minutes), minutes * rng.randint(*RENT)
        offers.append({"id": f"R{n + 1}", "start": start, "end": start + minutes, "income": income})
    sizes = inbound, outbound, products, inbound_docks, outbound_docks, requests
    size = "tiny" if tiny else "i{}-o{}-p{}-n{}-m{}-r{}".format(*sizes)
    head = {"name": f"leasing-{size}-seed{seed}", "day_start": "6:00"}
    docks = {"inbound_docks": inbound_docks, "outbound_docks": outbound_docks}
    return LeasingInstance.model_validate(head | docks | TIMES | trucks | {"requests": offers})
