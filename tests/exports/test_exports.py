from dataclasses import replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from congregate import InputError
from congregate.report import export
from plain_fleet import carry, random_trips, write_fleetpy
from town import CRS, lon_lat, quick, town_graph

TOWN = sorted(town_graph())


@pytest.fixture(scope="module")
def carried(tmp_path_factory):
    """A run with parties, door service, refusals and a stop-only node."""
    graph = town_graph()
    nx.set_edge_attributes(graph, 36, "speed_kph")
    return carry(
        None,
        random_trips(np.random.default_rng(0), 80),
        streets__path=write_fleetpy(graph, tmp_path_factory.mktemp("fleetpy") / "net", {304}),
        walking__shares={0: 0.2},
        optimum__method="search",
        fleet__plans=["first_fit", "adaptive", "offline", "corner", "all"],
        fleet__parties=True,
        fleet__speed_factor=0.5,
    )


@pytest.mark.parametrize("to", ["geojson", "gpkg", "csv", "gtfs"])
def test_the_opened_stops_read_back_as_candidates(example, tmp_path, to):
    path = export(example, tmp_path / f"stops.{to}", to=to, algorithm="first_fit")
    opened = example.solutions.query("algorithm == 'first_fit'")["stop_id"]
    expected, found = (
        example.stops[example.stops["stop_id"].isin(opened)],
        quick(stops__path=path).stops,
    )
    assert found["stop_id"].tolist() == expected["stop_id"].tolist()
    assert found.get_coordinates().to_numpy() == pytest.approx(
        expected.get_coordinates().to_numpy(), abs=1e-7
    )


def test_no_cell_is_a_formula(town, tmp_path):
    names = ["=1+1", "+x", "-x", "@x"]
    stops = [(f"={at}", name, *lon_lat(100 + 130 * at, 300)) for at, name in enumerate(names)]
    pd.DataFrame(stops, columns=["id", "name", "lon", "lat"]).to_csv(tmp_path / "own.csv")
    result = quick(town, stops__path=tmp_path / "own.csv", cover__algorithms=["nearest"])
    table = pd.read_csv(export(result, tmp_path / "s.csv", to="csv"))
    assert table["name"].tolist() == [f"'{name}" for name in names]
    assert table["stop_id"].str.startswith("'=").all()
    assert table["pickups"].sum() == result.summary["requests"]["served"]
    assert (
        gpd.read_file(export(result, tmp_path / "s.geojson", to="geojson"))["name"].tolist()
        == names
    )
    boarding = pd.read_csv(export(result, tmp_path / "case", to="fleetpy") / "boarding_points.csv")
    assert len(boarding) == 4


def test_a_fleetpy_case_is_drivable_and_has_each_trip_at_its_stops(example, tmp_path):
    folder = export(example, tmp_path / "case", to="fleetpy")
    nodes, edges, demand = (pd.read_csv(folder / f"{n}.csv") for n in ("nodes", "edges", "demand"))
    assert ",".join(nodes) == "node_index,is_stop_only,pos_x,pos_y"
    assert ",".join(edges) == "from_node,to_node,distance,travel_time,source_edge_id"
    assert ",".join(demand) == "rq_time,start,end,request_id"
    assert nodes["node_index"].tolist() == list(range(len(nodes)))
    graph = nx.from_pandas_edgelist(edges, "from_node", "to_node", create_using=nx.DiGraph)
    assert len(graph) == len(nodes)
    assert nx.is_strongly_connected(graph)
    assert (edges["distance"] / edges["travel_time"]).between(1, 30).all()
    assert demand["rq_time"].is_monotonic_increasing

    stops = example.stops.set_index("stop_id").to_crs((folder / "crs.info").read_text())
    for column, end in ("start", "origin"), ("end", "destination"):
        riders = example.assignments.query(f"algorithm == 'planned' and end == '{end}'")
        assert riders["request_id"].tolist() == demand["request_id"].tolist()
        expected = stops.loc[riders["stop_id"]].get_coordinates().to_numpy()
        assert nodes.loc[demand[column], ["pos_x", "pos_y"]].to_numpy() == pytest.approx(
            expected, abs=0.01
        )
    again = quick(folder, demand__path=folder / "demand.csv")
    assert again.summary["requests"]["served"] == len(demand)


