"""One plan's fleet on SimPy's clock: which events there are, and those that Python handles."""

from collections.abc import Callable
from functools import partial

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from congregate.arrays import Flags, Ints, Records, offsets, random_stream
from congregate.fleet import events
from congregate.fleet.bookings import plan_together
from congregate.fleet.events import Answering, EventSchedule, take_events
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CANCELS, CARRIED, DECLINES, NO_VEHICLE, ROUTE_END, StopChoice
from congregate.settings.service import Staffing
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.setup import Setup
from congregate.streets.driving.clock import on_grid

FEW = 32  # vehicles of a service, which are sooner tried one by one than filed by where they are
_PLENTY = 1 << 30  # of seats


def run_fleet(
    setup: Setup,
    plan: Plan,
    staffing: Staffing,
    dispatcher: Dispatcher,
    tick: Callable[[int], None],
    *,
    explains: bool = False,
) -> Fleet:
    """Answer all riders. The vehicles have yet to finish their routes.

    `tick` is told how many riders have been answered, and may raise to end the run. With
    `explains`, each refusal gets its cause.
    """
    run = _Run(setup, plan, staffing, dispatcher, tick, explains)
    if len(run.schedule.events):
        env = simpy.Environment(run.schedule.events["time_s"][0])
        env.run(env.process(run.process(env)))
    return run.fleet


