"""One vehicle's route: timing its visits, checking its promises, changing it, and what it costs."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, int64
from congregate.fleet.options import give_stops, note_direct_drive
from congregate.fleet.state import (
    BREAK,
    CARRIED,
    DESTINATION,
    DROPOFF,
    ORIGIN,
    PICKUP,
    RETURN,
    WORKING_TIME,
    State,
    end_of,
    gap_s,
    has_appointment,
    hold_s,
    is_empty,
    is_repositioning,
    last_visit,
    next_start_s,
    planned_start_s,
)
from congregate.streets.driving.clock import arrive_s, varies
from congregate.streets.driving.roads import SAME, drive_s

KEPT, SEATS, WHEELCHAIRS, WAIT, DELAY, DETOUR, RIDE, SHIFT, REST = range(9)
"""That a route keeps every promise, or else the first rule that it breaks."""

RULE_KEYS = {
    SEATS: "fleet.seats",
    WHEELCHAIRS: "fleet.wheelchair_places",
    WAIT: "fleet.max_wait_s",
    DELAY: "fleet.max_delay_s",
    DETOUR: "fleet.max_detour",
    RIDE: "fleet.max_ride_s",
    SHIFT: "service.shifts",
    REST: "service.break_after_s",
}
ROOM = 4  # beyond its size, that a route needs for visit 0, one more rider and the return
_ROUNDING_S = 2.0**-20  # ample for the rounding of a ride's drives


class Slot(NamedTuple):
    """Where in the routes a rider goes: boarding after visit i, and alighting after visit j ≥ i."""

    vehicle: int
    i: int
    j: int


@inner_kernel
def schedule(state: State, v: int) -> tuple[int, int]:
    """Give each visit its earliest time. Returns the first rule broken, and for which rider.

    A ride that is too long only because the vehicle waits on the way has its pickup deferred, and
    the pass goes on from there. Times only ever rise, and no further than they must, so a route is
    refused only if no timing of it would do. But no vehicle waits just to drive in a faster hour.
    """
    route, rules, broken, whose = state.routes[v], state.rules, KEPT, -1
    k, timed = 1, 0
    while k <= last_visit(state, v):
        before, visit = route[k - 1], route[k]
        if visit.kind == BREAK:
            if visit.place != before.place:
                visit.place, route[k + 1].drive_s = before.place, np.nan
            visit.drive_s = 0.0
        elif np.isnan(visit.drive_s):
            start, end = int64(before.place), int64(visit.place)
            shared = start == end and visit.kind != RETURN
            visit.drive_s = SAME if shared else drive_s(state.roads, state.table, start, end)
        start_s = planned_start_s(state, before.start_s, before.hold_s, visit)
        visit.start_s = max(start_s, visit.start_s) if k <= timed else start_s
        visit.work_s = before.work_s + gap_s(rules, before.hold_s, visit.drive_s)
        timed = max(timed, k)
        if visit.kind == RETURN:
            rule = SHIFT if visit.start_s > visit.latest_s else KEPT
        elif visit.kind == BREAK:
            rule = REST if visit.start_s > visit.latest_s or not is_empty(before) else KEPT
        elif visit.kind == PICKUP:
            rule = _board(state, before, visit)
        else:
            rider, pickup = state.riders[visit.rider], _pickup_of(route, k)
            longest_s = _longest_ride_s(state, rider)
            too_long = pickup > 0 and route[pickup].start_s < visit.start_s - longest_s
            may_defer = too_long and rules.defers_pickups and broken == KEPT
            if may_defer and _fits_without_waits(state, route, pickup, k):
                route[pickup].start_s = visit.start_s - rider.max_ride_s
                k = pickup
                continue
            rule = _alight(state, route, pickup, k)
        if broken == KEPT and rule != KEPT:
            broken, whose = rule, visit.rider
        k += 1
    note_end(state, v)
    return broken, whose


@inline_kernel
def _fits_without_waits(state: State, route: Records, pickup: int, dropoff: int) -> bool:
    """Whether a ride would keep its limit with no waits: as timed now, or once it is put off.

    The two differ if the ride is put off into a faster hour.
    """
    rider = state.riders[route[dropoff].rider]
    if _busy_s(state, route, pickup, dropoff) <= _longest_ride_s(state, rider):
        return True
    if not varies(state.roads.clock):
        return False
    time_s = route[dropoff].start_s - rider.max_ride_s
    for k in range(pickup, dropoff):
        time_s = next_start_s(state, time_s, route[k].hold_s, route[k + 1].drive_s)
    return bool(time_s <= route[dropoff].start_s + _ROUNDING_S)


@inline_kernel
def _longest_ride_s(state: State, rider: Records) -> float:
    """In slow hours, a ride that just fits may take a rounding longer when it is timed again."""
    return float(rider.max_ride_s + (_ROUNDING_S if varies(state.roads.clock) else 0.0))


@inline_kernel
def _busy_s(state: State, route: Records, first: int, last: int) -> float:
    """The time from one visit to a later one, without the waits."""
    if not varies(state.roads.clock):
        return float(route[last].work_s - route[first].work_s)
    busy_s = 0.0
    for k in range(first, last):
        start_s = route[k].start_s
        busy_s += next_start_s(state, start_s, route[k].hold_s, route[k + 1].drive_s) - start_s
    return busy_s


@inline_kernel
def _board(state: State, before: Records, visit: Records) -> int:
    rider = state.riders[visit.rider]
    visit.load = before.load + rider.seats
    visit.wheelchairs = before.wheelchairs + rider.wheelchairs
    visit.appointments = before.appointments + has_appointment(rider)
    visit.latest_s = max(rider.board_by_s, state.ends[visit.rider, ORIGIN].excused_s)
    if visit.load > state.rules.seats:
        return SEATS
    if visit.wheelchairs > state.rules.wheelchairs:
        return WHEELCHAIRS
    return WAIT if visit.start_s > visit.latest_s else KEPT


@inline_kernel
def _alight(state: State, route: Records, pickup: int, k: int) -> int:
    """Also closes the visit's window, which narrows once the rider is aboard."""
    before, visit = route[k - 1], route[k]
    rider, ends = state.riders[visit.rider], state.ends[visit.rider]
    visit.load = before.load - rider.seats
    visit.wheelchairs = before.wheelchairs - rider.wheelchairs
    visit.appointments = before.appointments - has_appointment(rider)
    boards_s = route[pickup].start_s if pickup else ends[ORIGIN].start_s
    due_s = rider.arrive_by_s - ends[DESTINATION].walk_s
    excused_s = ends[DESTINATION].excused_s
    boards_by_s = route[pickup].latest_s if pickup else boards_s
    visit.latest_s = max(excused_s, min(due_s, boards_by_s + rider.max_ride_s))
    if visit.start_s <= excused_s:
        return KEPT
    if visit.start_s > due_s:
        return DELAY
    if visit.start_s <= boards_s + _longest_ride_s(state, rider):
        return KEPT
    if rider.max_ride_s == rider.max_trip_s - ends[ORIGIN].walk_s - ends[DESTINATION].walk_s:
        return DELAY
    return RIDE if rider.max_ride_s == state.rules.max_ride_s else DETOUR


