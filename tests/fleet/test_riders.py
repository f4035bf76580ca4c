"""A rider is one person, who keeps an appointment and cancels when a log says so."""

import numpy as np
import pandas as pd
import pytest

from congregate.report import write_report
from service import log, plans, serve
from town import lon_lat

ONE_VAN = {"fleet__vehicles": 1, "fleet__plans": ["door"], "service__depot": lon_lat(100, 100)}


def test_a_round_trip_is_one_person():
    drawn = {"demand__return_share": 0.8, "demand__wheelchair_share": 0.3, "service__days": 6}
    requests = serve(**drawn, walking__shares={"0": 0.2, "100": 0.3}).requests
    back = requests.dropna(subset="return_of")
    out = requests.loc[back["return_of"]].set_axis(back.index)
    personal = ["wheelchair", "max_walk_m"]
    pd.testing.assert_frame_equal(back[personal], out[personal])
    assert back["max_walk_m"].nunique() == 3
    assert requests["wheelchair"].mean() == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_an_idle_van_at_the_door_keeps_any_appointment(seed):
    """Each day has one rider, whatever the hours' speeds and however tight the promise."""
    rng = np.random.default_rng(seed)
    due = pd.date_range("2031-03-03 08:00", periods=40) + pd.to_timedelta(
        rng.integers(0, 180, 40), "min"
    )
    trips = log(*[(time, 100, 100, *rng.integers(3, 9, 2) * 100) for time in due])
    promise = {
        "fleet__speed_by_hour": {hour: rng.choice([0.4, 0.75, 1, 1.6]) for hour in range(6, 12)},
        "fleet__max_detour": [None, 1, 1.2][seed % 3],
        "fleet__max_delay_s": rng.choice([40, 600]),
        "fleet__max_wait_s": rng.choice([60, 1200, 3000]),
        "fleet__dispatcher": ["insertion", "batch"][seed % 2],
    }
    result = serve(
        trips.rename(columns={"time": "due"}),
        demand__columns={"arrive_by": "due"},
        service__hours="06:00-12:00",
        **ONE_VAN | promise,
    )
    assert plans(result)["door"]["carried"] == 40


@pytest.mark.parametrize("shifts", [None, [{"hours": "20:00-08:00"}]])
def test_an_appointment_just_after_midnight_in_a_service_that_never_closes(shifts):
    due = ["2031-03-03 23:00", "2031-03-04 00:02", "2031-03-05 00:09", "2031-03-05 00:40"]
    trips = log(*[(time, 100, 100, 800, 800) for time in due]).assign(booked="2031-03-03 09:00")
    result = serve(
        trips.rename(columns={"time": "due"}),
        demand__columns={"arrive_by": "due", "booked_at": "booked"},
        service__hours="00:00-24:00",
        service__shifts=shifts,
        **ONE_VAN,
    )
    assert plans(result)["door"]["carried"] == 4


def rivals(cancelled, booked="2031-03-10 10:02", header="Cancellation Time", **changes):
    """Two bookings for 09:00, of which one van can serve either, and the first is cancelled."""
    trips = log(("2031-03-18 09:00", 100, 100, 900, 100), ("2031-03-18 09:00", 100, 900, 900, 900))
    trips["Created"] = [booked, "2031-03-18 08:30"]
    trips["Status"] = ["Advance Cancel", "Completed"]
    trips[header] = [cancelled, ""]
    columns = {"booked_at": "Created", "status": "Status"} | changes.pop("columns", {})
    return serve(trips, demand__columns=columns, fleet__max_wait_s=120, **ONE_VAN | changes)


@pytest.mark.parametrize("dispatcher", ["insertion", "batch"])
@pytest.mark.parametrize(
    ("cancelled", "withdrawn_s", "other"),
    [
        ("2031-03-11 09:31", -7 * 86_400 + 34_260, "carried"),  # before the day is planned
        ("2031-03-18 08:29", 30_540, "carried"),
        ("2031-03-18 08:31", 30_660, "refused"),
        ("08:29", 30_540, "carried"),
        ("2031-03-19 14:00", 32_400, "refused"),  # so it was only noted then: the van found nobody
    ],
)
def test_a_logs_time_of_cancellation_is_honoured(cancelled, withdrawn_s, other, dispatcher):
    rides = rivals(cancelled, fleet__dispatcher=dispatcher).rides
    assert rides["status"].tolist() == ["cancelled", other]
    assert rides["withdrawn_s"][0] == pytest.approx(withdrawn_s, abs=1)


def test_a_ride_that_was_cancelled_days_ahead_has_no_van(tmp_path):
    result = rivals("2031-03-11 09:31", header="c", columns={"cancel_time": "c"})
    assert result.rides.loc[0, ["vehicle", "offered_s"]].isna().all()
    assert (plans(result)["door"]["cancelled"], plans(result)["door"]["refused"]) == (1, 0)
    write_report(result, tmp_path / "report.html")


def test_a_cancellation_before_its_booking_is_doubted():
    result = rivals("2031-03-09 09:31")
    assert "times_out_of_order" in result.summary["warning_codes"]
    assert result.requests["cancelled_s"].isna().all()
