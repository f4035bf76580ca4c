"""The smallest fleet that carries a share of the riders, and the shifts proposed for a service."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from congregate.fleet.fleet import Fleet
from congregate.limits import MAX_VEHICLE_DAYS, MAX_VEHICLES
from congregate.planning.budget import BudgetSearch
from congregate.planning.shifts import Profile, Proposal, ShiftSearch
from congregate.progress import Progress
from congregate.settings.service import Staffing
from congregate.simulation.carrying import (
    FleetSize,
    PlanRun,
    ShiftEvidence,
    asking,
    carry,
    for_each_plan,
    offered_share,
)
from congregate.simulation.dispatching import run_fleet
from congregate.simulation.outcome import Outcome
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.setup import Setup
from congregate.warning import warn

_CLOSE = 0.005  # of the answer: a bracket this narrow ends the search


def size_fleets(
    outcome: Outcome,
    from_opening: Outcome,
    dispatcher: Dispatcher,
    other_days: Setup | None,
    progress: Progress,
) -> Outcome:
    """With each plan's smallest fleet and, for a service, a run on the shifts proposed for it.

    The vehicles that are tried start no sooner than the service opens, so they carry the batches
    `from_opening`. The shifts are also tried on any `other_days`, to which they were not fitted.
    """
    own, tried = outcome.fleet, from_opening.fleet
    assert own and tried
    own_runs = {run.plan.name: run for run in own.runs}

    def work(plan: Plan, check: Callable[[], None]) -> tuple[PlanRun, PlanRun | None]:
        sizer = _Sizer(tried.setup, plan, dispatcher, lambda _: check())
        return sizer.size(own_runs[plan.name], other_days)

    def show(done: int) -> None:
        progress("Sizing the fleet", done, len(own_runs))

    found = for_each_plan(tried.plans, dispatcher, work, show)
    on_shifts = None
    if proposed := [run for _, run in found if run]:
        on_shifts = replace(from_opening, fleet=tried._replace(runs=proposed))
    with_sizes = own._replace(runs=[run for run, _ in found])
    return replace(outcome, fleet=with_sizes, on_shifts=on_shifts)


class _Sizer:
    """The searches for one plan."""

    def __init__(
        self, setup: Setup, plan: Plan, dispatcher: Dispatcher, tick: Callable[[int], None]
    ) -> None:
        self._setup = setup
        self._plan = plan
        self._dispatcher = dispatcher
        self._tick = tick
        self._on_shifts: list[tuple[float, float]] = []  # each trial's paid hours a day, and share

    def size(self, own: PlanRun, other_days: Setup | None) -> tuple[PlanRun, PlanRun | None]:
        """The run on the `own` vehicles with its fleet size, and any run on proposed shifts."""
        service = self._setup.service
        target = self._setup.settings.size_for
        profile = Profile(self._setup, self._trial) if service else None
        if target:
            own = replace(own, fleet_size=self._smallest(own, profile, target))
        if not (service and profile):
            return own, None
        if not profile.allows_shifts:
            warn(
                "no_workable_shift",
                "No shifts are proposed. With its break and the way to a typical stop and back, a "
                f"shift needs {profile.shortest_shift_s // 60:,} min, which is longer than a "
                "driver may work. Check service.longest_shift_s and the speeds.",
            )
            return own, None
        search: ShiftSearch | None = None
        if not target:
            search = BudgetSearch(profile, self._trial, service)
        elif own.fleet_size and own.fleet_size.vehicles_needed:
            search = ShiftSearch(profile, self._trial, target, own.fleet_size.vehicles_needed)
        return own, self._run_proposal(search, other_days) if search else None

    def _run_proposal(self, search: ShiftSearch, other_days: Setup | None) -> PlanRun | None:
        """None if the search finds no shifts."""
        found = search.propose()
        if not found:
            return None
        staffing = Staffing(found.shifts)
        rate = search.riders_per_added_hour(found)
        target = self._setup.settings.size_for
        luck = self._luck(found, target, rate) if target else 0.0
        unseen_share = None
        if other_days and len(self._plan.openings) <= 1:  # else its stops differ by period
            unseen_share = self._share_on(other_days, staffing)
        run = carry(self._setup, self._plan, staffing, self._dispatcher, self._tick)
        return replace(run, shift_evidence=ShiftEvidence(rate, luck, unseen_share))

    def _trial(self, staffing: Staffing) -> Fleet:
        fleet = run_fleet(self._setup, self._plan, staffing, self._dispatcher, self._tick)
        if not staffing.overtime:
            self._on_shifts.append((staffing.hours, offered_share(fleet.state.riders["reason"])))
        return fleet

    def _smallest(self, done: PlanRun, profile: Profile | None, target: float) -> FleetSize:
        """The fewest vehicles that carry the share if they work all day, and the sizes tried."""
        setup = self._setup

        def share_with(vehicles: int) -> float:
            if profile:
                return profile.all_day(vehicles).share
            if vehicles == setup.vehicles:
                return offered_share(done.rides["reason"])
            return offered_share(self._trial(setup.all_day(vehicles)).state.riders["reason"])

        days, tried = len(setup.calendar.days), {setup.vehicles: share_with(setup.vehicles)}
        most = min(MAX_VEHICLES, MAX_VEHICLE_DAYS // days // 4, 4 * len(setup.riders) // days)
        size = smallest_fleet(share_with, target, tried, max(setup.vehicles, most))
        return FleetSize(size, dict(sorted(tried.items())))

    def _luck(self, found: Proposal, target: float, riders_per_hour: float) -> float:
        """The standard error that the search itself adds to the paid hours, over those hours.

        Each trial implies how many hours would carry just the target. A search with a little
        more or less luck would have ended at another of those, so their distance from the hours
        that were found measures it.
        """
        if found.share == 1 or len(found.stretches) == 1:  # no hours could be traded for riders
            return 0.0
        daily = asking(found.fleet.state.riders["reason"]).sum() / len(self._setup.calendar.days)
        hours, shares = np.array(self._on_shifts).T
        implied = hours + (target - shares) * daily / riders_per_hour
        return float(np.sqrt(np.mean((implied / Staffing(found.shifts).hours - 1) ** 2)))

    def _share_on(self, days: Setup, staffing: Staffing) -> float:
        """An online plan starts on those days with the stops that it has opened by now."""
        cost_s = self._plan.opening_cost_s.copy()
        for stops, _ in self._plan.openings.values():
            cost_s[stops] = 0
        plan = replace(self._plan, opening_cost_s=cost_s, openings={})
        fleet = run_fleet(days, plan, staffing, self._dispatcher, self._tick)
        return offered_share(fleet.state.riders["reason"])


def smallest_fleet(
    share_with: Callable[[int], float], target: float, tried: dict[int, float], most: int
) -> int | None:
    """A size that reaches the target, where one vehicle or 0.5% fewer does not; None if none does.

    `tried` has the shares that are known, and gets those of each further run. The share refused
    levels off as the fleet grows, so the secant method works on its square root. A size beyond
    `most`, or one that gains nothing by doubling twice, ends the search.
    """

    def gap(share: float) -> float:
        return math.sqrt(1 - share) - math.sqrt(1 - target)

    widths = []
    while True:
        high = min((size for size, share in tried.items() if share >= target), default=None)
        short = sorted(size for size in tried if high is None or size < high)
        low = max(short, default=0)
        if high is None:
            stuck = len(short) > 2 and tried[low] <= tried[short[-3]] and low >= 4 * short[-3]
            if low >= most or stuck:
                return None
            size = min(most, 2 * low)
        elif high - low <= (step := max(1, int(_CLOSE * high))):
            return high
        else:
            widths.append(high - low)
            known = {0: 0.0} | {n: share for n, share in tried.items() if n <= high or share < 1}
            a, b = sorted(known, key=lambda size: abs(gap(known[size])))[:2]
            slope = (gap(known[a]) - gap(known[b])) / (a - b)
            guess = a - gap(known[a]) / slope if slope < 0 else -1
            if not low <= guess <= high or (len(widths) > 4 and widths[-1] > widths[-5] / 2):
                guess = (low + high) / 2
            if tried[high] == 1 and len(widths) > 1:  # that says nothing of how far off it is
                guess = min(guess, (low + high) / 2)
            size = min(max(round(guess), low + step), high - step)
        tried[size] = share_with(size)
