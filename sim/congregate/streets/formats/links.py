"""A layer with one line for each directed link, as transport models export it."""

from collections import Counter
from itertools import pairwise

import shapely

from congregate.errors import InputError
from congregate.streets.formats.line_columns import Columns
from congregate.streets.formats.shapes import Shapes
from congregate.streets.graph import Graph


def link_graph(source: str, columns: Columns, shapes: Shapes) -> Graph:
    """The links between their own nodes. A line may be drawn against its link's direction."""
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
