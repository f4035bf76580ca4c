"""What a run's algorithms may know of the demand beforehand. None of it comes from that demand."""

from functools import cached_property

import numpy as np

from congregate.arrays import Floats, offsets, ranges
from congregate.cover import Batch, offline_optimum
from congregate.cover.batch import distinct_rows
from congregate.errors import count
from congregate.settings.scenario import Scenario
from congregate.simulation.forecast import Forecaster
from congregate.simulation.requests import load_history
from congregate.simulation.ridership import Endpoints, find_endpoints, walk_limits_m
from congregate.stops.city import City
from congregate.streets.snap import Positions
from congregate.warning import collecting, warn

_POINTS_PER_WALK = 15  # along a street as long as the walk limit
_MARGIN_SHARE = 0.1  # of the walk limit
_MOST_POINTS = 500_000
_MOST_WALKS = 20_000_000


class Foresight:
    """The history of trips, and the walk sets of the streets. Each is worked out on first use."""

    def __init__(self, scenario: Scenario, city: City, costs: Floats) -> None:
        self._scenario = scenario
        self._city = city
        self._costs = costs

    @cached_property
    def history(self) -> Endpoints | None:
        """The endpoints of `cover.history`."""
        scenario = self._scenario
        if not (requests := load_history(scenario, self._city)):
            return None
        with collecting():
            limits_m = walk_limits_m(requests, scenario.walking, scenario.seed + 1)
        source = str(scenario.cover.history)
        past = find_endpoints(requests, self._city, scenario.walking, source, limits_m)
        if unusable := len(past.status) - len(past.riders.rows):
            warn(
                "unusable_history",
                f"cover.history: {unusable:,} of {count(len(past.status), 'trip')} cannot be used.",
            )
        return past

    def forecaster(self) -> Forecaster:
        """A fresh one, which knows the history."""
        forecaster = Forecaster(self._city, self._scenario.walking.max_m, self._scenario.seed)
        if self.history:
            assert self.history.walk_sets.xy is not None
            forecaster.remember(self.history.walk_sets.xy, self.history.leg_m)
        return forecaster

    @cached_property
    def universe(self) -> Batch:
        """The distinct walk sets of points along the streets, and of the hubs.

        A rider who starts off the street has less of the walk left, which the margin allows for.
        A point that the margin would leave with no stop keeps its nearest.
        """
        max_m = self._scenario.walking.max_m
        margin_m = self._scenario.cover.margin_m
        margin_m = _MARGIN_SHARE * max_m if margin_m is None else margin_m
        indptr, indices, walk_m = self._city.walker(max_m).walk_sets(self._street_points())
        kept = walk_m <= max_m - margin_m
        kept[indptr[:-1][np.diff(indptr) > 0]] = True
        found = Batch(offsets(kept.astype(np.int64))[indptr], indices[kept], len(self._costs))
        if len(self._city.hub_stops):
            found = Batch.join([found, Batch.from_rows(self._city.hub_stops[:, None], found.m)])
        return found.take(distinct_rows(found))

    @cached_property
    def street_cover(self) -> tuple[int, ...]:
        """The stops of a cheap cover of the universe."""
        return offline_optimum([self.universe], self._costs, seed=self._scenario.seed).stops

    def _street_points(self) -> Positions:
        """Evenly spaced on each street where an endpoint can lie; on a very large map, fewer."""
        walker = self._city.walker(self._scenario.walking.max_m)
        edges = np.unique(self._city.snapper.edge)
        length_m = self._city.network.edges["length_m"].to_numpy(np.float64)[edges]
        most = min(_MOST_POINTS, _MOST_WALKS / walker.largest_walk_set())
        spacing_m = max(walker.max_m / _POINTS_PER_WALK, length_m.sum() / most, 1)
        counts = np.ceil(length_m / spacing_m).astype(np.int64)
        along = (ranges(np.zeros_like(counts), counts) + 0.5) / np.repeat(counts, counts)
        offset_m = along * np.repeat(length_m, counts)
        return Positions(np.repeat(edges, counts), offset_m, np.zeros(len(offset_m)))
