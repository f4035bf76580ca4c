"""Depots, shifts, late offers, the causes of refusals, money, and proposed shifts."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from congregate.results.intervals import Estimate, quantile_interval
from congregate.settings.hours import hours_of
from plain_fleet import carry
from service import log, plans, serve
from town import lon_lat, town_graph

ONE = {"fleet__vehicles": 1, "fleet__plans": ["corner"], "service__depot": lon_lat(100, 100)}


def test_a_ride_worked_by_hand():
    """At 3 m/s: 100 m to the pickup, 600 m with the rider, and 700 m back."""
    money = {"service__cost_per_hour": 60, "service__cost_per_km": 2, "service__fare": 3}
    shifts = [{"hours": "07:30-12:30"}]
    result = serve(
        log(("09:00", 100, 200, 100, 800)),
        service__shifts=shifts,
        fleet__speed_factor=0.36,
        **ONE | money,
    )
    legs, plan = result.legs, plans(result)["corner"]
    assert legs["kind"].tolist() == ["idle", "drive", "halt", "drive", "halt", "idle", "drive"]
    seconds = [-5400, 60, 93.3, 123.3, 323.3, 353.3, 12_600 - 233.3]
    assert (legs["start_s"] - 9 * 3600).tolist() == pytest.approx(seconds, abs=0.1)
    assert (plan["paid_hours"], plan["riders_per_hour"], plan["pooled_share"]) == (5, 0.2, 0)
    assert plan["cost_per_trip"] == pytest.approx(302.8) == plan["subsidy_per_trip"] + 3
    assert plan["cost_per_year"] == pytest.approx(255 * 302.8)
    assert plan["intervals"]["cost_per_trip"] is None


def test_the_depot_does_not_depend_on_demand_and_no_money_is_made_up():
    first, second = (serve(seed=seed) for seed in (0, 1))
    depot = first.summary["service"]["depot"]
    assert depot["stop_id"] in (405, 406, 505, 506) and "Avenue" in depot["name"]
    assert depot == second.summary["service"]["depot"]
    assert plans(first)["all"]["cost_per_trip"] is None and first.days["cost_per_year"].isna().all()


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("no_shift", {"service__shifts": [{"hours": "10:00-12:00"}]}),
        ("too_far", {"service__depot": lon_lat(900, 800), "fleet__max_wait_s": 200}),
        ("full", {"fleet__seats": 1}),
        ("promises", {"fleet__max_delay_s": 150}),
    ],
)
def test_the_causes_of_refusals(cause, changes):
    trips = log(("09:00", 100, 100, 100, 800), ("09:00", 200, 100, 200, 800))
    plan = plans(serve(trips, **ONE | changes))["corner"]
    assert list(plan["refusals"]) == [cause] and plan["refusals_by_hour"] == {"9": plan["refused"]}


@pytest.mark.parametrize(
    ("times", "x", "speed", "cause"),
    [
        (["10:07"], 100, 0.3, "on_break"),  # the driver rests
        (["09:10"], 100, 0.03, "on_break"),  # the break cannot wait until this ride is over
        (["10:07"], 900, 0.3, "too_far"),  # a van that was free could not have come either
        (["08:30", "08:30"], 100, 0.3, "full"),
    ],
)
def test_a_refusal_names_a_break(times, x, speed, cause):
    """The break lasts an hour, and starts between 09:15 and 09:45."""
    service = {"service__break_s": 3600, "service__break_after_s": 6300}
    service |= {"service__shifts": [{"hours": "08:00-12:00"}], "fleet__speed_factor": speed}
    trips = log(*[(time, x, 100, 100, 900) for time in times])
    result = serve(trips, **ONE | service | {"fleet__max_wait_s": 100, "fleet__seats": 1})
    assert result.rides["reason"].iloc[-1] == cause
    assert plans(result)["corner"]["refusals"] == {cause: 1}


def test_a_late_offer_leaves_other_promises_standing():
    trips = log(("09:00", 100, 100, 100, 800), ("09:00", 200, 100, 200, 800))
    strict, late = (serve(trips, fleet__seats=1, fleet__late_s=s, **ONE).rides for s in (0, 600))
    assert strict["status"].tolist() == ["carried", "refused"]
    assert late["late"].tolist() == [False, True] and late["status"].eq("carried").all()
    assert late["arrival_s"][0] == strict["arrival_s"][0]
    assert 400 < late["pickup_s"][1] - 9 * 3600 <= 1000


def test_measures_against_plain_sums():
    result = serve(service__days=6, demand__per_day=150, service__cost_per_hour=50)
    rides = result.rides.query("plan == 'all' and status == 'carried'").merge(
        result.requests, on="request_id"
    )
    shared = set()
    for _, same in rides.groupby(["vehicle", "day"]):
        for a, b in combinations(same.itertuples(), 2):
            if max(a.pickup_s, b.pickup_s) < min(a.dropoff_s, b.dropoff_s):
                shared |= {a.request_id, b.request_id}
    plan = plans(result)["all"]
    assert 0 < plan["pooled_share"] == len(shared) / len(rides)
    assert plan["p90_wait_s"] == np.percentile(rides["pickup_s"] - rides["time_s"], 90)
    yearly = result.days.pivot(index="day", columns="plan", values="cost_per_year")
    paired = stats.ttest_rel(yearly["all"], yearly["door"]).confidence_interval()
    assert plan["against"]["door"]["cost_per_year"]["interval"] == pytest.approx(paired)
    for key, (low, high) in plan["intervals"].items():
        assert low <= plan[key] <= high


def test_intervals_hold_the_truth_19_times_in_20():
    rng, held = np.random.default_rng(0), []
    for _ in range(1000):
        asking, scale = rng.poisson(40, 20), rng.uniform(0.9, 1.1, 20)
        low, high = Estimate.of_ratio(rng.binomial(asking, 0.7 * scale), asking).interval()
        day = np.repeat(np.arange(20), asking)
        first, last = quantile_interval(rng.exponential(size=len(day)), day, 20, 0.9)
        held.append([low < 0.7 < high, first < np.log(10) < last])
    assert np.mean(held, axis=0) == pytest.approx([0.95, 0.95], abs=0.02)


@pytest.mark.parametrize("hours", ["06:00-18:00", "21:00-05:10", "00:00-24:00", "08:00-09:00"])
def test_proposed_shifts_carry_their_share_when_given_back(hours):
    changes = {
        "service__hours": hours,
        "service__cost_per_hour": 80,
        "fleet__plans": ["door", "all"],
    }
    changes |= {"demand__per_day": 30 * hours_of(hours).length_s / 3600, "service__days": 2}
    changes |= {"demand__booked_share": 0.2, "fleet__schedule_steps": 5}
    plan = plans(serve(fleet__size_for=0.9, **changes))["all"]
    sized = plan["sized"]
    again = plans(serve(service__shifts=sized["shifts"], **changes))["all"]
    assert again["carried_share"] == sized["carried_share"] >= 0.9
    assert (again["paid_hours"], again["cost_per_trip"]) == (
        sized["paid_hours"],
        sized["cost_per_trip"],
    )
    assert min(hours_of(shift["hours"]).length_s for shift in sized["shifts"]) >= 3 * 3600
    all_day_h = 2 * plan["vehicles_needed"] * max(3, hours_of(hours).length_s / 3600 + 0.5)
    assert sized["paid_hours"] <= all_day_h


def test_the_walk_from_an_own_stop_to_the_kerb_counts(tmp_path):
    """The first stop stands at the end of a footway, 90 m from the town's edge."""
    graph = town_graph()
    graph.add_node(9000, **dict(zip("xy", lon_lat(300, -90), strict=True)))
    for ends in (301, 9000), (9000, 301):
        graph.add_edge(*ends, length=90.0, highway="footway", oneway=False)
    stops = pd.DataFrame([lon_lat(300, -90), lon_lat(300, 600)], columns=["lon", "lat"])
    stops.to_csv(tmp_path / "stops.csv", index=False)
    trips = log((0, 300, -80, 300, 600))
    ride = carry(
        graph, trips, stops__path=tmp_path / "stops.csv", fleet__plans=["corner"]
    ).rides.iloc[0]
    assert (ride["walk_to_m"], ride["walk_from_m"]) == pytest.approx((100, 0), abs=1)
    assert ride["pickup_s"] >= ride["decided_s"] + 99 / 1.33
