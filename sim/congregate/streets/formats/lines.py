"""Any layer of lines that geopandas reads, joined where they share vertices."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from congregate.arrays import Floats, Ints
from congregate.errors import InputError, brief, count
from congregate.files.geo import list_layers, parse_crs, read_features
from congregate.settings import Streets
from congregate.streets.formats.layer import Shapes, lines_in
from congregate.streets.formats.line_columns import Columns
from congregate.streets.formats.overture import is_overture, overture_ways
from congregate.streets.graph import Graph, read_graph
from congregate.streets.network import Box, Network
from congregate.streets.ways import Ways
from congregate.warning import warn


def read_lines(path: Path, settings: Streets, crs: str | None, bbox: Box | None) -> Network:
    """The streets of a layer of centre lines, of directed links, or of Overture's segments."""
    stated = parse_crs(crs, "streets.crs") if crs else None
    features = read_features(path, settings.layer or _street_layer(path), stated)
    table, shapes = lines_in(path, features)
    if is_overture(table) and not settings.columns:
        ways, xy = overture_ways(str(path), table, shapes, settings)
    else:
        columns = Columns(str(path), table, settings)
        if "from_node" in columns.roles:
            graph = _link_graph(str(path), columns, shapes)
            return read_graph(graph, bbox=bbox, drive_as=settings.drive_as)
        ways, xy = _centre_lines(path, columns, shapes, settings)
    network = ways.network(xy, bbox, shapes.crs)

    edges = network.edges
    labels = network.components(edges["u"], edges["v"], "weak")
    if np.bincount(labels[edges["u"]]).max() < len(edges) / 2:
        warn(
            "lines_not_joined",
            f"Most lines of {path.name} are not joined to the rest. Lines meet only where they "
            "share a vertex: snap them, and split them at junctions.",
        )
    return network


def _centre_lines(
    path: Path, columns: Columns, shapes: Shapes, settings: Streets
) -> tuple[Ways, Floats]:
    """The lines as ways, and the position of each of their refs."""
    tags, places = columns.tags(), shapes.places()
    if "from_level" in columns.roles:
        levels, off_ground = _levels(columns, shapes)
        places = places * (levels.max() + 1) + levels
        for row in off_ground.tolist():
            tags[row]["bridge"] = "yes"
    _, first, refs = np.unique(places, return_index=True, return_inverse=True)
    ways = Ways(str(path), columns.origin(), tuple(settings.drive_as))
    for row, span in shapes.lines():
        ways.add(tags[row], refs[span].tolist())
    if twice := ways.merge_twins():
        lines = count(twice, f"line of {path.name} repeats", f"lines of {path.name} repeat")
        note = f"{lines} another, and will count as the same street."
        if "oneway" not in columns.roles and 4 * twice > len(ways.sizes) > twice:
            note += " If the others are one-way, name from_node and to_node in streets.columns."
        warn("repeated_lines", note)
    return ways, shapes.xy[first][ways.refs]


def _levels(columns: Columns, shapes: Shapes) -> tuple[Ints, Ints]:
    """A number for each vertex's level, and the rows that leave the ground.

    The ground is the commonest level, and an empty cell is 0. A slope is on neither of its levels.
    """
    cells = columns.cells("from_level") + columns.cells("to_level")
    by_use = Counter(cell or "0" for cell in cells).most_common()
    number = {level: at for at, (level, _) in enumerate(by_use)}
    start, end = np.array([number[cell or "0"] for cell in cells]).reshape(2, -1)
    starts, sloping = shapes.row_starts(), len(number)
    levels = np.repeat(np.where(start == end, start, sloping), np.diff(starts))
    levels[starts[:-1]], levels[starts[1:] - 1] = start, end
    return levels, np.flatnonzero(start | end)


def _link_graph(source: str, columns: Columns, shapes: Shapes) -> Graph:
    """A model's directed links between their own nodes. A line may be drawn against its link."""
    starts, along_m = shapes.row_starts().tolist(), shapes.along_m()
    links = list(zip(columns.cells("from_node"), columns.cells("to_node"), strict=True))
    ends = [(tuple(shapes.xy[a]), tuple(shapes.xy[b - 1])) for a, b in pairwise(starts)]
    # A node lies where most of its links have an end.
    votes = Counter(
        (node, end) for link, pair in zip(links, ends, strict=True) for node in link for end in pair
    )
    nodes: dict[str, dict[str, float]] = {}
    arcs = []
    for at, tags in enumerate(columns.tags()):
        (u, v), (first, last), (a, b) = links[at], ends[at], starts[at : at + 2]
        if not (u and v):
            raise InputError(f"{source}: line {at + 1} of the layer lacks its from or to node.")
        if votes[u, last] + votes[v, first] > votes[u, first] + votes[v, last]:
            first, last = last, first
        nodes |= {u: {"x": first[0], "y": first[1]}, v: {"x": last[0], "y": last[1]}}
        line = shapely.LineString(shapes.xy[a:b])
        arcs.append((u, v, tags | {"geometry": line, "length": along_m[b - 1] - along_m[a]}))
    return Graph(source, shapes.crs, True, nodes, arcs, columns.origin())


def street_layers(path: Path) -> dict[str, str]:
    """The kind of geometry in each layer of a file."""
    try:
        return list_layers(path)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{path}: this is not a street file, or it cannot be read ({brief(error)[:60]}). Give "
            "OSM PBF, XML or JSON, GraphML, a layer of lines, or a MATSim, GMNS or FleetPy network."
        ) from None


def _street_layer(path: Path) -> str | None:
    layers = street_layers(path)
    lines = [name for name, kind in layers.items() if re.search("Line|Curve|Unknown", kind)]
    if len(lines) > 1:
        raise InputError(f"{path}: name the streets in streets.layer: {', '.join(lines)}.")
    return next(iter(lines or layers), None)
