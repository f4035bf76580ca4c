"""The `insertion` dispatcher: each rider in turn goes where that adds least."""

import numpy as np

from congregate.arrays import Ints
from congregate.compiled import inner_kernel, lean_kernel, pasted_kernel, whole
from congregate.fleet.ideal import Search, price_ideal, slot_of, take_up
from congregate.fleet.options import offer_stops, open_stops, tell
from congregate.fleet.routes import book
from congregate.fleet.search import find_best
from congregate.fleet.state import DROPOFF, NO_VEHICLE, PICKUP, Offer, State


@lean_kernel
def insert_in_turn(state: State, offer: Offer, search: Search, riders: Ints, keep: bool) -> int:
    """Place those of these riders who need a vehicle. Without `keep`, only search.

    Returns 0, or after how many it stopped because a route needs more room.
    """
    for done in range(len(riders)):
        r = riders[done]
        if state.riders[r].reason == NO_VEHICLE:
            pickups, dropoffs = offer_stops(state, offer, r, search.drives.options)
            if state.riders[r].reason == NO_VEHICLE:
                take_up(state, search, r, pickups, dropoffs)
                find_best(state, search, np.inf)
                if keep and search.best[0].vehicle >= 0:
                    _pay(state, offer, search)
                    if not assign(state, offer, search):
                        return done + 1
    return 0


@inner_kernel
def assign(state: State, offer: Offer, search: Search) -> bool:
    """Make the best insertion, and open its stops. Returns if the route has room for another."""
    best, options, r = search.best[0], search.drives.options, whole(search.ideal[0].rider)
    pickup, dropoff = options[PICKUP, best.pickup], options[DROPOFF, best.dropoff]
    open_stops(offer, pickup, dropoff)
    tell(state, r, pickup, dropoff)
    return book(state, r, slot_of(best))


@pasted_kernel
def _pay(state: State, offer: Offer, search: Search) -> None:
    """The `adaptive` plan's dual ascent, which does nothing where no stop has a price.

    The chosen stops open. What the best insertion with all prices waived would have saved comes
    off the prices of its stops.
    """
    search.best[1] = search.best[0]
    waived, chosen, options = search.best[0], search.best[1], search.drives.options
    unpriced, priced = chosen.cost, False
    for side in range(2):
        for k in range(search.drives.counts[2 * side].options):
            option = options[side, k]
            owed_s = offer.owed_s[option.stop] if option.stop >= 0 else 0.0
            if owed_s:
                option.cost -= owed_s
                priced = True
                if k == (chosen.dropoff if side else chosen.pickup):
                    unpriced -= owed_s
    if not priced:
        return
    price_ideal(search)
    find_best(state, search, unpriced)
    open_stops(offer, options[PICKUP, chosen.pickup], options[DROPOFF, chosen.dropoff])
    if waived.vehicle >= 0:
        a, b = options[PICKUP, waived.pickup].stop, options[DROPOFF, waived.dropoff].stop
        closed = (a >= 0 and offer.owed_s[a] > 0) + (b >= 0 and offer.owed_s[b] > 0)
        for stop in (a, b):
            if stop >= 0 and offer.owed_s[stop] > 0:
                offer.owed_s[stop] = max(
                    0.0, offer.owed_s[stop] - (unpriced - waived.cost) / closed
                )
    search.best[0] = search.best[1]
