"""Zones in a plain table: points in two columns, or shapes as text."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.demand.points import coordinates, in_wgs84
from congregate.demand.requests import Ground
from congregate.errors import InputError
from congregate.files.cells import text
from congregate.files.geo import WGS84
from congregate.files.header import find_roles, list_columns
from congregate.files.table import Chunk, read_table
from congregate.settings import Demand

_AXES = {
    "zone_lon": ["lon", "lng", "long", "longitude", "x", "x_coord", "stop_lon"],
    "zone_lat": ["lat", "latitude", "y", "y_coord", "stop_lat"],
}
_SHAPE = {"zone_shape": ["boundary", "geometry", "wkt", "the_geom"]}


def read_zone_table(
    settings: Demand, ground: Ground, notes: list[str]
) -> tuple[gpd.GeoDataFrame, bool]:
    """The rows under their lines' numbers, and whether semicolons delimit them."""
    assert settings.zones
    path, parts = settings.zones, []
    of_gmns = path.parent == ground.street_file and path.name.lower() in ("node.csv", "zone.csv")
    if of_gmns and not settings.crs:
        settings = settings.model_copy(update={"crs": ground.street_crs.to_wkt()})
    for chunk in read_table(path, _choose, notes, settings.encoding):
        chunk.refuse_malformed()
        shapes = (_shapes if "zone_shape" in chunk.cells else _points)(chunk, settings)
        cells = chunk.cells.drop(columns=[*_AXES, *_SHAPE], errors="ignore").apply(text)
        cells = cells.rename(columns=chunk.headers).set_axis(chunk.lines)
        cells = cells.drop(columns="geometry", errors="ignore")
        parts.append(gpd.GeoDataFrame(cells, geometry=shapes, crs=WGS84))
    if not parts:
        raise InputError(f"{path}: there are no zones below the header.")
    return pd.concat(parts), chunk.semicolons


def _choose(header: Sequence[str]) -> dict[str, int]:
    if len(roles := find_roles(header, _AXES, {})) < 2:
        roles = find_roles(header, _SHAPE, {})
    if not roles:
        raise InputError(f"no columns lon and lat. {list_columns(header)} Give polygons or points.")
    return {str(at): at for at, name in enumerate(header) if name.strip()} | roles


def _points(chunk: Chunk, settings: Demand) -> np.ndarray:
    lon_lat = coordinates(chunk, roles := list(_AXES), settings)
    if (bad := ~(np.abs(lon_lat) <= (360, 90))).any():
        row, axis = np.argwhere(bad)[0]
        place = chunk.place(roles[axis], row)
        raise InputError(f"{place}, so the row has no point. Mend or cut it.")
    return np.asarray(shapely.points(lon_lat))


def _shapes(chunk: Chunk, settings: Demand) -> np.ndarray:
    cells = text(chunk.cells["zone_shape"])
    plain = cells.where(cells.str.match("(?i)(multi)?(point|polygon)"), "")
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.force_2d(shapely.from_wkt(plain.to_numpy(object), on_invalid="ignore"))
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    lon_lat = in_wgs84(xy, chunk.where(row), ["zone_shape"] * 2, settings)
    bad = ~np.isin(np.arange(len(shapes)), row)
    bad[row[~(np.abs(lon_lat) <= (360, 90)).all(axis=1)]] = True
    if bad.any():
        place = chunk.place("zone_shape", int(bad.argmax()))
        raise InputError(f"{place}, which is no polygon or point in WKT. Mend or cut the row.")
    return np.asarray(shapely.set_coordinates(shapes, lon_lat))
