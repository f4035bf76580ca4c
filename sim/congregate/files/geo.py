"""Coordinate systems, and files of points or polygons."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from congregate.arrays import Floats
from congregate.errors import InputError, brief
from congregate.files.header import Choose, find_column, fits
from congregate.files.naming import utf8_path
from congregate.files.opening import all_members, archive_members, file_and_part, read_head
from congregate.warning import warn

WGS84 = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_195  # of latitude
_COMPASS = np.array(
    ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"]
)
_SIGNATURES = (b"SQLite format 3", b"\0\0\x27\x0a", b"fgb\x03")  # GeoPackage, shapefile, FlatGeobuf
_PARQUET = (".parquet", ".geoparquet", ".pq")
_SHAPE_COLUMNS = ("geometry", "geom", "wkb_geometry", "wkb", "wkt")
_SUFFIXES = (".shp", ".gpkg", ".geojson", ".kml", ".kmz", ".gml")
_MATSIM_SYSTEMS = {
    # Plain metres from anywhere. They lie mid-ocean, at the scale and meridian of a UTM zone.
    "atlantis": {"proj": "tmerc", "lon_0": -33, "k": 0.9996, "datum": "WGS84", "title": "Atlantis"},
    **dict.fromkeys(["gk4", "dhdn_gk4"], 31468),
    **dict.fromkeys(["ch1903_lv03", "ch1903_lv03_gt"], 21781),
    **dict.fromkeys(["ch1903_lv03_plus", "ch1903_lv03_plus_gt"], 2056),
    "dhdn_soldnerberlin": 3068,
    "wgs84_svy21": 3414,
    "nad83_utm17n": 26917,
}


def parse_crs(value: Any, where: str) -> CRS:
    """A coordinate system from a code, a proj string, WKT, a dict or its text, or MATSim's name."""
    try:
        if isinstance(value, str) and value.strip().startswith("{"):
            value = ast.literal_eval(value.strip())
        elif isinstance(value, str):
            value = re.sub(r"(?i)^WGS84_UTM(\d+[NS])$", r"WGS 84 / UTM zone \1", value.strip())
            value = _MATSIM_SYSTEMS.get(value.lower(), value)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # "+init=" is all that old files have
            return CRS.from_user_input(value.strip() if isinstance(value, str) else value)
    except (ProjError, ValueError, SyntaxError, TypeError):
        raise InputError(
            f'{where}: {str(value)[:80]!r} is not a coordinate system. Give one like "EPSG:4326".'
        ) from None


