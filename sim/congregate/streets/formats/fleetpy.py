"""FleetPy's network folders."""

from pathlib import Path

from congregate.files.opening import read_text
from congregate.streets.formats.tables import file_in, nodes_by_id, read_rows
from congregate.streets.graph import Graph
from congregate.streets.origin import Origin
from congregate.streets.osm.tags import values

_NODES = {"node_index": str, "pos_x": float, "pos_y": float}
_EDGES = {"from_node": str, "to_node": str, "distance": float, "travel_time": float}


def read_fleetpy(folder: Path, notes: list[str]) -> Graph:
    """A FleetPy network. It has no tags, so every edge is an ordinary street.

    A shortcut stands for a path over other edges, and is no street of its own.
    """
    folder = folder / "base" if (folder / "base").is_dir() else folder
    nodes = read_rows(folder, "nodes.csv", _NODES, {"is_stop_only": bool}, notes).rows
    edges, _, unused = read_rows(folder, "edges.csv", _EDGES, {"shortcut_def": str}, notes)
    for node in nodes:
        node["stop_only"] = node.pop("is_stop_only", False)
    arcs = [
        (edge["from_node"], edge["to_node"], edge | {"length": edge["distance"]})
        for edge in edges
        if not values(edge.get("shortcut_def"))
    ]
    if shortcuts := len(edges) - len(arcs):
        notes.append(f"{shortcuts:,} shortcuts in edges.csv are not streets, and are left out.")
    crs = read_text(path) if (path := file_in(folder, "crs.info")) else None
    origin = Origin("FleetPy network", {"direction": "the edges", "speed": "travel_time"}, unused)
    return Graph(str(folder), crs, True, nodes_by_id(folder, nodes, *_NODES), arcs, origin)
