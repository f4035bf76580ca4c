import networkx as nx
import osmnx as ox
import pytest

from congregate import InputError
from congregate.streets.graph import Graph, read_graph
from street_files import speeds
from town import CRS, EAST, NORTH, quick, town_graph, trip_table
from warned import noting


def walks(path=None, **changes):
    result = quick(path, trips=trip_table(), **changes)
    rows = result.walks.astype({"stop_id": str})
    keys = zip(rows["request_id"], rows["end"], rows["stop_id"].str.lstrip("n"), strict=True)
    return dict(zip(keys, rows["walk_m"], strict=True)) | {"m": len(result.stops)}


def edited(graph=None, crs=None, drop=None, **tags):
    graph = graph or town_graph()
    graph.graph["crs"] = crs or str(graph.graph["crs"])
    for *_, data in graph.edges(data=True):
        data.update(tags)
        data.pop(drop, None)
    return graph


def projected(crs):
    return ox.project_graph(town_graph(), to_crs=crs)


GRAPHS = {
    "string ids": lambda: nx.relabel_nodes(town_graph(), "n{}".format),
    "undirected": lambda: nx.Graph(town_graph()),
    "lists": lambda: edited(highway="[u'residential', u'tertiary']", name="['A', \"B's\"]"),
    "text values": lambda: edited(oneway="no", length="100", bridge="nan"),
    "no length": lambda: edited(drop="length"),
    "no highway": lambda: edited(drop="highway"),
    "no oneway": lambda: edited(drop="oneway"),
    "init": lambda: edited(crs="{'init': 'epsg:4326'}"),
    "proj string": lambda: edited(crs="+proj=longlat +ellps=WGS84 +datum=WGS84 +no_defs"),
    "dict": lambda: edited(projected(CRS), "{'proj': 'utm', 'zone': 32, 'datum': 'WGS84'}"),
    "feet": lambda: edited(
        projected("+proj=utm +zone=32 +datum=WGS84 +units=us-ft"), drop="length"
    ),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_graphml_of_any_origin(town, tmp_path, kind):
    graph = GRAPHS[kind]()
    nx.set_node_attributes(graph, "3.0", "street_count")
    nx.write_graphml(graph, tmp_path / "g.graphml.gz")
    assert walks(tmp_path / "g.graphml.gz") == pytest.approx(walks(town), abs=0.01)


def test_osmnx_in_memory_and_in_its_files(town, tmp_path):
    graph = town_graph()
    nx.set_edge_attributes(graph, {edge: min(edge[:2]) for edge in graph.edges}, "osmid")
    for u, v in (102, 103), (203, 202):
        graph.remove_edge(v, u)
        graph[u][v][0]["oneway"] = "yes"
    ox.save_graphml(graph, tmp_path / "g.graphml")
    ox.save_graph_geopackage(graph, tmp_path / "u.gpkg")
    ox.save_graph_geopackage(graph, tmp_path / "d.gpkg", directed=True)
    assert walks(graph=graph) == pytest.approx(walks(town), abs=0.01)
    for name in ("g.graphml", "u.gpkg", "d.gpkg"):
        assert walks(tmp_path / name) == pytest.approx(walks(town), abs=0.01)
        streets = quick(tmp_path / name).streets
        one_way = streets[streets["forward"] != streets["backward"]]
        arcs = {(e.u, e.v) if e.forward else (e.v, e.u) for e in one_way.itertuples()}
        assert arcs == {(102, 103), (203, 202)}


def test_projected_coordinates_need_their_system(town):
    graph = projected(CRS)
    del graph.graph["crs"]
    with pytest.raises(InputError, match=r"streets\.crs"):
        walks(graph=graph)
    assert walks(graph=graph, streets__crs=CRS) == pytest.approx(walks(town), abs=0.01)


def test_fleetpy_network_and_demand(town, tmp_path):
    graph = town_graph()
    nodes = [f"{n},False,{EAST + n // 100 * 100},{NORTH + (n % 100 - 1) * 100}\n" for n in graph]
    edges = [f"{u},{v},100,12,1.0\n" for u, v in graph.edges()]
    (base := tmp_path / "net" / "base").mkdir(parents=True)
    (base / "nodes.csv").write_text("node_index,is_stop_only,pos_x,pos_y\n" + "".join(nodes))
    (base / "edges.csv").write_text(
        "from_node,to_node,distance,travel_time,source_edge_id\n" + "".join(edges)
    )
    (base / "crs.info").write_text(CRS)
    assert walks(base.parent) == pytest.approx(walks(town), abs=0.01)

    (tmp_path / "d.csv").write_text("rq_time,start,end,request_id\n37,102,405,7\n49,102,999,9\n")
    result = quick(base.parent, demand__path=tmp_path / "d.csv")
    assert result.requests[["request_id", "time_s", "status"]].to_numpy().tolist() == [
        [7, 37, "served"],
        [9, 49, "unknown_node"],
    ]
    assert result.assignments["stop_id"].tolist() == [102, 405]


def test_speeds_and_times_of_each_arc():
    graph = town_graph()
    graph[1][2][0]["maxspeed"], graph[2][1][0]["speed_kph"] = "20", 45
    network = read_graph(Graph.from_networkx(graph))
    assert (speeds(network)[1, 2], speeds(network)[2, 1], network.timed) == (20, 45, False)
    nx.set_edge_attributes(
        graph, {e: 10 if e[0] < e[1] else 40 for e in graph.edges}, "travel_time"
    )
    network = read_graph(Graph.from_networkx(graph))
    assert speeds(network) == {(u, v): 36 if u < v else 9 for u, v in graph.edges()}
    assert network.timed


def test_tags_by_direction_follow_osmnx_arcs():
    graph = town_graph()
    for u, v, tags in (1, 2, {"vehicle:backward": "no"}), (2, 3, {"maxspeed:forward": "70"}):
        graph[u][v][0].update(tags, reversed=False)
        graph[v][u][0].update(tags, reversed=True)
    found = speeds(read_graph(Graph.from_networkx(graph)))
    assert [found.get(arc) for arc in [(1, 2), (2, 1), (2, 3), (3, 2)]] == [30, None, 70, 30]


def test_one_arc_for_each_street():
    graph = town_graph()
    graph.remove_edges_from([(u, v) for u, v in graph.edges() if u > v])
    graph[1][2][0]["oneway"] = "yes"
    with noting() as notes:
        found = speeds(read_graph(Graph.from_networkx(graph)))
    assert set(town_graph().edges()) - set(found) == {(2, 1)} and "all_oneway" in notes[0]