def utm_zone(lon: float, lat: float) -> CRS:
    """The metric coordinate system for a place."""
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def compass(steps: Floats, points: int = 8) -> list[str]:
    """For each step east and north, the nearest of four or eight points of the compass."""
    turns = np.arctan2(steps[:, 1], steps[:, 0]) / (2 * np.pi)
    return list(map(str, _COMPASS[np.round(turns * points).astype(int) % points * (8 // points)]))


def transform(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Points (one row each, east first) in another system; NaN where they do not exist in it."""
    if source == target:
        return xy
    convert = Transformer.from_crs(source, target, always_xy=True)
    x, y = (list(xy[:, 0]), list(xy[:, 1])) if len(xy) == 1 else (xy[:, 0], xy[:, 1])
    moved = np.column_stack(convert.transform(x, y))
    return np.where(np.isfinite(moved), moved, np.nan)


def holds_features(path: Path, unless: Choose | None = None) -> bool:
    """Whether a file is a map's. GeoParquet is a table if its other columns fit `unless`."""
    if _named_layer(path):
        return True
    names = archive_members(path) or [path.name]
    if any(name.lower().endswith(_SUFFIXES) for name in names):
        return True
    if len(names) > 1:
        return False
    head = read_head(path, 4096)
    if head.startswith(b"PAR1"):
        try:
            with path.open("rb") as stream:
                schema = pq.read_schema(stream)
            shapes = json.loads(schema.metadata[b"geo"])["columns"]
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
            return False
        return not (unless and fits(unless, [name for name in schema.names if name not in shapes]))
    is_json = head.lstrip(b"\xef\xbb\xbf\x1e \t\r\n").startswith(b"{") and b'"Feature' in head
    return is_json or head.startswith(_SIGNATURES)


def list_layers(path: Path) -> dict[str, str]:
    """The kinds of geometry in each layer of a file that GDAL reads. Else raises RuntimeError.

    Among several layers, each is judged by what it holds. A KML folder states no kind, and a layer
    that states one may be empty.
    """
    import pyogrio

    if path.suffix.lower() in _PARQUET:
        return {}
    named = _named_layer(path)
    with for_gdal(path) as source:
        layers = pyogrio.list_layers(source)
        stated = {name: str(kind) for name, kind in layers if named in (None, name)}
        if len(stated) < 2:
            return stated
        return {name: _kinds_held(source, name, kind) for name, kind in stated.items()}


def _kinds_held(source: Path | str, layer: str, stated: str) -> str:
    from pyogrio.raw import read

    is_vague = bool(re.search("Unknown|Collection", stated))
    shapes = read(source, layer, columns=[], max_features=None if is_vague else 1)[2]
    if shapes is None or not len(shapes):
        return ""
    if not is_vague:
        return stated
    parts = gpd.GeoSeries(shapely.get_parts(shapely.from_wkb(shapes, on_invalid="fix")))
    return " ".join(parts.geom_type.dropna().unique())


def first_layer(path: Path, kinds: str) -> str | None:
    """The first layer whose geometry matches a pattern, with a warning if others do too."""
    pattern = kinds.replace("Polygon", "Polygon|Surface") + "|Unknown"
    try:
        fitting = [name for name, kind in list_layers(path).items() if re.search(pattern, kind)]
    except (RuntimeError, ValueError):
        return None  # reading it will name the cause
    if others := ", ".join(fitting[1:]):
        warn(
            "other_layers_unread",
            f"{path.name}: only layer {fitting[0]!r} was read, not {others}. To choose one, end "
            f"the path as in {path.name}/{fitting[1]}.",
        )
    return next(iter(fitting), None)


@contextmanager
def for_gdal(path: Path) -> Iterator[Path | str]:
    """GDAL does not look into the folders of an archive, and takes a layer's name separately."""
    file, member = file_and_part(path)
    if _named_layer(path):
        member = None
    elif not member:
        maps = [name for name in all_members(path) if name.lower().endswith(_SUFFIXES)]
        member = maps[0] if len(maps) == 1 and "/" in maps[0] else None
    with utf8_path(file) as found:
        yield f"/vsizip/{{{found}}}/{member}" if member else found


def _named_layer(path: Path) -> str | None:
    """The layer that a path such as town.gpkg/zones names."""
    file, part = file_and_part(path)
    if not part or part in all_members(file) or not holds_features(file):
        return None
    return part


def read_features(
    path: Path, layer: str | None = None, crs: CRS | None = None, may_be_empty: bool = False
) -> gpd.GeoDataFrame:
    """A layer of any file that geopandas reads. `crs` takes the place of the file's own."""
    from pyogrio.errors import DataLayerError, DataSourceError

    if not file_and_part(path)[0].exists():
        raise InputError(f"{path}: no such file. Check the path.")
    layer = _named_layer(path) or layer
    try:
        if path.suffix.lower() in _PARQUET:
            with utf8_path(path) as found:
                features = _read_parquet(found)
        else:
            with for_gdal(path) as source:
                features = gpd.read_file(source, layer=layer or 0)
    except (
        DataSourceError,
        DataLayerError,
        ValueError,
        OSError,
        ShapelyError,
        pa.ArrowException,
    ) as error:
        raise InputError(
            f"{path}: cannot be read as map features ({brief(error)}). Give a whole GeoPackage, "
            "GeoJSON or shapefile."
        ) from None
    if not isinstance(features, gpd.GeoDataFrame) or (features.empty and not may_be_empty):
        raise InputError(f"{path}: the file holds no map features. Check the path.")
    if crs:
        return features.set_crs(crs, allow_override=True)
    return _with_crs(features, f"{path}: the coordinate system is missing (a shapefile's .prj).")


def given_features(given: Any, argument: str) -> gpd.GeoDataFrame:
    """A copy of a layer that was passed in memory. An index with a name becomes a column."""
    if isinstance(given, gpd.GeoSeries):
        given = given.to_frame("geometry")
    if not isinstance(given, gpd.GeoDataFrame) or given.active_geometry_name not in given:
        raise InputError(
            f"{argument}= takes a GeoDataFrame with a geometry, and this is a "
            f"{type(given).__name__}. A file belongs in the scenario."
        )
    if given.empty:
        raise InputError(f"{argument}= has no rows.")
    levels = [name for name in given.index.names if name is not None and name not in given]
    features = given.reset_index(levels) if levels else given.copy()
    if features.active_geometry_name != "geometry":
        features = features.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return _with_crs(features, f"{argument}= has no coordinate system. Give it one, with set_crs.")


def _with_crs(features: gpd.GeoDataFrame, complaint: str) -> gpd.GeoDataFrame:
    """Features that state no system are in degrees, if they can be."""
    if features.crs is not None:
        return features
    if not np.abs(features.total_bounds).max() <= 180:
        raise InputError(complaint)
    return features.set_crs(WGS84)


def _read_parquet(path: Path) -> gpd.GeoDataFrame:
    """GeoParquet, or plain Parquet with a column of WKB or WKT, as DuckDB and Spark write it."""
    schema = pq.read_schema(path) if path.is_file() else None
    if not schema or b"geo" in (schema.metadata or {}):
        return gpd.read_parquet(path)
    if (at := find_column(schema.names, _SHAPE_COLUMNS)) is None:
        raise ValueError("no column is named geometry")
    table = pq.read_table(path).to_pandas()
    cells = table.pop(schema.names[at])
    is_text = pa.types.is_string(schema.types[at]) or pa.types.is_large_string(schema.types[at])
    try:
        shapes = (gpd.GeoSeries.from_wkt if is_text else gpd.GeoSeries.from_wkb)(cells)
    except TypeError:
        raise ValueError(f"{schema.names[at]} holds neither WKB nor WKT") from None
    return gpd.GeoDataFrame(table, geometry=shapes.array)


def write_features(
    features: gpd.GeoDataFrame, path: Path, driver: str, layer: str, **options: Any
) -> None:
    """Write a layer. A failure is an OSError, as for any other file."""
    try:
        features.to_file(path, driver=driver, layer=layer, encoding="utf-8", **options)
    except RuntimeError as error:  # how GDAL reports a full disk
        raise OSError(brief(error)) from None
