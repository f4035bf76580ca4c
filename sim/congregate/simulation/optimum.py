"""The offline optimum of each period of a run."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.cover import Batch, offline_optimum
from congregate.progress import Progress
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing


def find_optimum(
    scenario: Scenario,
    costs: Floats,
    walk_sets: Batch,
    closings: Sequence[Closing],
    progress: Progress,
) -> tuple[dict[str, Any], dict[int, Ints]]:
    """The optimum of each period, added up, and the stops of the best cover found for each."""
    settings = scenario.optimum
    if settings.method == "none":
        return {"lp": None, "best": None, "proven": False}, {}
    periods = {key: list(group) for key, group in groupby(closings, lambda each: each.period)}
    found = {}
    for done, (number, period) in enumerate(periods.items()):
        progress("Finding the offline optimum", done, len(periods))
        batch = walk_sets.take(np.arange(2 * period[0].first, 2 * period[-1].last))
        found[number] = offline_optimum([batch], costs, **dict(settings), seed=scenario.seed)
    searched = settings.method != "lp"
    totals = {
        "lp": math.fsum(each.lp for each in found.values()),
        "best": math.fsum(each.best or 0 for each in found.values()) if searched else None,
        "proven": searched and all(each.proven for each in found.values()),
    }
    return totals, {number: np.array(each.stops, np.int64) for number, each in found.items()}
