"""The smallest fleet that carries a share of the riders."""

import math
from collections.abc import Callable

import numpy as np

from congregate.arrays import Flags, Ints
from congregate.fleet.state import CARRIED, NO_VEHICLE, PARTY_TOO_LARGE

_CLOSE = 0.005  # of the answer: a bracket this narrow ends the search


def asking(reasons: Ints) -> Flags:
    """Which riders need a vehicle."""
    return np.isin(reasons, (CARRIED, NO_VEHICLE, PARTY_TOO_LARGE))


def carried_share(reasons: Ints) -> float:
    """Of the riders who need a vehicle, the share that gets one."""
    count = asking(reasons).sum()
    return float((reasons == CARRIED).sum() / count) if count else 1.0


def smallest_fleet(
    share_with: Callable[[int], float], target: float, tried: dict[int, float], most: int
) -> int | None:
    """A size that reaches the target, where one vehicle or 0.5% fewer does not; None if none does.

    `tried` has the shares that are known, and gets those of each further run. The share refused
    levels off as the fleet grows, so the secant method works on its square root. A size beyond
    `most`, or one that gains nothing by doubling twice, ends the search.
    """

    def gap(share: float) -> float:
        return math.sqrt(1 - share) - math.sqrt(1 - target)

    widths = []
    while True:
        high = min((size for size, share in tried.items() if share >= target), default=None)
        short = sorted(size for size in tried if high is None or size < high)
        low = max(short, default=0)
        if high is None:
            stuck = len(short) > 2 and tried[low] <= tried[short[-3]] and low >= 4 * short[-3]
            if low >= most or stuck:
                return None
            size = min(most, 2 * low)
        elif high - low <= (step := max(1, int(_CLOSE * high))):
            return high
        else:
            widths.append(high - low)
            known = {0: 0.0} | {n: share for n, share in tried.items() if n <= high or share < 1}
            a, b = sorted(known, key=lambda size: abs(gap(known[size])))[:2]
            slope = (gap(known[a]) - gap(known[b])) / (a - b)
            guess = a - gap(known[a]) / slope if slope < 0 else -1
            if not low <= guess <= high or (len(widths) > 4 and widths[-1] > widths[-5] / 2):
                guess = (low + high) / 2
            if tried[high] == 1 and len(widths) > 1:  # that says nothing of how far off it is
                guess = min(guess, (low + high) / 2)
            size = min(max(round(guess), low + step), high - step)
        tried[size] = share_with(size)
