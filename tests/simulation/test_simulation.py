"""A researcher's own processes on `Simulation`."""

import json
import logging
import traceback

import numpy as np
import pandas as pd
import pytest
import simpy

import congregate
from congregate import AlgorithmError, InputError, Scenario, Simulation
from congregate.cover import Dedicated, vc_dimension
from congregate.results.sized import with_rides
from plain_fleet import random_trips
from service import log, write_area
from town import QUICK, assert_same_tables, lon_lat, town_graph

HALL, HOME = lon_lat(110, 95), lon_lat(505, 420)
DRAWN = {"demand.rate_per_hour": 300, "demand.duration_s": 900, "demand.trip_length_m": 500}
FLEET = {"fleet.vehicles": 4, "fleet.walk_under_m": 100, "fleet.plans": ["door", "first_fit"]}
SERVICE = {"service.days": 2, "service.hours": "08:00-10:00", "demand.per_day": 40}


def scenario(*changes):
    merged = QUICK | {"walking.max_m": 170}
    for each in changes:
        merged |= each
    return Scenario().replace(merged)


def start(*changes, trips=None, **own):
    return Simulation(scenario(*changes), town_graph(), trips, **own)


def at(sim, time_s, action):
    def process():
        yield sim.env.timeout(time_s - sim.env.now)
        action()

    sim.env.process(process())


def listen(sim):
    heard = []

    def process():
        while True:
            closed = yield sim.closing()
            heard.append((sim.env.now, closed))

    sim.env.process(process())
    return heard


def test_watching_changes_nothing():
    sim = start(DRAWN, FLEET)
    assert isinstance(sim.env, simpy.Environment)
    heard = listen(sim)
    sim.env.run(until=400)
    assert sim.env.now == 400 and len(heard) == 6
    result = sim.finish()
    plain = congregate.run(scenario(DRAWN, FLEET), town_graph())
    assert_same_tables(result, plain)
    assert result.summary == plain.summary and "script" not in result.summary


@pytest.mark.parametrize(
    "changes",
    [
        DRAWN,
        DRAWN | {"walking.shares": {0: 0.7}, "batching.window_s": 20, "cover.reset_s": 250},
        SERVICE | {"demand.booked_share": 0.5, "batching.max_size": 2},
    ],
)
def test_every_batch_is_heard_as_it_closes(changes):
    sim = start(changes)
    heard = listen(sim)
    batches = sim.finish().batches
    assert [time_s for time_s, _ in heard] == pytest.approx(batches["end_s"].tolist())
    found = [(closed.number, len(closed.batch), closed.vc) for _, closed in heard]
    assert found == list(batches[["batch", "endpoints", "vc"]].itertuples(index=False))


def test_batches_of_one_moment_are_all_heard():
    sim = start({"batching.max_size": 1}, trips=log(*[(10, 0, 0, 500, 500)] * 4))
    heard = listen(sim)
    at(sim, 10, lambda: [sim.request(HALL, HOME) for _ in range(3)])
    sim.finish()
    assert [closed.number for _, closed in heard] == list(range(7))


def test_closing_by_hand_is_like_max_size():
    sim = start(DRAWN, FLEET)

    def close_at_three():
        while True:
            yield sim.arrival()
            if len(sim.waiting) == 6:
                sim.close_batch()

    sim.env.process(close_at_three())
    result = sim.finish()
    assert_same_tables(result, start(DRAWN, FLEET, {"batching.max_size": 3}).finish())
    closed = int((result.batches["endpoints"] == 6).sum())
    assert result.summary["script"] == {"requests_added": 0, "batches_closed": closed}
    assert "A saved scenario cannot hold them" in result.summary["warnings"][-1]


def test_a_batch_closes_as_soon_as_it_is_rich():
    sim = start(DRAWN)
    heard = listen(sim)

    def close_when_rich():
        while True:
            yield sim.arrival()
            if vc_dimension(sim.waiting).value >= 2:
                sim.close_batch()

    sim.env.process(close_when_rich())
    sim.finish()
    early = [closed for time_s, closed in heard if time_s % 60]
    assert early and all(closed.vc >= 2 for closed in early)
    for _, closed in heard:
        without_the_last = closed.batch.take(range(len(closed.batch) - 2))
        assert vc_dimension(without_the_last).value < 2


