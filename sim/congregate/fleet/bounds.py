"""The least that a rider can cost in a slot, and in every later slot of the same vehicle.

A bound holds only where no detour is a short cut (`Rules.metric`). There a later pickup or dropoff
can only make its parts grow, so the search stops at the first slot whose bound is too dear. `ideal`
is the rider's ideal stops, as search.py works them out.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel
from congregate.fleet.routes import Slot
from congregate.fleet.segments import (
    Segment,
    added_vehicle_s,
    is_missed,
    then_visits,
    without_new_rider,
)
from congregate.fleet.state import WORKING_TIME, State, last_visit, next_start_s


class Bound(NamedTuple):
    alight_s: float  # the soonest that the new rider can alight
    vehicle_s: float  # the vehicle's extra seconds, apart from any that the dropoff adds at the end
    others: float  # the cost of the other riders' delays; infinite if a promise to one is broken
    route_ends_s: float  # as it is; infinite if only the working time counts


@inline_kernel
def cost_in_any_slot(ideal: Records) -> float:
    return float(ideal.base_cost + ideal.pickup_cost + ideal.dropoff_cost)


@inline_kernel
def least_cost(ideal: Records, bound: Bound) -> float:
    vehicle_s = max(bound.vehicle_s, bound.alight_s + ideal.hold_s - bound.route_ends_s)
    return float(cost_in_any_slot(ideal) + bound.others + vehicle_s + ideal.weight * bound.alight_s)


@inline_kernel
def bound_of_ride(state: State, ideal: Records, v: int, boarded: Segment) -> Bound:
    """From the new rider's own ride alone, if it went straight to the dropoff."""
    alight_s = next_start_s(state, boarded.start_s, ideal.hold_s, ideal.between_s)
    if state.rules.objective == WORKING_TIME:
        return Bound(alight_s, 0.0, 0.0, np.inf)
    end = state.routes[v, last_visit(state, v)]
    return Bound(alight_s, 0.0, 0.0, end.start_s + end.hold_s)


@inline_kernel
def with_others_delayed(
    state: State, bound: Bound, slot: Slot, boarded: Segment, from_pickup_s: float
) -> Bound:
    """With what the pickup alone does to the rest of the route."""
    route = state.routes[slot.vehicle]
    last = last_visit(state, slot.vehicle)
    alone = without_new_rider(boarded, route[slot.i])
    rest = then_visits(state, alone, from_pickup_s, route, slot.i + 1, last)
    vehicle_s = max(bound.vehicle_s, added_vehicle_s(state.rules, rest, route[last]))
    others = np.inf if is_missed(rest) else state.rules.rider_weight * rest.riders_s
    return Bound(bound.alight_s, vehicle_s, others, bound.route_ends_s)


@inline_kernel
def with_later_dropoff(state: State, bound: Bound, visit: Records, to_dropoff_s: float) -> Bound:
    """With the rider staying aboard through this visit."""
    there_s = next_start_s(state, visit.start_s, visit.hold_s, to_dropoff_s)
    return Bound(max(bound.alight_s, there_s), bound.vehicle_s, bound.others, bound.route_ends_s)
