"""The GTFS-Flex feed, and what the other exports make of a service and a designed list."""

import json
import zipfile
from dataclasses import replace
from itertools import combinations, product

import geopandas as gpd
import gtfs_guru
import pandas as pd
import pytest
import shapely

from congregate import InputError
from congregate.report import export
from service import log, serve, write_area
from town import lon_lat, quick

STATION = '<b>St. "Ö" & Co</b>'


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A service in an area, past midnight, with bookings, wheelchairs and a designed list."""
    return serve(
        design={"stops": 20},
        service__hours="21:00-02:30",
        service__area=write_area(tmp_path_factory.mktemp("area") / "a.geojson", -9, -9, 750, 950),
        service__timezone="Europe/Berlin",
        demand__booked_share=0.4,
        demand__arrive_by_share=0.5,
        demand__wheelchair_share=0.1,
    )


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    """A station far east of the area, and a hub inside it that has no trips."""
    station = {"at": lon_lat(900, 450), "share": 0.5, "times": ["09:00", "10:00", "11:00"]}
    return serve(
        hubs={STATION: station, "=Mall": {"at": lon_lat(100, 100)}},
        service__area=write_area(tmp_path_factory.mktemp("area") / "a.geojson", -9, -9, 350, 950),
        demand__wheelchair_share=0.1,
        fleet__early_s=200,
    )


def valid_feed(result, path, **options):
    """The feed's tables, once the validator has found neither an error nor a warning."""
    export(result, path, to="gtfs-flex", **options)
    assert [notice.code for notice in gtfs_guru.validate(str(path)).notices] == []
    root = zipfile.Path(path) if path.suffix == ".zip" else path
    return {
        file.stem: (pd.read_csv if file.suffix == ".txt" else json.load)(file.open("rb"))
        for file in root.iterdir()
    }


@pytest.mark.parametrize("name", ["feed.zip", "feed"])
def test_a_feed_has_the_stops_hours_and_area(night, tmp_path, caplog, name):
    feed = valid_feed(night, tmp_path / name)
    assert feed["location_group_stops"]["stop_id"].tolist() == night.design["stop_id"].tolist()
    assert feed["stops"]["stop_name"].tolist() == night.design["name"].tolist()
    times = feed["stop_times"]
    assert set(times["start_pickup_drop_off_window"]) == {"21:00:00"}
    assert times["end_pickup_drop_off_window"].between("26:30:00", "26:50:00").all()
    assert times[["pickup_type", "drop_off_type"]].to_numpy().tolist() == [[2, 1], [1, 2]] * 2
    area = shapely.geometry.shape(feed["locations"]["features"][0]["geometry"])
    assert area.hausdorff_distance(night.area.geometry[0]) < 1e-6 and area.exterior.is_ccw
    assert feed["agency"]["agency_timezone"].tolist() == ["Europe/Berlin"]
    assert all(word in caplog.text for word in ("agency's name", "weekdays", "phone"))
    assert not any(word in caplog.text for word in ("time zone", "area of", "hindsight"))


def test_the_validator_reads_the_flex_files(night, tmp_path):
    times = export(night, tmp_path / "feed", to="gtfs-flex") / "stop_times.txt"
    times.write_text(times.read_text().replace(",26:", ",02:"))
    assert not gtfs_guru.validate(str(tmp_path / "feed")).is_valid


def test_door_service_without_an_area_gets_an_outline(night, tmp_path, caplog):
    feed = valid_feed(replace(night, area=night.area[:0]), tmp_path / "feed", algorithm="door")
    assert feed["routes"]["route_id"].tolist() == ["door"] and feed["stops"].empty
    area = shapely.geometry.shape(feed["locations"]["features"][0]["geometry"])
    assert shapely.contains_xy(area, night.requests[["origin_lon", "origin_lat"]].to_numpy()).all()
    assert "set service.area" in caplog.text


