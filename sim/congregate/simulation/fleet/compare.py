"""The same riders, promise and vehicles under each plan, side by side on the machine's cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, NO_VEHICLE, PARTY_TOO_LARGE
from congregate.limits import MAX_VEHICLES
from congregate.memory import release_memory
from congregate.progress import Progress
from congregate.simulation.fleet.dispatchers import Dispatcher
from congregate.simulation.fleet.plans import Plan
from congregate.simulation.fleet.process import run_fleet
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.fleet.sizing import smallest_fleet
from congregate.threads import Threads, results

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class PlanRun:
    """What the fleet did under one plan. Columns are kept apart, so that each can be let go."""

    plan: Plan
    rides: Columns
    legs: Columns
    paths: Columns
    sizing: dict[str, Any]


def compare_plans(
    setup: Setup,
    plans: Sequence[Plan],
    dispatcher: Dispatcher,
    covered: Sequence[int],
    progress: Progress,
) -> list[PlanRun]:
    """Run every plan. A user's own dispatcher gets one thread, since it may share state."""
    release_memory(len(setup.riders))
    done = dict.fromkeys((plan.name for plan in plans), 0)

    def run(plan: Plan, vehicles: int) -> Fleet:
        def tick(riders: int) -> None:
            done[plan.name] = min(done[plan.name] + riders, len(setup.riders))
            threads.check()

        return run_fleet(setup, plan, vehicles, dispatcher.start(plan.name), covered, tick)

    def show() -> None:
        progress("Carrying the riders", sum(done.values()), len(plans) * len(setup.riders))

    with Threads(1 if dispatcher.own else None) as threads:
        slow_first = sorted(plans, key=lambda plan: (plan.nearest, np.isinf(plan.owed_s).any()))
        jobs = {p.name: threads.submit(_serve, setup, p, partial(run, p)) for p in slow_first}
        return results((jobs[plan.name] for plan in plans), show)


def _serve(setup: Setup, plan: Plan, run: Callable[[int], Fleet]) -> PlanRun:
    fleet = run(setup.vehicles)
    legs, ways = fleet.finish()
    riders, ends, tried = fleet.state.riders, fleet.state.ends, {setup.vehicles: _share(fleet)}
    rides = {name: riders[name].copy() for name in ("reason", "vehicle", "drive_s")}
    rides |= {name: ends[name].copy() for name in ("stop", "place", "walk_m", "start_s")}
    rides["arrival_s"] = ends["start_s"][:, 1] + ends["walk_s"][:, 1]
    columns = {name: legs[name].copy() for name in legs.dtype.names}
    paths = {"street": ways >> 1, "forward": ways & 1 == 0}
    del fleet, legs, ways, riders, ends
    release_memory(len(setup.riders))

    sizing: dict[str, Any] = {}
    if target := setup.settings.size_for:
        most = min(MAX_VEHICLES, max(setup.vehicles, 4 * len(setup.riders)))
        size = smallest_fleet(lambda vehicles: _share(run(vehicles)), target, tried, most)
        sizing = {"vehicles_needed": size, "sizes_tried": {str(n): tried[n] for n in sorted(tried)}}
    return PlanRun(plan, rides, columns, paths, sizing)


def _share(fleet: Fleet) -> float:
    """Of the riders who need a vehicle, the share that gets one."""
    counts = np.bincount(fleet.state.riders["reason"], minlength=PARTY_TOO_LARGE + 1)
    asking = counts[[CARRIED, NO_VEHICLE, PARTY_TOO_LARGE]].sum()
    return float(counts[CARRIED] / asking) if asking else 1.0