@inline_kernel
def _pickup_of(route: Records, dropoff: int) -> int:
    """Its visit, or 0 if the rider is aboard."""
    k = dropoff - 1
    while k and route[k].rider != route[dropoff].rider:
        k -= 1
    return k


@inline_kernel
def promised_s(state: State, route: Records, k: int) -> float:
    """The latest that a pickup or dropoff may start, by the promise alone."""
    rider, ends = state.riders[route[k].rider], state.ends[route[k].rider]
    if route[k].kind == PICKUP:
        return float(rider.board_by_s)
    pickup = _pickup_of(route, k)
    boards_s = route[pickup].start_s if pickup else ends[ORIGIN].start_s
    due_s = rider.arrive_by_s - ends[DESTINATION].walk_s
    return float(min(due_s, boards_s + _longest_ride_s(state, rider)))


@inner_kernel
def schedule_anyway(state: State, v: int) -> None:
    """Time a route that has changed without the dispatcher's doing, as when a rider withdraws.

    A visit that has become late is excused: it is made as soon as it can be, and its window now
    closes then, so that no insertion delays it further. A break or the return is excused only
    while it must be late. So it never is on the way to where the vehicle was sent, since it has
    the time to return from there.
    """
    route = state.routes[v]
    for k in range(1, last_visit(state, v) + 1):
        if route[k].rider < 0:
            route[k].latest_s = route[k].due_s
    while schedule(state, v)[0] != KEPT:
        if is_repositioning(state.vehicles[v]) or not _excuse_first_late_visit(state, v):
            return


