import zipfile

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest

from congregate import InputError
from town import CRS, lon_lat, quick, town_graph


def stop_ids(graph):
    return set(quick(graph=graph).stops["stop_id"])


def test_corners_have_too_few_arms():
    assert set(town_graph()) - stop_ids(town_graph()) == {1, 7, 601, 607}


@pytest.mark.parametrize(
    "tags", [{"highway": "motorway"}, {"highway": "primary_link"}, {"bridge": "yes"}]
)
def test_one_arm_must_be_an_ordinary_street(tags):
    graph = town_graph()
    arms = [data for u, v, data in graph.edges(data=True) if 203 in (u, v) and 204 not in (u, v)]
    for data in arms:
        data.update(tags)
    assert 203 in stop_ids(graph)
    graph[203][204][0].update(tags)
    graph[204][203][0].update(tags)
    assert 203 not in stop_ids(graph)


def test_footways_are_no_arms_and_dead_ends_of_one_way_streets_no_stops():
    graph = town_graph()
    graph.add_edges_from([(1, 102), (102, 1)], highway="footway")
    graph.remove_edges_from(list(graph.out_edges(203, keys=True)))
    assert not {1, 203} & stop_ids(graph)


def test_costs_by_road_class_and_by_column():
    graph = town_graph()
    stops = quick(graph=graph, stops__costs={"primary": 4, "default": 2}).stops.set_index("stop_id")
    assert stops["cost"].to_dict() == {node: 4 if node // 100 == 3 else 2 for node in stops.index}
    assert stops["name"][302] == "Avenue 3 & Street 1"

    with pytest.raises(InputError, match="no attribute 'rent'"):
        quick(graph=graph, stops__cost_column="rent")
    nx.set_node_attributes(graph, {node: str(node / 10) for node in graph}, "rent")
    stops = quick(graph=graph, stops__cost_column="rent").stops
    assert (stops["cost"] == stops["stop_id"] / 10).all()


@pytest.fixture
def own():
    rows = [("007", "Café", *lon_lat(150, 104), 2.5), ("8", "Mühle, Ost", *lon_lat(400, 420), 1)]
    return pd.DataFrame(rows, columns=["stop_id", "stop_name", "stop_lon", "stop_lat", "rent"])


@pytest.mark.parametrize(
    "name",
    ["s.csv", "stops.txt", "s.xlsx", "gtfs.zip", "s.geojson", "s.gpkg", "s.shp", "s.parquet"],
)
def test_own_stops_in_every_kind_of_file(own, town, tmp_path, name):
    path = tmp_path / name
    points = gpd.points_from_xy(own["stop_lon"], own["stop_lat"], crs=4326)
    features = gpd.GeoDataFrame(own[["stop_id", "stop_name", "rent"]], geometry=points).to_crs(CRS)
    if name == "s.csv":
        own.to_csv(path, sep=";", decimal=",", encoding="cp1252", index=False)
    elif name == "stops.txt":
        station = own.head(1).assign(stop_id="S", location_type=1)
        pd.concat([station, own]).to_csv(path, index=False, encoding="utf-8-sig")
    elif name == "s.xlsx":
        own.to_excel(path, index=False, startrow=2)
    elif name == "gtfs.zip":
        with zipfile.ZipFile(path, "w") as feed:
            feed.writestr("agency.txt", "agency_name\nX\n")
            feed.writestr("stops.txt", own.to_csv(index=False))
    else:
        features.to_parquet(path) if name == "s.parquet" else features.to_file(path)
    stops = quick(town, stops__path=path, stops__cost_column="rent").stops
    assert stops[["stop_id", "name", "cost"]].to_numpy().tolist() == [
        ["007", "Café", 2.5],
        ["8", "Mühle, Ost", 1],
    ]
    assert stops.geometry.x.tolist() == pytest.approx(own["stop_lon"].tolist(), abs=1e-7)


def test_a_far_stop_is_left_out_by_name(own, town, tmp_path):
    own.assign(stop_lat=[own["stop_lat"][0], 10]).to_csv(tmp_path / "s.csv")
    summary = quick(town, stops__path=tmp_path / "s.csv").summary
    assert summary["stops"] == 1
    assert "left out: 8." in summary["warnings"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stop_id": "x"}, "line 3: the stop id 'x' is empty or used twice"),
        ({"rent": [1, 0]}, "line 3: stop 8 costs 0"),
        ({"rent": [1, "cheap"]}, "line 3: rent is 'cheap'"),
        ({"stop_lat": [None, 47]}, "line 2: stop_lat is ''"),
        ({"stop_lat": 9.0}, "no stop lies within"),
    ],
)
def test_bad_stops_are_named(own, town, tmp_path, change, message):
    own.assign(**change).to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(InputError, match=message):
        quick(town, stops__path=tmp_path / "s.csv", stops__cost_column="rent")
