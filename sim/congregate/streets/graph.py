"""Graphs: nodes and edges with attributes, from osmnx, networkx or a file of theirs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.errors import InputError
from congregate.files.geo import parse_crs
from congregate.streets.network import Box, Network, Origin, build_network, sources
from congregate.streets.osm.tags import (
    SPEED_KEYS,
    TAGS,
    Street,
    along_arc,
    barrier,
    classify,
    values,
)
from congregate.warning import warn

_TWIN_RATIO, _TWIN_M = 1.5, 50  # arcs that differ by more in both ways are different streets
_PAIRED_SHARE = 0.1
Attributes = Mapping[str, Any]
_SOURCES = {
    "class": ["highway"],
    "speed": ["travel_time", "speed_kph", *SPEED_KEYS],
    "name": ["name"],
}
_USED = {*TAGS, "travel_time", "speed_kph", "name", "length", "geometry", "reversed"}
_USED |= {"u", "v", "key", "from", "to", "source", "target"}


@dataclass(frozen=True)
class Graph:
    """A graph as its source has it. Attribute values may be typed or text.

    Without an `origin`, its attributes are the source's own, and named as osmnx names them.
    """

    source: str
    crs: Any
    directed: bool
    nodes: Mapping[Any, Attributes]
    edges: Iterable[tuple[Any, Any, Attributes]]
    origin: Origin | None = None

    @classmethod
    def from_networkx(cls, graph: Any) -> "Graph":
        if not hasattr(graph, "is_directed"):
            raise InputError(f"The streets must be an osmnx graph, not a {type(graph).__name__}.")
        crs, nodes = graph.graph.get("crs"), dict(graph.nodes(data=True))
        return cls("the graph", crs, graph.is_directed(), nodes, graph.edges(data=True))


@dataclass(slots=True, eq=False)
class Edge:
    u: int
    v: int
    street: Street
    length_m: float
    data: Mapping[str, Any]
    time_s: float
    back_time_s: float
    back_data: Mapping[str, Any] | None = None  # of the opposite arc


def read_graph(
    graph: Graph,
    *,
    crs: str | None = None,
    bbox: Box | None = None,
    cost_column: str | None = None,
    drive_as: Sequence[str] = (),
) -> Network:
    """The network in a graph. `crs` overrides the graph's own; `cost_column` is read off nodes."""
    drive_as = tuple(drive_as)
    nodes = pd.DataFrame(
        [
            (
                str(key),
                number(data.get("x", data.get("lon"))),
                number(data.get("y", data.get("lat"))),
            )
            for key, data in graph.nodes.items()
        ],
        columns=["node_id", "x", "y"],
    )
    xy = nodes[["x", "y"]].to_numpy(np.float64)
    if (lost := ~np.isfinite(xy).all(axis=1)).any():
        raise InputError(
            f"{graph.source}: node {nodes['node_id'][lost.argmax()]} has no coordinates. "
            "Every node needs numbers x and y."
        )
    if cost_column and any(cost_column in data for data in graph.nodes.values()):
        nodes["cost"] = [number(data.get(cost_column)) for data in graph.nodes.values()]
    nodes["stop_only"] = [data.get("stop_only") is True for data in graph.nodes.values()]
    barred = [barrier(data, drive_as) for data in graph.nodes.values()]
    nodes[["bars_cars", "bars_walkers"]] = np.array(barred, bool).reshape(-1, 2)

    found = list(_edges(graph, drive_as))
    origin = graph.origin or _origin(graph, found)
    origin.drive_as = drive_as
    origin.left_out = sum(not edge.street.usable for edge in found)
    if graph.directed:
        found = _one_edge_per_street(found)
    edges = pd.DataFrame([edge.street for edge in found], columns=Street._fields).assign(
        u=np.array([edge.u for edge in found], np.int64),
        v=np.array([edge.v for edge in found], np.int64),
        length_m=[edge.length_m for edge in found],
        time_s=[edge.time_s for edge in found],
        back_time_s=[edge.back_time_s for edge in found],
        name=[min(values(edge.data.get("name")), default="") for edge in found],
    )
    if origin.restrictions:
        ahead, back = [edge.data for edge in found], [edge.back_data or {} for edge in found]
        for prefix, arcs in ("", ahead), ("back_", back):
            edges[f"{prefix}link"] = pd.Series([arc.get("link") for arc in arcs], dtype=object)
            edges[f"{prefix}closed_to"] = [arc.get("closed_to", frozenset()) for arc in arcs]
    points, counts = _shapes(graph.source, found, xy[edges["u"]], xy[edges["v"]])
    stated = crs or graph.crs
    where = "streets.crs" if crs else graph.source
    system = parse_crs(stated, where) if values(stated) else None
    return build_network(graph.source, origin, system, nodes, edges, points, counts, bbox)


