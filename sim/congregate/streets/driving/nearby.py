"""The vehicles that could reach a pickup in time, with a lower bound on when.

Once a batch, each vehicle is **filed** under the hubs that it can reach before a horizon. A search
then reads only the lists of the pickup's own hubs. A large fleet's lists are split into bands of
time, so that a search reads only as far as it must.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, fields
from congregate.compiled import inline_kernel, inner_kernel
from congregate.streets.driving.labels import FAR, OUT
from congregate.streets.driving.roads import BEHIND, Roads
from congregate.streets.driving.targets import TO_PICKUP, Targets

_FILED = fields(f8="now_s horizon_s", i8="band_bits")  # a band is 2 to so many ticks wide


class Nearby(NamedTuple):
    bands: int
    filed: Records  # one. The lists serve riders who must board by its horizon.
    starts: Ints  # of each hub's bands
    entries: Indices  # a vehicle, and its ticks from now to the hub
    ticks: Indices  # of each vehicle to the pickup; FAR between searches
    found: Indices  # the vehicles that the last search found,
    there_s: Floats  # and the earliest that each can be at the pickup

    @classmethod
    def blank(cls, roads: Roads, vehicles: int, per_day: int) -> "Nearby":
        hubs, widest = len(roads.first) - 1, 2 * np.diff(roads.starts).max() + 2
        bands = int(min(16, 1 + 16 * per_day // hubs))
        filed = np.zeros(1, _FILED)
        filed["now_s"] = filed["horizon_s"] = -np.inf
        at_once = min(vehicles, 4 * per_day)  # a horizon is at most two days off
        return cls(
            bands=bands,
            filed=filed,
            starts=np.zeros(bands * hubs + 2, np.int64),
            entries=np.zeros((at_once * widest, 2), np.int32),
            ticks=np.full(vehicles, FAR, np.int32),
            found=np.zeros(vehicles, np.int32),
            there_s=np.zeros(vehicles),
        )


@inner_kernel
def file_vehicles(
    roads: Roads,
    nearby: Nearby,
    routes: Records,
    first: int,
    after_last: int,
    now_s: float,
    by_s: float,
) -> None:
    """File these vehicles for riders who must board `by_s`.

    Vehicle v can next be diverted at `routes[v, 0].place`, where it is at `routes[v, 0].start_s`.
    """
    filed, starts = nearby.filed[0], nearby.starts
    limit = min((by_s - now_s) / _least_tick_s(roads) + 1, FAR // 2)
    bits = 0
    while nearby.bands << bits <= limit:
        bits += 1
    filed.now_s, filed.horizon_s, filed.band_bits = now_s, by_s, bits
    for k in range(len(starts)):
        starts[k] = 0
    for writing in range(2):  # the first pass counts the entries of each band
        for v in range(first, after_last):
            here = routes[v, 0]
            since = int(min((here.start_s - now_s) / _least_tick_s(roads), FAR // 2))
            # Part-way along a street, it also counts as having come from the street's start. That
            # is how riders further along the same street find it.
            for gate in range(2 if roads.street[here.place] < 0 else 4):
                side, lane = OUT if gate < 2 else BEHIND, gate & 1
                node = roads.gates[here.place, side, lane, 0]
                if node < 0:
                    continue
                ticks = since + roads.gates[here.place, side, lane, 1]
                begin = roads.starts[2 * node + OUT]
                for p in range(begin, begin + 1 if side == BEHIND else roads.starts[2 * node + 1]):
                    further = ticks + roads.labels[np.uint64(p), 1]
                    if further > limit:
                        break
                    hub = roads.labels[np.uint64(p), 0]
                    band = np.uint32(hub * nearby.bands + (max(further, 0) >> bits))
                    if writing:
                        at = np.uint64(starts[band + 1])
                        nearby.entries[at, 0], nearby.entries[at, 1] = v, further
                    starts[band + 2 - writing] += 1
        if not writing:
            total = 0
            for k in range(len(starts)):
                total += starts[k]
                starts[k] = total


@inner_kernel
def find_vehicles(roads: Roads, nearby: Nearby, targets: Targets, by_s: float) -> int:
    """List those that can be at one of the pickups by a time, the nearest first. Returns how many.

    That is −1 if the time lies beyond the horizon, so that the lists cannot tell.
    """
    filed, found, there_s = nearby.filed[0], nearby.found, nearby.there_s
    if by_s > filed.horizon_s:
        return -1
    limit, count = int(min((by_s - filed.now_s) / _least_tick_s(roads) + 1, FAR // 2)), 0
    for slot in range(targets.counts[TO_PICKUP].hubs):
        hub = targets.hubs[TO_PICKUP, slot]
        rest, first = targets.least[TO_PICKUP, hub], hub * nearby.bands
        bands = min(nearby.bands, 1 + (max(limit - rest, 0) >> filed.band_bits))
        for p in range(nearby.starts[first], nearby.starts[first + bands]):
            v = np.uint32(nearby.entries[np.uint64(p), 0])
            ticks = nearby.entries[np.uint64(p), 1] + rest
            if ticks <= limit:
                found[count] = v
                count += nearby.ticks[v] == FAR
                nearby.ticks[v] = min(nearby.ticks[v], ticks)
    for k in range(count):
        v = np.uint32(found[k])
        there_s[k], nearby.ticks[v] = filed.now_s + nearby.ticks[v] * _least_tick_s(roads), FAR
        if there_s[k] < there_s[0]:
            found[0], found[k] = found[k], found[0]
            there_s[0], there_s[k] = there_s[k], there_s[0]
    return count


@inline_kernel
def _least_tick_s(roads: Roads) -> float:
    """In the fastest hour, so that no vehicle is anywhere sooner."""
    return roads.tick_s / roads.clock.fastest
