"""How long each recorded ride took in its vehicle, without the wait for it."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.trips.clock import Clock
from congregate.demand.trips.headers import HEADERS, is_asking
from congregate.demand.where import MODE_HEADERS
from congregate.files.cells import extract, numbers, text
from congregate.files.header import find_roles, plain_name
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings.hours import DAY_S

_UNITS = {
    0.001: ["ms", "millis", "milliseconds"],
    1.0: ["s", "sec", "secs", "seconds"],
    60.0: ["min", "mins", "minutes"],
    3600.0: ["h", "hours"],
}
_DURATIONS = ["duration", "trip_duration", "ride_duration", "travel_time", "trip_time", "ride_time"]
# The TLC's, MATSim's two, and ExMAS's.
_IN_SECONDS = ["trip_time", "in_vehicle_travel_time", "trav_time", "ttrav"]
_AS_CLOCK = r"^(?:(?P<d>\d{1,3}) days? )?(?P<h>\d{1,3}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
_HEADERS = {
    "duration": [
        f"{word}{joint}{unit}"
        for units in _UNITS.values()
        for unit in units
        for word in [*_DURATIONS, *(["trip", "ride"] if len(unit) > 3 else [])]
        for joint in ("", "_in_")
    ]
    + _IN_SECONDS
    + _DURATIONS,
    "end_time": HEADERS["end_time"],
    "mode": [*MODE_HEADERS, "rideable_type"],
    "wait": ["wait_time"],
}
_NOT_DRIVEN = (
    r"(?i)(?:^|[^a-z])(?:walk|walking|foot|e?bike|bicycle|cycle|cycling|scooter|pt|transit|bus|tram"
    r"|rail|train|subway|metro|ferry)(?:$|[^a-z])"
)


def duration_columns(header: Sequence[str], mapped: Mapping[str, int]) -> dict[str, int]:
    """The columns that time a ride, but for its pickup. One that is mapped stands alone."""
    roles = [r for r in ("duration", "end_time") if r in mapped] or ["duration", "end_time"]
    if not (found := find_roles(header, {role: _HEADERS[role] for role in roles}, mapped)):
        return {}
    # MATSim's trips last from door to door.
    waits = "duration" in found and plain_name(header[found["duration"]]) == "travtime"
    more = ["mode", "wait"] if waits else ["mode"]
    return found | find_roles(header, {role: _HEADERS[role] for role in more}, mapped)


def read_durations(chunk: Chunk, clock: Clock, notes: list[str]) -> Floats | None:
    """Seconds, NaN for a trip on foot, by bicycle or by transit. None if no column tells."""
    if not chunk.headers.keys() & {"duration", "end_time"}:
        return None
    elapsed_s = _elapsed_s(chunk, clock)
    if "duration" in chunk.cells:
        duration_s = _stated_s(chunk, elapsed_s, notes)
    elif _pickup_role(chunk):
        duration_s = elapsed_s
    else:
        note_once(
            notes,
            f"The time until {chunk.headers['end_time']!r} includes the wait, so speeds are not "
            "fitted to it. Name the actual pickup in demand.columns.pickup_time.",
        )
        return None
    if "wait" in chunk.cells:
        wait_s = _or_clock_s(numbers(chunk, "wait", unclear="skip"), chunk.cells["wait"])
        duration_s = duration_s - np.nan_to_num(wait_s)
    if "mode" in chunk.cells:
        not_driven = text(chunk.cells["mode"]).str.contains(_NOT_DRIVEN).to_numpy(bool)
        duration_s = np.where(not_driven, np.nan, duration_s)
    return duration_s


def _stated_s(chunk: Chunk, elapsed_s: Floats, notes: list[str]) -> Floats:
    """A duration in seconds beats two times, which may be rounded; they beat a coarser one."""
    header, cells = chunk.headers["duration"], chunk.cells["duration"]
    if pd.api.types.is_timedelta64_dtype(cells):
        return np.asarray(cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan))
    unit_s = _stated_unit_s(header)
    values = numbers(chunk, "duration", unclear="thousands" if unit_s in (1, 0.001) else "skip")
    usual = plain_name(header) in map(plain_name, _IN_SECONDS)
    if (unit_s is None or usual) and (both := (values > 1e-9) & (elapsed_s > 0)).any():
        ratio = np.median(elapsed_s[both] / values[both])
        unit_s = min(_UNITS, key=lambda unit_s: abs(np.log(ratio / unit_s)))
    if unit_s is None and not np.isnan(values).all():
        note = f"Column {header!r} is read as seconds. If it holds minutes, end its name in _min."
        note_once(notes, note)
    stated_s = _or_clock_s(values * (unit_s or 1), cells)
    if not _pickup_role(chunk):
        return stated_s
    if (unit_s or 1) > 1:
        return np.where(np.isnan(elapsed_s), stated_s, elapsed_s)
    return np.where(np.isnan(stated_s), elapsed_s, stated_s)


def _or_clock_s(known_s: Floats, cells: pd.Series) -> Floats:
    """These seconds, with their gaps filled from cells such as 0:05:30."""
    if not np.isnan(known_s).any():
        return known_s
    parts = extract(text(cells), _AS_CLOCK)
    parts = ("0" + parts).astype("float64[pyarrow]").to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isnan(known_s), parts @ (DAY_S, 3600, 60, 1), known_s)


def _stated_unit_s(header: str) -> float | None:
    if plain_name(header) in map(plain_name, _IN_SECONDS):
        return 1.0
    last = "".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", header)[-1:]).lower()
    return next((unit_s for unit_s, units in _UNITS.items() if last in units), None)


def _pickup_role(chunk: Chunk) -> str | None:
    """The role whose column says when riders boarded."""
    if "pickup_time" in chunk.cells:
        return "pickup_time"
    role = "sets_out" if "sets_out" in chunk.cells else "time"
    only_appointments = role == "time" and "arrive_by" in chunk.cells
    return None if only_appointments or is_asking(chunk.headers["time"]) else role


def _elapsed_s(chunk: Chunk, clock: Clock) -> Floats:
    """Until the drop-off: from the pickup, or else from the request."""
    if "end_time" not in chunk.cells:
        return np.full(len(chunk.cells), np.nan)
    start = _pickup_role(chunk) or "time"
    elapsed_s = clock.read_other(chunk, "end_time") - clock.read_other(chunk, start)
    if (overnight := elapsed_s < -DAY_S / 2).any():
        undated = text(chunk.cells["end_time"]).str.match(r"\d\d?:\d\d").to_numpy(bool)
        elapsed_s[overnight & undated] += DAY_S
    return elapsed_s.round(3)