class _Run:
    def __init__(
        self,
        setup: Setup,
        plan: Plan,
        staffing: Staffing,
        dispatcher: Dispatcher,
        tick: Callable[[int], None],
        explains: bool,
    ) -> None:
        self._setup, self._plan, self._dispatcher, self._tick = setup, plan, dispatcher, tick
        self._place = dispatcher.start(plan.name, setup.request_ids)
        self._riders, roster = setup.riders.copy(), setup.roster(staffing)
        choice = self._stop_choice()
        self.fleet = Fleet(setup.roads, setup.rules, choice, self._riders, setup.ends(), roster)
        self._handlers: dict[int, Callable[[Records], None]] = {
            events.NEW_PERIOD: self._close_stops,
            events.PLAN_BOOKINGS: self._plan_bookings,
        }
        if self._place:
            self._handlers[events.DISPATCH] = partial(self._dispatch, late=False)
            self._handlers[events.LATE_DISPATCH] = partial(self._dispatch, late=True)
        if dispatcher.own:
            self._handlers[events.QUOTE] = partial(self._quote, late=False)
            self._handlers[events.LATE_QUOTE] = partial(self._quote, late=True)

        batches, costs_s = self._list_batches(), choice.opening_cost_s
        opens_more = bool(plan.openings) or np.isfinite(costs_s[costs_s > 0]).any()
        cancelling = np.count_nonzero(self._riders["fate"] == CANCELS)
        self.schedule = EventSchedule(
            events=self._list_events(batches),
            batches=batches,
            cursor=np.zeros(1, events.CURSOR),
            answering=self._answering(explains),
            opens_with=np.full(len(costs_s) if opens_more else 0, np.inf),
            shift_starts_s=roster.start_s,
            numbers=np.arange(len(self._riders)),
            cancel_s=np.zeros(cancelling),
            cancelling=np.zeros(cancelling, np.int64),
        )

    def process(self, env: simpy.Environment) -> ProcessGenerator:
        """Wait for each event and handle it. Compiled code may run ahead through many."""
        fleet, schedule, cursor = self.fleet, self.schedule, self.schedule.cursor[0]
        while cursor["event"] < len(schedule.events):
            event = schedule.events[cursor["event"]]
            batch = schedule.batches[event["batch"]]
            yield env.timeout(max(0, event["time_s"] - env.now))
            fleet.now_s = float(event["time_s"])
            fleet.in_play = range(batch["from_vehicle"], batch["to_vehicle"])
            fleet.make_room()
            cancels_first = cursor["cancellations"] and schedule.cancel_s[0] < event["time_s"]
            if event["in_python"] and not cancels_first:
                self._handlers[event["kind"]](batch)
                cursor["event"] += 1
            else:
                take_events(fleet.state, fleet.log, fleet.choice, fleet.search, schedule)
                self._tick(batch["after_last"])

    def _stop_choice(self) -> StopChoice:
        setup, plan = self._setup, self._plan
        return StopChoice(
            *setup.walk_sets,
            spans=setup.stop_spans,
            opening_cost_s=plan.opening_cost_s.copy(),
            open_to=np.zeros(len(plan.opening_cost_s), np.int64),
            most=1 if plan.nearest else int(np.diff(setup.walk_sets[0]).max(initial=1)),
        )

    def _answering(self, explains: bool) -> Answering:
        setup, rules = self._setup, self._setup.rules
        many = np.diff(self.fleet.roster.days).max() > FEW
        files = setup.may_file and (many or (rules.metric and rules.objective == ROUTE_END))
        return Answering(
            late_s=float(on_grid(setup.settings.late_s)),
            horizon_s=setup.longest_wait_s if files else 0.0,
            explains=explains,
            repositions=setup.settings.reposition,
            unlimited=rules._replace(seats=_PLENTY, wheelchairs=_PLENTY),
        )

    def _list_batches(self) -> Records:
        """The riders' batches, with the vehicles that each may use."""
        batches, roster = self._setup.fleet_batches.copy(), self.fleet.roster
        # A day's vehicles are in play from its first rider until its last is sure to be decided.
        ends_s = np.array(
            [roster.stays_s[first:after_last].max() for first, after_last in roster.days]
        )
        day = np.searchsorted(ends_s + self._setup.longest_wait_s, batches["time_s"])
        needed = np.maximum.accumulate(roster.days[self._riders["day"], 1])[
            batches["after_last"] - 1
        ]
        batches["from_vehicle"] = np.minimum(
            roster.days[day.clip(max=len(ends_s) - 1), 0], needed - 1
        )
        batches["to_vehicle"] = needed
        return batches

    def _list_events(self, batches: Records) -> Records:
        """For each batch, those kinds of event that it needs."""
        needs, riders = np.ones((len(batches), events.END + 1), bool), self._riders
        new_period = np.diff(batches["period"], prepend=np.nan) != 0
        several = _count(self._plannable(np.arange(len(riders))), batches) > 1
        declining, late = (
            _count(riders["fate"] == DECLINES, batches) > 0,
            self._setup.settings.late_s > 0,
        )
        needs[:, events.NEW_PERIOD] = new_period & bool(self._plan.openings)
        needs[:, events.PLAN_BOOKINGS] = several | (batches["opens_day"] >= 0)
        needs[:, events.PLAN_BOOKINGS] &= self._dispatcher.plans_bookings
        needs[:, events.QUOTE], needs[:, events.LATE_QUOTE] = declining, declining & late
        needs[:, events.LATE_OFFER] = needs[:, events.LATE_DISPATCH] = late
        needs[:-1, events.END] = False
        listed = np.zeros(needs.sum(), events.EVENT)
        listed["batch"], listed["kind"] = np.nonzero(needs)
        listed["time_s"] = batches["time_s"][listed["batch"]]
        listed["time_s"][listed["kind"] == events.END] = np.inf
        listed["in_python"] = np.isin(listed["kind"], list(self._handlers))
        return listed

    def _riders_of(self, batch: Records, *, late: bool = False, declining: bool = False) -> Ints:
        riders = self._riders[batch["first"] : batch["after_last"]]
        chosen = (riders["late"] == late) & ((riders["fate"] == DECLINES) == declining)
        return np.asarray(batch["first"] + np.flatnonzero(chosen))

    def _close_stops(self, batch: Records) -> None:
        """With each period an algorithm's stops close, and those of the new one are due to open."""
        opens_with = self.schedule.opens_with
        self.fleet.choice.opening_cost_s[:] = opens_with[:] = np.inf
        stops, opened = self._plan.openings.get(batch["period"], ([], []))
        opens_with[stops] = opened

    def _dispatch(self, batch: Records, late: bool) -> None:
        if self._place and len(riders := self._riders_of(batch, late=late)):
            self._place(self.fleet, riders)

    def _quote(self, batch: Records, late: bool) -> None:
        """Each is a batch alone, since a dispatcher may count on its insertions being made."""
        assert self._place
        for rider in self.fleet.refused(self._riders_of(batch, late=late, declining=True)):
            self._place(self.fleet, np.array([rider]))

    def _plannable(self, riders: Ints) -> Flags:
        """The bookings to plan at once. One for a later day is planned when that day opens."""
        records = self._riders[riders]
        opens_s = self._setup.calendar.opens_s[records["day"]]
        return np.asarray((records["booked"] > 0) & (opens_s <= records["decided_s"]))

    def _plan_bookings(self, batch: Records) -> None:
        """Plan all of a day's bookings as it opens. Those that come later get a short search."""
        fleet, riders, new = self.fleet, self._riders, self._riders_of(batch)
        steps = self._dispatcher.schedule_steps
        if (day := batch["opens_day"]) >= 0:
            waiting = fleet.waiting(range(*fleet.roster.days[day]))
            bookings = np.union1d(new, waiting[riders["day"][waiting] == day])
            bookings = bookings[riders["booked"][bookings] > 0]
        else:
            bookings = new[self._plannable(new)]
            if batch["first"] > 0:  # without a service, the first batch is the night's
                steps = min(len(bookings), steps or len(bookings))
        if len(bookings) < 2:
            return
        bookings = bookings[np.isin(riders["reason"][bookings], (CARRIED, NO_VEHICLE))]
        for day in np.unique(riders["day"][bookings]):
            rng = random_stream(self._setup.seed, f"bookings at {fleet.now_s}")
            of_day = bookings[riders["day"][bookings] == day]
            plan_together(fleet, of_day, steps, rng, lambda: self._tick(batch["first"]))
        fleet.insert(new)  # there may be room for those refused now


def _count(chosen: Flags, batches: Records) -> Ints:
    """How many of each batch's riders are chosen."""
    before = offsets(chosen.astype(np.int64))
    return np.asarray(before[batches["after_last"]] - before[batches["first"]])
