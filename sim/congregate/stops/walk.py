"""Walk sets: the stops within a walk of each endpoint, nearest first.

One bounded search from each stop lists, for every node, the stops in reach of it. An endpoint's
walk set is then a merge of the lists at the two ends of its link.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints, offsets
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel
from congregate.errors import InputError
from congregate.limits import MAX_WALKS
from congregate.streets.network import Network
from congregate.streets.snap import Positions

_SPARE_WALKS = 20_000_000  # up to here, it is quicker to take too much room than to count first


@dataclass(frozen=True)
class Paths:
    """Links from `u` to `v`, and the node of each stop.

    The first links are the stretches of the network's edges between stops, in order. Laying all
    edges end to end, edge e begins at `edge_starts[e]` and link i at `link_starts[i]`.
    """

    nodes: int
    u: Ints
    v: Ints
    length_m: Floats
    stop_nodes: Ints
    edge_starts: Floats
    link_starts: Floats

    def locate(self, positions: Positions) -> tuple[Ints, Floats]:
        """The link under each position, or −1, and the distance along it."""
        along = self.edge_starts[positions.edge] + positions.offset_m
        link = np.searchsorted(self.link_starts, along, "right") - 1
        offset_m = np.clip(along - self.link_starts[link], 0, self.length_m[link])
        return np.where(positions.edge < 0, -1, link), offset_m


def build_paths(network: Network, nodes: Ints, beside: Positions) -> Paths:
    """Paths to the stops at these nodes, followed by those that stand beside edges."""
    edges, n = network.edges, len(network.nodes)
    walkable = np.flatnonzero(edges["walkable"])
    length_m = edges["length_m"].to_numpy()
    edge_starts = np.cumsum(length_m + 1) - length_m  # a metre's gap keeps edges apart
    k = len(beside.edge)

    # A stop beside an edge cuts it at a new node, from which a link as long as its leg leads off.
    edge = np.r_[walkable, beside.edge, walkable]
    offset_m = np.r_[np.zeros(len(walkable)), beside.offset_m, length_m[walkable]]
    node = np.r_[edges["u"].to_numpy()[walkable], n + np.arange(k), edges["v"].to_numpy()[walkable]]
    order = np.lexsort((offset_m, edge))
    edge, offset_m, node = edge[order], offset_m[order], node[order]
    link = np.flatnonzero(edge[:-1] == edge[1:])
    return Paths(
        nodes=n + 2 * k,
        u=np.r_[node[link], n + np.arange(k)],
        v=np.r_[node[link + 1], n + k + np.arange(k)],
        length_m=np.r_[offset_m[link + 1] - offset_m[link], beside.leg_m],
        stop_nodes=np.r_[nodes, n + k + np.arange(k)],
        edge_starts=edge_starts,
        link_starts=edge_starts[edge[link]] + offset_m[link],
    )


class WalkSets(NamedTuple):
    """Row i has the stops `indices[indptr[i]:indptr[i + 1]]`, at the matching `walk_m`."""

    indptr: Ints
    indices: Indices
    walk_m: Floats


_NO_ROOM = WalkSets(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))


class Walker:
    """Finds walk sets of up to `max_m` on some paths."""

    def __init__(self, paths: Paths, max_m: float) -> None:
        self.max_m = float(max_m)
        self._paths = paths
        tails = np.r_[paths.u, paths.v]
        order = np.argsort(tails, kind="stable")
        indptr = offsets(np.bincount(tails, minlength=paths.nodes))
        graph = indptr, np.r_[paths.v, paths.u][order], np.tile(paths.length_m, 2)[order]

        counts = np.zeros(paths.nodes, np.int64)
        _search(*graph, paths.stop_nodes, self.max_m, counts, *_NO_ROOM[1:])
        self._reach = reach = self._allocate(counts)
        _search(*graph, paths.stop_nodes, self.max_m, reach.indptr[:-1].copy(), *reach[1:])
        _sort_rows(*reach, len(paths.stop_nodes))

    def sizes(self, positions: Positions) -> Ints:
        """The size of each position's walk set. It is 0 for a position that is nowhere."""
        return self._merge(*self._ways_in(positions), _NO_ROOM)

    def walk_sets(self, positions: Positions) -> WalkSets:
        """The walk set of each position."""
        ways_in = self._ways_in(positions)
        listed, link = np.diff(self._reach.indptr), ways_in[0]
        room = listed[self._paths.u[link]] + listed[self._paths.v[link]]
        if room.sum() > _SPARE_WALKS:
            room = self._merge(*ways_in, _NO_ROOM)
        found = self._allocate(room)
        indptr = offsets(self._merge(*ways_in, found))
        return WalkSets(indptr, found.indices[: indptr[-1]], found.walk_m[: indptr[-1]])

    def largest_walk_set(self) -> int:
        """A bound on the size of any walk set: the most stops in reach of a link's two ends."""
        link = np.arange(len(self._paths.link_starts))
        zero = np.zeros(len(link))
        return int(self._merge(link, zero, zero, _NO_ROOM).max(initial=1))

    def _ways_in(self, positions: Positions) -> tuple[Ints, Floats, Floats]:
        """Each position's link, and the walk to its two ends."""
        link, offset_m = self._paths.locate(positions)
        leg_m = np.where(link < 0, np.inf, positions.leg_m)
        return link, leg_m + offset_m, leg_m + (self._paths.length_m[link] - offset_m)

    def _merge(self, link: Ints, to_u: Floats, to_v: Floats, into: WalkSets) -> Ints:
        paths = self._paths
        indptr, stops, reach_m = self._reach
        ends = paths.u[link], to_u, paths.v[link], to_v
        room = into.indices, into.walk_m
        return _merge_lists(indptr, stops, reach_m, len(paths.stop_nodes), *ends, self.max_m, *room)

    def _allocate(self, counts: Ints) -> WalkSets:
        if (total := counts.sum()) > MAX_WALKS:
            raise InputError(
                f"Walks of {self.max_m:g} m give more than {MAX_WALKS:,} pairs of a place and a "
                "stop. Lower walking.max_m, or take fewer requests or a smaller map."
            )
        return WalkSets(offsets(counts), np.empty(total, np.int32), np.empty(total))


