"""Bookings, appointments and wheelchairs."""

import math
from itertools import permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from congregate.fleet.own import Visit
from congregate.simulation import dispatching
from plain_fleet import Need, earliest_times, steps_s
from service import log, plans, serve
from town import lon_lat

BOOKED = {"booked_at": "booked"}
BOTH = {"booked_at": "booked", "arrive_by": "due"}
ONE = {"fleet__vehicles": 1, "fleet__plans": ["corner"], "service__depot": lon_lat(100, 100)}
ONE |= {"fleet__speed_factor": 0.36}  # 3 m/s
EVE = "2024-03-03 19:00"


def at(clock):
    return f"2024-03-04 {clock}"


def clock_s(text):
    return pd.Timedelta(text + ":00").total_seconds()


def test_when_bookings_are_heard_of():
    trip = 100, 100, 800, 700
    times = [
        at("09:00"),
        at("10:00"),
        at("11:00"),
        at("08:00"),
        "2024-03-05 09:00",
        "2024-03-05 10:00",
    ]
    booked = [EVE, "2024-02-01 09:00", at("09:30:10"), "", at("10:00"), at("15:00")]
    result = serve(
        log(*[(time, *trip) for time in times], booked=booked),
        demand__columns=BOOKED,
        batching__max_size=1,
        **ONE,
    )
    rides = result.rides.set_index("request_id").sort_index()
    expected = [clock_s(text) for text in ("08:00", "08:00", "09:30", "08:00", "10:00", "32:00")]
    assert (rides["decided_s"] - expected).tolist() == [0, 0, 10, 0, 0, 0]
    assert (rides["pickup_s"] - result.requests["time_s"]).between(0, 400).all()
    assert result.batches.query("overnight")["endpoints"].tolist() == [4, 2]
    assert result.summary["batches"]["overnight"]["count"] == 2


def test_a_pickup_is_put_off_for_an_appointment():
    """The ride takes 200 s and a halt. The van comes just in time, and nobody waits in it."""
    trips = log(("", 100, 200, 100, 800), booked=EVE, due=at("10:00"))
    result = serve(trips, demand__columns=BOTH, fleet__max_delay_s=math.inf, **ONE)
    ride = result.rides.iloc[0]
    assert ride["arrival_s"] == clock_s("10:00") - 400
    assert ride["dropoff_s"] - ride["pickup_s"] == pytest.approx(230, abs=0.1)
    halts = result.legs.query("kind == 'halt'")
    assert (halts["end_s"] - halts["start_s"]).tolist() == [30, 30]
    assert plans(result)["corner"]["mean_trip_s"] == pytest.approx(230, abs=0.1)


def test_a_pickup_is_put_off_to_keep_a_ride_limit():
    """The second rider is on the way, but five minutes later. Only a later start carries both."""
    trips = log((at("09:00"), 100, 200, 100, 800), (at("09:05"), 100, 300, 100, 800), booked=EVE)
    rides = serve(
        trips,
        demand__columns=BOOKED,
        fleet__max_ride_s=270,
        fleet__max_wait_s=240,
        fleet__rider_weight=0,
        **ONE,
    ).rides
    assert rides["dropoff_s"].nunique() == 1
    assert (rides["pickup_s"] - clock_s("09:05")).tolist() == pytest.approx([-63.3, 0], abs=0.1)


def test_a_wheelchair_has_a_place_and_a_halt_of_its_own():
    rows = [(at("09:00"), 130, 100, 130, 800)] * 3
    changes = ONE | {"fleet__seats": 1, "fleet__plans": ["door", "all"], "fleet__max_delay_s": 900}
    result = serve(log(*rows, wheelchair=["WC", "no", "Y"]), **changes)
    assert result.rides["reason"].tolist() == ["", "", "full"] * 2
    assert result.rides.query("request_id == 0")["pickup_stop"].isna().all()
    plan = plans(result)["door"]
    assert (plan["wheelchair"]["carried_share"], plan["no_wheelchair"]["carried_share"]) == (0.5, 1)
    halts = result.legs.query("plan == 'door' and kind == 'halt'")
    assert (halts["end_s"] - halts["start_s"]).tolist() == pytest.approx([180, 180], abs=0.01)
    none = serve(log(*rows, wheelchair=[1, 0, 0]), fleet__wheelchair_places=0, **ONE)
    assert none.summary["requests"]["rejected"] == {"no_wheelchair_place": 1}


