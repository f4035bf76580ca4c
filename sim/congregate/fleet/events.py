"""What happens to a fleet, as typed events in order of time, and the step that each one takes.

A batch brings several events at the moment that it closes. Most kinds are handled here, by
`take_events`. The others need Python, and simulation/dispatching.py handles those. A small service
has thousands of batches of one or two riders, and calling into compiled code for each would take
longer than placing them, so `take_events` goes on from one event to the next for as long as it can.

A cancellation cannot be listed beforehand, since its time depends on the pickup that the rider was
offered. Those to come wait in a heap, and each is taken before the first listed event that is
later.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints, Records, fields
from congregate.compiled import heap_pop, heap_push, int64, lean_kernel, pasted_kernel
from congregate.fleet.insertion import KEEP, ONLY_SEARCH, cause_of_refusal, insert_in_turn
from congregate.fleet.motion import Log, advance, reposition, withdraw
from congregate.fleet.options import list_end
from congregate.fleet.routes import note_offer
from congregate.fleet.search import Search
from congregate.fleet.state import (
    CANCELLED,
    CANCELS,
    CARRIED,
    DECLINES,
    FULL,
    NO_VEHICLE,
    ORIGIN,
    Rules,
    State,
    StopChoice,
    has_appointment,
)
from congregate.streets.driving.clock import exact_s
from congregate.streets.driving.nearby import file_vehicles

# The kinds of event, in the order in which they happen to a batch.
NEW_PERIOD = 0  # an algorithm's stops close
BATCH_CLOSES = 1  # the vehicles have moved on, and the plan opens stops
DISPATCH = 2  # the batch's riders are placed
PLAN_BOOKINGS = 3  # its bookings are planned together
QUOTE = 4  # those who will decline get their offers, last, so that they leave no trace
LATE_OFFER = 5  # those who found no place get later deadlines,
LATE_DISPATCH = 6  # and are tried again
LATE_QUOTE = 7
ANSWER = 8  # each rider is told the pickup, or is refused
END = 9  # after the last batch: all who cancel have done so

EVENT = fields(f8="time_s", i4="batch", i1="kind", b1="in_python")
BATCH = np.dtype(
    [
        ("time_s", "f8"),
        ("first", "i8"),  # its first rider,
        ("after_last", "i8"),  # and the one after its last
        ("period", "i8"),
        ("covered", "i8"),  # how many batches the cover algorithms have covered by now
        ("opens_day", "i8"),  # the day that opens with it, or −1. It may then have no riders.
        ("from_vehicle", "i8"),  # the vehicles whose day is not over,
        ("to_vehicle", "i8"),  # up to the last that a rider so far may use
    ]
)
CURSOR = fields(i8="event riders cancellations")
"""The next event, how many of its riders are done, and how many cancellations are to come."""

_AT_ONCE = 2000  # events and riders, after which Python gets a turn to hear Ctrl-C


class Answering(NamedTuple):
    """How the batches of a run are answered."""

    late_s: float  # by which the late offer moves the deadlines
    horizon_s: float  # up to which vehicles are filed; 0 if every search tries them all
    explains: bool  # whether refusals get their causes
    repositions: bool
    unlimited: Rules  # the fleet's rules with room for everybody, which tell if a van was full


class EventSchedule(NamedTuple):
    events: Records
    batches: Records
    cursor: Records  # one
    answering: Answering
    opens_with: Floats  # for each stop, the cover's batch in this period; empty if none will open
    shift_starts_s: Floats
    numbers: Ints  # 0, 1, 2, … for the riders, since a kernel cannot make such an array
    cancel_s: Floats  # the heap of cancellations: their times,
    cancelling: Ints  # and their riders


@lean_kernel
def take_events(
    state: State, log: Log, choice: StopChoice, search: Search, schedule: EventSchedule
) -> None:
    """Take the next event, and those after it until one needs Python or an array needs room."""
    cursor, work = schedule.cursor[0], 0
    while cursor.event < len(schedule.events) and work < _AT_ONCE:
        event = schedule.events[cursor.event]
        batch = schedule.batches[event.batch]
        if cursor.cancellations and schedule.cancel_s[0] < event.time_s:
            if not _cancel(state, log, schedule):
                return
            continue
        if event.in_python:
            return
        if event.kind == BATCH_CLOSES:
            if not _close_batch(state, log, choice, search, schedule, batch):
                return
        elif event.kind == LATE_OFFER:
            _offer_later(state, batch, schedule.answering.late_s)
        elif event.kind == ANSWER:
            _answer(state, choice, search, schedule, batch)
        elif event.kind != END and not _dispatch(state, choice, search, schedule, event):
            return
        cursor.event, cursor.riders = cursor.event + 1, 0
        work += 1 + batch.after_last - batch.first


@pasted_kernel
def _close_batch(
    state: State,
    log: Log,
    choice: StopChoice,
    search: Search,
    schedule: EventSchedule,
    batch: Records,
) -> bool:
    """Returns False if the log needs room first."""
    first, after_last, now_s = int64(batch.from_vehicle), int64(batch.to_vehicle), batch.time_s
    if not advance(state, log, first, after_last, now_s):
        return False
    if schedule.answering.horizon_s:
        by_s = now_s + schedule.answering.horizon_s
        file_vehicles(state.roads, search.nearby, state.routes, first, after_last, now_s, by_s)
    for stop in range(len(schedule.opens_with)):
        if choice.opening_cost_s[stop] > 0:
            choice.open_to[stop] = batch.first  # whatever opens from now on is for later riders
            if schedule.opens_with[stop] < batch.covered:
                choice.opening_cost_s[stop] = 0.0
    return True


@pasted_kernel
def _dispatch(
    state: State, choice: StopChoice, search: Search, schedule: EventSchedule, event: Records
) -> bool:
    """By the `insertion` rule. Returns False if a route needs room before it can go on."""
    cursor, batch = schedule.cursor[0], schedule.batches[event.batch]
    late, quotes = event.kind > LATE_OFFER, event.kind in (QUOTE, LATE_QUOTE)
    for r in range(batch.first + cursor.riders, batch.after_last):
        cursor.riders += 1
        is_due = state.riders[r].late == late and (state.riders[r].fate == DECLINES) == quotes
        if is_due and insert_in_turn(state, choice, search, schedule.numbers[r : r + 1], KEEP):
            return False
    return True


@pasted_kernel
def _offer_later(state: State, batch: Records, late_s: float) -> None:
    """A later ride is of no use to a rider with an appointment."""
    for r in range(batch.first, batch.after_last):
        rider = state.riders[r]
        if rider.reason == NO_VEHICLE and not has_appointment(rider):
            rider.board_by_s += late_s
            rider.arrive_by_s += late_s
            rider.late = True


@pasted_kernel
def _answer(
    state: State, choice: StopChoice, search: Search, schedule: EventSchedule, batch: Records
) -> None:
    answering = schedule.answering
    roads, _, routes, vehicles, days, riders, ends, table = state
    unlimited = State(roads, answering.unlimited, routes, vehicles, days, riders, ends, table)
    for r in range(batch.first, batch.after_last):
        rider = state.riders[r]
        if rider.reason == NO_VEHICLE and answering.explains:
            insert_in_turn(unlimited, choice, search, schedule.numbers[r : r + 1], ONLY_SEARCH)
            rider.cause = FULL
            if search.best[0].vehicle < 0:
                rider.cause = cause_of_refusal(state, search, schedule.shift_starts_s)
        if rider.reason == NO_VEHICLE and answering.repositions and not rider.booked:
            list_end(state, choice, r, ORIGIN, search.options)
            nearest = search.options[ORIGIN, 0]
            reposition(state, rider, int64(nearest.first), int64(nearest.after_last))
        if rider.reason == CARRIED:
            note_offer(state, r)
        if rider.reason == CARRIED and rider.fate == CANCELS:
            time_s = exact_s(batch.time_s + rider.cancels_at * (rider.offered_s - batch.time_s))
            cursor, heap = schedule.cursor[0], (schedule.cancel_s, schedule.cancelling)
            cursor.cancellations = heap_push(heap[0], heap[1], cursor.cancellations, time_s, r)
        rider.told = True


@pasted_kernel
def _cancel(state: State, log: Log, schedule: EventSchedule) -> bool:
    """Take the next cancellation. Returns False if the log needs room first."""
    cursor, now_s, r = schedule.cursor[0], schedule.cancel_s[0], schedule.cancelling[0]
    v = int64(state.riders[r].vehicle)
    if not advance(state, log, v, v + 1, now_s):
        return False
    if state.riders[r].reason == CARRIED:
        withdraw(state, r, int64(CANCELLED), now_s)
    cursor.cancellations = heap_pop(schedule.cancel_s, schedule.cancelling, cursor.cancellations)
    return True
