"""Operators' logs: statuses, waits, modes and stop ids."""

import json

import numpy as np
import pandas as pd
import pytest

from congregate import InputError
from congregate.report.account import demand_account
from town import lon_lat, quick, trip_table

LOG = trip_table([7, 61, 125, 190, 260]).assign(
    **{"Request Status": ["Completed", "completed ", "Cancel", "No Show", ""]},
    zone=[1, 2, 1, 1, 2],
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"request_status": "COMPLETED"}, [0, 1]),
        ({"Request Status": ["No*", ""]}, [3, 4]),
        ({"Request Status": "c*", "zone": 1.0}, [0, 2]),
        ({"Request Status": "*"}, [0, 1, 2, 3, 4]),
    ],
)
def test_rows_are_chosen_by_their_values(requests_from, where, rows):
    for source in LOG, LOG.to_csv(index=False, sep=";"):
        requests = requests_from(source, notes := [], where=where)
        assert requests.table["request_id"].tolist() == rows
        assert requests.about["not_matched"] == 5 - len(rows)
        assert not notes


def test_mixed_rows_and_values_that_miss_are_told(requests_from):
    requests_from(LOG[:2], notes := [])
    assert not notes
    assert len(requests_from(LOG[1:], notes).table) == 4
    assert "'Request Status' has '' (1), 'Cancel' (1)" in notes[0] and "demand.where" in notes[0]
    requests_from(LOG, notes := [], where={"zone": [2, 3], "Request Status": "*"})
    assert notes == ["No row has '3' (demand.where). 'zone' has '1' (3), '2' (2)."]
    for where, message in [
        ({"zone": 3}, r"no row has zone '3'\. 'zone' has '1' \(3\)"),
        ({"state": "Done"}, r"no column 'state' \(demand\.where\)"),
        ({"zone": []}, r"demand\.where: it must give values"),
    ]:
        with pytest.raises(InputError, match=message):
            requests_from(LOG, where=where)


def test_flows_are_chosen_too(od):
    long = "mode,o,d,trips\nbus,1,2,50\ncar,2,3,50\n"
    for content in long, "mode,,2,3\nbus,1,50,\ncar,1,,50\n":
        assert set(od(content, where={"mode": "bus"}).table["line"]) == {2}
        assert set(od(content, notes=(notes := [])).table["line"]) == {2, 3}
        assert "'mode' has 'bus' (1), 'car' (1)" in notes[0]


@pytest.mark.parametrize(
    ("pickups", "columns", "warned"),
    [
        ({"pickup_time": [300, 90_000]}, {}, "50% of the rides start over an hour after"),
        ({"Scheduled Pickup": [300, 400]}, {}, "'Scheduled Pickup' is not used"),
        ({"pickup_time": [300, 400]}, {}, None),
        ({"pickup_time": [300, 90_000]}, {"booked_at": ""}, None),
    ],
)
def test_bookings_that_are_replayed_as_requests(requests_from, pickups, columns, warned):
    log = trip_table([5, 70]).rename(columns={"time": "request_time"}).assign(**pickups)
    requests_from(log, notes := [], columns=columns, end=60)
    assert warned in notes[0] if warned else not notes


@pytest.mark.parametrize(
    ("more", "columns", "duration_s"),
    [
        ({"pickup_time": 100, "Actual Pickup Time": 700}, {}, 300),
        ({"pickup_time": 100, "on board": 700}, {"pickup_time": "on board"}, 300),
        ({}, {"pickup_time": "request_time"}, 1000),
        ({"duration": 5}, {}, 300),
        ({"trav_time": "00:16:40", "wait_time": "00:11:40"}, {}, 300),
        ({}, {}, None),
    ],
)
def test_waiting_is_not_riding(requests_from, more, columns, duration_s):
    log = trip_table([0]).rename(columns={"time": "request_time"}).assign(dropoff_time=1000, **more)
    extras = requests_from(log, notes := [], ["duration_s"], columns=columns).extras
    assert extras.filter(["duration_s"]).to_dict("list") == (
        {"duration_s": [duration_s]} if duration_s else {}
    )
    assert not notes if duration_s else "demand.columns.pickup_time" in notes[0]


