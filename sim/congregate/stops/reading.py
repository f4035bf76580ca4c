"""A user's file of stops: a table, a GTFS feed, a MATSim schedule or a map layer."""

import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from congregate.arrays import Flags
from congregate.errors import InputError
from congregate.files.cells import keys, numbers, text
from congregate.files.geo import WGS84, first_layer, parse_crs, read_features, transform
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.opening import read_head
from congregate.files.table import Chunk, read_table
from congregate.files.xml import elements, head_text
from congregate.streets.formats.matsim import attributes
from congregate.streets.formats.tables import file_in

_TABLES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".bz2", ".xz", ""}
_NAMES = {
    "x": ["stop_lon", "lon", "lng", "long", "longitude", "x", "easting"],
    "y": ["stop_lat", "lat", "latitude", "y", "northing"],
    "stop_id": ["stop_id", "id", "osmid", "stop_code"],
    "name": ["stop_name", "name"],
    "location_type": ["location_type"],
}
_PLACEHOLDER = 1000  # what stands for "no position", as 360 or 999 does, is smaller than metres are
_NOWHERE_M = 1e12  # for a point on the far side of the globe, since NaN means that none is given


@dataclass
class StopFile:
    """`rows` has `line`, `name`, `x` and `y`, and `stop_id` and `cost` if the file has them."""

    path: Path
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    areas: list[shapely.Geometry] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # the header behind each role
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by reason

    def leave_out(
        self, rows: Flags, reason: str, notes: list[str], fate: str = "are left out"
    ) -> None:
        """Drop these rows, with a warning that names them."""
        if rows.any():
            notes.append(
                f"{rows.sum():,} of {len(rows):,} stops in {self.path.name} {reason} and {fate}: "
                f"{some_rows(self.rows[rows])}."
            )
            self.left_out[reason] += int(rows.sum())
            self.rows = self.rows[~rows].reset_index(drop=True)

    def account(self) -> dict[str, Any]:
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
    return ", ".join(names) + ", …" * (len(rows) > 10)


def read_stop_file(
    path: Path,
    target: CRS,
    notes: list[str],
    *,
    crs: str | None = None,
    streets_crs: CRS | None = None,
    cost_column: str | None = None,
    encoding: str | None = None,
    is_list: bool = False,
) -> StopFile:
    """The file's stops, with positions in `target`.

    A list refers to other stops, so it may give ids alone, or polygons. `crs` holds only for its
    columns x and y. MATSim's stops are in `streets_crs` unless they or `crs` say otherwise.
    """
    choose = partial(_choose, cost_column=cost_column, ids_will_do=is_list)
    stated = parse_crs(crs, "stops.crs") if crs else None
    if path.is_dir() and (feed := file_in(path, "stops.txt")):
        path = feed
    elif path.is_dir() and path.suffix.lower() != ".gdb" and not any(path.glob("*.shp")):
        raise InputError(f"{path}: a folder of stops must be a GTFS feed, with stops.txt in it.")
    file = StopFile(path)
    if path.is_file() and _is_schedule(path):
        table, system = _facilities(path, streets_crs, stated)
        chunks = list(read_table(table, choose, notes, name=str(path)))
        file.columns = chunks[0].headers
    elif _is_table(path):
        chunks = list(read_table(path, choose, notes, encoding))
        file.columns = chunks[0].headers if chunks else {}
        in_degrees = is_list and plain_name(file.columns.get("x", "")) not in ("x", "easting")
        system = WGS84 if in_degrees else stated or WGS84
    else:
        table, system = _features(file, target, None if is_list else stated, is_list, notes)
        chunks = list(read_table(table, choose, notes, name=str(path)))
        file.columns = {role: name for role, name in chunks[0].headers.items() if len(role) > 1}
    if not chunks:
        raise InputError(f"{path}: there are no stops below the header.")

    rows = pd.concat([_rows(chunk, system, is_list) for chunk in chunks], ignore_index=True)
    if stations := sum(len(chunk.cells) for chunk in chunks) - len(rows):
        notes.append(f"{stations} GTFS stations, entrances and the like are not used as stops.")
        file.left_out["are stations, entrances and the like"] = stations
    xy = rows[["x", "y"]].to_numpy(np.float64)
    unplaced = (np.abs(xy) > (180, 90)).any(axis=1) & system.is_geographic
    moved = transform(xy, system, target)
    moved[np.isnan(moved) & ~np.isnan(xy)] = _NOWHERE_M
    file.rows = rows.assign(x=moved[:, 0], y=moved[:, 1])
    if not unplaced.all():
        file.leave_out(unplaced, "have a position that is not on the globe", notes)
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
            crs = parse_crs(stated, str(path)) if stated else None
    if not rows:
        raise InputError(f"{path}: the transit schedule has no stopFacility.")
    return pd.DataFrame(rows), crs or streets_crs or WGS84


def _features(
    file: StopFile, target: CRS, crs: CRS | None, is_list: bool, notes: list[str]
) -> tuple[pd.DataFrame, CRS]:
    """A layer's points as a table, and their system. A list's polygons go to `file.areas`."""
    path = file.path
    layer = first_layer(path, "Point|Polygon" if is_list else "Point", notes)
    features = read_features(path, layer, crs)
    is_point = features.geom_type.isin(["Point", "MultiPoint"]) & (
        features.count_coordinates() == 1
    )
    is_area = features.geom_type.isin(["Polygon", "MultiPolygon"]) & is_list
    if not (fits := is_point | is_area).all():
        kinds = "a point or a polygon" if is_list else "a point"
        raise InputError(f"{path}: feature {fits.argmin() + 1} is not {kinds}.")
    areas = features.geometry[is_area].to_crs(target)
    if not (np.abs(areas.get_coordinates().to_numpy()) < _NOWHERE_M).all():
        raise InputError(f"{path}: some polygons are not on the map. Check their coordinates.")
    file.areas = list(areas.make_valid())
    x, y = features[is_point].get_coordinates().to_numpy().T
    table = pd.DataFrame(features[is_point]).assign(stop_lon=x, stop_lat=y)
    if not is_list and find_column(list(map(str, table.columns)), _NAMES["stop_id"]) is None:
        table["stop_id"] = _feature_ids(path, layer, features)
    return table, features.crs


def _feature_ids(path: Path, layer: str | None, features: pd.DataFrame) -> pd.Index:
    """GDAL keeps integer ids apart from the columns. Without any, it counts the features."""
    import pyogrio

    if path.suffix.lower() in (".parquet", ".geoparquet", ".zip"):
        return features.index
    return pyogrio.read_dataframe(path, layer, columns=[], fid_as_index=True).index


def _is_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return not zipfile.is_zipfile(path) or not any(
            name.endswith(".shp") for name in zipfile.ZipFile(path).namelist()
        )
    if suffix == ".parquet" and read_head(path, 4) == b"PAR1":
        with path.open("rb") as stream:
            return b"primary_column" not in stream.read()  # GeoParquet's mark
    return suffix in _TABLES and not path.is_dir()


def _choose(header: Sequence[str], cost_column: str | None, ids_will_do: bool) -> dict[str, int]:
    names = _NAMES | ({"cost": [cost_column]} if cost_column else {})
    roles = {role: at for role in names if (at := find_column(header, names[role])) is not None}
    axes = ("x" in roles) + ("y" in roles)
    if axes < 2 and not (ids_will_do and "stop_id" in roles and not axes):
        needed = "columns lon and lat, or x and y" + ", or else stop_id" * ids_will_do
        raise InputError(f"stops need {needed}. {list_columns(header)}")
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
