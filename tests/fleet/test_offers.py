"""Riders who respond to their offers. Each run here is audited too."""

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import InputError, Scenario
from congregate.fleet import bookings
from congregate.simulation import dispatching
from plain_fleet import carry, exhaustive, random_town, seeds
from service import log, serve

SHARES = {"demand__decline_share": 0.1, "demand__cancel_share": 0.15, "demand__no_show_share": 0.05}
BOOKED = {"demand__booked_share": 0.5, "demand__arrive_by_share": 0.4}
WITHDRAWALS = ["declined", "cancelled", "no_show"]
MONTHS = {"service__days": 60, "fleet__plans": ["door", "all"]}


def offers(result):
    return result.rides.dropna(subset="ride_chance").merge(
        result.requests[["request_id", "ride_draw"]]
    )


@pytest.mark.parametrize("seed", seeds(quick=4, total=12))
def test_the_same_offers_and_chances_as_an_exhaustive_search(seed):
    graph = random_town(np.random.default_rng(seed))
    changes = SHARES | {"seed": seed, "walking__max_m": 110, "demand__rate_per_hour": 45}
    changes |= {"demand__trip_length_m": 400, "fleet__speed_factor": 0.5, "fleet__vehicles": 3}
    changes |= {"fleet__plans": [["all", "door", "first_fit"][seed % 3]], "fleet__late_s": 60}
    changes["response"] = {"per_minute": 0.3, "usual_wait_s": 150, "usual_walk_m": 10 * seed}
    if seed % 2:
        changes |= {"service": {"hours": "08:00-09:00", "fare": 2.5}, "response__usual_fare": 2}
    if seed % 4 > 1:
        changes |= BOOKED | {"demand__booked_ahead_s": 900, "fleet__schedule_steps": 0}
    fast, chances = carry(graph, None, **changes), {}
    plain = carry(graph, None, exhaustive(fast.scenario, chances), **changes)
    pd.testing.assert_frame_equal(fast.rides, plain.rides, check_exact=True)
    assert len(chances) > 20
    assert offers(fast).set_index("request_id")["ride_chance"].to_dict() == pytest.approx(chances)


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_with_no_effect_of_a_minute_the_rides_are_those_without_a_response(dispatcher):
    changes = SHARES | BOOKED | {"fleet__dispatcher": dispatcher, "service__fare": 20}
    plain = serve(**changes)
    unmoved = serve(**changes, response={"per_minute": 0, "usual_fare": 2})
    pd.testing.assert_frame_equal(unmoved.rides[plain.rides.columns], plain.rides)
    assert offers(unmoved)["ride_chance"].to_numpy() == pytest.approx(0.7)


@pytest.fixture(scope="module")
def months():
    return serve(**SHARES, **MONTHS, response={"per_minute": 0.3, "usual_wait_s": 300})


def test_riders_ride_by_their_chances_and_withdraw_in_the_same_proportions(months):
    made = offers(months)
    for _, some in made.groupby(pd.qcut(made["ride_chance"], 3), observed=True):
        assert some["status"].eq("carried").mean() == pytest.approx(
            some["ride_chance"].mean(), abs=0.04
        )
        lost = some["status"].value_counts()[WITHDRAWALS]
        assert list(lost / lost.sum()) == pytest.approx([1 / 3, 1 / 2, 1 / 6], abs=0.07)
    taken = made["status"].eq("carried").groupby(made["plan"], observed=True).mean()
    assert months.plans["take_up"].to_dict() == pytest.approx(taken.to_dict())


def test_a_rider_who_takes_one_plans_offer_takes_any_better_one(months):
    made = offers(months).assign(rides=lambda made: made["status"] == "carried")
    door, stops = (made.query("plan == @plan").set_index("request_id") for plan in ("door", "all"))
    door, stops = door.align(stops, "inner")
    better = door["ride_chance"] >= stops["ride_chance"]
    assert (door["rides"] >= stops["rides"])[better].all()
    assert (door["rides"] <= stops["rides"])[~better].all()
    assert door["rides"].sum() > 1.1 * stops["rides"].sum()


