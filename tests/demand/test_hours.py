"""`demand.hours`: when people would like to travel, whether or not the service is open."""

import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from congregate.report.advice import advise
from service import log, serve

QUICK = {"fleet__plans": ["door"], "service__days": 10}
WISH = ["time_s", "origin_lon", "destination_lat"]


def hour_of(requests):
    return requests["time_s"] % 86_400 / 3600


def test_shorter_hours_lose_some_of_the_same_requests():
    long, short = (
        serve(**QUICK, demand__hours="06:00-14:00", service__hours=hours)
        for hours in ("07:00-15:00", "09:00-11:00")
    )
    pd.testing.assert_frame_equal(long.requests[WISH], short.requests[WISH])
    requests = short.requests
    assert len(requests) == pytest.approx(600, rel=0.1) and hour_of(requests).between(6, 14).all()
    lost = ~hour_of(requests).between(9, 11)
    assert requests["status"].eq("outside_hours").equals(lost)
    assert short.plans["outside_hours_per_day"].item() == lost.sum() / 10
    assert f"The hours lose {lost.sum() / 10:.0f} requests a day" in " ".join(
        advise(short).details()
    )
    assert "few_served" not in short.summary["warning_codes"]


def test_hours_that_are_the_services_own_change_nothing():
    changes = QUICK | {"demand__booked_share": 0.5, "demand__arrive_by_share": 0.5}
    pd.testing.assert_frame_equal(
        serve(**changes, demand__hours="8am-12pm").rides, serve(**changes).rides
    )


@pytest.mark.parametrize(
    ("wanted", "open_", "share"),
    [
        ("00:00-24:00", "22:00-04:00", 0.25),
        ("18:00-06:00", "00:00-24:00", 1),
        ("22:00-04:00", "01:00-08:00", 0.5),
        ("03:00-23:00", "21:00-05:00", 0.2),
    ],
)
def test_across_midnight_every_day_has_its_share(wanted, open_, share):
    """With only two days, a first or last night that lacked its requests would show."""
    demand = {"demand__per_day": 600, "demand__rate_per_hour": [1], "demand__hours": wanted}
    result = serve(**QUICK | {"service__days": 2}, **demand, service__hours=open_)
    assert len(result.requests) == pytest.approx(1200, rel=0.1)
    by_day = result.requests["day"].value_counts()
    assert by_day.tolist() == pytest.approx([600 * share] * 2, abs=3 * np.sqrt(600 * share))


def test_a_resampled_file_keeps_the_trips_that_the_service_misses():
    trips = log(*[(f"2024-03-01 {hour:02}:10", 0, 0, 500, 300) for hour in range(6, 14)] * 5)
    changes = QUICK | {"demand__model": "resample", "demand__hours": "06:00-14:00"}
    statuses = serve(trips, **changes).requests["status"]
    assert statuses.eq("outside_hours").mean() == pytest.approx(0.5, abs=0.08)


def test_bad_input():
    with pytest.raises(InputError, match=r"demand.hours, 13:00-08:00, share no time with service"):
        serve(demand__hours="13:00-08:00")
    with pytest.raises(InputError, match=r"demand.hours.*06:00-20:00"):
        serve(demand__hours="all day")
    with pytest.raises(InputError, match="a replayed file has its own times"):
        serve(log(("2024-03-01 09:00", 0, 0, 500, 300)), demand__hours="06:00-14:00")
    with pytest.raises(InputError, match=r"demand.hours needs a \[service\]"):
        serve(demand__hours="06:00-14:00", demand__per_day=None, service=None)
