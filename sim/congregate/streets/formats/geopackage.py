"""Graphs that osmnx saved as a GeoPackage."""

from pathlib import Path

import pandas as pd

from congregate.errors import InputError
from congregate.files.geo import read_features
from congregate.streets.graph import Graph


def read_geopackage(path: Path) -> Graph:
    """The `nodes` and `edges` layers that osmnx saves, undirected unless it was told otherwise."""
    nodes, edges = read_features(path, "nodes"), read_features(path, "edges")
    if "osmid" not in nodes or "u" not in edges or "v" not in edges:
        raise InputError(
            f"{path}: the nodes need a column osmid, and the edges u and v. "
            "Save the graph with osmnx.save_graph_geopackage, or set streets.layer to its lines."
        )
    if not (nodes.geom_type == "Point").all():
        raise InputError(f"{path}: the layer nodes must hold points only.")
    nodes = pd.DataFrame(nodes).assign(x=nodes.geometry.x, y=nodes.geometry.y)
    by_id = dict(zip(nodes["osmid"], nodes.to_dict("records"), strict=True))
    arcs = [(edge["u"], edge["v"], edge) for edge in edges.to_dict("records")]
    return Graph(str(path), edges.crs, "from" not in edges, by_id, arcs)