@pytest.mark.parametrize("batching", [{}, {"batching.max_size": 2, "cover.reset_s": 200}])
def test_added_requests_are_like_rows_of_the_file(batching):
    """Every third trip is left out of the file, and is added by a process instead."""
    trips = random_trips(np.random.default_rng(0)).drop(columns="passengers")
    trips["time_s"] = 10.0 * np.arange(len(trips))
    is_added = trips.index % 3 == 1
    changes = batching | FLEET | {"optimum.method": "exact", "cover.algorithms": ["planned"]}
    sim = start(changes, trips=trips[~is_added])
    ids = []
    for trip in trips[is_added].itertuples():
        ends = (trip.origin_lon, trip.origin_lat), (trip.destination_lon, trip.destination_lat)
        at(sim, trip.time_s, lambda ends=ends: ids.append(sim.request(*ends)))
    result = sim.finish()
    assert result.requests.query("added")["request_id"].tolist() == ids
    assert result.requests["request_id"].is_unique

    whole = pd.concat([trips[~is_added], trips[is_added]])
    whole["request_id"] = result.requests["request_id"].to_numpy()
    plain = start(changes, trips=whole).finish()
    for name in "walks", "batches", "costs", "solutions", "offline", "rides", "legs":
        pd.testing.assert_frame_equal(getattr(result, name), getattr(plain, name))
    assert result.summary["optimum"] == plain.summary["optimum"]


def test_added_requests_meet_the_rules_of_a_service(tmp_path):
    area = write_area(tmp_path / "area.geojson", -50, -50, 550, 650)
    shares = {"demand.wheelchair_share": 0.3, "demand.decline_share": 0.3}
    rules = {"service.area": area, "demand.booked_share": 0.5, "fleet.size_for": 0.5}
    sim = start(SERVICE, FLEET, shares, rules)
    sim.env.run(until=3600)
    at_night = sim.request(HALL, HOME)
    sim.env.run(until=8 * 3600)
    outside = sim.request(HALL, lon_lat(600, 300))
    crowd = [sim.request(HALL, HOME) for _ in range(40)]
    result = sim.finish()

    requests = result.requests.set_index("request_id")
    assert requests["status"][[at_night, outside]].tolist() == ["outside_hours", "outside_area"]
    crowd = requests.loc[crowd]
    assert crowd["booked_s"].isna().all() and (crowd["day"] == 0).all()
    assert 3 < crowd["wheelchair"].sum() < 22 and 3 < (crowd["fate"] == "declined").sum() < 22
    assert result.batches[["end_s", "overnight"]].iloc[0].tolist() == [8 * 3600, True]
    assert "1 as outside_hours, 1 as outside_area" in " ".join(result.summary["warnings"])
    assert set(crowd.index) <= set(with_rides(result, "door").rides["request_id"])

    result.save(tmp_path / "out")
    assert congregate.load(tmp_path / "out").summary == json.loads(json.dumps(result.summary))
    assert "cannot hold them" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "same rides" not in (tmp_path / "out" / "recommended.toml").read_text(encoding="utf-8")


def test_a_logs_own_columns_stay_as_they_are(tmp_path):
    columns = {"request_id": ["a", "added-4"], "passengers": [2, 3], "walk": [0, 100]}
    columns |= {"Note": ["x", "y"], "status": ["completed", "no_show"], "wheelchair": [0, 1]}
    trips = log((10, 0, 0, 500, 500), (300, 100, 0, 500, 300), **columns)
    reading = {
        "demand.columns": {"max_walk_m": "walk", "status": "status"},
        "demand.carry": ["Note"],
    }
    trips.to_csv(path := tmp_path / "trips.csv", index=False)
    sim = start(FLEET, reading, {"fleet.parties": True, "demand.path": path})
    assert [sim.request(HALL, HOME), sim.request(HALL, (-170, 80))] == ["added-5", "added-6"]
    result = sim.finish()
    assert result.requests["status"].tolist() == ["served"] * 3 + ["off_network"]
    assert result.requests["line"].isna().tolist() == [False, False, True, True]
    assert result.rides.query("plan == 'door'")["seats"].tolist() == [1, 2, 3]
    assert "passenger_counts_missing" not in result.summary["warning_codes"]
    result.save(tmp_path / "out")


def test_all_demand_may_come_from_a_process():
    sim = start(DRAWN, FLEET, {"demand.rate_per_hour": 0})
    assert len(sim.waiting) == 0 and vc_dimension(sim.waiting).value == 0
    sim.close_batch()
    at(sim, 850, lambda: sim.request(HALL, HOME))
    result = sim.finish()
    assert result.summary["script"] == {"requests_added": 1, "batches_closed": 0}
    assert result.rides["status"].tolist() == ["carried"] * 2


def test_x_is_each_algorithms_cover_so_far():
    sim = start(DRAWN, {"cover.algorithms": ["dedicated", "first_fit"], "cover.d": 20})
    heard = listen(sim)
    before = sim.x["dedicated"]
    sim.env.run(until=300)
    by_hand = Dedicated(np.ones(len(before)), d=20)
    for _, closed in heard:
        by_hand.cover(closed.batch)
    assert not before.any() and sim.x["dedicated"].tolist() == by_hand.x.tolist()
    with pytest.raises(ValueError, match="read-only"):
        sim.x["first_fit"][0] = 1
    with pytest.raises(TypeError):
        sim.x["first_fit"] = before
    result = sim.finish()
    assert sim.x["first_fit"].sum() == result.summary["algorithms"]["first_fit"]["cost"]


