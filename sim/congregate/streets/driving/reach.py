"""Which nodes vehicles pass, and at which they can halt. Stop-only nodes make the two differ."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from congregate.arrays import Flags
from congregate.streets.network import Network


def usable_nodes(network: Network) -> tuple[Flags, Flags]:
    """The nodes on some round trip, and those of them that any vehicle can get to and leave.

    The rest only lead to or from a stop-only node.
    """
    edges, through = network.edges, ~network.nodes["stop_only"].to_numpy(bool)
    if through.all():
        return network.core, network.core
    ahead, back = edges[edges["forward"]], edges[edges["backward"]]
    tails, heads = np.r_[ahead["u"], back["v"]], np.r_[ahead["v"], back["u"]]
    root, found = (network.core & through).argmax(), []
    for a, b in (tails, heads), (heads, tails):
        arcs = np.ones(through[a].sum()), (a[through[a]], b[through[a]])
        graph = coo_array(arcs, shape=(len(through),) * 2).tocsr()
        found.append(breadth_first_order(graph, root, return_predecessors=False))
    labels = network.components(tails, heads, "strong")
    return labels == labels[root], np.isin(np.arange(len(through)), np.intersect1d(*found))
