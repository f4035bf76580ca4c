"""The roads as kernels read them, and the time and the way from one place to another.

A **place** is where a vehicle can stand: a node, or a point part-way along a street. It is left and
entered through **gates**: the node itself, or the street's ends in each direction that is allowed.
With turns a place also has a heading. It is then entered by one gate, and the other way out is a
U-turn. A **span** is the first of the places that serve a stop or a door, and the one after the
last.

Within this package, times are whole **ticks** at the speed limits, so that sums are exact and equal
times compare equal. Everything that it tells others is in seconds at the fleet's speed.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel
from congregate.streets.driving.clock import Clock, on_grid
from congregate.streets.driving.labels import FAR, IN, OUT

TICKS_PER_S = 1024
SAME = -np.inf  # in place of a drive, between two visits that share a place and so a halt
BEHIND = int64(2)  # with OUT and IN: the starts of the ways out, as a negative number of ticks
OFF, ON = map(int64, range(2))


class Roads(NamedTuple):
    """A street is a row of the network's edges. A way along one is 2·street, + 1 if backward."""

    starts: Ints
    labels: Indices
    first: Ints  # each node's arcs
    arcs: Indices  # head, ticks and way
    gates: Indices  # [place, side, forward or backward] = the node, or −1, and the ticks
    point: Indices  # of each place: where it is, whatever the heading
    street: Indices  # of each place; −1 for a node, whose place is its own number
    offset_m: Floats  # of each place along its street
    length_m: Floats  # of each street
    tick_s: float
    clock: Clock
    turns: bool

    def at_speed(self, factor: float, clock: Clock) -> "Roads":
        """The same roads, driven at this factor times the speed limits and the clock's own."""
        return self._replace(tick_s=float(on_grid(1 / TICKS_PER_S / factor)), clock=clock)

    def table(self, *shape: int) -> Indices:
        """Blank room for the times between each hub and a place."""
        return np.full((*shape, len(self.first) - 1), FAR, np.int32)

    def drives_s(self, start: Ints | int, end: Ints | int) -> Floats:
        """The drive from each place in `start` to the matching one in `end`."""
        starts, ends = (np.array(each, np.int64) for each in np.broadcast_arrays(start, end))
        found = np.zeros(starts.shape)
        side = IN if found.size > 1 and _changes(ends) < _changes(starts) else OUT
        _drives(self, self.table(), starts.ravel(), ends.ravel(), side, found.ravel())
        return found

    def least_drives_s(self, start: Ints, end: Ints) -> Floats:
        """The least drive from any place of each span in `start` to any of the matching one."""
        starts, ends = (np.array(each, np.int64) for each in np.broadcast_arrays(start, end))
        found = np.zeros(len(starts))
        _least_drives(self, self.table(), starts, ends, found)
        return found

    def to_and_from_s(self, span: Ints, places: Ints) -> Floats:
        """[0 or 1, place]: the least drive from a span of nodes to many places, and back."""
        found = np.full((2, len(places)), np.inf)
        for node in range(*span):
            _to_and_from(self, self.table(), node, np.array(places, np.int64), found)
        return found


def _changes(places: Ints) -> int:
    return int(np.count_nonzero(places.ravel()[1:] != places.ravel()[:-1]))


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
    gates, ahead_m = roads.gates, roads.offset_m[end] - roads.offset_m[start]
    lane = 1 if ahead_m < 0 or (ahead_m == 0 and gates[end, IN, 0, 0] < 0) else 0
    if gates[end, IN, lane, 0] < 0 or gates[start, OUT, lane, 0] != gates[end, OUT, lane, 0]:
        return FAR
    return int(gates[start, OUT, lane, 1] - gates[end, OUT, lane, 1])


@inline_kernel
def set_goal(roads: Roads, table: Indices, goal: int) -> None:
    """Prepare a blank table for `to_goal_s` and `next_step`, until `clear_goal`."""
    mark(roads, table, goal, IN, ON)


@inline_kernel
def clear_goal(roads: Roads, table: Indices, goal: int) -> None:
    mark(roads, table, goal, IN, OFF)


