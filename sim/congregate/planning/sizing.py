"""The smallest fleet that carries a share of the riders, and the shifts proposed for a service."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from congregate.arrays import Ints
from congregate.fleet.fleet import Fleet
from congregate.limits import MAX_VEHICLE_DAYS, MAX_VEHICLES
from congregate.planning.shifts.budget import BudgetSearch
from congregate.planning.shifts.model import Duty
from congregate.planning.shifts.rules import QUARTER_S, ShiftRules, Shifts
from congregate.planning.shifts.share import ShareSearch
from congregate.planning.shifts.trials import Trials
from congregate.progress import Progress
from congregate.settings.service import Staffing
from congregate.simulation.carrying import (
    FleetSize,
    PlanRun,
    ShiftEvidence,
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
_T = TypeVar("_T")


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
    duty = _duty(tried.setup)
    sizers = {
        plan: _Sizer(tried.setup, plan, dispatcher, duty, own_runs[plan.name])
        for plan in tried.plans
    }

    def side_by_side(stage: str, step: Callable[[_Sizer], _T]) -> list[_T]:
        def work(plan: Plan, check: Callable[[], None]) -> _T:
            sizers[plan].check = check
            return step(sizers[plan])

        return for_each_plan(
            tried.plans, dispatcher, work, lambda n: progress(stage, n, len(sizers))
        )

    runs = side_by_side("Sizing the fleet", _Sizer.size)
    outcome = replace(outcome, fleet=own._replace(runs=runs))
    if not duty:
        return outcome
    stage = "Comparing the plans' shifts"
    shared: set[Shifts] = set()
    while found := {sizer.shifts for sizer in sizers.values() if sizer.shifts} - shared:
        shared |= found
        side_by_side(stage, partial(_Sizer.try_out, others=found))
    proposals = side_by_side(stage, partial(_Sizer.run_proposal, other_days=other_days))
    if not (proposed := [run for run in proposals if run]):
        return outcome
    return replace(outcome, on_shifts=replace(from_opening, fleet=tried._replace(runs=proposed)))


def _duty(setup: Setup) -> Duty | None:
    """None if there is no service, or if it can have no shifts."""
    if not setup.service:
        return None
    rules = ShiftRules(setup)
    if rules.allow_any:
        return Duty(rules, setup.service.break_s)
    warn(
        "no_workable_shift",
        "No shifts are proposed. With its break and the way to a typical stop and back, a "
        f"shift needs {rules.workable * QUARTER_S // 60:,} min, which is longer than a "
        "driver may work. Check service.longest_shift_s and the speeds.",
    )
    return None


class _Sizer:
    """The searches for one plan, whose run on the scenario's own vehicles is `own`."""

    def __init__(
        self, setup: Setup, plan: Plan, dispatcher: Dispatcher, duty: Duty | None, own: PlanRun
    ) -> None:
        self.check: Callable[[], None] = lambda: None
        """Is called often during a run, and may raise to end it."""
        self._setup = setup
        self._plan = plan
        self._dispatcher = dispatcher
        self._own = own
        self._trials = Trials(setup, duty, self._run) if duty else None
        self._search: ShareSearch | BudgetSearch | None = None

    @property
    def shifts(self) -> Shifts | None:
        """The best that have been found so far."""
        best = self._search.best if self._search else None
        return best.shifts if best else None

    def size(self) -> PlanRun:
        """Search for the smallest fleet and the shifts. Returns the own run, with that fleet."""
        service = self._setup.service
        target = self._setup.settings.size_for
        size = self._smallest(target) if target else None
        if self._trials and service and service.budget:
            self._search = BudgetSearch(self._trials, service)
        elif self._trials and target and size and size.vehicles_needed:
            self._search = ShareSearch(self._trials, target, size.vehicles_needed)
        if self._search:
            self._search.search()
        return replace(self._own, fleet_size=size)

    def try_out(self, others: set[Shifts]) -> None:
        if isinstance(self._search, ShareSearch):
            self._search.try_out(others)

    def run_proposal(self, other_days: Setup | None) -> PlanRun | None:
        """None if the search found no shifts."""
        if not (self._trials and self._search and (found := self._search.best)):
            return None
        staffing = self._trials.rules.staffing(found.shifts)
        unseen_share = None
        if other_days and len(self._plan.openings) <= 1:  # else its stops differ by period
            unseen_share = self._share_on(other_days, staffing)
        evidence = ShiftEvidence(
            riders_per_added_hour=self._trials.riders_per_added_hour(found.shifts),
            luck=self._search.luck(found) if isinstance(self._search, ShareSearch) else 0.0,
            unseen_share=unseen_share,
        )
        run = carry(self._setup, self._plan, staffing, self._dispatcher, self._tick)
        return replace(run, shift_evidence=evidence)

    def _tick(self, _: int) -> None:
        self.check()

    def _run(self, staffing: Staffing) -> Fleet:
        return run_fleet(self._setup, self._plan, staffing, self._dispatcher, self._tick)

    def _reasons(self, staffing: Staffing) -> Ints:
        """What becomes of each rider. The scenario's own vehicles have been run already."""
        if staffing == self._own.staffing:
            return self._own.rides["reason"]
        fleet = self._run(staffing)
        fleet.drive_home()
        return np.asarray(fleet.state.riders["reason"])

    def _smallest(self, target: float) -> FleetSize:
        """The fewest vehicles that carry the share if they work all day, and the sizes tried."""
        setup = self._setup

        def share_with(vehicles: int) -> float:
            staffing = setup.all_day(vehicles)
            reasons = self._reasons(staffing)
            if self._trials:
                return self._trials.share_all_day(staffing, reasons)
            return offered_share(reasons)

        days, tried = len(setup.calendar.days), {setup.vehicles: share_with(setup.vehicles)}
        most = min(MAX_VEHICLES, MAX_VEHICLE_DAYS // days // 4, 4 * len(setup.riders) // days)
        size = smallest_fleet(share_with, target, tried, max(setup.vehicles, most))
        return FleetSize(size, dict(sorted(tried.items())))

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
