"""Hubs: their stops, their trains, and the riders who meet those."""

import copy
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import congregate
from congregate import AlgorithmError, InputError, Scenario
from congregate.results.audit import audit
from plain_fleet import carry
from service import log, plans, serve, write_area
from town import QUICK, assert_same_tables, lon_lat, quick, town_graph

DAY_S = 86_400
STATION = (850, 412)  # beside Street 4, half way between two intersections
TIMES = ["08:40", "09:10", "10:10", "11:10"]
EVERY_PLAN = ["door", "corner", "all", "adaptive", "first_fit", "offline"]
APPOINTMENTS = {"arrive_by": "due", "booked_at": "booked"}


def hub(at=STATION, **keys):
    return {"at": list(lon_lat(*at))} | keys


def station(**keys):
    return {"Station": hub(**{"share": 0.5, "times": TIMES} | keys)}


def seconds(*times):
    return [3600 * int(time[:2]) + 60 * int(time[3:5]) for time in times]


def requests_only(hubs, **changes):
    """Of a service with no more vans or plans than it takes to run."""
    return serve(hubs=hubs, fleet__plans=["door"], fleet__schedule_steps=0, **changes).requests


def hub_id(result, name="Station"):
    return result.summary["read"]["hubs"][name]["stop_id"]


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    """The station lies outside the area."""
    area = write_area(tmp_path_factory.mktemp("feeder") / "area.geojson", -10, -10, 610, 910)
    return serve(
        hubs=station(),
        service__area=area,
        service__cost_per_hour=80,
        design={},
        fleet__plans=EVERY_PLAN,
        fleet__early_s=240,
        optimum__method="search",
        demand__wheelchair_share=0.1,
        demand__no_show_share=0.1,
        demand__decline_share=0.1,
        streets__kerb="right",
    )


def test_every_plan_serves_a_hubs_end_at_the_hub(feeder):
    rides = feeder.rides.query("status == 'carried'").merge(feeder.requests.drop(columns="status"))
    rides = rides.dropna(subset="hub")
    stop = rides["dropoff_stop"].where(rides["to_hub"], rides["pickup_stop"])
    place = rides["dropoff_place"].where(rides["to_hub"], rides["pickup_place"])
    assert set(rides["plan"]) == {*EVERY_PLAN, "designed"}
    assert rides["wheelchair"].any()
    assert set(stop) == {hub_id(feeder)}
    (point,) = feeder.places.geometry[place.unique()]
    assert (point.x, point.y) == pytest.approx(lon_lat(850, 400), abs=2e-5)


def test_a_hub_is_an_endpoint_with_one_stop(feeder):
    ends = feeder.endpoints.merge(feeder.requests[["request_id", "hub", "to_hub"]])
    at_hub = ends["hub"].notna() & (ends["to_hub"] == (ends["end"] == "destination"))
    assert set(ends["stops_in_reach"][at_hub]) == {1}
    assert ends["stops_in_reach"][~at_hub].min() > 1
    request_id, end = ends[at_hub].iloc[0][["request_id", "end"]]
    walk_set = feeder.walk_set(request_id, end)
    assert walk_set[["name", "is_hub", "walk_m"]].to_numpy().tolist() == [["Station", True, 0]]


def test_a_hub_is_listed_and_has_no_substitute(feeder):
    row = feeder.design.set_index("stop_id").loc[hub_id(feeder)]
    assert (row["name"], row["kept"], row["substitute_name"]) == ("Station", True, "")
    assert row["riders_per_day"] == feeder.design["riders_per_day"].max()


def test_riders_have_an_appointment_or_a_booking_by_their_train(feeder):
    requests = feeder.requests
    going, coming = (requests[requests["hub"].notna() & way] for way in ways(requests))
    assert set(going["train_s"] % DAY_S) == set(coming["train_s"] % DAY_S) == set(seconds(*TIMES))
    assert (going["arrive_by_s"] == going["train_s"] - 180).all()
    assert (coming["time_s"] == coming["train_s"] + 180).all()
    assert coming["arrive_by_s"].isna().all()
    assert requests["booked_s"].notna().equals(requests["hub"].notna())
    assert set(requests["status"]) == {"served"}
    assert set(coming["origin_zone"]) == {"Station"}


