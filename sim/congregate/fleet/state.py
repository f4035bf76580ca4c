"""What a fleet is made of, as arrays of records that kernels share.

A **route** is a row of visits, each with a kind and a window of time. Visit 0 is the vehicle
itself: the place where it can next be diverted, and when it is there. Each later visit boards or
sets down one rider, or is the driver's break. With a depot, one more follows: the return, whose
window closes with the shift.

A break has no place of its own: the vehicle stays where it was. Its time is that of its end, so
that it is timed like a drive that goes nowhere.

A vehicle has a route for each day, and the kernels take each such route for a vehicle of its own.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, fields
from congregate.compiled import inline_kernel, int64
from congregate.streets.driving.clock import arrive_s, varies
from congregate.streets.driving.roads import Roads

POSITION, PICKUP, DROPOFF, BREAK, RETURN = map(int64, range(5))
"""The kinds of visit."""

ORIGIN, DESTINATION = map(int64, range(2))
"""The ends of a trip."""

OUTCOMES = (
    ("carried", ""),
    ("walked", "short_trip"),
    ("walked", "same_stop"),
    ("refused", "no_vehicle"),
    ("refused", "party_too_large"),
    ("declined", ""),
    ("cancelled", ""),
    ("no_show", ""),
)
CARRIED, SHORT_TRIP, SAME_STOP, NO_VEHICLE, PARTY_TOO_LARGE, DECLINED, CANCELLED, NO_SHOW = range(8)
"""What became of a rider, as a status and a reason. Until a rider is placed, it is NO_VEHICLE."""

RIDES, DECLINES, CANCELS, STAYS_AWAY = range(4)
"""A rider's answer to an offer, which offers.py works out."""

SETTLED = 1.0
"""The `draw` of a rider whom no offer can move from the rider's `fate`."""

NO_OFFER_YET = -1  # in place of an answer

CAUSES = ("no_shift", "too_far", "full", "promises", "on_break")
NO_SHIFT, TOO_FAR, FULL, PROMISES, RESTING = range(len(CAUSES))
"""Why there was no vehicle."""

KINDS = ("drive", "halt", "reposition", "idle", "break")
DRIVE, HALT, REPOSITION, IDLE, ON_BREAK = map(int64, range(len(KINDS)))
"""The kinds of leg."""

OBJECTIVES = ("route_end", "working_time")
ROUTE_END, WORKING_TIME = range(len(OBJECTIVES))
"""Which of a vehicle's seconds count: all until its route ends, or those driven and at halts."""

DOOR = -1  # in place of a stop

VISIT = np.dtype(
    [
        ("start_s", "f8"),  # the earliest that it can start
        ("hold_s", "f8"),  # from then until the vehicle can leave
        ("drive_s", "f8"),  # from the visit before; NaN until it is looked up
        ("ready_s", "f8"),  # its window opens,
        ("latest_s", "f8"),  # and closes
        ("due_s", "f8"),  # of a break or the return: when its window closes, unless it is excused
        ("work_s", "f8"),  # the driving and halting up to it, since some earlier time
        ("place", "i4"),
        ("rider", "i4"),
        ("load", "i2"),  # afterwards: the seats taken,
        ("wheelchairs", "i2"),  # the wheelchairs aboard,
        ("appointments", "i2"),  # and the riders aboard who have an appointment
        ("kind", "i1"),
        ("ends_trip", "i1"),  # whether a rider's time, counted from asking, ends with it
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("end_s", "f8"),  # when its last rider has alighted,
        ("end_place", "i4"),  # and where
        ("size", "i4"),  # the visits of its route, without visit 0 and the return
        ("stays_s", "f8"),  # until when it stays out though it has nothing to do
        ("back_by_s", "f8"),
        ("sent_to", "i4"),  # the place that it repositions to, or −1
        ("leg", "i4"),  # its present leg in the log,
        ("leg_goal", "i4"),  # and where that leads
    ],
    align=True,
)
RIDER = np.dtype(
    [
        ("asked_s", "f8"),  # when the rider can set out
        ("decided_s", "f8"),  # when the rider's batch closes
        ("board_by_s", "f8"),
        ("arrive_from_s", "f8"),  # −inf without an appointment
        ("arrive_by_s", "f8"),
        ("max_trip_s", "f8"),  # from door to door; infinite without an appointment
        ("drive_s", "f8"),  # between the rider's two stops: the direct drive,
        ("max_ride_s", "f8"),  # and the longest ride
        ("wanted_s", "f8"),  # the time of the request, or of the appointment
        ("offered_s", "f8"),  # the pickup time of the offer, as it was confirmed
        ("offer_wait_s", "f8"),  # of the first offer: the wait,
        ("offer_walk_m", "f8"),  # both walks,
        ("chance", "f8"),  # and the chance of a ride that they gave
        ("draw", "f8"),  # the rider rides if this is under that chance
        ("withdrawn_s", "f8"),  # when the rider cancelled, or the vehicle came in vain
        ("cancels_s", "f8"),  # when a log says that the rider cancels; else NaN, and it is
        ("cancels_at", "f4"),  # this share of the way from the offer to `offered_s`
        ("vehicle", "i4"),
        ("day", "i4"),  # a row of State.days
        ("seats", "i2"),
        ("wheelchairs", "i1"),
        ("reason", "i1"),
        ("cause", "i1"),
        ("fate", "i1"),  # the answer if the draw is not under the chance
        ("answer", "i1"),
        ("missed", "i1"),  # whether another's withdrawal broke the promise
        ("booked", "i1"),
        ("late", "i1"),  # whether the deadlines are those of the late offer
        ("pinned", "i1"),  # whether both stops stand, for now
        ("told", "i1"),  # whether the rider has been told the pickup, which then stands
    ],
    align=True,
)
END = np.dtype(
    [
        ("door_m", "f8"),  # the walk to where the door is served,
        ("door_first", "i4"),  # and the span of those places
        ("door_after_last", "i4"),
        ("walk_m", "f8"),  # these six are those of the option that it is given
        ("walk_s", "f8"),
        ("stop", "i4"),
        ("place", "i4"),
        ("first", "i4"),
        ("after_last", "i4"),
        ("start_s", "f8"),  # of its visit, once that is made
        ("excused_s", "f8"),  # how late a withdrawal has made its visit; else −inf
    ],
    align=True,
)
"""One end of a rider's trip."""