def test_those_whom_only_the_fare_puts_off_decline():
    """Nobody declines the usual offer here. $3 are 12 minutes, and $20 are over an hour."""
    usual = {"demand__cancel_share": 0.3, "response": {"usual_fare": 2, "usual_wait_s": 150}}
    fares = {
        fare: serve(**usual, service__fare=fare, service__days=20, fleet__plans=["door"]).plans
        for fare in (0, 2, 5, 20)
    }
    door = pd.concat(fares).droplevel("plan")
    assert door["take_up"].tolist() == pytest.approx([0.79, 0.7, 0.54, 0.04], abs=0.04)
    assert door["declined"].gt(0).tolist() == [False, False, True, True]
    cancelled = door["cancelled"] / (door["asking"] - door["refused"])
    assert cancelled[[2, 5, 20]].to_numpy() == pytest.approx(0.3, abs=0.04)


def test_without_a_usual_fare_the_fare_changes_nothing():
    cheap, dear = (serve(**SHARES, response={}, service__fare=fare) for fare in (0, 20))
    pd.testing.assert_frame_equal(cheap.rides, dear.rides)


def test_planning_bookings_does_not_try_offers_until_one_is_taken(monkeypatch):
    """The first offer to a refused rider stands, whether all such riders take theirs or none do."""

    def offers_by_day(draw):
        found = []

        def noting(fleet, riders, *rest):
            records, refused = fleet.state.riders, fleet.refused(riders)
            records["draw"][refused] = draw
            bookings.plan_together(fleet, riders, *rest)
            offered = np.setdiff1d(refused, fleet.refused(riders))
            found.append(set(zip(offered, records["chance"][offered], strict=True)))
            raise InterruptedError  # the audit would find the changed draws

        monkeypatch.setattr(dispatching, "plan_together", noting)
        full = {"demand__booked_share": 1, "fleet__schedule_steps": 400, "fleet__plans": ["door"]}
        full |= {"service__hours": "08:00-10:00", "demand__decline_share": 0.5, "response": {}}
        for seed in range(8):
            with pytest.raises(InterruptedError):
                serve(**full, seed=seed, service__days=1)
        return found

    taken, declined = offers_by_day(0), offers_by_day(1)
    assert sum(map(bool, taken)) >= 4
    for ours, theirs in zip(taken, declined, strict=True):
        assert bool(ours & theirs) == bool(ours)


def test_a_logs_statuses_give_only_the_shares():
    rows = [
        (f"2024-03-{1 + at // 20:02} {8 + at % 20 // 5}:{at % 5}0", 0, 0, 500, 300)
        for at in range(400)
    ]
    trips = log(*rows, Status=["Completed"] * 300 + ["No Show"] * 100)
    result = serve(trips, demand__columns={"status": "Status"}, response={"per_minute": 0})
    assert "fate" not in result.requests
    rides = result.rides.query("plan == 'door'").merge(
        result.requests[["request_id", "logged_status"]]
    )
    for _, some in rides.groupby("logged_status", observed=True):
        assert some["status"].eq("no_show").mean() == pytest.approx(0.25, abs=0.09)
    with pytest.raises(InputError, match="needs some withdrawals"):
        serve(trips[:300], demand__columns={"status": "Status"}, response={})


def test_an_added_request_responds_too():
    scenario = Scenario(demand={"decline_share": 0.3}, response={}, cover={"algorithms": []})
    sim = congregate.Simulation(scenario.replace({"demand.rate_per_hour": 30}))
    added = sim.request((24.94, 60.168), (24.95, 60.173))
    result = sim.finish()
    assert added in offers(result)["request_id"].tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"response": {}}, "needs some withdrawals"),
        ({"response": {}, "demand.cancel_share": 0}, "needs some withdrawals"),
        ({"response": {}, "demand.cancel_share": 1}, "some riders who ride"),
        ({"response.walk_factor": -1}, "response.walk_factor"),
        ({"response.per_minute": -0.057}, "response.per_minute"),
        ({"response.value_of_time": 0}, "response.value_of_time"),
        ({"response.usual_fare": 2, "demand.cancel_share": 0.1}, r"needs a \[service\]"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        congregate.run(Scenario().replace(changes))
