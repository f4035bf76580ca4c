"""A service's days, hours and area."""

import numpy as np
import pandas as pd
import pytest
import shapely

import congregate
from congregate import InputError
from service import log, plans, serve, write_area
from town import assert_same_tables, lon_lat

TRIP = (100, 100, 800, 700)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *[
            (text, "06:00-20:00")
            for text in ("6am-8pm", "0600-2000", "6:00 – 20:00", "6 AM to 8 p.m.")
        ],
        ("10pm-3am", "22:00-03:00"),
        ("6:30-24:00", "06:30-24:00"),
        ("18:00-26:00", "18:00-02:00"),
        ("04:00-04:00", "04:00-04:00"),
    ],
)
def test_spellings_of_hours(written, meant):
    assert congregate.Scenario(service={"hours": written}).service.hours == meant


@pytest.mark.parametrize(
    ("service", "message"),
    [
        ({"hours": "all day"}, 'service.hours is .all day., but it must be like "06:00-20:00"'),
        ({"hours": "9-5"}, "morning or afternoon"),
        ({"hours": "25:00-26:00"}, "start before 24:00"),
        ({"days": 5000}, "service.days is 5000, but it must be less than or equal to 1100"),
        ({"shifts": [{"hours": "early"}]}, "service.shifts.* it must be like"),
        ({"shifts": [{"vehicles": 2}]}, "service.shifts: each needs hours"),
        ({"shifts": [{"vans": 2, "hours": "6-20"}]}, "service.shifts: each needs hours"),
        ({"hours": "6-12", "shifts": [{"hours": "14-18"}]}, "14:00-18:00 lies outside the hours"),
        ({"depot": [200, 10]}, "longitude, latitude"),
    ],
)
def test_bad_settings(service, message):
    with pytest.raises(InputError, match=message):
        congregate.Scenario(service=service)


def test_bad_places_and_shifts(tmp_path):
    for message, changes in {
        "depot lies over 500 m from the streets": {"service__depot": lon_lat(3000, 0)},
        "Put the longitude first": {"service__depot": lon_lat(0, 0)[::-1]},
        "misses the streets": {
            "service__area": write_area(tmp_path / "far.geojson", 5e3, 0, 6e3, 9)
        },
        "ends before a vehicle can return": {"service__shifts": [{"hours": "07:00-08:03"}]},
        "runs for its days and hours": {"demand__duration_s": 100},
        "per_day needs a .service.": {"service": None},
        "over the limit of 1,000,000 vehicle days": {
            "service__days": 11,
            "fleet__vehicles": 100_000,
        },
    }.items():
        with pytest.raises(InputError, match=message):
            serve(**changes)


@pytest.mark.parametrize("model", ["streets", "uniform", "hotspots", "gravity", "resample"])
def test_drawn_demand_falls_within_the_hours_and_the_area(model, tmp_path):
    changes = {"service__area": write_area(tmp_path / "area.gpkg", -10, -10, 650, 910)}
    changes |= {"service__hours": "22:00-02:00", "service__days": 10, "demand__per_day": 50}
    trips = None
    if model == "gravity":
        changes["demand__zones"] = write_area(tmp_path / "zones.geojson", -10, -10, 910, 910)
    if model == "resample":
        trips = log((0, *TRIP), (60, 100, 100, 600, 700), (90, 500, 0, 0, 700))
    result = serve(trips, demand__model=model, fleet__plans=["door"], **changes)
    requests = result.requests
    assert len(requests) == pytest.approx(500, abs=70)
    assert not {"outside_area", "outside_hours"} & set(requests["status"])
    assert (requests["time_s"] / 3600 - 24 * requests["day"]).between(22, 26).all()
    for end in "origin", "destination":
        assert shapely.contains_xy(
            result.area.geometry[0].buffer(1e-6), requests[f"{end}_lon"], requests[f"{end}_lat"]
        ).all()


