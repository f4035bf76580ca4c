"""A run's batches as an array, and a short cut through those that need nothing but insertion.

A small service has thousands of batches of one or two riders, and calling into compiled code for
each would take longer than placing them.
"""

from typing import NamedTuple

from congregate.arrays import Floats, Ints, Records
from congregate.compiled import lean_kernel, whole
from congregate.fleet.ideal import Search
from congregate.fleet.insertion import insert_in_turn
from congregate.fleet.log import Log
from congregate.fleet.motion import advance
from congregate.fleet.state import NO_VEHICLE, Offer, State, fields

EVENT = fields(
    f8="time_s",
    # first, last: its riders, if any. covered: the batches that the algorithms have covered.
    # opens: the day that opens, or −1. from_vehicle, to_vehicle: those in play.
    i8="first last period covered opens from_vehicle to_vehicle",
    b1="easy",
)
NOT_BEGUN = -1


class Script(NamedTuple):
    events: Records
    opens_with: Floats  # for each stop, the cover's batch in this period; empty if none will open
    numbers: Ints  # 0, 1, 2, … for the riders


@lean_kernel
def open_stops_for(offer: Offer, script: Script, at: int) -> None:
    """Open what the plan has opened by an event. Whatever opens from now on is for later riders."""
    event = script.events[at]
    for stop in range(len(script.opens_with)):
        if offer.owed_s[stop] > 0:
            offer.open_to[stop] = event.first
            if script.opens_with[stop] < event.covered:
                offer.owed_s[stop] = 0.0


@lean_kernel
def take_easy_batches(
    state: State, log: Log, offer: Offer, search: Search, script: Script, first: int, last: int
) -> tuple[int, int]:
    """Take these events while they are easy, everybody is carried, and there is room.

    Returns the one at which it stopped, and how many of its riders were tried, or NOT_BEGUN.
    """
    for at in range(first, last):
        event = script.events[at]
        vehicles = whole(event.from_vehicle), whole(event.to_vehicle)
        if not (event.easy and advance(state, log, vehicles[0], vehicles[1], event.time_s)):
            return at, NOT_BEGUN
        open_stops_for(offer, script, at)
        riders = script.numbers[event.first : event.last]
        tried = insert_in_turn(state, offer, search, riders, len(riders) > 0)
        for r in riders:
            if tried or state.riders[r].reason == NO_VEHICLE:
                return at, tried or len(riders)
        for r in riders:
            state.riders[r].told = True
    return last, NOT_BEGUN
