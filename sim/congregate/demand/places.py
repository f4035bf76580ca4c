"""From a trip table's coordinates, or ids of nodes, stops or zones, to points."""

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.arrays import Floats, Ints, random_stream
from congregate.demand.requests import ENDS, DemandMap, reject
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import extract, keys, look_up, text
from congregate.files.geo import WGS84, parse_crs, transform
from congregate.files.header import plain_name
from congregate.files.places import coordinates, in_wgs84
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import warn

PLACE_COLUMNS = [f"{end}_{part}" for end in ENDS for part in ("lon", "lat")]
_AS_NODES = "The trips' ends are read as node ids. If they are zones, set demand.zones."

_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_WKT = (
    rf"(?i)^(?:SRID=\d+;)?POINT ?Z?M? ?\( *(?P<a>{_NUMBER}) +(?P<b>{_NUMBER})(?: +{_NUMBER})* *\)$"
)
# Both need decimals, or four digits as metres have, so that "7,5" is no point.
_PART = r"-?(?:\d+[.,]\d+|\d{4,})"
_PAIR = rf"^\(? *(?P<a>{_PART})°?(?: *[,;] *| +)(?P<b>{_PART})°? *\)?$"


def read_ends(chunk: Chunk, settings: Demand, demand_map: DemandMap) -> pd.DataFrame:
    """Both ends in WGS84 and a `problem` per row. Zone ids are kept for `resolve_zones`."""
    cells = chunk.cells
    places = pd.DataFrame(np.nan, index=cells.index, columns=PLACE_COLUMNS).assign(problem="")
    for end in ENDS:
        lon_lat, problem = np.full((len(cells), 2), np.nan), "missing_coordinates"
        if f"{end}_zone" in cells:
            if not settings.zones:
                raise InputError(
                    f"{chunk.source}: the trips have zone ids ({chunk.headers[f'{end}_zone']}), "
                    "not coordinates. Set demand.zones to a file of the zones' polygons, such as "
                    "the TLC's taxi_zones.shp."
                )
            places[f"{end}_zone"] = keys(cells[f"{end}_zone"])
        elif f"{end}_node" in cells:
            lon_lat, problem = _at_nodes(keys(cells[f"{end}_node"]), demand_map), "unknown_node"
        elif f"{end}_stop" in cells:
            ids = keys(cells[f"{end}_stop"])
            if demand_map.own_stops:
                lon_lat = _at_stops(ids, demand_map.own_stops(), demand_map)
                problem = "unknown_stop"
            elif settings.zones:
                places[f"{end}_zone"] = ids
            else:
                raise InputError(
                    f"{chunk.source}: the trips have stop ids ({chunk.headers[f'{end}_stop']}), "
                    "not coordinates. Set stops.path to a file of those stops, or demand.zones "
                    "if they are not to be the candidates."
                )
        elif end in cells:  # points, or else ids
            lon_lat, ids = _points_in_cells(chunk, end, settings), keys(cells[end])
            if np.isnan(lon_lat).all() and not ids.str.contains(r"(?i)^point\b").any():
                if settings.zones:
                    places[f"{end}_zone"] = ids
                elif (ids != "").any():
                    lon_lat, problem = _at_nodes(ids, demand_map), "unknown_node"
                    warn("places_read_as_nodes", _AS_NODES)
        else:
            parts = ("lon", "lat") if f"{end}_lon" in cells else ("x", "y")
            lon_lat = coordinates(
                chunk, [f"{end}_{part}" for part in parts], _crs(settings), "demand.crs"
            )
        places[[f"{end}_lon", f"{end}_lat"]] = lon_lat
        zoned = f"{end}_zone" in places
        missing = places[f"{end}_zone"] == "" if zoned else np.isnan(lon_lat).any(axis=1)
        places.loc[missing, "problem"] = problem
    return places


def _at_nodes(ids: pd.Series, demand_map: DemandMap) -> Floats:
    rows = pd.Index(keys(demand_map.node_ids)).get_indexer(ids)
    return _at_rows(rows, demand_map.node_xy, demand_map)