@inline_kernel
def to_goal_s(roads: Roads, table: Indices, start: int, goal: int) -> float:
    """The time of the fastest path to the goal that is set."""
    if start == goal:
        return 0.0
    around = via_gates(roads, table, start, OUT)
    return min(around, along_street(roads, start, goal)) * roads.tick_s


@inner_kernel
def drive_s(roads: Roads, table: Indices, start: int, end: int) -> float:
    """The time of the fastest path. `table` is blank, and is left so."""
    if start == end:
        return 0.0
    set_goal(roads, table, end)
    found_s = to_goal_s(roads, table, start, end)
    clear_goal(roads, table, end)
    return found_s


@inner_kernel
def least_drive_s(
    roads: Roads, table: Indices, starts: tuple[int, int], ends: tuple[int, int]
) -> float:
    """The same from any place of one span to any of another."""
    found_s = np.inf
    for end in range(ends[0], ends[1]):
        set_goal(roads, table, end)
        for start in range(starts[0], starts[1]):
            found_s = min(found_s, to_goal_s(roads, table, start, end))
        clear_goal(roads, table, end)
    return found_s


@inline_kernel
def next_step(
    roads: Roads, table: Indices, at: int, goal: int, left_s: float
) -> tuple[int, float, int, float]:
    """The next place towards the goal, which is `left_s` away; its seconds, way and metres."""
    place, ticks, way, metres = _next_place(roads, table, at, goal, round(left_s / roads.tick_s))
    return place, ticks * roads.tick_s, way, metres


@inline_kernel
def _next_place(
    roads: Roads, table: Indices, at: int, goal: int, left: int
) -> tuple[int, int, int, float]:
    here, there = roads.street[at], roads.street[goal]
    if along_street(roads, at, goal) == left:
        metres = roads.offset_m[goal] - roads.offset_m[at]
        backward = metres < 0 or roads.gates[goal, IN, 0, 0] < 0
        return goal, left, 2 * here + backward, abs(metres)
    for lane in range(2):
        if there >= 0 and _enters(roads, at, goal, lane, left):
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


@inline_kernel
def _enters(roads: Roads, at: int, goal: int, lane: int, left: int) -> bool:
    """Whether the fastest path, of so many ticks, turns here into the goal's street."""
    entry, ticks = roads.gates[goal, IN, lane, 0], roads.gates[goal, IN, lane, 1]
    if not roads.turns:
        return bool(entry == at and ticks == left)
    if roads.street[at] < 0:
        for k in range(roads.first[at], roads.first[at + 1]):
            if roads.arcs[k, 0] == entry and roads.arcs[k, 1] + ticks == left:
                return True
    return False


@lean_kernel
def _drives(roads: Roads, table: Indices, start: Ints, end: Ints, side: int, found: Floats) -> None:
    """A start (OUT) or an end (IN) stays marked for as long as it repeats."""
    marked, other = (start, end) if side == OUT else (end, start)
    for i in range(len(found)):
        if i == 0 or marked[i] != marked[i - 1]:
            mark(roads, table, marked[i], side, ON)
        if start[i] != end[i]:
            around = via_gates(roads, table, other[i], 1 - side)
            found[i] = min(around, along_street(roads, start[i], end[i])) * roads.tick_s
        if i + 1 == len(found) or marked[i] != marked[i + 1]:
            mark(roads, table, marked[i], side, OFF)


@lean_kernel
def _least_drives(roads: Roads, table: Indices, start: Ints, end: Ints, found: Floats) -> None:
    for i in range(len(found)):
        found[i] = least_drive_s(roads, table, (start[i, 0], start[i, 1]), (end[i, 0], end[i, 1]))


@lean_kernel
def _to_and_from(roads: Roads, table: Indices, node: int, places: Ints, found: Floats) -> None:
    for side in range(2):
        mark(roads, table, node, side, ON)
        for i in range(len(places)):
            ticks = 0 if places[i] == node else via_gates(roads, table, places[i], 1 - side)
            found[side, i] = min(found[side, i], ticks * roads.tick_s)
        mark(roads, table, node, side, OFF)