@inline_kernel
def renew_excuses(state: State, v: int) -> None:
    """Do that if a rider's move has changed how late a break or the return is."""
    if state.rules.depot < 0:
        return
    for k in range(1, last_visit(state, v) + 1):
        visit = state.routes[v, k]
        if visit.rider < 0 and visit.latest_s != max(visit.due_s, visit.start_s):
            schedule_anyway(state, v)
            return


@inline_kernel
def _excuse_first_late_visit(state: State, v: int) -> bool:
    """Returns whether there was one.

    Later visits must wait for a new timing. `schedule` defers no pickup beyond a broken rule, so a
    ride there may only seem too long.
    """
    route = state.routes[v]
    for k in range(1, last_visit(state, v) + 1):
        visit = route[k]
        if visit.rider >= 0:
            end = state.ends[visit.rider, end_of(visit)]
            if visit.start_s > max(end.excused_s, promised_s(state, route, k)):
                if not _defers_anyway(state, route, k):
                    end.excused_s = visit.start_s
                return True
        elif visit.start_s > visit.latest_s:
            visit.latest_s = visit.start_s
            return True
    return False


@inline_kernel
def _defers_anyway(state: State, route: Records, k: int) -> bool:
    """Put off the pickup of a ride that ends at this visit and is too long, if it holds a wait.

    `schedule` does not do that for a ride that would still be too long.
    """
    if route[k].kind != DROPOFF or not state.rules.defers_pickups:
        return False
    pickup = _pickup_of(route, k)
    if not pickup:
        return False
    shortest_s = max(_busy_s(state, route, pickup, k), state.riders[route[k].rider].max_ride_s)
    board_s = route[k].start_s - shortest_s
    if board_s <= route[pickup].start_s + _ROUNDING_S:
        return False
    route[pickup].ready_s = board_s
    return True


@inner_kernel
def deferred_start_s(state: State, v: int, first: int) -> float:
    """When to start a pickup, so that nobody sits in a parked van needlessly.

    It takes up the waits that lie ahead, as far as the windows allow: in an empty vehicle those
    until it is empty again, and otherwise those until somebody alights.
    """
    route, clock, last = state.routes[v], state.roads.clock, first
    if not state.rules.defers_pickups:
        return float(route[first].start_s)
    while route[last].kind != DROPOFF or (is_empty(route[first - 1]) and not is_empty(route[last])):
        last += 1
        pickup = _pickup_of(route, last) if varies(clock) and route[last].kind == DROPOFF else 0
        slowest_s = (route[last].work_s - route[pickup].work_s) / clock.slowest
        if pickup >= first and slowest_s > state.riders[route[last].rider].max_ride_s:
            return float(route[first].start_s)  # in a slower hour, that ride might be too long
    start_s = route[last].start_s
    for k in range(last, first, -1):
        hold_s, drive_s = route[k - 1].hold_s, route[k].drive_s
        if drive_s > 0:
            start_s = arrive_s(clock, start_s, -drive_s) - hold_s
        else:
            start_s -= gap_s(state.rules, hold_s, drive_s)
        start_s = min(start_s, route[k - 1].latest_s)
    return float(max(start_s, route[first].start_s))


@inline_kernel
def note_end(state: State, v: int) -> None:
    """Copy when and where a route ends to its vehicle, where a search finds it sooner."""
    vehicle = state.vehicles[v]
    last = state.routes[v, vehicle.size]
    vehicle.end_s, vehicle.end_place = last.start_s + last.hold_s, last.place


