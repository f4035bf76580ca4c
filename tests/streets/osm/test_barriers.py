import networkx as nx
import pytest

from congregate.streets.graph import Graph, read_graph
from street_files import ROAD, city_of, grid_osm, speeds, tags_of, write
from town import town_graph


@pytest.mark.parametrize(
    ("tags", "drives", "walks"),
    [
        ("barrier=gate", True, True),
        ("barrier=bollard", False, True),
        ("barrier=gate,foot=no", True, False),
        ("barrier=gate,access=private", False, False),
    ],
)
def test_who_reaches_the_junction_behind_a_barrier(tmp_path, tags, drives, walks):
    nodes = {50: (-50, 100), 51: (-100, 100), 52: (-100, 0), 53: (-100, 200)}
    text = grid_osm(nodes, [([2, 50, 51], ROAD), ([52, 51, 53], ROAD)], {50: tags_of(tags)})
    city = city_of(write(tmp_path / "a.osm", text))
    table = city.network.table
    paths = nx.from_pandas_edgelist(table[table["walkable"]], "u", "v", "length_m")
    reach_m = nx.single_source_dijkstra_path_length(paths, 2, weight="length_m")
    assert reach_m.get(51) == (pytest.approx(100, abs=0.02) if walks else None)
    assert nx.has_path(nx.DiGraph(list(speeds(city.network))), 2, 51) == drives
    assert (51 in set(city.stops["stop_id"])) == drives
    assert city.network.nodes["node_id"].is_unique


def test_a_graphs_barriers_count_too():
    graph = nx.relabel_nodes(town_graph(), "n{}".format)
    graph.nodes["n2"]["barrier"] = "bollard"
    network = read_graph(Graph.from_networkx(graph))
    assert nx.shortest_path_length(nx.DiGraph(list(speeds(network))), "n1", "n3") == 4
    assert network.nodes["node_id"].is_unique
