import numpy as np
import pandas as pd
import pytest

from congregate import InputError, Scenario
from congregate.settings.scenario import resolved
from congregate.simulation.requests import load_history
from town import trip_table

NAMED = {"booked_at": "request_time", "arrive_by": "arrival_time"}
LOG = trip_table(["2024-03-14 08:10:00", None, "2024-03-14 08:30:00"]).assign(
    request_time=["2024-03-13 16:10:00", "2024-03-14 07:50:00", None],
    arrival_time=[None, "2024-03-14 08:50:00", None],
)
TIMES = ["time", *NAMED.values()]
TYPED = LOG.assign(**{name: pd.to_datetime(LOG[name]) for name in TIMES})


def assert_log(requests):
    assert requests.table["time_s"].tolist() == [600, 3000, 1800]
    assert (requests.table["status"] == "served").all()
    np.testing.assert_equal(
        requests.extras.to_dict("list"),
        {"ahead_s": [16 * 3600, 3600, np.nan], "appointment": [0, 1, 0]},
    )


@pytest.mark.parametrize(
    "source",
    [
        LOG.to_csv(index=False),
        LOG.to_csv(index=False, na_rep="NULL"),
        TYPED.to_csv(index=False, date_format="%d/%m/%Y %H:%M"),
        LOG.rename(columns={"time": "Requested Pickup Time"}).assign(pickup_time="2024-03-14"),
        TYPED,
        TYPED.assign(arrival_time=LOG["arrival_time"]),
        TYPED.assign(**{name: TYPED[name].dt.tz_localize("Asia/Tokyo") for name in TIMES}),
    ],
    ids=range(7),
)
def test_bookings_and_appointments(requests_from, source):
    notes = []
    assert_log(requests_from(source, notes, ["duration_s"], columns=NAMED))
    assert not notes


def test_start_and_end_choose_by_the_ride(requests_from):
    requests = requests_from(LOG, columns=NAMED, start="2024-03-14 08:20", jitter_around_s=5)
    assert requests.table["time_s"].tolist() == pytest.approx([1800, 600], abs=5)
    assert requests.extras["ahead_s"][0] == 3600


def test_a_file_of_appointments_alone(requests_from):
    trips = trip_table(["09:00", "09:30"]).rename(columns={"time": "due"}).assign(date="2024-03-14")
    for source, more in (trips, {}), (trips.assign(time="08:00").to_csv(), {"time": ""}):
        requests = requests_from(source, columns={"arrive_by": "due"} | more)
        assert requests.table["time_s"].tolist() == [0, 1800]
        assert requests.about["time_zero"] == "2024-03-14T09:00:00"
        assert requests.extras.to_dict("list") == {"appointment": [1, 1]}


def test_a_booking_may_have_its_own_date(requests_from):
    trips = trip_table(["09:00"]).assign(date="2024-03-14", asked="08:00")
    for more, ahead_h in ({}, 1), ({"Booking Date": "2024-03-12"}, 49):
        requests = requests_from(trips.assign(**more), columns={"booked_at": "asked"})
        assert requests.extras["ahead_s"].tolist() == [3600 * ahead_h]


def test_a_rider_with_only_a_booking_sets_out_at_once(requests_from):
    notes, trips = [], trip_table([600, None]).assign(asked=[-50, 90])
    requests = requests_from(trips, notes, columns={"booked_at": "asked"})
    assert requests.table["time_s"].tolist() == [600, 90]
    assert requests.extras["ahead_s"].tolist() == [650, 0]
    assert "set out when they book" in notes[0]


def test_an_optional_cell_does_not_lose_the_ride(requests_from):
    rows = [  # the pickup, booking and appointment; the hour, hours ahead, and if it is due then
        ("08:00", "08:00:44", "", 8, 0, 0),
        ("08:00", "08:01", "", 8, 0, 0),
        ("08:00", "by phone", "", 8, np.nan, 0),
        ("08:00", "07:00", "09:00", 9, 2, 1),
        ("11:00", "07:00", "09:00", 11, 4, 0),
        ("11:00", "", "noon", 11, np.nan, 0),
    ]
    time, booked, due, *expected = zip(*rows, strict=True)
    trips = trip_table(time).assign(request_time=booked, arrival_time=due)
    requests = requests_from(trips, notes := [], columns=NAMED)
    assert (requests.table["status"] == "served").all()
    table, extras = requests.table, requests.extras
    found = [table["time_s"] / 3600, extras["ahead_s"] / 3600, extras["appointment"]]
    np.testing.assert_array_equal(found, expected)
    assert [note.partition(",")[0] for note in notes[:3]] == [
        "1 row has a time of booking after the ride",
        "1 row has a time of booking that cannot be read",
        "2 rows have an appointment that is no time after the pickup",
    ]


