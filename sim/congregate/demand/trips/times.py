"""From a trip table's times to seconds, in the spellings that people and programs use."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import chain
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError, brief
from congregate.files.cells import extract, keys, numbers, text
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.settings.hours import DAY_S, Span
from congregate.warning import warn

_STAMP = (
    r"(?i)^'?(?P<date>.*?[^\d:.]|)"
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    "[ \xa0\u202f]*"
    r"(?:(?P<half>[ap])\.? ?m\.?)? *"
    r"(?P<zone>Z|UTC|GMT|)(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
_WORDED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y", "%Y%m%d")

_OFFSET = r"(?P<sign>[+-])(?P<hour>\d\d):?(?P<minute>\d\d)(?:\s.*)?$"
_NO_DATE = r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]"  # what programs put before a time of day
_EXCEL_1970 = 25_569
_USUAL_NIGHT_END_S = 3 * 3600  # where a service's hours show no night
_US_HEADERS = {"tripstarttimestamp", "requestdatetime", "pickupdatetime", "trippickupdatetime"}
_US_HEADERS |= {"tpeppickupdatetime", "lpeppickupdatetime"}


class Times(NamedTuple):
    time_s: Floats  # NaN where it cannot be read
    clock_change: Flags  # the local time is skipped or repeated
    offset_s: Floats  # from UTC, where the cell states one


class TimeReader:
    """Reads the times of one demand, chunk by chunk, in the manner that its first rows set.

    Times are seconds: from the start if the file has no dates, else from 1970, by the wall clock
    while `zone` is None and in UTC otherwise. `reread` gives all chunks again; it is called only
    if the first rows leave something open, such as whether the day or the month comes first.
    `hours` are those of a service.
    """

    def __init__(
        self, settings: Demand, reread: Callable[[], Iterable[Chunk]], hours: Span | None = None
    ) -> None:
        self.dated: bool | None = None
        self.zone: tzinfo | None = ZoneInfo(settings.timezone) if settings.timezone else None
        self._settings = settings
        self._reread = reread
        self._format = settings.time_format
        self._day_first = {"day_first": True, "month_first": False}.get(self._format or "")
        self._naive_seen = False
        self._hours = hours
        self._night_ends_s = 0.0  # a time of day before this lies on the day after its date
        self._seconds_restart: bool | None = None  # whether they count from each date's midnight

    def read(self, chunk: Chunk) -> Times:
        if self.dated is None and "date" in chunk.cells:
            self._settle_nights(chunk)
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
            return Times(wall_s, naive & aware, offset_s)
        if not self._settings.timezone:
            if aware.any() and self.zone is None:
                self.zone = timezone(timedelta(seconds=offset_s[aware][0]))
            self._naive_seen |= bool(naive.any())
            if self.zone and self._naive_seen:
                raise InputError(
                    f"{chunk.place('time', int(max(naive.argmax(), aware.argmax())))}: some times "
                    "have an offset from UTC and some have none. Set demand.timezone."
                )
            return Times(wall_s - np.nan_to_num(offset_s), naive & aware, offset_s)
        time_s = self._in_utc(wall_s, offset_s)
        return Times(time_s, naive & np.isnan(time_s), offset_s)

    def read_other(self, chunk: Chunk, role: str) -> Floats:
        """Another column on the scale of the times read so far, NaN where it does not fit it.

        Beside dated times, a time of day that has no date lies within 12 hours of its row's time.
        """
        nothing = np.full(len(chunk.cells), np.nan)
        other = chunk.recast(role, "time")
        if self.dated and (clocks := _times_of_day(other.cells["time"], None)) is not None:
            other = _with_times(other, clocks)
        try:
            wall_s, offset_s, dated = copy(self)._parse(other)
            if self.dated and not dated and not is_numeric(other.cells["time"]):
                own_s, offset_s, dated = copy(self)._parse(chunk)
                wall_s = own_s + (wall_s - own_s + DAY_S / 2) % DAY_S - DAY_S / 2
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

    def read_bookings(self, chunk: Chunk) -> Floats:
        """The column `booked_at`. Its own column of dates, if it has one, follows the calendar."""
        reader = copy(self)
        if "booked_date" in chunk.cells:
            chunk = chunk.recast("booked_date", "date")
            reader._night_ends_s = 0
        return reader.read(chunk.recast("booked_at", "time")).time_s

    def midnights_s(self, chunk: Chunk, role: str = "date", guess: bool = False) -> Floats:
        """When the wall clock starts each row's date, or its numbered day. NaN where it has none.

        With `guess`, dates that leave the order of day and month open are not refused.
        """
        day_ends = _with_times(chunk.recast(role, "date"), "24:00")
        reader = copy(self)
        reader._format = None
        if guess and reader._day_first is None:
            with suppress(InputError):
                return reader._parse(day_ends)[0] - DAY_S
            reader._day_first = False
        return reader._parse(day_ends)[0] - DAY_S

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

    def _settle_nights(self, chunk: Chunk) -> None:
        """Decide whether the date of a ride after midnight is that of the evening before.

        It is if the user says so. It also is if the header says so, and the rides then fall in no
        more nights. With any other header, fewer nights are only a reason to warn.
        """
        named = self._settings.columns.get("service_date")
        hours = self._hours
        if named == "" or not (named or (hours and hours.end_s > DAY_S)):
            return
        mid_closure_s = (hours.start_s + hours.end_s - DAY_S) / 2 if hours else 0
        night_ends_s = mid_closure_s if mid_closure_s > 0 else _USUAL_NIGHT_END_S
        by_calendar_s = self._parse(chunk)[0]
        self._night_ends_s = night_ends_s
        by_evening_s = self._parse(chunk)[0]
        if named or np.array_equal(by_calendar_s, by_evening_s, equal_nan=True):
            self._night_ends_s = night_ends_s if named or _is_of_service(chunk) else 0
            return
        calendar_nights, evening_nights = (
            pd.Series((times_s - night_ends_s) // DAY_S).nunique()
            for times_s in (by_calendar_s, by_evening_s)
        )
        header = chunk.headers["date"]
        if _is_of_service(chunk) and evening_nights <= calendar_nights:
            warn(
                "dates_of_evenings",
                f"Column {header!r} is read as the date on which each night began, so times after "
                "midnight lie on the next date. To confirm that, name it in "
                'demand.columns.service_date. For dates of the calendar, set that to "".',
            )
            return
        self._night_ends_s = 0
        if evening_nights < calendar_nights:
            warn(
                "dates_of_evenings",
                f"Column {header!r} is read as the calendar's date, also for times after midnight. "
                "If it is the date on which each night began, name it in "
                'demand.columns.service_date. If not, set that to "".',
            )

    def _restarts_daily(self, chunk: Chunk) -> bool:
        """Whether plain seconds count from the midnight of each row's date, and not from the start.

        Seconds that count from the start rise from date to date, and keep step with the dates.
        """
        if self._seconds_restart is None:
            rows = pd.DataFrame()
            for some in chain([chunk], self._reread()):
                if "date" in some.cells:
                    new = {"midnight_s": self.midnights_s(some), "time_s": numbers(some, "time")}
                    rows = pd.concat([rows, pd.DataFrame(new).dropna()])
                if rows["midnight_s"].nunique() > 1:
                    break
            days = rows.groupby("midnight_s")["time_s"].agg(["min", "max"])
            rises = (days["min"].to_numpy()[1:] >= days["max"].to_numpy()[:-1]).all()
            since_midnight_s = rows["time_s"] - rows["midnight_s"]
            keeps_step = since_midnight_s.max() - since_midnight_s.min() < DAY_S
            is_named = any(map(self._settings.columns.get, ("date", "service_date")))
            latest_s = rows["time_s"].max()
            from_start = rises and keeps_step and not (is_named and latest_s < DAY_S)
            self._seconds_restart = bool(len(days) > 1 and latest_s < 2 * DAY_S and not from_start)
        return self._seconds_restart

    def _in_utc(self, wall_s: Floats, offset_s: Floats) -> Floats:
        naive = ~np.isnan(wall_s) & np.isnan(offset_s)
        whole = np.floor(np.where(naive, wall_s, 0))
        local = pd.DatetimeIndex(whole.astype("datetime64[s]"))
        utc_s = _seconds(local.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT"))
        return wall_s - np.where(naive, whole - utc_s, offset_s)

    def _parse(self, chunk: Chunk) -> tuple[Floats, Floats, bool]:
        """Seconds on the wall clock, their offsets from UTC or NaN, and whether they have dates."""
        cells, pattern = chunk.cells["time"], self._format if "%" in (self._format or "") else None
        nothing = np.full(len(cells), np.nan)
        if "date" in chunk.cells and (clocks := _times_of_day(cells, pattern)) is not None:
            cells, pattern = clocks, None
            chunk = _with_times(chunk, clocks)
        if pd.api.types.is_timedelta64_dtype(cells):
            return cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan), nothing, False
        if pattern and not pd.api.types.is_datetime64_any_dtype(cells):
            written = _text(chunk)
            cells = _by_pattern(written, pattern)
            if "%z" in pattern:
                offset_s = _stated_offsets_s(written)
                return _seconds(pd.DatetimeIndex(cells)) + offset_s, offset_s, True
        if pd.api.types.is_datetime64_any_dtype(cells):
            times = pd.DatetimeIndex(cells)
            if name := getattr(times.tz, "zone", None):  # pandas 2 has it from another database
                times = times.tz_convert(ZoneInfo(name))
            offset_s = _seconds(times.tz_localize(None)) - _seconds(times) if times.tz else nothing
            return _seconds(times.tz_localize(None)), offset_s, True

        if is_numeric(cells):
            wall_s, offset_s, dated = self._from_numbers(chunk)
            if dated or "date" not in chunk.cells or np.isnan(wall_s).all():
                return wall_s, offset_s, dated
            if not self._restarts_daily(chunk):
                return wall_s, offset_s, False
            midnights_s = self.midnights_s(chunk)
            wall_s = midnights_s + wall_s + DAY_S * (wall_s < self._night_ends_s)
            return wall_s, offset_s, not keys(chunk.cells["date"]).str.fullmatch(r"\d{0,4}").all()

        distinct, codes, within_s = _condense(_text(chunk))
        stamps, counts = _split(distinct), np.bincount(codes)
        date_codes, dates = pd.factorize(stamps.dates)
        day_first = self._order(chunk, dates)
        days = np.array([_day_number(each, day_first) for each in dates])[date_codes]
        undated = (stamps.dates == "").to_numpy(bool)
        dated = counts[~np.isnan(days)].sum() >= counts[undated].sum()
        if not dated:
            days = np.where(undated, 0.0, np.nan)
        wall_s = _sane(days * DAY_S + stamps.clock_s)[codes] + within_s
        if self._night_ends_s and "date" in chunk.cells:
            hours = extract(text(cells), r"^(?P<hour>\d\d?):\d\d")["hour"]
            is_own_clock = (hours.fillna("99").astype(np.int64) < 24).to_numpy(bool)
            wall_s += DAY_S * (is_own_clock & (wall_s % DAY_S < self._night_ends_s))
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
            if not self._format and (doubt := _not_seconds(chunk, values)):
                raise InputError(
                    f"{first}, and the times {doubt}. Write them as in 08:05, or set "
                    'demand.time_format = "seconds" if they are seconds.'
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
        readings = {each: (_day_number(each, True), _day_number(each, False)) for each in dates}
        open_dates = [each for each, pair in readings.items() if len({*map(str, pair)}) > 1]
        if not open_dates:
            return False
        others = (_split(_condense(_text(other))[0]).dates.unique() for other in self._reread())
        for some in chain([open_dates], others):
            fit = {(_day_number(d, True) > -1e9, _day_number(d, False) > -1e9): d for d in some}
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


class Stamps(NamedTuple):
    """Cells taken apart: the date's text, the time of day and the offset from UTC, or NaN."""

    dates: pd.Series
    clock_s: Floats
    offset_s: Floats


