"""The days on which a service runs, and which requests fall within its hours.

Hours and shifts follow one local clock, through its changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints
from congregate.demand.requests import SERVED, Requests
from congregate.errors import InputError
from congregate.limits import MAX_DAYS
from congregate.settings.hours import DAY_S, Span
from congregate.settings.scenario import Scenario, local_zone
from congregate.warning import warn

_CLOCK_CHANGE_S = 3600  # at most
_BUNCH, _BUNCH_S = 10, 1800  # so many trips within so little time are no day of a service


@dataclass(frozen=True)
class Calendar:
    """`days` count from the first midnight, which is time 0. Closed days are not among them."""

    days: Ints
    hours: Span
    midnight: pd.Timestamp | None = None  # the first, if the demand has dates

    def times_s(self, clock_s: float) -> Floats:
        """When local clocks show this time on each day. It may lie before or after that date."""
        if self.midnight is None or self.midnight.tz is None:
            return self.days * float(DAY_S) + clock_s
        local = self.dates + pd.Timedelta(clock_s, "s")
        return np.asarray((_localised(local, self.midnight) - self.midnight).total_seconds())

    @property
    def opens_s(self) -> Floats:
        return self.times_s(self.hours.start_s)

    @property
    def closes_s(self) -> Floats:
        return self.times_s(self.hours.end_s)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """Of the days, if the demand has dates."""
        if self.midnight is None:
            return None
        first = self.midnight.tz_localize(None).normalize()  # a clock change may skip 00:00
        return first + pd.to_timedelta(self.days, "D")

    @property
    def open_since_s(self) -> Floats:
        """For each day, since when the service has been open. One that never closes runs on."""
        opens_s = self.opens_s
        was_closed = opens_s > np.r_[-np.inf, self.closes_s[:-1]]
        return np.maximum.accumulate(np.where(was_closed, opens_s, -np.inf))

    def locate(self, time_s: Floats, grace_s: Floats | float = 0) -> tuple[Ints, Flags]:
        """The row of the last day that has opened by each time, and whether it still is open.

        A time that is less than its `grace_s` past closing counts as open.
        """
        row = np.maximum(np.searchsorted(self.opens_s, time_s, "right") - 1, 0)
        return row, (time_s >= self.opens_s[row]) & (time_s < self.closes_s[row] + grace_s)


def on_drawn_days(
    requests: Requests, days: int, hours: Span, early_s: float
) -> tuple[Requests, Calendar]:
    """Jitter may have moved a request past closing. `early_s` is as for `on_logged_days`."""
    calendar = Calendar(np.arange(days), hours)
    return within_hours(requests, calendar, _grace_s(requests, early_s)), calendar


def wrapped(requests: Requests, days: int, hours: Span, wanted: Span) -> Requests:
    """Move what was drawn for the `wanted` hours beyond one end of the run to its other end.

    For example, the last night of a service from 22:00 to 04:00 ends on a date for which nothing
    is drawn. It gets the requests of the first early morning, when the run had yet to begin.
    """
    first_s = min(max(wanted.start_s, hours.end_s - DAY_S), hours.start_s)
    time_s = requests.table["time_s"]
    runs_off = (time_s - first_s) // (days * DAY_S)
    return replace(requests, table=requests.table.assign(time_s=time_s - runs_off * days * DAY_S))


def on_logged_days(
    requests: Requests, hours: Span, zone: str | None, zero_s: float, early_s: float, name: str
) -> tuple[Requests, Calendar]:
    """Count a log's times from its first midnight. A day with no request to serve is closed.

    `zero_s` is the time of day at time 0, in a log without dates. A rider may arrive up to
    `early_s` before an appointment, so one that is so long after closing can still be kept.
    """
    time_s, about, midnight = requests.table["time_s"].to_numpy(), requests.about.copy(), None
    usable = (requests.table["status"] == SERVED).to_numpy()
    if (zero := _time_zero(requests, zone)) is not None:
        first = (zero + pd.Timedelta(time_s[usable].min(), "s")).tz_localize(None)
        date = (first - pd.Timedelta(max(0, hours.end_s - DAY_S), "s")).normalize()
        midnight = _localised(pd.DatetimeIndex([date]), zero)[0]
        zero_s = (zero - midnight).total_seconds()
        about["time_zero"] = midnight.isoformat()
    time_s = time_s + zero_s
    first_day, last_day = (int(f(time_s[usable]) // DAY_S) for f in (np.min, np.max))
    if last_day - first_day >= MAX_DAYS:
        raise InputError(
            f"{name}: the trips span {last_day - first_day + 1:,} days, but the limit is "
            f"{MAX_DAYS:,}. Choose some with demand.start and end."
        )
    calendar = Calendar(np.arange(first_day - 1, last_day + 2), hours, midnight)
    grace_s = _grace_s(requests, early_s)
    row, is_open = calendar.locate(time_s[usable], grace_s[usable])
    if not is_open.any():
        raise InputError(f"{name}: no trip lies within service.hours, {hours}.")
    calendar = replace(calendar, days=calendar.days[np.unique(row[is_open])])
    requests = replace(requests, table=requests.table.assign(time_s=time_s), about=about)
    return within_hours(requests, calendar, grace_s), calendar


def times_of_day_s(requests: Requests, zone: str | None, zero_s: float = 0) -> Floats:
    """What local clocks show at each request. A log without dates counts from `zero_s`."""
    time_s = requests.table["time_s"].to_numpy()
    if (zero := _time_zero(requests, zone)) is None:
        return np.asarray((zero_s + time_s) % DAY_S)
    local = (zero + pd.to_timedelta(time_s, "s")).tz_localize(None)
    return np.asarray((local - local.normalize()).total_seconds())


def by_own_offsets(requests: Requests) -> Requests:
    """A log's times for a service with no time zone, where only their offsets tell local time."""
    if (zero := _time_zero(requests, None)) is None or zero.tz is None:
        return requests
    first_s = zero.utcoffset().total_seconds()
    change_s = requests.extras.get("utc_offset_s", pd.Series([first_s])) - first_s
    if not change_s.any():
        if not first_s:
            warn(
                "hours_in_utc",
                "The trips' times are in UTC, and so service.hours are too. For local time, set "
                "service.timezone.",
            )
        return requests
    if change_s.max() - change_s.min() > _CLOCK_CHANGE_S:
        warn(
            "offsets_differ",
            "The trips' times have several offsets from UTC, and service.hours follow that of the "
            "first. For local time, set service.timezone.",
        )
        return requests
    about = requests.about.copy()
    about["time_zero"] = zero.tz_localize(None).isoformat()  # from now on, times of the wall clock
    table = requests.table.assign(time_s=requests.table["time_s"] + change_s.fillna(0))
    return replace(requests, table=table, about=about)