OPTION = fields(f8="walk_m walk_s cost excused_s", i4="stop place first after_last")
"""A place where one end of a trip could be served. Its stop or door has a span of such places.

`excused_s` is −inf, so a late rider who is moved has the whole promise again. Only an option that
is kept to undo a move has the rider's excuse.
"""


class Response(NamedTuple):
    """How riders weigh an offer, in seconds of waiting. By default no offer moves them."""

    usual_log_odds: float = 0.0  # of riding, at the usual offer
    per_s: float = 0.0
    walk_factor: float = 0.0
    usual_s: float = 0.0  # the usual offer's wait and walks
    fare_s: float = 0.0  # the fare, less the usual one


class Rules(NamedTuple):
    seats: int
    wheelchairs: int
    halt_s: float
    wheelchair_halt_s: float
    no_show_s: float
    break_s: float
    max_detour: float
    max_ride_s: float
    objective: int
    rider_weight: float
    walk_weight: float
    walk_mps: float
    depot: int  # its place, or −1
    defers_pickups: bool  # to keep a ride limit, and so that nobody sits in a parked van
    limits_rides: bool  # a ride's length counts or is limited, which ties two visits together
    metric: bool  # no halt opens a short cut, so that an insertion makes no visit earlier
    response: Response


class StopChoice(NamedTuple):
    """What a plan allows. Rider r may use the open stops in walk sets 2r and 2r + 1."""

    indptr: Ints
    stops: Indices
    walk_m: Floats
    spans: Ints  # of the places of each stop
    opening_cost_s: Floats  # of each stop: 0 if it is open, and infinite if it cannot be opened
    open_to: Ints  # the first rider whom each stop may serve
    most: int  # stops to choose from, the nearest first


class Roster(NamedTuple):
    """Where and when each vehicle starts and ends, day after day."""

    places: Ints
    start_s: Floats
    stays_s: Floats  # until when it stays out though it has nothing to do, if it has the time
    back_by_s: Floats
    breaks_s: Floats  # [vehicle, break]: the earliest and the latest that it starts, or NaN
    days: Ints  # [day]: the first vehicle that may serve its riders, and the one after the last


class State(NamedTuple):
    roads: Roads
    rules: Rules
    routes: Records  # [vehicle, visit], with a spare route for trials
    vehicles: Records
    days: Ints  # as in Roster
    riders: Records
    ends: Records  # [rider, ORIGIN or DESTINATION]
    table: Indices  # blank, for the roads to work in


def blank_riders(count: int) -> Records:
    """Riders with one seat and no appointment, who need a vehicle."""
    riders = np.zeros(count, RIDER)
    riders["arrive_from_s"] = -np.inf
    riders["max_trip_s"] = np.inf
    for name in "offered_s", "offer_wait_s", "offer_walk_m", "chance", "withdrawn_s", "cancels_s":
        riders[name] = np.nan
    riders["draw"] = SETTLED
    riders["seats"] = 1
    riders["reason"] = NO_VEHICLE
    riders["answer"] = NO_OFFER_YET
    return riders


@inline_kernel
def has_appointment(rider: Records) -> bool:
    return bool(rider.arrive_from_s > -np.inf)


@inline_kernel
def hold_s(rules: Rules, rider: Records) -> float:
    """How long this rider takes to board or alight."""
    return rules.wheelchair_halt_s if rider.wheelchairs else rules.halt_s


@inline_kernel
def gap_s(rules: Rules, hold_s: float, drive_s: float) -> float:
    """From the start of one visit until the next can start.

    At the SAME place they share the usual halt, so only a wheelchair's further time lies between.
    """
    return max(0.0, hold_s + max(drive_s, -rules.halt_s))


@inline_kernel
def next_start_s(state: State, start_s: float, hold_s: float, drive_s: float) -> float:
    """When the next visit can start, after one that starts at this time and a drive."""
    if varies(state.roads.clock) and drive_s > 0:
        return arrive_s(state.roads.clock, start_s + hold_s, drive_s)
    return start_s + gap_s(state.rules, hold_s, drive_s)


@inline_kernel
def planned_start_s(state: State, start_s: float, hold_s: float, visit: Records) -> float:
    """The same for a visit of the route, which starts no sooner than its window opens."""
    start_s = next_start_s(state, start_s, hold_s, visit.drive_s)
    if visit.kind == BREAK:
        start_s += state.rules.break_s
    return float(max(start_s, visit.ready_s))


@inline_kernel
def end_of(visit: Records) -> int:
    """Which end of its rider's trip a pickup or dropoff serves."""
    return ORIGIN if visit.kind == PICKUP else DESTINATION


@inline_kernel
def is_empty(visit: Records) -> bool:
    return bool(visit.load + visit.wheelchairs == 0)


@inline_kernel
def is_repositioning(vehicle: Records) -> bool:
    return bool(vehicle.sent_to >= 0)


@inline_kernel
def last_visit(state: State, v: int) -> int:
    size = int64(state.vehicles[v].size)
    return size + 1 if state.rules.depot >= 0 else size
