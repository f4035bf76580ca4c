"""A plan's rides and vehicle paths, as features for QGIS and kepler.gl."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.errors import InputError
from congregate.files.geo import WGS84, write_features
from congregate.results.geometry import (
    Lines,
    leg_lines,
    local_times,
    ride_points,
    time_zero,
    timed_points,
)
from congregate.results.plan_stops import rows_of
from congregate.results.record import Record

KINDS = ("rides", "paths", "kepler")
_DRIVERS = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpkg": "GPKG", ".parquet": None}
_LEG_COLUMNS = ["plan", "vehicle", "day", "kind", "start_s", "end_s", "length_m", "riders"]
_OF_REQUEST = [
    *("request_id", "time_s", "day", "booked_s", "arrive_by_s", "wheelchair"),
    *("hub", "to_hub", "train_s"),
]
_UNDATED = datetime(2020, 1, 1)  # kepler.gl animates only what looks like a date
_CHUNK = 20_000


def check_suffix(path: Path, to: str) -> None:
    """The file's name chooses its format."""
    if to == "kepler" and _DRIVERS.get(path.suffix.lower()) != "GeoJSON":
        raise InputError(f"{path}: kepler.gl animates GeoJSON. End the name in .geojson.")
    if path.suffix.lower() not in _DRIVERS:
        raise InputError(f"{path}: end the name in .geojson, .gpkg or .parquet to choose a format.")


def write_movements(result: Record, plan: str, to: str, suffix: str, path: Path) -> None:
    """Write one of KINDS in the format of that suffix."""
    if to == "kepler":
        _write_trips(result, plan, path)
        return
    features = _rides(result, plan) if to == "rides" else _paths(result, plan)
    if driver := _DRIVERS[suffix.lower()]:
        options = {"COORDINATE_PRECISION": 7} if driver == "GeoJSON" else {}
        write_features(features, path, driver, to, **options)
    else:
        features.to_parquet(path, index=False)


def _rides(result: Record, plan: str) -> gpd.GeoDataFrame:
    """Straight lines from the origin, by the pickup and the drop-off, to the destination."""
    rides = rows_of(result.rides, plan)
    points = ride_points(result, rides)
    ride, _ = known = np.nonzero(~np.isnan(points[..., 0]))
    lines = shapely.linestrings(points[known], indices=ride) if len(rides) else np.empty(0, object)
    table = rides.drop(columns=["pickup_place", "dropoff_place"])
    table = table.merge(result.requests.filter(_OF_REQUEST), "left")
    return _features(result, table, lines, asked_at="time_s", arrived_at="arrival_s")


def _paths(result: Record, plan: str) -> gpd.GeoDataFrame:
    legs = _drives(result, plan)
    lines = np.concatenate([np.empty(0, object), *(lines for _, lines in _in_parts(result, legs))])
    return _features(result, legs.filter(_LEG_COLUMNS), lines, start_at="start_s", end_at="end_s")


def _features(
    result: Record, table: pd.DataFrame, lines: Lines, **moments: str
) -> gpd.GeoDataFrame:
    """The table on its lines. If the demand has dates, some of its seconds become dates too."""
    table = table.reset_index(drop=True)
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), "string"))
    if time_zero(result):
        for name, seconds in moments.items():
            table[name] = local_times(result, table[seconds])
    return gpd.GeoDataFrame(table, geometry=lines, crs=WGS84)


def _write_trips(result: Record, plan: str, path: Path) -> None:
    """GeoJSON whose points are [longitude, latitude, 0, Unix time], which GDAL does not write."""
    zero_s = (time_zero(result) or _UNDATED).replace(tzinfo=UTC).timestamp()
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        comma = ""
        for legs, lines in _in_parts(result, _drives(result, plan)):
            _, lon_lat, time_s = timed_points(legs, lines)
            seconds = np.rint(zero_s + time_s).astype(np.int64).tolist()
            points = zip(lon_lat.round(6).tolist(), seconds, strict=True)
            rows = legs.filter(_LEG_COLUMNS).to_dict("records")
            for row, size in zip(rows, shapely.get_num_coordinates(lines), strict=True):
                line = [[*place, 0, second] for place, second in islice(points, size)]
                shape = {"type": "LineString", "coordinates": line}
                feature = {"type": "Feature", "properties": row, "geometry": shape}
                file.write(f"{comma}\n{json.dumps(feature, separators=(',', ':'))}")
                comma = ","
        file.write("\n]}\n")


def _drives(result: Record, plan: str) -> pd.DataFrame:
    legs = rows_of(result.legs, plan)
    return legs[legs["streets"] > 0]


def _in_parts(result: Record, legs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Lines]]:
    for at in range(0, len(legs), _CHUNK):
        part = legs.iloc[at : at + _CHUNK]
        yield part, leg_lines(result, part)