@pytest.mark.parametrize("runs_by_hand", [False, True])
def test_endless_processes_end_with_the_demand(runs_by_hand):
    sim = start(DRAWN, {"batching.window_s": 200})

    def every_minute():
        while True:
            yield sim.env.timeout(60)
            sim.request(HALL, HOME)

    def after_each_batch():
        while True:
            yield sim.closing()
            sim.request(HOME, HALL)

    sim.env.process(every_minute())
    sim.env.process(after_each_batch())
    if runs_by_hand:
        sim.env.run()
    result = sim.finish()
    assert sim.env.now == 1000
    assert result.summary["script"]["requests_added"] == 16 + 5
    assert result.requests["batch"].notna().all()


def test_the_clock_starts_with_the_first_booking_and_runs_through_nights():
    assert start(DRAWN, {"demand.booked_share": 1}).env.now == -6 * 3600
    sim = start(SERVICE)
    assert sim.env.now == 0
    sim.finish()
    assert sim.env.now == (24 + 10) * 3600


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        ((200, 10), r"origin, \(200, 10\), is not on the globe"),
        ((10, -91), "not on the globe"),
        ((np.nan, 10), "not on the globe"),
        ((1, 2, 3), "pair of numbers"),
        ("the hall", "pair of numbers"),
        (None, "pair of numbers"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_trace(origin, words):
    sim = start(DRAWN)
    with pytest.raises(InputError, match=words):
        sim.request(origin, HOME)
    assert "script" not in sim.finish().summary


def test_a_request_may_not_exceed_d():
    sim = start({"cover.d": 4}, trips=log((10, 0, 0, 0, 1)))
    with pytest.raises(InputError, match=r"stops, but cover.d is 4"):
        sim.request(lon_lat(300, 300), HOME)


def test_nothing_comes_after_finish():
    sim = start(DRAWN)
    sim.finish()
    for late in sim.finish, sim.arrival, sim.closing, sim.close_batch, lambda: sim.waiting:
        with pytest.raises(InputError, match=r"finish\(\) has been called"):
            late()
    with pytest.raises(InputError, match=r"^request\(\) comes too late"):
        sim.request(HALL, HOME)


def test_a_process_cannot_finish():
    sim = start(DRAWN)
    at(sim, 5, sim.finish)
    with pytest.raises(InputError, match="cannot be called by a process"):
        sim.finish()


class OwnError(Exception):
    def __init__(self, *, code):
        super().__init__(f"code {code}")


@pytest.mark.parametrize("error", [OwnError(code=3), KeyError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("runs_by_hand", [False, True])
def test_an_error_in_a_process_keeps_its_traceback(error, runs_by_hand):
    def my_mistake():
        raise error

    sim = start(DRAWN)
    at(sim, 100, my_mistake)
    with pytest.raises(type(error)) as raised:
        sim.env.run(until=200) if runs_by_hand else sim.finish()
    assert raised.value is error
    assert "my_mistake" in [frame.name for frame in traceback.extract_tb(error.__traceback__)]
    with pytest.raises(InputError, match="Start anew"):
        sim.finish()


def test_an_error_that_a_process_catches_is_no_failure():
    sim = start(DRAWN)

    def child():
        yield sim.env.timeout(1)
        raise KeyError

    def parent():
        with pytest.raises(KeyError):
            yield sim.env.process(child())
        sim.request(HALL, HOME)

    sim.env.process(parent())
    assert sim.finish().summary["script"]["requests_added"] == 1


def test_a_half_covered_batch_gives_no_result():
    class Idle:
        def cover(self, batch):
            return np.zeros(batch.m)

    sim = start(DRAWN, algorithms=[Idle])
    sim.request(HALL, HOME)
    with pytest.raises(AlgorithmError, match="uncovered"):
        sim.close_batch()
    with pytest.raises(InputError, match="an earlier error stopped"):
        sim.finish()


def test_warnings_and_progress_are_those_of_run(caplog):
    changes = DRAWN | FLEET | {"fleet.max_delay_s": 100}
    stages = []
    with caplog.at_level(logging.WARNING, "congregate"):
        sim = start(changes, progress=lambda stage, *_: stages.append(stage))
        sim.env.run(until=100)
        assert "Covering batches" in stages and not caplog.messages
        result = sim.finish()
    assert caplog.messages == result.summary["warnings"]
    assert "delay_cancels_wait" in result.summary["warning_codes"]
    assert stages[-1] == "Auditing the rides"
