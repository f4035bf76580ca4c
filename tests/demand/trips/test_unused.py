"""Columns and settings that would change nothing, or less than it seems."""

import numpy as np
import pandas as pd
import pytest

from advice import named_in
from congregate import InputError
from town import lon_lat, trip_table

RNG = np.random.default_rng(3)
ROWS = 40
ASKED = pd.Series(
    pd.Timestamp("2031-03-17 08:00")
    + pd.to_timedelta(86_400 * (np.arange(ROWS) // 14) + RNG.integers(0, 30_000, ROWS), "s")
).sort_values(ignore_index=True)
STATUS = pd.Series(["Complete", "Cancelled", "Complete", "Complete", "No-Show"] * (ROWS // 5))
RODE = STATUS == "Complete"


def after(least_s, most_s):
    return ASKED + pd.to_timedelta(RNG.integers(least_s, most_s, ROWS), "s")


def as_text(table):
    return table.astype("string").fillna("")


def clock(times):
    return times.dt.strftime("%H:%M:%S")


def seconds(times):
    return (times - ASKED.dt.normalize()).dt.total_seconds()


HARMLESS = {
    "fare": RNG.uniform(2, 9, ROWS).round(2),
    "row": np.arange(ROWS),
    "flag": RNG.choice(["Y", "N"], ROWS),
    "half": RNG.choice(["AM", "PM"], ROWS),
    "state": RNG.choice(["SC", "NC"], ROWS),
    "lasted": clock(pd.Timestamp(0) + (after(200, 1500) - ASKED)),
    "lasted, typed": after(200, 1500) - ASKED,
    "born": (ASKED - pd.to_timedelta(RNG.integers(7000, 30_000, ROWS), "D")).dt.date,
    "phone": RNG.integers(1_200_000_000, 3_900_000_000, ROWS),
    "zip": RNG.integers(43_000, 43_020, ROWS),
    "paid": RNG.choice(["Cash", "Card", "No Charge"], ROWS),
    "exported": "2031-05-02",
    "nothing": None,
}
NAMELESS = {f"x{at}": values for at, values in enumerate(HARMLESS.values())}
AS_WRITTEN = {
    "typed": lambda table: table,
    "text": as_text,
    "local": lambda table: as_text(
        table.apply(lambda c: c.dt.strftime("%d.%m.%Y %H:%M:%S") if c.dtype.kind == "M" else c)
    ),
}


@pytest.mark.parametrize(
    "form", ["text", *(pytest.param(form, marks=pytest.mark.slow) for form in ("typed", "local"))]
)
@pytest.mark.parametrize(
    ("more", "given"),
    [
        ({}, {}),
        ({"booked_at": after(-400_000, -80_000)}, {}),
        ({"arrive_by": after(1800, 3600).dt.ceil("15min")}, {}),
        ({"end_time": after(600, 900)}, {}),
        ({"end_time": after(900, 1500), "pickup_time": after(200, 600)}, {}),
        ({"pickup_time": clock(after(200, 600)), "end_time": clock(after(900, 1500))}, {}),
        ({"wheelchair": RNG.choice(["AM", "AM", "WC"], ROWS)}, {}),
        ({"wheelchair": ["Ambulatory"] * (ROWS - 1) + ["Power chair, oxygen"]}, {}),
        ({"wheelchair": RNG.choice(["A", "W"], ROWS)}, {}),
        ({"status": STATUS}, {}),
        ({"cancel_time": after(5, 300).where(STATUS == "Cancelled")}, {"status": STATUS}),
        (
            {
                "promised_time": after(300, 700),
                "no_show_time": after(600, 900).where(STATUS == "No-Show"),
            },
            {
                "status": STATUS,
                "pickup_time": after(200, 600).where(RODE),
                "end_time": after(900, 1500).where(RODE),
            },
        ),
    ],
    ids=lambda columns: "+".join(columns),
)
def test_values_tell_a_role_whatever_the_header(ridership_from, more, given, form):
    """Harmless columns bring no advice. Following the rest reads the columns, and ends it."""
    headers = {role: f"c{at}" for at, role in enumerate(more | given)}
    values = {headers[role]: column for role, column in (more | given).items()}
    trips = AS_WRITTEN[form](trip_table(ASKED).assign(**NAMELESS, **values))
    columns = {role: headers[role] for role in given}

    def load(columns):
        return ridership_from(trips, {"columns": columns}, service={}, fleet={"speed_factor": 1})

    _, warnings = load(columns)
    assert named_in(warnings) | columns == headers
    ridership, warnings = load(headers)
    assert not warnings
    assert not set(headers.values()) & set(ridership.requests.account["trips"]["unused"])
    assert not load(columns | dict.fromkeys(more, ""))[1]


DAY = ASKED.dt.strftime("%Y-%m-%d")
EARLIER = after(-500_000, -200_000)


@pytest.mark.parametrize(
    ("table", "given", "advised"),
    [
        ({"time": clock(ASKED), "a": DAY}, {}, {"date": "a"}),
        ({"time": clock(ASKED), "a": ASKED.dt.strftime("%Y%m%d")}, {}, {"date": "a"}),
        ({"time": seconds(ASKED), "a": DAY}, {"time_format": "seconds"}, {"date": "a"}),
        ({"date": DAY, "a": clock(ASKED)}, {}, {"time": "a", "date": "date"}),
        ({"time": clock(ASKED), "date": "2031-03-01", "a": DAY}, {}, {"date": "a"}),
        ({"time": clock(ASKED), "date": EARLIER.dt.date, "a": DAY}, {}, {"date": "a"}),
        ({"pickup_time": after(100, 700), "a": ASKED}, {}, {"time": "a"}),
        ({"request_time": EARLIER, "a": ASKED}, {}, {"time": "a", "booked_at": "request_time"}),
        (
            {"time": clock(ASKED), "date": DAY, "b": clock(EARLIER), "a": EARLIER.dt.date},
            {"columns": {"booked_at": "b"}},
            {"booked_date": "a"},
        ),
    ],
)
def test_a_weak_guess_at_the_time_gives_way(ridership_from, table, given, advised):
    trips = as_text(trip_table(ASKED).drop(columns="time").assign(**table))
    _, warnings = ridership_from(trips, given, service={})
    assert named_in(warnings) == advised
    columns = given.get("columns", {}) | advised
    ridership, warnings = ridership_from(trips, given | {"columns": columns}, service={})
    requests = ridership.requests.table
    assert not warnings
    assert requests["time_s"].tolist() == (ASKED - pd.Timestamp(DAY[0])).dt.total_seconds().tolist()
    if "booked_at" in columns:
        ahead_s = requests["time_s"] - requests["booked_s"]
        assert ahead_s.tolist() == (ASKED - EARLIER).dt.total_seconds().tolist()


@pytest.mark.parametrize("kind", ["stop", "zone"])
@pytest.mark.parametrize("weak", [None, "names", "centroids"])
def test_ids_of_stops_and_zones_are_found(requests_from, strips, tmp_path, kind, weak):
    ids = {"stop": ["S1", "S2", "S3"], "zone": ["01", "02", "03"]}[kind]
    lon, lat = lon_lat(np.array([100, 300, 500]), np.full(3, 110))
    pd.DataFrame({"stop_id": ids, "lon": lon, "lat": lat}).to_csv(tmp_path / "s.csv", index=False)
    given = {"sections": {"stops": {"path": tmp_path / "s.csv"}}}
    given = given if kind == "stop" else {"zones": strips}
    trips = pd.DataFrame({"time": [5, 70, 130], "n": [1, 1, 2], "p": ids, "q": ids[::-1]})
    if weak == "names":
        trips = trips.assign(origin="Town hall", destination="The clinic")
    elif weak:
        places = trip_table().drop(columns="time")
        trips = trips.join(places.rename(columns=lambda name: name.replace("_", "_centroid_")))
    text = "A title\n" + trips.to_csv(index=False)

    try:
        requests_from(text, notes := [], **given)
    except InputError as error:
        notes = [str(error)]
    advised = named_in(notes)
    assert advised == {f"origin_{kind}": "p", f"destination_{kind}": "q"}
    assert (requests_from(text, columns=advised, **given).table["status"] == "served").all()


def test_at_night_a_duration_is_no_time_of_day(ridership_from):
    asked = pd.Series(pd.Timestamp("2031-03-17") + pd.to_timedelta(range(7, 9000, 225), "s"))
    lasted = after(200, 900) - ASKED
    trips = trip_table(asked).assign(p=HARMLESS["lasted"], q=clock(asked + lasted))
    assert named_in(ridership_from(trips)[1]) == {"end_time": "q"}


def test_a_named_column_is_used_or_told(ridership_from):
    trips = trip_table(ASKED).assign(p=after(200, 600), q=after(900, 1500), v="van", n=2, d=DAY)
    columns = {"pickup_time": "p", "end_time": "q", "vehicle": "v", "date": "d"}
    ridership, warnings = ridership_from(trips, {"columns": columns}, fleet={"speed_factor": 1})
    assert (ridership.requests.account["trips"]["unused"], warnings) == (["n"], {})

    trips = trip_table(ASKED).assign(n=2, d="2030-01-20")
    ends = {name: name for name in trip_table().columns[1:]}
    for columns in {"date": "d"}, {"mode": "n"}, ends | {"origin_node": "n"}:
        warning = ridership_from(trips, {"columns": columns})[1]["named_column_unused"]
        assert repr([*columns.values()][-1]) in warning
    for role in "trips", "hour", "period":
        with pytest.raises(InputError, match=f"columns.{role} is for a table of flows"):
            ridership_from(trips, {"columns": {role: "n"}})


def test_a_column_of_wheelchairs_that_is_not_used(ridership_from):
    trips = trip_table().assign(**{"Mobility Needs": ["WC", "", ""], "Wave": 1})
    assert "'Mobility Needs'" in ridership_from(trips, fleet={})[1]["wheelchair_column_unused"]
    assert not ridership_from(trips)[1]
    for source, columns in [
        (trips, {"wheelchair": "Mobility Needs"}),
        (trip_table().assign(**{"Is WAV Request": ["Yes", "No", "No"]}), {}),
    ]:
        ridership, warnings = ridership_from(source, {"columns": columns}, fleet={})
        assert (ridership.requests.table["wheelchair"].sum(), warnings) == (1, {})


def test_parties_that_are_not_counted(ridership_from):
    trips = trip_table().assign(**{"Number of Passengers": [4, 1, 4]})
    assert "fleet.parties" in ridership_from(trips, fleet={})[1]["parties_unused"]
    assert not ridership_from(trips, fleet={"parties": True})[1]
    assert not ridership_from(trip_table().assign(pax=1), service={})[1]


def test_several_wheelchairs_in_a_party(ridership_from):
    trips = trip_table().assign(wheelchair_count=[1, 2, 3], passengers=3)
    ridership, warnings = ridership_from(trips, fleet={"parties": True, "wheelchair_places": 2})
    assert ridership.requests.table["status"].tolist() == [
        "served",
        "served",
        "no_wheelchair_place",
    ]
    assert warnings["several_wheelchairs"].startswith("1 request has")


def test_a_rider_who_asks_at_once_has_not_booked(ridership_from):
    trips = trip_table([7000, 8000, 9000]).assign(asked=[100, 8000, 9030])
    table = ridership_from(trips, {"columns": {"booked_at": "asked"}})[0].requests.table
    assert table["booked_s"].notna().tolist() == [True, False, False]


def test_a_delay_that_cancels_the_wait(ridership_from):
    assert "max_delay_s" in ridership_from(fleet={"max_wait_s": 1200})[1]["delay_cancels_wait"]
    assert not ridership_from(fleet={"max_wait_s": 1200, "max_delay_s": 1200})[1]


def test_too_many_vehicle_days_are_refused_from_the_settings(ridership_from):
    with pytest.raises(InputError, match="1,000 vehicles on 1,100 days"):
        ridership_from(service={"days": 1100}, fleet={"vehicles": 1000})


def test_a_pickup_requested_a_minute_or_two_ahead_waits_from_the_booking(ridership_from):
    trips = trip_table([7100, 8500]).rename(columns={"time": "Requested Pickup"})
    trips = trips.assign(created_at=[7000, 8000])
    assert "waits count from 'Requested Pickup'" in ridership_from(trips)[1]["time_column_unused"]
    table = ridership_from(trips, {"columns": {"booked_at": "created_at"}})[0].requests.table
    assert (table["time_s"].tolist(), table["booked_s"].count()) == ([7000, 8500], 1)