def ways(requests):
    return requests["to_hub"], ~requests["to_hub"]


def test_connections_and_earliness_by_hand(feeder):
    for name, plan in plans(feeder).items():
        rides = feeder.rides[feeder.rides["plan"] == name]
        rides = rides.merge(feeder.requests.drop(columns="status"))
        going = rides[rides["to_hub"] & rides["status"].isin(["carried", "refused"])]
        spare_s = going["train_s"] - 180 - going["arrival_s"]
        assert plan["connections_made"] == pytest.approx((spare_s >= 0).mean())
        assert plan["mean_early_s"] == pytest.approx(spare_s.clip(lower=0).mean())
        assert spare_s.max() <= 240
        assert plan["hubs"]["Station"]["to_hub"]["connections_made"] == plan["connections_made"]
    assert feeder.plans["connections_made"].between(0.3, 0.99).any()


def test_the_report_and_the_recommended_scenario(feeder, tmp_path):
    feeder.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    choice = feeder.summary["recommendation"]
    assert f"Of the riders to a train, {choice['connections_made']:.1%}" in page
    assert "early on average" in page and "To Station" in page
    assert_same_tables(congregate.load(tmp_path), feeder)
    again = congregate.run(Scenario.from_file(tmp_path / "recommended.toml"), town_graph(10))
    for key in "carried", "vehicle_km", "connections_made", "mean_early_s":
        assert again.summary["recommendation"][key] == choice[key]


@pytest.mark.parametrize(
    ("column", "value", "complaint"),
    [
        ("dropoff_stop", 505, "is not served at its hub"),
        ("dropoff_stop", pd.NA, "is not served at its hub"),
        ("connected", False, "has another connection"),
    ],
)
def test_the_audit_knows_hubs(feeder, column, value, complaint):
    rides = feeder.rides.copy()
    rides.loc[rides.index[rides["connected"].fillna(False)][0], column] = value
    with pytest.raises(AlgorithmError, match=complaint):
        audit(replace(feeder, rides=rides))


def test_the_audit_knows_the_rules_of_trains(feeder):
    for key, value, complaint in [
        ("fleet.early_s", 60, "is early by over fleet.early_s"),
        ("hubs.Station.transfer_s", 600, "too late for its train"),
    ]:
        with pytest.raises(AlgorithmError, match=complaint):
            audit(replace(feeder, scenario=feeder.scenario.replace({key: value})))
    summary = copy.deepcopy(feeder.summary)
    summary["fleet"]["plans"]["door"]["connections_made"] += 0.01
    with pytest.raises(AlgorithmError, match="the summary has connections_made"):
        audit(replace(feeder, summary=summary))


def test_shares_split_evenly_and_leave_the_other_ends_as_drawn():
    hubs = {"Station": hub(share=0.3), "Mall": hub((100, 100), share=0.1)}
    usual, fed = (
        quick(graph=town_graph(10), hubs=each, demand__rate_per_hour=4000).requests
        for each in (None, hubs)
    )
    shares = fed.groupby(["hub", "to_hub"], observed=True).size() / len(fed)
    assert shares["Station"].tolist() == pytest.approx([0.15, 0.15], abs=0.02)
    assert shares["Mall"].tolist() == pytest.approx([0.05, 0.05], abs=0.015)
    from_hub = fed["hub"].notna() & ~fed["to_hub"]
    assert fed["origin_lon"][~from_hub].equals(usual["origin_lon"][~from_hub])
    assert fed["destination_lat"][~fed["to_hub"]].equals(usual["destination_lat"][~fed["to_hub"]])
    # With no trains, a hub is just a busy place.
    assert fed["time_s"].equals(usual["time_s"])
    assert fed["train_s"].isna().all() and "booked_s" not in fed


