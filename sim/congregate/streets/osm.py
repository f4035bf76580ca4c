"""Raw OpenStreetMap files, PBF or XML."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pandas as pd

from congregate.arrays import Ints, offsets, ranges
from congregate.files.opening import damaged
from congregate.streets.network import Box, Network, build_network
from congregate.streets.tags import Street, classify

_PER_DEGREE = 10_000_000  # osmium keeps coordinates as integers


def read_osm(path: Path, kind: str, bbox: Box | None) -> Network:
    """The streets in a file of this osmium `kind`, cut where nodes are missing or beyond `bbox`."""
    streets, names, runs = [], [], []
    try:
        for tags, street, run in _runs(osmium.io.File(str(path), kind), bbox):
            streets.append(street)
            names.append(tags.get("name", ""))
            runs.append(run)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise damaged(path, error) from None

    nodes = np.array([node for run in runs for node in run], np.int64).reshape(-1, 3)
    starts = offsets(np.array([len(run) for run in runs], np.int64))
    ids, first, node, uses = np.unique(
        nodes[:, 0], return_index=True, return_inverse=True, return_counts=True
    )
    lon_lat = nodes[:, 1:] / _PER_DEGREE

    # An edge runs from one junction or way end to the next, so it has the tags of one way.
    is_last = np.zeros(len(nodes), bool)
    is_last[starts[1:] - 1] = True
    is_cut = (uses[node] > 1) | is_last
    is_cut[starts[:-1]] = True
    cuts = np.flatnonzero(is_cut)
    begin, end = cuts[:-1][~is_last[cuts[:-1]]], cuts[1:][~is_last[cuts[:-1]]]
    counts: Ints = end - begin + 1

    ways = pd.DataFrame(streets, columns=Street._fields).assign(name=names, length_m=np.nan)
    edges = ways.iloc[np.searchsorted(starts, begin, "right") - 1].assign(
        u=node[begin], v=node[end]
    )
    table = pd.DataFrame({"node_id": ids, "x": lon_lat[first, 0], "y": lon_lat[first, 1]})
    points = lon_lat[ranges(begin, counts)]
    return build_network(str(path), None, table, edges, points, counts, bbox)


def _runs(file: Any, bbox: Box | None) -> Iterator[tuple[Any, Street, list[tuple[int, int, int]]]]:
    """Each unbroken stretch of a usable way: its tags, their meaning, and (id, x, y) per node."""
    west, south, east, north = (round(side * _PER_DEGREE) for side in bbox or (-180, -90, 180, 90))
    unsaved: dict[int, tuple[int, int]] | None = None
    ways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
        osmium.filter.KeyFilter("highway")
    )
    way: Any
    seen = set()
    for way in ways.with_filter(_node_locations(file)):
        runs: list[list[tuple[int, int, int]]] = [[]]
        for node in way.nodes:
            ref, place = node.ref, node.location
            x, y = place.x, place.y
            if ref < 0:
                unsaved = _unsaved_nodes(file) if unsaved is None else unsaved
                x, y = unsaved.get(ref, (x, y))
            if not (west <= x <= east and south <= y <= north):  # a missing node lies far outside
                runs.append([])
            elif not runs[-1] or runs[-1][-1][0] != ref:
                runs[-1].append((ref, x, y))
        if (runs := [run for run in runs if len(run) > 1]) and way.id not in seen:
            seen.add(way.id)  # joined extracts repeat the ways on their border
            street = classify(tags := dict(way.tags))
            if street.walkable or street.forward or street.backward:
                yield from ((tags, street, run) for run in runs)


def _node_locations(file: Any) -> Any:
    """Nodes get a pass of their own, since Overpass may write them after the ways."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations)
    for _ in nodes.with_filter(osmium.filter.KeyFilter("highway")):
        pass  # a few nodes come through, so that Python can hear Ctrl-C in a large file
    return locations


def _unsaved_nodes(file: Any) -> dict[int, tuple[int, int]]:
    """Editors give new nodes negative ids, which osmium's index does not take."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