def warn_if_bunched(requests: Requests, hours: Span) -> None:
    """All trips within minutes of a long day are a sign of times in the wrong unit."""
    time_s = requests.table["time_s"][requests.table["status"] == SERVED]
    span_s = time_s.max() - time_s.min()
    if len(time_s) >= _BUNCH and span_s < min(_BUNCH_S, hours.length_s / 10):
        warn(
            "trips_bunched",
            f"All {len(time_s):,} trips lie within {max(span_s / 60, 1):.0f} min, but the service "
            f"runs {hours}. Plain numbers are read as seconds; if they are hours or minutes, write "
            "the times as in 08:05.",
        )


def local_moment(written: str, zone: str | None) -> pd.Timestamp:
    """A moment in ISO's form. One with no offset is of a wall clock that never changes.

    pandas always gets a zone as a `ZoneInfo`. Given a name, pandas 2 would ask another database.
    """
    moment = pd.Timestamp(written)
    return moment.tz_convert(ZoneInfo(zone)) if zone and moment.tz else moment


def _time_zero(requests: Requests, zone: str | None) -> pd.Timestamp | None:
    """The local moment from which a dated log's times count."""
    written = requests.about.get("time_zero")
    return local_moment(written, zone) if written else None


def _grace_s(requests: Requests, early_s: float) -> Floats:
    if "appointment" not in requests.extras:
        return np.zeros(len(requests.table))
    return np.where(requests.extras["appointment"] == 1, early_s, 0.0)


def clock_hours(
    about: Mapping[str, Any], scenario: Scenario, from_s: float, until_s: float
) -> tuple[Floats, Ints]:
    """When each hour of the local clock starts, between two times of a run, and its number.

    `about` is that of the requests. Without dates, time 0 is a midnight, or else `demand.start`.
    """
    if written := about.get("time_zero"):
        zero = local_moment(written, local_zone(scenario))
    else:
        zero = pd.Timestamp(0 if scenario.service else scenario.demand.start_s, unit="s")
    past_s = 60 * zero.minute + zero.second
    starts_s = 3600.0 * np.arange(from_s // 3600, until_s // 3600 + 2) - past_s
    return starts_s, np.asarray((zero + pd.to_timedelta(starts_s, "s")).hour, np.int64)


def within_hours(requests: Requests, calendar: Calendar, grace_s: Floats | float = 0) -> Requests:
    """Each request gets its `day`, or else is rejected."""
    row, is_open = calendar.locate(requests.table["time_s"].to_numpy(), grace_s)
    day = pd.arrays.IntegerArray(calendar.days[row], ~is_open)
    requests = requests.rejecting(~is_open, "outside_hours")
    return replace(requests, table=requests.table.assign(day=day))


def _localised(local: pd.DatetimeIndex, like: pd.Timestamp) -> pd.DatetimeIndex:
    """A time that a clock change skips moves on, and one that it repeats is the first."""
    summer = np.ones(len(local), bool)
    return local.tz_localize(like.tz, ambiguous=summer, nonexistent="shift_forward")
