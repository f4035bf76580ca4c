"""A networkx graph as node-link JSON."""

from pathlib import Path
from typing import Any

import shapely

from congregate.errors import InputError, brief
from congregate.streets.formats.nested import read_json
from congregate.streets.graph import Graph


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