def test_a_run_with_no_service_and_awkward_ids(town, tmp_path, caplog):
    rows = [(name, "=a\nb", *lon_lat(200 * at, 300)) for at, name in enumerate(["stops", "-x"], 1)]
    pd.DataFrame(rows, columns=["id", "name", "lon", "lat"]).to_csv(tmp_path / "own.csv")
    result = quick(town, stops__path=tmp_path / "own.csv", cover__algorithms=["nearest"])
    export(result, tmp_path / "feed", to="gtfs-flex")
    assert gtfs_guru.validate(str(tmp_path / "feed")).is_valid
    assert set(pd.read_csv(tmp_path / "feed" / "stops.txt")["stop_name"]) == {"'=a b"}
    assert not (tmp_path / "feed" / "locations.geojson").exists()
    assert "the hours" in caplog.text and "the time zone" in caplog.text


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"demand__booked_share": 0.9}, [0]),
        ({"demand__booked_share": 1, "demand__booked_ahead_s": 1800}, [1, 30]),
        ({"demand__booked_share": 1}, [2, 1, "12:00:00"]),
        ({"demand__booked_share": 1, "service__hours": "20:00-24:00"}, [2, 1, "23:59:59"]),
    ],
)
def test_the_booking_rule_is_what_all_riders_keep(tmp_path, changes, rule):
    rules = valid_feed(serve(fleet__plans=["first_fit"], **changes), tmp_path / "f.zip")
    assert rules["booking_rules"].filter(regex="type|notice").iloc[0].tolist() == rule


def test_the_feed_offers_the_rides_that_were_simulated(tmp_path):
    times = [f"2026-06-{day:02} {time}" for day in (6, 7, 13) for time in ("9:00", "11:59:30")]
    result = serve(log(*((time, 0, 100, 900, 800) for time in times)))
    feed = valid_feed(result, tmp_path / "feed", algorithm="corner")
    assert feed["calendar"].iloc[0, 1:8].tolist() == [0, 0, 0, 0, 0, 1, 1]
    rides = result.rides.query("plan == 'corner' and status == 'carried'")
    last_s = (rides[["pickup_s", "dropoff_s"]] % 86_400).max().to_numpy()
    ends_s = pd.to_timedelta(feed["stop_times"]["end_pickup_drop_off_window"]).dt.total_seconds()
    assert len(rides) == 6 and (last_s > 12 * 3600).all()
    assert (ends_s - last_s).between(0, 60).all()


def test_nineteen_rides_in_twenty_keep_the_safe_duration(night, tmp_path):
    trip = valid_feed(night, tmp_path / "feed")["trips"].iloc[0]
    rides = night.rides.query("plan == 'designed' and status == 'carried'")
    safe_s = trip["safe_duration_factor"] * 0.3 * rides["drive_s"] + trip["safe_duration_offset"]
    assert 0.95 <= (rides["dropoff_s"] - rides["pickup_s"] <= safe_s).mean() < 0.98


def kept_share(trip, rides, by_car_s):
    safe_s = trip["safe_duration_factor"] * by_car_s + trip["safe_duration_offset"]
    return (rides["dropoff_s"] - rides["pickup_s"] <= safe_s + 0.1).mean()


@pytest.mark.parametrize(
    ("changes", "least_factor"),
    [
        ({"fleet__speed_by_hour": dict.fromkeys(map(str, range(24)), 0.5)}, 2.5),
        ({"fleet__speed_by_hour": {"9": 0.3, "11": 1.2}}, 1.5),
        ({"streets__kerb": "right", "streets__u_turn_s": 120}, 1.25),
    ],
)
def test_the_safe_duration_is_over_a_car_at_the_speed_limits(tmp_path, changes, least_factor):
    """Each trip runs up one street and along another, so a car needs their metres at 30 km/h."""
    ends = [
        (100 * (at % 4 + 1), 50 + 100 * (at % 3), 550 + 100 * (at % 3), 700) for at in range(24)
    ]
    times = [f"{8 + at // 6}:{at % 6}0" for at in range(24)]
    result = serve(
        log(*((time, *each) for time, each in zip(times, ends, strict=True))),
        fleet__plans=["door"],
        fleet__vehicles=4,
        fleet__speed_factor=0.8,
        fleet__max_wait_s=1800,
        fleet__max_delay_s=3600,
        **changes,
    )
    trip = valid_feed(result, tmp_path / "feed", algorithm="door")["trips"].iloc[0]
    by_car_s = pd.Series([(x2 - x1 + y2 - y1) / (30 / 3.6) for x1, y1, x2, y2 in ends])
    assert (result.rides["status"] == "carried").all()
    assert kept_share(trip, result.rides, by_car_s) >= 0.95
    assert trip["safe_duration_factor"] >= least_factor


