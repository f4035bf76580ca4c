"""The vehicles that might reach a rider in time, found through the hubs that they share."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Indices, Ints, Records
from congregate.compiled import inner_kernel, lean_kernel
from congregate.fleet.state import State, fields
from congregate.fleet.timing import note_end
from congregate.streets.driving.labels import FAR, IN, OUT

_FILED = fields(f8="now_s horizon_s", i8="band_bits")  # a band is 2 to so many ticks wide


class Nearby(NamedTuple):
    """For each hub, the vehicles that can get there soon. No insertion moves a vehicle.

    A large fleet's lists are in bands of time, so that a search reads only as far as it must.
    """

    bands: int
    filed: Records  # one. The lists serve riders who must board by its horizon.
    starts: Ints  # of each hub's bands
    entries: Indices  # a vehicle, and its ticks from now to the hub
    ticks: Indices  # of each vehicle to the rider; FAR between searches
    found: Indices
    away: Indices  # the ticks of each that was found

    @classmethod
    def blank(cls, state: State) -> "Nearby":
        count, widest = np.diff(state.days).max() + 1, 2 * np.diff(state.roads.starts).max() + 2
        bands = min(16, 1 + 16 * count // len(state.table))
        filed, starts = np.zeros(1, _FILED), np.zeros(bands * len(state.table) + 2, np.int64)
        filed["now_s"] = filed["horizon_s"] = -np.inf
        at_once = min(len(state.vehicles), 4 * count)  # a horizon is at most two days off
        entries = np.zeros((at_once * widest, 2), np.int32)
        return cls(
            int(bands), filed, starts, entries, *np.full((3, len(state.vehicles)), FAR, np.int32)
        )


@lean_kernel
def file_vehicles(state: State, nearby: Nearby, first: int, last: int) -> None:
    """List these vehicles under the hubs that they can reach by the horizon."""
    roads, starts = state.roads, nearby.starts
    now_s, horizon_s = nearby.filed[0].now_s, nearby.filed[0].horizon_s
    limit = min((horizon_s - now_s) / roads.tick_s + 1, FAR // 2)
    bits = 0
    while nearby.bands << bits <= limit:
        bits += 1
    nearby.filed[0].band_bits = bits
    for k in range(len(starts)):
        starts[k] = 0
    for writing in range(2):
        for v in range(first, last):
            here = state.visits[v, 0]
            note_end(state, v)
            since = int(min((here.start_s - now_s) / roads.tick_s, FAR // 2))
            # Part-way along a street, it also counts as having come from the street's start. That
            # is how riders further along the same street find it.
            for gate in range(2 if roads.street[here.place] < 0 else 4):
                side, lane = gate >> 1, gate & 1
                node = roads.gates[here.place, side, lane, 0]
                if node < 0:
                    continue
                ticks = since + roads.gates[here.place, side, lane, 1] * (1 - 2 * side)
                begin = roads.starts[2 * node + OUT]
                for p in range(begin, begin + 1 if side == IN else roads.starts[2 * node + 1]):
                    further = ticks + roads.labels[np.uint64(p), 1]
                    if further > limit:
                        break
                    hub = roads.labels[np.uint64(p), 0]
                    band = np.uint32(hub * nearby.bands + (max(further, 0) >> bits))
                    if writing:
                        at = np.uint64(starts[band + 1])
                        nearby.entries[at, 0], nearby.entries[at, 1] = v, further
                    starts[band + 2 - writing] += 1
        total = 0
        for k in range(0 if writing else len(starts)):
            total += starts[k]
            starts[k] = total


@inner_kernel
def find_vehicles(nearby: Nearby, hubs: Indices, table: Indices, limit: int) -> int:
    """List in `found` those within `limit` ticks of a table's places. The nearest comes first."""
    count = 0
    for hub in hubs:
        rest, first = table[hub], hub * nearby.bands
        if rest < FAR:
            bands = min(nearby.bands, 1 + (max(limit - rest, 0) >> nearby.filed[0].band_bits))
            for p in range(nearby.starts[first], nearby.starts[first + bands]):
                v = np.uint32(nearby.entries[np.uint64(p), 0])
                ticks = nearby.entries[np.uint64(p), 1] + rest
                if ticks <= limit:
                    nearby.found[count] = v
                    count += nearby.ticks[v] == FAR
                    nearby.ticks[v] = min(nearby.ticks[v], ticks)
    found, away = nearby.found, nearby.away
    for k in range(count):
        v = np.uint32(found[k])
        away[k], nearby.ticks[v] = nearby.ticks[v], FAR
        if away[k] < away[0]:
            found[0], found[k], away[0], away[k] = found[k], found[0], away[k], away[0]
    return count
