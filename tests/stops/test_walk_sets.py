import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from town import CRS, EAST, NORTH, lon_lat, quick, town_graph


def crooked_town(seed):
    """A projected graph with bent, one-way, parallel, looping and overlong streets."""
    rng = np.random.default_rng(seed)
    graph = nx.MultiDiGraph(crs=CRS)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7), label_attribute="at")
    at = {
        n: (EAST, NORTH) + 110 * np.array(grid.nodes[n]["at"]) + rng.normal(0, 15, 2) for n in grid
    }
    graph.add_nodes_from((n, {"x": x, "y": y}) for n, (x, y) in at.items())
    pairs = [pair for pair in grid.edges if rng.random() < 0.9]
    for u, v in [*pairs, *pairs[::9], (8, 8), (30, 30)]:
        bends = [at[u] + (at[v] - at[u]) * t + rng.normal(0, 20, 2) for t in (0.3, 0.7)]
        line = shapely.LineString([at[u], *bends, at[v]])
        tags = {"length": line.length * rng.uniform(1, 1.2), "oneway": bool(rng.random() < 0.15)}
        tags |= {"bridge": "yes"} if rng.random() < 0.1 else {}
        graph.add_edge(u, v, geometry=line, highway="residential", **tags)
        if not tags["oneway"]:
            graph.add_edge(v, u, geometry=line.reverse(), highway="residential", **tags)
    return graph


def plain_walks(graph, point, stops, max_m):
    edges = [edge for edge in graph.edges(data=True) if "bridge" not in edge[2]]
    u, v, edge = min(edges, key=lambda edge: edge[2]["geometry"].distance(point))
    leg, share = edge["geometry"].distance(point), edge["geometry"].project(point, normalized=True)
    paths = nx.MultiGraph()
    paths.add_weighted_edges_from(graph.edges(data="length"))
    paths.add_edge("here", u, weight=leg + share * edge["length"])
    paths.add_edge("here", v, weight=leg + (1 - share) * edge["length"])
    reached = nx.single_source_dijkstra_path_length(paths, "here", max_m)
    return {node: walk for node, walk in reached.items() if node in stops and leg <= 100}


@pytest.mark.parametrize("seed", range(5))
def test_equal_a_plain_dijkstra(seed):
    graph = crooked_town(seed)
    xy = np.tile([EAST, NORTH], 2) + np.random.default_rng(seed).uniform(-130, 790, (80, 4))
    columns = ["origin_x", "origin_y", "destination_x", "destination_y"]
    trips = pd.DataFrame(xy, columns=columns).assign(time=0)
    result = quick(graph=graph, trips=trips, demand__crs=CRS, walking__max_m=220)
    stops = set(result.stops["stop_id"])
    for request in result.requests.itertuples():
        ends = shapely.points(xy[request.request_id].reshape(2, 2))
        expected = [plain_walks(graph, point, stops, 220) for point in ends]
        assert (request.status == "served") == all(expected)
        for end, walks in zip(
            ["origin", "destination"], expected if all(expected) else [], strict=False
        ):
            rows = result.walks.query(f"request_id == {request.request_id} and end == '{end}'")
            assert dict(zip(rows["stop_id"], rows["walk_m"], strict=True)) == pytest.approx(
                walks, abs=1e-4
            )
            assert rows["walk_m"].is_monotonic_increasing
    assert result.summary["d"] >= result.walks.groupby(["request_id", "end"]).size().max()
    assert result.summary["requests"]["served"] > 20


def origin_walks(x, y, graph, **changes):
    trips = pd.DataFrame([(0, *lon_lat(x, y), *lon_lat(305, 300))])
    trips.columns = ["time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    walks = quick(graph=graph, trips=trips, **changes).walks.query("end == 'origin'")
    return dict(zip(walks["stop_id"], walks["walk_m"].round(2), strict=True))


@pytest.mark.parametrize(
    "tags", [{"highway": "motorway"}, {"tunnel": "yes"}, {"bridge": "viaduct"}]
)
def test_nobody_snaps_to_a_motorway_tunnel_or_bridge(tags):
    graph = town_graph()
    graph.add_edge(102, 203, **{"highway": "primary", "oneway": True} | tags)
    assert origin_walks(130, 125, graph, walking__max_m=60) == {102: 55}


def test_nobody_snaps_to_a_fragment():
    graph = town_graph()
    for node, x in (9001, 120), (9002, 140):
        graph.add_node(node, **dict(zip("xy", lon_lat(x, 126), strict=True)))
    graph.add_edge(9001, 9002, highway="footway")
    assert origin_walks(130, 125, graph, walking__max_m=60) == {102: 55}


def test_of_parallel_edges_the_shortest_counts_and_zero_lengths_are_free():
    graph = town_graph()
    graph.add_edge(102, 202, highway="residential", length=900, oneway=True)
    graph.add_edge(103, 102, highway="footway", length=0)
    assert origin_walks(130, 95, graph, walking__max_m=80) == {102: 35, 103: 35, 202: 75}


def test_own_stops_are_reached_along_the_same_street(tmp_path):
    stops = [("a", *lon_lat(160, 104)), ("b", *lon_lat(180, 100)), ("c", *lon_lat(300, 310))]
    pd.DataFrame(stops, columns=["id", "lon", "lat"]).to_csv(tmp_path / "s.csv", index=False)
    walks = origin_walks(130, 90, town_graph(), stops__path=tmp_path / "s.csv", walking__max_m=99)
    assert walks == {"a": 10 + 30 + 4, "b": 10 + 50}
