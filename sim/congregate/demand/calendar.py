"""The days on which a service runs, and which requests fall within its hours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints
from congregate.demand.requests import SERVED, Requests
from congregate.errors import InputError
from congregate.limits import MAX_DAYS
from congregate.settings.hours import DAY_S, Span


@dataclass(frozen=True)
class Calendar:
    """`days` count from the first midnight, which is time 0. Closed days are not among them."""

    days: Ints
    hours: Span
    midnight: pd.Timestamp | None = None  # the first, if the demand has dates

    def times_s(self, clock_s: float) -> Floats:
        """When local clocks show this time on each day. It may lie before or after that date."""
        wall_s = self.days * float(DAY_S) + clock_s
        if self.midnight is None or self.midnight.tz is None:
            return wall_s
        local = self.midnight.tz_localize(None) + pd.to_timedelta(wall_s, "s")
        return np.asarray((_localised(local, self.midnight) - self.midnight).total_seconds())

    @property
    def opens_s(self) -> Floats:
        return self.times_s(self.hours.start_s)

    @property
    def closes_s(self) -> Floats:
        return self.times_s(self.hours.end_s)

    def locate(self, time_s: Floats) -> tuple[Ints, Flags]:
        """The row of the last day that has opened by each time, and whether it still is open."""
        row = np.maximum(np.searchsorted(self.opens_s, time_s, "right") - 1, 0)
        return row, (time_s >= self.opens_s[row]) & (time_s < self.closes_s[row])


def on_drawn_days(requests: Requests, days: int, hours: Span) -> tuple[Requests, Calendar]:
    """Jitter may have moved a request past closing."""
    calendar = Calendar(np.arange(days), hours)
    return _within_hours(requests, calendar), calendar


def on_logged_days(
    requests: Requests, hours: Span, zone: str | None, zero_s: float, name: str
) -> tuple[Requests, Calendar]:
    """Count a log's times from its first midnight. A day with no request to serve is closed.

    `zero_s` is the time of day at time 0, in a log without dates.
    """
    time_s, about, midnight = requests.table["time_s"].to_numpy(), requests.about, None
    usable = (requests.table["status"] == SERVED).to_numpy()
    if "time_zero" in about:
        zero = pd.Timestamp(about["time_zero"])
        zero = zero.tz_convert(zone) if zone else zero
        first = (zero + pd.Timedelta(time_s[usable].min(), "s")).tz_localize(None)
        date = (first - pd.Timedelta(max(0, hours.end_s - DAY_S), "s")).normalize()
        midnight = _localised(pd.DatetimeIndex([date]), zero)[0]
        zero_s = (zero - midnight).total_seconds()
        about = about | {"time_zero": midnight.isoformat()}
    time_s = time_s + zero_s
    first_day, last_day = (int(f(time_s[usable]) // DAY_S) for f in (np.min, np.max))
    if last_day - first_day >= MAX_DAYS:
        raise InputError(
            f"{name}: the trips span {last_day - first_day + 1:,} days, but the limit is "
            f"{MAX_DAYS:,}. Choose some with demand.start and end."
        )
    calendar = Calendar(np.arange(first_day - 1, last_day + 2), hours, midnight)
    row, is_open = calendar.locate(time_s[usable])
    if not is_open.any():
        raise InputError(f"{name}: no trip lies within service.hours, {hours}.")
    calendar = replace(calendar, days=calendar.days[np.unique(row[is_open])])
    requests = replace(requests, table=requests.table.assign(time_s=time_s), about=about)
    return _within_hours(requests, calendar), calendar


def _within_hours(requests: Requests, calendar: Calendar) -> Requests:
    """Each request gets its `day`, or else is rejected."""
    row, is_open = calendar.locate(requests.table["time_s"].to_numpy())
    day = pd.arrays.IntegerArray(calendar.days[row], ~is_open)
    requests = requests.rejecting(~is_open, "outside_hours")
    return replace(requests, table=requests.table.assign(day=day))


def _localised(local: pd.DatetimeIndex, like: pd.Timestamp) -> pd.DatetimeIndex:
    """A time that a clock change skips moves on, and one that it repeats is the first."""
    summer = np.ones(len(local), bool)
    return local.tz_localize(like.tz, ambiguous=summer, nonexistent="shift_forward")
