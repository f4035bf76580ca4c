"""What a trip table may say beyond time and place: a ride's duration, and its riders' needs."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from congregate.arrays import Floats
from congregate.demand.trips.clock import Clock
from congregate.demand.trips.durations import duration_columns, read_durations
from congregate.demand.trips.headers import HEADERS, is_asking
from congregate.demand.trips.wheelchairs import WHEELCHAIR_HEADERS, read_wheelchairs
from congregate.files.cells import numbers
from congregate.files.header import find_roles
from congregate.files.table import Chunk

EXTRAS = ("duration_s", "passengers", "max_walk_m", "wheelchair", "ahead_s", "appointment")
_NUMBERS = ("passengers", "max_walk_m")
_HEADERS = {role: HEADERS[role] for role in _NUMBERS} | {"wheelchair": WHEELCHAIR_HEADERS}


def extra_columns(
    header: Sequence[str], mapped: Mapping[str, int], time_at: int | None, wanted: Collection[str]
) -> dict[str, int]:
    """The columns that give the wanted extras, and a pickup that may show rides to be booked."""
    found = find_roles(header, {r: _HEADERS[r] for r in _HEADERS if r in wanted}, mapped)
    found |= duration_columns(header, mapped) if "duration_s" in wanted else {}
    if "end_time" in found or (time_at is not None and is_asking(header[time_at])):
        found |= find_roles(header, {"pickup_time": HEADERS["pickup_time"]}, mapped)
    return {role: at for role, at in found.items() if at != time_at or role in mapped}


def read_extras(chunk: Chunk, clock: Clock, notes: list[str]) -> dict[str, Floats]:
    """The extras that the chunk has columns for, NaN where a cell is unreadable or negative."""
    extras = {r: numbers(chunk, r, unclear="skip") for r in _NUMBERS if r in chunk.cells}
    if "wheelchair" in chunk.cells:
        extras["wheelchair"] = read_wheelchairs(chunk.cells["wheelchair"])
    if (duration_s := read_durations(chunk, clock, notes)) is not None:
        extras["duration_s"] = duration_s
    return {
        name: np.where((values >= 0) & ~chunk.malformed, values, np.nan)
        for name, values in extras.items()
    }
