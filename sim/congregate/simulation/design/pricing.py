"""From rides with a free choice of stops to what each end would have paid at each stop."""

import numpy as np

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.design.prices import Rows
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, NO_VEHICLE
from congregate.simulation.fleet.setup import Setup


def price_ends(setup: Setup, fleet: Fleet) -> tuple[Rows, Floats]:
    """A row for each end that needs a stop, and the walk of each entry.

    A price is the drive from the vehicle's halt before, by the stop, to its halt after, plus the
    weighted walk. The ends of refused riders have only the walk.
    """
    (starts, stops, walk_m), roads, rules = setup.walk_sets, setup.roads, setup.rules
    needs = np.repeat(np.isin(fleet.state.riders["reason"], (CARRIED, NO_VEHICLE)), 2)
    ends = np.flatnonzero(needs & (np.diff(starts) > 0))
    sizes = np.diff(starts)[ends]
    entries = ranges(starts[ends], sizes)
    place = setup.stop_places[stops[entries]]
    price_s = rules.walk_weight * walk_m[entries] / rules.walk_mps
    before, after = (np.repeat(places[ends], sizes) for places in _neighbours(fleet))
    for start, end in (before, place), (place, after):
        known = np.flatnonzero((start >= 0) & (end >= 0))
        shared = start[known] == end[known]
        price_s[known] += roads.drives_s(start[known], end[known]) - rules.halt_s * shared
    return Rows(offsets(sizes), stops[entries], price_s), walk_m[entries]


def _neighbours(fleet: Fleet) -> tuple[Ints, Ints]:
    """For each end, the places of its vehicle's visits before and after it, or −1."""
    riders, ends = fleet.state.riders, fleet.state.ends.ravel()
    visits = np.flatnonzero(np.repeat(riders["reason"] == CARRIED, 2))
    vehicle = np.repeat(riders["vehicle"], 2)
    visits = visits[np.lexsort([ends["start_s"][visits], vehicle[visits]])]
    place, v = ends["place"][visits], vehicle[visits]
    before, after = np.full((2, len(ends)), -1)
    before[visits] = np.where(
        np.diff(v, prepend=-1) == 0, np.roll(place, 1), fleet.roster.places[v]
    )
    after[visits] = np.where(
        np.diff(v, append=-1) == 0, np.roll(place, -1), fleet.state.rules.depot
    )
    return before, after
