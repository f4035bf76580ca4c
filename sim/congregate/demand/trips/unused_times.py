"""The unused columns that hold times or dates. unused.py has the rule.

A time's role shows in how it lies to its row's own time: a booking comes before it, a drop-off last
of all, and a cancellation only in the rows that were cancelled.
"""

import re
from collections.abc import Collection, Iterator
from datetime import time
from functools import cached_property

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.fates import meanings_of
from congregate.demand.trips.columns import (
    AGREED_PICKUPS,
    APPOINTMENTS,
    BOOKINGS,
    HEADERS,
    MOSTLY,
    is_among,
    is_asking,
)
from congregate.demand.trips.doubts import LONGEST_S
from congregate.demand.trips.survey import Survey
from congregate.demand.trips.times import TimeReader, is_numeric
from congregate.files.cells import extract
from congregate.files.header import plain_name
from congregate.limits import MAX_DAYS
from congregate.settings import Demand
from congregate.settings.demand import RIDE_ROLES
from congregate.settings.hours import DAY_S
from congregate.warning import warn

AHEAD_S, AHEAD_SHARE = 3600, 0.02
"""Nobody waits that long, and so many rows are no accident. Those rides were booked."""

_ONE_DAY_S = 30 * 3600  # a service day's clock may run on past midnight
_EXCERPT_S = 2 * 3600  # dated trips within so little time were cut out of a longer log
_FURTHEST_BOOKING_S = 366 * DAY_S
_FIRST_EPOCH_S = 6e8  # a smaller number is no time, beside times that are no numbers
_ROUND_S = 300  # appointments are made for multiples of this
_CLOCK = r"\d\d?:\d\d"
_MEANINGS = {
    "booked_at": "the time of booking",
    "arrive_by": "an appointment",
    "end_time": "the time of the drop-off",
    "pickup_time": "the time of the actual pickup",
    "promised_time": "the pickup time that was promised",
    "cancel_time": "the time of a cancellation",
    "no_show_time": "the time of a no-show",
}


