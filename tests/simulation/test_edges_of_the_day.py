"""Rides at opening, at closing and at midnight, and limits that no fleet could keep."""

import pandas as pd

from service import log, serve
from town import lon_lat

TRIP = 0, 100, 900, 800
NAMED = {"booked_at": "booked", "arrive_by": "due"}


def rides_of(trips, **changes):
    result = serve(trips, fleet__plans=["door"], fleet__max_wait_s=600, **changes)
    return result.rides, result.summary["warning_codes"]


def test_an_appointment_at_closing_is_kept():
    trips = log(("", *TRIP), ("", *TRIP), booked="09:00", due=["12:00", "12:05"])
    rides, _ = rides_of(trips, demand__columns=NAMED)
    assert rides["status"].tolist() == ["carried"] * 2


def test_a_service_that_never_closes_has_no_edge_at_midnight():
    due = [f"2031-03-{time}" for time in ("04 12:00", "05 00:00", "05 00:03")]
    trips = log(*[("", *TRIP)] * 3, booked="2031-03-04 09:00", due=due)
    shifts = [{"hours": "06:00-18:30"}, {"hours": "18:00-06:30"}]
    service = {"service__hours": "00:00-24:00", "service__shifts": shifts}
    rides, _ = rides_of(trips, demand__columns=NAMED, **service)
    assert rides["status"].tolist() == ["carried"] * 3 and (rides["pickup_s"] < 86_400).all()


def test_a_van_that_is_paid_before_opening_sets_out_for_a_booking():
    trips = log(("2031-03-05 08:00", 900, 900, 0, 100), booked="2031-03-04 20:30")
    service = {"service__depot": lon_lat(0, 0), "service__shifts": [{"hours": "07:30-12:30"}]}
    rides, _ = rides_of(trips, demand__columns={"booked_at": "booked"}, **service)
    assert rides["status"].tolist() == ["carried"] and rides["pickup_s"][0] < 8 * 3600 + 60


def test_the_days_have_dates_though_midnight_is_skipped():
    trips = log(("2025-09-07 09:00", *TRIP), ("2025-09-08 09:00", *TRIP))
    days = serve(trips, fleet__plans=["door"], service__timezone="America/Santiago").days
    assert days["date"].tolist() == [pd.Timestamp("2025-09-07"), pd.Timestamp("2025-09-08")]


def test_a_ride_limit_below_the_direct_ride_is_named():
    assert "rides_over_limit" in rides_of(log(("9:00", *TRIP)), fleet__max_ride_s=60)[1]


def test_a_depot_far_from_the_streets_is_named():
    for north_m, is_named in (-400, True), (-20, False):
        _, codes = rides_of(log(("9:00", *TRIP)), service__depot=lon_lat(0, north_m))
        assert ("depot_moved" in codes) == is_named
