"""The forecast for `planned`: past endpoints, scattered along the streets around them."""

import numpy as np

from congregate.arrays import Floats, random_stream
from congregate.cover import Batch, Forecast
from congregate.stops.city import City

_HORIZON_S = 3600
_MEMORY = 200_000  # endpoints
_NEIGHBOURS = 8  # an endpoint moves about as far as this neighbour is from it
_MIN_DRAWS, _DRAWS_PER_STOP, _DRAWS_PER_ENDPOINT = 20_000, 25, 12
_MAX_WALKS = 4_000_000


def no_forecast(m: int) -> Forecast:
    return Forecast(Batch.from_rows([], m), np.zeros(0))


class Forecaster:
    """Knows only the endpoints that it has been shown, so it cannot see the future."""

    def __init__(self, city: City, max_m: float, seed: int) -> None:
        self._city = city
        self._walker = city.walker(max_m)
        self._rng = random_stream(seed, "forecast")
        self._known = np.zeros((0, 3))  # x, y and leg of the endpoints behind the current draw
        self._news: list[Floats] = []
        self._unused = 0
        self._seen = 0
        self._to_come = 0.0
        self._draw: Forecast | None = None

    def remember(self, xy: Floats, leg_m: Floats) -> None:
        """Learn where endpoints occur. Those at hubs leave no choice of stop to plan for."""
        self._news.append(np.column_stack([xy, leg_m])[np.isfinite(leg_m)])
        self._unused += len(self._news[-1])

    def observe(self, xy: Floats, leg_m: Floats, elapsed_s: float, reset_in_s: float) -> None:
        """Learn of a batch. Demand is expected to last another hour, or as long again."""
        self.remember(xy, leg_m)
        self._seen += int(np.isfinite(leg_m).sum())
        self._to_come = self._seen / elapsed_s * min(max(_HORIZON_S, elapsed_s), reset_in_s)

    def __call__(self) -> Forecast:
        if not self._seen:  # so no rate of demand is known yet
            return no_forecast(len(self._city.costs))
        if self._draw is None or 4 * self._unused > len(self._known):
            self._known = np.concatenate([self._known, *self._news])[-_MEMORY:]
            self._news, self._unused = [], 0
            self._draw = self._scatter()
        return Forecast(self._draw.batch, self._draw.expected * self._to_come)

    def _scatter(self) -> Forecast:
        """Distinct walk sets, each with its share of the demand.

        A moved endpoint goes back onto a street but keeps its leg. Long legs make the small walk
        sets that force stops open, and a forecast without them plans too few.
        """
        from scipy.spatial import KDTree

        xy, leg_m, reach_m = self._known[:, :2], self._known[:, 2], 2 * self._walker.max_m
        m = len(self._city.costs)
        spread_m = np.minimum(KDTree(xy).query(xy, [_NEIGHBOURS])[0], reach_m)
        typical = self._walker.sizes(self._city.snapper.snap(xy[-1000:], reach_m)).mean()
        useful = min(_DRAWS_PER_STOP * m, _DRAWS_PER_ENDPOINT * self._to_come)
        draws = int(min(max(useful, _MIN_DRAWS), _MAX_WALKS / max(typical, 8)))

        source = np.sort(self._rng.integers(len(xy), size=draws))
        moved = xy[source] + spread_m[source] * self._rng.normal(size=(draws, 2))
        positions = self._city.snapper.snap(moved, 100.0)._replace(leg_m=leg_m[source])
        found = self._walker.walk_sets(positions)
        batch = Batch(found.indptr, found.indices, m)

        # Sums of random whole numbers tell walk sets apart; the empty set sums to 0.
        keys = batch.coverage(self._rng.integers(1, 1 << 40, size=m))
        keys, rows, counts = np.unique(keys, return_index=True, return_counts=True)
        order = np.flatnonzero(keys)[np.argsort(rows[keys > 0])]
        return Forecast(batch.take(rows[order]), counts[order] / max(1, counts[order].sum()))
