"""The part of town in which each request of a service starts."""

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats
from congregate.demand.zones import Zones
from congregate.files.geo import WGS84, compass, transform
from congregate.files.header import plain_name
from congregate.simulation.outcome import Outcome
from congregate.simulation.requests import ground_of

_NAME_COLUMNS = ("name", "zone_name", "community", "namelsad", "label", "zone")
_CENTRAL = 0.2  # the share of the stops that make up the centre
_NEAR_M = 600  # a zone that is a point has its streets within this


def origin_zones(outcome: Outcome) -> pd.Categorical:
    """A zone of `demand.zones`, or else a sector of the town. Empty if the origin is unknown."""
    scenario, ground = outcome.scenario, ground_of(outcome.scenario, outcome.city, [])
    stops = outcome.city.stop_xy
    if (inside := ground.within(stops, stops)).any():
        stops = stops[inside]
    xy = transform(outcome.requests.lon_lat[:, 0], WGS84, ground.crs)
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    found = np.full(len(xy), None, object)
    if scenario.demand.zones:
        zones = Zones(scenario.demand, ground, [])
        tree = shapely.STRtree(zones.table.geometry.to_numpy())
        near, zone = tree.query_nearest(shapely.points(xy[known]), _NEAR_M, all_matches=False)
        found[known] = "Outside the zones"
        found[known[near]] = _names(zones, stops).to_numpy()[zone]
    else:
        found[known] = _sectors(xy[known], stops).str.capitalize()
    return pd.Categorical(found)


def _names(zones: Zones, stops: Floats) -> pd.Series:
    """Each row's name in the file, or else its id and where it lies."""
    middles, ids = zones.table.geometry.centroid, zones.names.astype(str)
    sides = _sectors(np.nan_to_num(np.column_stack([middles.x, middles.y])), stops)
    names = "Zone " + ids + " (" + sides.groupby(ids).transform("first") + ")"
    columns = {plain_name(str(name)): cells for name, cells in zones.table.items()}
    for name in map(plain_name, reversed(_NAME_COLUMNS)):
        if name in columns:
            given = columns[name].astype("string").fillna("").str.strip()
            names = names.mask(given.str.contains(r"[^\d\s.]"), given)  # a number is no name
    return names


def _sectors(xy: Floats, stops: Floats) -> pd.Series:
    """The centre of the stops, or one of eight sectors around it."""
    middle = np.median(stops, axis=0)
    radius_m = np.quantile(np.hypot(*(stops - middle).T), _CENTRAL)
    central = np.hypot(*(xy - middle).T) <= radius_m
    return pd.Series(compass(xy - middle), dtype=str).mask(central, "centre")
