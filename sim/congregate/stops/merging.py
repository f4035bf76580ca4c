"""One stop for all the junctions of a divided crossing or a roundabout."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from congregate.arrays import Ints
from congregate.stops.blocks import find_blocks
from congregate.streets.network import Network
from congregate.streets.osm.tags import SPEED_KPH

_WIDEST = 3  # times merge_m, so that a run of short blocks does not collapse into one stop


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
        (b.length_m, b.start, b.end) for b in find_blocks(network, nodes)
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
