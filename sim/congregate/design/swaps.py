"""A list that changes stop by stop, and knows at all times what each change would cost.

Each end keeps its cheapest and its second cheapest listed stop. One pass over the ends of an
unlisted stop then prices its swap with every listed one (Whitaker, 1983).
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Ints, Records
from congregate.compiled import inner_kernel, lean_kernel, whole
from congregate.design.prices import Prices

_END = np.dtype([("first_s", "f8"), ("second_s", "f8"), ("first", "i4"), ("second", "i4")])


class Listing(NamedTuple):
    """The door counts as one more stop, which is always listed."""

    prices: Prices
    door_s: float
    listed: Flags
    ends: Records
    loss_s: Floats  # of dropping each listed stop
    spared_s: Floats  # of that loss, by the stop that is being tried; otherwise 0

    @classmethod
    def of(cls, prices: Prices, door_s: float, stops: Ints) -> "Listing":
        ends, listed = np.zeros(prices.ends, _END), np.zeros(prices.stops, bool)
        ends[:] = door_s, door_s, prices.stops, prices.stops
        listing = cls(prices, float(door_s), listed, ends, *np.zeros((2, prices.stops + 1)))
        for stop in stops.tolist():
            flip(listing, stop)
        return listing


@lean_kernel
def flip(listing: Listing, stop: int) -> None:
    """List a stop, or drop it."""
    by_end, by_stop, door = listing.prices.by_end, listing.prices.by_stop, len(listing.listed)
    listing.listed[stop] = not listing.listed[stop]
    for p in range(by_stop.starts[stop], by_stop.starts[stop + 1]):
        e = by_stop.items[p]
        end = listing.ends[e]
        if by_stop.price_s[p] > end.second_s:
            continue
        listing.loss_s[end.first] -= end.second_s - end.first_s
        end.first = end.second = door
        end.first_s = end.second_s = listing.door_s
        for q in range(by_end.starts[e], by_end.starts[e + 1]):
            if listing.listed[by_end.items[q]] and by_end.price_s[q] < listing.door_s:
                if end.first != door:
                    end.second, end.second_s = by_end.items[q], by_end.price_s[q]
                    break
                end.first, end.first_s = by_end.items[q], by_end.price_s[q]
        listing.loss_s[end.first] += end.second_s - end.first_s


@inner_kernel
def _try_stop(listing: Listing, stop: int) -> float:
    """What listing a stop would gain. It adds to `spared_s`."""
    by_stop, gain_s = listing.prices.by_stop, 0.0
    for p in range(by_stop.starts[stop], by_stop.starts[stop + 1]):
        end, price_s = listing.ends[np.uint32(by_stop.items[p])], by_stop.price_s[p]
        gain_s += max(0.0, end.first_s - price_s)
        listing.spared_s[np.uint32(end.first)] += max(0.0, end.second_s - max(price_s, end.first_s))
    return gain_s


@lean_kernel
def try_swaps(listing: Listing, free: Ints, stops: Ints, allowed_s: Floats) -> float:
    """Swap each of `stops` for the best of the listed `free` ones, if that costs less than allowed.

    Returns the change in cost.
    """
    change_s = 0.0
    for k in range(len(stops)):
        if listing.listed[stops[k]]:
            continue
        gain_s, least_s, at = _try_stop(listing, stops[k]), np.inf, 0
        for other in range(len(free)):
            loss_s = listing.loss_s[free[other]] - listing.spared_s[free[other]]
            listing.spared_s[free[other]] = 0.0
            if loss_s < least_s:
                least_s, at = loss_s, other
        if least_s - gain_s < allowed_s[k]:
            flip(listing, stops[k])
            flip(listing, free[at])
            free[at], change_s = stops[k], change_s + least_s - gain_s
    return change_s


@lean_kernel
def gains(listing: Listing, stops: Ints, gain_s: Floats) -> None:
    """Write what listing each of these stops would gain."""
    for k in range(len(stops)):
        gain_s[k] = _try_stop(listing, stops[k])
    for stop in range(len(listing.spared_s)):
        listing.spared_s[stop] = 0.0


def substitutes(listing: Listing) -> Ints:
    """For each listed stop, the best swap that would take over some of its ends, or else −1."""
    best, found = np.zeros(len(listing.spared_s)), np.full(len(listing.spared_s), -1)
    _find_substitutes(listing, best, found)
    return np.asarray(found[:-1][listing.listed])


@lean_kernel
def _find_substitutes(listing: Listing, best_s: Floats, found: Ints) -> None:
    by_stop = listing.prices.by_stop
    for stop in range(len(listing.listed)):
        if not listing.listed[stop]:
            gain_s = _try_stop(listing, stop)
            for p in range(by_stop.starts[stop], by_stop.starts[stop + 1]):
                first = whole(listing.ends[by_stop.items[p]].first)
                if listing.spared_s[first] > 0 and listing.spared_s[first] + gain_s > best_s[first]:
                    best_s[first], found[first] = listing.spared_s[first] + gain_s, stop
                listing.spared_s[first] = 0.0
