"""The intersections where a vehicle may halt, and the streets from which they can be reached."""

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Ints
from congregate.streets.network import Network
from congregate.streets.osm.tags import SPEED_KPH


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


def snappable_edges(network: Network, anchors: Ints) -> Flags:
    """The walkable edges at grade from which one of these nodes can be reached on foot."""
    edges = network.edges
    paths = edges[edges["walkable"]]
    labels = network.components(paths["u"], paths["v"], "weak")
    connected = np.isin(labels[edges["u"]], labels[anchors])
    snappable: Flags = (edges["walkable"] & edges["at_grade"]).to_numpy() & connected
    return snappable