def _condense(cells: pd.Series) -> tuple[pd.Series, Ints, Floats]:
    """The distinct cells once minutes and seconds are set to zero, each cell's, and its seconds.

    A month has millions of distinct times but few distinct hours, and only those need parsing.
    """
    array = pa.table({"": cells})[""].cast(pa.large_string()).combine_chunks()
    starts = np.frombuffer(array.buffers()[1], np.int64)[array.offset :][: len(array) + 1]
    data = np.r_[np.frombuffer(array.buffers()[2] or b"", np.uint8), np.zeros(7, np.uint8)]
    colon = np.asarray(pc.find_substring(array, ":"), np.int64)
    at = starts[:-1] + colon
    digits = [data[at + step] - np.uint8(ord("0")) for step in (1, 2, 4, 5)]
    timed = (colon > 0) & (at + 5 < starts[1:]) & (data[at + 3] == ord(":"))
    for digit, limit in zip(digits, (6, 10, 6, 10), strict=True):
        timed &= digit < limit
    at = at[timed]
    for step in 1, 2, 4, 5:
        data[at + step] = ord("0")
    seconds = (digits[0] * 10 + digits[1]) * 60.0 + (digits[2] * 10 + digits[3])
    hours = pa.LargeStringArray.from_buffers(len(array), pa.py_buffer(starts), pa.py_buffer(data))
    coded = hours.dictionary_encode()
    distinct = pd.Series(pd.array(coded.dictionary, "string[pyarrow]"))
    return distinct, np.asarray(coded.indices, np.int64), np.where(timed, seconds, 0)