def test_speeds_are_fitted_to_rides_in_cars(requests_from):
    modes = ["car", "drt", "ride"] * 4 + ["walk", "transit_walk", "Bike", "pt"] * 40
    log = trip_table(range(172)).assign(main_mode=modes, duration_s=[120] * 12 + [900] * 160)
    extras = requests_from(log, extras=["duration_s"]).extras
    assert extras["duration_s"].dropna().tolist() == [120] * 12


def test_ends_as_stop_ids(requests_from, tmp_path):
    points = {"007": lon_lat(100, 110), "b": lon_lat(500, 390)}
    stops = pd.DataFrame(points, ["stop_lon", "stop_lat"]).T.rename_axis("stop_id")
    stops.to_csv(path := tmp_path / "stops.txt")
    log = "time,from_stop_id,to_stop_id\n5,7,B\n9,b,c\n"
    requests = requests_from(log, sections={"stops": {"path": path}})
    assert requests.table["status"].tolist() == ["served", "unknown_stop"]
    np.testing.assert_allclose(requests.lon_lat[0], list(points.values()), rtol=0, atol=1e-8)
    around = requests_from(log, zones=path).lon_lat[0]
    np.testing.assert_allclose(around, list(points.values()), rtol=0, atol=2e-3)
    with pytest.raises(InputError, match=r"stop ids \(from_stop_id\).*stops\.path"):
        requests_from(log)


def test_the_account_of_trips(requests_from):
    log = LOG.assign(time=[f"2024-03-14 08:0{minute}:07" for minute in range(5)], WC="Y", fare=2)
    log.loc[2, "origin_lat"] = None
    demand = {"where": {"zone": 1}, "start": "2024-03-14 08:01"}
    account = requests_from(log.to_csv(index=False), extras=["wheelchair"], **demand).account
    assert dict(demand_account(json.loads(json.dumps(account)))["Trips"]) == {
        "File": "trips.csv",
        "Rows": "5 read, 1 used",
        "Chosen by": "zone '1'",
        "Other values": "zone '2' (2)",
        "Left out": "2 by their values and 1 outside demand.start and end",
        "Unusable": "1 since an end is empty, (0, 0) or not a number",
        "Period": "2024-03-14 08:03:07 to 2024-03-14 08:03:07",
        "Riders": "1 in a wheelchair",
        "Columns": ", ".join([*LOG.columns[:5], "WC as wheelchair"]),
        "Not used": "Request Status, fare",
    }


def test_the_account_of_flows(od):
    account = od("hour,from,to,count,cost\n7,1,2,30,1\n8,1,9,10,1\n").account
    words = demand_account(json.loads(json.dumps(account)))
    assert dict(words["Flows"]) == {
        "File": "trips.csv",
        "Rows": "2 read, 1 used",
        "Unusable": "1 since a zone id is not in the zones file",
        "Trips": "40 in the chosen rows",
        "Period": "07:00:00 to 09:00:00",
        "Columns": "count as trips, hour, from as origin, to as destination",
        "Not used": "cost",
    }
    assert dict(words["Zones"]) == {
        "File": "zones.geojson",
        "Rows": "3 read, 2 with demand",
        "Columns": "GEOID as id",
        "Not in the file": "1 zone, with 12% of the demand: 9",
    }


def test_own_status_words_find_their_column_in_any_file(town):
    trips = trip_table().assign(c1=["ok", "R", "ok"])
    words = {"completed": "ok", "refused": "R"}
    requests = quick(town, trips=trips, demand__statuses=words).requests
    assert requests["logged_status"].tolist() == ["completed", "refused", "completed"]
    with pytest.raises(InputError, match="statuses needs its column"):
        quick(town, trips=trip_table(), demand__statuses=words)
