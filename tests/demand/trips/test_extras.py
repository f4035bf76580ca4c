import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from congregate.demand.trips.extras import EXTRAS
from town import trip_table

ENDS = ["2024-03-14 08:05:05", "2024-03-14 08:21:30", "2024-03-14 08:03:40"]
SECONDS = [300, 1250, 90]


@pytest.fixture
def load(requests_from):
    def load(table, wanted=EXTRAS, notes=None, **demand):
        return requests_from(table.to_csv(index=False), notes, wanted, **demand)

    return load


@pytest.mark.parametrize(
    "columns",
    [
        *({name: ENDS} for name in ("Trip_Dropoff_DateTime", "Lpep_dropoff_datetime", "stoptime")),
        {"completed_on": ENDS},
        {"Trip Seconds": ["300", "1,250", "90"], "Trip End Timestamp": "2024-03-14 08:15:00"},
        {"trip_time_in_secs": SECONDS},
        {"trav_time": ["00:05:00", "00:20:50", "00:01:30"]},
        {"Duration (ms)": [300_000, 1_250_000, 90_000]},
        {"duration_min": [5, 1250 / 60, 1.5]},
        {"duration": [5, 21, 2], "end_time": ENDS},
        {"duration": ["05:00", "", "2 min"], "end_time": ENDS},
        {"Trip Time": [5, 21, 2], "end_time": ENDS},
        {"Duration": SECONDS, "End Date": [end[:-3] for end in ENDS]},
    ],
)
def test_durations(load, columns):
    notes = []
    extras = load(trip_table().assign(**columns), notes=notes).extras
    assert extras.to_dict("list") == {"duration_s": pytest.approx(SECONDS)}
    assert not notes


def test_a_duration_without_a_unit_is_seconds_with_a_warning(load):
    notes = []
    extras = load(trip_table().assign(duration=SECONDS), notes=notes).extras
    assert extras["duration_s"].tolist() == SECONDS
    assert "read as seconds" in notes[0]


def test_a_ride_lasts_from_its_pickup_and_may_pass_midnight(load):
    trips = trip_table(["23:50:00"]).rename(columns={"time": "request_time"})
    trips = trips.assign(pickup_time="23:58:00", dropoff_time="00:03:00")
    assert load(trips).extras["duration_s"].tolist() == [300]


def test_bad_cells_are_nan_and_reject_nothing(load):
    trips = trip_table().assign(
        end_time=[ENDS[0], "never", ENDS[2] + "+01:00"],
        passenger_count=["2", "", "1,000"],
        max_walk_m=["150.5", "far", "-1"],
    )
    requests = load(trips)
    assert (requests.table["status"] == "served").all()
    np.testing.assert_equal(
        requests.extras[list(EXTRAS[:3])].to_numpy(), [[300, 2, 150.5], [np.nan] * 3, [np.nan] * 3]
    )
    assert list(load(trips, ["passengers"]).extras) == ["passengers"]
    assert load(trips, ()).extras.shape == (3, 0)
    with pytest.raises(InputError, match="no column 'seats'"):
        load(trips, columns={"passengers": "seats"})


@pytest.mark.parametrize(
    "demand", [{"sample": 0.5, "jitter_s": 30}, {"model": "resample", "rate_per_hour": 900}]
)
def test_extras_stay_with_their_rows(load, demand):
    trips = trip_table(range(0, 2000, 10))
    requests = load(trips.assign(n=trips["origin_lon"]), columns={"passengers": "n"}, **demand)
    assert requests.extras["passengers"].tolist() == requests.lon_lat[:, 0, 0].tolist()
    pd.testing.assert_index_equal(requests.extras.index, requests.table.index)
