"""The same riders, promise and vehicles under each plan, side by side on the machine's cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from congregate.fleet.fleet import Fleet
from congregate.limits import MAX_VEHICLE_DAYS, MAX_VEHICLES
from congregate.memory import release_memory
from congregate.progress import Progress
from congregate.simulation.fleet.dispatchers import Dispatcher
from congregate.simulation.fleet.plans import Plan
from congregate.simulation.fleet.process import run_fleet
from congregate.simulation.fleet.rosters import Staffing, by_vehicle, vehicles_of
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.sizing.profile import Profile
from congregate.simulation.sizing.shifts import ShiftSearch
from congregate.simulation.sizing.vehicles import carried_share, smallest_fleet
from congregate.threads import Threads, results

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class PlanRun:
    """What the fleet did under one plan. Columns are kept apart, so that each can be let go."""

    plan: Plan
    staffing: Staffing
    rides: Columns
    legs: Columns
    paths: Columns
    sizing: dict[str, Any]
    sized: "PlanRun | None" = None  # the same on the shifts that are proposed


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

    def run(plan: Plan, staffing: Staffing, trial: bool = False) -> Fleet:
        def tick(riders: int) -> None:
            done[plan.name] = max(done[plan.name], int(riders))
            threads.check()

        dispatch = dispatcher.start(plan.name)._replace(explains=not trial)
        return run_fleet(setup, plan, staffing, dispatch, covered, tick)

    def show() -> None:
        progress("Carrying the riders", sum(done.values()), len(plans) * len(setup.riders))

    with Threads(1 if dispatcher.own else None) as threads:
        slow_first = sorted(plans, key=lambda plan: (plan.nearest, np.isinf(plan.owed_s).any()))
        jobs = {p: threads.submit(_carry, setup, p, partial(run, p)) for p in slow_first}
        runs = results((jobs[plan] for plan in plans), show)
        if not (target := setup.settings.size_for):
            return runs
        of_plan = dict(zip(plans, runs, strict=True))
        jobs = {
            p: threads.submit(_size, setup, of_plan[p], target, partial(run, p)) for p in slow_first
        }

        def show_sizing() -> None:
            progress("Sizing the fleet", sum(job.done() for job in jobs.values()), len(jobs))

        return results((jobs[plan] for plan in plans), show_sizing)


def _carry(setup: Setup, plan: Plan, run: Callable[[Staffing], Fleet]) -> PlanRun:
    return _finished(setup, plan, setup.staffing, run(setup.staffing))


def _finished(setup: Setup, plan: Plan, staffing: Staffing, fleet: Fleet) -> PlanRun:
    count = vehicles_of(staffing)
    legs, ways = (
        fleet.finish(*by_vehicle(fleet.roster, count)) if setup.calendar else fleet.finish()
    )
    riders, ends = fleet.state.riders, fleet.state.ends
    rides = {
        name: riders[name].copy() for name in ("reason", "cause", "late", "vehicle", "drive_s")
    }
    rides |= {name: ends[name].copy() for name in ("stop", "place", "walk_m", "start_s")}
    rides["arrival_s"] = ends["start_s"][:, 1] + ends["walk_s"][:, 1]
    columns = {name: legs[name].copy() for name in legs.dtype.names}
    paths = {"street": ways >> 1, "forward": ways & 1 == 0}
    del fleet, legs, ways, riders, ends
    release_memory(len(setup.riders))
    return PlanRun(plan, staffing, rides, columns, paths, {})


def _size(setup: Setup, done: PlanRun, target: float, run: Callable[..., Fleet]) -> PlanRun:
    """With the smallest fleet that carries a share and, for a service, the cheapest shifts."""
    trial = partial(run, trial=True)
    profile = Profile(setup, trial) if setup.calendar else None

    def share_with(vehicles: int) -> float:
        if profile:
            return profile.all_day(vehicles).share
        same = vehicles == setup.vehicles
        return carried_share(
            done.rides["reason"] if same else trial(vehicles).state.riders["reason"]
        )

    days, tried = profile.days if profile else 1, {setup.vehicles: share_with(setup.vehicles)}
    most = min(MAX_VEHICLES, MAX_VEHICLE_DAYS // days // 4, 4 * len(setup.riders) // days)
    size = smallest_fleet(share_with, target, tried, max(setup.vehicles, most))
    sizes_tried = {str(n): tried[n] for n in sorted(tried)}
    done = replace(done, sizing={"vehicles_needed": size, "sizes_tried": sizes_tried})
    search = ShiftSearch(profile, trial, target, size) if profile and size else None
    if not (search and (found := search.propose())):
        return done
    sized = _finished(setup, done.plan, found.shifts, run(found.shifts))  # now with causes
    margin = {"riders_per_added_hour": search.riders_per_added_hour(found)}
    return replace(done, sized=replace(sized, sizing=margin))
