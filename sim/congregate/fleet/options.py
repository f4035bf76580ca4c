"""Where a rider may board and alight under a plan, and what each choice costs by itself."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, whole
from congregate.fleet.state import (
    DOOR,
    DROPOFF,
    PICKUP,
    SAME_STOP,
    Offer,
    State,
    exact_s,
    has_appointment,
)
from congregate.streets.driving.roads import drive_s


@lean_kernel
def offer_stops(state: State, offer: Offer, r: int, options: Records) -> tuple[int, int]:
    """List a rider's options, and count them. One whose only choice is one place walks."""
    pickups = list_options(state, offer, r, PICKUP, options)
    dropoffs = list_options(state, offer, r, DROPOFF, options)
    if state.riders[r].told:
        as_told(state, offer, r, PICKUP, options[PICKUP, 0])
        if options[DROPOFF, 0].stop == DOOR:  # its stops may have closed since
            as_told(state, offer, r, DROPOFF, options[DROPOFF, 0])
        return 1, dropoffs
    apart = False
    for side in range(2):
        for k in range(dropoffs if side else pickups):
            apart |= options[side, k].place != options[PICKUP, 0].place
    if not apart:
        state.riders[r].reason = SAME_STOP
    return pickups, dropoffs


@inner_kernel
def list_options(state: State, offer: Offer, r: int, side: int, options: Records) -> int:
    """Write where one end of a rider's trip can be served, nearest first. Returns how many."""
    count = 0
    for p in range(offer.indptr[2 * r + side], offer.indptr[2 * r + side + 1]):
        stop = offer.stops[p]
        if count < offer.most and offer.owed_s[stop] < np.inf and offer.open_to[stop] <= r:
            option, count = options[side, count], count + 1
            option.stop, option.place, option.walk_m = stop, offer.places[stop], offer.walk_m[p]
    if not count:
        option, end, count = options[side, 0], state.ends[r, side], 1
        option.stop, option.place, option.walk_m = DOOR, end.door, end.door_m
    for k in range(count):
        _price(state, offer, r, side, options[side, k])
    return count


@inline_kernel
def as_told(state: State, offer: Offer, r: int, side: int, option: Records) -> None:
    """Write the option that a rider has now."""
    end = state.ends[r, side]
    option.stop, option.place, option.walk_m = end.stop, end.place, end.walk_m
    _price(state, offer, r, side, option)


@inline_kernel
def _price(state: State, offer: Offer, r: int, side: int, option: Records) -> None:
    """Time its walk, and add up what it costs whatever the route."""
    rules = state.rules
    apart = side == DROPOFF or has_appointment(state.riders[r])  # else the boarding time shows it
    option.walk_s = exact_s(option.walk_m / rules.walk_mps)
    option.cost = (rules.walk_weight + apart * rules.rider_weight) * option.walk_s
    option.cost += offer.owed_s[option.stop] if option.stop >= 0 else 0


@inner_kernel
def tell(state: State, r: int, pickup: Records, dropoff: Records) -> None:
    """Give a rider these two options, which settles how long the ride may last."""
    for side in range(2):
        end, option = state.ends[r, side], dropoff if side else pickup
        end.stop, end.place = option.stop, option.place
        end.walk_m, end.walk_s = option.walk_m, option.walk_s
    rider, rules = state.riders[r], state.rules
    rider.drive_s = drive_s(state.roads, state.table, whole(pickup.place), whole(dropoff.place))
    longest_s = min(rules.max_ride_s, rider.trip_s - pickup.walk_s - dropoff.walk_s)
    if rules.max_detour < np.inf:
        longest_s = min(longest_s, rules.max_detour * (rider.drive_s + rules.halt_s))
    rider.longest_s = exact_s(longest_s) if rules.puts_off else longest_s


@inner_kernel
def open_stops(offer: Offer, pickup: Records, dropoff: Records) -> None:
    for stop in (pickup.stop, dropoff.stop):
        if stop >= 0:
            offer.owed_s[stop] = 0.0
