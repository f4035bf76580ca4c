"""Stop costs from the streets alone: how much driving a stop adds, against its neighbours.

All times are counted in walks: the time that it takes to drive the walk limit at the streets' mean
speed. The costs thus suit any town and any limit, and no speed factor changes them. Where turns
cost time, a stop also pays for those that it takes to halt there on the way to somewhere else.
"""

import numpy as np
from scipy.sparse import csr_array

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.stops.city import City
from congregate.streets.driving.roads import Roads

_RING = 4.0, 14.0  # a stop is judged by the drives to and from places this far away
_BEST, _WORST, _SCALE = -5 / 6, 5 / 4, 1 / 3  # of its excess, which is clipped and scaled by these
_SAMPLES = 150  # places in the ring of the median stop; none takes more than twice as many
_FASTEST = 2.0  # times the mean speed, as the crow flies; what lies further is not in the ring


def detour_costs(city: City, max_m: float, u_turn_s: float | None = None) -> Floats:
    """exp(excess / scale), where the excess is a stop's mean drive less that of those in reach.

    `u_turn_s` is as `Core.roads` takes it.
    """
    key = max_m, u_turn_s
    return city.memo.reuse("detour costs", key, lambda: _price(city, *key), most=16).copy()


def _price(city: City, max_m: float, u_turn_s: float | None) -> Floats:
    xy, core = city.stop_xy, city.core
    junctions = np.flatnonzero(city.network.core)[core.junctions]
    everywhere = np.r_[xy, city.network.xy[junctions]], np.r_[city.stop_nodes, junctions]
    roads, spans = core.roads(core.locate(*everywhere), u_turn_s)
    stops, others = spans[: len(xy)], spans[len(xy) :]
    walk_s, m = max_m / core.mean_mps, len(stops)
    indptr, indices, _ = city.walker(max_m).walk_sets(city.snapper.snap(xy, max_m))
    sizes = np.diff(indptr)
    around = csr_array((np.repeat(1 / np.maximum(sizes, 1), sizes), indices, indptr), (m, m))
    usual_s = np.median(roads.least_drives_s(*np.random.default_rng(0).choice(stops, (2, 500))))
    nearest_s = min(_RING[0] * walk_s, usual_s)  # a small town has no such ring

    excess_s, counts = np.zeros(m), np.zeros(m)
    x, y = np.array(xy.T, order="C")
    reach_m2, places_xy = (_FASTEST * _RING[1] * max_m) ** 2, city.network.xy[junctions]
    order = np.random.default_rng(0).permutation(len(others))
    for place, onward in zip(order, np.roll(order, 1), strict=True):
        close = (x - places_xy[place, 0]) ** 2 + (y - places_xy[place, 1]) ** 2 <= reach_m2
        near = np.flatnonzero(close & (sizes > 0) & (counts < 2 * _SAMPLES))
        means, needed, drive_s = around[near], np.zeros(m, bool), np.zeros(m)
        needed[near] = needed[means.indices] = True
        drive_s[needed] = _drives_s(roads, stops[needed], others[place], others[onward])
        ring = (drive_s[near] >= nearest_s) & (drive_s[near] <= _RING[1] * walk_s)
        excess_s[near] += np.where(ring, drive_s[near] - means @ drive_s, 0)
        counts[near] += ring
        if 2 * np.count_nonzero(counts >= _SAMPLES) > m:
            break
    excess = excess_s / np.maximum(counts, 1) / walk_s
    costs: Floats = np.exp(np.clip(excess, _BEST, _WORST) / _SCALE)
    return costs


def _drives_s(roads: Roads, stops: Ints, place: Ints, onward: Ints) -> Floats:
    """The mean of the drives from a place to each stop and back. All are spans.

    With turns, it has half of what is lost by keeping one's heading through the halt, on the way
    from that place to the one `onward`.
    """
    sizes = stops[:, 1] - stops[:, 0]
    places = ranges(stops[:, 0], sizes)

    def best(drives_s: Floats) -> Floats:
        return np.minimum.reduceat(drives_s, offsets(sizes)[:-1]) if roads.turns else drives_s

    there_s, back_s = roads.to_and_from_s(place, places)
    total_s = best(there_s) + best(back_s)
    if roads.turns:
        on_s = roads.to_and_from_s(onward, places)[1]
        total_s += best(there_s + on_s) - best(there_s) - best(on_s)
    return total_s / 2