def test_trains_are_chosen_by_the_shape_of_the_day_and_within_the_hours():
    times = ["07:30", "08:30", "09:30", "10:30", "11:30", "12:30"]
    requests = requests_only(
        station(times=times, share=1), demand__per_day=500, demand__rate_per_hour=[3, 0, 1, 1]
    )
    shares = (requests["train_s"] % DAY_S).value_counts(normalize=True).sort_index()
    assert shares.index.tolist() == seconds("08:30", "10:30", "11:30")
    assert shares.tolist() == pytest.approx([0.6, 0.2, 0.2], abs=0.01)


def test_more_trains_in_one_hour_take_no_riders_from_the_others():
    times = [f"09:{minute:02}" for minute in range(0, 60, 5)] + ["10:00", "10:30", "11:00", "11:30"]
    requests = requests_only(
        station(times=times, share=1, transfer_s=0),
        demand__per_day=500,
        demand__rate_per_hour=[0, 1, 1, 1],
    )
    by_hour = (requests["train_s"] % DAY_S // 3600).value_counts(normalize=True).sort_index()
    assert by_hour.tolist() == pytest.approx([60 / 167.5, 47.5 / 167.5, 60 / 167.5], abs=0.01)


def test_nobody_goes_to_a_train_that_leaves_before_a_ride_could_end():
    requests = requests_only(station(times=["08:03:05", "09:00"]))
    first = requests[requests["train_s"] % DAY_S < 9 * 3600]
    assert len(first) > 10 and not first["to_hub"].any()


def test_a_night_service_meets_the_trains_after_midnight():
    requests = requests_only(
        station(times=["23:30", "00:30", "25:30"]), service__hours="23:00-02:00"
    )
    met = requests.dropna(subset="hub")
    assert set(met["train_s"] - DAY_S * met["day"]) == set(seconds("23:30", "24:30", "25:30"))


def test_short_hours_lose_the_hubs_riders_too():
    requests = requests_only(station(), demand__hours="04:00-12:00", demand__per_day=200)
    lost = requests["status"] == "outside_hours"
    assert lost[requests["hub"].notna()].mean() == pytest.approx(lost.mean(), abs=0.08)
    assert requests["train_s"][lost].isna().all() and lost.mean() > 0.3


def test_a_round_trip_goes_to_the_hub_and_comes_back_later():
    requests = requests_only(station(), demand__return_share=0.5, demand__per_day=100)
    back = requests.dropna(subset=["return_of", "hub"])
    out = requests.loc[back["return_of"]]
    assert len(back) > 20 and out["to_hub"].all() and not back["to_hub"].any()
    assert (back["time_s"].to_numpy() > out["time_s"].to_numpy()).all()
    assert back["destination_lon"].tolist() == out["origin_lon"].tolist()


def test_nobody_comes_back_by_the_train_out_or_an_earlier_one():
    hubs = station(times=["08:04", "09:00", "11:58"], share=1)
    requests = requests_only(hubs, demand__return_share=0.8)
    back = requests.dropna(subset="return_of")
    assert (back["train_s"].to_numpy() > requests["train_s"][back["return_of"]].to_numpy()).all()
    assert len(back) < 10 and requests["to_hub"].mean() > 0.4


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"times": ["08:30"]}, "trains_for_part_of_the_day"),
        ({"share": 0}, "hub_without_trips"),
    ],
)
def test_warnings_of_drawn_demand(changes, code, feeder):
    result = serve(hubs=station(**changes), demand__booked_ahead_s=1800)
    assert code in result.summary["warning_codes"]
    assert code not in feeder.summary["warning_codes"]


def test_a_saved_list_still_runs_when_its_hub_has_moved(feeder, tmp_path):
    stops = feeder.stops[feeder.stops["stop_id"].isin(feeder.design["stop_id"])]
    stops[["stop_id", "name", "geometry"]].to_file(tmp_path / "signs.geojson")
    result = serve(hubs=station(at=(750, 412)), fleet__signed=tmp_path / "signs.geojson")
    assert plans(result)["signed"]["stops_listed"] == len(stops) + 1


