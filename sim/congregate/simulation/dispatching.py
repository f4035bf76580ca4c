"""One plan's fleet from its first event to its last, and the steps that Python takes."""

from collections.abc import Callable

import numpy as np

from congregate.arrays import Flags, Ints, Records, offsets, random_stream
from congregate.fleet import events
from congregate.fleet.bookings import plan_together
from congregate.fleet.events import Agenda, Answering, put_batch, take_events
from congregate.fleet.fleet import Fleet
from congregate.fleet.offers import asking_together
from congregate.fleet.queue import Event, EventQueue, drop_next
from congregate.fleet.state import CARRIED, NO_VEHICLE, ROUTE_END, StopChoice
from congregate.settings.service import Staffing
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.setup import Setup
from congregate.streets.driving.clock import on_grid

FEW = 32  # vehicles of a service, which are sooner tried one by one than filed by where they are
_PLENTY = 1 << 30  # of seats
_EVENTS_OF_A_BATCH = 8  # at most, that one step puts beside one for each rider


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
    run.take_all_events()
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
        self._setup = setup
        self._plan = plan
        self._dispatcher = dispatcher
        self._tick = tick
        self._place = dispatcher.start(plan.name, setup.request_ids)
        self._riders = setup.riders.copy()
        roster = setup.roster(staffing)
        choice = self._stop_choice()
        self.fleet = Fleet(setup.roads, setup.rules, choice, self._riders, setup.ends(), roster)

        batches = self._list_batches()
        largest_batch = int((batches["after_last"] - batches["first"]).max(initial=0))
        costs_s = choice.opening_cost_s
        opens_more = bool(plan.openings) or np.isfinite(costs_s[costs_s > 0]).any()
        self._agenda = Agenda(
            queue=EventQueue.blank(burst=largest_batch + _EVENTS_OF_A_BATCH),
            batches=batches,
            answering=self._answering(explains),
            opens_with=np.full(len(costs_s) if opens_more else 0, np.inf),
            shift_starts_s=roster.start_s,
            numbers=np.arange(len(self._riders)),
        )
        put_batch(self._agenda.queue, batches, 0)

    def _steps(self) -> dict[int, Callable[[Event], None]]:
        """Those that need Python, by the kind of event."""
        steps: dict[int, Callable[[Event], None]] = {
            events.NEW_PERIOD: self._close_stops,
            events.JOINT_REQUEST: self._place_batch,
            events.PLAN_BOOKINGS: self._plan_bookings,
        }
        if self._dispatcher.own:
            steps[events.REQUEST] = self._place_rider
        return steps

    def take_all_events(self) -> None:
        """Compiled code goes through many events at a time, and Python takes the others."""
        fleet = self.fleet
        steps = self._steps()
        knows_next = True
        while not self._agenda.queue.is_empty():
            event = self._agenda.queue.peek()
            batch = self._agenda.batches[event.batch]
            fleet.now_s = event.time_s
            fleet.in_play = range(batch["from_vehicle"], batch["to_vehicle"])
            fleet.make_room()
            agenda = self._agenda = self._agenda._replace(queue=self._agenda.queue.with_room())
            if step := steps.get(event.kind):
                step(event)
                drop_next(agenda.queue)
                knows_next = True
            elif knows_next:
                knows_next = take_events(fleet.state, fleet.log, fleet.choice, fleet.search, agenda)
                self._tick(batch["after_last"])
            else:
                raise NotImplementedError(f"The fleet has no step for the kind of {event}.")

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
            jointly=self._place is not None,
            by_insertion=self._dispatcher.own is None,
            late_s=float(on_grid(setup.settings.late_s)),
            horizon_s=setup.longest_wait_s if files else 0.0,
            explains=explains,
            repositions=setup.settings.reposition,
            unlimited=rules._replace(seats=_PLENTY, wheelchairs=_PLENTY),
        )

    def _list_batches(self) -> Records:
        """The riders' batches, with the vehicles that each may use and the events it brings."""
        batches = self._setup.fleet_batches.copy()
        batches["from_vehicle"], batches["to_vehicle"] = self._in_play(batches)
        if self._plan.openings:
            batches["starts_period"] = np.diff(batches["period"], prepend=np.nan) != 0
        if self._dispatcher.plans_bookings:
            several = _count(self._plannable(np.arange(len(self._riders))), batches) > 1
            batches["plans_bookings"] = several | (batches["opens_day"] >= 0)
        return batches

    def _in_play(self, batches: Records) -> tuple[Ints, Ints]:
        """A day's vehicles are in play from its first rider until its last must be decided."""
        roster = self.fleet.roster
        ends_s = np.array([roster.stays_s[slice(*vehicles)].max() for vehicles in roster.days])
        day = np.searchsorted(ends_s + self._setup.longest_wait_s, batches["time_s"])
        first = roster.days[day.clip(max=len(ends_s) - 1), 0]
        needed_so_far = np.maximum.accumulate(roster.days[self._riders["day"], 1])
        after_last = needed_so_far[batches["after_last"] - 1]
        return np.minimum(first, after_last - 1), after_last

    def _asking(self, event: Event) -> Ints:
        batch = self._agenda.batches[event.batch]
        riders = self._riders[batch["first"] : batch["after_last"]]
        return np.asarray(batch["first"] + np.flatnonzero(asking_together(riders)))

    def _close_stops(self, event: Event) -> None:
        """With each period an algorithm's stops close, and those of the new one are due to open."""
        opens_with = self._agenda.opens_with
        self.fleet.choice.opening_cost_s[:] = opens_with[:] = np.inf
        period = self._agenda.batches[event.batch]["period"]
        stops, opened = self._plan.openings.get(period, ([], []))
        opens_with[stops] = opened

    def _place_batch(self, event: Event) -> None:
        assert self._place
        if len(riders := self._asking(event)):
            self._place(self.fleet, riders)

    def _place_rider(self, event: Event) -> None:
        """A user's dispatcher gets a single request as a batch of one."""
        assert self._place
        if len(riders := self.fleet.refused(np.array([event.rider]))):
            self._place(self.fleet, riders)

    def _plannable(self, riders: Ints) -> Flags:
        """The bookings to plan at once. One for a later day is planned when that day opens."""
        records = self._riders[riders]
        opens_s = self._setup.calendar.opens_s[records["day"]]
        return np.asarray((records["booked"] > 0) & (opens_s <= records["decided_s"]))

    def _plan_bookings(self, event: Event) -> None:
        """Plan all of a day's bookings as it opens. Those that come later get a short search."""
        fleet = self.fleet
        riders = self._riders
        batch = self._agenda.batches[event.batch]
        new = self._asking(event)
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
