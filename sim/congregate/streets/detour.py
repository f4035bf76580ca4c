"""Stop costs from the streets alone: how much driving a stop adds, against its neighbours.

All times are counted in walks: the time that it takes to drive the walk limit at the streets' mean
speed. The costs thus suit any town and any limit, and no speed factor changes them.
"""

import numpy as np
from scipy.sparse import csr_array

from congregate.arrays import Floats
from congregate.streets.city import City

_RING = 4.0, 14.0  # a stop is judged by the drives to and from places this far away
_BEST, _WORST, _SCALE = -5 / 6, 5 / 4, 1 / 3  # of its excess, which is clipped and scaled by these
_SAMPLES = 150  # places wanted in a stop's ring
_MOST_PLACES = 2000


def detour_costs(city: City, max_m: float) -> Floats:
    """exp(excess / scale), where the excess is a stop's mean drive less that of those in reach."""
    roads, stops, _ = city.core.locate(city.stop_xy, city.stop_nodes)
    walk_s = max_m / city.core.mean_mps
    walker = city.walker(max_m)
    indptr, indices, _ = walker.walk_sets(city.snapper.snap(city.stop_xy, max_m))
    sizes = np.diff(indptr)
    around = csr_array(
        (np.repeat(1 / np.maximum(sizes, 1), sizes), indices, indptr), (len(stops),) * 2
    )

    excess_s, counts = np.zeros(len(stops)), np.zeros(len(stops))
    for place in np.random.default_rng(0).permutation(city.core.junctions)[:_MOST_PLACES]:
        drive_s = roads.round_trips_s(place, stops) / 2
        nearest_s = min(_RING[0] * walk_s, np.median(drive_s))  # a small town has no such ring
        ring = (drive_s >= nearest_s) & (drive_s <= _RING[1] * walk_s) & (sizes > 0)
        excess_s += np.where(ring, drive_s - around @ drive_s, 0)
        counts += ring
        if np.median(counts) >= _SAMPLES:
            break
    excess = excess_s / np.maximum(counts, 1) / walk_s
    return np.exp(np.clip(excess, _BEST, _WORST) / _SCALE)