def test_riders_from_a_hub_are_not_counted_to_a_zone_of_its_name():
    zones = set(requests_only({"West": hub(share=0.5)})["origin_zone"])
    assert {"West", "West (hub)"} <= zones


def test_trains_follow_the_clock_of_a_files_own_offsets():
    due = ["2025-03-29T09:05+01:00", "2025-03-31T09:05+02:00"]
    trips = log(*[(None, 100, 100, *STATION)] * 2, due=due)
    requests = carry(
        town_graph(10), trips, hubs=station(share=0), demand__columns={"arrive_by": "due"}
    ).requests
    assert (requests["train_s"] - requests["time_s"]).tolist() == [300, 300]


def test_later_days_change_no_earlier_one():
    short, long = (requests_only(station(), service__days=days) for days in (2, 4))
    columns = ["time_s", "train_s", "to_hub", "origin_lon"]
    pd.testing.assert_frame_equal(short[columns], long[columns][: len(short)])


def test_drawn_bookings_leave_a_trains_riders_alone():
    requests = requests_only(station(), demand__booked_share=1, demand__arrive_by_share=1)
    met = requests.dropna(subset="hub")
    assert met["arrive_by_s"].notna().equals(met["to_hub"])
    assert set((met["time_s"] - met["train_s"]).abs()) == {180}


def test_trains_without_a_service_follow_the_runs_clock():
    result = carry(
        town_graph(10),
        None,
        hubs=station(times=["00:20", "00:50", "03:00"]),
        demand__rate_per_hour=60,
        demand__booked_ahead_s=900,
    )
    assert set(result.requests["train_s"].dropna()) == {1200, 3000}
    assert result.summary["fleet"]["objective"] == "working_time"
    assert result.plans["connections_made"].min() > 0.5


def test_a_table_of_flows_gives_the_shape_and_its_own_trips_to_a_hub(tmp_path):
    flows = log((0, 100, 100, 500, 800), (0, 100, 100, 500, 800), (0, 300, 300, 870, 420))
    flows = flows.drop(columns="time").assign(trips=[90, 30, 20], hour=[8, 11, 9])
    area = write_area(tmp_path / "area.geojson", -10, -10, 610, 910)
    requests = serve(
        flows,
        hubs=station(share=1),
        demand__model="od",
        service__days=3,
        service__area=area,
        fleet__plans=["door"],
        fleet__schedule_steps=0,
    ).requests
    own = requests[requests["train_s"].isna()]
    assert len(own) == pytest.approx(60, abs=25) and own["to_hub"].all()
    by_train = (requests["train_s"] % DAY_S).value_counts()
    assert set(by_train.index) == set(seconds("08:40", "09:10", "11:10"))
    assert by_train.idxmax() == seconds("08:40")[0]


def feeder_log(days=1):
    """Each day a rider goes to the 09:10 train, one comes from the 10:10, and one passes by."""
    rows, due, booked = [], [], []
    for day in range(3, 3 + days):
        date = f"2025-03-{day:02}"
        rows += [
            (None, 100, 100, 880, 430),
            (f"{date} 10:14", 830, 400, 200, 700),
            (f"{date} 11:21", 100, 100, 850, 470),
        ]
        due += [f"{date} 09:05", None, None]
        booked += [f"{date} 08:00", f"{date} 08:00", None]
    return log(*rows, due=due, booked=booked)