def with_shortcuts(found: WalkSets, stop: Ints, walk_m: Floats) -> WalkSets:
    """The walk sets, where each row also reaches its `stop`, if that is not −1, by `walk_m`."""
    rows, more = np.arange(len(stop)), stop >= 0
    row = np.r_[np.repeat(rows, np.diff(found.indptr)), rows[more]]
    stops, walks_m = np.r_[found.indices, stop[more]], np.r_[found.walk_m, walk_m[more]]
    longer = np.flatnonzero(found.indices == stop[row[: len(found.indices)]])
    order = np.lexsort([walks_m, row])
    order = order[~np.isin(order, longer)]
    indptr = offsets(np.bincount(row[order], minlength=len(stop)))
    return WalkSets(indptr, stops[order].astype(np.int32), walks_m[order])


@kernel
def _search(
    indptr: Ints,
    heads: Ints,
    length_m: Floats,
    stop_nodes: Ints,
    max_m: float,
    cursor: Ints,
    stops: Indices,
    walk_m: Floats,
) -> None:
    """Dijkstra's search from each stop. Writes at each node's cursor; with no room, only counts."""
    distance, visitor = np.zeros(len(cursor)), np.zeros(len(cursor), np.int64)
    keys, queue = np.zeros(len(heads) + 1), np.zeros(len(heads) + 1, np.int64)
    total = 0
    for j in range(len(stop_nodes)):
        allow_interrupt()
        keys[0], queue[0], size = 0.0, stop_nodes[j], 1
        distance[queue[0]], visitor[queue[0]] = 0.0, j + 1
        while size and total <= MAX_WALKS:
            so_far, node = keys[0], queue[0]
            size = heap_pop(keys, queue, size)
            if so_far > distance[node]:
                continue
            if len(stops):
                stops[cursor[node]], walk_m[cursor[node]] = j, so_far
            cursor[node] += 1
            total += 1
            for p in range(indptr[node], indptr[node + 1]):
                head, further = heads[p], so_far + length_m[p]
                if further <= max_m and (visitor[head] != j + 1 or further < distance[head]):
                    distance[head], visitor[head] = further, j + 1
                    size = heap_push(keys, queue, size, further, head)


@kernel
def _sort_rows(indptr: Ints, stops: Indices, walk_m: Floats, m: int) -> None:
    keys, items, size = np.zeros(m), np.zeros(m, np.int64), 0
    for row in range(len(indptr) - 1):
        allow_interrupt()
        for p in range(indptr[row], indptr[row + 1]):
            size = heap_push(keys, items, size, walk_m[p], stops[p])
        for p in range(indptr[row], indptr[row + 1]):
            walk_m[p], stops[p] = keys[0], items[0]
            size = heap_pop(keys, items, size)


@kernel
def _merge_lists(
    indptr: Ints,
    stops: Indices,
    reach_m: Floats,
    m: int,
    u: Ints,
    to_u: Floats,
    v: Ints,
    to_v: Floats,
    max_m: float,
    found: Indices,
    walk_m: Floats,
) -> Ints:
    """Merge the lists of u and v for each position. Returns the sizes; with no room, only those."""
    counts, taken, total = np.zeros(len(u), np.int64), np.zeros(m, np.int64), 0
    for i in range(len(u)):
        allow_interrupt()
        p, q, p_end, q_end = indptr[u[i]], indptr[v[i]], indptr[u[i] + 1], indptr[v[i] + 1]
        while True:
            by_u = to_u[i] + reach_m[np.uint64(p)] if p < p_end else np.inf
            by_v = to_v[i] + reach_m[np.uint64(q)] if q < q_end else np.inf
            if min(by_u, by_v) > max_m:
                break
            first = by_u <= by_v
            j, p, q = np.uint32(stops[np.uint64(p if first else q)]), p + first, q + 1 - first
            if taken[j] != i + 1:
                taken[j] = i + 1
                if len(found):
                    found[total], walk_m[total] = j, min(by_u, by_v)
                counts[i] += 1
                total += 1
    return counts
