"""A flat frame for drawing a run's map: metres east and north of a point."""

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats, Ints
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

    def street_lines(
        self, within_m: float | None = None, max_points: int = 300_000
    ) -> tuple[Ints, Ints, Floats]:
        """Rows of `streets`, how many points each has, and the points: at most `max_points`."""
        lines = np.asarray(self._streets.geometry.array)
        rows = np.arange(len(lines))
        if within_m:
            low, high = (self._centre + sign * within_m / self._scale for sign in (-1, 1))
            rows = rows[shapely.intersects(lines, shapely.box(*low, *high))]
        lines = lines[rows]
        if shapely.get_num_coordinates(lines).sum() > max_points:
            # Footpaths go first, then the slowest roads.
            speed_kph = self._streets["speed_kph"].to_numpy()[rows]
            order = np.argsort(-speed_kph, kind="stable")[: max_points // 2]
            lines = shapely.simplify(lines[order], 5 / METRES_PER_DEGREE, preserve_topology=False)
            fits = np.cumsum(shapely.get_num_coordinates(lines)) <= max_points
            rows, lines = rows[order][fits], lines[fits]
        return rows, shapely.get_num_coordinates(lines), self.xy(shapely.get_coordinates(lines))

    def streets(self, within_m: float | None = None) -> Floats:
        """The streets as one line broken by NaN."""
        _, sizes, xy = self.street_lines(within_m)
        return np.insert(xy, np.cumsum(sizes), np.nan, axis=0)
