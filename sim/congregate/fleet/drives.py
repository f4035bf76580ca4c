"""The drives between any place and the options of one rider, each worked out once.

There are four ways to ask: to and from the pickups, and to and from the dropoffs. One pass over a
place's label gives the least drive of all the options, which bounds an insertion. The drives of the
single options are worked out only for insertions that this bound cannot rule out.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, whole
from congregate.fleet.state import OPTION, SAME, fields
from congregate.streets.driving.labels import FAR
from congregate.streets.driving.roads import Roads, along_street, via_gates

TO_PICKUP, FROM_PICKUP, TO_DROPOFF, FROM_DROPOFF = map(whole, range(4))  # 2 · end + side

_KNOWN = fields(f8="least_s", i4="round row")
_COUNTS = fields(i4="options hubs")
_USE = fields(i4="round rows")
_ROWS = 4096  # of single drives, beyond which they are not kept


class Drives(NamedTuple):
    options: Records  # [end, option]
    counts: Records  # for each way to ask
    use: Records
    least: Indices  # [way to ask, hub]: the least ticks of any option
    slot: Indices  # [way to ask, hub]: its number in `hubs`
    hubs: Indices  # [way to ask, slot]
    ticks: Indices  # [way to ask, slot · options + option]
    known: Records  # [place, way to ask]
    rows: Floats  # [row, option]
    scratch: Ints

    @classmethod
    def blank(cls, roads: Roads, most: int) -> "Drives":
        """Room for riders with up to so many options at each end."""
        slots = min(len(roads.first) - 1, 2 * most * int(np.diff(roads.starts).max()))
        return cls(
            np.zeros((2, most), OPTION),
            np.zeros(4, _COUNTS),
            np.zeros(1, _USE),
            roads.table(4),
            roads.table(4),
            np.zeros((4, slots), np.int32),
            np.zeros((4, slots * most), np.int32),
            np.zeros((len(roads.street), 4), _KNOWN),
            np.zeros((_ROWS + 4, most)),
            np.zeros(most, np.int64),
        )


@inner_kernel
def aim(roads: Roads, drives: Drives, pickups: int, dropoffs: int) -> None:
    """Forget the last rider, and take in the first so many `options` of each end."""
    use = drives.use[0]
    use.round, use.rows = use.round + 1, 4
    for ask in range(4):
        least, slot, ticks = drives.least[ask], drives.slot[ask], drives.ticks[ask]
        for k in range(drives.counts[ask].hubs):
            least[drives.hubs[ask, k]] = FAR
        count, side, hubs = dropoffs if ask >> 1 else pickups, 1 - (ask & 1), 0
        for k in range(count):
            place = drives.options[ask >> 1, k].place
            known = drives.known[place, ask]
            known.round, known.least_s, known.row = use.round, SAME, -1
            for lane in range(2):
                node, to_gate = roads.gates[place, side, lane, 0], roads.gates[place, side, lane, 1]
                if node < 0:
                    continue
                for p in range(roads.starts[2 * node + side], roads.starts[2 * node + side + 1]):
                    hub, to_hub = np.uint32(roads.labels[p, 0]), to_gate + roads.labels[p, 1]
                    if least[hub] == FAR:
                        slot[hub], drives.hubs[ask, hubs] = hubs, hub
                        hubs += 1
                        for other in range(count if count > 1 else 0):
                            ticks[np.uint64(slot[hub] * count + other)] = FAR
                    least[hub] = min(least[hub], to_hub)
                    if count > 1:
                        at = np.uint64(slot[hub] * count + k)
                        ticks[at] = min(ticks[at], to_hub)
        drives.counts[ask].options, drives.counts[ask].hubs = count, hubs


@inline_kernel
def least_s(roads: Roads, drives: Drives, ask: int, place: int) -> float:
    """The least drive between a place and any option, or SAME if it is one."""
    known = drives.known[np.uint32(place), ask]
    if known.round != drives.use[0].round:
        ticks = via_gates(roads, drives.least[ask], whole(place), ask & 1)
        for k in range(0 if roads.street[place] < 0 else drives.counts[ask].options):
            ticks = min(ticks, _along(roads, ask, place, drives.options[ask >> 1, k].place))
        known.round, known.least_s, known.row = drives.use[0].round, ticks * roads.tick_s, -1
    return float(known.least_s)


@inner_kernel
def each_s(roads: Roads, drives: Drives, ask: int, place: int) -> int:
    """The row of `rows` that has the drive for each option. It lasts until the next such ask."""
    count, side, use = drives.counts[ask].options, ask & 1, drives.use[0]
    drives.rows[ask, 0], known = least_s(roads, drives, ask, place), drives.known[place, ask]
    if count == 1:
        return ask
    if known.row >= 0:
        return int(known.row)
    best, ticks = drives.scratch, drives.ticks[ask]
    for k in range(count):
        best[k] = _along(roads, ask, place, drives.options[ask >> 1, k].place)
    for lane in range(2):
        node = roads.gates[place, side, lane, 0]
        if node >= 0:
            for p in range(roads.starts[2 * node + side], roads.starts[2 * node + side + 1]):
                hub = np.uint32(roads.labels[p, 0])
                if drives.least[ask, hub] < FAR:
                    to_hub = roads.gates[place, side, lane, 1] + roads.labels[p, 1]
                    at = drives.slot[ask, hub] * count
                    for k in range(count):
                        best[k] = min(best[k], to_hub + ticks[np.uint64(at + k)])
    row = ask
    if use.rows < len(drives.rows):
        row = known.row = use.rows
        use.rows += 1
    for k in range(count):
        same = drives.options[ask >> 1, k].place == place
        drives.rows[row, k] = SAME if same else best[k] * roads.tick_s
    return row


@inline_kernel
def _along(roads: Roads, ask: int, place: int, option: int) -> int:
    start, end = (option, place) if ask & 1 else (place, option)
    return along_street(roads, whole(start), whole(end))
