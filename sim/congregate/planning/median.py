"""Choosing a stop list from prices alone: a p-median problem, solved by annealing with swaps.

`Prices` says what each trip end would pay at each stop that it can walk to. A `Listing` changes
stop by stop: each end keeps its cheapest and its second cheapest listed stop, so that one pass over
the ends of an unlisted stop prices its swap with every listed one (Whitaker, 1983). Lagrangian
relaxation then gives a cost that no list of the same size can beat.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from congregate.arrays import Flags, Floats, Indices, Ints, Records, offsets
from congregate.compiled import inner_kernel, int64, lean_kernel


class Rows(NamedTuple):
    """Row r has the entries from `starts[r]` up to `starts[r + 1]`."""

    starts: Ints
    items: Indices
    price_s: Floats


class Prices(NamedTuple):
    """One sparse table, both ways round. An end's stops come cheapest first."""

    by_end: Rows
    by_stop: Rows

    @classmethod
    def of(cls, parts: Sequence[Rows], stops: int) -> "Prices":
        """From rows of ends, none of them empty. Each end's prices are lowered to start at 0."""
        sizes = np.concatenate([np.diff(part.starts) for part in parts])
        stop = np.concatenate([part.items for part in parts]).astype(np.int32)
        price_s = np.concatenate([part.price_s for part in parts]).astype(np.float64)
        starts, end = offsets(sizes), np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        if len(sizes):
            price_s -= np.minimum.reduceat(price_s, starts[:-1])[end]
        order = np.argsort(end * (price_s.max(initial=0) + 1) + price_s, kind="stable")
        across = np.argsort(stop, kind="stable")
        by_stop = Rows(offsets(np.bincount(stop, minlength=stops)), end[across], price_s[across])
        return cls(Rows(starts, stop[order], price_s[order]), by_stop)

    @property
    def ends(self) -> int:
        return len(self.by_end.starts) - 1

    @property
    def stops(self) -> int:
        return len(self.by_stop.starts) - 1

    def paid_s(self, listed: Flags) -> Floats:
        """Each end's price at its cheapest listed stop; infinite if it has none."""
        starts, stop, price_s = self.by_end
        if not self.ends:
            return np.zeros(0)
        return np.asarray(np.minimum.reduceat(np.where(listed[stop], price_s, np.inf), starts[:-1]))

    def reach(self, listed: Flags) -> float:
        """The share of the ends that have a listed stop."""
        return float(np.isfinite(self.paid_s(listed)).mean()) if self.ends else 1.0

    def cost_s(self, listed: Flags, door_s: float) -> float:
        """The sum of what the ends pay, where none pays more than `door_s`."""
        return float(np.minimum(self.paid_s(listed), door_s).sum())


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


def substitutes(listing: Listing, twins: csr_array) -> Ints:
    """For each listed stop, the best swap that would take over some of its ends, or else −1.

    A stop's `twins` are the same place, and so cannot stand in for it.
    """
    best, found = np.zeros(len(listing.spared_s)), np.full(len(listing.spared_s), -1)
    starts, others = twins.indptr.astype(np.int64), twins.indices.astype(np.int64)
    _find_substitutes(listing, starts, others, best, found)
    return np.asarray(found[:-1][listing.listed])


@lean_kernel
def _find_substitutes(
    listing: Listing, twin_starts: Ints, twins: Ints, best_s: Floats, found: Ints
) -> None:
    by_stop = listing.prices.by_stop
    for stop in range(len(listing.listed)):
        if not listing.listed[stop]:
            gain_s = _try_stop(listing, stop)
            for p in range(twin_starts[stop], twin_starts[stop + 1]):
                listing.spared_s[twins[p]] = 0.0
            for p in range(by_stop.starts[stop], by_stop.starts[stop + 1]):
                first = int64(listing.ends[by_stop.items[p]].first)
                if listing.spared_s[first] > 0 and listing.spared_s[first] + gain_s > best_s[first]:
                    best_s[first], found[first] = listing.spared_s[first] + gain_s, stop
                listing.spared_s[first] = 0.0


_SWEEPS = 60  # over all stops
_FEWEST_TRIES = 20_000  # a small problem gets more sweeps
_PLAIN_DOOR_S = 300
_HOT, _COLD = 0.12, 0.004  # temperatures, as shares of what dropping a median stop costs


