"""Shifts for a budget, and how far the figures of proposed shifts hold."""

import json

import numpy as np
import pytest

from congregate import InputError
from service import log, plans, serve

PRICED = {"service__cost_per_hour": 60, "demand__per_day": 150, "fleet__plans": ["door"]}


@pytest.mark.parametrize("per_km", [0, 2])
def test_a_budget_is_kept_and_more_of_it_serves_more(per_km):
    shares = []
    for budget in 160_000, 300_000:
        result = serve(service__budget=budget, service__cost_per_km=per_km, **PRICED)
        choice = result.summary["recommendation"]
        assert choice["sized"] and 0.75 * budget < choice["cost_per_year"] <= budget
        shares.append(choice["served_share"])
    assert shares[0] + 0.1 < shares[1] and "within the budget of $300,000" in result._repr_html_()


def test_a_budget_that_buys_no_van_is_said_to():
    result = serve(service__budget=1000, **PRICED)
    assert plans(result)["door"]["sized"] is None
    assert "no shifts were found that cost at most $1,000 a year" in result._repr_html_()
    for changes, message in [({}, "needs service.cost"), ({"fleet__size_for": 0.9}, "Keep one")]:
        with pytest.raises(InputError, match=message):
            serve(service__budget=1000, **changes)


def test_the_intervals_of_proposed_shifts_agree_with_each_other():
    sized = plans(serve(fleet__size_for=0.9, service__fare=2, **PRICED))["door"]["sized"]
    ends = {key: np.array(interval) for key, interval in sized["intervals"].items()}
    assert ends["subsidy_per_trip"] == pytest.approx(ends["cost_per_trip"] - 2)
    assert ends["paid_hours"] == pytest.approx(ends["cost_per_year"] / 255 / 60 * 3)
    assert np.ptp(ends["paid_hours"]) > 1


def test_the_share_on_other_days_is_that_of_other_seeds():
    days = PRICED | {"service__days": 12}
    result = serve(fleet__size_for=0.8, **days)
    sized = plans(result)["door"]["sized"]
    others = [serve(seed=seed, service__shifts=sized["shifts"], **days) for seed in (1, 2, 3)]
    usual = np.mean([plans(other)["door"]["carried_share"] for other in others])
    assert sized["carried_share"] != sized["unseen_share"] == pytest.approx(usual, abs=0.03)
    assert f"same demand, these shifts serve {sized['unseen_share']:.1%}" in result._repr_html_()


def test_a_share_with_no_refusals_has_an_interval():
    plan = plans(serve(fleet__vehicles=8, fleet__max_wait_s=900, fleet__plans=["door"]))["door"]
    assert not plan["refused"]
    assert plan["intervals"]["carried_share"] == pytest.approx([0.025 ** (1 / plan["carried"]), 1])


@pytest.mark.parametrize("aim", [{"fleet__size_for": 0.9}, {"service__budget": 200_000}])
def test_riders_who_withdraw_count_as_served(aim):
    result = serve(demand__cancel_share=0.3, **aim, **PRICED)
    sized, choice = plans(result)["door"]["sized"], result.summary["recommendation"]
    assert choice["served_share"] == sized["offered_share"] > sized["carried_share"] + 0.15
    assert sized["unseen_share"] == pytest.approx(sized["offered_share"], abs=0.08)
    assert f"offers a ride to {sized['offered_share']:.1%} of the riders" in result._repr_html_()
    low, high = sized["intervals"]["cost_per_trip"]
    assert 0 < low < sized["cost_per_trip"] < high


@pytest.mark.parametrize(
    "service",
    [
        {"hours": "20:00-22:00", "longest_shift_s": 3600},  # three hours of shifts
        {"hours": "00:00-24:00", "longest_shift_s": 3600},  # the last might count as the first
        {"hours": "08:00-11:15", "longest_shift_s": 3600, "break_s": 2700},
    ],
)
def test_proposed_shifts_can_be_given_back(service):
    sized = plans(serve(service=dict(service), fleet__size_for=0.8, **PRICED))["door"]["sized"]
    again = plans(serve(service=service | {"shifts": sized["shifts"]}, **PRICED))["door"]
    for key in "offered_share", "vehicle_km", "paid_hours":
        assert again[key] == sized[key]


def test_no_shifts_are_proposed_if_a_driver_could_not_return_in_time():
    slow = {"fleet__speed_factor": 0.01, "service__longest_shift_s": 3600}
    result = serve(service__budget=1e6, **slow, **PRICED)
    assert plans(result)["door"]["sized"] is None
    assert "no_workable_shift" in result.summary["warning_codes"]


def test_round_the_clock_a_ride_may_start_on_the_eve_of_its_appointment():
    result = serve(
        service__hours="08:00-08:00",
        demand__per_day=300,
        demand__booked_share=1,
        demand__arrive_by_share=1,
        fleet__max_wait_s=3600,
        fleet__size_for=0.5,
        fleet__plans=["door"],
    )
    assert plans(result)["door"]["sized"]["offered_share"] >= 0.5


def test_a_service_that_nobody_asks_for_has_a_summary_that_json_can_write():
    trips = log(("2025-06-02 09:00", 0, 0, 100, 0), ("2025-06-03 09:00", 0, 0, 100, 0))
    result = serve(trips, fleet__walk_under_m=400, fleet__size_for=0.9, service__cost_per_hour=60)
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary
