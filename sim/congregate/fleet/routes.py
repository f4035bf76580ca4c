"""Changing a route, timing it, and checking its promises."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, whole
from congregate.fleet.state import CARRIED, DOOR, DROPOFF, PICKUP, SAME, Offer, State, walk_s
from congregate.streets.driving.roads import drive_s

RULES = ("", "fleet.seats", "fleet.max_wait_s", "fleet.max_delay_s", "fleet.max_detour")
KEPT, SEATS, WAIT, DELAY, DETOUR = range(5)


@inner_kernel
def list_options(state: State, offer: Offer, r: int, side: int, options: Records) -> int:
    """Write where one end of a rider's trip can be served, nearest first. Returns how many."""
    count = 0
    for p in range(offer.indptr[2 * r + side], offer.indptr[2 * r + side + 1]):
        stop = offer.stops[p]
        if count < offer.most and offer.owed_s[stop] < np.inf and offer.open_to[stop] <= r:
            option, count = options[side, count], count + 1
            option.stop, option.place, option.walk_m = stop, offer.places[stop], offer.walk_m[p]
    if not count:
        option, end, count = options[side, 0], state.ends[r, side], 1
        option.stop, option.place, option.walk_m = DOOR, end.door, end.door_m
    for k in range(count):
        price_option(state, offer, options[side, k], side)
    return count


@inline_kernel
def price_option(state: State, offer: Offer, option: Records, side: int) -> None:
    """Time its walk, and add up what it costs whatever the route."""
    rules = state.rules
    weight = rules.walk_weight + side * rules.rider_weight  # a walk to the pickup shows in its time
    option.walk_s = walk_s(rules, option.walk_m)
    option.cost = weight * option.walk_s + (offer.owed_s[option.stop] if option.stop >= 0 else 0)


@inner_kernel
def tell(state: State, r: int, pickup: Records, dropoff: Records) -> None:
    """Give a rider these two options."""
    for side in range(2):
        end, option = state.ends[r, side], dropoff if side else pickup
        end.stop, end.place = option.stop, option.place
        end.walk_m, end.walk_s = option.walk_m, option.walk_s
    rider, rules = state.riders[r], state.rules
    rider.drive_s = drive_s(state.roads, state.table, whole(pickup.place), whole(dropoff.place))
    limited = rules.max_detour < np.inf
    rider.longest_s = rules.max_detour * (rider.drive_s + rules.halt_s) if limited else np.inf


@inner_kernel
def insert(state: State, v: int, into: int, r: int, i: int, j: int) -> tuple[int, int]:
    """Write v's route to row `into`, with r boarding after visit i and alighting after j ≥ i.

    Returns what `schedule` does.
    """
    visits, size, rider = state.visits, state.vehicles[v].size, state.riders[r]
    for k in range(size, -1, -1):
        at = k + (k > i) + (k > j)
        visits[into, at] = visits[v, k]
        if k == i + 1 or k == j + 1:
            visits[into, at].drive_s = np.nan
    for side in range(2):
        visit, end = visits[into, j + 2 if side else i + 1], state.ends[r, side]
        visit.place, visit.rider, visit.seats = end.place, r, rider.seats * (1 - 2 * side)
        visit.hold_s, visit.drive_s = state.rules.halt_s, np.nan
        visit.ready_s = -np.inf if side else rider.decided_s + end.walk_s
    state.vehicles[into].size = size + 2
    return schedule(state, into)


@inner_kernel
def book(state: State, r: int, v: int, i: int, j: int) -> bool:
    """Put a rider, who has been told the stops, in a vehicle. Returns if there is room for more."""
    insert(state, v, v, r, i, j)
    state.riders[r].reason, state.riders[r].vehicle, state.vehicles[v].heading = CARRIED, v, -1
    return bool(state.vehicles[v].size + 3 <= state.visits.shape[1])


