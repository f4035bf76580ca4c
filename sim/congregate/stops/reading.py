"""A user's file of stops: a table, a GTFS feed, a MATSim schedule or a map layer."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from congregate.arrays import Flags
from congregate.errors import InputError, agreeing, count
from congregate.files.cells import is_empty, keys, numbers, text
from congregate.files.geo import WGS84, first_layer, for_gdal, parse_crs, read_features, transform
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.opening import attributes, elements, head_text
from congregate.files.places import (
    Kind,
    axis_columns,
    file_of_places,
    is_layer,
    read_places,
    shape_column,
)
from congregate.files.table import Chunk, read_table
from congregate.warning import collecting, warn

_NAMES = {
    "stop_id": ["stop_id", "id", "osmid", "stop_code"],
    "name": ["stop_name", "name"],
    "location_type": ["location_type"],
}
_PLACEHOLDER = 1000  # what stands for "no position", as 360 or 999 does, is smaller than metres are
_FOOTPRINT_M = 100  # across, at most: a shelter, a platform or a bus station
_NOWHERE_M = 1e12  # for a point on the far side of the globe, since NaN means that none is given


class FileAccount(TypedDict):
    file: str
    columns: dict[str, str]
    used: int
    left_out: dict[str, int]


def _no_rows() -> pd.DataFrame:
    kinds = {"line": int, "name": str, "x": float, "y": float}
    return pd.DataFrame(columns=list(kinds)).astype(kinds)


@dataclass
class StopFile:
    """`rows` has `line`, `name`, `x` and `y`, and `stop_id` and `cost` if the file has them."""

    path: Path
    rows: pd.DataFrame = field(default_factory=_no_rows)
    areas: list[shapely.Geometry] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # the header behind each role
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by reason

    def leave_out(self, rows: Flags, reason: str, fate: str = "are left out") -> None:
        """Drop these rows, with a warning that names them. Both phrases are in the plural."""
        if number := int(rows.sum()):
            warn(
                "stops_left_out",
                f"{number:,} of {count(len(rows), 'stop')} in {self.path.name} "
                f"{agreeing(number, reason)} and {agreeing(number, fate)}: "
                f"{some_rows(self.rows[rows])}.",
            )
            self.left_out[reason] += number
            self.rows = self.rows[~rows].reset_index(drop=True)

    def account(self) -> FileAccount:
        """What was read, for the summary."""
        return {
            "file": self.path.name,
            "columns": self.columns,
            "used": len(self.rows) + len(self.areas),
            "left_out": dict(self.left_out),
        }


def some_rows(rows: pd.DataFrame) -> str:
    """The first few rows, by their ids or else their lines."""
    first = rows[:10]
    ids = text(first["stop_id"]) if "stop_id" in first else [""] * len(first)
    names = [one[:40] or f"line {line}" for one, line in zip(ids, first["line"], strict=True)]
    return ", ".join([*names, "…"] if len(rows) > 10 else names)


def read_stop_file(
    path: Path,
    target: CRS,
    *,
    crs: str | None = None,
    streets_crs: CRS | None = None,
    cost_column: str | None = None,
    encoding: str | None = None,
    is_list: bool = False,
    has_areas: bool = False,
    may_be_empty: bool = False,
    given: gpd.GeoDataFrame | None = None,
) -> StopFile:
    """The file's stops, with positions in `target`.

    A list refers to other stops, so it may give ids alone, and `crs` holds only for its columns x
    and y. A small polygon is a stop's footprint, unless the file `has_areas`. MATSim's stops are
    in `streets_crs` unless they or `crs` say otherwise. A layer that was `given` in memory takes
    the place of the file.
    """
    choose = partial(_choose, cost_column=cost_column, ids_will_do=is_list)
    stated = parse_crs(crs, "stops.crs") if crs else None
    kinds: list[Kind] = ["Point", "Polygon"]
    file = StopFile(path := file_of_places(path, kinds))
    if given is None and path.is_file() and _is_schedule(path):
        table, system = _facilities(path, streets_crs, stated)
        chunks = list(read_table(table, choose, name=str(path)))
        file.columns = chunks[0].headers
    elif given is not None or is_layer(path) or _has_only_shapes(path, encoding):
        if given is not None:
            features = given if _has_ids(given) else given.assign(stop_id=given.index)
        elif is_layer(path):
            features = _layer(path, None if is_list else stated, is_list, may_be_empty)
            if features.empty:
                return file
        else:
            features, _ = read_places(path, kinds, stated, encoding, "stops.crs")
        if has_areas:
            file.areas, features = _without_areas(path, features, target)
        table, system = _as_points(path, features, target), features.crs
        chunks = list(read_table(table, choose, name=str(path)))
        file.columns = {role: name for role, name in chunks[0].headers.items() if len(role) > 1}
    else:
        chunks = list(read_table(path, choose, encoding))
        file.columns = chunks[0].headers if chunks else {}
        in_degrees = is_list and plain_name(file.columns.get("x", "")) not in ("x", "easting")
        system = WGS84 if in_degrees else stated or WGS84
    if not chunks and may_be_empty:
        return file
    if not chunks:
        raise InputError(f"{path}: there are no stops below the header.")

    rows = pd.concat([_rows(chunk, system, is_list) for chunk in chunks], ignore_index=True)
    if stations := sum(len(chunk.cells) for chunk in chunks) - len(rows):
        warn(
            "stations_not_used",
            f"{count(stations, 'GTFS station or entrance is', 'GTFS stations and entrances are')} "
            "not used for boarding.",
        )
        file.left_out["are no place to board, such as a station or an entrance"] = stations
    xy = rows[["x", "y"]].to_numpy(np.float64)
    unplaced = (np.abs(xy) > (180, 90)).any(axis=1) & system.is_geographic
    moved = transform(xy, system, target)
    moved[np.isnan(moved) & ~np.isnan(xy)] = _NOWHERE_M
    file.rows = rows.assign(x=moved[:, 0], y=moved[:, 1])
    if not unplaced.all():
        file.leave_out(unplaced, "have a position that is not on the globe")
    return file


def _is_schedule(path: Path) -> bool:
    return ".xml" in path.name.lower() and "<transitSchedule" in head_text(path)


def _facilities(path: Path, streets_crs: CRS | None, crs: CRS | None) -> tuple[pd.DataFrame, CRS]:
    """The stops of a MATSim transit schedule, which is how its DRT lists them, and their system."""
    rows = []
    for kind, element in elements(path, {"stopFacility", "transitLine", "transitSchedule"}):
        if kind == "stopFacility":
            rows.append(attributes(element))
        elif kind == "transitSchedule" and not crs:
            stated = attributes(element).get("coordinateReferenceSystem")
            if stated and stated.lower() != "atlantis":  # its default, which is no place
                crs = parse_crs(stated, str(path))
    if not rows:
        raise InputError(f"{path}: the transit schedule has no stopFacility.")
    return pd.DataFrame(rows), crs or streets_crs or WGS84


def _has_only_shapes(path: Path, encoding: str | None) -> bool:
    """Whether a table gives its places as WKT, and has no columns of coordinates."""

    def choose(header: Sequence[str]) -> dict[str, int]:
        return axis_columns(header) or shape_column(header) or _choose(header, None, True)

    try:
        with collecting():
            return "shape" in next(read_table(path, choose, encoding)).cells
    except (InputError, StopIteration):
        return False  # reading it will name the cause


def _layer(path: Path, crs: CRS | None, is_list: bool, may_be_empty: bool) -> gpd.GeoDataFrame:
    """The layer of points, or else that of polygons. Own stops with no ids get their features'."""
    import pyogrio

    layer = first_layer(path, "Point|Polygon") if is_list else first_layer(path, "Point")
    layer = layer or first_layer(path, "Polygon")
    features = read_features(path, layer, crs, may_be_empty)
    for name in list(features):  # KML has a column of ids, even if no feature has one
        if plain_name(str(name)) == "id" and is_empty(features[name]).all():
            features = features.drop(columns=name)
    if is_list or _has_ids(features):
        return features
    if path.suffix.lower() in (".parquet", ".geoparquet", ".zip"):
        return features.assign(stop_id=features.index)
    # GDAL keeps integer ids apart from the columns. Without any, it counts the features.
    with for_gdal(path) as source:
        ids = pyogrio.read_dataframe(source, layer, columns=[], fid_as_index=True).index
    return features.assign(stop_id=ids)


