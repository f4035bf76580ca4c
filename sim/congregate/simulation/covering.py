"""What happens as a batch closes: its VC-dimension is measured, and each algorithm covers it."""

import math

import numpy as np

from congregate.arrays import offsets
from congregate.cover.vc.dimension import VCDimension, vc_dimension
from congregate.progress import Progress
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing
from congregate.simulation.endpoints import Endpoints
from congregate.simulation.forecast import Forecaster
from congregate.simulation.player import Player


class Covering:
    """Riders served at the door are in the fleet's batches, but not in those of the covers."""

    def __init__(
        self,
        scenario: Scenario,
        endpoints: Endpoints,
        players: list[Player],
        forecaster: Forecaster | None,
        progress: Progress,
    ) -> None:
        self.arrivals: list[Closing] = []
        """The batches of all riders."""
        self.closings: list[Closing] = []
        """The batches of those who walk to stops."""
        self.covered: list[int] = []
        """For each of `arrivals`, how many of `closings` there are by then."""
        self.dimensions: list[VCDimension] = []
        self._scenario, self._endpoints, self._players = scenario, endpoints, players
        self._forecaster, self._progress = forecaster, progress
        self._walkers = offsets((~endpoints.riders.at_door).astype(np.int64))

    def close(self, closing: Closing) -> None:
        self._progress("Covering batches", closing.first, len(self._walkers) - 1)
        self.arrivals.append(closing)
        first, last = self._walkers[[closing.first, closing.last]].tolist()
        if first < last:
            self._cover(closing._replace(first=first, last=last))
        self.covered.append(len(self.closings))

    def _cover(self, closing: Closing) -> None:
        self.closings.append(closing)
        scenario, endpoints = self._scenario, self._endpoints
        rows = np.arange(2 * closing.first, 2 * closing.last)
        batch = endpoints.walk_sets.take(rows)
        if self._forecaster:
            reset_s = scenario.cover.reset_s
            elapsed_s = max(closing.end_s - self.closings[0].start_s, scenario.batching.window_s)
            left_s = max(0, (closing.period + 1) * reset_s - closing.end_s) if reset_s else math.inf
            self._forecaster.observe(endpoints.xy[rows], endpoints.leg_m[rows], elapsed_s, left_s)
        self.dimensions.append(vc_dimension(batch, budget=scenario.vc.budget))
        for player in self._players:
            player.play(batch, closing.period)