def test_the_shape_of_a_day():
    def by_hour(**changes):
        result = serve(service__hours="06:00-20:00", fleet__plans=["door"], **changes)
        return (result.requests["time_s"] % 86_400 // 3600).value_counts()

    peaks = by_hour(demand__per_day=700)
    assert peaks.sum() == pytest.approx(2100, rel=0.07)
    assert min(peaks[7] + peaks[8], peaks[16] + peaks[17]) > 1.5 * (peaks[12] + peaks[13])
    halves = by_hour(demand__per_day=100, demand__rate_per_hour=[0, 3])
    assert halves.index.min() == 13 and halves.sum() == pytest.approx(300, rel=0.2)
    assert by_hour(demand__per_day=None, demand__rate_per_hour=10).sum() == pytest.approx(
        420, rel=0.15
    )


def test_a_log_brings_its_own_days(tmp_path):
    times = [
        "03-01 09:00",
        "03-01 13:00",
        "03-02 07:59",
        "03-03 10:00",
        "03-04 08:00",
        "03-04 11:59",
    ]
    trips = log(*[(f"2024-{time}", *TRIP) for time in times])
    trips.loc[3, ["origin_lon", "origin_lat"]] = lon_lat(100, 900)
    result = serve(trips, service__area=write_area(tmp_path / "area.geojson", 0, 0, 900, 800))
    assert result.requests["status"].tolist() == [
        "served",
        "outside_hours",
        "outside_hours",
        "outside_area",
        "served",
        "served",
    ]
    assert result.requests["time_s"][[0, 4]].tolist() == [9 * 3600, 3 * 86_400 + 8 * 3600]
    days = result.days.query("plan == 'door'")
    assert days["date"].dt.day.tolist() == [1, 4] and days["carried"].tolist() == [1, 2]
    assert 8 < days["paid_hours"].iloc[0] < days["paid_hours"].iloc[1] < 8.5


def test_hours_follow_the_clock_through_a_change_and_past_midnight():
    times = "2024-03-30 00:30", "2024-03-30 23:30", "2024-03-31 03:30", "2024-03-31 22:10"
    shifts = [{"hours": "21:30-04:30"}]
    result = serve(
        log(*[(time, *TRIP) for time in times]),
        demand__timezone="Europe/Berlin",
        fleet__max_wait_s=900,
        service__hours="22:00-04:00",
        service__shifts=shifts,
    )
    days = result.days.query("plan == 'all'")
    assert days["date"].dt.day.tolist() == [29, 30, 31] and days["carried"].tolist() == [1, 2, 1]
    assert days["paid_hours"].tolist() == [7, 6, 7]


def test_round_the_clock_a_night_shift_serves_the_next_day():
    trips = log(("2024-03-01 12:00", *TRIP), ("2024-03-02 03:00", *TRIP))
    shifts = [{"hours": "05:00-20:00"}, {"hours": "19:00-04:30"}]
    rides = serve(trips, service__hours="00:00-24:00", service__shifts=shifts).rides
    assert rides["vehicle"][:2].tolist() == [0, 1] and rides["shift_day"][:2].tolist() == [0, 0]
    assert plans(serve(service__hours="00:00-24:00", demand__per_day=200))["all"]["carried"] > 400


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
def test_the_same_seed_gives_the_same_tables_and_a_later_day_changes_no_earlier_one(
    dispatcher, tmp_path
):
    changes = {"fleet__dispatcher": dispatcher, "fleet__vehicles": None, "fleet__late_s": 100}
    changes |= {"fleet__plans": ["door", "first_fit", "adaptive"], "fleet__opening_s": 100}
    changes |= {
        "demand__booked_share": 0.3,
        "demand__arrive_by_share": 0.3,
        "demand__wheelchair_share": 0.1,
    }
    short, long = (serve(service__days=days, **changes) for days in (2, 4))
    serve(service__days=2, **changes).save(tmp_path / "out", report=False)
    assert_same_tables(short, congregate.load(tmp_path / "out"))
    pd.testing.assert_frame_equal(short.days, long.days.query("day < 2").reset_index(drop=True))
    kept = long.rides[long.rides["request_id"] < len(short.requests)].reset_index(drop=True)
    columns = [name for name in kept if not name.endswith("_place")]
    pd.testing.assert_frame_equal(short.rides[columns], kept[columns], check_exact=True)


def test_stops_stay_open_overnight_unless_reset():
    stay, reset = (
        serve(fleet__plans=["first_fit"], cover__reset_s=s).solutions for s in (None, 86_400)
    )
    assert stay["stop_id"].is_unique and np.ptp(reset["period"]) == 2 and len(reset) > 2 * len(stay)


def test_return_trips_go_back_later_on_the_same_day():
    plain, result = (
        serve(demand__per_day=400, demand__return_share=share, fleet__plans=["door"]).requests
        for share in (0, 0.8)
    )
    assert result["time_s"].equals(plain["time_s"])
    back = result.dropna(subset="return_of")
    out = result.loc[back["return_of"]].set_axis(back.index)
    assert len(back) / (len(result) - len(back)) == pytest.approx(0.8, abs=0.05)
    assert (out["day"] == back["day"]).all() and (out["time_s"] + 3600 < back["time_s"]).all()
    assert out["origin_lon"].equals(back["destination_lon"]) and out["return_of"].isna().all()
    assert out["destination_lat"].equals(back["origin_lat"]) and back["return_of"].is_unique
