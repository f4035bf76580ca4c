"""What a trip table may say beyond time and place: a ride's duration, and its riders' needs."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.trips.clock import Clock
from congregate.demand.trips.wheelchairs import WHEELCHAIR_HEADERS, read_wheelchairs
from congregate.files.cells import extract, is_empty, numbers, text
from congregate.files.header import find_roles, plain_name
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings.hours import DAY_S

EXTRAS = ("duration_s", "passengers", "max_walk_m", "wheelchair", "ahead_s", "appointment")

_UNITS = {
    0.001: ["ms", "millis", "milliseconds"],
    1.0: ["s", "sec", "secs", "seconds"],
    60.0: ["min", "mins", "minutes"],
    3600.0: ["h", "hours"],
}
_DURATIONS = ["duration", "trip_duration", "ride_duration", "travel_time", "trip_time", "ride_time"]
_IN_SECONDS = ["trip_time", "trav_time", "ttrav"]  # the TLC's, MATSim's and ExMAS's
_AS_CLOCK = r"^(?:(?P<d>\d{1,3}) days? )?(?P<h>\d{1,3}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
_NAMES = {
    "duration": [
        f"{word}{joint}{unit}"
        for units in _UNITS.values()
        for unit in units
        for word in [*_DURATIONS, *(["trip", "ride"] if len(unit) > 3 else [])]
        for joint in ("", "_in_")
    ]
    + _IN_SECONDS
    + _DURATIONS,
    "end_time": [
        *("dropoff_datetime", "tpep_dropoff_datetime", "lpep_dropoff_datetime", "completed_on"),
        *("trip_dropoff_datetime", "trip_end_timestamp", "ended_at", "end_time", "end_time_s"),
        *("end_datetime", "end_timestamp", "stop_time", "dropoff_time", "dropoff_timestamp"),
        *("dropoff_at", "completed_at", "arrival_time", "arr_time", "arrival", "end_date"),
    ],
    # Where a file has both, a ride lasts from its pickup, not from its request.
    "pickup_time": [
        "pickup_datetime",
        "pickup_time",
        "pickup_timestamp",
        "pickup_at",
        "start_time",
        "started_at",
        "started_on",
    ],
    "passengers": [
        *("passengers", "passenger_count", "number_passenger", "number_of_passengers", "pax"),
        *("num_passengers", "n_passengers", "passenger_cnt", "party_size", "group_size"),
    ],
    "max_walk_m": ["max_walk_m", "max_walking_m", "max_walk_distance_m", "walk_limit_m"],
    "wheelchair": WHEELCHAIR_HEADERS,
}


def extra_columns(
    header: Sequence[str], mapped: Mapping[str, int], time_at: int | None, wanted: Collection[str]
) -> dict[str, int]:
    """The columns that give the wanted extras. A mapped duration or end time stands alone."""
    roles = [role for role in ("passengers", "max_walk_m", "wheelchair") if role in wanted]
    if "duration_s" in wanted:
        roles += [r for r in ("duration", "end_time") if r in mapped] or ["duration", "end_time"]
        roles += ["pickup_time"] * ("end_time" in roles)
    found = find_roles(header, {role: _NAMES[role] for role in roles}, mapped)
    return {role: at for role, at in found.items() if at != time_at}


def read_extras(chunk: Chunk, clock: Clock, notes: list[str]) -> dict[str, Floats]:
    """The extras that the chunk has columns for, NaN where a cell is unreadable or negative."""
    extras = {
        role: numbers(chunk, role, unclear="skip")
        for role in ("passengers", "max_walk_m")
        if role in chunk.cells
    }
    if "wheelchair" in chunk.cells:
        extras["wheelchair"] = read_wheelchairs(chunk.cells["wheelchair"])
    if "duration" in chunk.cells or "end_time" in chunk.cells:
        extras["duration_s"] = _duration_s(chunk, clock, notes)
    return {
        name: np.where((values >= 0) & ~chunk.malformed, values, np.nan)
        for name, values in extras.items()
    }


def _duration_s(chunk: Chunk, clock: Clock, notes: list[str]) -> Floats:
    """A duration in seconds beats two times, which may be rounded; they beat a coarser one."""
    elapsed_s = _elapsed_s(chunk, clock)
    if "duration" not in chunk.cells:
        return elapsed_s
    header, cells = chunk.headers["duration"], chunk.cells["duration"]
    if pd.api.types.is_timedelta64_dtype(cells):
        return np.asarray(cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan))
    unit_s = _stated_unit_s(header)
    values = numbers(chunk, "duration", unclear="thousands" if unit_s in (1, 0.001) else "skip")
    usual = plain_name(header) in map(plain_name, _IN_SECONDS)
    if (unit_s is None or usual) and (both := (values > 0) & (elapsed_s > 0)).any():
        ratio = np.median(elapsed_s[both] / values[both])
        unit_s = min(_UNITS, key=lambda unit_s: abs(np.log(ratio / unit_s)))
    if unit_s is None and not np.isnan(values).all():
        note = f"Column {header!r} is read as seconds. If it holds minutes, end its name in _min."
        note_once(notes, note)
    stated_s = values * (unit_s or 1)
    if np.isnan(values).any():
        parts = extract(text(cells), _AS_CLOCK)
        parts = ("0" + parts).astype("float64[pyarrow]").to_numpy(np.float64, na_value=np.nan)
        stated_s = np.where(np.isnan(values), parts @ (DAY_S, 3600, 60, 1), stated_s)
    if (unit_s or 1) > 1:
        return np.where(np.isnan(elapsed_s), stated_s, elapsed_s)
    return np.where(np.isnan(stated_s), elapsed_s, stated_s)


def _stated_unit_s(header: str) -> float | None:
    if plain_name(header) in map(plain_name, _IN_SECONDS):
        return 1.0
    last = "".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", header)[-1:]).lower()
    return next((unit_s for unit_s, units in _UNITS.items() if last in units), None)


def _elapsed_s(chunk: Chunk, clock: Clock) -> Floats:
    if "end_time" not in chunk.cells:
        return np.full(len(chunk.cells), np.nan)
    start = "pickup_time" if "pickup_time" in chunk.cells else "time"
    elapsed_s = clock.read_other(chunk, "end_time") - clock.read_other(chunk, start)
    if start == "time" and "arrive_by" in chunk.cells:
        elapsed_s[~is_empty(chunk.cells["arrive_by"])] = np.nan
    if (overnight := elapsed_s < -DAY_S / 2).any():
        undated = text(chunk.cells["end_time"]).str.match(r"\d\d?:\d\d").to_numpy(bool)
        elapsed_s[overnight & undated] += DAY_S
    return elapsed_s.round(3)