def test_the_door_route_keeps_its_own_safe_duration(tmp_path):
    result = serve(demand__wheelchair_share=0.04, fleet__wheelchair_halt_s=400)
    trip = valid_feed(result, tmp_path / "feed", algorithm="corner")["trips"].iloc[1]
    rides = result.rides.query("plan == 'corner' and status == 'carried' and pickup_stop.isna()")
    assert len(rides) and kept_share(trip, rides, 0.3 * rides["drive_s"]) == 1


def test_the_notice_counts_to_the_pickup_for_an_appointment(tmp_path):
    result = serve(demand__booked_share=1, demand__booked_ahead_s=3600, demand__arrive_by_share=1)
    rule = valid_feed(result, tmp_path / "feed", algorithm="corner")["booking_rules"].iloc[0]
    rides = result.rides.query("plan == 'corner'").merge(result.requests, on="request_id")
    least_min = (rides["pickup_s"] - rides["booked_s"]).min() / 60
    assert least_min - 1 < rule["prior_notice_duration_min"] <= least_min < 58


def test_a_pickup_before_midnight_was_not_booked_the_day_before(tmp_path):
    times = ["2026-06-01 12:00", "2026-06-02 00:05"]
    trips = log(*[(None, 0, 100, 900, 800)] * 2, arrive_by=times)
    trips["booked_at"] = ["2026-05-31 18:00", "2026-06-01 18:00"]
    columns = {key: key for key in ("arrive_by", "booked_at")}
    service = {"hours": "00:00-24:00", "shifts": [{"hours": "06:00-02:00"}]}
    result = serve(trips, demand__columns=columns, service=service, fleet__vehicles=None)
    rule = valid_feed(result, tmp_path / "feed", algorithm="door")["booking_rules"].iloc[0]
    assert rule["booking_type"] == 1 and 340 < rule["prior_notice_duration_min"] < 360


def test_the_door_route_is_warned_of_and_can_be_left_out(night, tmp_path, caplog):
    assert len(valid_feed(night, tmp_path / "a", door_route=False)["routes"]) == 1
    assert "door route" not in caplog.text
    assert len(valid_feed(night, tmp_path / "b")["routes"]) == 2
    assert "in place of the stops" in caplog.text


def test_the_outline_holds_doors_far_from_any_stop(tmp_path):
    pd.DataFrame([lon_lat(0, 0), lon_lat(0, 600)], columns=["lon", "lat"]).to_csv(
        tmp_path / "s.csv"
    )
    trips = log(("9:00", 0, 0, 0, 600), ("10:00", 900, 850, 0, 0))
    result = serve(trips, stops__path=tmp_path / "s.csv", walking__door_service=True)
    feed = valid_feed(result, tmp_path / "feed", algorithm="corner")
    area = shapely.geometry.shape(feed["locations"]["features"][0]["geometry"])
    assert area.exterior.distance(shapely.Point(lon_lat(900, 850))) > 1e-4
    assert shapely.contains_xy(area, *lon_lat(900, 850))