def test_rows_with_no_time_of_the_ride(requests_from):
    rows = [
        ("08:00", "08:00", "", "served"),
        ("", "07:00", "noon", "unreadable_booking"),
        ("soon", "07:00", "", "unreadable_time"),
        ("", "", "", "unreadable_time"),
    ]
    time, booked, due, status = zip(*rows, strict=True)
    trips = trip_table(time).assign(request_time=booked, arrival_time=due)
    assert tuple(requests_from(trips, columns=NAMED).table["status"]) == status
    with pytest.raises(InputError, match=r"request_time is '16:10'.*cannot be mixed"):
        requests_from(LOG.assign(request_time="16:10"), columns=NAMED)


def test_unnamed_columns_are_not_read_but_told(requests_from):
    useless = {"Booking Date": "2024-03-13", "Requested Dropoff Time": ""}
    requests_from(trip_table().assign(**useless), notes := [])
    assert not notes
    trips = trip_table().assign(**useless, **{"Booked At": "2024-03-13 9:00", "Appt Time": "9:00"})
    assert requests_from(trips, notes).extras.columns.empty
    assert "'Booked At'" in notes[0] and "columns.booked_at" in notes[0]
    assert "'Appt Time'" in notes[1] and "columns.arrive_by" in notes[1]
    requests_from(trips, notes := [], columns={"booked_at": "", "arrive_by": ""})
    assert not notes


def test_wheelchairs(requests_from):
    one = ["1", "1.0", "Y", " yes", "TRUE", "WC", "w/c", "Sí", "ja", "x", "Power Chair", "WH1"]
    one += ["AM1,WH1", "Wheelchair - Manual", "Extra Wide Wheelchair", "Non-Ambulatory", "Cane/WC"]
    two = ["2", "WH2", "2 x Wheelchair", "SC1; WH1; AM3", "Wheelchair (2)"]
    none = ["0", "N", "false", "", "-", "N/A", "Ambulatory", "não", "Nein", "walker", "AM2", "None"]
    none += ["Service Animal", "Cane, Oxygen", "White Cane", "No wheelchair"]
    unknown = ["?", "maybe", "-1", "0.5"]
    cells = one + two + none + unknown
    trips = trip_table(range(len(cells))).assign(**{"Wheelchair?": cells})
    requests = requests_from(trips.to_csv(index=False), notes := [], ["wheelchair"])
    counts = dict.fromkeys(one, 1) | dict.fromkeys(two, 2) | dict.fromkeys(none + unknown, 0)
    assert dict(zip(cells, requests.extras["wheelchair"], strict=True)) == counts
    assert (requests.table["status"] == "served").all()
    assert "no wheelchair: '-1', '0.5', '?', 'maybe'." in notes[0]
    for unread in {}, {"extras": ["wheelchair"], "columns": {"wheelchair": ""}}:
        assert "wheelchair" not in requests_from(trips.to_csv(), **unread).extras
    typed = trip_table().assign(aid=[True, False, None])
    requests = requests_from(typed, extras=["wheelchair"], columns={"wheelchair": "aid"})
    assert requests.extras["wheelchair"].tolist() == [1, 0, 0]


@pytest.mark.parametrize("role", ["booked_at", "arrive_by", "wheelchair"])
def test_the_roles_need_single_trips(role):
    for demand in {}, {"model": "od", "path": "od.csv"}:
        with pytest.raises(InputError, match=f"{role} needs a file of single trips"):
            resolved(Scenario(demand=demand | {"columns": {role: "a"}}))


def test_the_history_of_a_design_keeps_its_rides(town_city, tmp_path):
    LOG.assign(aid=["WC", "", ""]).to_csv(path := tmp_path / "past.csv")
    demand = {"path": "now.csv", "start": "2024-04-01", "columns": NAMED | {"wheelchair": "aid"}}
    scenario = Scenario(demand=demand, design={"history": path})
    assert load_history(scenario, town_city) is None
    assert_log(load_history(scenario, town_city, "design.history"))
    history = load_history(scenario, town_city, "design.history", ["wheelchair"])
    assert history.extras["wheelchair"].tolist() == [1, 0, 0]
