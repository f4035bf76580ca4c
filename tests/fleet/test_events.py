"""The one queue, and the way from a request to its offer and answer."""

import heapq

import numpy as np
import pytest

from congregate.fleet.queue import NOBODY, Event, EventQueue, drop_next, put
from congregate.fleet.relocation import move_in_turn
from congregate.fleet.state import (
    BREAK,
    CANCELS,
    CARRIED,
    DECLINED,
    DECLINES,
    NO_OFFER_YET,
    NO_VEHICLE,
)
from congregate.simulation import dispatching
from service import log, serve

WITHDRAWING = {"demand__decline_share": 0.2, "demand__cancel_share": 0.2, "demand__per_day": 150}


@pytest.mark.parametrize("seed", range(5))
def test_events_leave_by_time_and_then_in_the_order_that_they_were_put(seed):
    rng = np.random.default_rng(seed)
    queue = EventQueue.blank(burst=1)
    plain = []
    for number in range(600):
        if plain and rng.random() < 0.35:
            assert queue.peek() == heapq.heappop(plain)[2]
            drop_next(queue)
            continue
        event = Event(float(rng.integers(20)), *rng.integers(9, size=4).tolist())
        queue = queue.with_room()
        put(queue, event)
        heapq.heappush(plain, (event.time_s, number, event))
    assert len(plain) > 100
    while plain:
        assert queue.peek() == heapq.heappop(plain)[2]
        drop_next(queue)
    assert queue.is_empty()


def with_event(monkeypatch, event, step=None):
    """Each run of a fleet also gets this event, and this step for it."""
    take_all_events, steps = dispatching._Run.take_all_events, dispatching._Run._steps

    def with_one_more(run):
        put(run._agenda.queue, event)
        take_all_events(run)

    more = (
        (lambda run: {event.kind: lambda event: step(run.fleet, event)}) if step else lambda _: {}
    )
    monkeypatch.setattr(dispatching._Run, "take_all_events", with_one_more)
    monkeypatch.setattr(dispatching._Run, "_steps", lambda run: steps(run) | more(run))


def test_an_event_of_an_unknown_kind_is_an_error(monkeypatch):
    with_event(monkeypatch, Event(9 * 3600.0, 99, 0, NOBODY, NOBODY))
    with pytest.raises(NotImplementedError, match=r"no step for .*kind=99"):
        serve()


def test_a_new_kind_of_event_is_taken_at_its_own_time(monkeypatch):
    seen = []

    def look(fleet, event):
        riders = fleet.state.riders
        told_s = riders["decided_s"][riders["told"] > 0]
        seen.append((fleet.now_s, event.vehicle, told_s.max() < event.time_s < told_s.max() + 900))

    with_event(monkeypatch, Event(9 * 3600 + 0.5, 99, 0, NOBODY, 1), look)
    serve(fleet__plans=["door"], demand__per_day=150)
    assert seen == [(9 * 3600 + 0.5, 1, True)]


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_only_a_rider_with_an_offer_has_answered(dispatcher, monkeypatch):
    fleets = []
    with_event(
        monkeypatch, Event(1e9, 99, 0, NOBODY, NOBODY), lambda fleet, _: fleets.append(fleet)
    )
    booking = {"demand__booked_share": 0.4, "fleet__late_s": 100, "fleet__plans": ["all"]}
    serve(fleet__dispatcher=dispatcher, **WITHDRAWING, **booking)
    riders = fleets[0].state.riders
    offered = ~np.isnan(riders["offered_s"])
    assert np.array_equal(riders["answer"] != NO_OFFER_YET, offered)
    assert np.array_equal(riders["answer"][offered], riders["fate"][offered])
    assert np.array_equal(riders["answer"] == DECLINES, riders["reason"] == DECLINED)
    assert not (riders["reason"][riders["answer"] == CANCELS] == CARRIED).any()
    refused = riders["reason"] == NO_VEHICLE
    assert not offered[refused].any() and (riders["fate"][refused] == DECLINES).any()


def test_a_no_show_excuses_only_the_visits_that_it_makes_late(monkeypatch):
    """Hours later comes an appointment, whose ride is short enough only if its pickup waits."""
    trips = log(
        ("2025-06-02 08:05", 0, 0, 300, 0),
        ("2025-06-02 08:06", 300, 0, 600, 0),
        (None, 0, 0, 300, 0),
        status=["no_show", "completed", "completed"],
        booked_at="2025-06-01 09:00",
        arrive_by=[None, None, "2025-06-02 11:00"],
    )
    fleets = []
    with_event(
        monkeypatch, Event(1e9, 99, 0, NOBODY, NOBODY), lambda fleet, _: fleets.append(fleet)
    )
    serve(
        trips,
        demand__columns={name: name for name in ("status", "booked_at", "arrive_by")},
        fleet__vehicles=1,
        fleet__no_show_s=1200,
        fleet__max_detour=1.1,
        fleet__plans=["door"],
    )
    excused = np.isfinite(fleets[0].state.ends["excused_s"]).any(axis=1)
    assert excused[:3].tolist() == [False, True, False]


def test_a_break_is_excused_only_as_far_as_it_must_be_late(monkeypatch):
    """The `batch` dispatcher moves riders out of a late van, which then is less late."""
    late_s = []

    def move_and_look(state, moves, riders):
        done = move_in_turn(state, moves, riders)
        visits = state.routes[:-1, 1:]
        planned = np.arange(visits.shape[1]) < state.vehicles["size"][:-1, None]
        breaks = visits[planned & (visits["kind"] == BREAK)]
        assert np.array_equal(breaks["latest_s"], np.maximum(breaks["due_s"], breaks["start_s"]))
        late_s.extend(breaks["latest_s"] - breaks["due_s"])
        return done

    monkeypatch.setattr("congregate.fleet.fleet.move_in_turn", move_and_look)
    serve(
        service={"days": 1, "hours": "08:00-12:00", "break_s": 600, "break_after_s": 1800},
        demand__per_day=300,
        demand__no_show_share=0.3,
        fleet__vehicles=15,
        fleet__no_show_s=1500,
        fleet__max_wait_s=900,
        fleet__dispatcher="batch",
        fleet__plans=["door"],
    )
    assert max(late_s) > 0
