"""The parts of a service's town: where each request starts, and who lives near a stop."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Flags, Floats
from congregate.demand.requests import points_along
from congregate.demand.zones import Zones, residents_along
from congregate.files.geo import WGS84, compass, transform
from congregate.files.header import plain_name
from congregate.settings.scenario import Scenario
from congregate.simulation.requests import demand_map_of
from congregate.stops.city import City
from congregate.warning import collecting

_NAME_COLUMNS = ("name", "zone_name", "community", "namelsad", "label", "zone")
_CENTRAL = 0.2  # the share of the stops that make up the centre
_NEAR_M = 600  # a zone that is a point has its streets within this
_HOMES = 5000  # points that stand for equal numbers of residents


class Districts:
    """The zones of `demand.zones`, or else the centre and eight sectors around it.

    `residents` is the `origin_weight` within the area, or None without that key.
    """

    def __init__(self, scenario: Scenario, city: City) -> None:
        self._crs, self._stops, demand = city.network.crs, city.stop_xy, scenario.demand
        self.residents: float | None = None
        with collecting():  # reading the demand gave these warnings
            demand_map = demand_map_of(scenario, city)
            self._zones = Zones(demand, demand_map) if demand.zones else None
            if self._zones and demand.origin_weight:
                (start, end, _), residents = residents_along(self._zones, demand, demand_map)
                self.residents = float(residents.sum())
                homes = points_along(start, end, residents, (np.arange(_HOMES) + 0.5) / _HOMES)
                places = city.snapper.snap(homes, scenario.walking.max_snap_m)
                walker = city.walker(scenario.walking.max_m)
                self._walk_sets = walker.walk_sets(places.where(walker.sizes(places) > 0))
        if (inside := demand_map.within(self._stops, self._stops)).any():
            self._stops = self._stops[inside]

    def zones_of(self, lon_lat: Floats) -> pd.Categorical:
        """The name of each point's zone. Empty if the point is unknown."""
        xy = transform(lon_lat, WGS84, self._crs)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1))
        found = np.full(len(xy), None, object)
        if self._zones:
            tree = shapely.STRtree(self._zones.table.geometry.to_numpy())
            near, zone = tree.query_nearest(shapely.points(xy[known]), _NEAR_M, all_matches=False)
            found[known] = "Outside the zones"
            found[known[near]] = _names(self._zones, self._stops).to_numpy()[zone]
        else:
            found[known] = _sectors(xy[known], self._stops).str.capitalize()
        return pd.Categorical(found)

    def shapes(self) -> gpd.GeoDataFrame:
        """Each `zone` with its shape in WGS84. That of a sector is the outline of its stops."""
        if self._zones:
            names, shapes = _names(self._zones, self._stops), self._zones.table.geometry.to_numpy()
            table = gpd.GeoDataFrame({"zone": names.to_numpy()}, geometry=shapes, crs=self._crs)
        else:
            names = _sectors(self._stops, self._stops).str.capitalize()
            points = shapely.points(self._stops)
            table = gpd.GeoDataFrame({"zone": names}, geometry=points, crs=self._crs)
            table = table.dissolve("zone", as_index=False)
            table.geometry = table.convex_hull
        return table[table.geometry.notna()].to_crs(WGS84)

    def residents_near(self, is_open: Flags) -> float | None:
        """Those who have one of these stops within `walking.max_m` on foot."""
        if self.residents is None:
            return None
        starts, stops, _ = self._walk_sets
        open_before = np.r_[0, np.cumsum(is_open[stops])][starts]
        return self.residents * np.count_nonzero(np.diff(open_before)) / _HOMES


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
