"""One algorithm's way through the street batches, and the notes taken on it."""

from typing import Any

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.cover import Batch
from congregate.cover.referee import TOLERANCE, Referee
from congregate.simulation.algorithms import Factory, Problem


class Player:
    """Plays batches, and restarts its algorithm with each period."""

    def __init__(self, name: str, start: Factory, problem: Problem) -> None:
        self.name = name
        self.costs: list[float] = []
        """The cumulative cost after each batch."""
        self.entries: list[Ints] = []
        """Per batch, each endpoint's nearest open stop, as a place in the batch's `indices`."""
        self.solution: list[tuple[int, Ints, Floats, Ints]] = []
        """Per period: its number, the stops with x > 0, their x, and the batch that opened each."""
        self.integral = True
        self.totals: dict[str, Any] = {}
        """The sums over the periods of what the algorithm says about itself."""
        self._start, self._problem = start, problem
        self._referee: Referee | None = None

    def play(self, batch: Batch, period: int) -> None:
        if self._referee is None or period != self._period:
            self.finish()
            self._begin(period)
        assert self._referee
        number, before = len(self.costs), self._referee.x
        self._referee.play(batch, f"batch {number}")
        x = self._referee.x
        changed = np.flatnonzero(x != before)
        self._opened[changed[before[changed] <= 0]] = number
        self.costs.append(self._earlier_cost + self._referee.cost)
        self.integral &= bool((np.abs(x[changed] - 1) <= TOLERANCE).all())
        if self.integral:
            open_entries = np.flatnonzero(x[batch.indices] > 0.5)
            self.entries.append(open_entries[np.searchsorted(open_entries, batch.indptr[:-1])])

    def finish(self) -> None:
        """Close the current period."""
        if self._referee is None:
            return
        stops = np.flatnonzero(self._referee.x > 0)
        self.solution.append((self._period, stops, self._referee.x[stops], self._opened[stops]))
        for key in ("lower_bound", "guarded"):
            if isinstance(value := getattr(self._referee.algorithm, key, None), int | float):
                self.totals[key] = self.totals.get(key, 0) + value
        self._referee = None

    def _begin(self, period: int) -> None:
        algorithm = self._start(self._problem._replace(seed=self._problem.seed + abs(period)))
        self.integral &= bool(getattr(algorithm, "integral", True))
        self._referee = Referee(self.name, algorithm, self._problem.costs)
        self._period: int = period
        self._opened = np.zeros(len(self._problem.costs), np.int64)
        self._earlier_cost = self.costs[-1] if self.costs else 0.0
