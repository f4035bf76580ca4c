"""Which column of a trip table is which."""

from collections.abc import Collection, Mapping, Sequence

import geopandas as gpd
import pandas as pd
import shapely

from congregate.demand.extras import extra_columns
from congregate.demand.requests import ENDS
from congregate.errors import InputError
from congregate.files.geo import WGS84
from congregate.files.header import find_column, list_columns, plain_name

_END_WORDS = {
    "origin": ["origin", "pickup", "pu", "start", "from", "orig", "o", "source", "src"],
    "destination": ["destination", "dropoff", "do", "end", "to", "dest", "d", "target", "dst"],
}
_PART_WORDS = {
    "lon": ["lon", "lng", "long", "longitude"],
    "lat": ["lat", "latitude"],
    "x": ["x", "easting"],
    "y": ["y", "northing"],
    "zone": ["location_id", "zone", "zone_id", "community_area"],
    "node": ["node", "node_id", "node_index"],
}
_NAMES = {
    f"{end}_{part}": [
        name
        for word in _END_WORDS[end]
        for unit in _PART_WORDS[part]
        for name in (word + unit, f"{word}centroid{unit}", f"{word}station{unit}", unit + word)
    ]
    for end in ENDS
    for part in _PART_WORDS
}
_NAMES["time"] = [
    *("request_time", "request_datetime", "requested_at", "rq_time", "time_s", "request_time_s"),
    *("pickup_datetime", "tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime"),
    *("trip_start_timestamp", "started_at", "start_time", "start_datetime", "start_timestamp"),
    *("pickup_time", "pickup_timestamp", "pickup_at", "departure_time", "departure", "datetime"),
    *("timestamp", "time", "t", "seconds", "epoch"),
]
_NAMES["date"] = ["request_date", "pickup_date", "start_date", "trip_date", "date"]
_NAMES["request_id"] = ["request_id", "trip_id", "ride_id", "id"]
_WAYS_TO_PLACE = (("lon", "lat"), ("x", "y"), ("node",), ("zone",))


def choose_columns(
    header: Sequence[str], mapping: Mapping[str, str], extras: Collection[str] = ()
) -> dict[str, int]:
    """The column of each role: a time, and both ends given in one and the same way."""
    mapped = {}
    for role, name in mapping.items():
        if (at := find_column(header, [name])) is None:
            raise InputError(f"no column {name!r} (demand.columns.{role}). {list_columns(header)}")
        mapped[role] = at

    def find(*roles: str) -> dict[str, int]:
        found = {r: mapped[r] if r in mapped else find_column(header, _NAMES[r]) for r in roles}
        return {role: at for role, at in found.items() if at is not None}

    roles = find("time", "date", "request_id")
    if "time" not in roles and "date" in roles:
        roles["time"] = roles.pop("date")
    plain = [plain_name(cell) for cell in header]
    if {"rqtime", "start", "end"} <= set(plain):  # FleetPy
        fleetpy = {"origin_node": plain.index("start"), "destination_node": plain.index("end")}
        mapped = mapped if any(role.startswith(ENDS) for role in mapped) else fleetpy | mapped

    ways = [[f"{end}_{part}" for end in ENDS for part in way] for way in _WAYS_TO_PLACE]
    ways = [way for way in ways if mapped.keys() & set(way)] or ways
    way = next((way for way in ways if len(find(*way)) == len(way)), None)
    way = way or max(ways, key=lambda way: len(find(*way)))
    roles |= find(*way)
    if missing := [role for role in ["time", *way] if role not in roles]:
        raise InputError(
            f"no column for {', '.join(missing)}. {list_columns(header)} "
            f'Name them in demand.columns, as in {{{missing[0]} = "its header"}}.'
        )
    return roles | extra_columns(header, mapped, roles["time"], extras)


def flatten(trips: pd.DataFrame) -> pd.DataFrame:
    """A data frame with its named index and its geometry as plain columns.

    Geometry is a line from origin to destination, or one point column for each.
    """
    if not isinstance(trips, pd.DataFrame):
        raise InputError(f"The trips must be a data frame, not a {type(trips).__name__}.")
    flat = pd.DataFrame(trips)
    if isinstance(flat.index, pd.DatetimeIndex) and not flat.index.name:
        flat = flat.rename_axis("timestamp")
    flat = flat.reset_index([n for n in flat.index.names if n and n not in flat])

    shapes = {}
    for at, name in enumerate(flat.columns):
        if len(some := flat.iloc[:, at].dropna()) and isinstance(some.iloc[0], shapely.Geometry):
            column = gpd.GeoSeries(flat.iloc[:, at])
            crs = column.crs or getattr(trips, "crs", None)
            shapes[name] = column.set_crs(crs).to_crs(WGS84) if crs else column
    points = {}
    for name, column in shapes.items():
        word = plain_name(str(name)).removesuffix("geometry").removesuffix("point")
        if (column.geom_type == "LineString").any():
            points = {ENDS[i]: shapely.get_point(column.to_numpy(), i) for i in (0, -1)}
        elif word in _END_WORDS["destination"]:
            points["destination"] = column.to_numpy()
        elif word in _END_WORDS["origin"]:
            points["origin"] = column.to_numpy()
        elif not word:
            points.setdefault("origin", column.to_numpy())
    for end, point in points.items():
        if find_column([str(name) for name in flat], [f"{end}_lon"]) is None:
            flat[f"{end}_lon"], flat[f"{end}_lat"] = shapely.get_x(point), shapely.get_y(point)
    return flat