def test_bad_bookings():
    trip = 100, 100, 800, 700
    trips = log((at("09:00"), *trip), (at("09:00"), *trip), ("", *trip))
    trips = trips.assign(booked=[EVE, at("09:30"), EVE], due=["", "", at("07:45")])
    result = serve(trips, demand__columns=BOTH, **ONE)
    assert result.requests["status"].tolist() == ["served", "served", "outside_hours"]
    assert result.requests["booked_s"].isna()[1]  # booked after the ride, so it asks at once
    assert "booking_cells_passed_over" in result.summary["warning_codes"]
    with pytest.raises(InputError, match="arrive_by_share is about bookings"):
        serve(demand__arrive_by_share=0.5)
    with pytest.raises(InputError, match="booked_share draws what"):
        serve(trips, demand__columns=BOTH, demand__booked_share=0.5)


def test_drawn_shares():
    shares = {
        "demand__booked_share": 0.4,
        "demand__arrive_by_share": 0.5,
        "demand__wheelchair_share": 0.1,
    }
    requests = serve(
        demand__per_day=600, fleet__plans=["door"], fleet__schedule_steps=0, **shares
    ).requests
    found = *requests[["booked_s", "arrive_by_s"]].notna().mean(), requests["wheelchair"].mean()
    assert found == pytest.approx((0.4, 0.2, 0.1), abs=0.03)
    assert (requests["booked_s"] - 86_400 * requests["day"]).dropna().eq(-12 * 3600).all()


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_a_later_booking_changes_no_earlier_answer(dispatcher):
    rng = np.random.default_rng(0)
    time_s = rng.uniform(8 * 3600, 10 * 3600, 120) + 86_400 * rng.integers(0, 2, 120)
    trips = log(*zip(time_s, *rng.uniform(0, 900, (4, 120)), strict=True))
    trips = trips.assign(booked=time_s - rng.choice([0, 1800, 86_400, 70_000], 120)).sort_values(
        "booked", ignore_index=True
    )
    changes = {
        "demand__columns": BOOKED,
        "fleet__dispatcher": dispatcher,
        "fleet__plans": ["all", "first_fit"],
    }
    cut_s = 9 * 3600
    some, whole = (serve(rows, **changes).rides for rows in (trips[trips["booked"] < cut_s], trips))
    answers = [
        r[r["decided_s"] <= cut_s][["plan", "request_id", "status", "pickup_stop"]].to_numpy()
        for r in (some, whole)
    ]
    assert len(answers[0]) > 50 and str(answers[0].tolist()) == str(answers[1].tolist())


