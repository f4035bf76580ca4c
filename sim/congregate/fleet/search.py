"""The best insertion of one rider, over all vehicles. Most are ruled out by two bounds."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, pasted_kernel, whole
from congregate.fleet.drives import FROM_DROPOFF, TO_DROPOFF, TO_PICKUP, Drives, least_s
from congregate.fleet.nearby import Nearby, find_vehicles
from congregate.fleet.positions import NOISE, try_vehicle
from congregate.fleet.routes import arrival_s
from congregate.fleet.state import DROPOFF, PICKUP, State
from congregate.streets.driving.labels import FAR


@pasted_kernel
def search(
    state: State, drives: Drives, nearby: Nearby, r: int, now_s: float, best: Records
) -> int:
    """Find the cheapest insertion below `best.cost` for the rider that `drives` aims at.

    Of equals it takes the first by vehicle, positions and options. With none, `vehicle` is −1.
    Returns how many vehicles are near enough, which `nearby.found` lists.
    """
    count = _begin(state, drives, nearby, r, now_s, best)
    try_vehicles(state, drives, nearby, whole(0), count, best)
    return count


@inner_kernel
def _begin(
    state: State, drives: Drives, nearby: Nearby, r: int, now_s: float, best: Records
) -> int:
    """Set up the imaginary stops, and find the vehicles."""
    roads, rider = state.roads, state.riders[r]
    best.rider, best.vehicle, best.now_s = r, -1, now_s
    best.ready_s = rider.decided_s + drives.options[PICKUP, 0].walk_s
    best.alight_by_s = rider.arrive_by_s - drives.options[DROPOFF, 0].walk_s
    best.between_s = best.pickup_cost = best.dropoff_cost = np.inf
    for k in range(drives.counts[TO_PICKUP].options):
        option = drives.options[PICKUP, k]
        best.between_s = min(best.between_s, least_s(roads, drives, TO_DROPOFF, option.place))
        best.pickup_cost = min(best.pickup_cost, option.cost)
    for k in range(drives.counts[TO_DROPOFF].options):
        best.dropoff_cost = min(best.dropoff_cost, drives.options[DROPOFF, k].cost)

    if not roads.metric:
        for v in range(len(state.vehicles) - 1):
            nearby.found[v] = v
        return len(state.vehicles) - 1
    limit = int(min((rider.board_by_s - now_s) / roads.tick_s + 1, FAR // 2))
    hubs = drives.hubs[TO_PICKUP, : drives.counts[TO_PICKUP].hubs]
    return find_vehicles(nearby, hubs, drives.least[TO_PICKUP], limit)


@inner_kernel
def try_vehicles(
    state: State, drives: Drives, nearby: Nearby, first: int, last: int, best: Records
) -> None:
    """Go on with a search, in the vehicles `nearby.found[first:last]`."""
    for k in range(first, last):
        v, there_s = whole(nearby.found[k]), best.now_s + nearby.away[k] * state.roads.tick_s
        if not (state.roads.metric and _hopeless(state, drives, v, there_s, best)):
            try_vehicle(state, drives, whole(best.rider), v, best)


@inline_kernel
def _hopeless(state: State, drives: Drives, v: int, there_s: float, best: Records) -> bool:
    """Whether a route would grow too long, to judge by its end and when it can be at the pickup."""
    vehicle, rules, rider = state.vehicles[np.uint32(v)], state.rules, state.riders[best.rider]
    last_s, weight = vehicle.end_s - rules.halt_s, rules.rider_weight
    soonest_s = arrival_s(max(there_s, best.ready_s), rules.halt_s, best.between_s)
    spare_s = best.cost + NOISE - best.pickup_cost - best.dropoff_cost
    spare_s -= weight * (soonest_s - rider.asked_s)
    if spare_s < 0 or soonest_s - last_s > spare_s:
        return True
    if not vehicle.size:
        return False
    # The rider alights either before the last one, who is then delayed too, or afterwards.
    back_s = least_s(state.roads, drives, FROM_DROPOFF, vehicle.last)
    if (1 + weight) * (arrival_s(soonest_s, rules.halt_s, back_s) - last_s) <= spare_s:
        return False
    on_s = least_s(state.roads, drives, TO_DROPOFF, vehicle.last)
    alight_s = max(soonest_s, arrival_s(last_s, rules.halt_s, on_s))
    added_s = alight_s - last_s + weight * (alight_s - soonest_s)
    return bool(added_s > spare_s or alight_s > best.alight_by_s)
