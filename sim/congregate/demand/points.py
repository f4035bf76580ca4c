"""Points from cells: a column for each coordinate, or both in one cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.arrays import Floats
from congregate.errors import InputError
from congregate.files.cells import extract, numbers, text
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.files.header import plain_name
from congregate.files.table import Chunk
from congregate.settings import Demand

_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_WKT = (
    rf"(?i)^(?:SRID=\d+;)?POINT ?Z?M? ?\( *(?P<a>{_NUMBER}) +(?P<b>{_NUMBER})(?: +{_NUMBER})* *\)$"
)
# Both need decimals, or four digits as metres have, so that "7,5" is no point.
_PART = r"-?(?:\d+[.,]\d+|\d{4,})"
_PAIR = rf"^\(? *(?P<a>{_PART})°?(?: *[,;] *| +)(?P<b>{_PART})°? *\)?$"


def coordinates(chunk: Chunk, roles: Sequence[str], settings: Demand) -> Floats:
    """Two columns, east first, as WGS84. NaN where a cell is unreadable, and for (0, 0)."""
    degrees = _crs(settings).is_geographic
    xy = np.column_stack([numbers(chunk, role, below_1000=degrees) for role in roles])
    return in_wgs84(xy, chunk, roles, settings)


def points_in_cells(chunk: Chunk, role: str, settings: Demand) -> Floats:
    """WKT points, or pairs as maps give them: latitude first, unless the header says otherwise."""
    cells = text(chunk.cells[role]).str.replace("−", "-").str.replace("\xa0", " ")
    wkt, pairs = (_floats(extract(cells, pattern)) for pattern in (_WKT, _PAIR))
    east_first = plain_name(chunk.headers[role]).endswith(("lonlat", "lnglat", "longlat", "xy"))
    if _crs(settings).is_geographic and not east_first:
        pairs = pairs[:, ::-1]
    return in_wgs84(np.where(np.isnan(wkt), pairs, wkt), chunk, [role, role], settings)


def _floats(parts: pd.DataFrame) -> Floats:
    parts = parts.apply(lambda cells: cells.str.replace(",", ".").astype("float64[pyarrow]"))
    return np.asarray(parts.to_numpy(np.float64, na_value=np.nan))


def _crs(settings: Demand) -> CRS:
    return parse_crs(settings.crs, "demand.crs") if settings.crs else WGS84


def in_wgs84(xy: Floats, chunk: Chunk, roles: Sequence[str], settings: Demand) -> Floats:
    """A point for each row of the chunk, from `demand.crs`. `roles` are the axes' columns."""
    xy[(xy == 0).all(axis=1) | np.isinf(xy).any(axis=1)] = np.nan
    huge = (np.abs(xy) > 360).any(axis=1)
    if _crs(settings).is_geographic and huge.sum() > 0.5 * (~np.isnan(xy).any(axis=1)).sum() > 0:
        row = int(huge.argmax())
        raise InputError(
            f"{chunk.place(roles[int(np.nanargmax(np.abs(xy[row])))], row)}, which is not in "
            'degrees. Name the coordinate system in demand.crs, as in "EPSG:32618".'
        )
    return transform(xy, _crs(settings), WGS84)
