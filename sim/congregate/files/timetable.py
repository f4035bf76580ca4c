"""When trains, or any other scheduled vehicles, call at one stop of a GTFS feed.

A call is a row of stop_times.txt. A service is a set of dates, and each trip belongs to one.
Within this module, dates are the numbers that `date.toordinal` gives.
"""

import datetime
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import Geod

from congregate.arrays import Flags, Floats, Ints, ranges
from congregate.errors import InputError, count, some_of
from congregate.files.cells import extract, is_empty, keys, numbers, text
from congregate.files.header import columns_named
from congregate.files.opening import all_members, is_blank, open_bytes, read_head
from congregate.files.table import Chunk, read_table
from congregate.warning import warn

WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
"""The columns of calendar.txt that say on which days a service runs."""

_DAY_S = 86_400
_SAME_PLACE_M = 400  # stops that share a name are one place if no two are farther apart
_PARTS_OF_STATION = ["2", "3", "4"]  # entrances, nodes of pathways, and boarding areas
_TIME = r"^(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?$"
_COLUMNS = {  # of each file: those that it must have, and those that it may have
    "stops": ("stop_id stop_lon stop_lat", "stop_name stop_code location_type parent_station"),
    "trips": ("trip_id service_id", ""),
    "calendar": ("service_id start_date end_date " + " ".join(WEEKDAYS), ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", ""),
    "stop_times": (
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled "
        "start_pickup_drop_off_window end_pickup_drop_off_window",
    ),
}


class Timetable(NamedTuple):
    """A stop's calls on three service days, in seconds from the start of the middle one."""

    name: str
    """The stop's `stop_name` in the feed."""
    lon_lat: tuple[float, float]
    """Where the stop or station is, in WGS84."""
    arrivals_s: Floats
    """When riders can alight there, in order."""
    departures_s: Floats
    """When riders can board there, in order."""


def read_timetable(feed: Path, stop: str, day: datetime.date) -> Timetable:
    """The calls at a stop on `day`, on the day before and on the day after.

    `feed` is a zip archive or a folder. `stop` is a stop_id, or else a stop_code or stop_name.
    Times count from the midnight that begins `day`, so 24:30:00 of the day before is 1,800.
    """
    files = _Feed(feed)
    name, lon_lat, stop_ids = _find_stop(files, stop.strip())
    today = day.toordinal()
    calendar = _Calendar(files)
    trips = files.read("trips").cells
    if not trips["service_id"].isin(calendar.services_on(today)).any():
        advice = calendar.advice("The feed", set(trips["service_id"].unique()), today)
        raise InputError(f"{feed}: nothing runs on {day}. {advice}")

    trips = _trips_calling(files, stop_ids, trips, calendar)
    running = {
        shift: trips["trip_id"][trips["service_id"].isin(calendar.services_on(today + shift))]
        for shift in (-1, 0, 1)
    }
    trip_ids = pd.concat(running.values()).unique()
    periods = files.read("frequencies", trip_id=trip_ids)
    calls = _calls(files.read("stop_times", trip_id=trip_ids), stop_ids, periods)
    if not calls["trip_id"].isin(running[0]).any():
        others = set(trips["service_id"]) - calendar.services_on(today)
        advice = calendar.advice("The stop", others, today)
        raise InputError(f"{feed}: nothing calls at {name!r} on {day}. {advice}")

    times = pd.concat(
        calls.loc[calls["trip_id"].isin(ids), ["arrival_s", "departure_s"]] + shift * _DAY_S
        for shift, ids in running.items()
    )
    arrivals_s = np.sort(times["arrival_s"].dropna())
    departures_s = np.sort(times["departure_s"].dropna())
    return Timetable(name, lon_lat, arrivals_s, departures_s)


class _Feed:
    """The files of a feed, which may lie in a sub-folder of its archive or folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            self._files = [*path.glob("*.txt"), *path.glob("*/*.txt")]
        else:
            self._files = [path / member for member in all_members(path)]
            if not self._files:
                read_head(path)  # names the cause if the file is missing, empty or damaged
        folders = sorted(file.parent for file in self._files if file.name == "stops.txt")
        if not folders:
            raise InputError(f"{path}: this is no GTFS feed, a zip or folder with stops.txt in it.")
        if len(folders) > 1 and folders[0] != path:
            names = some_of(folder.name for folder in folders)
            raise InputError(f"{path}: this holds several feeds ({names}). Give just one.")
        self._folder = folders[0]
        for needed in ["stops"], ["trips"], ["stop_times"], ["calendar", "calendar_dates"]:
            if not any(map(self._has, needed)):
                raise InputError(f"{path}: {'.txt or '.join(needed)}.txt is missing or empty.")

    def _has(self, table: str) -> bool:
        if (file := self._folder / f"{table}.txt") not in self._files:
            return False
        with open_bytes(file) as stream:
            return not is_blank(stream.read(4096))

    def read(self, table: str, **only: Iterable[str]) -> Chunk:
        """A file's rows as trimmed text. A missing file has none, and a missing column is blank.

        With `stop_id=ids`, say, only the rows with one of those ids are held in memory.
        """
        file = self._folder / f"{table}.txt"
        needed, optional = map(str.split, _COLUMNS[table])
        columns = {column: column in needed for column in needed + optional}
        parts = []
        for chunk in read_table(file, columns_named(columns)) if self._has(table) else ():
            chunk.refuse_malformed()
            part = chunk.cells.set_axis(chunk.lines)
            for column, ids in only.items():
                part = part[text(part[column]).isin(ids)]
            parts.append(part)
        rows = (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=list(columns))
        cells = pd.DataFrame({column: text(rows[column]) for column in columns})
        headers = {column: column for column in columns}
        lines = rows.index.to_numpy(np.int64)
        return Chunk(str(file), headers, cells, lines, np.zeros(len(rows), bool))


def _refuse(rows: Chunk, column: str, bad: Flags, expected: str) -> None:
    """Raise an error that names the first bad cell, if there is any."""
    if bad.any():
        raise InputError(f"{rows.place(column, int(bad.argmax()))}, but it must be {expected}.")


def _is_one(rows: Chunk, column: str, codes: str, blank: str = "") -> Flags:
    """Which cells hold 1, in a column of one-digit `codes`. An empty cell stands for `blank`."""
    cells = keys(rows.cells[column]).replace("", blank)
    _refuse(rows, column, ~cells.isin(list(codes)), " or ".join(codes))
    return np.asarray(cells == "1", bool)


def _seconds(rows: Chunk, column: str, needed: Flags | bool = True) -> Floats:
    """A column of times. One that cannot be read is an error where `needed`, and else NaN."""
    parts = extract(rows.cells[column], _TIME).replace("", "0").astype("float64[pyarrow]")
    hours, minutes, seconds = parts.to_numpy(np.float64, na_value=np.nan).T
    times_s: Floats = 3600 * hours + 60 * minutes + seconds
    _refuse(rows, column, np.isnan(times_s) & needed, "a time such as 08:30:00")
    return times_s


def _dates(rows: Chunk, column: str) -> Ints:
    each, distinct = keys(rows.cells[column]).factorize()
    dates = np.zeros(len(distinct), np.int64)
    for at, written in enumerate(distinct):
        try:
            dates[at] = datetime.date.fromisoformat(written).toordinal()
        except ValueError:
            _refuse(rows, column, each == at, "a date such as 20250131")
    return np.asarray(dates[each])


def _find_stop(files: _Feed, stop: str) -> tuple[str, tuple[float, float], list[str]]:
    """The name and place of the stop that is meant, and the ids under which trains call there."""
    stops = files.read("stops")
    ids, parents = stops.cells["stop_id"], stops.cells["parent_station"]
    meant = _matches(files.path, stops.cells, stop)
    is_part = keys(stops.cells["location_type"]).isin(_PARTS_OF_STATION)
    if (meant & ~is_part).any():
        meant &= ~is_part
    else:
        for _ in range(2):  # a boarding area's parent is a platform, and a platform's is a station
            has_parent = meant & (parents != "") & parents.isin(ids)
            meant = (meant & ~has_parent) | ids.isin(parents[has_parent])
    is_child = (parents != "") & parents.isin(ids[meant])
    sites = meant & ~is_child if (meant & ~is_child).any() else meant
    lon, lat = _coordinates(stops.where(np.flatnonzero(sites)))
    in_one_station = parents[sites].nunique() == 1 and (parents[sites] != "").all()
    if not in_one_station and _are_far_apart(lon, lat):
        raise InputError(
            f"{files.path}: {stop!r} names stops that are far apart. "
            f"Give one of their ids: {some_of(ids[sites], 20)}."
        )
    name = stops.cells["stop_name"][sites].iloc[0] or stop
    return name, (float(lon.mean()), float(lat.mean())), list(ids[meant | is_child])


def _matches(feed: Path, stops: pd.DataFrame, stop: str) -> pd.Series:
    """Which stops have this id, or else this code, or else this name."""
    by_id = stops["stop_id"] == stop
    by_code = stops["stop_code"].map(_folded) == _folded(stop)
    by_name = stops["stop_name"].map(_folded) == _folded(stop)
    for found in by_id, by_code, by_name:
        if stop and found.any():
            return found.astype(bool)
    raise InputError(f"{feed}: no stop has the id, code or name {stop!r}. {_offers(stops, stop)}")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _offers(stops: pd.DataFrame, stop: str) -> str:
    """A sentence with the names that contain what was typed, or else with the most alike."""
    stations_last = stops.sort_values("parent_station", ascending=False, kind="stable")
    named = zip(stations_last["stop_name"], stations_last["stop_id"], strict=True)
    offers = {_folded(name): f"{name!r} (id {stop_id})" for name, stop_id in named if name}
    word = _folded(stop)
    nearest = (
        sorted((name for name in offers if word in name), key=len)
        or get_close_matches(word, offers)  # much quicker than with no cutoff
        or get_close_matches(word, offers, cutoff=0)
    )
    return f"Nearest names: {', '.join(offers[name] for name in nearest[:3]) or 'none'}."


def _coordinates(stops: Chunk) -> tuple[Floats, Floats]:
    lon = numbers(stops, "stop_lon", below_1000=True)
    lat = numbers(stops, "stop_lat", below_1000=True)
    is_blank = np.asarray(stops.cells["stop_lon"] + stops.cells["stop_lat"] == "", bool)
    if (unplaced := is_blank | ((lon == 0) & (lat == 0))).any():
        place = stops.place("stop_id", int(unplaced.argmax()))
        raise InputError(f"{place}, a stop with no coordinates. Fill in stop_lat and stop_lon.")
    _refuse(stops, "stop_lon", ~(np.abs(lon) <= 180), "a longitude in degrees")
    _refuse(stops, "stop_lat", ~(np.abs(lat) <= 90), "a latitude in degrees")
    return lon, lat


def _are_far_apart(lon: Floats, lat: Floats) -> bool:
    geod = Geod(ellps="WGS84")
    pairs = combinations(zip(lon, lat, strict=True), 2)
    return any(geod.inv(*one, *other)[2] > _SAME_PLACE_M for one, other in pairs)


class _Calendar:
    """The dates of each service: its weekdays within a period, and then the exceptions."""

    def __init__(self, files: _Feed) -> None:
        weekly = files.read("calendar")
        self._weekly_ids = weekly.cells["service_id"].to_numpy(object)
        self._weekdays = [_is_one(weekly, weekday, "01") for weekday in WEEKDAYS]
        self._first = _dates(weekly, "start_date")
        self._last = _dates(weekly, "end_date")
        _refuse(weekly, "end_date", self._last < self._first, "start_date or later")
        exceptions = files.read("calendar_dates")
        self._exception_ids = exceptions.cells["service_id"].to_numpy(object)
        self._exception_dates = _dates(exceptions, "date")
        self._is_added = _is_one(exceptions, "exception_type", "12")
        self.services = {*self._weekly_ids, *self._exception_ids[self._is_added]}

    def services_on(self, date: int) -> set[str]:
        weekday = (date - 1) % 7  # the first date was a Monday
        is_usual = self._weekdays[weekday] & (self._first <= date) & (date <= self._last)
        is_today = self._exception_dates == date
        added = set(self._exception_ids[is_today & self._is_added])
        removed = set(self._exception_ids[is_today & ~self._is_added])
        return (set(self._weekly_ids[is_usual]) - removed) | added

    def advice(self, subject: str, services: set[str], today: int) -> str:
        """A sentence that says when the feed or the stop, which has these services, is served."""

        def first_running(dates: Iterable[int]) -> datetime.date | None:
            running = (date for date in dates if services & self.services_on(date))
            return next(map(datetime.date.fromordinal, running), None)

        # Weeks repeat, so each date sought is within a week of today or of some change.
        changes = np.unique(np.r_[today, self._first, self._last, self._exception_dates])
        dates = np.unique(changes[:, None] + np.arange(-7, 8)).tolist()
        first = first_running(dates)
        last = first_running(reversed(dates))
        if not first or not last:
            return f"{subject} has no scheduled service on any date."
        period = f"{subject} has service from {first} to {last}"
        if not first.toordinal() < today < last.toordinal():
            return f"{period}."
        nearest = first_running(sorted(dates, key=lambda date: abs(date - today)))
        return f"{period}, and the nearest date with any is {nearest}."


def _is_flexible(rows: pd.DataFrame) -> Flags:
    """Which rows offer a ride on demand within a window, and so are no trains."""
    windows = rows["start_pickup_drop_off_window"] + rows["end_pickup_drop_off_window"]
    return np.asarray((windows != "") & ~_is_timed(rows), bool)


def _is_timed(rows: pd.DataFrame) -> Flags:
    return np.asarray((rows["arrival_time"] != "") | (rows["departure_time"] != ""), bool)


def _trips_calling(
    files: _Feed, stop_ids: list[str], trips: pd.DataFrame, calendar: _Calendar
) -> pd.DataFrame:
    """The trips that call at these stops on any date. Those without dates get a warning."""
    rows = files.read("stop_times", stop_id=stop_ids).cells
    passes = (keys(rows["pickup_type"]) == "1") & (keys(rows["drop_off_type"]) == "1")
    trip_ids = rows["trip_id"][~passes & ~_is_flexible(rows)].drop_duplicates()
    trips = trips[trips["trip_id"].isin(trip_ids) & trips["service_id"].isin(calendar.services)]
    if len(undated := trip_ids[~trip_ids.isin(trips["trip_id"])]):
        warn(
            "timetable_trips_undated",
            f"{files.path.name}: left out {count(len(undated), 'trip')} at stop {stop_ids[0]} "
            f"that trips.txt lacks, or whose service_id has no dates: {some_of(undated)}.",
        )
    return trips


def _calls(rows: Chunk, stop_ids: list[str], periods: Chunk) -> pd.DataFrame:
    """The calls at these stops, given all the rows of some trips, and their frequencies.

    `arrival_s` is NaN where nobody may alight, and `departure_s` where nobody may board.
    """
    rows = _in_order(rows)
    trip_ids = rows.cells["trip_id"]
    at = np.flatnonzero(rows.cells["stop_id"].isin(stop_ids) & ~_is_flexible(rows.cells))
    is_first = ~trip_ids.duplicated().to_numpy()
    is_last = ~trip_ids.duplicated(keep="last").to_numpy()
    alights = ~is_first[at] & ~_is_one(rows.where(at), "drop_off_type", "0123", blank="0")
    boards = ~is_last[at] & ~_is_one(rows.where(at), "pickup_type", "0123", blank="0")
    arrival_s, departure_s = _times_at(rows, at)

    firsts = rows.where(np.flatnonzero(is_first)[np.cumsum(is_first)[at] - 1])
    is_repeated = trip_ids.iloc[at].isin(periods.cells["trip_id"]).to_numpy()
    start_s = _time(firsts, "departure_time", needed=is_repeated)
    calls = pd.DataFrame({"trip_id": trip_ids.array[at], "start_s": start_s})
    calls["arrival_s"] = np.where(alights, _not_before(start_s, arrival_s), np.nan)
    calls["departure_s"] = np.where(boards, _not_before(start_s, departure_s), np.nan)
    return _repeated(calls[alights | boards], periods)


def _in_order(rows: Chunk) -> Chunk:
    """The rows trip by trip, each from its first stop to its last."""
    sequence = numbers(rows, "stop_sequence", unclear="thousands")
    _refuse(rows, "stop_sequence", np.isnan(sequence), "a number")
    trips, _ = rows.cells["trip_id"].factorize()
    is_repeat = pd.DataFrame({"trip": trips, "sequence": sequence}).duplicated().to_numpy()
    _refuse(rows, "stop_sequence", is_repeat, "different in each row of a trip")
    return rows.where(np.lexsort((sequence, trips)))


def _time(rows: Chunk, column: str, needed: Flags | bool = True) -> Floats:
    """The times of arrival or of departure. Where that cell is empty, the other one serves."""
    other = "arrival_time" if column == "departure_time" else "departure_time"
    is_blank = np.asarray(rows.cells[column] == "", bool)
    own_s = _seconds(rows, column, ~is_blank & needed)
    return np.where(is_blank, _seconds(rows, other, is_blank & needed), own_s)


def _not_before(earlier_s: Floats, later_s: Floats) -> Floats:
    """Later times of a trip, mended where a feed follows 23:55:00 with 00:05:00."""
    return np.where(later_s < earlier_s - _DAY_S / 2, later_s + _DAY_S, later_s)


def _times_at(rows: Chunk, at: Ints) -> tuple[Floats, Floats]:
    """The arrival and departure in some of the ordered rows, interpolated where none is given."""
    calls = rows.where(at)
    is_timed = _is_timed(calls.cells)
    arrival_s = _time(calls, "arrival_time", needed=is_timed)
    departure_s = _time(calls, "departure_time", needed=is_timed)
    if not is_timed.all():
        arrival_s[~is_timed] = departure_s[~is_timed] = _interpolated(rows, at[~is_timed])
    return arrival_s, departure_s


def _interpolated(rows: Chunk, at: Ints) -> Floats:
    """Times between the timed rows before and after: by distance if it is given, else evenly."""
    timed_rows = pd.Series(np.where(_is_timed(rows.cells), np.arange(len(rows.lines)), np.nan))
    by_trip = timed_rows.groupby(rows.cells["trip_id"].array)
    around = np.array([by_trip.ffill().iloc[at], by_trip.bfill().iloc[at]])
    is_loose = np.isnan(around).any(axis=0)
    _refuse(rows.where(at), "arrival_time", is_loose, "given here, or both before and after")
    before, after = around.astype(np.int64)
    left_s = _time(rows.where(before), "departure_time")
    reached_s = _not_before(left_s, _time(rows.where(after), "arrival_time"))

    used = rows.where(np.r_[before, at, after])
    distances = numbers(used, "shape_dist_traveled")
    is_given = ~is_empty(used.cells["shape_dist_traveled"])
    _refuse(used, "shape_dist_traveled", is_given & np.isnan(distances), "a number or empty")
    start, here, end = distances.reshape(3, -1)
    is_measured = (start <= here) & (here <= end) & (start < end)
    share = (at - before) / (after - before)
    np.divide(here - start, end - start, out=share, where=is_measured)
    return np.asarray(left_s + share * (reached_s - left_s))


def _repeated(calls: pd.DataFrame, periods: Chunk) -> pd.DataFrame:
    """The calls, with those of a trip in frequencies.txt replaced by those of all its runs."""
    start_s = _seconds(periods, "start_time")
    end_s = _seconds(periods, "end_time")
    headway_s = numbers(periods, "headway_secs")
    _refuse(periods, "end_time", end_s < start_s, "after start_time, even if past 24:00:00")
    is_whole = (headway_s >= 1) & (headway_s % 1 == 0)
    _refuse(periods, "headway_secs", ~is_whole, "a whole number of seconds, 1 or more")
    sizes = np.ceil((end_s - start_s) / headway_s).astype(np.int64)
    period = np.repeat(np.arange(len(sizes)), sizes)
    runs = pd.DataFrame({"trip_id": periods.cells["trip_id"].array[period]})
    runs["run_s"] = start_s[period] + ranges(np.zeros_like(sizes), sizes) * headway_s[period]
    repeats = calls.merge(runs, on="trip_id")
    for column in "arrival_s", "departure_s":
        repeats[column] += repeats["run_s"] - repeats["start_s"]
    return pd.concat([calls[~calls["trip_id"].isin(periods.cells["trip_id"])], repeats])
