"""Which day and hour a request has, by a service's local clock."""

import numpy as np
import pandas as pd
import pytest

from congregate import InputError, Scenario
from town import trip_table

DAYTIME = {"hours": "06:00-20:00"}
BERLIN = {"timezone": "Europe/Berlin"}


def hours_open(ridership):
    """For each request, the hours since its day's opening; None outside the hours."""
    time_s, calendar = ridership.requests.table["time_s"].to_numpy(), ridership.calendar
    since_s = time_s - calendar.opens_s[calendar.locate(time_s)[0]]
    served = ridership.requests.table["status"] == "served"
    return [round(s / 3600, 2) if fine else None for s, fine in zip(since_s, served, strict=True)]


LOCAL = ["2031-03-28T06:30:00+01:00", "2031-03-28T19:30:00+01:00", "2031-03-31T06:15:00+02:00"]
UTC = ["2031-03-28T05:30:00Z", "2031-03-28T18:30:00Z", "2031-03-31T04:15:00Z"]
PLAIN = [time[:19] for time in LOCAL]


@pytest.mark.parametrize(
    ("times", "demand", "service"),
    [
        (LOCAL, {}, {}),
        (LOCAL, {"time_format": "%Y-%m-%dT%H:%M:%S%z"}, {}),
        (LOCAL, {}, BERLIN),
        (UTC, {}, BERLIN),
        (UTC, BERLIN, {}),
        (UTC, {"time_format": "%Y-%m-%dT%H:%M:%S%z"}, BERLIN),
        (PLAIN, {}, BERLIN),
        ([time[:19] for time in UTC], {"timezone": "UTC"}, BERLIN),
        (pd.to_datetime(UTC).tz_convert("Europe/Berlin"), {}, {}),
    ],
    ids=range(9),
)
def test_one_local_clock(ridership_from, times, demand, service):
    demand = demand | {"jitter_s": 0.001}
    ridership, warnings = ridership_from(trip_table(times), demand, service=DAYTIME | service)
    assert (hours_open(ridership), warnings) == ([0.5, 13.5, 0.25], {})
    assert ridership.requests.table["day"].tolist() == [0, 0, 3]


@pytest.mark.parametrize(
    ("times", "code"), [(UTC, "hours_in_utc"), ([UTC[1], LOCAL[2]], "offsets_differ")]
)
def test_a_log_that_does_not_tell_local_time(ridership_from, times, code):
    assert "service.timezone" in ridership_from(trip_table(times), service=DAYTIME)[1][code]


def test_flows_follow_the_services_clock(ridership_from, strips):
    flows = pd.DataFrame({"o": ["01"], "d": "03", "trips": 30, "start_time": "2031-06-17 04:00"})
    demand = {"model": "od", "zones": strips, "timezone": "UTC"}
    hours = hours_open(ridership_from(flows, demand, service=DAYTIME | BERLIN)[0])
    assert len(hours) > 10 and max(hours) <= 1


def test_a_first_day_that_skips_midnight(ridership_from):
    times = [f"2025-09-0{day} {time}" for day in (7, 8) for time in ("06:30", "20:30")]
    demand = {"timezone": "America/Santiago"}
    ridership, _ = ridership_from(trip_table(times), demand, service=DAYTIME)
    assert hours_open(ridership) == [0.5, None, 0.5, None]


CLOCKS, DATES = ["08:00", "13:30", "08:15", "09:00"], [f"2031-03-{d}" for d in (17, 17, 18, 20)]


@pytest.mark.parametrize(
    ("times", "days", "pattern"),
    [
        (CLOCKS, DATES, None),
        (CLOCKS, [21, 21, 22, 24], None),
        (CLOCKS, [47924, 47924, 47925, 47927], None),
        (CLOCKS, pd.to_datetime(DATES), None),
        ([f"1899-12-30 {clock}" for clock in CLOCKS], DATES, None),
        (pd.to_timedelta([f"{clock}:00" for clock in CLOCKS]), DATES, None),
        ([clock.replace(":", "h") for clock in CLOCKS], DATES, "%Hh%M"),
    ],
    ids=range(7),
)
def test_a_column_of_days_is_told_of_and_can_be_named(ridership_from, times, days, pattern):
    trips, demand = trip_table(times).assign(Betriebstag=days), {"time_format": pattern}
    assert "'Betriebstag' has 3 days" in ridership_from(trips, demand)[1]["days_run_as_one"]
    demand["columns"] = {"date": "Betriebstag"}
    ridership, warnings = ridership_from(trips, demand, service=DAYTIME)
    assert (hours_open(ridership), "days_run_as_one" in warnings) == ([2, 7.5, 2.25, 3], False)
    assert np.diff(ridership.calendar.days).tolist() == [1, 2]


