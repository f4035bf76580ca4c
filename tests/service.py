"""A small service in the grid town."""

import geopandas as gpd
import pandas as pd
import shapely

from plain_fleet import carry
from town import lon_lat, town_graph

USUAL = {
    "service": {"days": 3, "hours": "08:00-12:00"},
    "demand__trip_length_m": 500,
    "fleet__vehicles": 2,
    "fleet__plans": ["door", "corner", "all"],
    "fleet__speed_factor": 0.3,
    "fleet__max_wait_s": 400,
    "fleet__schedule_steps": 20,
}


def serve(trips=None, dispatcher=None, size=10, **changes):
    """In keywords, `__` stands for the dot of a key."""
    usual = USUAL | {"service": dict(USUAL["service"])}
    if trips is None and "demand__path" not in changes:
        usual["demand__per_day"] = 60
    else:
        del usual["service"]["days"]
    return carry(town_graph(size), trips, dispatcher, **usual | changes)


def log(*rows, **columns):
    """Trips from rows of a time and, in metres, the origin's x and y and the destination's."""
    table = [(time, *lon_lat(*ends[:2]), *lon_lat(*ends[2:])) for time, *ends in rows]
    names = ["time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    return pd.DataFrame(table, columns=names).assign(**columns)


def write_area(path, west, south, east, north):
    shape = shapely.box(*lon_lat(west, south), *lon_lat(east, north))
    gpd.GeoDataFrame(geometry=[shape], crs=4326).to_file(path)
    return path


def plans(result):
    return result.summary["fleet"]["plans"]
