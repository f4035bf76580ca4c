"""Covering a run's batches: by each online algorithm as they close, and with hindsight."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from congregate import cover
from congregate.arrays import Floats, Ints, random_stream
from congregate.cover import Batch
from congregate.cover.algorithm import TOLERANCE, Referee
from congregate.cover.batch import count_overlaps
from congregate.cover.offline.optimum import Optimum, checked_optimum
from congregate.cover.vc import VCDimension, vc_dimension
from congregate.progress import Progress
from congregate.settings.scenario import Scenario
from congregate.simulation.arrivals import Walkers
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.forecast import Forecaster
from congregate.simulation.foresight import Foresight
from congregate.threads import Threads, results


class Problem(NamedTuple):
    """What an algorithm may know before its first batch."""

    costs: Floats
    d: float
    seed: int
    forecast: Callable[[], cover.Forecast] | None = None
    stops: pd.DataFrame | None = None  # their ids, names and positions, on real streets
    foresight: Foresight | None = None  # on real streets


@dataclass(frozen=True)
class Factory:
    """Starts a fresh algorithm. One that needs the streets cannot play without the `stops`."""

    start: Callable[[Problem], cover.Algorithm]
    needs_streets: bool = False
    uses_history: bool = False  # by itself, or through a forecast
    is_own: bool = False  # whether it is a user's

    def __call__(self, problem: Problem) -> cover.Algorithm:
        return self.start(problem)


class AlgorithmRun:
    """One algorithm's way through the batches. It starts afresh with each period."""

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
        self._start = start
        self._problem = problem
        self._x = np.zeros(len(problem.costs))
        self._referee: Referee | None = None

    @property
    def x(self) -> Floats:
        """A copy of x in the period of the latest batch."""
        return self._x.copy()

    def play(self, batch: Batch, period: int) -> None:
        if self._referee is None or period != self._period:
            self.finish()
            self._begin(period)
        assert self._referee
        number = len(self.costs)
        before = self._referee.x
        self._referee.play(batch, f"batch {number}")
        x = self._x = self._referee.x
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
        for key in ("lower_bound", "guarded", "unforeseen"):
            if isinstance(value := getattr(self._referee.algorithm, key, None), int | float):
                self.totals[key] = self.totals.get(key, 0) + value
        self._referee = None

    def _begin(self, period: int) -> None:
        algorithm = self._start(self._problem._replace(seed=_seed_of(self._problem.seed, period)))
        self.integral &= bool(getattr(algorithm, "integral", True))
        self._referee = Referee(self.name, algorithm, self._problem.costs)
        self._period: int = period
        self._opened = np.zeros(len(self._problem.costs), np.int64)
        self._earlier_cost = self.costs[-1] if self.costs else 0.0


def _seed_of(seed: int, period: int) -> int:
    """Each period draws from a stream of its own, which no other seed's run shares."""
    return int(random_stream(seed, f"period {period}").integers(1 << 32)) if period else seed


class Covering:
    """Measures each batch's VC-dimension as it closes, and lets each algorithm cover it.

    Riders served at the door are in the fleet's batches, but not in those of the covers.
    """

    def __init__(
        self, scenario: Scenario, algorithms: Mapping[str, Factory], problem: Problem
    ) -> None:
        self.algorithm_runs: list[AlgorithmRun] = []
        self.rider_batches: list[RequestBatch] = []
        """The batches of all riders."""
        self.batches: list[RequestBatch] = []
        """The batches of those who walk to stops, who are numbered among themselves."""
        self.dimensions: list[VCDimension] = []
        self.overlaps: list[int] = []
        self._scenario = scenario
        # A forecast is drawn when it is asked for. Each algorithm has a forecaster of its own, so
        # that what one asks changes nothing for another.
        self._forecasters: list[Forecaster] = []
        for name, start in algorithms.items():
            forecast = None
            if start.uses_history and problem.foresight:
                self._forecasters.append(forecast := problem.foresight.forecaster())
            self.algorithm_runs.append(
                AlgorithmRun(name, start, problem._replace(forecast=forecast))
            )

    def close(self, batch: RequestBatch, walkers: Walkers) -> None:
        if count := len(walkers.walk_sets) // 2:
            first = self.batches[-1].after_last if self.batches else 0
            self._cover(batch._replace(first=first, after_last=first + count), walkers)
        self.rider_batches.append(batch._replace(covered=len(self.batches)))

    def _cover(self, batch: RequestBatch, walkers: Walkers) -> None:
        self.batches.append(batch)
        scenario = self._scenario
        reset_s = scenario.cover.reset_s
        elapsed_s = max(batch.end_s - self.batches[0].start_s, scenario.batching.window_s)
        left_s = max(0, (batch.period + 1) * reset_s - batch.end_s) if reset_s else math.inf
        assert walkers.walk_sets.xy is not None
        for forecaster in self._forecasters:
            forecaster.observe(walkers.walk_sets.xy, walkers.leg_m, elapsed_s, left_s)
        self.dimensions.append(vc_dimension(walkers.walk_sets, budget=scenario.vc.budget))
        self.overlaps.append(count_overlaps(walkers.walk_sets))
        for run in self.algorithm_runs:
            run.play(walkers.walk_sets, batch.period)


class Hindsight:
    """The offline optimum of each period, which starts on `threads` while the algorithms play.

    `periods` has the period of each request of the walk sets.
    """

    def __init__(
        self, scenario: Scenario, costs: Floats, walk_sets: Batch, periods: Ints, threads: Threads
    ) -> None:
        self._method = scenario.optimum.method

        def solve(first: int, count: int) -> Optimum:
            batch = walk_sets.take(np.arange(2 * first, 2 * (first + count)))
            options: dict[str, Any] = dict(
                scenario.optimum, seed=scenario.seed, check=threads.check
            )
            return checked_optimum([batch], costs, **options)

        self._jobs: dict[int, Future[Optimum]] = {}
        if self._method != "none":
            spans = zip(*np.unique(periods, return_index=True, return_counts=True), strict=True)
            self._jobs = {int(period): threads.submit(solve, *span) for period, *span in spans}

    def result(self, progress: Progress) -> tuple[dict[str, Any], dict[int, Ints]]:
        """The periods' optima added up, and the stops of the best cover found for each."""
        if self._method == "none":
            return {"lp": None, "best": None, "proven": False}, {}
        jobs, searched = self._jobs.values(), self._method != "lp"

        def show() -> None:
            progress("Finding the offline optimum", sum(job.done() for job in jobs), len(jobs))

        found = results(jobs, show)
        totals = {
            "lp": math.fsum(each.lp for each in found),
            "best": math.fsum(each.best or 0 for each in found) if searched else None,
            "proven": searched and all(each.proven for each in found),
        }
        covers = (np.array(each.stops, np.int64) for each in found)
        return totals, dict(zip(self._jobs, covers, strict=True))
