"""Changing a route, and what a route costs."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inner_kernel, lean_kernel
from congregate.fleet.options import tell
from congregate.fleet.state import (
    CARRIED,
    DROPOFF,
    PICKUP,
    State,
    has_appointment,
    hold_s,
    last_visit,
)
from congregate.fleet.timing import KEPT, schedule

ROOM = 4  # beyond its size, that a route needs for visit 0, one more rider and the return


class Slot(NamedTuple):
    """Where in the routes a rider goes: boarding after visit i, and alighting after visit j ≥ i."""

    vehicle: int
    i: int
    j: int


@inner_kernel
def insert(state: State, r: int, slot: Slot, into: int) -> tuple[int, int]:
    """Write a route with one more rider to the row `into`. Returns what `schedule` does."""
    (v, i, j), visits, rider = slot, state.visits, state.riders[r]
    for k in range(last_visit(state, v), -1, -1):
        at = k + (k > i) + (k > j)
        visits[into, at] = visits[v, k]
        if k == i + 1 or k == j + 1:
            visits[into, at].drive_s = np.nan
    for side in range(2):
        visit, end = visits[into, j + 2 if side else i + 1], state.ends[r, side]
        visit.place, visit.rider, visit.side = end.place, r, side
        visit.hold_s, visit.drive_s = hold_s(state.rules, rider), np.nan
        visit.counts = side == DROPOFF and not has_appointment(rider)
        if side == PICKUP:
            visit.ready_s = max(rider.asked_s, rider.decided_s) + end.walk_s
            visit.latest_s = rider.board_by_s
        else:
            visit.ready_s = rider.arrive_from_s - end.walk_s
    state.vehicles[into].size = state.vehicles[v].size + 2
    return schedule(state, into)


@inner_kernel
def book(state: State, r: int, slot: Slot) -> bool:
    """Put a rider, who has been told the stops, in a vehicle. Returns if there is room for more."""
    v = slot.vehicle
    insert(state, r, slot, v)
    state.riders[r].reason, state.riders[r].vehicle, state.vehicles[v].heading = CARRIED, v, -1
    return bool(state.vehicles[v].size + ROOM <= state.visits.shape[1])


@inner_kernel
def rehearse(
    state: State, r: int, slot: Slot, pickup: Records, dropoff: Records
) -> tuple[float, int, int]:
    """Make an insertion in the spare route: its cost, the first rule it breaks, and for whom."""
    spare = len(state.vehicles) - 1
    tell(state, r, pickup, dropoff)
    rule, whose = insert(state, r, slot, spare)
    cost = route_cost(state, spare) - route_cost(state, slot.vehicle)
    return cost + pickup.cost + dropoff.cost, rule, whose


@lean_kernel
def try_insertion(
    state: State, r: int, slot: Slot, options: Records, keep: bool
) -> tuple[float, int, int]:
    """`rehearse`, for a user's dispatcher. With `keep`, a sound insertion is also made."""
    cost, rule, whose = rehearse(state, r, slot, options[PICKUP], options[DROPOFF])
    if keep and rule == KEPT:
        book(state, r, slot)
    return cost, rule, whose


@inner_kernel
def remove(state: State, v: int, r: int) -> tuple[int, int]:
    """Take a waiting rider out of a route. Returns what `schedule` does."""
    kept, gap = 0, False
    for k in range(1, last_visit(state, v) + 1):
        if state.visits[v, k].rider == r:
            gap = True
        else:
            kept += 1
            state.visits[v, kept] = state.visits[v, k]
            if gap:
                state.visits[v, kept].drive_s, gap = np.nan, False
    state.vehicles[v].size -= 2
    return schedule(state, v)


@inner_kernel
def route_cost(state: State, v: int) -> float:
    """What a route adds to the objective, apart from walks and a constant for each rider.

    A rider's time runs from asking to alighting. With an appointment, it is the ride alone.
    """
    route, last = state.visits[v], last_visit(state, v)
    work_s, riders_s = route[last].work_s - route[0].work_s, 0.0
    for k in range(1, last + 1):
        before, visit = route[k - 1], route[k]
        riders_s += before.appointments * (visit.work_s - before.work_s)
        if visit.counts:
            riders_s += visit.start_s - state.riders[visit.rider].asked_s
    vehicle_s = (work_s if state.rules.free_waits else route[last].start_s) + route[last].hold_s
    return float(vehicle_s + state.rules.rider_weight * riders_s)