def test_fleetpys_geojson_files_match_its_tables(example, tmp_path, caplog):
    folder = export(example, tmp_path / "case", to="fleetpy")
    tables = {}
    for name in "nodes", "edges":
        tables[name] = features = gpd.read_file(folder / f"{name}_all_infos.geojson")
        assert features.crs == (folder / "crs.info").read_text()
        pd.testing.assert_frame_equal(
            pd.DataFrame(features.drop(columns="geometry")),
            pd.read_csv(folder / f"{name}.csv"),
            check_dtype=False,
        )
    xy = tables["nodes"][["pos_x", "pos_y"]].to_numpy()
    assert tables["nodes"].get_coordinates().to_numpy() == pytest.approx(xy, abs=0.002)
    for end, at in ("from_node", 0), ("to_node", -1):
        found = shapely.get_coordinates(shapely.get_point(tables["edges"].geometry, at))
        assert found == pytest.approx(xy[tables["edges"][end]], abs=0.002)
    same = example.summary["algorithms"]["planned"]["same_stop_trips"]
    assert f"{same} of {example.summary['requests']['served']} trips" in caplog.text
    assert "FleetPy will leave them out" in caplog.text
    for name in tables:  # an export that lacks them may be replaced too
        (folder / f"{name}_all_infos.geojson").unlink()
    assert len(list(export(example, folder, to="fleetpy").iterdir())) == 7


def test_fleetpy_gets_each_directions_own_speed(town, tmp_path):
    result = quick(town)
    result = replace(result, streets=result.streets.assign(speed_kph=36.0, back_speed_kph=18.0))
    edges = pd.read_csv(export(result, tmp_path / "case", to="fleetpy") / "edges.csv")
    street = result.streets.loc[edges["source_edge_id"]]
    ahead = (street["u"] < street["v"]).to_numpy() == (edges["from_node"] < edges["to_node"])
    assert edges["travel_time"].tolist() == ahead.map({True: 10, False: 20}).tolist()
    assert ahead.mean() == 0.5


def test_gtfs_values_stay_on_one_line(town, tmp_path):
    stops = [("a\tb", "Market \r\n Square", *lon_lat(100, 300)), ("c", "", *lon_lat(500, 300))]
    pd.DataFrame(stops, columns=["id", "name", "lon", "lat"]).to_csv(tmp_path / "own.csv")
    result = quick(town, stops__path=tmp_path / "own.csv")
    lines = export(result, tmp_path / "feed", to="gtfs").read_text().splitlines()
    assert [line.split(",")[:2] for line in lines[1:]] == [
        ["a b", "Market Square"],
        ["c", "Stop c"],
    ]


def test_refusals(example, tmp_path):
    example.save(tmp_path / "out", report=False)
    for path, options, message in [
        ("s", {"to": "shp"}, "Cannot export"),
        ("s", {"to": "csv", "algorithm": "dedicated"}, "fractions"),
        ("s", {"to": "csv", "algorithm": "planed"}, "'planned'"),
        ("s", {"to": "csv", "algorithm": "door"}, "has no stops"),
        ("out", {"to": "fleetpy"}, "not an earlier export"),
        ("out/adversary.csv", {"to": "csv"}, "part of a results folder"),
    ]:
        with pytest.raises(InputError, match=message):
            export(example, tmp_path / path, **options)


@pytest.mark.parametrize("plan", ["first_fit", "adaptive", "offline", "corner", "all"])
def test_fleetpy_gets_every_served_trip_under_every_plan(carried, tmp_path, plan, caplog):
    folder = export(carried, tmp_path / "case", to="FleetPy", algorithm=plan.upper())
    nodes, edges, demand, boarding = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("nodes", "edges", "demand", "boarding_points")
    )
    rides = carried.rides[carried.rides["plan"] == plan]
    rides = rides.merge(carried.requests.drop(columns="status"))
    assert demand["request_id"].tolist() == rides["request_id"].tolist()
    assert demand["number_passenger"].tolist() == rides["seats"].tolist()
    assert set(rides["status"]) == {"carried", "walked", "refused"} and rides["at_door"].any()
    assert "put at their nearest nodes" in caplog.text

    starts = nodes.loc[demand["start"], ["pos_x", "pos_y"]].to_numpy()
    origins = gpd.GeoSeries.from_xy(rides["origin_lon"], rides["origin_lat"], crs=4326).to_crs(CRS)
    assert np.hypot(*(starts - origins.get_coordinates().to_numpy()).T).max() <= 170
    boarded = rides["pickup_stop"].notna().to_numpy()
    assert demand["start"][boarded].isin(boarding["node_index"]).all()
    if plan not in ("first_fit", "offline"):
        assert (np.array(TOWN)[demand["start"][boarded]] == rides["pickup_stop"][boarded]).all()
    assert np.array(TOWN)[nodes["is_stop_only"]].tolist() == [304]
    assert (3.6 * edges["distance"] / edges["travel_time"]).tolist() == pytest.approx(
        [0.5 * 36] * len(edges), rel=1e-3
    )


def test_fleetpy_gets_the_offline_plans_trips_when_nobody_walks(tmp_path):
    result = carry(
        town_graph(),
        random_trips(np.random.default_rng(0), 10),
        walking__shares={0: 1},
        optimum__method="search",
        fleet__plans=["offline"],
    )
    case = export(result, tmp_path / "case", to="fleetpy", algorithm="offline")
    assert len(pd.read_csv(case / "demand.csv")) == 10
