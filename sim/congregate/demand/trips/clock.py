"""From a trip table's time column to seconds."""

from collections.abc import Callable, Iterable
from copy import copy
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.trips.timestamps import condense, day_number, not_seconds, split
from congregate.errors import InputError, brief
from congregate.files.cells import numbers, text
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.settings.hours import DAY_S

_EXCEL_1970 = 25_569
_US_HEADERS = {"tripstarttimestamp", "requestdatetime", "pickupdatetime", "trippickupdatetime"}
_US_HEADERS |= {"tpeppickupdatetime", "lpeppickupdatetime"}


class Clock:
    """Reads the times of one demand, chunk by chunk, in the manner that its first rows set.

    Times are seconds: from the start if the file has no dates, else from 1970, by the wall clock
    while `zone` is None and in UTC otherwise. `reread` gives all chunks again; it is called only
    if the first rows leave open whether the day or the month comes first.
    """

    def __init__(self, settings: Demand, reread: Callable[[], Iterable[Chunk]]) -> None:
        self.dated: bool | None = None
        self.zone: tzinfo | None = ZoneInfo(settings.timezone) if settings.timezone else None
        self._settings = settings
        self._reread = reread
        self._format = settings.time_format
        self._day_first = {"day_first": True, "month_first": False}.get(self._format or "")
        self._naive_seen = False

    def read(self, chunk: Chunk) -> tuple[Floats, Flags]:
        """Each row's time or NaN, and which rows fall in the hour of a clock change."""
        wall_s, offset_s, dated = self._parse(chunk)
        known = ~np.isnan(wall_s)
        if known.any() and self.dated is None:
            self.dated = dated
        elif known.any() and self.dated != dated:
            raise InputError(
                f"{chunk.place('time', int(known.argmax()))}, but dates and plain seconds cannot "
                "be mixed. Write all times in one way."
            )
        naive, aware = known & np.isnan(offset_s), known & ~np.isnan(offset_s)
        if not dated:
            return wall_s, naive & aware
        if not self._settings.timezone:
            if aware.any() and self.zone is None:
                self.zone = timezone(timedelta(seconds=offset_s[aware][0]))
            self._naive_seen |= bool(naive.any())
            if self.zone and self._naive_seen:
                raise InputError(
                    f"{chunk.place('time', int(max(naive.argmax(), aware.argmax())))}: some times "
                    "have an offset from UTC and some have none. Set demand.timezone."
                )
            return wall_s - np.nan_to_num(offset_s), naive & aware
        time_s = self._in_utc(wall_s, offset_s)
        return time_s, naive & np.isnan(time_s)

    def read_other(self, chunk: Chunk, role: str) -> Floats:
        """Another column on the scale of the times read so far, NaN where it does not fit it."""
        nothing = np.full(len(chunk.cells), np.nan)
        try:
            wall_s, offset_s, dated = copy(self)._parse(chunk.recast(role, "time"))
        except InputError:
            return nothing
        if dated != self.dated:
            return nothing
        if dated and self._settings.timezone:
            return self._in_utc(wall_s, offset_s)
        return (
            wall_s - offset_s
            if dated and self.zone
            else np.where(np.isnan(offset_s), wall_s, np.nan)
        )

    def bound(self, key: str) -> float | None:
        """`start` or `end` on the scale of the times read so far."""
        moment: datetime | float | None = getattr(self._settings, key)
        if moment is None or self.dated is None:
            return None
        if not isinstance(moment, datetime):
            if self.dated and moment < 1e8:
                raise InputError(
                    f'demand.{key}: the file has dates, so give one: "2024-03-01 08:00".'
                )
            return moment
        if not self.dated:
            raise InputError(f"demand.{key}: the file's times have no dates, so give seconds.")
        if moment.tzinfo and not self.zone:
            raise InputError(
                f"demand.{key} has an offset but the file has none. Set demand.timezone."
            )
        return moment.replace(tzinfo=moment.tzinfo or self.zone or UTC).timestamp()

    def time_zero(self, earliest_s: float) -> float:
        """`start`, else the whole hour before the first request, so windows follow the clock."""
        if (start_s := self.bound("start")) is not None:
            return start_s
        if not self.dated:
            return 0.0
        moment = self.moment(whole_s := np.floor(earliest_s))
        return float(whole_s - 60 * moment.minute - moment.second)

    def moment(self, time_s: float) -> datetime:
        """The local date and time of a dated `time_s`."""
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)
        return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)

    def _in_utc(self, wall_s: Floats, offset_s: Floats) -> Floats:
        naive = ~np.isnan(wall_s) & np.isnan(offset_s)
        whole = np.floor(np.where(naive, wall_s, 0))
        local = pd.DatetimeIndex(whole.astype("datetime64[s]"))
        utc_s = _seconds(local.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT"))
        return wall_s - np.where(naive, whole - utc_s, offset_s)

    def _parse(self, chunk: Chunk) -> tuple[Floats, Floats, bool]:
        """Seconds on the wall clock, their offsets from UTC or NaN, and whether they have dates."""
        cells = chunk.cells["time"]
        nothing = np.full(len(cells), np.nan)
        if pd.api.types.is_timedelta64_dtype(cells):
            return cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan), nothing, False
        if not pd.api.types.is_datetime64_any_dtype(cells) and "%" in (self._format or ""):
            aware = "%z" in (self._format or "")
            try:
                cells = pd.to_datetime(
                    _text(chunk), format=self._format, errors="coerce", utc=aware
                )
            except ValueError as error:
                raise InputError(f"demand.time_format: {brief(error)}.") from None
        if pd.api.types.is_datetime64_any_dtype(cells):
            times = pd.DatetimeIndex(cells)
            offset_s = _seconds(times.tz_localize(None)) - _seconds(times) if times.tz else nothing
            return _seconds(times.tz_localize(None)), offset_s, True

        if pd.api.types.is_numeric_dtype(cells) or _are_numbers(cells):
            return self._from_numbers(chunk)

        distinct, codes, within_s = condense(_text(chunk))
        stamps, counts = split(distinct), np.bincount(codes)
        date_codes, dates = pd.factorize(stamps.dates)
        day_first = self._order(chunk, dates)
        days = np.array([day_number(each, day_first) for each in dates])[date_codes]
        undated = (stamps.dates == "").to_numpy(bool)
        dated = counts[~np.isnan(days)].sum() >= counts[undated].sum()
        if not dated:
            days = np.where(undated, 0.0, np.nan)
        wall_s = _sane(days * DAY_S + stamps.clock_s)[codes] + within_s
        return wall_s, stamps.offset_s[codes], bool(dated)

    def _from_numbers(self, chunk: Chunk) -> tuple[Floats, Floats, bool]:
        values = numbers(chunk, "time")
        nothing, known = np.full(len(values), np.nan), values[~np.isnan(values)]
        if not known.size:
            return nothing, nothing, False
        typical = float(np.median(np.abs(known)))
        first = chunk.place("time", int((~np.isnan(values)).argmax()))
        if self._format == "excel":
            return _sane(np.round((values - _EXCEL_1970) * DAY_S, 3)), nothing, True
        if self._format == "seconds" or (self._format != "epoch" and typical < 1e8):
            like_days = np.ptp(known) < 40 and (known != known.round(3)).any()
            named_date = "date" in chunk.headers["time"].lower()
            if not self._format and 30_000 < typical < 70_000 and (like_days or named_date):
                raise InputError(
                    f"{first}: seconds, or a spreadsheet's date? "
                    'Set demand.time_format to "seconds" or "excel".'
                )
            if not self._format and (doubt := not_seconds(chunk, values)):
                raise InputError(
                    f"{first}, and the times {doubt}. Write them as in 08:05, or set "
                    'demand.time_format = "seconds" if they count from the start.'
                )
            return _sane(values), nothing, False
        per_second = 1000.0 ** np.digitize(typical, [1e11, 1e14, 1e17])
        if self._format != "epoch" and not 6e8 < typical / per_second < 4e9:  # 1989 to 2096
            raise InputError(
                f"{first}, which is no recent epoch time. "
                'Set demand.time_format, as in "%Y%m%d%H%M".'
            )
        return _sane(values / per_second), np.zeros(len(values)), True

    def _order(self, chunk: Chunk, dates: Iterable[str]) -> bool:
        """Whether the day comes first. All rows may be searched for a date that settles it."""
        if self._day_first is not None:
            return self._day_first
        readings = {each: (day_number(each, True), day_number(each, False)) for each in dates}
        open_dates = [each for each, pair in readings.items() if len({*map(str, pair)}) > 1]
        if not open_dates:
            return False
        others = (split(condense(_text(other))[0]).dates.unique() for other in self._reread())
        for some in chain([open_dates], others):
            fit = {(day_number(d, True) > -1e9, day_number(d, False) > -1e9): d for d in some}
            if (True, False) in fit and (False, True) in fit:
                raise InputError(
                    f"{chunk.source}: {fit[True, False]} has the day first and {fit[False, True]} "
                    "the month. Write all dates in one way."
                )
            if (True, False) in fit or (False, True) in fit:
                self._day_first = (True, False) in fit
                return self._day_first
        cells = _text(chunk)
        if (
            plain_name(chunk.headers["time"]) in _US_HEADERS
            and cells.str.upper().str.endswith("M").any()
        ):
            self._day_first = False  # New York's and Chicago's portals write them so
            return False
        raise InputError(
            f"{chunk.place('time', int(cells.str.startswith(open_dates[0]).argmax()))}, and no row "
            'shows which is the day. Set demand.time_format to "day_first" or "month_first".'
        )