def test_only_an_untouched_feed_is_replaced(night, tmp_path):
    folder, archive, own = tmp_path / "feed", tmp_path / "feed.zip", tmp_path / "own.zip"
    for path in folder, archive:
        export(night, path, to="gtfs-flex")
        assert "location_groups" not in valid_feed(night, path, algorithm="door")
    with zipfile.ZipFile(archive, "a") as file:
        file.writestr("notes.txt", "mine")
    (folder / "agency.txt").write_text("edited")
    own.write_text("no archive")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    for path in folder, archive, own, tmp_path, folder / "agency.txt":
        with pytest.raises(InputError, match="left as it is"):
            export(night, path, to="gtfs-flex")
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.*")}


def test_every_export_of_a_list_made_with_hindsight_says_so(tmp_path, caplog):
    trips = [
        (f"2024-03-14 08:{at:02}:00", 13 * at, 105, 810, 900 - 11 * at) for at in range(0, 60, 2)
    ]
    result = serve(log(*trips), design={"stops": 8}, fleet__plans=["designed", "corner"])
    for to in "csv", "gpkg", "geojson", "gtfs", "gtfs-flex", "fleetpy", "rides", "paths", "kepler":
        caplog.clear()
        suffix = to if to in ("csv", "gpkg") else "geojson"
        export(result, tmp_path / f"{to}.{suffix}", to=to)
        assert "with hindsight" in caplog.text
    assert pd.read_csv(tmp_path / "csv.csv")["hindsight"].all()
    assert "-hindsight" in (tmp_path / "gtfs-flex.geojson" / "feed_info.txt").read_text()
    caplog.clear()
    export(result, tmp_path / "corner.csv", to="csv", algorithm="corner")
    assert "hindsight" not in caplog.text


def test_rides_and_paths_have_their_days_and_bookings(night, tmp_path):
    rides = gpd.read_file(export(night, tmp_path / "r.gpkg", to="rides"))
    paths = gpd.read_file(export(night, tmp_path / "p.gpkg", to="paths"))
    assert set(rides["day"]) == set(paths["day"]) == {0, 1, 2}
    assert rides["booked_s"].notna().any() and rides["wheelchair"].any()
    plan = night.summary["fleet"]["plans"]["designed"]
    assert paths["length_m"].sum() == pytest.approx(1000 * plan["vehicle_km"])


def test_fleetpy_hears_of_bookings_when_they_are_made(night, tmp_path):
    demand = pd.read_csv(export(night, tmp_path / "case", to="fleetpy") / "demand.csv")
    assert demand["rq_time"].is_monotonic_increasing
    trips = demand.merge(night.requests)
    due, ready_s = trips["arrive_by_s"].notna(), trips["earliest_pickup_time"]
    assert list(trips["rq_time"]) == pytest.approx(list(trips["booked_s"].fillna(trips["time_s"])))
    assert list(ready_s[~due]) == pytest.approx(list(trips["time_s"][~due]))
    assert due.any() and (ready_s < trips["arrive_by_s"] - 400)[due].all()


def offered(feed, trip_id):
    """The pairs of places between which the specification lets a rider travel on this trip."""
    times = feed["stop_times"][feed["stop_times"]["trip_id"] == trip_id]
    times = times.assign(
        place=times["location_id"].astype(object).fillna(times["location_group_id"])
    )
    return {
        (first.place, second.place)
        for first, second in combinations(times.sort_values("stop_sequence").itertuples(), 2)
        if first.pickup_type == second.drop_off_type == 2
    }


@pytest.mark.parametrize("plan", ["door", "corner", "all", "first_fit"])
def test_every_route_serves_the_hubs(feeder, tmp_path, plan):
    feed = valid_feed(feeder, tmp_path / "feed", algorithm=plan)
    groups = feed["location_group_stops"].merge(feed["stops"]).groupby("location_group_id")
    names = groups["stop_name"].agg(set)
    assert names["hubs"] == {STATION, "'=Mall"}
    assert offered(feed, "door") == set(product(["area", "hubs"], repeat=2))
    if plan == "door":
        assert feed["routes"]["route_id"].tolist() == ["door"] and len(feed["stops"]) == 2
    else:
        assert names["hubs"] < names["stops"] and offered(feed, "stops") == {("stops", "stops")}


