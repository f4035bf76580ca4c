"""Stop costs from the streets alone: how much driving a stop adds, against its neighbours.

All times are counted in walks: the time that it takes to drive the walk limit at the streets' mean
speed. The costs thus suit any town and any limit, and no speed factor changes them.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from congregate.arrays import Floats
from congregate.stops.city import City

_RING = 4.0, 14.0  # a stop is judged by the drives to and from places this far away
_BEST, _WORST, _SCALE = -5 / 6, 5 / 4, 1 / 3  # of its excess, which is clipped and scaled by these
_SAMPLES = 150  # places in the ring of the median stop; none takes more than twice as many
_FASTEST = 2.0  # times the mean speed, as the crow flies; what lies further is not in the ring
_KNOWN: WeakKeyDictionary[City, dict[float, Floats]] = WeakKeyDictionary()  # for a sweep's runs


def detour_costs(city: City, max_m: float) -> Floats:
    """exp(excess / scale), where the excess is a stop's mean drive less that of those in reach."""
    known = _KNOWN.setdefault(city, {})
    if max_m not in known:
        known[max_m] = _price(city, max_m)
    return known[max_m].copy()


def _price(city: City, max_m: float) -> Floats:
    xy, core = city.stop_xy, city.core
    roads, stops, _ = core.locate(xy, city.stop_nodes)
    walk_s, m = max_m / core.mean_mps, len(stops)
    indptr, indices, _ = city.walker(max_m).walk_sets(city.snapper.snap(xy, max_m))
    sizes = np.diff(indptr)
    around = csr_array((np.repeat(1 / np.maximum(sizes, 1), sizes), indices, indptr), (m, m))
    usual_s = np.median(roads.drives_s(*np.random.default_rng(0).choice(stops, (2, 500))))
    nearest_s = min(_RING[0] * walk_s, usual_s)  # a small town has no such ring

    excess_s, counts = np.zeros(m), np.zeros(m)
    x, y = np.array(xy.T, order="C")
    reach_m2, places_xy = (_FASTEST * _RING[1] * max_m) ** 2, city.network.xy[city.network.core]
    for place in np.random.default_rng(0).permutation(core.junctions):
        close = (x - places_xy[place, 0]) ** 2 + (y - places_xy[place, 1]) ** 2 <= reach_m2
        near = np.flatnonzero(close & (sizes > 0) & (counts < 2 * _SAMPLES))
        means, needed, drive_s = around[near], np.zeros(m, bool), np.zeros(m)
        needed[near] = needed[means.indices] = True
        drive_s[needed] = roads.round_trips_s(place, stops[needed]) / 2
        ring = (drive_s[near] >= nearest_s) & (drive_s[near] <= _RING[1] * walk_s)
        excess_s[near] += np.where(ring, drive_s[near] - means @ drive_s, 0)
        counts[near] += ring
        if 2 * np.count_nonzero(counts >= _SAMPLES) > m:
            break
    excess = excess_s / np.maximum(counts, 1) / walk_s
    costs: Floats = np.exp(np.clip(excess, _BEST, _WORST) / _SCALE)
    return costs