def _are_numbers(cells: pd.Series) -> bool:
    """Whether most filled cells are plain numbers, and none is a date with dots."""
    some = text(cells.iloc[:: len(cells) // 1000 + 1])
    if 4 * some.str.contains(":", regex=False).sum() > 3 * len(some):
        return False  # plainly times of day, so the rest need not be searched
    cells = text(cells)
    count = cells.str.fullmatch("[-+−']?[\\d.,'’ \xa0\u202f]+([eE][-+]?\\d+)?").sum()
    return 2 * count > (cells != "").sum() and not cells.str.contains(r"^\d\d?\.\d\d?\.\d").any()


def _text(chunk: Chunk) -> pd.Series:
    """The times as text. Those that are only a time of day get the date column put before them."""
    cells = text(chunk.cells["time"])
    if "date" not in chunk.cells:
        return cells
    dates = text(chunk.cells["date"]).str.replace(
        r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", "", regex=True
    )
    return cells.mask(cells.str.match(r"\d\d?:\d\d"), dates + " " + cells)


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return _sane(np.where(times.isna(), np.nan, times.as_unit("us").asi8 / 1e6))


def _sane(time_s: Floats) -> Floats:
    """Placeholders such as the year 1 or 9999 are no times."""
    return np.where(np.abs(time_s) < 9e9, time_s, np.nan)
