"""Walk sets as one would find them with osmnx and networkx. As a script: STREETS TRIPS."""

import sys

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import shapely


def load(streets: str, trips: str) -> tuple[nx.MultiGraph, gpd.GeoSeries]:
    """The projected walking graph, and all origins and destinations in turn."""
    graph = ox.project_graph(ox.load_graphml(streets))
    motorways = [e[:3] for e in graph.edges(keys=True, data="highway") if "motorway" in str(e[3])]
    graph.remove_edges_from(motorways)
    ends = pd.read_csv(trips)[["Start_Lon", "Start_Lat", "End_Lon", "End_Lat"]].to_numpy()
    points = gpd.GeoSeries(shapely.points(ends.reshape(-1, 2)), crs=4326)
    return graph.to_undirected(), points.to_crs(graph.graph["crs"])


def walk_sets(
    graph: nx.MultiGraph, points: gpd.GeoSeries, stops: set[int]
) -> list[dict[int, float]]:
    known = np.isfinite(points.get_coordinates().to_numpy())
    x, y = np.where(known, points.get_coordinates().to_numpy(), 0).T
    edges, legs = ox.nearest_edges(graph, x, y, return_dist=True)
    paths = nx.Graph()
    for u, v, length in sorted(graph.edges(data="length"), key=lambda edge: -edge[2]):
        paths.add_edge(u, v, length=length)  # of parallel edges, the shortest comes last
    place = {node: complex(data["x"], data["y"]) for node, data in graph.nodes(data=True)}
    found = []
    for (u, v, key), leg, point in zip(edges, legs.tolist(), (x + 1j * y).tolist(), strict=True):
        if leg > 100:
            found.append({})
            continue
        a, b = place[u], place[v]
        share = min(1, max(0, ((point - a) / (b - a)).real)) if a != b else 0
        length = graph[u][v][key]["length"]
        paths.add_edge("here", u, length=leg + share * length)
        paths.add_edge("here", v, length=leg + (1 - share) * length)
        reached = nx.single_source_dijkstra_path_length(paths, "here", 300, "length")
        paths.remove_node("here")
        found.append({node: walk for node, walk in reached.items() if node in stops})
    return found


if __name__ == "__main__":
    graph, points = load(*sys.argv[1:])
    print(sum(map(len, walk_sets(graph, points, {n for n, arms in graph.degree if arms >= 3}))))
