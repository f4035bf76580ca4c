"""The graph that walkers use: every walkable edge, both ways, with the stops spliced in."""

from dataclasses import dataclass

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.streets.network import Network
from congregate.streets.snap import Positions


@dataclass(frozen=True)
class Paths:
    """Links from `u` to `v`, and the node of each stop.

    The first links are the stretches of the network's edges between stops, in order. Laying all
    edges end to end, edge e begins at `edge_starts[e]` and link i at `link_starts[i]`.
    """

    nodes: int
    u: Ints
    v: Ints
    length_m: Floats
    stop_nodes: Ints
    edge_starts: Floats
    link_starts: Floats

    def locate(self, positions: Positions) -> tuple[Ints, Floats]:
        """The link under each position, or −1, and the distance along it."""
        along = self.edge_starts[positions.edge] + positions.offset_m
        link = np.searchsorted(self.link_starts, along, "right") - 1
        offset_m = np.clip(along - self.link_starts[link], 0, self.length_m[link])
        return np.where(positions.edge < 0, -1, link), offset_m


def build_paths(network: Network, nodes: Ints, beside: Positions) -> Paths:
    """Paths to the stops at these nodes, followed by those that stand beside edges."""
    edges, n = network.edges, len(network.nodes)
    walkable = np.flatnonzero(edges["walkable"])
    length_m = edges["length_m"].to_numpy()
    edge_starts = np.cumsum(length_m + 1) - length_m  # a metre's gap keeps edges apart
    k = len(beside.edge)

    # A stop beside an edge cuts it at a new node, from which a link as long as its leg leads off.
    edge = np.r_[walkable, beside.edge, walkable]
    offset_m = np.r_[np.zeros(len(walkable)), beside.offset_m, length_m[walkable]]
    node = np.r_[edges["u"].to_numpy()[walkable], n + np.arange(k), edges["v"].to_numpy()[walkable]]
    order = np.lexsort((offset_m, edge))
    edge, offset_m, node = edge[order], offset_m[order], node[order]
    link = np.flatnonzero(edge[:-1] == edge[1:])
    return Paths(
        nodes=n + 2 * k,
        u=np.r_[node[link], n + np.arange(k)],
        v=np.r_[node[link + 1], n + k + np.arange(k)],
        length_m=np.r_[offset_m[link + 1] - offset_m[link], beside.leg_m],
        stop_nodes=np.r_[nodes, n + k + np.arange(k)],
        edge_starts=edge_starts,
        link_starts=edge_starts[edge[link]] + offset_m[link],
    )
