"""Signs that a trip file does not mean what it is taken for.

Each warning's advice must work when it is followed, so a column that is not used is judged by its
cells as well as by its header.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import time

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.trips.columns import (
    AGREED_PICKUPS,
    APPOINTMENTS,
    BOOKINGS,
    HEADERS,
    is_asking,
)
from congregate.demand.trips.times import TimeReader, is_date, without_midnight
from congregate.files.cells import is_empty, keys
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import warn

UNUSED = "unused "  # how the role of such a column starts, when it is read to be looked at

_SAMPLE = 2_000  # rows
_AHEAD_S, _AHEAD_SHARE = 3600, 0.02  # nobody waits that long, and so many rows are no accident
_ONE_DAY_S = 30 * 3600  # a service day's clock may run on past midnight
_EXCERPT_S = 2 * 3600  # dated trips within so little time were cut out of a longer log
_OF_WHEELCHAIRS = "wheelchair|mobility|^(is)?wav(?!e)"
_LOOKS = {
    "booked_at": ("the time of booking", BOOKINGS),
    "arrive_by": ("an appointment", APPOINTMENTS),
}


class Review:
    """Looks over a file, given its first chunk, whose times have been read.

    `read_also` gives that chunk again with some unused columns. It is called only on a suspicion.
    """

    def __init__(
        self,
        chunk: Chunk,
        read_also: Callable[[Sequence[str]], Chunk],
        time_reader: TimeReader,
        settings: Demand,
    ) -> None:
        self._chunk, self._read_also = _sample(chunk), read_also
        self._time_reader, self._settings = time_reader, settings

    def check_times(self) -> None:
        """Warn of bookings and appointments that are not read as such, and of bare dates."""
        columns, header = self._settings.columns, self._chunk.headers["time"]
        for role, (meaning, names) in _LOOKS.items():
            if role not in columns and (unused := self._unused_times(names)):
                outcome = f", so waits count from {header!r}" if role == "booked_at" else ""
                warn(
                    "time_column_unused",
                    f"Column {unused!r} looks like {meaning}, and is not used{outcome}. Name it in "
                    f'demand.columns.{role}, or set that to "".',
                )
        if self._time_reader.dated and not self._settings.jitter_s:
            self._check_bare_dates()
        is_agreed = plain_name(header) in map(plain_name, AGREED_PICKUPS)
        if "booked_at" not in columns and is_asking(header) and not is_agreed:
            self._check_booked_ahead()

    def check_days(self, time_s: Floats) -> None:
        """Warn if these times of all trips lie in one day, while a column tells of several."""
        settings, span_s = self._settings, np.ptp(time_s) if len(time_s) else np.inf
        chosen = settings.start is not None or settings.end is not None or settings.where
        dated = self._time_reader.dated
        if chosen or "date" in settings.columns or span_s > _ONE_DAY_S:
            return
        if dated and span_s < _EXCERPT_S:
            return
        for header, cells in self._look_at(self._chunk.unused).items():
            # On one true date, the next may appear too, for rides that end after midnight.
            if (days := _count_days(header, cells)) > (2 if dated else 1):
                warn(
                    "days_run_as_one",
                    f"All trips fall on one day, but column {header!r} has {days:,} days, and is "
                    "not used. If it dates the trips, name it in demand.columns.date, beside "
                    'times of day such as 08:05. If not, set that to "".',
                )
                return

    def check_riders(self, wanted: Collection[str], is_service: bool) -> None:
        """Warn of wheelchairs and parties that a fleet will not know of."""
        columns, unused = self._settings.columns, self._chunk.unused
        if "wheelchair" not in columns and "wheelchair" not in self._chunk.cells:
            likely = [name for name in unused if re.search(_OF_WHEELCHAIRS, plain_name(name))]
            for header, cells in self._look_at(likely).items():
                if not is_empty(cells).all():
                    warn(
                        "wheelchair_column_unused",
                        f"Column {header!r} may tell of wheelchairs, and is not used. Name it in "
                        'demand.columns.wheelchair, or set that to "".',
                    )
                    break
        named = columns.get("passengers")
        names = HEADERS["passengers"] if named is None else [named]
        if "passengers" in wanted or named == "":
            return
        for header, cells in self._look_at(self._named(names)[:1]).items():
            sizes = pd.to_numeric(cells, errors="coerce").dropna()
            # Studies of taxis count each trip as one rider, as a rule.
            if (sizes > 1).any() and (is_service or named or sizes.mean() >= 2):
                warn(
                    "parties_unused",
                    f"Column {header!r} has parties of up to {sizes.max():g}, but each request "
                    "takes one seat. Set fleet.parties = true to count them.",
                )

    def _look_at(self, headers: Sequence[str]) -> dict[str, pd.Series]:
        """Some cells of each of these unused columns, as text."""
        if not headers:
            return {}
        chunk = _sample(self._read_also(headers))
        found = {}
        for role, header in chunk.headers.items():
            if role.startswith(UNUSED):
                cells = chunk.cells[role]
                found[header.strip()] = keys(
                    cells.dropna().map(str) if cells.dtype == object else cells
                )
        return found

    def _named(self, names: Iterable[str]) -> list[str]:
        plain = set(map(plain_name, names))
        return [header for header in self._chunk.unused if plain_name(header) in plain]

    def _unused_times(self, names: Iterable[str]) -> str | None:
        """The first unused column with one of these names that has more than dates in it."""
        for header, cells in self._look_at(self._named(names)).items():
            if not all(map(is_date, without_midnight(cells[~is_empty(cells)]).unique())):
                return header
        return None

    def _check_bare_dates(self) -> None:
        if not plain_name(header := self._chunk.headers["time"]).endswith("date"):
            return
        time_s = self._time_reader.read_other(self._chunk, "time")
        if all(
            self._time_reader.moment(each).time() == time() for each in time_s[~np.isnan(time_s)]
        ):
            advice = "If another column has it, name that in demand.columns.time."
            if "time" in self._settings.columns:
                advice = "If another column has it, name that in its place, and this as the date."
            warn(
                "dates_without_times",
                f"Column {header!r} has no time of day, so each day's trips ask at midnight. "
                + advice,
            )

    def _check_booked_ahead(self) -> None:
        """The file may have a later time of the ride than that which is used."""
        chunk, time_reader, sign = self._chunk, self._time_reader, None
        if agreed := self._unused_times(AGREED_PICKUPS):
            sign = f"Column {agreed!r} is not used"
        if "pickup_time" in chunk.cells:
            wait_s = time_reader.read_other(chunk, "pickup_time") - time_reader.read_other(
                chunk, "time"
            )
            if (share := (wait_s > _AHEAD_S).mean()) >= _AHEAD_SHARE:
                sign = f"{share:.0%} of the rides start over an hour after their request"
        if sign:
            warn(
                "bookings_replayed_as_requests",
                f"{sign}, so bookings are replayed at the time of {chunk.headers['time']!r}. If "
                "that is when riders booked, name it in demand.columns.booked_at; if not, set "
                'that to "".',
            )


def _sample(chunk: Chunk) -> Chunk:
    return chunk.where(np.arange(0, len(chunk.cells), len(chunk.cells) // _SAMPLE + 1))


def _count_days(header: str, cells: pd.Series) -> int:
    """How many dates or day numbers a column has. 0 if it is no column of the rides' days."""
    name, filled = plain_name(header), without_midnight(cells[~is_empty(cells)])
    distinct = filled.unique()
    if re.search("birth|dob|book|reserv|creat", name) or len(distinct) == len(filled):
        return 0
    are_numbers = filled.str.fullmatch(r"\d{1,5}").all()
    is_numbered = are_numbers and re.search("day(?!part|time)|date|tag$|dia$|jour$", name)
    return len(distinct) if is_numbered or all(map(is_date, distinct)) else 0
