"""When a route's visits start, and whether that keeps every promise."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, whole
from congregate.fleet.state import (
    DROPOFF,
    PICKUP,
    RETURN,
    SAME,
    State,
    gap_s,
    has_appointment,
    last_visit,
)
from congregate.streets.driving.roads import drive_s

RULES = (
    *("", "fleet.seats", "fleet.wheelchair_places", "fleet.max_wait_s", "fleet.max_delay_s"),
    *("fleet.max_detour", "fleet.max_ride_s", "service.shifts"),
)
KEPT, SEATS, CHAIRS, WAIT, DELAY, DETOUR, RIDE, SHIFT = range(8)


@inner_kernel
def schedule(state: State, v: int) -> tuple[int, int]:
    """Give each visit its earliest time. Returns the first rule broken, and for whom.

    Drives that are NaN are filled in. A ride that is too long only because the vehicle waits on
    the way has its pickup put off, and the pass goes on from there. Times only ever rise, and no
    further than they must, so a route is refused only if no timing of it would do.
    """
    route, rules, broken, whose = state.visits[v], state.rules, KEPT, -1
    k, timed = 1, 0
    while k <= last_visit(state, v):
        before, visit = route[k - 1], route[k]
        if np.isnan(visit.drive_s):
            start, end = whole(before.place), whole(visit.place)
            shared = start == end and visit.side != RETURN
            visit.drive_s = SAME if shared else drive_s(state.roads, state.table, start, end)
        step_s = gap_s(rules, before.hold_s, visit.drive_s)
        start_s, visit.work_s = max(before.start_s + step_s, visit.ready_s), before.work_s + step_s
        visit.start_s, timed = max(start_s, visit.start_s) if k <= timed else start_s, max(timed, k)
        if visit.side == RETURN:
            rule = SHIFT if visit.start_s > visit.latest_s else KEPT
        elif visit.side == PICKUP:
            rule = _board(state, before, visit)
        else:
            rider, pickup = state.riders[visit.rider], _pickup_of(route, k)
            due_s = visit.start_s - rider.longest_s
            too_long = pickup > 0 and route[pickup].start_s < due_s
            mendable = too_long and rules.puts_off and broken == KEPT
            if mendable and visit.work_s - route[pickup].work_s <= rider.longest_s:
                route[pickup].start_s, k = due_s, pickup
                continue
            rule = _alight(state, route, pickup, k)
        if broken == KEPT and rule != KEPT:
            broken, whose = rule, visit.rider
        k += 1
    note_end(state, v)
    return broken, whose


@inline_kernel
def _board(state: State, before: Records, visit: Records) -> int:
    rider = state.riders[visit.rider]
    visit.load, visit.chairs = before.load + rider.seats, before.chairs + rider.chairs
    visit.appointments = before.appointments + has_appointment(rider)
    if visit.load > state.rules.seats:
        return SEATS
    if visit.chairs > state.rules.chairs:
        return CHAIRS
    return WAIT if visit.start_s > visit.latest_s else KEPT


@inline_kernel
def _alight(state: State, route: Records, pickup: int, k: int) -> int:
    """Also closes the visit's window, which narrows once the rider is aboard."""
    before, visit = route[k - 1], route[k]
    rider, ends = state.riders[visit.rider], state.ends[visit.rider]
    visit.load, visit.chairs = before.load - rider.seats, before.chairs - rider.chairs
    visit.appointments = before.appointments - has_appointment(rider)
    boards_s = route[pickup].start_s if pickup else ends[PICKUP].start_s
    due_s = rider.arrive_by_s - ends[DROPOFF].walk_s
    visit.latest_s = min(due_s, (rider.board_by_s if pickup else boards_s) + rider.longest_s)
    if visit.start_s > due_s:
        return DELAY
    if visit.start_s <= boards_s + rider.longest_s:
        return KEPT
    if rider.longest_s == rider.trip_s - ends[PICKUP].walk_s - ends[DROPOFF].walk_s:
        return DELAY
    return RIDE if rider.longest_s == state.rules.max_ride_s else DETOUR


@inline_kernel
def _pickup_of(route: Records, dropoff: int) -> int:
    """Its visit, or 0 if the rider is aboard."""
    k = dropoff - 1
    while k and route[k].rider != route[dropoff].rider:
        k -= 1
    return k


@inline_kernel
def put_off_s(state: State, v: int) -> float:
    """When to start the next visit, a pickup, so that nobody sits in a parked van needlessly.

    It takes up the waits that lie ahead, as far as the windows allow: in an empty vehicle those
    until it is empty again, and otherwise those until somebody alights.
    """
    route, waits_s = state.visits[v], 0.0
    empty, slack_s = is_empty(route[0]), route[1].latest_s - route[1].start_s
    for k in range(2, state.vehicles[v].size + 1):
        before, visit = route[k - 1], route[k]
        waits_s += (visit.start_s - before.start_s) - (visit.work_s - before.work_s)
        slack_s = min(slack_s, waits_s + visit.latest_s - visit.start_s)
        if visit.side == DROPOFF and (is_empty(visit) or not empty):
            break
    return float(route[1].start_s + min(slack_s, waits_s))


@inline_kernel
def is_empty(visit: Records) -> bool:
    return bool(visit.load + visit.chairs == 0)


@inline_kernel
def note_end(state: State, v: int) -> None:
    """Keep when and where a route ends with its vehicle, where a search finds it sooner."""
    vehicle, last = state.vehicles[v], state.visits[v, state.vehicles[v].size]
    vehicle.end_s, vehicle.last = last.start_s + last.hold_s, last.place
