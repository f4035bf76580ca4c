"""The room that a search works in, and the ideal stops by which it bounds what it has not tried.

An **ideal** pickup or dropoff is as good as the best of the rider's options in every respect: the
shortest walk, the widest window, and the least drive to and from anywhere. Times and costs only
grow with these, so no real insertion in a slot costs less than the ideal one.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, whole
from congregate.fleet.drives import TO_DROPOFF, TO_PICKUP, Drives, aim, least_s
from congregate.fleet.heads import Call
from congregate.fleet.nearby import Nearby
from congregate.fleet.routes import Slot
from congregate.fleet.state import DROPOFF, PICKUP, State, fields, has_appointment, hold_s

IDEAL = fields(
    # Both windows, the rider's halt, the least drive between the ends, and the longest ride.
    f8="board_from_s board_by_s alight_from_s alight_by_s hold_s between_s longest_s "
    # weight: of the alighting time. base: what the rider adds to the cost in any slot.
    "weight base pickup_cost dropoff_cost",
    i8="rider appointment",
)
INSERTION = fields(f8="cost", i8="vehicle i j pickup dropoff")  # vehicle: −1 if there is none
NOISE = 1e-6  # of rounding in a cost; a bound must exceed the best by more


class Search(NamedTuple):
    """It serves one rider at a time."""

    drives: Drives
    nearby: Nearby
    ideal: Records  # one
    best: Records  # the best insertion so far, and room to keep another

    @classmethod
    def blank(cls, state: State, options: int) -> "Search":
        drives = Drives.blank(state.roads, max(1, options))
        return cls(drives, Nearby.blank(state), np.zeros(1, IDEAL), np.zeros(2, INSERTION))


@inner_kernel
def take_up(state: State, search: Search, r: int, pickups: int, dropoffs: int) -> None:
    """Turn to a rider, whose options are listed."""
    rules, rider, drives, ideal = state.rules, state.riders[r], search.drives, search.ideal[0]
    aim(state.roads, drives, pickups, dropoffs)
    ideal.rider, ideal.hold_s, ideal.between_s = r, hold_s(rules, rider), np.inf
    for k in range(pickups):
        place = drives.options[PICKUP, k].place
        ideal.between_s = min(ideal.between_s, least_s(state.roads, drives, TO_DROPOFF, place))

    ideal.alight_from_s = rider.arrive_from_s - drives.options[DROPOFF, dropoffs - 1].walk_s
    ready_s = max(rider.asked_s, rider.decided_s) + drives.options[PICKUP, 0].walk_s
    ideal.board_from_s = max(ready_s, ideal.alight_from_s - rules.max_ride_s)
    ideal.board_by_s = rider.board_by_s
    due_s = rider.arrive_by_s - drives.options[DROPOFF, 0].walk_s
    ideal.alight_by_s = min(due_s, rider.board_by_s + rules.max_ride_s)

    ideal.weight, ideal.base = rules.rider_weight, -rules.rider_weight * rider.asked_s
    ideal.appointment, ideal.longest_s = has_appointment(rider), min(rules.max_ride_s, rider.trip_s)
    if ideal.appointment:
        ideal.weight = ideal.base = 0.0
    if rules.linked and rules.puts_off and not state.roads.metric:
        ideal.base = -1e12  # a halt may then shorten a ride, and nothing is bounded
    price_ideal(search)


@inner_kernel
def price_ideal(search: Search) -> None:
    """Note the least cost of the options at each end."""
    drives, ideal = search.drives, search.ideal[0]
    ideal.pickup_cost = ideal.dropoff_cost = np.inf
    for k in range(drives.counts[TO_PICKUP].options):
        ideal.pickup_cost = min(ideal.pickup_cost, drives.options[PICKUP, k].cost)
    for k in range(drives.counts[TO_DROPOFF].options):
        ideal.dropoff_cost = min(ideal.dropoff_cost, drives.options[DROPOFF, k].cost)


@inline_kernel
def ideal_calls(ideal: Records) -> tuple[Call, Call]:
    hold_s, change = ideal.hold_s, ideal.appointment
    boarding = Call(ideal.board_from_s, ideal.board_by_s, hold_s, False, change)
    return boarding, Call(ideal.alight_from_s, ideal.alight_by_s, hold_s, not change, -change)


@inline_kernel
def slot_of(insertion: Records) -> Slot:
    return Slot(whole(insertion.vehicle), whole(insertion.i), whole(insertion.j))