def best_list(
    prices: Prices,
    size: int,
    kept: Ints,
    door_s: float,
    rng: np.random.Generator,
    check: Callable[[], None] = lambda: None,
    effort: float = 1,
) -> Flags:
    """At most `size` stops, with all the `kept`. An end without one pays `door_s`.

    `check` is called often, and may raise. `effort` scales the work on a large problem.
    """
    listing = Listing.of(prices, door_s, kept)
    useful = np.setdiff1d(np.flatnonzero(np.diff(prices.by_stop.starts)), kept)
    free = _grow(listing, useful, size - len(kept))
    if not len(free):
        return listing.listed
    sweeps = max(round(effort * _SWEEPS), min(400, _FEWEST_TRIES // len(useful)))
    hot_s = _HOT * np.median(listing.loss_s[free])
    # A dear door makes every stop dear to drop, and the prices need a lower temperature to count.
    cold_s = _COLD * np.median(
        Listing.of(prices, min(door_s, _PLAIN_DOOR_S), np.r_[kept, free]).loss_s[free]
    )
    cost_s, least_s, best = 0.0, 0.0, listing.listed.copy()
    for heat_s in [*np.geomspace(hot_s + 1e-9, cold_s + 1e-9, sweeps), 0, 0, 0]:
        check()
        allowed_s = heat_s * rng.exponential(size=len(useful)) - 1e-9
        cost_s += try_swaps(listing, free, rng.permutation(useful), allowed_s)
        if cost_s < least_s - 1e-9:
            least_s, best = cost_s, listing.listed.copy()
    return best


def amended_list(
    prices: Prices,
    start: Ints,
    kept: Ints,
    near_lost: Ints,
    lost: int,
    size: int | None,
    door_s: float,
) -> Flags:
    """An earlier list with the `kept` stops, changed only where it must be or clearly gains.

    Up to `lost` of the stops `near_lost` take the place of those that are no candidates any more.
    Given a `size`, the best stops are then added or the least useful dropped. Last, a stop is
    swapped only if that gains as much as the median stop is worth.
    """
    listing = Listing.of(prices, door_s, np.union1d(start, kept))
    _grow(listing, near_lost[~listing.listed[near_lost]], lost)
    if size:
        _grow(listing, np.flatnonzero(~listing.listed), size - listing.listed.sum())
    free = np.setdiff1d(np.flatnonzero(listing.listed), kept)
    while size and listing.listed.sum() > size:
        flip(listing, int(least := free[listing.loss_s[free].argmin()]))
        free = free[free != least]
    if len(free):
        others = np.flatnonzero(~listing.listed)
        worth_s = np.median(listing.loss_s[:-1][listing.listed])
        try_swaps(listing, free, others, np.full(len(others), -worth_s - 1e-9))
    return listing.listed


def _grow(listing: Listing, stops: Ints, count: int) -> Ints:
    """List up to so many of these stops, each the one that gains most. Gains only ever fall."""
    gain_s, added = np.zeros(len(stops)), list[int]()
    gains(listing, stops, gain_s)
    queue = list(zip((-gain_s).tolist(), range(len(stops)), strict=True))
    heapq.heapify(queue)
    while queue and len(added) < count:
        at = heapq.heappop(queue)[1]
        gains(listing, stops[at : at + 1], gain_s)
        if queue and -gain_s[0] > queue[0][0]:
            heapq.heappush(queue, (-gain_s[0], at))
        elif gain_s[0] > 0:
            flip(listing, int(stops[at]))
            added.append(stops[at])
    return np.array(added, np.int64)


def cover_size(prices: Prices, kept: Ints, reach: float) -> int:
    """How many stops a greedy cover of this share of the ends takes, with the `kept`."""
    free = Prices(*(rows._replace(price_s=np.zeros(len(rows.items))) for rows in prices))
    listing, order = Listing.of(free, 1, kept), np.full(prices.stops, np.inf)
    added = _grow(listing, np.setdiff1d(np.arange(prices.stops), kept), prices.stops)
    order[kept], order[added] = 0, 1 + np.arange(len(added))
    reached_with = np.minimum.reduceat(order[prices.by_end.items], prices.by_end.starts[:-1])
    return max(1, len(kept) + int(np.quantile(reached_with, reach, method="inverted_cdf")))


_WORK, _STEPS = 2e8, (200, 2000)  # entries read in all, and the bounds on the steps for that
_MOMENTUM = 0.7


def lower_bound_s(
    prices: Prices,
    listed: Flags,
    size: int,
    kept: Ints,
    door_s: float,
    check: Callable[[], None] = lambda: None,
) -> float:
    """For lists of `size` with the `kept` stops. The steps start from a good one, `listed`."""
    bid_s = np.minimum(prices.paid_s(listed), door_s)
    cost_s, best_s, pace, stalled = bid_s.sum(), 0.0, 1.0, 0
    worth_s, served, heading = np.zeros(prices.stops), np.zeros(prices.ends), np.zeros(prices.ends)
    steps = int(np.clip(_WORK / max(1, len(prices.by_end.items)), *_STEPS))
    for _ in range(steps):
        check()
        _add_worth(prices.by_end, bid_s, worth_s)
        ranked = worth_s.copy()
        ranked[kept] = np.inf
        chosen = np.argsort(-ranked, kind="stable")[:size]
        bound_s = bid_s.sum() - worth_s[chosen].sum()
        best_s, stalled = max(best_s, bound_s), 0 if bound_s > best_s else stalled + 1
        if stalled == steps // 25:
            pace, stalled = pace * 0.6, 0
        _count_served(prices.by_stop, bid_s, chosen, served)
        heading = _MOMENTUM * heading + (1 - _MOMENTUM) * (1 - served)
        heading[(bid_s >= door_s) & (heading > 0)] = 0
        if best_s >= cost_s * (1 - 1e-6) or not (length := np.square(heading).sum()):
            break
        bid_s = np.clip(
            bid_s + pace * (1 - _MOMENTUM) * (cost_s - bound_s) / length * heading, 0, door_s
        )
    return float(min(best_s, cost_s))


@lean_kernel
def _add_worth(by_end: Rows, bid_s: Floats, worth_s: Floats) -> None:
    for stop in range(len(worth_s)):
        worth_s[stop] = 0.0
    for e in range(len(bid_s)):
        for p in range(by_end.starts[e], by_end.starts[e + 1]):
            if by_end.price_s[p] >= bid_s[e]:
                break
            worth_s[by_end.items[p]] += bid_s[e] - by_end.price_s[p]


@lean_kernel
def _count_served(by_stop: Rows, bid_s: Floats, chosen: Ints, served: Floats) -> None:
    """By how many of the chosen stops each end is outbid."""
    for e in range(len(served)):
        served[e] = 0.0
    for stop in chosen:
        for p in range(by_stop.starts[stop], by_stop.starts[stop + 1]):
            served[by_stop.items[p]] += by_stop.price_s[p] < bid_s[by_stop.items[p]]
