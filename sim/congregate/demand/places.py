"""From a trip table's coordinates, node ids or zone ids to points."""

import numpy as np
import pandas as pd

from congregate.arrays import Floats, random_stream
from congregate.demand.requests import ENDS, Ground
from congregate.demand.zones import place_in_zones
from congregate.errors import InputError
from congregate.files.cells import keys, numbers
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.files.table import Chunk
from congregate.settings import Demand

PLACE_COLUMNS = [f"{end}_{part}" for end in ENDS for part in ("lon", "lat")]


def read_places(chunk: Chunk, settings: Demand, ground: Ground) -> pd.DataFrame:
    """Both ends in WGS84 and a `problem` per row. Zone ids are kept for `resolve_zones`."""
    cells = chunk.cells
    places = pd.DataFrame(np.nan, index=cells.index, columns=PLACE_COLUMNS).assign(problem="")
    for end in ENDS:
        columns = [f"{end}_lon", f"{end}_lat"]
        if f"{end}_zone" in cells:
            if not settings.zones:
                raise InputError(
                    f"{chunk.source}: the trips have zone ids ({chunk.headers[f'{end}_zone']}), "
                    "not coordinates. Set demand.zones to a file of the zones' polygons, such as "
                    "the TLC's taxi_zones.shp."
                )
            places[f"{end}_zone"] = zones = keys(cells[f"{end}_zone"])
            places.loc[zones == "", "problem"] = "missing_coordinates"
        elif f"{end}_node" in cells:
            node = pd.Index(keys(ground.node_ids)).get_indexer(keys(cells[f"{end}_node"]))
            xy = np.where(node[:, None] < 0, np.nan, ground.node_xy[node])
            places[columns] = transform(xy, ground.crs, WGS84)
            places.loc[node < 0, "problem"] = "unknown_node"
        else:
            places[columns] = lon_lat = _coordinates(chunk, end, settings)
            places.loc[np.isnan(lon_lat).any(axis=1), "problem"] = "missing_coordinates"
    return places


def _coordinates(chunk: Chunk, end: str, settings: Demand) -> Floats:
    crs = parse_crs(settings.crs, "demand.crs") if settings.crs else WGS84
    parts = ("lon", "lat") if f"{end}_lon" in chunk.cells else ("x", "y")
    roles = [f"{end}_{part}" for part in parts]
    xy = np.column_stack([numbers(chunk, role, below_1000=crs.is_geographic) for role in roles])
    xy[(xy == 0).all(axis=1)] = np.nan
    huge = (np.abs(xy) > 360).any(axis=1)
    if crs.is_geographic and huge.sum() > 0.5 * (~np.isnan(xy).any(axis=1)).sum() > 0:
        row = int(huge.argmax())
        raise InputError(
            f"{chunk.place(roles[int(np.nanargmax(np.abs(xy[row])))], row)}, which is not in "
            'degrees. Name the coordinate system in demand.crs, as in "EPSG:32618".'
        )
    return transform(xy, crs, WGS84)


def resolve_zones(rows: pd.DataFrame, settings: Demand, ground: Ground, seed: int) -> int:
    """Draw points for the rows that have zone ids, in place. Returns how many they are."""
    if "origin_zone" not in rows or not settings.zones:
        return 0
    zoned = rows.index[rows["origin_zone"].notna()]
    ids = pd.concat([rows.loc[zoned, f"{end}_zone"] for end in ENDS], ignore_index=True)
    draws = random_stream(seed, "zones").random((len(zoned), 2)).T.ravel()
    xy, known = place_in_zones(ids, draws, settings.zones, settings.zone_column, ground)
    rows.loc[zoned, PLACE_COLUMNS] = np.hstack(np.split(transform(xy, ground.crs, WGS84), 2))
    unknown = zoned[~known.reshape(2, -1).all(axis=0) & (rows.loc[zoned, "problem"] == "")]
    rows.loc[unknown, "problem"] = "unknown_zone"
    return len(zoned)
