"""The roads as kernels read them, and the time and the way from one place to another.

A **place** is where a vehicle can stand: a node, or a point part-way along a street. It is left and
entered through **gates**: the node itself, or the street's ends in each direction that is allowed.
Times are whole ticks at the speed limits, so that sums are exact and equal times compare equal.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, whole
from congregate.streets.driving.labels import FAR, IN, OUT

TICKS_PER_S = 1024
OFF, ON = map(whole, range(2))


class Roads(NamedTuple):
    """A street is a row of the network's edges. A way along one is 2·street, + 1 if backward."""

    starts: Ints
    labels: Indices
    gates: Indices  # [place, OUT or IN, forward or backward] = the node, or −1, and the ticks
    street: Indices  # of each place; −1 for a node, whose place is its own number
    offset_m: Floats  # of each place along its street
    first: Ints  # each node's arcs
    arcs: Indices  # head, ticks and way
    length_m: Floats  # of each street
    tick_s: float
    metric: bool  # no halt opens a short cut, as one at a stop-only node may

    def table(self, *shape: int) -> Indices:
        """Blank room for the times between each hub and a place."""
        return np.full((*shape, len(self.first) - 1), FAR, np.int32)

    def drives_s(self, start: Ints | int, end: Ints | int) -> Floats:
        """The drive from each place in `start` to the matching one in `end`."""
        starts, ends = (np.array(each, np.int64) for each in np.broadcast_arrays(start, end))
        found = np.zeros(starts.shape)
        _drives(self, self.table(), starts.ravel(), ends.ravel(), found.ravel())
        return found

    def round_trips_s(self, start: int, ends: Ints) -> Floats:
        """The drive from a node to each of many places, and back."""
        found = np.zeros(len(ends))
        _round_trips(self, self.table(), int(start), np.array(ends, np.int64), found)
        return found


@inline_kernel
def mark(roads: Roads, table: Indices, place: int, side: int, on: int) -> None:
    """Note in a blank table the times to a place's hubs (OUT) or from them (IN), or wipe them."""
    for lane in range(2):
        node = roads.gates[place, side, lane, 0]
        if node >= 0:
            ticks = roads.gates[place, side, lane, 1]
            for p in range(roads.starts[2 * node + side], roads.starts[2 * node + side + 1]):
                hub, to_hub = (
                    np.uint32(roads.labels[np.uint64(p), 0]),
                    roads.labels[np.uint64(p), 1],
                )
                if not on:
                    table[hub] = FAR
                elif lane:
                    table[hub] = min(table[hub], ticks + to_hub)
                else:
                    table[hub] = ticks + to_hub


@inline_kernel
def _within(roads: Roads, table: Indices, node: int, ticks: int) -> bool:
    """Whether the marked place is at most so many ticks from a node."""
    for p in range(roads.starts[2 * node + OUT], roads.starts[2 * node + OUT + 1]):
        at = np.uint64(p)
        if roads.labels[at, 1] + table[np.uint32(roads.labels[at, 0])] <= ticks:
            return True
    return False


@inline_kernel
def via_gates(roads: Roads, table: Indices, place: int, side: int) -> int:
    """The ticks from a place to the marked one (OUT), or to it from the marked one (IN)."""
    least = FAR
    for lane in range(2):
        node = roads.gates[place, side, lane, 0]
        if node >= 0:
            ticks = roads.gates[place, side, lane, 1]
            for p in range(roads.starts[2 * node + side], roads.starts[2 * node + side + 1]):
                at = np.uint64(p)  # unsigned, which spares the check for negative indices
                hub, to_hub = np.uint32(roads.labels[at, 0]), ticks + roads.labels[at, 1]
                least = min(least, to_hub + table[hub])
    return least


@inline_kernel
def along_street(roads: Roads, start: int, end: int) -> int:
    """The ticks between two points of one street without leaving it, or FAR."""
    if roads.street[start] < 0 or roads.street[start] != roads.street[end]:
        return FAR
    lane = 1 if roads.offset_m[end] < roads.offset_m[start] else 0
    if roads.gates[start, IN, lane, 0] < 0:
        return FAR
    return int(roads.gates[end, IN, lane, 1] - roads.gates[start, IN, lane, 1])


@inner_kernel
def drive_s(roads: Roads, table: Indices, start: int, end: int) -> float:
    """The time of the fastest path. `table` is blank, and is left so."""
    if start == end:
        return 0.0
    mark(roads, table, end, IN, ON)
    ticks = min(via_gates(roads, table, start, OUT), along_street(roads, start, end))
    mark(roads, table, end, IN, OFF)
    return ticks * roads.tick_s


@inline_kernel
def next_step(
    roads: Roads, table: Indices, at: int, goal: int, left: int
) -> tuple[int, int, int, float]:
    """The next place towards the marked goal, `left` ticks away; its ticks, way and metres."""
    here, there = roads.street[at], roads.street[goal]
    if along_street(roads, at, goal) == left:
        metres = roads.offset_m[goal] - roads.offset_m[at]
        return goal, left, 2 * here + (metres < 0), abs(metres)
    for lane in range(2):
        node, ticks = roads.gates[goal, IN, lane, 0], roads.gates[goal, IN, lane, 1]
        if there >= 0 and node == at and ticks == left:
            metres = abs(lane * roads.length_m[there] - roads.offset_m[goal])
            return goal, left, 2 * there + lane, metres
    begin, end = (0, 2) if here >= 0 else (roads.first[at], roads.first[at + 1])
    for k in range(begin, end):
        if here >= 0:
            node, ticks, way = roads.gates[at, OUT, k, 0], roads.gates[at, OUT, k, 1], 2 * here + k
            metres = abs((1 - k) * roads.length_m[here] - roads.offset_m[at])
        else:
            node, ticks, way = roads.arcs[k, 0], roads.arcs[k, 1], roads.arcs[k, 2]
            metres = roads.length_m[way >> 1]
        if k == end - 1 or (node >= 0 and _within(roads, table, node, left - ticks)):
            break
    arrived = there < 0 and node == roads.gates[goal, IN, 0, 0]
    return goal if arrived else node, ticks, way, metres


@lean_kernel
def _drives(roads: Roads, table: Indices, start: Ints, end: Ints, found: Floats) -> None:
    """A start stays marked for as long as it repeats."""
    for i in range(len(found)):
        if i == 0 or start[i] != start[i - 1]:
            mark(roads, table, start[i], OUT, ON)
        if start[i] != end[i]:
            around = via_gates(roads, table, end[i], IN)
            found[i] = min(around, along_street(roads, start[i], end[i])) * roads.tick_s
        if i + 1 == len(found) or start[i] != start[i + 1]:
            mark(roads, table, start[i], OUT, OFF)


@lean_kernel
def _round_trips(roads: Roads, table: Indices, start: int, ends: Ints, found: Floats) -> None:
    for side in range(2):
        mark(roads, table, start, side, ON)
        for i in range(len(found)):
            if ends[i] != start:
                found[i] += via_gates(roads, table, ends[i], 1 - side) * roads.tick_s
        mark(roads, table, start, side, OFF)