def test_in_a_trip_file_an_end_within_50_m_is_the_hub(tmp_path):
    area = write_area(tmp_path / "area.geojson", -10, -10, 610, 910)
    result = serve(
        feeder_log(), hubs=station(share=0), demand__columns=APPOINTMENTS, service__area=area
    )
    requests = result.requests
    assert requests["status"].tolist() == ["served", "served", "outside_area"]
    assert requests["hub"].tolist()[:2] == ["Station", "Station"]
    assert requests["time_s"].tolist() == seconds("09:05", "10:14", "11:21")
    assert requests["train_s"].tolist()[:2] == seconds("09:10", "10:10")
    assert requests["destination_lon"][0] == requests["origin_lon"][1] == lon_lat(*STATION)[0]
    assert result.plans["connections_made"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"demand__rate_per_hour": [1, 5]},
        {"demand__jitter_s": 600, "demand__jitter_m": 80},
        {"service__timezone": "America/Santiago", "demand__hours": "06:00-14:00"},
        {"demand__jitter_around_s": 450},
        {"design": {}},
    ],
)
def test_resampling_leaves_a_hubs_trips_on_their_trains(changes):
    requests = requests_only(
        station(share=0),
        trips=feeder_log(3),
        demand__columns=APPOINTMENTS,
        demand__model="resample",
        demand__per_day=30,
        service__days=2,
        **changes,
    )
    met, others = requests.dropna(subset="hub"), requests[requests["hub"].isna()]
    times = set(zip(met["time_s"] % DAY_S, met["train_s"] % DAY_S, strict=True))
    assert times == {tuple(seconds("09:05", "09:10")), tuple(seconds("10:14", "10:10"))}
    assert set(met["day"]) == {0, 1}
    assert set(met["origin_lon"][~met["to_hub"]]) == {lon_lat(*STATION)[0]}
    assert others["time_s"].nunique() == len(others) > 5


def test_a_rider_from_a_train_has_no_appointment():
    trips = log((None, *STATION, 100, 100), due=["2025-03-03 10:20"])
    stated = requests_only(station(share=0), trips=trips, demand__columns={"arrive_by": "due"})
    assert stated["train_s"].isna().all() and stated["arrive_by_s"].notna().all()
    trips = log(("2025-03-03 10:20", *STATION, 100, 100))
    drawn = requests_only(
        station(share=0), trips=trips, demand__booked_share=1, demand__arrive_by_share=1
    )
    assert drawn["train_s"].tolist() == seconds("10:10") and drawn["arrive_by_s"].isna().all()


def test_resampling_without_a_service_keeps_the_files_clock():
    trips = log(*[(28_800 + 60 * at, 100, 100, *[(500, 800), STATION][at % 2]) for at in range(40)])
    requests = quick(
        graph=town_graph(10), trips=trips, hubs={"Station": hub()}, demand__model="resample"
    ).requests
    assert set(requests["time_s"][requests["to_hub"]]) <= set(trips["time"][1::2])
    assert requests["time_s"].between(28_800, 28_800 + 2400).all()


def test_resampling_keeps_the_time_of_day_of_a_file_that_is_cut_by_seconds():
    trips = log(*[(30_000 + 600 * at, 100, 100, 500, 800) for at in range(20)])
    requests = requests_only(None, trips=trips, demand__model="resample", demand__start=29_000)
    assert requests["time_s"].between(28_800, 43_200).all()
    result = serve(trips, demand__model="resample", demand__start=29_000)
    assert "times_of_day_not_kept" not in result.summary["warning_codes"]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"hubs": None, "demand__model": "resample"}, "appointments_moved"),
        (
            {
                "hubs": station(share=0),
                "demand__model": "resample",
                "demand__rate_per_hour": [0, 9],
            },
            "hub_trips_keep_times",
        ),
        ({"hubs": station(share=0, at=(100, 800))}, "hub_without_trips"),
        ({"hubs": station(share=0, times=["11:50"])}, "hub_trips_without_train"),
        ({"hubs": station(share=0, times=["09:05", "09:20"])}, "appointments_at_departures"),
    ],
)
def test_warnings_of_a_trip_file(changes, code):
    def codes(**changes):
        result = serve(feeder_log(), demand__columns=APPOINTMENTS, **changes)
        return result.summary["warning_codes"]

    assert code in codes(**changes)
    assert code not in codes(hubs=station(share=0), demand__model=changes.get("demand__model"))


