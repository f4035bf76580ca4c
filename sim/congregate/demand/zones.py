"""Trips that name only zones: their ends are drawn along each zone's streets."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Flags, Floats
from congregate.demand.requests import Ground, lengths_m, points_along
from congregate.errors import InputError
from congregate.files.cells import keys
from congregate.files.geo import read_features
from congregate.files.header import find_column, list_columns

_ID_NAMES = ["location_id", "zone_id", "area_numbe", "area_num_1", "area_number", "id", "zone"]


def place_in_zones(
    ids: pd.Series, draws: Floats, path: Path, column: str | None, ground: Ground
) -> tuple[Floats, Flags]:
    """A point for each zone id, NaN if the zone has no street, and which ids the file knows."""
    zones = read_features(path).to_crs(ground.crs)
    header = [str(name) for name in zones.columns]
    if (at := find_column(header, [column] if column else _ID_NAMES)) is None:
        raise InputError(
            f"{path}: no column of zone ids. {list_columns(header)} Set demand.zone_column."
        )
    if not zones.geom_type.dropna().str.endswith("Polygon").all():
        raise InputError(f"{path}: zones must be polygons.")
    zone_ids = keys(zones.iloc[:, at])
    pieces = shapely.linestrings(np.stack([ground.start, ground.end], axis=1))
    tree = shapely.STRtree(pieces)

    xy = np.full((len(ids), 2), np.nan)
    for zone_id, rows in ids.groupby(ids.to_numpy()).indices.items():
        # A zone may come in several rows, as islands do in the TLC's file.
        area = shapely.union_all(zones.geometry[zone_ids == zone_id].make_valid())
        shapely.prepare(area)
        near = pieces[np.sort(tree.query(area, "intersects"))]
        crossing = ~shapely.covers(area, near)
        near[crossing] = shapely.intersection(near[crossing], area)
        lines = shapely.get_parts(near)
        lines = lines[shapely.length(lines) > 0]
        if len(lines):
            start, end = (shapely.get_coordinates(shapely.get_point(lines, i)) for i in (0, -1))
            xy[rows] = points_along(start, end, lengths_m(start, end), draws[rows])
    return xy, ids.isin(zone_ids).to_numpy()
