"""The best insertion of one rider, over all vehicles. Most are ruled out by two bounds."""

import numpy as np

from congregate.compiled import inline_kernel, inner_kernel, pasted_kernel, whole
from congregate.fleet.drives import FROM_DROPOFF, TO_DROPOFF, TO_PICKUP, least_s
from congregate.fleet.ideal import NOISE, Search
from congregate.fleet.nearby import find_vehicles
from congregate.fleet.positions import try_vehicle
from congregate.fleet.state import State, gap_s
from congregate.streets.driving.labels import FAR


@pasted_kernel
def find_best(state: State, search: Search, below: float) -> int:
    """Put in `best` the cheapest insertion below a cost, for the rider who was taken up.

    Of equals it takes the first by vehicle, positions and options. Returns how many vehicles are
    near enough, which `nearby.found` lists.
    """
    search.best[0].cost, search.best[0].vehicle = below, -1
    count = _list_vehicles(state, search)
    try_vehicles(state, search, whole(0), count)
    return count


@inner_kernel
def _list_vehicles(state: State, search: Search) -> int:
    """Those that can reach the pickup in time or, where `nearby` cannot tell, all of the day's."""
    drives, nearby, rider = search.drives, search.nearby, state.riders[search.ideal[0].rider]
    filed = nearby.filed[0]
    if state.roads.metric and rider.board_by_s <= filed.horizon_s:
        limit = int(min((rider.board_by_s - filed.now_s) / state.roads.tick_s + 1, FAR // 2))
        hubs = drives.hubs[TO_PICKUP, : drives.counts[TO_PICKUP].hubs]
        return find_vehicles(nearby, hubs, drives.least[TO_PICKUP], limit)
    first, last = state.days[rider.day, 0], state.days[rider.day, 1]
    for v in range(first, last):
        nearby.found[v - first], nearby.away[v - first] = v, 0
    return int(last - first)


@inner_kernel
def try_vehicles(state: State, search: Search, first: int, last: int) -> None:
    """Go on with a search, in the vehicles `nearby.found[first:last]`."""
    nearby, day = search.nearby, state.days[state.riders[search.ideal[0].rider].day]
    for k in range(first, last):
        v = whole(nearby.found[k])
        there_s = nearby.filed[0].now_s + nearby.away[k] * state.roads.tick_s
        if day[0] <= v < day[1] and not (
            state.roads.metric and _hopeless(state, search, v, there_s)
        ):
            try_vehicle(state, search, v)


@inline_kernel
def _hopeless(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether a vehicle is too dear, to judge by when it can be at the pickup and by its end."""
    vehicle, rules, ideal = state.vehicles[np.uint32(v)], state.rules, search.ideal[0]
    hold_s, weight = ideal.hold_s, ideal.weight
    soonest_s = max(there_s, ideal.board_from_s) + gap_s(rules, hold_s, ideal.between_s)
    spare_s = search.best[0].cost + NOISE - ideal.base - ideal.pickup_cost - ideal.dropoff_cost
    spare_s -= weight * soonest_s
    if spare_s < 0 or rules.free_waits:
        return bool(spare_s < 0)
    if soonest_s + hold_s - vehicle.end_s > spare_s:
        return True
    if not vehicle.size:
        return False
    # The rider alights either before the last one, who is then delayed too, or afterwards.
    last_s = vehicle.end_s - rules.halt_s  # when that one alights, or in a wheelchair later
    back_s = least_s(state.roads, search.drives, FROM_DROPOFF, vehicle.last)
    if (1 + weight) * (soonest_s + gap_s(rules, hold_s, back_s) - last_s) <= spare_s:
        return False
    on_s = least_s(state.roads, search.drives, TO_DROPOFF, vehicle.last)
    alight_s = max(soonest_s, last_s + gap_s(rules, rules.halt_s, on_s))
    added_s = alight_s - last_s + weight * (alight_s - soonest_s)
    return bool(added_s > spare_s or alight_s > ideal.alight_by_s)
