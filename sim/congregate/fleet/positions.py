"""The best insertion of one rider in one vehicle: over both positions and both stops.

Each position is first priced with an imaginary stop that is as good as the best option in every
respect. Times only grow with the drives, so this is a lower bound, and pruning by it is exact.
"""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, pasted_kernel, whole
from congregate.fleet.drives import (
    FROM_DROPOFF,
    FROM_PICKUP,
    TO_DROPOFF,
    TO_PICKUP,
    Drives,
    each_s,
    least_s,
)
from congregate.fleet.routes import KEPT, arrival_s, insert, tell
from congregate.fleet.state import DROPOFF, PICKUP, State, fields

BEST = fields(
    f8="cost now_s ready_s alight_by_s between_s pickup_cost dropoff_cost",  # of imaginary stops
    i4="rider vehicle i j pickup dropoff",
)
NOISE = 1e-6  # of rounding in a cost; a bound must exceed the best by more


@pasted_kernel
def try_vehicle(state: State, drives: Drives, r: int, v: int, best: Records) -> None:
    """Put in `best` any insertion in this vehicle that beats it."""
    roads, rules, rider, route = state.roads, state.rules, state.riders[r], state.visits[v]
    size, weight = whole(state.vehicles[v].size), rules.rider_weight
    end_s = route[size].start_s + route[size].hold_s
    fixed = best.pickup_cost + best.dropoff_cost - weight * rider.asked_s
    for i in range(size + 1):
        before = route[i]
        if before.start_s > rider.board_by_s:
            return
        if before.load + rider.seats > rules.seats:
            continue
        to_pickup = least_s(roads, drives, TO_PICKUP, before.place)
        board_s = max(arrival_s(before.start_s, before.hold_s, to_pickup), best.ready_s)
        soonest_s = arrival_s(board_s, rules.halt_s, best.between_s)
        floor, longer_s = fixed, max(0.0, soonest_s + rules.halt_s - end_s)
        if roads.metric:  # then nothing beats the direct drive, from here or any later visit
            hopeless = floor + longer_s + weight * soonest_s > best.cost + NOISE
            if hopeless or board_s > rider.board_by_s:
                return
        elif board_s > rider.board_by_s:
            continue
        from_pickup = least_s(roads, drives, FROM_PICKUP, route[i + 1].place) if i < size else 0.0
        if roads.metric and i < size:
            last_s, delay_s = _push(state, route, i + 1, size, board_s, from_pickup)
            floor, longer_s = floor + weight * delay_s, max(longer_s, last_s - route[size].start_s)
            if last_s == np.inf or floor + longer_s + weight * soonest_s > best.cost + NOISE:
                continue
        for j in range(i, size + 1):
            if route[j].load + rider.seats > rules.seats:
                break
            to_dropoff = best.between_s
            if j > i:
                to_dropoff = least_s(roads, drives, TO_DROPOFF, route[j].place)
                soonest_s = max(soonest_s, arrival_s(route[j].start_s, rules.halt_s, to_dropoff))
                longer_s = max(longer_s, soonest_s + rules.halt_s - end_s)
                hopeless = floor + longer_s + weight * soonest_s > best.cost + NOISE
                if roads.metric and (hopeless or soonest_s > best.alight_by_s):
                    break
            onward = least_s(roads, drives, FROM_DROPOFF, route[j + 1].place) if j < size else 0.0
            cost = _added(
                state, route, size, i, j, board_s, from_pickup, to_dropoff, onward, best.alight_by_s
            )
            if cost < np.inf and cost + fixed <= best.cost + NOISE:
                _try_options(state, drives, r, v, i, j, to_dropoff, onward, best)