def test_a_carried_column_named_hub_is_not_lost():
    trips = feeder_log().assign(hub=["a", "b", "c"])
    keys = {"trips": trips, "demand__columns": APPOINTMENTS, "demand__path": "<in memory>"}
    keys["demand__carry"] = ["hub"]
    assert requests_only(None, **keys)["hub"].tolist() == ["a", "b", "c"]
    assert requests_only(station(share=0), **keys)["file_hub"].tolist() == ["a", "b", "c"]


def test_an_added_request_may_use_a_hub():
    changes = {"hubs": station(), "service": {"hours": "08:00-12:00"}, "demand.per_day": 20}
    sim = congregate.Simulation(Scenario().replace(QUICK | changes), town_graph(10))
    sim.env.run(until=9 * 3600)
    request_id = sim.request(lon_lat(860, 420), lon_lat(100, 100))
    result = sim.finish()
    rides = result.rides[result.rides["request_id"] == request_id].dropna(subset="pickup_s")
    assert set(rides["pickup_stop"]) == {hub_id(result)}
    assert result.requests["hub"].iloc[-1] == "Station"


@pytest.mark.parametrize("rounding", ["lazy", "deterministic"])
def test_every_algorithm_opens_the_hub(rounding):
    names = ["planned", "street_cover", "rounded_dedicated", "learn_or_cover", "greedy"]
    result = quick(
        graph=town_graph(10),
        hubs={"Station": hub(share=1)},
        demand__rate_per_hour=60,
        cover__algorithms=names,
        cover__rounding=rounding,
    )
    opened = result.solutions[result.solutions["stop_id"] == hub_id(result)]
    assert opened.set_index("algorithm")["opened_batch"].to_dict() == dict.fromkeys(names, 0)


def test_a_hub_at_an_intersection_is_that_stop_and_survives_vetting(tmp_path):
    (tmp_path / "veto.csv").write_text("stop_id\n305\n")
    (tmp_path / "signs.csv").write_text("stop_id,lon,lat\n202,{},{}\n".format(*lon_lat(200, 100)))
    result = serve(
        hubs=station(at=(300, 400)),
        stops__avoid=["primary"],
        stops__exclude=tmp_path / "veto.csv",
        fleet__signed=tmp_path / "signs.csv",
    )
    assert hub_id(result) == 305 and "hub_excluded" in result.summary["warning_codes"]
    assert set(result.solutions.query("algorithm == 'signed'")["stop_id"]) == {202, 305}


def test_trains_from_a_feed_in_a_sweep(tmp_path):
    lon, lat = lon_lat(*STATION)
    files = {
        "stops": f"stop_id,stop_name,stop_lon,stop_lat\nA,Airport,9,47\nS,Central,{lon},{lat}\n",
        "trips": "trip_id,service_id\nt,one\n",
        "calendar_dates": "service_id,date,exception_type\none,20250115,1\n",
        "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
        "t,1,A,0:00:00,0:00:00\nt,2,S,0:10:00,0:12:00\nt,3,A,0:30:00,0:30:00\n",
        "frequencies": "trip_id,start_time,end_time,headway_secs\nt,09:00:00,11:00:00,3600\n",
    }
    (tmp_path / "feed").mkdir()
    for name, text in files.items():
        (tmp_path / "feed" / f"{name}.txt").write_text(text)
    nx.write_graphml(town_graph(10), tmp_path / "town.graphml")
    (tmp_path / "s.toml").write_text(
        'streets.path = "town.graphml"\ndemand.per_day = 40\nservice.hours = "08:00-12:00"\n'
        'fleet.plans = ["door"]\ncover.algorithms = []\nadversary.names = []\n'
        '[hubs."St. Anne"]\nshare = 1\ntimetable = "feed"\nstop = "central"\ndate = 2025-01-15\n'
        '[sweep]\nhubs."St. Anne".transfer_s = [60, 300]\n'
    )
    scenario = Scenario.from_file(tmp_path / "s.toml")
    result = congregate.run(scenario)
    trains = result.requests.groupby("to_hub")["train_s"].apply(set).to_dict()
    assert trains == {True: set(seconds("09:12", "10:12")), False: set(seconds("09:10", "10:10"))}
    assert "hubs.St. Anne.timetable" in result.summary["inputs"]
    result.save(tmp_path / "out")
    assert congregate.load(tmp_path / "out").scenario.hubs == scenario.hubs

    sweep = congregate.run_sweep(scenario, tmp_path / "sweep", workers=1)
    assert sweep.fleet["hubs.St. Anne.transfer_s"].tolist() == [60, 300]
    assert sweep.fleet["connections_made"].notna().all()
    with pytest.raises(InputError, match=r"hubs.St. Anne: .*Nearest names: 'Central' \(id S\)"):
        congregate.run(scenario.replace({'hubs."St. Anne".stop': "Centrl"}))
    with pytest.raises(InputError, match=r"nothing runs on 2025-01-16.*2025-01-15"):
        congregate.run(scenario.replace({"hubs.St. Anne.date": "2025-01-16"}))


