"""A cost that no list of a given size can beat, by Lagrangian relaxation.

Let each end bid a price. A stop is worth what it would save the ends against their bids. The sum of
the bids, less the worth of the best stops, is then a lower bound, and subgradient steps raise it.
"""

from collections.abc import Callable

import numpy as np

from congregate.arrays import Flags, Floats, Ints
from congregate.compiled import lean_kernel
from congregate.design.prices import Prices, Rows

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
