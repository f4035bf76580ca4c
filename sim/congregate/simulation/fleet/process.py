"""The fleet as a SimPy process, which takes each batch as it closes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from congregate.arrays import Ints, Records, offsets, random_stream
from congregate.fleet.bookings import plan_together
from congregate.fleet.fleet import Fleet
from congregate.fleet.script import NOT_BEGUN, Script, open_stops_for, take_easy_batches
from congregate.fleet.state import CARRIED, NO_VEHICLE, Offer, on_grid
from congregate.simulation.fleet.events import list_events
from congregate.simulation.fleet.plans import Plan
from congregate.simulation.fleet.rosters import Staffing
from congregate.simulation.fleet.setup import Setup


class Dispatch(NamedTuple):
    """How one run places its riders."""

    place: Callable[[Fleet, Ints], None]
    schedule_steps: int  # of planning bookings together
    explains: bool = True  # whether a service's refusals get their causes


_AT_ONCE = 500  # easy batches, between which Ctrl-C is heard


def run_fleet(
    setup: Setup,
    plan: Plan,
    staffing: Staffing,
    dispatch: Dispatch,
    covered: Sequence[int],
    tick: Callable[[int], None],
) -> Fleet:
    """Dispatch all batches. By the close of batch b, the algorithms have covered `covered[b]`.

    `tick` is told how many riders have been answered, and may raise to end the run.
    """
    run = _Run(setup, plan, staffing, dispatch, covered)
    events = run.script.events
    env = simpy.Environment(events["time_s"][0] if len(events) else 0)

    def dispatcher() -> ProcessGenerator:
        at = 0
        while at < len(events):
            yield env.timeout(max(0, events["time_s"][at] - env.now))
            at = run.take_from(at)
            tick(events["last"][at - 1])

    env.run(env.process(dispatcher()))
    return run.fleet


class _Run:
    """One plan's fleet, and the steps that it takes for each batch."""

    def __init__(
        self,
        setup: Setup,
        plan: Plan,
        staffing: Staffing,
        dispatch: Dispatch,
        covered: Sequence[int],
    ) -> None:
        owed_s, riders, roster = plan.owed_s.copy(), setup.riders.copy(), setup.roster(staffing)
        most = 1 if plan.nearest else int(np.diff(setup.walk_sets[0]).max(initial=1))
        open_to = np.zeros(len(owed_s), np.int64)
        offer = Offer(*setup.walk_sets, setup.stop_places, owed_s, open_to, most)
        self.fleet = Fleet(setup.roads, setup.rules, offer, riders, setup.ends(), roster)
        self._setup, self._plan, self._dispatch, self._riders = setup, plan, dispatch, riders
        self._late_s = float(on_grid(setup.settings.late_s))
        self._reach_s = float(on_grid(setup.settings.max_wait_s)) + self._late_s
        self._period: int | None = None
        self._plans_bookings = bool(dispatch.schedule_steps and riders["booked"].any())

        events = list_events(setup, roster, covered, self._reach_s)
        if dispatch.place is Fleet.insert and not self.fleet.files:
            booked = offsets(riders["booked"].astype(np.int64))
            many = (booked[events["last"]] - booked[events["first"]] > 1) | (events["opens"] >= 0)
            new_period = np.diff(events["period"], prepend=np.nan) != 0
            events["easy"] = ~new_period & ~(many & self._plans_bookings)
        opens_more = bool(plan.openings) or np.isfinite(owed_s[owed_s > 0]).any()
        self.script = Script(
            events, np.full(len(owed_s) * opens_more, np.inf), np.arange(len(riders))
        )

    def take_from(self, at: int) -> int:
        """Answer the riders of an event, or of several easy ones. Returns the next event."""
        fleet, events, tried = self.fleet, self.script.events, NOT_BEGUN
        if events["easy"][at]:
            until = min(at + _AT_ONCE, len(events))
            tools = fleet.log, fleet.offer, fleet.search, self.script
            at, tried = take_easy_batches(fleet.state, *tools, at, until)
            if at == until:
                return at
        event = events[at]
        batch = self.script.numbers[event["first"] : event["last"]]
        fleet.in_play = range(event["from_vehicle"], event["to_vehicle"])
        if tried == NOT_BEGUN:
            self._open_stops(at)
            fleet.advance(float(event["time_s"]), event["time_s"] + self._reach_s)
            self._dispatch.place(fleet, batch)
            if self._plans_bookings:
                self._plan_bookings(batch, event)
        else:
            fleet.make_room()
            fleet.insert(batch[tried:])
        if len(fleet.refused(batch)):
            self._turn_down(batch)
        self._riders["told"][batch] = True
        return at + 1

    def _open_stops(self, at: int) -> None:
        """An algorithm's stops close with each period."""
        script, openings = self.script, self._plan.openings
        period = script.events["period"][at]
        if openings and period != self._period:
            self.fleet.offer.owed_s[:] = script.opens_with[:] = np.inf
            stops, opened = openings.get(period, ([], []))
            script.opens_with[stops], self._period = opened, period
        open_stops_for(self.fleet.offer, script, at)

    def _plan_bookings(self, batch: Ints, event: Records) -> None:
        """Plan a batch's bookings together, and at an opening all of that day's."""
        fleet, riders = self.fleet, self._riders
        bookings = batch[riders["booked"][batch] > 0]
        if (opens := event["opens"]) >= 0:
            waiting = fleet.waiting(range(*fleet.roster.days[opens]))
            waiting = waiting[(riders["booked"][waiting] > 0) & (riders["day"][waiting] == opens)]
            bookings = np.union1d(bookings, waiting)
        if len(bookings) < 2:
            return
        bookings = bookings[np.isin(riders["reason"][bookings], (CARRIED, NO_VEHICLE))]
        for day in np.unique(riders["day"][bookings]):
            rng = random_stream(self._setup.seed, f"bookings at {fleet.now_s}")
            of_day = bookings[riders["day"][bookings] == day]
            plan_together(fleet, of_day, self._dispatch.schedule_steps, rng)
        fleet.insert(batch)  # there may be room for those refused now

    def _turn_down(self, batch: Ints) -> None:
        """Offer those refused a later ride, unless it would miss an appointment, or else refuse."""
        fleet, riders = self.fleet, self._riders
        refused = fleet.refused(batch)
        if self._late_s and len(late := refused[riders["arrive_from_s"][refused] == -np.inf]):
            riders["board_by_s"][late] += self._late_s
            riders["arrive_by_s"][late] += self._late_s
            riders["late"][late] = True
            self._dispatch.place(fleet, late)
            refused = fleet.refused(batch)
        if self._setup.calendar and self._dispatch.explains:
            fleet.explain(refused)
        if self._setup.settings.reposition and len(now := refused[riders["booked"][refused] == 0]):
            fleet.reposition(now)