@pytest.mark.parametrize(
    ("hubs", "message"),
    [
        (station() | {"Mall": hub(share=0.7)}, "hubs: the shares add up to 1.2"),
        (station(at=(2000, 400)), "'Station', at .* lies over 100 m from the streets"),
        ({"Station": {"at": list(lon_lat(*STATION))[::-1]}}, "Put the longitude first"),
        (station(times=["13:00"]), "No train leaves the hub 'Station' within service.hours, 08"),
        (station(times=["11:59"]), "No train arrives at the hub 'Station' within"),
        (station(times=["8h61"]), "hubs.Station.times: '8h61' is no time of day"),
        (station(times="08:30"), "hubs.Station.times is '08:30', but it must list some times"),
        (station(share=2), "hubs.Station.share is 2, but it must be less than or equal to 1"),
        (station(transfer=5), "Did you mean 'hubs.Station.transfer_s'"),
        (station(timetable="feed.zip"), "timetable takes the place of times"),
        ({"Station": {"timetable": "feed.zip", "stop": "FR"}}, "go together. Add date"),
        ({"Station": {"share": 0.1}}, r"hubs.Station: it needs at = \[longitude"),
        ({"share": 0.1}, "write each as a section with its name"),
    ],
)
def test_bad_hubs(hubs, message):
    with pytest.raises(InputError, match=message):
        serve(hubs=hubs)


def test_a_trip_file_takes_no_share_and_needs_a_train_in_the_hours():
    with pytest.raises(InputError, match=r"hubs.Station.share is for drawn requests"):
        serve(feeder_log(), hubs=station(), demand__columns=APPOINTMENTS)
    with pytest.raises(InputError, match=r"No train calls at .* from 05:00 to 06:00"):
        serve(
            feeder_log(),
            hubs=station(share=0, times=["5:00", "6am"]),
            demand__columns=APPOINTMENTS,
        )


@pytest.mark.parametrize("early_s", [None, 0, 100, 1500])
def test_early_s_limits_any_appointment(early_s):
    result = serve(
        demand__booked_share=1,
        demand__arrive_by_share=1,
        fleet__early_s=early_s,
        fleet__speed_by_hour={9: 0.5},
    )
    rides = result.rides.query("plan == 'door'").merge(result.requests[["request_id", "time_s"]])
    found_s = (rides["time_s"] - rides["arrival_s"]).dropna()
    most_s = 400 if early_s is None else early_s
    assert len(found_s) > 80
    assert 0.7 * most_s <= found_s.max() <= most_s + 1e-3
    assert result.plans["mean_early_s"]["door"] == pytest.approx(np.mean(found_s), abs=1e-3)
    assert "connections_made" not in result.plans
