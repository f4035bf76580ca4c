"""Stops along long blocks."""

import math

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.errors import InputError
from congregate.limits import MAX_SPACED_STOPS
from congregate.stops.blocks import find_blocks
from congregate.streets.network import Network, distance_along
from congregate.streets.osm.barriers import unused_ids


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
    for block in find_blocks(network, intersections):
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
