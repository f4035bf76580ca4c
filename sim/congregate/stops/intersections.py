"""The stops that the streets themselves offer: intersections, perhaps merged, and spaced stops.

A block is a stretch of drivable street from one junction or dead end to the next.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from congregate.arrays import Flags, Ints
from congregate.errors import InputError
from congregate.limits import MAX_SPACED_STOPS
from congregate.streets.network import Network, distance_along, unused_ids
from congregate.streets.osm.tags import SPEED_KPH

_WIDEST = 3  # times merge_m, so that a run of short blocks does not collapse into one stop


def find_intersections(network: Network) -> pd.DataFrame:
    """One row per stop: `node`, `stop_id`, `name` and `road_class`.

    A stop has three or more drivable arms, one of them not a motorway, ramp, bridge or tunnel,
    and lies in the network's core. A stop-only node is there for halting, and needs just one arm.
    """
    edges, n = network.edges, len(network.nodes)
    drivable = edges[edges["forward"] | edges["backward"]]
    arms = pd.concat([drivable.assign(node=drivable[end]) for end in "uv"])
    haltable = arms[arms["at_grade"] & ~arms["ramp"]]
    is_stop = np.bincount(arms["node"], minlength=n) >= 3
    is_stop |= network.nodes["stop_only"].to_numpy(bool)
    is_stop &= np.bincount(haltable["node"], minlength=n) >= 1
    nodes = np.flatnonzero(is_stop & network.reachable)

    rank = haltable["highway"].map({name: at for at, name in enumerate(SPEED_KPH)})
    names: dict[int, set[str]] = {node: set() for node in nodes.tolist()}
    for node, name in zip(arms["node"].tolist(), arms["name"].tolist(), strict=True):
        if name and node in names:
            names[node].add(name)
    top_rank = rank.groupby(haltable["node"].to_numpy()).min().loc[nodes].to_numpy(np.int64)
    return pd.DataFrame(
        {
            "node": nodes,
            "stop_id": network.nodes["node_id"].to_numpy()[nodes],
            "name": [" & ".join(sorted(each)) for each in names.values()],
            "road_class": np.array(list(SPEED_KPH))[top_rank],
        }
    )


def merge_intersections(
    network: Network, stops: pd.DataFrame, merge_m: float
) -> tuple[pd.DataFrame, Ints]:
    """The stops, with those joined by at most `merge_m` of street replaced by their middle one.

    Also gives the node that stands for each node of the network.
    """
    nodes = stops["node"].to_numpy()
    row = {node: at for at, node in enumerate(nodes.tolist())}
    xy, group = network.xy[nodes], [[at] for at in range(len(nodes))]
    for length_m, start, end in sorted(
        (b.length_m, b.start, b.end) for b in _find_blocks(network, nodes)
    ):
        if length_m <= merge_m and start in row and end in row:
            joined = sorted({*group[row[start]], *group[row[end]]})
            if pdist(xy[joined]).max(initial=0) <= _WIDEST * merge_m:
                for at in joined:
                    group[at] = joined

    names, classes, kept = stops["name"].tolist(), stops["road_class"].tolist(), []
    merged_into = np.arange(len(network.nodes))
    for members in sorted(set(map(tuple, group))):
        places = xy[list(members)]
        middle = members[np.hypot(*(places - places.mean(axis=0)).T).round(3).argmin()]
        streets = {name for at in members for name in names[at].split(" & ") if name}
        names[middle] = " & ".join(sorted(streets))
        classes[middle] = min((classes[at] for at in members), key=list(SPEED_KPH).index)
        kept.append(middle)
        merged_into[nodes[list(members)]] = nodes[middle]
    stops = stops.assign(name=names, road_class=classes)
    return stops.iloc[sorted(kept)].reset_index(drop=True), merged_into


def spaced_stops(network: Network, intersections: Ints, spacing_m: float) -> pd.DataFrame:
    """Stops that cut each block into equal parts of at most `spacing_m`.

    Those that would lie where no vehicle may halt or nobody may walk are left out.
    """
    edges = network.edges
    length_m = edges["length_m"].to_numpy()
    if length_m[edges["forward"] | edges["backward"]].sum() > MAX_SPACED_STOPS * spacing_m:
        raise InputError(
            f"stops.spacing_m = {spacing_m:g} would add over {MAX_SPACED_STOPS:,} stops. Raise it, "
            f"or check the streets' lengths: the longest is {length_m.max() / 1000:.3g} km."
        )
    haltable = (edges["at_grade"] & edges["walkable"] & ~edges["ramp"]).to_numpy()
    found = []
    for block in _find_blocks(network, intersections):
        parts = math.ceil(block.length_m / spacing_m - 1e-9)
        part, behind_m = 1, 0.0
        for at, ahead in block.steps:
            while (
                part < parts and (into_m := block.length_m * part / parts - behind_m) < length_m[at]
            ):
                if haltable[at]:
                    found.append((at, into_m if ahead else length_m[at] - into_m))
                part += 1
            behind_m += length_m[at]
    edge = np.array([at for at, _ in found], np.int64)
    offset_m = np.array([offset for _, offset in found], np.float64).clip(0, length_m[edge])

    along = distance_along(network.points)
    first, last = along[network.point_starts[edge]], along[network.point_starts[edge + 1] - 1]
    # Just inside the edge's ends, where the next edge's points cannot be meant.
    drawn = first + (last - first) * (offset_m / length_m[edge]).clip(1e-9, 1 - 1e-9)
    return pd.DataFrame(
        {
            "node": -1,
            "stop_id": unused_ids(network.nodes["node_id"], len(edge)),
            "name": edges["name"].to_numpy()[edge],
            "road_class": edges["highway"].to_numpy()[edge],
            "x": np.interp(drawn, along, network.points[:, 0]),
            "y": np.interp(drawn, along, network.points[:, 1]),
            "edge": edge,
            "offset_m": offset_m,
            "leg_m": 0.0,
            "road": edge,
        }
    )


def snappable_edges(network: Network, anchors: Ints) -> Flags:
    """The walkable edges at grade from which one of these nodes can be reached on foot."""
    edges = network.edges
    paths = edges[edges["walkable"]]
    labels = network.components(paths["u"], paths["v"], "weak")
    connected = np.isin(labels[edges["u"]], labels[anchors])
    snappable: Flags = (edges["walkable"] & edges["at_grade"]).to_numpy() & connected
    return snappable


class Block(NamedTuple):
    start: int
    end: int
    length_m: float
    steps: list[tuple[int, bool]]  # each edge in turn, and whether it is followed from u to v


def _find_blocks(network: Network, stops: Ints) -> Iterator[Block]:
    """The blocks of the network's core. They also end at these nodes."""
    edges, core = network.edges, network.reachable
    u, v, length_m = (edges[column].tolist() for column in ("u", "v", "length_m"))
    drivable = (edges["forward"] | edges["backward"]) & core[edges["u"]] & core[edges["v"]]
    leaving: defaultdict[int, list[tuple[int, bool]]] = defaultdict(list)
    for edge in edges.index[drivable].tolist():
        leaving[u[edge]].append((edge, True))
        leaving[v[edge]].append((edge, False))
    ends = {node for node, arms in leaving.items() if len(arms) != 2} | set(stops.tolist())

    seen = set()
    for start in sorted(ends) or list(leaving)[:1]:  # a lone ring starts anywhere
        for edge, ahead in leaving[start]:
            steps, node = [], start
            while edge not in seen:
                seen.add(edge)
                steps.append((edge, ahead))
                if (node := v[edge] if ahead else u[edge]) not in ends:
                    edge, ahead = next(arm for arm in leaving[node] if arm != (edge, not ahead))
            if steps:
                yield Block(start, node, sum(length_m[edge] for edge, _ in steps), steps)