@lean_kernel
def try_insertion(
    state: State, r: int, v: int, i: int, j: int, options: Records, keep: bool
) -> tuple[float, int, int]:
    """An insertion's cost, the first rule that it breaks, and for whom. It is made if `keep`."""
    spare = len(state.vehicles) - 1
    tell(state, r, options[PICKUP], options[DROPOFF])
    rule, whose = insert(state, v, spare, r, i, j)
    cost = route_cost(state, spare) - route_cost(state, v)
    if keep and rule == KEPT:
        book(state, r, v, i, j)
    return cost + options[PICKUP].cost + options[DROPOFF].cost, rule, whose


@inner_kernel
def remove(state: State, v: int, r: int) -> tuple[int, int]:
    """Take a waiting rider out of a route. Returns what `schedule` does."""
    kept, gap = 0, False
    for k in range(1, state.vehicles[v].size + 1):
        if state.visits[v, k].rider == r:
            gap = True
        else:
            kept += 1
            state.visits[v, kept] = state.visits[v, k]
            if gap:
                state.visits[v, kept].drive_s, gap = np.nan, False
    state.vehicles[v].size = kept
    return schedule(state, v)


@inner_kernel
def schedule(state: State, v: int) -> tuple[int, int]:
    """Time a route, filling in NaN drives. Returns the first rule broken, and for whom."""
    visits, broken, whose = state.visits, KEPT, -1
    for k in range(1, state.vehicles[v].size + 1):
        before, visit = visits[v, k - 1], visits[v, k]
        if np.isnan(visit.drive_s):
            start, end = whole(before.place), whole(visit.place)
            visit.drive_s = SAME if start == end else drive_s(state.roads, state.table, start, end)
        visit.start_s = max(arrival_s(before.start_s, before.hold_s, visit.drive_s), visit.ready_s)
        visit.load = before.load + visit.seats
        rider, rule = state.riders[visit.rider], KEPT
        if visit.seats > 0:
            visit.latest_s = rider.board_by_s
            if visit.start_s > visit.latest_s:
                rule = WAIT
            if visit.load > state.rules.seats:
                rule = SEATS
        else:
            boards_s = boards_by_s = state.ends[visit.rider, PICKUP].start_s  # if aboard
            for earlier in range(1, k):
                if visits[v, earlier].rider == visit.rider:
                    boards_s, boards_by_s = visits[v, earlier].start_s, rider.board_by_s
            due_s = rider.arrive_by_s - state.ends[visit.rider, DROPOFF].walk_s
            visit.latest_s = min(due_s, boards_by_s + rider.longest_s)
            if visit.start_s > boards_s + rider.longest_s:
                rule = DETOUR
            if visit.start_s > due_s:
                rule = DELAY
        if broken == KEPT and rule != KEPT:
            broken, whose = rule, visit.rider
    note_end(state, v)
    return broken, whose


@inline_kernel
def note_end(state: State, v: int) -> None:
    """Keep when and where a route ends with its vehicle, where a search finds it sooner."""
    vehicle, last = state.vehicles[v], state.visits[v, state.vehicles[v].size]
    vehicle.end_s, vehicle.last = last.start_s + last.hold_s, last.place


@inner_kernel
def route_cost(state: State, v: int) -> float:
    """What a route adds to the objective, apart from walks and a constant for each rider."""
    last = state.visits[v, state.vehicles[v].size]
    alightings_s = 0.0
    for k in range(1, state.vehicles[v].size + 1):
        visit = state.visits[v, k]
        if visit.seats < 0:
            alightings_s += visit.start_s - state.riders[visit.rider].asked_s
    return float(last.start_s + last.hold_s + state.rules.rider_weight * alightings_s)


@inline_kernel
def arrival_s(start_s: float, hold_s: float, drive_s: float) -> float:
    """When the next visit can start. At the same place, that is at once."""
    return start_s + max(0.0, hold_s + drive_s)