def _split(cells: pd.Series) -> Stamps:
    """Take trimmed text apart. A cell without a time of day is a date at midnight."""
    parts = pc.extract_regex(pa.array(cells, pa.string()), _STAMP)
    if isinstance(parts, pa.ChunkedArray):
        parts = parts.combine_chunks()

    def field(name: str) -> pd.Series:
        return pd.Series(pd.array(pc.struct_field(parts, name), "string[pyarrow]")).fillna("")

    def number(name: str) -> Floats:
        digits = "0" + field(name).str.replace(",", ".", regex=False)
        return np.asarray(digits.astype("float64[pyarrow]"), np.float64)

    hour, half = number("hour"), field("half").str.lower().to_numpy(str)
    dates = field("date").str.replace("(?i)(T|[ ,\xa0]+(at )?)$", "", regex=True)
    elapsed = dates.str.fullmatch(r"\d{1,4} days?").to_numpy(bool)  # as pandas writes a duration
    if elapsed.any():
        hour = hour + 24 * np.array([int(each.split()[0]) for each in dates.where(elapsed, "0")])
        dates = dates.mask(elapsed, "")
    # A service day's clock runs on past midnight, as in 25:10.
    impossible = np.where(half != "", hour > 12, (hour > 47) & (dates != "").to_numpy(bool))
    hour = np.where(half == "", hour, hour % 12 + np.where(half == "p", 12, 0))
    clock_s = np.where(impossible, np.nan, 3600 * hour + 60 * number("minute") + number("second"))
    sign = field("sign").to_numpy(str)
    offset_s = (3600 * number("zone_hour") + 60 * number("zone_minute")) * np.where(
        sign == "-", -1, 1
    )
    stated = (sign != "") | (field("zone") != "").to_numpy(bool)
    timed = np.asarray(parts.is_valid())
    dates = dates.where(timed, cells.replace("", "?").reset_index(drop=True))
    return Stamps(dates, clock_s, np.where(stated, offset_s, np.nan))