def _has_ids(features: gpd.GeoDataFrame) -> bool:
    return find_column(list(map(str, features)), _NAMES["stop_id"]) is not None


def _without_areas(
    path: Path, features: gpd.GeoDataFrame, target: CRS
) -> tuple[list[shapely.Geometry], gpd.GeoDataFrame]:
    """The polygons, in `target`, and the other features."""
    is_area = features.geom_type.isin(["Polygon", "MultiPolygon"])
    areas = features.geometry[is_area].to_crs(target)
    if not (np.abs(areas.get_coordinates().to_numpy()) < _NOWHERE_M).all():
        raise InputError(f"{path}: some polygons are not on the map. Check their coordinates.")
    return list(areas.make_valid()), features[~is_area]


def _as_points(path: Path, features: gpd.GeoDataFrame, target: CRS) -> pd.DataFrame:
    """The features as a table, with the middle of each point or footprint."""
    west, south, east, north = features.geometry.to_crs(target).bounds.to_numpy().T
    with np.errstate(invalid="ignore"):
        is_small = np.hypot(east - west, north - south) <= _FOOTPRINT_M
    is_footprint = features.geom_type.isin(["Polygon", "MultiPolygon"]) & is_small
    if not (fits := (features.count_coordinates() == 1) | is_footprint).all():
        raise InputError(
            f"{path}: feature {fits.argmin() + 1} is not a point, nor a footprint of at most "
            f"{_FOOTPRINT_M} m across."
        )
    x, y = shapely.get_coordinates(shapely.centroid(features.geometry.to_numpy())).T
    return pd.DataFrame(features).assign(stop_lon=x, stop_lat=y)


