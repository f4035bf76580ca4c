"""What a fleet is made of, as arrays that kernels share.

A **route** is a row of visits. Visit 0 is the vehicle itself: the place where it can next be
diverted, and when it is there. Each later visit boards or sets down one rider.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records
from congregate.compiled import inline_kernel, whole
from congregate.streets.driving.roads import Roads

STATUSES = ("carried", "walked", "refused")
REASONS = ("", "short_trip", "same_stop", "no_vehicle", "party_too_large")
CARRIED, SHORT_TRIP, SAME_STOP, NO_VEHICLE, PARTY_TOO_LARGE = range(5)
KINDS = ("drive", "halt", "reposition", "idle")
DRIVE, HALT, REPOSITION, IDLE = map(whole, range(4))

PICKUP, DROPOFF = map(whole, range(2))
DOOR = -1  # in place of a stop
SAME = -np.inf  # the drive between two visits that share a place, and so a halt

_GRID = 2.0**26  # times are multiples of its inverse, so that their sums are exact


def fields(**kinds: str) -> np.dtype[np.void]:
    """A record type, from the names of its fields for each NumPy type."""
    named = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(named, align=True)


VISIT = fields(
    # start_s: of the boarding or alighting. hold_s: until the vehicle can leave after that.
    # drive_s: from the visit before. ready_s, latest_s: the bounds on start_s.
    f8="start_s hold_s drive_s ready_s latest_s",
    # seats: negative when a rider alights. load: the seats taken afterwards.
    i4="place rider seats load",
)
VEHICLE = fields(
    f8="end_s",  # with `last`, when and where the route ends
    i4="last size heading leg goal",  # heading: where it repositions to. goal: of its leg.
)
RIDER = fields(
    f8="asked_s decided_s board_by_s arrive_by_s drive_s longest_s",  # drive_s: between own stops
    i4="seats reason vehicle",
)
END = fields(f8="door_m walk_m walk_s start_s", i4="door stop place")  # of a rider's trip
OPTION = fields(f8="walk_m walk_s cost", i4="stop place")  # for an end
LEG = fields(f8="start_s end_s length_m", i4="vehicle start end streets", i2="riders", i1="kind")
STEP = fields(i4="leg number way")  # of a leg, along one street


class Rules(NamedTuple):
    seats: int
    halt_s: float
    max_detour: float
    rider_weight: float
    walk_weight: float
    walk_mps: float


class Offer(NamedTuple):
    """A plan. Rider r may use the open stops in walk sets 2r and 2r + 1, or else the door."""

    indptr: Ints
    stops: Indices
    walk_m: Floats
    places: Ints  # of the stops
    owed_s: Floats  # on each stop: 0 if it is open, infinite if it cannot be, or else its price
    open_to: Ints  # the first rider whom each stop may serve
    most: int  # stops to choose from, the nearest first


class State(NamedTuple):
    roads: Roads
    rules: Rules
    visits: Records  # a route per vehicle, and a spare one for trials
    vehicles: Records
    riders: Records
    ends: Records  # [rider, PICKUP or DROPOFF]
    table: Indices  # blank


def on_grid(seconds: Floats | float) -> Floats:
    """Times made exact, which changes them by less than 10 nanoseconds."""
    return np.rint(np.multiply(seconds, _GRID)) / _GRID


@inline_kernel
def walk_s(rules: Rules, walk_m: float) -> float:
    return float(np.rint(walk_m / rules.walk_mps * _GRID) / _GRID)