def _day_number(cell: str, day_first: bool) -> float:
    """The days from 1970 to a date, or NaN. With dots, the day always comes first."""
    try:
        if match := _YEAR_FIRST.fullmatch(cell):
            return _since_1970(date(*map(int, match.groups())))
        if match := _YEAR_LAST.fullmatch(cell):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if not day_first and match[2] != ".":
                day, month = month, day
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            return _since_1970(date(year, month, day))
    except ValueError:
        return np.nan
    words = re.sub(r"[-/,.\s]+", " ", re.sub(r"^[A-Za-z]+, ", "", cell)).strip()
    for pattern in _WORDED if 6 < len(words) < 20 else ():
        try:
            return _since_1970(datetime.strptime(words, pattern).date())
        except ValueError:
            continue
    return np.nan


def _since_1970(day: date) -> float:
    return float((day - date(1970, 1, 1)).days)


def _not_seconds(chunk: Chunk, values: Floats) -> str:
    """What shows that a chunk's plain numbers are times of day instead; empty if nothing does."""
    known = values[~np.isnan(values)]
    if known.max() < 2400 and (known % 1 == 0).all() and (known % 100 < 60).all():
        padded = text(chunk.cells["time"]).str.fullmatch(r"0[1-9]\d\d").any()
        if padded or (len(np.unique(known % 100)) >= 25 and np.ptp(known) > 200):
            return "look like hours and minutes"
    if "date" not in chunk.cells:
        return ""
    if 0 < known.max() < 1:
        return "look like fractions of a day"
    days = pd.Series(values).groupby(text(chunk.cells["date"]).to_numpy()).agg(["min", "max"])
    days = days.drop("", errors="ignore").dropna().sort_values("min")
    if (days["min"].to_numpy()[1:] < days["max"].to_numpy()[:-1]).any():
        return f"start again with each {chunk.headers['date']}"
    return ""


