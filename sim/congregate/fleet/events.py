"""What happens to a fleet: the kinds of event, and the step that each one takes.

Every event goes through the one queue, and a step may put further events. When a batch closes, each
of its riders makes a request. A request leads to an offer, which the rider answers on the spot
(offers.py). Once the batch is decided, each rider gets a confirmation or a refusal.

Most steps are taken here, by `take_events`. The others need Python, and simulation/dispatching.py
takes those. A small service has thousands of batches of one or two riders, and calling into
compiled code for each would take longer than placing them. So `take_events` goes on from one event
to the next for as long as it can.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel, pasted_kernel
from congregate.fleet.insertion import KEEP, ONLY_SEARCH, cause_of_refusal, insert_in_turn
from congregate.fleet.motion import Log, advance, reposition, withdraw
from congregate.fleet.offers import (
    cancellation_s,
    confirm_pickup,
    declines_any_offer,
    has_cancelled,
)
from congregate.fleet.options import list_end
from congregate.fleet.queue import (
    NOBODY,
    Event,
    EventQueue,
    can_go_on,
    drop_next,
    next_event,
    put,
    put_last,
)
from congregate.fleet.search import Search
from congregate.fleet.state import (
    CANCELLED,
    CANCELS,
    CARRIED,
    FULL,
    NO_VEHICLE,
    ORIGIN,
    Rules,
    State,
    StopChoice,
    has_appointment,
)
from congregate.streets.driving.nearby import file_vehicles

# The kinds of event. Their numbers only tell them apart.
(
    NEW_PERIOD,  # an algorithm's stops close
    BATCH_CLOSES,  # the vehicles have moved on, and the plan opens stops
    REQUEST,  # a rider asks for a place
    JOINT_REQUEST,  # the batch's riders ask together, of a dispatcher that takes whole batches
    PLAN_BOOKINGS,  # the batch's bookings are planned together
    LATER_DEADLINES,  # those who found no place get more time, and ask again
    BATCH_DECIDED,  # no rider of the batch will get a further offer
    CONFIRMATION,  # a rider is told when the vehicle will come
    REFUSAL,  # a rider is told that there is no place
    CANCELLATION,  # a rider gives up a place
) = map(int64, range(10))

BATCH = np.dtype(
    [
        ("time_s", "f8"),
        ("first", "i8"),  # its riders
        ("after_last", "i8"),
        ("period", "i8"),
        ("covered", "i8"),  # how many batches the cover algorithms have covered by now
        ("opens_day", "i8"),  # the day that opens with it, or −1. It may then have no riders.
        ("from_vehicle", "i8"),  # the vehicles whose day is not over,
        ("to_vehicle", "i8"),  # up to the last that a rider so far may use
        ("starts_period", "?"),  # whether it brings a NEW_PERIOD,
        ("plans_bookings", "?"),  # and a PLAN_BOOKINGS
    ],
    align=True,
)

_AT_ONCE = 5000  # events, after which Python gets a turn to hear Ctrl-C


class Answering(NamedTuple):
    """How the batches of a run are answered."""

    jointly: bool  # whether the dispatcher takes whole batches
    by_insertion: bool  # whether a single request follows the `insertion` rule, or a user's own
    late_s: float  # by which the late offer moves the deadlines
    horizon_s: float  # up to which vehicles are filed; 0 if every search tries them all
    explains: bool  # whether refusals get their causes
    repositions: bool
    unlimited: Rules  # the fleet's rules with room for everybody, which tell if a van was full


class Agenda(NamedTuple):
    """The queue of one run, and what its steps need to know beside the fleet."""

    queue: EventQueue
    batches: Records
    answering: Answering
    opens_with: Floats  # for each stop, the cover's batch in this period; empty if none will open
    shift_starts_s: Floats
    numbers: Ints  # 0, 1, 2, … for the riders, since a kernel cannot make such an array


@lean_kernel
def take_events(state: State, log: Log, choice: StopChoice, search: Search, agenda: Agenda) -> bool:
    """Take events from the queue until an array needs room, or for a while.

    Returns False if it stops because it has no step for the next event.
    """
    for _ in range(_AT_ONCE):
        if not can_go_on(agenda.queue):
            break
        event = next_event(agenda.queue)
        route_is_full = False
        if event.kind == BATCH_CLOSES:
            if not _close_batch(state, log, choice, search, agenda, event):
                break
        elif event.kind == REQUEST and agenda.answering.by_insertion:
            rider = agenda.numbers[event.rider : event.rider + 1]
            route_is_full = insert_in_turn(state, choice, search, rider, KEEP) > 0
        elif event.kind == LATER_DEADLINES:
            _extend_deadlines(state, agenda, event)
        elif event.kind == BATCH_DECIDED:
            _tell_riders(state, agenda, event)
        elif event.kind == CONFIRMATION:
            _confirm(state, agenda, event)
        elif event.kind == REFUSAL:
            _refuse(state, choice, search, agenda, event)
        elif event.kind == CANCELLATION:
            if not _cancel(state, log, event):
                break
        else:
            return False
        drop_next(agenda.queue)
        if route_is_full:
            break
    return True


@lean_kernel
def put_batch(queue: EventQueue, batches: Records, number: int) -> None:
    """Put the closing of a batch, if there is one of this number."""
    if number < len(batches):
        time_s = batches[number].time_s
        if batches[number].starts_period:
            put(queue, Event(time_s, NEW_PERIOD, number, NOBODY, NOBODY))
        put(queue, Event(time_s, BATCH_CLOSES, number, NOBODY, NOBODY))


@inline_kernel
def _put_next(agenda: Agenda, cause: Event, kind: int, rider: int, vehicle: int) -> None:
    """Put an event of the same moment and batch as its cause."""
    put(agenda.queue, Event(cause.time_s, kind, cause.batch, rider, vehicle))


@pasted_kernel
def _close_batch(
    state: State, log: Log, choice: StopChoice, search: Search, agenda: Agenda, event: Event
) -> bool:
    """Returns False if the log needs room first."""
    batch = agenda.batches[event.batch]
    first, after_last = int64(batch.from_vehicle), int64(batch.to_vehicle)
    now_s = event.time_s
    if not advance(state, log, first, after_last, now_s):
        return False
    if agenda.answering.horizon_s:
        by_s = now_s + agenda.answering.horizon_s
        file_vehicles(state.roads, search.nearby, state.routes, first, after_last, now_s, by_s)
    for stop in range(len(agenda.opens_with)):
        if choice.opening_cost_s[stop] > 0:
            choice.open_to[stop] = batch.first  # whatever opens from now on is for later riders
            if agenda.opens_with[stop] < batch.covered:
                choice.opening_cost_s[stop] = 0.0
    for r in range(batch.first, batch.after_last):
        rider = state.riders[r]
        if rider.reason == NO_VEHICLE and has_cancelled(rider, now_s):  # and so needs no place
            rider.reason = CANCELLED
            rider.withdrawn_s = rider.cancels_s
    _put_requests(state.riders, agenda, event)
    then = LATER_DEADLINES if agenda.answering.late_s else BATCH_DECIDED
    _put_next(agenda, event, then, NOBODY, NOBODY)
    return True


@inner_kernel
def _put_requests(riders: Records, agenda: Agenda, event: Event) -> None:
    """Of the batch's riders: at first of all, and after LATER_DEADLINES of those who got them."""
    batch = agenda.batches[event.batch]
    late = event.kind == LATER_DEADLINES
    if agenda.answering.jointly:
        _put_next(agenda, event, JOINT_REQUEST, NOBODY, NOBODY)
    else:
        for r in range(batch.first, batch.after_last):
            if riders[r].late == late and not declines_any_offer(riders[r]):
                _put_next(agenda, event, REQUEST, r, NOBODY)
    if batch.plans_bookings and not late:
        _put_next(agenda, event, PLAN_BOOKINGS, NOBODY, NOBODY)
    for r in range(batch.first, batch.after_last):
        if riders[r].late == late and declines_any_offer(riders[r]):
            _put_next(agenda, event, REQUEST, r, NOBODY)