def test_a_service_date_needs_no_naming_and_one_true_day_is_quiet(ridership_from):
    trips = trip_table(CLOCKS).assign(**{"Service Date": DATES})
    assert len(ridership_from(trips, service=DAYTIME)[0].calendar.days) == 3
    trips = trip_table(CLOCKS).assign(van=[1, 1, 2, 2], birth_date=DATES, printed=DATES[0])
    assert "days_run_as_one" not in ridership_from(trips, service=DAYTIME)[1]


def test_hours_that_are_read_as_seconds(ridership_from):
    hours = np.linspace(6, 20, 30)
    assert "trips_bunched" in ridership_from(trip_table(hours), service={})[1]
    assert "trips_bunched" not in ridership_from(trip_table(hours * 3600), service={})[1]


def test_an_appointment_may_lie_just_after_closing(ridership_from):
    trips = trip_table(["19:59", "20:00", "", "", ""]).assign(
        due=["", "", "20:00", "20:09", "20:10"]
    )
    demand, fleet = {"columns": {"arrive_by": "due"}}, {"max_wait_s": 600}
    ridership, _ = ridership_from(trips, demand, service=DAYTIME, fleet=fleet)
    assert hours_open(ridership) == [13.98, None, 14, 14.15, None]


def test_resampling_keeps_the_times_of_day(ridership_from):
    trips = trip_table(
        ["2031-03-17 07:10", "2031-03-17 17:40", "2031-03-19 07:20", "2031-03-19 23:00"]
    )
    demand, service = {"model": "resample", "per_day": 60}, DAYTIME | {"days": 5}
    ridership, warnings = ridership_from(trips, demand, service=service)
    half_hours = np.floor(ridership.requests.table["time_s"] % 86_400 / 1800) / 2
    from_second = np.isclose(ridership.requests.lon_lat[:, 0, 0], trips["origin_lon"][1], 0, 1e-7)
    assert (half_hours == np.where(from_second, 17.5, 7)).all()
    assert from_second.mean() == pytest.approx(1 / 3, abs=0.1)
    assert "1 of the file's trips" in warnings["pattern_outside_hours"]
    ridership, warnings = ridership_from(trip_table(), demand, service=service)
    assert np.ptp(hours_open(ridership)) > 13 and "times_of_day_not_kept" in warnings


@pytest.mark.parametrize(
    ("hours", "meant"),
    [
        ("05:00:00-23:59:59", "05:00-24:00"),
        ("03:00-03:00", "03:00-03:00"),
        ("7am-7pm", "07:00-19:00"),
        ("22-6", "22:00-06:00"),
        ("7-7pm", "07:00-19:00"),
        ("7:30-7pm", "07:30-19:00"),
        ("7-7am", "19:00-07:00"),
        ("4-7pm", "16:00-19:00"),
        ("06:00-8pm", "06:00-20:00"),
        ("14-6am", "14:00-06:00"),
        ("0-6pm", "00:00-18:00"),
        ("7am-7", "07:00-19:00"),
        ("5pm-11", "17:00-23:00"),
        ("5pm-12", "17:00-24:00"),
        ("10pm-2", "22:00-02:00"),
        ("6pm-06:00", "18:00-06:00"),
        ("7pm-7pm", "19:00-19:00"),
        ("7am-19am", "must be like"),
        ("900-500", "morning or afternoon"),
        ("9:00:00-5:00:00", "morning or afternoon"),
        ("7-7", "morning or afternoon"),
        ("10-10", "morning or afternoon"),
        ("7:00-7:00", "morning or afternoon"),
        ("05:00:30-20:00:00", "seconds"),
    ],
)
def test_hours(hours, meant):
    if meant[0].isdigit():
        assert Scenario(service={"hours": hours}).service.hours == meant
    else:
        with pytest.raises(InputError, match=f"service.hours.*{meant}"):
            Scenario(service={"hours": hours})