def _is_of_service(chunk: Chunk) -> bool:
    """Whether the header of the dates speaks of a day of service."""
    return bool(re.search("service|operat|run|shift|betrieb", plain_name(chunk.headers["date"])))


def _with_times(chunk: Chunk, times: pd.Series | str) -> Chunk:
    return replace(chunk, cells=chunk.cells.assign(time=times))


def is_numeric(cells: pd.Series) -> bool:
    """Whether most filled cells are plain numbers, and none is a date with dots."""
    if pd.api.types.is_numeric_dtype(cells):
        return True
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
    dates = without_midnight(keys(chunk.cells["date"]))
    if (numbered := dates.str.fullmatch(r"\d{1,4}")).any():
        dates = dates.mask(numbered, dates + " days")
    if (serial := dates.str.fullmatch(r"[3-6]\d{4}")).any():  # a spreadsheet's number for a date
        days = dates[serial].astype(np.int64) - _EXCEL_1970
        dates = dates.mask(serial, pd.to_datetime(days, unit="D").dt.strftime("%Y-%m-%d"))
    return cells.mask(cells.str.match(r"\d\d?:\d\d"), dates + " " + cells)


def _times_of_day(cells: pd.Series, pattern: str | None) -> pd.Series | None:
    """As text such as 08:05:00, if the cells are times of day that are typed or have a pattern."""
    if pd.api.types.is_timedelta64_dtype(cells):
        seconds = cells.dt.total_seconds()
        return text(seconds.map(lambda s: f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:06.3f}"))
    if pattern and not pd.api.types.is_datetime64_any_dtype(cells):
        if re.search("%[djz]", pattern):
            return None
        cells = _by_pattern(text(cells), pattern)
    if not text(cells.dropna()[:1]).str.match(_NO_DATE).any():
        return None
    return text(cells).str.replace(_NO_DATE, "", regex=True)


def _by_pattern(cells: pd.Series, pattern: str) -> pd.Series:
    try:
        return pd.to_datetime(cells, format=pattern, errors="coerce", utc="%z" in pattern)
    except ValueError as error:
        raise InputError(f"demand.time_format: {brief(error)}.") from None


def _stated_offsets_s(cells: pd.Series) -> Floats:
    """From the ends of cells such as 08:05+0200. A Z is 0."""
    parts = extract(cells, _OFFSET).fillna("0")
    offset_s = parts[["hour", "minute"]].astype(np.float64).to_numpy() @ (3600, 60)
    return np.asarray(np.where(parts["sign"] == "-", -offset_s, offset_s))


def without_midnight(dates: pd.Series) -> pd.Series:
    """Dates as text, less the 00:00 that programs add to them."""
    return dates.str.replace(r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", "", regex=True)


def is_date(cell: str) -> bool:
    return not np.isnan([_day_number(cell, True), _day_number(cell, False)]).all()


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return _sane(np.where(times.isna(), np.nan, times.as_unit("us").asi8 / 1e6))


def _sane(time_s: Floats) -> Floats:
    """Placeholders such as the year 1 or 9999 are no times."""
    return np.where(np.abs(time_s) < 9e9, time_s, np.nan)
