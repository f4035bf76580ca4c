"""A flat frame for drawing a run's map: metres east and north of a point."""

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats
from congregate.files.geo import METRES_PER_DEGREE
from congregate.results.record import Record


class Frame:
    def __init__(self, result: Record, centre: Floats | None = None) -> None:
        self._streets = result.streets
        west, south, east, north = result.stops.total_bounds
        self._centre = np.array([west + east, south + north]) / 2 if centre is None else centre
        self._scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(self._centre[1])), 1])

    def xy(self, lon_lat: Floats) -> Floats:
        return np.asarray((lon_lat - self._centre) * self._scale)

    def points(self, places: pd.DataFrame) -> Floats:
        """The points of a table's geometry."""
        return self.xy(shapely.get_coordinates(places.geometry.to_numpy()))

    def streets(self, within_m: float | None = None, max_points: int = 300_000) -> Floats:
        """The streets as one line broken by NaN, simplified and thinned to `max_points`."""
        streets = self._streets
        if within_m:
            low, high = (self._centre + sign * within_m / self._scale for sign in (-1, 1))
            streets = streets.cx[low[0] : high[0], low[1] : high[1]]
        lines = streets.geometry.to_numpy()
        if (shapely.get_num_coordinates(lines) + 1).sum() > max_points:
            # Footpaths go first, then the slowest roads.
            order = np.argsort(-streets["speed_kph"].to_numpy(), kind="stable")
            lines = shapely.simplify(lines[order], 10 / METRES_PER_DEGREE, preserve_topology=False)
            lines = lines[np.cumsum(shapely.get_num_coordinates(lines) + 1) <= max_points]
        ends = np.cumsum(shapely.get_num_coordinates(lines))
        return np.insert(self.xy(shapely.get_coordinates(lines)), ends, np.nan, axis=0)
