"""One-to-many driving times: between any place and the **targets** of one trip.

The targets are the places where the trip may start, and those where it may end. That makes four
queries: to and from the pickups, and to and from the dropoffs. `least_s` gives the least drive of
all targets in one pass over a place's label, which is a lower bound for each of them. `each_s`
gives the single drives, and is needed only where that bound leaves hope. Both remember their
answers.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Records, fields
from congregate.compiled import inline_kernel, inner_kernel, int64
from congregate.streets.driving.labels import FAR
from congregate.streets.driving.roads import SAME, Roads, along_street, via_gates

TO_PICKUP, FROM_PICKUP, TO_DROPOFF, FROM_DROPOFF = map(int64, range(4))
"""The queries. The high bit is the end of the trip, and the low bit says which way to drive."""

_ANSWER = fields(f8="least_s", i4="trip row")  # trip: the number of the one that it holds for
_COUNTS = fields(i4="places hubs")
_USE = fields(i4="trip rows")
_ROWS = 4096  # of single drives, beyond which they are not remembered


class Targets(NamedTuple):
    places: Indices  # [end, target]
    counts: Records  # [query]
    use: Records  # one
    least: Indices  # [query, hub]: the least ticks of any target
    slot: Indices  # [query, hub]: its number in `hubs`
    hubs: Indices  # [query, slot]
    ticks: Indices  # [query, slot · targets + target]
    answers: Records  # [place, query]
    rows: Floats  # [row, target]
    streets: Indices  # [street, end]: the last trip that had a target part-way along it
    scratch: Indices

    @classmethod
    def blank(cls, roads: Roads, most: int) -> "Targets":
        """Room for trips with up to so many targets at each end."""
        slots = min(len(roads.first) - 1, 2 * most * int(np.diff(roads.starts).max()))
        return cls(
            places=np.zeros((2, most), np.int32),
            counts=np.zeros(4, _COUNTS),
            use=np.zeros(1, _USE),
            least=roads.table(4),
            slot=roads.table(4),
            hubs=np.zeros((4, slots), np.int32),
            ticks=np.zeros((4, slots * most), np.int32),
            answers=np.zeros((len(roads.street), 4), _ANSWER),
            rows=np.zeros((_ROWS + 4, most)),
            streets=np.zeros((len(roads.length_m), 2), np.int32),
            scratch=np.zeros(most, np.int32),
        )


@inner_kernel
def aim(roads: Roads, targets: Targets, pickups: int, dropoffs: int) -> None:
    """Forget the last trip, and take in the first so many `places` of each end."""
    use = targets.use[0]
    use.trip, use.rows = use.trip + 1, 4
    for query in range(4):
        counts = targets.counts[query]
        for k in range(counts.hubs):
            targets.least[query, np.uint32(targets.hubs[query, k])] = FAR
        counts.places = dropoffs if query >> 1 else pickups
        counts.hubs = 0
        side = 1 - (query & 1)
        for k in range(counts.places):
            place = targets.places[query >> 1, k]
            answer = targets.answers[place, query]
            answer.trip, answer.least_s, answer.row = use.trip, SAME, -1
            if roads.street[place] >= 0:
                targets.streets[roads.street[place], query >> 1] = use.trip
            for lane in range(2):
                node, to_gate = roads.gates[place, side, lane, 0], roads.gates[place, side, lane, 1]
                if node >= 0:
                    first, after_last = roads.starts[2 * node + side : 2 * node + side + 2]
                    _note_label(targets, query, k, roads.labels[first:after_last], to_gate)


@inline_kernel
def _note_label(targets: Targets, query: int, target: int, label: Indices, to_gate: int) -> None:
    """Note a target's ticks to the hubs of one of its gates. A new hub gets the next slot."""
    least, slot, ticks = targets.least[query], targets.slot[query], targets.ticks[query]
    count = targets.counts[query].places
    hubs = targets.counts[query].hubs
    for p in range(len(label)):
        hub = np.uint32(label[p, 0])  # unsigned, which spares the check for negative indices
        to_hub = to_gate + label[p, 1]
        if least[hub] == FAR:
            slot[hub] = hubs
            targets.hubs[query, hubs] = hub
            if count > 1:
                _fill(ticks[hubs * count : (hubs + 1) * count], FAR)
            hubs += 1
        least[hub] = min(least[hub], to_hub)
        if count > 1:
            at = np.uint64(slot[hub] * count + target)
            ticks[at] = min(ticks[at], to_hub)
    targets.counts[query].hubs = hubs


@inline_kernel
def _fill(ticks: Indices, value: int) -> None:
    for k in range(len(ticks)):
        ticks[k] = value


@inline_kernel
def least_s(roads: Roads, targets: Targets, query: int, place: int) -> float:
    """The least drive between a place and any target, or SAME if it is one."""
    answer, trip = targets.answers[np.uint32(place), query], targets.use[0].trip
    if answer.trip != trip:
        ticks = via_gates(roads, targets.least[query], int64(place), query & 1)
        if _shares_street(roads, targets, query, place):
            for k in range(targets.counts[query].places):
                ticks = min(ticks, _along(roads, query, place, targets.places[query >> 1, k]))
        answer.trip, answer.least_s, answer.row = trip, ticks * roads.tick_s, -1
    return float(answer.least_s)


@inner_kernel
def each_s(roads: Roads, targets: Targets, query: int, place: int) -> int:
    """The row of `rows` with the drive for each target. It lasts until the next such query."""
    count, side, use = targets.counts[query].places, query & 1, targets.use[0]
    targets.rows[query, 0] = least_s(roads, targets, query, place)
    answer = targets.answers[place, query]
    if count == 1:
        return query
    if answer.row >= 0:
        return int(answer.row)
    best, ticks = targets.scratch[:count], targets.ticks[query]
    _fill(best, FAR)
    if _shares_street(roads, targets, query, place):
        for k in range(count):
            best[k] = _along(roads, query, place, targets.places[query >> 1, k])
    for lane in range(2):
        node = roads.gates[place, side, lane, 0]
        if node >= 0:
            for p in range(roads.starts[2 * node + side], roads.starts[2 * node + side + 1]):
                hub = np.uint32(roads.labels[p, 0])
                if targets.least[query, hub] < FAR:
                    to_hub = roads.gates[place, side, lane, 1] + roads.labels[p, 1]
                    from_hub = ticks[targets.slot[query, hub] * count :]
                    for k in range(len(best)):
                        best[k] = min(best[k], np.int32(to_hub + from_hub[k]))
    row = query
    if use.rows < len(targets.rows):
        row = answer.row = use.rows
        use.rows += 1
    for k in range(count):
        same = targets.places[query >> 1, k] == place
        targets.rows[row, k] = SAME if same else best[k] * roads.tick_s
    return row


@inline_kernel
def _shares_street(roads: Roads, targets: Targets, query: int, place: int) -> bool:
    """Whether a place and some target lie part-way along one street."""
    street = roads.street[place]
    return bool(street >= 0 and targets.streets[street, query >> 1] == targets.use[0].trip)


@inline_kernel
def _along(roads: Roads, query: int, place: int, target: int) -> int:
    start, end = (target, place) if query & 1 else (place, target)
    return along_street(roads, int64(start), int64(end))
