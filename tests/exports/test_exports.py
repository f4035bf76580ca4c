import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest

from congregate import InputError
from congregate.report import export
from town import lon_lat, quick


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


def test_refusals(example, tmp_path):
    example.save(tmp_path / "out", report=False)
    for path, options, message in [
        ("s", {"to": "shp"}, "Cannot export"),
        ("s", {"to": "csv", "algorithm": "dedicated"}, "fractions"),
        ("s", {"to": "csv", "algorithm": "planed"}, "'planned'"),
        ("out", {"to": "fleetpy"}, "not an earlier export"),
        ("out/adversary.csv", {"to": "csv"}, "part of a results folder"),
    ]:
        with pytest.raises(InputError, match=message):
            export(example, tmp_path / path, **options)