@pytest.mark.parametrize("seed", range(6))
def test_small_days_against_every_plan(seed):
    """Four bookings and two vans on a grid, where a drive is the distance along both axes."""
    rng = np.random.default_rng(seed)
    points = 100 * (
        1 + np.column_stack(np.divmod(rng.choice(np.arange(1, 36), 8, replace=False), 6))
    )
    points = [tuple(point) for point in points] + [(100, 100)]
    time_s, due = 9 * 3600 + rng.integers(0, 400, 4), rng.random(4) < 0.5
    trips = log(*[(np.nan if due[r] else time_s[r], *points[r], *points[4 + r]) for r in range(4)])
    trips = trips.assign(booked=0, due=np.where(due, time_s + 500, np.nan))
    rules = {
        "fleet__vehicles": 2,
        "fleet__seats": 2,
        "fleet__max_ride_s": 450,
        "fleet__rider_weight": 0,
    }
    rules |= {"fleet__walk_under_m": 0, "fleet__max_delay_s": math.inf, "fleet__schedule_steps": 64}
    graph_speed = {
        "fleet__walk_weight": 0,
        "demand__columns": BOTH,
        "demand__time_format": "seconds",
    }
    result = serve(trips, **ONE | rules | graph_speed)
    streets = result.streets.set_index(["u", "v"])
    graph = nx.Graph(
        [
            (u, v, {"s": s})
            for (u, v), s in (streets["length_m"] / streets["speed_kph"] * 10).items()
        ]
    )
    times = dict(nx.all_pairs_dijkstra_path_length(graph, weight="s"))

    def drive(a, b):
        return times[points[a][0] + points[a][1] // 100 + 1][points[b][0] + points[b][1] // 100 + 1]

    def need(place):
        r, boards = place % 4, place < 4
        window = time_s[r] + np.array([100, 500] if due[r] else [0, 400])
        window = window if due[r] != boards else (8 * 3600, math.inf)
        return Need(r, place, boards, *window, 30, 450)

    def least_s(riders):
        best = math.inf if riders else 0
        for order in permutations([*riders, *(4 + r for r in riders)]):
            in_order = all(order.index(r) < order.index(4 + r) for r in riders)
            if order and in_order and np.cumsum([1 if p < 4 else -1 for p in order]).max() <= 2:
                needs = [need(place) for place in order]
                steps = steps_s(Visit(8, 0, 0, 0), needs, drive, 30)
                if earliest_times(8 * 3600, needs, steps):
                    best = min(best, sum(map(sum, steps)) + 30 + drive(order[-1], 8))
        return best

    costs = {each: least_s([r for r in range(4) if each[r]]) for each in product([0, 1], repeat=4)}
    optimum_s = min(cost + costs[tuple(1 - k for k in each)] for each, cost in costs.items())
    drives = result.legs.query("kind == 'drive'")
    assert plans(result)["corner"]["carried"] == 4
    assert (drives["end_s"] - drives["start_s"]).sum() + 8 * 30 == pytest.approx(optimum_s, abs=0.5)


def test_a_dispatcher_that_knows_nothing_of_windows_still_works():
    class Appending:
        def dispatch(self, batch, fleet):
            for rider in batch:
                *_, pickups, dropoffs = rider
                for v in range(len(fleet.places)):
                    last = len([(place, load) for place, _, _, load in fleet.route(v)]) - 1
                    if (
                        fleet.cost(*(choice := (rider, v, last, last, pickups[0], dropoffs[0])))
                        < math.inf
                    ):
                        yield choice
                        break

    changes = {"demand__booked_share": 0.2, "demand__booked_ahead_s": 1800, "fleet__late_s": 300}
    plan = plans(serve(None, Appending, **changes))["corner"]
    assert plan["booked"]["carried"] > 20 and plan["late"] > 0


def test_the_default_planning_beats_a_short_one_and_leaves_a_choice_of_stops():
    changes = {"demand__booked_share": 1, "fleet__plans": ["all"], "fleet__vehicles": 3}
    none, short, default = (
        plans(serve(**changes, fleet__schedule_steps=steps))["all"] for steps in (0, 20, None)
    )
    assert default["carried"] >= short["carried"] >= none["carried"]
    driving = [plan["vehicle_m_per_rider"] for plan in (default, short, none)]
    assert driving == sorted(driving) and default["mean_walk_m"] > 50


def test_bookings_for_a_later_day_are_planned_once_as_it_opens(monkeypatch):
    planned, plan_together = [], dispatching.plan_together

    def noting(fleet, riders, *rest):
        planned.append((fleet.now_s, len(riders)))
        plan_together(fleet, riders, *rest)

    monkeypatch.setattr(dispatching, "plan_together", noting)
    changes = {"demand__booked_share": 1, "demand__booked_ahead_s": 86_400, "fleet__vehicles": 9}
    serve(**changes, demand__per_day=150, fleet__plans=["corner"], batching__window_s=300)
    assert [now_s for now_s, _ in planned] == [86_400 * day + 8 * 3600 for day in range(3)]
    assert all(count > 100 for _, count in planned)


@pytest.mark.parametrize(("steps", "gap"), [(4000, 0.005), (None, 0.02)])
@pytest.mark.parametrize("name", ["a2-20", "a3-30", "a4-32"])
def test_cordeau(data, name, steps, gap, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    from benchmarks.cordeau import solve

    optimum = pd.read_csv(data / "darp/optima.csv", index_col=0)["optimum"][name]
    distance, left, _ = solve(data / f"darp/{name}.txt", steps)
    assert not left and optimum - 0.006 < distance < (1 + gap) * optimum
