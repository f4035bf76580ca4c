"""The offline optimum of each period of a run, found while the algorithms play."""

import math
from concurrent.futures import Future
from typing import Any

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.cover import Batch
from congregate.cover.offline.optimum import Optimum, checked_optimum
from congregate.progress import Progress
from congregate.scenario import Scenario
from congregate.threads import Threads, results


class Hindsight:
    """Starts on `threads` at once. `periods` has the period of each request of the walk sets."""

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
