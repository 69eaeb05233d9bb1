"""The peer VRPSolverEasy 0.1.3 with CLP, on symmetric instances with one type of vehicle."""

import contextlib
import math
import tempfile
import time
from itertools import combinations
from typing import Any

from harness import Row, peer_outcome
from VRPSolverEasy.src import constants, solver

import bnp
from bnp.problems.routing import RoutingInstance
from bnp.problems.routing.integers import Numbers

NO_CUTOFF = 10**8


def solve(instance: RoutingInstance, start: Any, time_limit: float) -> Row:
    """Solve with the start's cost as the cutoff, which is all of a solution that the peer takes."""
    numbers = instance.numbers
    vehicle, *others = numbers.vehicles
    symmetric = all((it == it.T).all() for it in (numbers.distance, numbers.travel))
    if others or vehicle.duration_cost or vehicle.max_duration is not None or not symmetric:
        raise ValueError("the peer is set up only for instances like Solomon's and CVRPLIB's")
    # The peer knows only a most number of routes. Where fewer could carry the load, a surcharge
    # on each link between customers makes it use all; such links number customers - routes.
    surcharge = offset = 0
    if numbers.routes and (numbers.routes - 1) * vehicle.capacity >= numbers.demand.sum():
        surcharge = 3 * int(numbers.distance.max())
        offset = surcharge * (numbers.customers - numbers.routes)
    cutoff = NO_CUTOFF
    if start is not None:
        cutoff = round(bnp.check(instance, start).cost * numbers.cost_scale) + offset

    started = time.perf_counter()
    model = _model(numbers, surcharge)
    model.set_parameters(time_limit=math.ceil(time_limit), upper_bound=cutoff, print_level=-2)
    # It leaves a drawing of its tree in the working directory.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        model.solve()
    seconds = time.perf_counter() - started

    if model.status < 0:
        raise RuntimeError(f"the peer failed: {model.message}")
    routes = [{"stops": route.point_ids[1:-1]} for route in model.solution.routes]
    solution = {"routes": routes} if routes else start
    proven = model.status in (constants.OPTIMAL_SOL_FOUND, constants.BETTER_SOL_DOES_NOT_EXISTS)
    bound = (model.statistics.best_lb - offset) / numbers.cost_scale
    if proven and solution is not None:
        bound = bnp.check(instance, solution).cost
    outcome = peer_outcome(instance, solution, bound, proven, seconds)
    return outcome | {"nodes": model.statistics.nb_branch_and_bound_nodes}


def _model(numbers: Numbers, surcharge: int) -> solver.Model:
    size, vehicle, model = numbers.customers, numbers.vehicles[0], solver.Model()

    def window(location: int) -> dict[str, int]:
        # The peer's window holds the whole service, not only its start.
        service = int(numbers.service[location])
        opens, closes = int(numbers.earliest[location]), int(numbers.latest[location]) + service
        times = {"service_time": service, "tw_begin": opens, "tw_end": closes}
        return times if numbers.timed else {}

    model.add_vehicle_type(
        id=1,
        start_point_id=0,
        end_point_id=0,
        capacity=vehicle.capacity,
        fixed_cost=vehicle.fixed_cost,
        var_cost_dist=1,
        max_number=numbers.routes or vehicle.count or size,
        **{key: it for key, it in window(vehicle.depot).items() if key != "service_time"},
    )
    model.add_depot(id=0, **window(vehicle.depot))
    for k in range(size):
        model.add_customer(id=k + 1, demand=int(numbers.demand[k]), **window(k))
    for (first, i), (second, j) in combinations(enumerate([vehicle.depot, *range(size)]), 2):
        cost = int(numbers.distance[i, j]) + (surcharge if first else 0)
        model.add_link(first, second, distance=cost, time=int(numbers.travel[i, j]) * numbers.timed)
    return model
