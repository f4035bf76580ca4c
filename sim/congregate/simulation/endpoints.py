"""Requests meet streets: which of them can be served, and their walk sets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints
from congregate.cover.batch import Batch
from congregate.demand.requests import SERVED, Requests
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.settings import Walking
from congregate.stops.city import City
from congregate.streets.snap import Positions


class Riders(NamedTuple):
    """The served requests in order of arrival. Those served at the door have no walk sets."""

    rows: Ints
    xy: Floats  # of both ends, in turn
    limit_m: Floats
    at_door: Flags


@dataclass(frozen=True)
class Endpoints:
    """The riders who walk to stops, in order. Request `rows[i]` has endpoints 2i and 2i + 1."""

    status: pd.Series  # of every request
    rows: Ints
    xy: Floats
    leg_m: Floats  # to the street, plus what the rider's own limit lacks of the common one
    walk_sets: Batch
    riders: Riders


def find_endpoints(
    requests: Requests,
    city: City,
    walking: Walking,
    source: str,
    limits_m: Floats | None = None,
    order: Ints | None = None,
    wheelchair: Flags | None = None,
) -> Endpoints:
    """Snap both ends of each usable request, and reject those that can be served nowhere.

    `limits_m` are the requests' own walk limits, if they have any. `order` is that of their
    arrival, by default by time. A rider with a `wheelchair` is served at the door.
    """
    status = requests.table["status"].to_numpy(object, copy=True)
    if order is None:
        order = np.argsort(requests.table["time_s"].to_numpy(), kind="stable")
    rows = order[status[order] == SERVED]
    lon_lat = requests.lon_lat[rows].reshape(-1, 2)
    xy, positions = _snap(lon_lat, city, walking)
    on_map = _both(positions.edge >= 0)

    # A lower limit gives the same walk set as a longer way to the street.
    limit_m = np.full(len(rows), float(walking.max_m)) if limits_m is None else limits_m[rows]
    rolls = np.zeros(len(rows), bool) if wheelchair is None else wheelchair[rows]
    limit_m[rolls] = 0
    handicap_m = np.repeat(walking.max_m - limit_m, 2)
    positions = positions._replace(leg_m=positions.leg_m + handicap_m)
    walker = city.walker(walking.max_m)
    lost = walker.sizes(positions) == 0
    walks = _both(~lost) & (limit_m > 0)

    cut_off = np.zeros(len(xy), bool)
    cut_off[lost] = city.is_cut_off(xy[lost], positions.edge[lost] >= 0, walking.max_snap_m)
    near_streets = _both((positions.edge >= 0) | cut_off)
    if source and near_streets.sum() < 0.02 * len(rows):
        _refuse_if_misplaced(lon_lat, near_streets, city, walking, source)

    door_service = limits_m is not None if walking.door_service is None else walking.door_service
    served = on_map if door_service else walks | (on_map & rolls)
    status[rows[~served]] = "no_stop_in_reach"
    status[rows[~served & (cut_off[0::2] | cut_off[1::2])]] = "cut_off"
    status[rows[~near_streets]] = "off_network"

    kept = np.repeat(walks, 2)
    indptr, indices, walk_m = walker.walk_sets(positions.where(kept))
    if limits_m is not None:
        walk_m = np.maximum(walk_m - np.repeat(handicap_m[kept], np.diff(indptr)), 0)
    return Endpoints(
        pd.Series(status, dtype=str),
        rows[walks],
        xy[kept],
        positions.leg_m[kept],
        Batch(indptr, indices, len(city.costs), walk_m),
        Riders(rows[served], xy[np.repeat(served, 2)], limit_m[served], ~walks[served]),
    )


def _snap(lon_lat: Floats, city: City, walking: Walking) -> tuple[Floats, Positions]:
    xy = transform(lon_lat, WGS84, city.network.crs)
    return xy, city.snapper.snap(xy, walking.max_snap_m)


def _both(fine: Flags) -> Flags:
    return fine[0::2] & fine[1::2]


def _refuse_if_misplaced(
    lon_lat: Floats, on_map: Flags, city: City, walking: Walking, source: str
) -> None:
    """A small map may hold a small share of a large file, so a hundred trips on it are enough."""
    problem = f"{source}: {(~on_map).sum():,} of {len(on_map):,} trips are off the map."
    swapped = _both(_snap(lon_lat[:, ::-1], city, walking)[1].edge >= 0)
    if swapped.sum() > 2 * on_map.sum():
        raise InputError(
            f"{problem} With latitude and longitude swapped, {swapped.sum():,} would fit: "
            "exchange them in demand.columns."
        )
    if on_map.sum() < 100:
        west, south, east, north = city.stops.total_bounds
        known = lon_lat[~np.isnan(lon_lat).any(axis=1)]
        middle = np.median(known, axis=0) if len(known) else None
        raise InputError(
            f"{problem} The streets lie around latitude {(south + north) / 2:.3f}, longitude "
            f"{(west + east) / 2:.3f}"
            + ("" if middle is None else f", the trips around {middle[1]:.3f}, {middle[0]:.3f}")
            + ". Check streets.path and demand.crs."
        )