def _at_stops(ids: pd.Series, stops: pd.DataFrame, demand_map: DemandMap) -> Floats:
    return _at_rows(look_up(ids, keys(stops["stop_id"])), stops[["x", "y"]].to_numpy(), demand_map)


def _at_rows(row: Ints, xy: Floats, demand_map: DemandMap) -> Floats:
    return transform(np.where(row[:, None] < 0, np.nan, xy[row]), demand_map.crs, WGS84)


def resolve_zones(rows: pd.DataFrame, zones: Zones, demand_map: DemandMap, seed: int) -> int:
    """Draw points for the ends that have zone ids, in place. Returns how many rows have one."""
    ids = rows.reindex(columns=[f"{end}_zone" for end in ENDS])
    row, end = np.nonzero(ids.notna().to_numpy())
    if not len(row):
        return 0
    draws = random_stream(seed, "zones").random(len(row))
    xy, known = zones.place(keys(pd.Series(ids.to_numpy(object)[row, end])), draws)
    lon_lat = lon_lat_of(rows)
    lon_lat[row, end] = transform(xy, demand_map.crs, WGS84)
    rows[PLACE_COLUMNS] = lon_lat.reshape(-1, 4)
    reject(rows, np.isin(np.arange(len(rows)), row[~known]), "unknown_zone")
    return len(np.unique(row))


def placed(
    flows: pd.DataFrame, flow: Ints, zones: Zones | None, demand_map: DemandMap, seed: int
) -> pd.DataFrame:
    """A row for each request of these flows, with its own points in their zones."""
    rows = flows.iloc[flow].reset_index(drop=True)
    if zones:
        resolve_zones(rows, zones, demand_map, seed)
    return rows


def lon_lat_of(rows: pd.DataFrame) -> Floats:
    """A copy of both ends, as `Requests` holds them."""
    return np.array(rows[PLACE_COLUMNS], np.float64).reshape(-1, 2, 2)


def zone_ends(rows: pd.DataFrame) -> pd.Series:
    """The number of trip ends under each zone id. A row with `trips` stands for that many."""
    trips = rows.get("trips", pd.Series(1.0, rows.index))
    ends = pd.concat([trips.groupby(ids).sum() for _, ids in rows.filter(like="_zone").items()])
    return ends.groupby(level=0).sum().drop("", errors="ignore")


def warn_of_problems(rows: pd.DataFrame, what: str) -> None:
    """Warn of the rows that have a problem, with the first case of each."""
    if len(bad := rows[rows["problem"] != ""]):
        first = bad.drop_duplicates("problem").itertuples()
        places = ", ".join(f"{row.problem} at {row.file} line {row.line}" for row in first)
        warn(
            "unusable_rows",
            f"{len(bad):,} of {len(rows):,} {what} cannot be used. First cases: {places}.",
        )


def _points_in_cells(chunk: Chunk, role: str, settings: Demand) -> Floats:
    """WKT points, or pairs as maps give them: latitude first, unless the header says otherwise."""
    cells = text(chunk.cells[role]).str.replace("−", "-").str.replace("\xa0", " ")
    wkt, pairs = (_floats(extract(cells, pattern)) for pattern in (_WKT, _PAIR))
    east_first = plain_name(chunk.headers[role]).endswith(("lonlat", "lnglat", "longlat", "xy"))
    if _crs(settings).is_geographic and not east_first:
        pairs = pairs[:, ::-1]
    return in_wgs84(
        np.where(np.isnan(wkt), pairs, wkt), chunk, [role, role], _crs(settings), "demand.crs"
    )


def _floats(parts: pd.DataFrame) -> Floats:
    parts = parts.apply(lambda cells: cells.str.replace(",", ".").astype("float64[pyarrow]"))
    return np.asarray(parts.to_numpy(np.float64, na_value=np.nan))


def _crs(settings: Demand) -> CRS:
    return parse_crs(settings.crs, "demand.crs") if settings.crs else WGS84
