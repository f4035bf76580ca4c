"""Coordinate systems, and files of points or polygons."""

import ast
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from congregate.arrays import Floats
from congregate.errors import InputError, brief

WGS84 = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_195  # of latitude


def parse_crs(value: Any, where: str) -> CRS:
    """A coordinate system from a code, a proj string, WKT, or a dict or its text."""
    try:
        if isinstance(value, str) and value.strip().startswith("{"):
            value = ast.literal_eval(value.strip())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # "+init=" is all that old files have
            return CRS.from_user_input(value.strip() if isinstance(value, str) else value)
    except (ProjError, ValueError, SyntaxError):
        raise InputError(
            f'{where}: {str(value)[:80]!r} is not a coordinate system. Give one like "EPSG:4326".'
        ) from None


def transform(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Points (one row each, east first) in another system; NaN where they do not exist in it."""
    if source == target:
        return xy
    convert = Transformer.from_crs(source, target, always_xy=True)
    x, y = (list(xy[:, 0]), list(xy[:, 1])) if len(xy) == 1 else (xy[:, 0], xy[:, 1])
    moved = np.column_stack(convert.transform(x, y))
    return np.where(np.isfinite(moved), moved, np.nan)


def read_features(path: Path, layer: str | None = None) -> gpd.GeoDataFrame:
    """A layer of any file that geopandas reads."""
    from pyogrio.errors import DataLayerError, DataSourceError

    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            features = gpd.read_parquet(path)
        else:
            features = gpd.read_file(path, layer=layer)
    except (DataSourceError, DataLayerError, ValueError, OSError) as error:
        raise InputError(
            f"{path}: cannot be read as map features ({brief(error)}). Give a whole GeoPackage, "
            "GeoJSON or shapefile."
        ) from None
    if not isinstance(features, gpd.GeoDataFrame) or features.empty:
        raise InputError(f"{path}: the file holds no map features. Check the path.")
    if features.crs is None:
        if not np.abs(features.total_bounds).max() <= 180:
            raise InputError(f"{path}: the coordinate system is missing (a shapefile's .prj).")
        features = features.set_crs(WGS84)
    return features