@pasted_kernel
def _extend_deadlines(state: State, agenda: Agenda, event: Event) -> None:
    """A later ride is of no use to a rider with an appointment."""
    batch = agenda.batches[event.batch]
    anybody = False
    for r in range(batch.first, batch.after_last):
        rider = state.riders[r]
        if rider.reason == NO_VEHICLE and not has_appointment(rider):
            rider.board_by_s += agenda.answering.late_s
            rider.arrive_by_s += agenda.answering.late_s
            rider.late = anybody = True
    if anybody:
        _put_requests(state.riders, agenda, event)
    _put_next(agenda, event, BATCH_DECIDED, NOBODY, NOBODY)


@pasted_kernel
def _tell_riders(state: State, agenda: Agenda, event: Event) -> None:
    batch = agenda.batches[event.batch]
    for r in range(batch.first, batch.after_last):
        rider = state.riders[r]
        if rider.reason == CARRIED:
            _put_next(agenda, event, CONFIRMATION, r, int64(rider.vehicle))
        elif rider.reason == NO_VEHICLE:
            _put_next(agenda, event, REFUSAL, r, NOBODY)
    put_batch(agenda.queue, agenda.batches, event.batch + 1)


@pasted_kernel
def _confirm(state: State, agenda: Agenda, event: Event) -> None:
    confirm_pickup(state, event.rider, event.vehicle)
    rider = state.riders[event.rider]
    if rider.answer == CANCELS:
        time_s = cancellation_s(rider, event.time_s)
        put_last(agenda.queue, Event(time_s, CANCELLATION, event.batch, event.rider, event.vehicle))


@pasted_kernel
def _refuse(state: State, choice: StopChoice, search: Search, agenda: Agenda, event: Event) -> None:
    """Note why there was no place, and send an idle vehicle to where it was wanted."""
    answering = agenda.answering
    r = event.rider
    rider = state.riders[r]
    if answering.explains:
        roads, _, routes, vehicles, days, riders, ends, table = state
        unlimited = State(roads, answering.unlimited, routes, vehicles, days, riders, ends, table)
        insert_in_turn(unlimited, choice, search, agenda.numbers[r : r + 1], ONLY_SEARCH)
        rider.cause = FULL
        if search.best[0].vehicle < 0:
            rider.cause = cause_of_refusal(state, search, agenda.shift_starts_s)
    if rider.reason == NO_VEHICLE and answering.repositions and not rider.booked:
        list_end(state, choice, r, ORIGIN, search.options)
        nearest = search.options[ORIGIN, 0]
        reposition(state, rider, int64(nearest.first), int64(nearest.after_last))


@pasted_kernel
def _cancel(state: State, log: Log, event: Event) -> bool:
    """Returns False if the log needs room first."""
    rider = state.riders[event.rider]
    v = int64(rider.vehicle)  # the dispatcher may have moved the ride since it was confirmed
    if not advance(state, log, v, v + 1, event.time_s):
        return False
    if rider.reason == CARRIED:
        withdraw(state, event.rider, int64(CANCELLED), event.time_s)
    return True
