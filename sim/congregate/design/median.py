"""The list of a given size at which the ends pay least: a p-median problem, solved by annealing."""

import heapq
from collections.abc import Callable

import numpy as np

from congregate.arrays import Flags, Ints
from congregate.design.prices import Prices
from congregate.design.swaps import Listing, flip, gains, try_swaps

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
