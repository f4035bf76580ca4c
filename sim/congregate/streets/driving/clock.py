"""From a drive's seconds to the time of day at which it ends.

Drives are measured at the usual speed. In a slow hour all streets are slower by one factor, which
changes no fastest path, so a drive is converted only when it is put on the clock. A vehicle that
leaves later never arrives sooner.

All times are multiples of one binary fraction, so that their sums are not rounded.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel

_PER_SECOND = 2.0**26
_HOUR_S = 3600.0


class Clock(NamedTuple):
    factors: Floats  # on the speed, hour after hour. The first and the last hold beyond them.
    start_s: float  # of the first hour
    slowest: float  # the least of the factors and 1,
    fastest: float  # and the greatest

    @classmethod
    def by_hour(cls, factors: Floats, start_s: float) -> "Clock":
        bounds = float(factors.min(initial=1)), float(factors.max(initial=1))
        return cls(np.array(factors, np.float64), float(start_s), *bounds)

    def arrivals_s(self, leave_s: Floats, drive_s: Floats) -> Floats:
        """`arrive_s`, for arrays."""
        leaves, drives = (np.array(each, float) for each in np.broadcast_arrays(leave_s, drive_s))
        _arrivals(self, leaves.reshape(-1), drives.reshape(-1))
        return leaves


STEADY = Clock.by_hour(np.ones(1), 0)


def on_grid(seconds: Floats | float) -> Floats:
    """Times made exact, which changes them by less than 10 nanoseconds."""
    return np.rint(np.multiply(seconds, _PER_SECOND)) / _PER_SECOND


@inline_kernel
def exact_s(seconds: float) -> float:
    """`on_grid`, for kernels."""
    return float(np.rint(seconds * _PER_SECOND) / _PER_SECOND)


@inline_kernel
def varies(clock: Clock) -> bool:
    return clock.slowest < clock.fastest


@inline_kernel
def arrive_s(clock: Clock, leave_s: float, drive_s: float) -> float:
    """When a drive ends that starts at this time. A negative drive runs back in time."""
    if varies(clock):
        return _through_hours(clock.factors, clock.start_s, leave_s, drive_s)
    return leave_s + drive_s


@inner_kernel
def _through_hours(factors: Floats, start_s: float, time_s: float, drive_s: float) -> float:
    """Use up a drive, hour by hour."""
    if not np.isfinite(time_s + drive_s):
        return time_s + drive_s
    step, last = 1 if drive_s >= 0 else -1, len(factors) - 1
    hour = min(max(int((time_s - start_s) / _HOUR_S), 0), last)
    while 0 <= hour + step <= last:
        edge_s = start_s + _HOUR_S * max(hour, hour + step)
        within_s = (edge_s - time_s) * factors[hour]
        if abs(drive_s) <= abs(within_s):
            break
        time_s, drive_s, hour = edge_s, drive_s - within_s, hour + step
    return exact_s(time_s + drive_s / factors[hour])


@lean_kernel
def _arrivals(clock: Clock, times_s: Floats, drives_s: Floats) -> None:
    for k in range(len(times_s)):
        times_s[k] = arrive_s(clock, times_s[k], drives_s[k])