def number(value: Any) -> float:
    """An attribute as a float, or NaN."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _edges(graph: Graph, drive_as: tuple[str, ...]) -> Iterable[Edge]:
    row = {key: at for at, key in enumerate(graph.nodes)}
    for u, v, data in graph.edges:
        if u not in row or v not in row:
            raise InputError(f"{graph.source}: the edge {u} to {v} names a node that is not there.")
        street = classify(along_arc(data) if graph.directed else data, drive_as)
        if not graph.directed and street.forward != street.backward:
            # osmnx records which way an undirected one-way street runs; without that, allow both.
            if "from" not in data:
                street = street._replace(forward=True, backward=True)
            elif str(data["from"]) != str(u):
                u, v = v, u
        if "speed_kph" in data and 0 < (speed_kph := number(data["speed_kph"])) < math.inf:
            street = street._replace(
                speed_kph=speed_kph, back_speed_kph=speed_kph, speed_given=True
            )
        time_s = number(data["travel_time"]) if "travel_time" in data else math.nan
        yield Edge(row[u], row[v], street, number(data.get("length")), data, time_s, time_s)


def _origin(graph: Graph, edges: list[Edge]) -> Origin:
    names = {name: str(name) for name in set[str]().union(*(edge.data for edge in edges))}
    roles = sources(_SOURCES, names)
    if graph.directed or {"from", "oneway"} <= names.keys():
        roles["direction"] = "the arcs" if graph.directed else "oneway, from"
    unused = sorted(names[name] for name in names.keys() - _USED)
    origin = Origin("graph", roles, unused)
    origin.warn_of_suspects("Call the attribute speed_kph, or give travel_time in seconds.")
    return origin


def _shapes(source: str, edges: list[Edge], start: Floats, end: Floats) -> tuple[Floats, Ints]:
    """All edges' points from u to v, and how many each has. No geometry means a straight line."""
    lines = np.array([edge.data.get("geometry") for edge in edges], object)
    written = np.array([isinstance(line, str) and bool(values(line)) for line in lines], bool)
    try:
        lines[written] = shapely.from_wkt(lines[written])
    except shapely.errors.GEOSException as error:
        raise InputError(f"{source}: an edge's geometry is not WKT ({error}).") from None
    lines[~shapely.is_geometry(lines)] = None
    straight = shapely.get_num_coordinates(lines) < 2
    if straight.any():
        lines[straight] = shapely.linestrings(np.stack([start, end], axis=1)[straight])

    points, counts = shapely.get_coordinates(lines), shapely.get_num_coordinates(lines).astype(int)
    first, last = offsets(counts)[:-1], offsets(counts)[1:] - 1
    reverse = np.hypot(*(points[first] - start).T) > np.hypot(*(points[last] - start).T)
    order = ranges(first, counts)
    order = np.where(np.repeat(reverse, counts), np.repeat(first + last, counts) - order, order)
    return points[order], counts


def _one_edge_per_street(arcs: list[Edge]) -> list[Edge]:
    """The streets of a directed graph."""
    if not _stand_for_both_ways(arcs):
        return _merge_directions(arcs)
    warn(
        "one_arc_per_street",
        "The graph has one arc for each street, as after osmnx's all_oneway. Its oneway tags say "
        "which are one-way.",
    )
    for arc in arcs:
        if arc.street.forward != arc.street.backward:
            arc.street = arc.street._replace(forward=True, backward=False)
    return arcs


def _stand_for_both_ways(arcs: list[Edge]) -> bool:
    """Whether the arcs have OpenStreetMap's tags, and hardly a two-way one has an arc back."""
    if not any("oneway" in arc.data or "osmid" in arc.data for arc in arcs):
        return False
    two_way = {(arc.u, arc.v) for arc in arcs if arc.street.forward and arc.street.backward}
    paired = sum((v, u) in two_way for u, v in two_way if u != v)
    return paired < _PAIRED_SHARE * len(two_way) and 4 * len(two_way) > len(arcs)


def _merge_directions(arcs: Iterable[Edge]) -> list[Edge]:
    """One edge per street. A two-way street is a pair of arcs; two one-way arcs are two streets."""
    edges: list[Edge] = []
    groups: defaultdict[tuple[Any, ...], list[Edge]] = defaultdict(list)
    for arc in arcs:
        street = arc.street
        drivable = street.forward or street.backward
        if street.forward != street.backward and "oneway" in arc.data:
            arc.street = street._replace(forward=True, backward=False)
            edges.append(arc)
        else:
            ends = (arc.u, arc.v) if arc.u < arc.v else (arc.v, arc.u)
            groups[(*ends, drivable, street.walkable, street.at_grade)].append(arc)

    for (low, high, drivable, *_), group in groups.items():
        group.sort(key=lambda arc: 0 if math.isnan(arc.length_m) else arc.length_m)
        if low == high:
            out, back = group[::2], group[1::2]
        else:
            out, back = [a for a in group if a.u == low], [a for a in group if a.u == high]
        out, back = (out, back) if len(out) >= len(back) else (back, out)
        alone = []
        for arc in back:  # each takes the opposite arc that is nearest in length
            twin = min(out, key=lambda other: abs(other.length_m - arc.length_m))
            if not _alike(arc.length_m, twin.length_m):
                alone.append(arc)
                continue
            out.remove(twin)
            kept, other = (arc, twin) if arc.length_m < twin.length_m - 1e-6 else (twin, arc)
            back_kph, kept.back_time_s = other.street.speed_kph, other.time_s
            kept.back_data = other.data
            street = kept.street
            if (
                not street.forward == street.backward == drivable
                or street.back_speed_kph != back_kph
            ):
                kept.street = street._replace(
                    forward=drivable, backward=drivable, back_speed_kph=back_kph
                )
            edges.append(kept)
        for arc in out + alone:
            arc.street = arc.street._replace(forward=drivable, backward=False)
            edges.append(arc)
    return edges


def _alike(length_m: float, other_m: float) -> bool:
    short_m, long_m = sorted([length_m, other_m])
    return not long_m > max(_TWIN_RATIO * short_m, short_m + _TWIN_M)
