"""Graphs in files: GraphML, GeoPackages saved by osmnx, and FleetPy network folders."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from congregate.errors import InputError, brief
from congregate.files.cells import keys, numbers
from congregate.files.geo import read_features
from congregate.files.header import columns_named
from congregate.files.opening import damaged, open_bytes, read_text
from congregate.files.table import read_table
from congregate.streets.graph import Graph


def read_graphml(path: Path) -> Graph:
    """GraphML with every value left as text.

    osmnx's own loader refuses files from its older versions, and networkx's takes several times
    as long, which is most of a short run.
    """
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
    nodes, edges, about, directed = {}, [], {}, True
    try:
        with open_bytes(path) as stream:
            for _, element in ElementTree.iterparse(stream):
                kind = element.tag.rpartition("}")[2]
                if kind == "key":
                    names[element.get("id")] = name = element.get("attr.name", "")
                    if (default := element.find("{*}default")) is not None:
                        for owner in defaults:
                            if element.get("for", "all") in (owner, "all"):
                                defaults[owner][name] = default.text
                elif kind in defaults:
                    data = {names.get(item.get("key"), ""): item.text for item in element}
                    data = defaults[kind] | data
                    if kind == "node":
                        nodes[element.get("id")] = data
                    elif kind == "edge":
                        edges.append((element.get("source"), element.get("target"), data))
                    else:
                        about, directed = data, element.get("edgedefault") != "undirected"
                    element.clear()
    except ElementTree.ParseError as error:
        raise damaged(path, error) from None
    except InputError:
        raise
    except (ValueError, LookupError) as error:  # an encoding that the parser lacks
        raise InputError(f"{path}: {brief(error)}. Save the file as UTF-8.") from None
    return Graph(str(path), about.get("crs"), directed, nodes, edges)


def read_geopackage(path: Path) -> Graph:
    """The `nodes` and `edges` layers that osmnx saves, undirected unless it was told otherwise."""
    nodes, edges = read_features(path, "nodes"), read_features(path, "edges")
    if "osmid" not in nodes or "u" not in edges or "v" not in edges:
        raise InputError(
            f"{path}: the nodes need a column osmid, and the edges u and v. "
            "Save the graph with osmnx.save_graph_geopackage."
        )
    nodes = pd.DataFrame(nodes).assign(x=nodes.geometry.x, y=nodes.geometry.y)
    by_id = dict(zip(nodes["osmid"], nodes.to_dict("records"), strict=True))
    arcs = [(edge["u"], edge["v"], edge) for edge in edges.to_dict("records")]
    return Graph(str(path), edges.crs, "from" not in edges, by_id, arcs)


def read_fleetpy(folder: Path, notes: list[str]) -> Graph:
    """A FleetPy network. It has no tags, so every edge is an ordinary street."""
    folder = folder / "base" if (folder / "base").is_dir() else folder
    if not (folder / "nodes.csv").exists():
        raise InputError(
            f"{folder}: a folder must be a FleetPy network, with nodes.csv, edges.csv and crs.info."
        )
    nodes = _read(folder / "nodes.csv", ["node_index", "is_stop_only"], ["pos_x", "pos_y"], notes)
    edges = _read(
        folder / "edges.csv", ["from_node", "to_node"], ["distance", "travel_time"], notes
    )
    crs = read_text(folder / "crs.info") if (folder / "crs.info").exists() else None
    arcs = [(u, v, {"length": length_m, "travel_time": s}) for u, v, length_m, s in edges]
    by_id = {
        key: {"x": x, "y": y, "stop_only": only.lower() in ("true", "1")}
        for key, only, x, y in nodes
    }
    return Graph(str(folder), crs, True, by_id, arcs)


def _read(path: Path, ids: list[str], measures: list[str], notes: list[str]) -> list[Any]:
    rows: list[Any] = []
    for chunk in read_table(path, columns_named(dict.fromkeys(ids + measures, True)), notes):
        columns = [keys(chunk.cells[role]).tolist() for role in ids]
        for role in measures:
            column = numbers(chunk, role)
            if (bad := np.isnan(column) | chunk.malformed).any():
                raise InputError(f"{chunk.place(role, int(bad.argmax()))}, not a number.")
            columns.append(column.tolist())
        rows += zip(*columns, strict=True)
    return rows
