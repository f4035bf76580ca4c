"""Where and when riders and vehicles went, in WGS84."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.demand.calendar import local_moment
from congregate.results.plan_stops import rows_of
from congregate.results.record import Record
from congregate.settings.scenario import local_zone

Lines = NDArray[Any]
ENDS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
_CHUNK = 1 << 20


def time_zero(result: Record) -> datetime | None:
    """What local clocks showed at time 0, if the demand has dates."""
    moment = result.summary["demand"].get("time_zero")
    return datetime.fromisoformat(moment).replace(tzinfo=None) if moment else None


def local_times(result: Record, time_s: pd.Series) -> pd.Series:
    """What local clocks showed at these times of a demand with dates, to the second."""
    zero = local_moment(result.summary["demand"]["time_zero"], local_zone(result.scenario))
    return (zero + pd.to_timedelta(time_s.round(), "s")).dt.tz_localize(None)


def ride_points(result: Record, rides: pd.DataFrame) -> Floats:
    """Each ride's origin, pickup, drop-off and destination. If not carried, two of them are NaN."""
    ids = result.requests["request_id"]
    rows = np.flatnonzero(ids.isin(rides["request_id"]))
    rows = rows[pd.Index(ids.iloc[rows]).get_indexer(rides["request_id"])]
    points = np.full((len(rides), 4, 2), np.nan)
    points[:, [0, 3]] = result.requests[ENDS].iloc[rows].to_numpy(float).reshape(-1, 2, 2)
    carried = (rides["status"] == "carried").to_numpy()
    for at, column in (1, "pickup_place"), (2, "dropoff_place"):
        points[carried, at] = place_points(result, rides[column][carried])
    return points


def place_points(result: Record, places: Any) -> Floats:
    """The longitude and latitude of these rows of `places`."""
    points = np.asarray(result.places.geometry.array)[np.asarray(places, np.int64)]
    return np.asarray(shapely.get_coordinates(points))


def path_starts(legs: pd.DataFrame, rows: Ints) -> Ints:
    """The row of `paths` at which each of these rows of `legs` starts. They must ascend."""
    counts = legs["streets"].to_numpy()
    between = np.add.reduceat(counts, np.r_[0, rows], dtype=counts.dtype)[:-1]
    between[rows == 0] = 0  # reduceat gives an empty range its first element
    return np.cumsum(between, dtype=np.int64)


def street_passes(result: Record, legs: pd.DataFrame) -> Ints:
    """How often one plan's legs run along each street, or a part of it, in either direction."""
    passes = np.zeros(len(result.streets), np.int64)
    if len(legs):
        start = path_starts(result.legs, legs.index[:1].to_numpy())[0]
        steps = result.paths["street"].to_numpy()[start : start + legs["streets"].sum()]
        for at in range(0, len(steps), _CHUNK):
            passes += np.bincount(steps[at : at + _CHUNK], minlength=len(passes))
    return passes


def turns_at_halts(record: Record, plan: str) -> int:
    """How often a vehicle leaves a halt back along the street by which it came."""
    legs = rows_of(record.legs, plan)
    moves = np.flatnonzero(legs["streets"] > 0)
    if len(moves) < 2:
        return 0
    first = path_starts(record.legs, legs.index.to_numpy()[moves])
    last = first + legs["streets"].to_numpy()[moves] - 1
    street, forward = (record.paths[name].to_numpy() for name in ("street", "forward"))
    back = (street[last[:-1]] == street[first[1:]]) & (forward[last[:-1]] != forward[first[1:]])
    halted = np.diff(np.cumsum((legs["kind"] == "halt").to_numpy())[moves]) > 0
    shifts = legs.filter(["vehicle", "day"]).to_numpy()[moves]
    return int((back & halted & (shifts[:-1] == shifts[1:]).all(axis=1)).sum())


def leg_lines(result: Record, legs: pd.DataFrame) -> Lines:
    """The line that each of these legs drives along. They are rows of `legs` that move, in order.

    A line runs from the leg's first place to its last, which may lie part-way along a street.
    """
    if legs.empty:
        return np.empty(0, object)
    counts = legs["streets"].to_numpy(np.int64)
    steps = result.paths.iloc[ranges(path_starts(result.legs, legs.index.to_numpy()), counts)]
    forward, bounds = steps["forward"].to_numpy(), offsets(counts)
    used, street = np.unique(steps["street"], return_inverse=True)
    shapes = np.asarray(result.streets.geometry.array)[used]
    points, sizes = shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes)

    # Every point of every step in the order driven, with the share of the street behind it.
    step = np.repeat(np.arange(len(street)), sizes[street])
    starts = offsets(sizes)
    point = ranges(starts[street], sizes[street])
    point = np.where(forward[step], point, (starts[:-1] + starts[1:] - 1)[street][step] - point)
    share = share_along(points, starts)[point]
    share = np.where(forward[step], share, 1 - share)

    low, high = np.zeros(len(street)), np.full(len(street), np.inf)
    for limit, at, column, whole in (
        (low, bounds[:-1], "from_place", 0),
        (high, bounds[1:] - 1, "to_place", 1),
    ):
        places = result.places[["street", "offset_m"]].iloc[legs[column]]
        length_m = result.streets["length_m"].to_numpy()[used[street[at]]]
        part = places["offset_m"].to_numpy() / np.maximum(length_m, 1e-9)
        limit[at] = np.where(places["street"].isna(), whole, np.where(forward[at], part, 1 - part))
    inner = (share > low[step]) & (share < high[step])

    each = np.arange(len(legs))
    leg = np.r_[each, np.repeat(each, counts)[step[inner]], each]
    first, last = (place_points(result, legs[end]) for end in ("from_place", "to_place"))
    order = np.argsort(leg, kind="stable")
    lon_lat = np.r_[first, points[point[inner]], last][order]
    return np.asarray(shapely.linestrings(lon_lat, indices=leg[order]))


def timed_points(legs: pd.DataFrame, lines: Lines) -> tuple[Ints, Floats, Floats]:
    """Each point of the legs' lines: its leg, its place, and when it is passed at an even speed."""
    lon_lat, leg = shapely.get_coordinates(lines, return_index=True)
    share = share_along(lon_lat, offsets(shapely.get_num_coordinates(lines)))
    start_s, end_s = legs["start_s"].to_numpy()[leg], legs["end_s"].to_numpy()[leg]
    return leg, lon_lat, start_s + share * (end_s - start_s)


def share_along(lon_lat: Floats, starts: Ints) -> Floats:
    """For lines laid end to end, the share of its line's length that lies before each point."""
    east, north = np.diff(lon_lat, axis=0, prepend=lon_lat[:1]).T
    along = np.cumsum(np.hypot(east * np.cos(np.radians(lon_lat[:, 1])), north))
    sizes, last = np.diff(starts), starts[1:] - 1
    along -= np.repeat(along[starts[:-1]], sizes)
    share: Floats = along / np.repeat(np.maximum(along[last], 1e-15), sizes)
    share[last] = 1
    return share
