"""A planner's own candidate stops, from a table or a file of points."""

import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.errors import InputError
from congregate.files.cells import identifiers, keys, numbers, text
from congregate.files.geo import WGS84, first_layer, parse_crs, read_features, transform
from congregate.files.header import find_column, list_columns
from congregate.files.opening import read_head
from congregate.files.table import Chunk, read_table
from congregate.streets.formats.tables import file_in

_TABLES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".bz2", ".xz", ""}
_NAMES = {
    "x": ["stop_lon", "lon", "lng", "long", "longitude", "x", "easting"],
    "y": ["stop_lat", "lat", "latitude", "y", "northing"],
    "stop_id": ["stop_id", "id", "osmid", "stop_code"],
    "name": ["stop_name", "name"],
    "location_type": ["location_type"],
}


def read_own_stops(
    path: Path,
    target: CRS,
    notes: list[str],
    *,
    crs: str | None = None,
    cost_column: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One row per stop: `stop_id`, `name`, `x` and `y` in `target`, and perhaps `cost`."""
    choose = partial(_choose, cost_column=cost_column)
    if path.is_dir() and (feed := file_in(path, "stops.txt")):
        path = feed
    elif path.is_dir() and path.suffix.lower() != ".gdb" and not any(path.glob("*.shp")):
        raise InputError(f"{path}: a folder of stops must be a GTFS feed, with stops.txt in it.")
    if _is_table(path):
        system = parse_crs(crs, "stops.crs") if crs else WGS84
        chunks = list(read_table(path, choose, notes, encoding))
    else:
        layer = first_layer(path, "Point", notes)
        features = read_features(path, layer, parse_crs(crs, "stops.crs") if crs else None)
        system = features.crs
        is_point = features.geom_type.isin(["Point", "MultiPoint"]) & (
            features.count_coordinates() == 1
        )
        if not is_point.all():
            raise InputError(f"{path}: feature {is_point.argmin() + 1} is not a point.")
        x, y = features.get_coordinates().to_numpy().T
        table = pd.DataFrame(features).assign(stop_lon=x, stop_lat=y)
        if find_column(list(map(str, table.columns)), _NAMES["stop_id"]) is None:
            table["stop_id"] = _feature_ids(path, layer, features)
        chunks = list(read_table(table, choose, notes, name=str(path)))
    if not chunks:
        raise InputError(f"{path}: there are no stops below the header.")

    stops = pd.concat([_stops(chunk, system, target, notes) for chunk in chunks], ignore_index=True)
    if "stop_id" not in stops:
        stops["stop_id"] = np.arange(len(stops))
    stops["stop_id"] = identifiers(stops["stop_id"])
    if (bad := stops["stop_id"].duplicated() | (stops["stop_id"] == "")).any():
        line, stop_id = stops.loc[bad.idxmax(), ["line", "stop_id"]]
        raise InputError(f"{path}, line {line}: the stop id '{stop_id}' is empty or used twice.")
    return stops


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


def _choose(header: Sequence[str], cost_column: str | None) -> dict[str, int]:
    names = _NAMES | ({"cost": [cost_column]} if cost_column else {})
    roles = {role: at for role in names if (at := find_column(header, names[role])) is not None}
    if "x" not in roles or "y" not in roles:
        raise InputError(f"stops need columns lon and lat, or x and y. {list_columns(header)}")
    if cost_column and "cost" not in roles:
        raise InputError(f"no column {cost_column!r} (stops.cost_column). {list_columns(header)}")
    return roles


def _stops(chunk: Chunk, system: CRS, target: CRS, notes: list[str]) -> pd.DataFrame:
    cells = chunk.cells
    chunk.refuse_malformed()
    boards = np.ones(len(cells), bool)
    if "location_type" in cells:
        boards = ~keys(cells["location_type"]).isin(["1", "2", "3", "4"]).to_numpy()
        if skipped := (~boards).sum():
            notes.append(f"{skipped} GTFS stations, entrances and the like are not used as stops.")

    measures = {}
    for role in [role for role in ("x", "y", "cost") if role in cells]:
        degrees = role != "cost" and system.is_geographic
        measures[role] = numbers(chunk, role, below_1000=degrees)
        if (bad := boards & np.isnan(measures[role])).any():
            raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not a number.")
        if degrees and (bad := boards & (np.abs(measures[role]) > 180)).any():
            raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not degrees. Set stops.crs.")
    xy = transform(np.column_stack([measures["x"], measures["y"]]), system, target)
    stops = pd.DataFrame(measures).assign(x=xy[:, 0], y=xy[:, 1], line=chunk.lines)
    stops["name"] = text(cells["name"]).astype(str) if "name" in cells else ""
    if "stop_id" in cells:
        typed = pd.api.types.is_float_dtype(cells["stop_id"])
        stops["stop_id"] = (keys if typed else text)(cells["stop_id"])
    return stops[boards]
