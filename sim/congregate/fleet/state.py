"""What a fleet is made of, as arrays that kernels share.

A **route** is a row of visits, each with a window of its own. Visit 0 is the vehicle itself: the
place where it can next be diverted, and when it is there. Each later visit boards or sets down one
rider. With a depot, one more follows: the return, whose window closes with the shift.

Under a service, a vehicle has a route for each day, and the kernels take each for a vehicle.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records
from congregate.compiled import inline_kernel, whole
from congregate.streets.driving.roads import Roads

STATUSES = ("carried", "walked", "refused")
REASONS = ("", "short_trip", "same_stop", "no_vehicle", "party_too_large")
CARRIED, SHORT_TRIP, SAME_STOP, NO_VEHICLE, PARTY_TOO_LARGE = range(5)
CAUSES = ("no_shift", "too_far", "full", "promises")  # why there was no vehicle
NO_SHIFT, TOO_FAR, FULL, PROMISES = range(4)
KINDS = ("drive", "halt", "reposition", "idle")
DRIVE, HALT, REPOSITION, IDLE = map(whole, range(4))

PICKUP, DROPOFF, RETURN = map(whole, range(3))
DOOR = -1  # in place of a stop
SAME = -np.inf  # the drive between two visits that share a place, and so a halt

_GRID = 2.0**26  # times are multiples of its inverse, so that their sums are exact


def fields(**kinds: str) -> np.dtype[np.void]:
    """A record type, from the names of its fields for each NumPy type."""
    named = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(named, align=True)


VISIT = fields(
    # start_s: the earliest that it can start. hold_s: until the vehicle can leave after that.
    # drive_s: from the visit before. ready_s, latest_s: its window.
    # work_s: the driving and halting up to it, from some earlier time.
    f8="start_s hold_s drive_s ready_s latest_s work_s",
    i4="place rider",
    i2="load chairs appointments",  # aboard afterwards: seats, wheelchairs, riders with one
    i1="side counts",  # PICKUP, DROPOFF or RETURN; and whether a rider's time ends with it
)
VEHICLE = fields(
    # end_s, last: when and where the route ends. stays_s: when it may go back to the depot.
    f8="end_s stays_s",
    # size: its pickups and dropoffs. heading: where it repositions to. goal: of its leg.
    i4="last size heading leg goal",
)
RIDER = fields(
    # asked_s: when the rider can set out. arrive_from_s: −inf without an appointment. trip_s: the
    # most from door to door. drive_s, longest_s: the direct and the longest ride between the stops.
    f8="asked_s decided_s board_by_s arrive_from_s arrive_by_s trip_s drive_s longest_s",
    i4="vehicle day",  # day: a row of State.days
    i2="seats",
    i1="chairs reason cause booked late told",  # told: of the pickup, which then stands
)
END = fields(f8="door_m walk_m walk_s start_s", i4="door stop place")  # of a rider's trip
OPTION = fields(f8="walk_m walk_s cost", i4="stop place")  # for an end


class Rules(NamedTuple):
    seats: int
    chairs: int
    halt_s: float
    chair_halt_s: float
    max_detour: float
    max_ride_s: float
    rider_weight: float
    walk_weight: float
    walk_mps: float
    depot: int  # its place, or −1
    free_waits: bool  # a vehicle's seconds are those driven and at halts, not all until its end
    puts_off: bool  # pickups are put off to keep a limit, and so that nobody sits in a parked van
    linked: bool  # a ride's length counts or is limited, which ties two visits together


class Offer(NamedTuple):
    """A plan. Rider r may use the open stops in walk sets 2r and 2r + 1, or else the door."""

    indptr: Ints
    stops: Indices
    walk_m: Floats
    places: Ints  # of the stops
    owed_s: Floats  # on each stop: 0 if it is open, infinite if it cannot be, or else its price
    open_to: Ints  # the first rider whom each stop may serve
    most: int  # stops to choose from, the nearest first


class Roster(NamedTuple):
    """Where and when each vehicle starts, day after day."""

    places: Ints
    start_s: Floats
    stays_s: Floats  # until when it stays out though it has nothing to do, if it has the time
    back_by_s: Floats
    days: Ints  # [day]: the first vehicle that may serve its riders, and the one after the last

    @classmethod
    def without_end(cls, places: Ints, start_s: float) -> "Roster":
        never_s, days = np.full(len(places), np.inf), np.array([[0, len(places)]])
        return cls(places, np.full(len(places), start_s), never_s, never_s, days)


class State(NamedTuple):
    roads: Roads
    rules: Rules
    visits: Records  # a route per vehicle, and a spare one for trials
    vehicles: Records
    days: Ints  # as in Roster
    riders: Records
    ends: Records  # [rider, PICKUP or DROPOFF]
    table: Indices  # blank


def blank_riders(count: int) -> Records:
    """Riders with one seat and no appointment, who need a vehicle."""
    riders = np.zeros(count, RIDER)
    riders["arrive_from_s"], riders["trip_s"] = -np.inf, np.inf
    riders["seats"], riders["reason"] = 1, NO_VEHICLE
    return riders


def on_grid(seconds: Floats | float) -> Floats:
    """Times made exact, which changes them by less than 10 nanoseconds."""
    return np.rint(np.multiply(seconds, _GRID)) / _GRID


@inline_kernel
def exact_s(seconds: float) -> float:
    """`on_grid`, for kernels."""
    return float(np.rint(seconds * _GRID) / _GRID)


@inline_kernel
def has_appointment(rider: Records) -> bool:
    return bool(rider.arrive_from_s > -np.inf)


@inline_kernel
def hold_s(rules: Rules, rider: Records) -> float:
    """How long this rider takes to board or alight."""
    return rules.chair_halt_s if rider.chairs else rules.halt_s


@inline_kernel
def gap_s(rules: Rules, hold_s: float, drive_s: float) -> float:
    """From the start of one visit until the next can start.

    At the same place they share the usual halt, so only a wheelchair's further time lies between.
    """
    return max(0.0, hold_s + max(drive_s, -rules.halt_s))


@inline_kernel
def last_visit(state: State, v: int) -> int:
    return whole(state.vehicles[v].size) + (state.rules.depot >= 0)