def test_hubs_alone_make_no_route_among_stops_and_none_from_doors(feeder, tmp_path):
    with pytest.raises(InputError, match="door route alone"):
        export(feeder, tmp_path / "feed", to="gtfs-flex", algorithm="door", door_route=False)
    result = serve(hubs={"Mall": {"at": lon_lat(100, 100), "share": 0.5}})
    feed = valid_feed(result, tmp_path / "feed", algorithm="corner")
    assert feed["location_groups"]["location_group_id"].tolist() == ["stops"]
    assert feed["routes"]["route_id"].tolist() == ["stops"]


def test_a_stop_that_two_hubs_share_is_in_the_feed_once(tmp_path):
    hubs = {name: {"at": lon_lat(100, 100), "share": 0.2} for name in ("Mall", "Cinema")}
    feed = valid_feed(serve(hubs=hubs), tmp_path / "feed", algorithm="corner")
    assert feed["stops"]["stop_id"].tolist().count(102) == 1


def test_a_far_hub_does_not_stretch_the_outline(tmp_path):
    trips = log(("9:00", 0, 100, 900, 450), ("10:00", 900, 450, 100, 600))
    result = serve(trips, hubs={"East": {"at": lon_lat(900, 450)}})
    feed = valid_feed(result, tmp_path / "feed", algorithm="door")
    area = shapely.geometry.shape(feed["locations"]["features"][0]["geometry"])
    assert area.bounds[2] < lon_lat(500, 450)[0] and shapely.contains_xy(area, *lon_lat(100, 600))


def test_a_ride_between_a_door_and_a_hub_is_the_door_routes(tmp_path):
    hubs = {"East": {"at": lon_lat(900, 450), "share": 1}}
    result = serve(hubs=hubs, demand__wheelchair_share=0.04, fleet__wheelchair_halt_s=400)
    trips = valid_feed(result, tmp_path / "feed", algorithm="corner")["trips"]
    rides = result.rides.query("plan == 'corner' and status == 'carried'")
    at_door = rides[["pickup_stop", "dropoff_stop"]].isna().any(axis=1)
    for at, own in enumerate([rides[~at_door], rides[at_door]]):
        assert kept_share(trips.iloc[at], own, 0.3 * own["drive_s"]) >= 0.95
    assert trips["safe_duration_offset"][0] < trips["safe_duration_offset"][1]


def test_the_other_exports_have_the_hubs(feeder, tmp_path):
    for to in "csv", "geojson", "gpkg":
        path = export(feeder, tmp_path / f"stops.{to}", to=to, algorithm="corner")
        stops = (pd.read_csv if to == "csv" else gpd.read_file)(path)
        assert set(stops["name"][stops["is_hub"]].str.lstrip("'")) == {STATION, "=Mall"}
    assert STATION in set(pd.read_csv(export(feeder, tmp_path / "gtfs", to="gtfs"))["stop_name"])
    rides = gpd.read_file(export(feeder, tmp_path / "rides.gpkg", to="rides"))
    assert set(rides["hub"].dropna()) == {STATION} and rides["to_hub"].any()
    assert set(rides["train_s"].dropna() % 86_400 / 3600) == {9, 10, 11}


def test_fleetpy_has_a_hubs_riders_at_one_node(feeder, tmp_path):
    case = export(feeder, tmp_path / "case", to="fleetpy", algorithm="corner")
    trips = pd.read_csv(case / "demand.csv").merge(feeder.requests).dropna(subset="hub")
    (node,) = set(trips["end"].where(trips["to_hub"], trips["start"]))
    assert node in set(pd.read_csv(case / "boarding_points.csv")["node_index"])
    due = trips[trips["to_hub"]].merge(feeder.rides.query("plan == 'corner'"), on="request_id")
    ready_s = due["arrive_by_s"] - due["direct_s"] - 200
    assert list(due["earliest_pickup_time"]) == pytest.approx(list(ready_s))