class TimeReview:
    """Warns of one file's unused times and dates, once its own times have been read.

    `wanted` names the extras that the run uses.
    """

    def __init__(
        self, survey: Survey, time_reader: TimeReader, settings: Demand, wanted: Collection[str]
    ) -> None:
        self._survey = survey
        self._sample = survey.sample
        self._time_reader = time_reader
        self._settings = settings
        self._wanted = wanted
        self._status_role = survey.statuses(settings)
        self._header = survey.chunk.headers["time"]

    def check_times(self) -> None:
        """Warn of times that have no role, and of those that stand in for better ones."""
        if self._has_bare_dates():
            self._warn_of_bare_dates()
            return
        for role, column in self._roles_of_times():
            self._warn_of_times(role, self._survey.unused[column])
        if "booked_at" not in self._settings.columns and self._is_request_time:
            self._check_booked_ahead()

    def check_dates(self, time_s: Floats) -> None:
        """Warn of dates that contradict these times of all trips, or that might complete them."""
        settings = self._settings
        if header := settings.columns.get("date") or settings.columns.get("service_date"):
            self._check_named_dates(header)
        elif "date" not in settings.columns and self._is_one_day(time_s):
            self._check_other_days()
        if "date" in self._sample.cells:
            self._check_rival_dates()

    @cached_property
    def _time_s(self) -> Floats:
        return self._time_reader.read_other(self._sample, "time")

    @property
    def _is_request_time(self) -> bool:
        return is_asking(self._header) and not is_among(self._header, AGREED_PICKUPS)

    def _gaps_s(self, role: str) -> pd.Series:
        """How long after its row's time each of a column's times comes."""
        gaps_s = self._time_reader.read_other(self._sample, role) - self._time_s
        return pd.Series(gaps_s, self._sample.cells.index).dropna()

    def _holds_times(self, role: str) -> bool:
        """Whether an unused column has times of the trips, and not durations or other numbers."""
        is_named = is_among(self._survey.unused[role], [*BOOKINGS, *APPOINTMENTS, *AGREED_PICKUPS])
        largest, own = self._survey.largest(role), self._survey.largest("time")
        if not is_named and largest is not None and not (own or largest > _FIRST_EPOCH_S):
            return False
        cells = self._survey.filled(role)
        if cells.empty or len(self._survey.dates(role)):
            return False
        if is_named:
            return True
        if not (is_numeric(cells) or cells.str.contains(_CLOCK).any()):
            return False
        gaps_s = self._gaps_s(role)
        if len(gaps_s) < MOSTLY * len(cells) or not gaps_s.any():
            return False
        own_s = pd.Series(self._time_s, self._sample.cells.index)[gaps_s.index] + gaps_s
        if is_numeric(cells):
            own_s = own_s % DAY_S if "date" in self._sample.cells else own_s
            return _move_together(own_s, gaps_s)
        hours = extract(cells, r"^(?:0 days )?(?P<hour>\d\d?):\d\d")["hour"]
        if hours.notna().all():  # a duration is written so too, but lasts under four hours
            return bool(hours.astype(int).median() >= 4) or _move_together(own_s % DAY_S, gaps_s)
        return bool(gaps_s.abs().median() < _FURTHEST_BOOKING_S)

    def _roles_of_times(self) -> Iterator[tuple[str, str]]:
        """The role that each unused column of times seems to have, and that column."""
        # A column with a usual header has its role, even if this run has no need of that.
        usual = {role: self._survey.named(HEADERS[role]) for role in RIDE_ROLES}
        known = [column for columns in usual.values() for column in columns]
        has_role = {role: columns[0] for role, columns in usual.items() if columns}
        has_role |= {role: role for role in RIDE_ROLES if role in self._sample.cells}
        of_ride = {}
        for column in filter(self._holds_times, self._survey.unused):
            if column in known:
                continue
            if its_role := self._role_of(column):
                yield its_role, column
            else:
                of_ride[column] = self._gaps_s(column)

        # The last of the actual times is the drop-off. More riders get a promise than a ride.
        fewest = min(map(len, of_ride.values()), default=0)
        order = sorted(of_ride, key=lambda c: (len(of_ride[c]) > 1.05 * fewest, -of_ride[c].mean()))
        roles = [r for r in ("end_time", "pickup_time", "promised_time") if r not in has_role]
        end_s = self._gaps_s(has_role["end_time"]).median() if "end_time" in has_role else np.inf
        for column in order:
            if of_ride[column].median() > end_s:
                yield "arrive_by", column
            elif roles:
                yield roles.pop(0), column

    def _role_of(self, column: str) -> str | None:
        """That of a column of times. None if it follows the request as a ride's own times do."""
        header = self._survey.unused[column]
        if is_among(header, BOOKINGS):
            return "booked_at"
        if is_among(header, APPOINTMENTS):
            return "arrive_by"
        if is_among(header, AGREED_PICKUPS):
            return "agreed"
        gaps_s = self._gaps_s(column)
        if self._status_role:
            words = self._survey.filled(self._status_role).reindex(gaps_s.index).fillna("")
            fates = words.map(meanings_of(words.unique(), self._settings.statuses))
            for fate, role in ("cancelled", "cancel_time"), ("no_show", "no_show_time"):
                if (fates == fate).mean() >= MOSTLY:
                    return role
        if gaps_s.median() < 0 or gaps_s.max() <= 0:
            is_pickup = is_among(self._header, HEADERS["pickup_time"])
            return "time" if is_pickup and gaps_s.median() > -AHEAD_S else "booked_at"
        if gaps_s.median() > LONGEST_S or (gaps_s.median() == 0 and gaps_s.max() > AHEAD_S):
            return "agreed"
        times_s = self._time_reader.read_other(self._sample, column)
        is_round = (times_s % _ROUND_S == 0).sum() >= 0.9 * len(gaps_s)
        return "arrive_by" if is_round else None

    def _warn_of_times(self, role: str, header: str) -> None:
        columns = self._settings.columns
        if role == "agreed":
            if "booked_at" not in columns and not is_among(header, AGREED_PICKUPS):
                warn(
                    "time_column_unused",
                    f"Column {header!r} looks like the time that rides were booked for, and is not "
                    f"used. Name it in demand.columns.time, and {self._header!r} in "
                    'demand.columns.booked_at. If nobody booked, set booked_at to "".',
                )
        elif role == "time":
            if "time" not in columns:
                warn(
                    "time_column_unused",
                    f"Column {header!r} looks like the time of the request, and is not used, so "
                    f"riders ask at {self._header!r}. Name it in demand.columns.time, or else name "
                    f"{self._header!r} there.",
                )
        elif role not in columns and role not in self._sample.cells and self._matters(role):
            outcome = f", so waits count from {self._header!r}" if role == "booked_at" else ""
            warn(
                "time_column_unused",
                f"Column {header!r} looks like {_MEANINGS[role]}, and is not used{outcome}. Name "
                f'it in demand.columns.{role}, or set that to "".',
            )

    def _matters(self, role: str) -> bool:
        if role == "cancel_time":
            return "status" in self._sample.cells
        return role not in ("promised_time", "no_show_time") or "outcomes" in self._wanted

    def _check_booked_ahead(self) -> None:
        """The file may have a later time of the ride than that which is used."""
        sign = None
        if agreed := next(filter(self._holds_times, self._survey.named(AGREED_PICKUPS)), None):
            sign = f"Column {self._survey.unused[agreed]!r} is not used"
        if "pickup_time" in self._sample.cells:
            share = (self._gaps_s("pickup_time") > AHEAD_S).sum() / len(self._time_s)
            if share >= AHEAD_SHARE:
                sign = f"{share:.0%} of the rides start over an hour after their request"
        if sign:
            warn(
                "bookings_replayed_as_requests",
                f"{sign}, so bookings are replayed at the time of {self._header!r}. If that is "
                'when riders booked, name it in demand.columns.booked_at; if not, set that to "".',
            )

    def _has_bare_dates(self) -> bool:
        time_s = np.unique(self._time_s[~np.isnan(self._time_s)])
        if not (self._time_reader.dated and len(time_s) and len(self._survey.dates("time"))):
            return False
        return all(self._time_reader.moment(each).time() == time() for each in time_s)

    def _warn_of_bare_dates(self) -> None:
        if self._settings.jitter_s:
            return
        advice = "If another column has it, name that in demand.columns.time"
        for role, header in reversed(self._survey.unused.items()):
            if len(cells := self._survey.filled(role)) and cells.str.contains(_CLOCK).all():
                advice = f"Column {header!r} has times. Name it in demand.columns.time"
        warn(
            "dates_without_times",
            f"Column {self._header!r} has no time of day, so each day's trips ask at midnight. "
            f"{advice}, and {self._header!r} in demand.columns.date.",
        )

    def _is_one_day(self, time_s: Floats) -> bool:
        """Whether the whole file's trips lie in one day, and are no excerpt."""
        settings = self._settings
        if not len(time_s) or settings.start is not None or settings.end is not None:
            return False
        is_excerpt = self._time_reader.dated and np.ptp(time_s) < _EXCERPT_S
        return bool(np.ptp(time_s) <= _ONE_DAY_S and not is_excerpt and not settings.where)

    def _midnights_s(self, role: str) -> pd.Series:
        """Of a column of dates or of day numbers, if it can be that of the rides. Else nothing."""
        name = plain_name(self._sample.headers[role])
        is_of_days = re.search("day(?!part|time)|date|tag$|dia$|jour$", name)
        is_numbered = is_of_days and self._survey.filled(role).str.fullmatch(r"\d{1,5}").all()
        if not (is_numbered or len(self._survey.dates(role))) or re.search("birth|dob", name):
            return pd.Series(dtype=float)
        midnights_s = pd.Series(self._time_reader.midnights_s(self._sample, role, guess=True))
        is_one_period = midnights_s.max() - midnights_s.min() < MAX_DAYS * DAY_S
        return midnights_s if is_one_period else midnights_s[:0]

    def _check_other_days(self) -> None:
        # On one true date, the next may appear too, for rides that end after midnight.
        fewest = 3 if self._time_reader.dated and "date" not in self._sample.cells else 2
        for role, header in self._survey.unused.items():
            is_of_booking = re.search("book|reserv|creat", plain_name(header))
            if not is_of_booking and (days := self._midnights_s(role).nunique()) >= fewest:
                warn(
                    "days_run_as_one",
                    f"All trips fall on one day, but column {header!r} has {days:,} days, and is "
                    "not used. If it dates the trips, name it in demand.columns.date, beside "
                    'times of day such as 08:05. If not, set that to "".',
                )
                return

    def _check_rival_dates(self) -> None:
        """Beside the dates in use, later ones may be the rides', and earlier the bookings'."""
        columns = self._settings.columns
        used = self._sample.headers["date"]
        dates_rides = self._survey.filled("time").str.match(_CLOCK).all()
        for role, header in self._survey.unused.items():
            if (midnights_s := self._midnights_s(role)).empty:
                continue
            later_s = (midnights_s - self._midnights_s("date")).dropna()
            if not later_s.abs().max() < _FURTHEST_BOOKING_S:
                continue
            if self._has_bare_bookings() and later_s.min() < 0 and later_s.max() <= 0:
                advice = 'the bookings. Name it in demand.columns.booked_date, or set that to ""'
            elif later_s.min() >= 0 and (later_s > 0).mean() > 0.2 and midnights_s.nunique() > 1:
                if not dates_rides or columns.keys() & {"date", "service_date"}:
                    continue
                advice = f"the rides. Name it in demand.columns.date, or else name {used!r} there"
            else:
                continue
            warn("date_column_unused", f"Column {header!r} is not used, but may date {advice}.")

    def _check_named_dates(self, header: str) -> None:
        """Times that need no date pass over the named one, which is no loss if the two agree."""
        if "date" not in self._sample.cells:
            return
        into_day_s = pd.Series(
            self._time_s - self._time_reader.midnights_s(self._sample, guess=True)
        )
        if not self._time_reader.dated:
            into_day_s -= into_day_s.min()
        agrees = into_day_s[~np.isnan(self._time_s)].between(-DAY_S, 2.5 * DAY_S)
        if agrees.mean() < MOSTLY and not self._has_bare_bookings():
            warn(
                "named_column_unused",
                f"Column {header!r} is named as the date, but has other dates than "
                f"{self._header!r}, whose own are used. Remove demand.columns.date.",
            )

    def _has_bare_bookings(self) -> bool:
        """Whether the times of booking take their dates from the rides' column of dates."""
        roles = self._sample.cells
        if "booked_at" not in roles or "booked_date" in {*roles, *self._settings.columns}:
            return False
        return bool(self._survey.filled("booked_at").str.match(_CLOCK).all())


def _move_together(own_s: pd.Series, gaps_s: pd.Series) -> bool:
    """Whether a column's times vary far more than their gaps to the trips' own times do."""
    own_spread_s, gap_spread_s = (s.quantile(0.75) - s.quantile(0.25) for s in (own_s, gaps_s))
    return bool(len(gaps_s) >= 5 and gap_spread_s < own_spread_s / 2)
