"""The same riders, promise and vehicles under each plan, side by side on the machine's cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from congregate.arrays import Flags, Ints
from congregate.fleet.state import (
    DESTINATION,
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    SAME_STOP,
    SHORT_TRIP,
)
from congregate.memory import release_memory
from congregate.progress import Progress
from congregate.settings.service import Staffing
from congregate.simulation.dispatching import run_fleet
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.setup import Setup
from congregate.threads import Threads, results

Columns = dict[str, NDArray[Any]]
_OF_RIDERS = (
    *("reason", "cause", "late", "missed", "vehicle"),
    *("drive_s", "offered_s", "withdrawn_s"),
)
OF_OFFERS = {
    "ride_chance": "chance",
    "offer_wait_s": "offer_wait_s",
    "offer_walk_m": "offer_walk_m",
}
"""The further columns of rides whose riders respond, and the riders' fields that they come from."""
_T = TypeVar("_T")


class FleetSize(NamedTuple):
    """The fewest vehicles that carry the share `fleet.size_for` if they work all day."""

    vehicles_needed: int | None  # None if no fleet that was tried does
    sizes_tried: dict[int, float]  # the share that each number of vehicles offered a ride


class ShiftEvidence(NamedTuple):
    """What the search for shifts learnt about those that it proposes."""

    riders_per_added_hour: float
    luck: float  # the standard error that the search adds to the paid hours, over those hours
    unseen_share: float | None  # the share that is offered a ride on other days


@dataclass(frozen=True)
class PlanRun:
    """What the fleet did under one plan. Columns are kept apart, so that each can be let go."""

    plan: Plan
    staffing: Staffing
    rides: Columns
    legs: Columns
    paths: Columns
    fleet_size: FleetSize | None = None  # on the scenario's own vehicles, with `fleet.size_for`
    shift_evidence: ShiftEvidence | None = None  # if the staffing is a proposal


def compare_plans(
    setup: Setup, plans: Sequence[Plan], dispatcher: Dispatcher, progress: Progress
) -> list[PlanRun]:
    """Run every plan with the scenario's own vehicles."""
    release_memory(len(setup.riders))
    answered = dict.fromkeys(plans, 0)

    def work(plan: Plan, check: Callable[[], None]) -> PlanRun:
        def tick(riders: int) -> None:
            answered[plan] = int(riders)
            check()

        return carry(setup, plan, setup.staffing, dispatcher, tick)

    def show(_: int) -> None:
        progress("Carrying the riders", sum(answered.values()), len(plans) * len(setup.riders))

    return for_each_plan(plans, dispatcher, work, show)


def for_each_plan(
    plans: Sequence[Plan],
    dispatcher: Dispatcher,
    work: Callable[[Plan, Callable[[], None]], _T],
    show: Callable[[int], None],
) -> list[_T]:
    """Do some work for each plan. It must often call its second argument, which may raise.

    `show` is told how many plans are done. A user's own dispatcher gets one thread, since its
    instances may share state.
    """
    slow_first = sorted(plans, key=lambda plan: (plan.nearest, np.isinf(plan.opening_cost_s).any()))
    with Threads(1 if dispatcher.own else None) as threads:
        jobs = {plan: threads.submit(work, plan, threads.check) for plan in slow_first}
        in_order = [jobs[plan] for plan in plans]
        return results(in_order, lambda: show(sum(job.done() for job in in_order)))


def carry(
    setup: Setup,
    plan: Plan,
    staffing: Staffing,
    dispatcher: Dispatcher,
    tick: Callable[[int], None],
) -> PlanRun:
    """One whole run, with its rides and legs."""
    fleet = run_fleet(setup, plan, staffing, dispatcher, tick, explains=setup.rules.depot >= 0)
    legs, ways = fleet.finish()
    riders, ends = fleet.state.riders, fleet.state.ends
    rides = {name: riders[name].copy() for name in _OF_RIDERS}
    if setup.responds:
        rides |= {column: riders[name].copy() for column, name in OF_OFFERS.items()}
    rides |= {name: ends[name].copy() for name in ("stop", "walk_m", "start_s")}
    np.copyto(rides["stop"], setup.hub_stops, where=setup.hub_stops >= 0)
    rides["place"] = setup.roads.point[ends["place"]]
    rides["arrival_s"] = ends["start_s"][:, DESTINATION] + ends["walk_s"][:, DESTINATION]
    columns = {name: legs[name].copy() for name in legs.dtype.names}
    columns |= {name: setup.roads.point[legs[name]] for name in ("start", "end")}
    paths = {"street": ways >> 1, "forward": ways & 1 == 0}
    del fleet, legs, ways, riders, ends
    release_memory(len(setup.riders))
    return PlanRun(plan, staffing, rides, columns, paths)


def asking(reasons: Ints) -> Flags:
    """Which riders need a vehicle."""
    return ~np.isin(reasons, (SHORT_TRIP, SAME_STOP))


def offered(reasons: Ints) -> Flags:
    """Which riders are offered a ride, whether or not they then take it."""
    return asking(reasons) & ~np.isin(reasons, (NO_VEHICLE, PARTY_TOO_LARGE))


def offered_share(reasons: Ints) -> float:
    count = asking(reasons).sum()
    return float(offered(reasons).sum() / count) if count else 1.0