@pasted_kernel
def _try_options(
    state: State,
    drives: Drives,
    r: int,
    v: int,
    i: int,
    j: int,
    to_dropoff: float,
    onward: float,
    best: Records,
) -> None:
    """Price these positions with each real pickup and, where that leaves hope, each dropoff."""
    roads, rider, route, rows = state.roads, state.riders[r], state.visits[v], drives.rows
    size, since = whole(state.vehicles[v].size), state.rules.rider_weight * rider.asked_s
    to_pickups = each_s(roads, drives, TO_PICKUP, route[i].place)
    from_pickups = each_s(roads, drives, FROM_PICKUP, route[i + 1].place) if j > i else 0
    for p in range(drives.counts[TO_PICKUP].options):
        pickup = drives.options[PICKUP, p]
        board_s = arrival_s(route[i].start_s, route[i].hold_s, rows[to_pickups, p])
        board_s = max(board_s, rider.decided_s + pickup.walk_s)
        if board_s > rider.board_by_s:
            continue
        if j == i:
            to_dropoff = least_s(roads, drives, TO_DROPOFF, pickup.place)
        on = rows[from_pickups, p]
        cost = _added(state, route, size, i, j, board_s, on, to_dropoff, onward, best.alight_by_s)
        if cost == np.inf or cost - since + pickup.cost + best.dropoff_cost > best.cost + NOISE:
            continue
        to_dropoffs = each_s(roads, drives, TO_DROPOFF, route[j].place if j > i else pickup.place)
        from_dropoffs = each_s(roads, drives, FROM_DROPOFF, route[j + 1].place) if j < size else 0
        for q in range(drives.counts[TO_DROPOFF].options):
            dropoff = drives.options[DROPOFF, q]
            there, back = rows[to_dropoffs, q], rows[from_dropoffs, q]
            by_s = rider.arrive_by_s - dropoff.walk_s
            cost = _added(state, route, size, i, j, board_s, on, there, back, by_s)
            cost = (cost - since) + (pickup.cost + dropoff.cost)
            if cost > best.cost or cost == np.inf or pickup.place == dropoff.place:
                continue
            if cost == best.cost and v >= best.vehicle:  # within a vehicle, the first came first
                continue
            if state.rules.max_detour < np.inf:  # it ties two visits together, so try it out
                tell(state, r, pickup, dropoff)
                if insert(state, v, len(state.vehicles) - 1, r, i, j)[0] != KEPT:
                    continue
            best.cost, best.vehicle, best.i, best.j, best.pickup, best.dropoff = cost, v, i, j, p, q


@inline_kernel
def _added(
    state: State,
    route: Records,
    size: int,
    i: int,
    j: int,
    board_s: float,
    from_pickup: float,
    to_dropoff: float,
    from_dropoff: float,
    alight_by_s: float,
) -> float:
    """The vehicle's added seconds, plus the weighted delays and alighting time; inf if too late."""
    halt_s = state.rules.halt_s
    before_s, delay_s = _push(state, route, i + 1, j, board_s, from_pickup)
    alight_s = arrival_s(before_s, halt_s, to_dropoff)
    if alight_s > alight_by_s or before_s == np.inf:
        return np.inf
    last_s, later_s = _push(state, route, j + 1, size, alight_s, from_dropoff)
    longer_s = last_s + halt_s - (route[size].start_s + route[size].hold_s)
    return float(longer_s + state.rules.rider_weight * (delay_s + later_s + alight_s))


@inline_kernel
def _push(
    state: State, route: Records, first: int, last: int, start_s: float, drive_s: float
) -> tuple[float, float]:
    """With a new visit before `first`: when `last` starts, or inf, and the riders' total delay."""
    delay_s = 0.0
    for k in range(first, last + 1):
        visit = route[np.uint64(k)]
        start_s = arrival_s(start_s, state.rules.halt_s, drive_s if k == first else visit.drive_s)
        start_s = max(start_s, visit.start_s if state.roads.metric else visit.ready_s)
        if start_s > visit.latest_s:
            return np.inf, 0.0
        delay_s += start_s - visit.start_s if visit.seats < 0 else 0.0
    return start_s, delay_s
