"""The `insertion` dispatcher: each rider in turn goes where that adds least."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inner_kernel, lean_kernel, pasted_kernel, whole
from congregate.fleet.drives import Drives, aim
from congregate.fleet.nearby import Nearby
from congregate.fleet.routes import book, list_options, tell
from congregate.fleet.search import search
from congregate.fleet.state import (
    DROPOFF,
    NO_VEHICLE,
    PICKUP,
    SAME_STOP,
    Offer,
    State,
)


@lean_kernel
def insert_in_turn(
    state: State, offer: Offer, drives: Drives, nearby: Nearby, best: Records, first: int, last: int
) -> int:
    """Place these riders, if they still need a vehicle. Stops early when routes need more room."""
    for r in range(first, last):
        if state.riders[r].reason == NO_VEHICLE:
            pickups, dropoffs = offer_stops(state, offer, r, drives.options)
            if state.riders[r].reason == NO_VEHICLE:
                aim(state.roads, drives, pickups, dropoffs)
                best[0].cost = np.inf
                search(state, drives, nearby, r, state.riders[r].decided_s, best[0])
                if best[0].vehicle >= 0:
                    _pay(state, offer, drives, nearby, r, best)
                    if not assign(state, offer, drives, best[0]):
                        return r + 1
    return last


@lean_kernel
def offer_stops(state: State, offer: Offer, r: int, options: Records) -> tuple[int, int]:
    """List a rider's options, and count them. One whose only choice is one place walks."""
    pickups = list_options(state, offer, r, PICKUP, options)
    dropoffs = list_options(state, offer, r, DROPOFF, options)
    apart = False
    for side in range(2):
        for k in range(dropoffs if side else pickups):
            apart |= options[side, k].place != options[PICKUP, 0].place
    if not apart:
        state.riders[r].reason = SAME_STOP
    return pickups, dropoffs


@inner_kernel
def assign(state: State, offer: Offer, drives: Drives, best: Records) -> bool:
    """Make the insertion, and open its stops. Returns whether the route has room for another."""
    pickup, dropoff = drives.options[PICKUP, best.pickup], drives.options[DROPOFF, best.dropoff]
    open_stops(offer, pickup, dropoff)
    tell(state, whole(best.rider), pickup, dropoff)
    return book(state, whole(best.rider), whole(best.vehicle), whole(best.i), whole(best.j))


@inner_kernel
def open_stops(offer: Offer, pickup: Records, dropoff: Records) -> None:
    for stop in (pickup.stop, dropoff.stop):
        if stop >= 0:
            offer.owed_s[stop] = 0.0


@pasted_kernel
def _pay(state: State, offer: Offer, drives: Drives, nearby: Nearby, r: int, best: Records) -> None:
    """The `adaptive` plan's dual ascent, which does nothing where no stop has a price.

    The chosen stops open. What the best insertion with all prices waived would have saved comes
    off the prices of its stops.
    """
    chosen, waived, priced = best[0], best[1], False
    waived.cost = chosen.cost
    for side in range(2):
        for k in range(drives.counts[2 * side].options):
            option = drives.options[side, k]
            owed_s = offer.owed_s[option.stop] if option.stop >= 0 else 0.0
            if owed_s:
                option.cost -= owed_s
                priced = True
                if k == (chosen.dropoff if side else chosen.pickup):
                    waived.cost -= owed_s
    if not priced:
        return
    saving_s = waived.cost
    search(state, drives, nearby, r, state.riders[r].decided_s, waived)
    saving_s -= waived.cost
    options = drives.options
    open_stops(offer, options[PICKUP, chosen.pickup], options[DROPOFF, chosen.dropoff])
    if waived.vehicle >= 0:
        a, b = options[PICKUP, waived.pickup].stop, options[DROPOFF, waived.dropoff].stop
        closed = (a >= 0 and offer.owed_s[a] > 0) + (b >= 0 and offer.owed_s[b] > 0)
        for stop in (a, b):
            if stop >= 0 and offer.owed_s[stop] > 0:
                offer.owed_s[stop] = max(0.0, offer.owed_s[stop] - saving_s / closed)
