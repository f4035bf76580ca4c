"""Files that hold a graph: GraphML, osmnx's GeoPackage, node-link JSON and FleetPy's folders."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from congregate.errors import InputError, brief
from congregate.files.geo import read_features
from congregate.files.opening import elements, read_json, read_text
from congregate.streets.formats.tables import file_in, nodes_by_id, read_rows
from congregate.streets.graph import Graph
from congregate.streets.network import Origin
from congregate.streets.osm.tags import values
from congregate.warning import warn

_FLEETPY_NODES = {"node_index": str, "pos_x": float, "pos_y": float}
_FLEETPY_EDGES = {"from_node": str, "to_node": str, "distance": float, "travel_time": float}


def read_graphml(path: Path) -> Graph:
    """GraphML with every value left as text.

    networkx and osmnx take two to three times as long to load the same files, as they convert every
    value and build a graph that is not needed here.
    """
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
    nodes, edges, about, directed = {}, [], {}, True
    for kind, element in elements(path, {"key", *defaults}):
        if kind == "key":
            names[element.get("id")] = name = element.get("attr.name", "")
            if (default := element.find("{*}default")) is not None:
                for owner in defaults:
                    if element.get("for", "all") in (owner, "all"):
                        defaults[owner][name] = default.text
            continue
        data = defaults[kind] | {names.get(item.get("key"), ""): item.text for item in element}
        if kind == "node":
            nodes[element.get("id")] = data
        elif kind == "edge":
            edges.append((element.get("source"), element.get("target"), data))
        else:
            about, directed = data, element.get("edgedefault") != "undirected"
    return Graph(str(path), about.get("crs"), directed, nodes, edges)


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


def read_node_link(path: Path) -> Graph:
    """What `networkx.node_link_data` gives, with its edges under "edges" or "links"."""
    data = read_json(path)
    try:
        nodes = {str(node["id"]): node for node in data["nodes"]}
        edges = [
            (str(edge["source"]), str(edge["target"]), edge | {"geometry": _line(edge)})
            for edge in data["edges" if "edges" in data else "links"]
        ]
        crs = dict(data.get("graph") or {}).get("crs")
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path}: this is not a graph as networkx.node_link_data writes it ({brief(error)}). "
            "Nodes need id, x and y, and edges source and target."
        ) from None
    return Graph(str(path), crs, data.get("directed") is not False, nodes, edges)


def _line(edge: dict[str, Any]) -> Any:
    """JSON has no geometry, so it is written as WKT, as GeoJSON or as a list of points."""
    shape = edge.get("geometry")
    shape = shape["coordinates"] if isinstance(shape, dict) else shape
    return shapely.LineString(shape) if isinstance(shape, list) else shape


def read_fleetpy(folder: Path) -> Graph:
    """A FleetPy network. It has no tags, so every edge is an ordinary street.

    A shortcut stands for a path over other edges, and is no street of its own.
    """
    folder = folder / "base" if (folder / "base").is_dir() else folder
    nodes = read_rows(folder, "nodes.csv", _FLEETPY_NODES, {"is_stop_only": bool}).rows
    edges, _, unused = read_rows(folder, "edges.csv", _FLEETPY_EDGES, {"shortcut_def": str})
    for node in nodes:
        node["stop_only"] = node.pop("is_stop_only", False)
    arcs = [
        (edge["from_node"], edge["to_node"], edge | {"length": edge["distance"]})
        for edge in edges
        if not values(edge.get("shortcut_def"))
    ]
    if shortcuts := len(edges) - len(arcs):
        warn(
            "shortcuts_left_out",
            f"Shortcuts are not streets, so the {shortcuts:,} in edges.csv will be left out.",
        )
    crs = read_text(path) if (path := file_in(folder, "crs.info")) else None
    origin = Origin("FleetPy network", {"direction": "the edges", "speed": "travel_time"}, unused)
    return Graph(str(folder), crs, True, nodes_by_id(folder, nodes, *_FLEETPY_NODES), arcs, origin)