def _choose(header: Sequence[str], cost_column: str | None, ids_will_do: bool) -> dict[str, int]:
    names = _NAMES | ({"cost": [cost_column]} if cost_column else {})
    roles = {role: at for role in names if (at := find_column(header, names[role])) is not None}
    roles = (axes := axis_columns(header)) | roles
    if len(axes) < 2 and not (ids_will_do and "stop_id" in roles and not axes):
        or_ids = ", or else stop_id" if ids_will_do else ""
        raise InputError(
            f"stops need columns lon and lat, or x and y{or_ids}. {list_columns(header)}"
        )
    if cost_column and "cost" not in roles:
        raise InputError(f"no column {cost_column!r} (stops.cost_column). {list_columns(header)}")
    return roles


def _rows(chunk: Chunk, system: CRS, ids_will_do: bool) -> pd.DataFrame:
    """The rows where riders can board, with positions as the file has them."""
    chunk.refuse_malformed()
    if "location_type" in chunk.cells:
        kinds = keys(chunk.cells["location_type"])
        chunk = chunk.where(~kinds.isin(["1", "2", "3", "4"]).to_numpy())
    cells = chunk.cells
    rows = pd.DataFrame({"line": chunk.lines, "x": np.nan, "y": np.nan, "name": ""})
    if "name" in cells:
        rows["name"] = text(cells["name"]).astype(str).to_numpy()
    by_id_alone = np.zeros(len(rows), bool)
    if "stop_id" in cells:
        typed = pd.api.types.is_float_dtype(cells["stop_id"])
        rows["stop_id"] = (keys if typed else text)(cells["stop_id"]).array
        if ids_will_do and "x" in cells:
            by_id_alone = ((text(cells["x"]) == "") & (text(cells["y"]) == "")).to_numpy(bool)

    for role in [role for role in ("x", "y", "cost") if role in cells]:
        degrees = role != "cost" and system.is_geographic
        rows[role] = values = numbers(chunk, role, below_1000=degrees)
        if (bad := np.isnan(values) & ~by_id_alone).any():
            raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not a number.")
        if degrees and (bad := np.abs(values) > 180).any():
            if 2 * bad.sum() < len(bad):
                bad = np.abs(values) >= _PLACEHOLDER
            if bad.any():
                place = chunk.place(role, int(bad.argmax()))
                raise InputError(f"{place}, not degrees. Set stops.crs.")
    return rows