@inner_kernel
def _insert(state: State, r: int, slot: Slot, into: int) -> tuple[int, int]:
    """Write a route with one more rider to the row `into`. Returns what `schedule` does."""
    (v, i, j), routes, rider = slot, state.routes, state.riders[r]
    for k in range(last_visit(state, v), -1, -1):
        at = k + (k > i) + (k > j)
        routes[into, at] = routes[v, k]
        if k == i + 1 or k == j + 1:
            routes[into, at].drive_s = np.nan
    pickup, origin = routes[into, i + 1], state.ends[r, ORIGIN]
    dropoff, destination = routes[into, j + 2], state.ends[r, DESTINATION]
    pickup.kind, pickup.place, pickup.ends_trip = PICKUP, origin.place, False
    pickup.ready_s = max(rider.asked_s, rider.decided_s) + origin.walk_s
    dropoff.kind, dropoff.place = DROPOFF, destination.place
    dropoff.ends_trip = not has_appointment(rider)
    dropoff.ready_s = rider.arrive_from_s - destination.walk_s
    pickup.rider = dropoff.rider = r
    pickup.hold_s = dropoff.hold_s = hold_s(state.rules, rider)
    pickup.drive_s = dropoff.drive_s = np.nan
    state.vehicles[into].size = state.vehicles[v].size + 2
    return schedule(state, into)


@inner_kernel
def book(state: State, r: int, slot: Slot) -> bool:
    """Put a rider, who has been given stops, in a vehicle. Returns if there is room for more."""
    _insert(state, r, slot, slot.vehicle)
    return _note_booking(state, r, slot.vehicle)


@inline_kernel
def book_trial_route(state: State, r: int, v: int) -> bool:
    """The same, if the spare row still has that route from `write_trial_route`."""
    spare = len(state.vehicles) - 1
    state.vehicles[v].size = state.vehicles[spare].size
    for k in range(last_visit(state, v) + 1):
        state.routes[v, k] = state.routes[spare, k]
    note_end(state, v)
    return _note_booking(state, r, v)


@inline_kernel
def _note_booking(state: State, r: int, v: int) -> bool:
    rider = state.riders[r]
    vehicle = state.vehicles[v]
    if state.rules.max_detour == np.inf:  # or else it is known
        note_direct_drive(state, r)
    rider.reason = CARRIED
    rider.vehicle = v
    vehicle.sent_to = -1
    return bool(vehicle.size + ROOM <= state.routes.shape[1])


@inner_kernel
def evaluate_insertion(
    state: State, r: int, slot: Slot, pickup: Records, dropoff: Records
) -> tuple[float, int, int]:
    """Make an insertion in the spare route: its cost, the first rule it breaks, and for whom."""
    spare = len(state.vehicles) - 1
    give_stops(state, r, pickup, dropoff)
    rule, whose = _insert(state, r, slot, spare)
    cost = route_cost(state, spare) - route_cost(state, slot.vehicle)
    return cost + pickup.cost + dropoff.cost, rule, whose


@inline_kernel
def write_trial_route(state: State, r: int, slot: Slot) -> int:
    """Time the route with a rider, who has been given stops, in the spare row. Returns that row."""
    spare = len(state.vehicles) - 1
    _insert(state, r, slot, spare)
    return spare


@inner_kernel
def remove(state: State, v: int, r: int) -> tuple[int, int]:
    """Take a rider's visits out of a route. Returns what `schedule` does."""
    route, last, kept, gap = state.routes[v], last_visit(state, v), 0, False
    for k in range(1, last + 1):
        if route[k].rider == r:
            gap = True
        else:
            kept += 1
            route[kept] = route[k]
            if gap:
                route[kept].drive_s, gap = np.nan, False
    state.vehicles[v].size -= last - kept
    rule, whose = schedule(state, v)
    if rule == KEPT:
        renew_excuses(state, v)
    return rule, whose


@inner_kernel
def route_cost(state: State, v: int) -> float:
    """What a route adds to the objective, apart from walks and a constant for each rider.

    A rider's time runs from asking to alighting. With an appointment, it is the ride alone.
    """
    route, last, riders_s = state.routes[v], last_visit(state, v), 0.0
    for k in range(1, last + 1):
        before, visit = route[k - 1], route[k]
        riders_s += before.appointments * (visit.work_s - before.work_s)
        if visit.ends_trip:
            riders_s += visit.start_s - state.riders[visit.rider].asked_s
    vehicle_s = route[last].start_s
    if state.rules.objective == WORKING_TIME:
        vehicle_s = route[last].work_s - route[0].work_s
    return float(vehicle_s + route[last].hold_s + state.rules.rider_weight * riders_s)
