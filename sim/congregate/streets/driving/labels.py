"""Hub labels, by Akiba, Iwata and Yoshida's pruned searches.

Each node lists some hubs that it can reach, and some that reach it, with the times. The fastest
path between any two nodes passes a hub that is on the first's list out and the second's list in.
"""

import numpy as np

from congregate.arrays import Floats, Indices, Ints, offsets, ranges
from congregate.compiled import allow_interrupt, heap_pop, heap_push, int64, kernel

OUT, IN = map(int64, range(2))
FAR = 1 << 30  # ticks; longer than any drive

_SETTLED = 60  # nodes, after which the search for a way round gives up
_DENSE = 16  # arcs per node, which no streets have
_TIME, _HOPS, _NEXT = 2, 3, 4  # an arc's columns: tail, head, these, and the next arc into its head


def hub_labels(nodes: int, tails: Ints, heads: Ints, ticks: Ints) -> tuple[Ints, Indices]:
    """Rows of a hub and its time, nearest first, and where list `2 * node + side` starts in them.

    Hubs are numbered by rank, so that those on most lists lie together in memory.
    """
    leads_on = np.bincount(tails, minlength=nodes) > 0  # no path passes the others
    order = _rank_nodes(nodes, *(each[leads_on[heads]] for each in (tails, heads, ticks)))
    order = order[np.argsort(~leads_on[order], kind="stable")]
    lists = np.r_[2 * heads + OUT, 2 * tails + IN]  # a list out is found by searching backwards
    by_list = np.argsort(lists, kind="stable")
    graph = (
        offsets(np.bincount(lists, minlength=2 * nodes)),
        np.r_[tails, heads][by_list],
        np.tile(ticks, 2)[by_list],
    )
    search = np.zeros(nodes), np.zeros(nodes, np.int64), np.full(nodes, FAR)
    heap = np.zeros(len(tails) + 1), np.zeros(len(tails) + 1, np.int64)
    sizes, starts = np.zeros(2 * nodes, np.int64), np.zeros(2 * nodes + 1, np.int64)
    labels, done = np.zeros((0, 2), np.int32), 0
    while done < nodes:
        starts, labels = _with_room(starts, labels, sizes, sizes // 2 + 16)
        done = _label(order, done, *graph, starts, sizes, labels, *search, *heap)
    starts, labels = _with_room(starts, labels, sizes, 0 * sizes)
    owner = np.repeat(np.arange(2 * nodes), sizes)
    return starts, labels[np.argsort(owner * FAR + labels[:, 1], kind="stable")]


def _with_room(starts: Ints, labels: Indices, sizes: Ints, room: Ints) -> tuple[Ints, Indices]:
    wider = offsets(sizes + room)
    moved = np.zeros(wider[-1], np.int64)  # both columns at once
    moved[ranges(wider[:-1], sizes)] = labels.view(np.int64)[ranges(starts[:-1], sizes), 0]
    return wider, moved.view(np.int32).reshape(-1, 2)


@kernel
def _label(
    order: Ints,
    done: int,
    first: Ints,
    neighbours: Ints,
    ticks: Ints,
    starts: Ints,
    sizes: Ints,
    labels: Indices,
    distance: Floats,
    seen: Ints,
    to_hub: Ints,
    keys: Floats,
    queue: Ints,
) -> int:
    """Search both ways from each hub in turn, until a list is full. Returns how many are done."""
    full = False
    while done < len(order) and not full:
        allow_interrupt()
        for side in range(2):
            own, search = 2 * order[done] + 1 - side, 2 * done + side + 1
            for p in range(starts[own], starts[own] + sizes[own]):
                to_hub[labels[p, 0]] = labels[p, 1]
            to_hub[done] = FAR
            keys[0], queue[0], size = 0.0, order[done], 1
            distance[queue[0]], seen[queue[0]] = 0.0, search
            while size:
                so_far, node = keys[0], queue[0]
                size = heap_pop(keys, queue, size)
                row, known = 2 * node + side, so_far > distance[node]
                p, end = starts[row], starts[row] + sizes[row]
                while p < end and not known:
                    known, p = labels[p, 1] + to_hub[labels[p, 0]] <= so_far, p + 1
                if known:
                    continue
                labels[end, 0], labels[end, 1] = done, so_far
                sizes[row] += 1
                full |= end + 1 == starts[row + 1]
                for p in range(first[row], first[row + 1]):
                    other, further = neighbours[p], so_far + ticks[p]
                    if seen[other] != search or further < distance[other]:
                        distance[other], seen[other] = further, search
                        size = heap_push(keys, queue, size, further, other)
            for p in range(starts[own], starts[own] + sizes[own]):
                to_hub[labels[p, 0]] = FAR
        done += 1
    return done


def _rank_nodes(nodes: int, tails: Ints, heads: Ints, ticks: Ints) -> Ints:
    """All nodes, the most important first, as a contraction hierarchy would rank them.

    Any order gives right driving times. This one keeps the labels short.
    """
    if len(tails) > _DENSE * nodes:  # a matrix of drives has no hierarchy to find
        return np.arange(nodes)
    arcs = np.zeros((8 * len(tails) + 8, 6), np.int64)
    first = np.full((nodes, 2), -1)
    order, level, seen, queue = (np.zeros(nodes, np.int64) for _ in range(4))
    search = np.zeros(nodes), seen, np.zeros(len(arcs)), np.zeros(len(arcs), np.int64)
    _contract(tails, heads, ticks, arcs, first, level, np.zeros(nodes), queue, order, *search)
    return order[::-1].copy()


@kernel
def _link(arcs: Ints, first: Ints, arc: int, tail: int, head: int, ticks: int, hops: int) -> None:
    """Put an arc at the front of its tail's list of arcs out, and its head's list of arcs in."""
    arcs[arc, 0], arcs[arc, 1], arcs[arc, _TIME], arcs[arc, _HOPS] = tail, head, ticks, hops
    for side in range(2):
        arcs[arc, _NEXT + side] = first[arcs[arc, side], side]
        first[arcs[arc, side], side] = arc


@kernel
def _contract(
    tails: Ints,
    heads: Ints,
    ticks: Ints,
    arcs: Ints,
    first: Ints,
    level: Ints,
    priority: Floats,
    waiting: Ints,
    order: Ints,
    distance: Floats,
    seen: Ints,
    keys: Floats,
    queue: Ints,
) -> None:
    """Take out the node that needs the fewest shortcuts, again and again."""
    used, left, searches = len(tails), len(order), 0
    for arc in range(used):
        _link(arcs, first, arc, tails[arc], heads[arc], ticks[arc], 1)
    for node in range(left):
        waiting[node] = node
    while left:
        allow_interrupt()
        node = waiting[0]
        left = heap_pop(priority, waiting, left)
        added, added_hops, lost, lost_hops = 0, 0, 1, 1
        arc = first[node, 0]
        while arc >= 0:
            lost, lost_hops, arc = lost + 1, lost_hops + arcs[arc, _HOPS], arcs[arc, _NEXT]
        into = first[node, 1]
        while into >= 0:
            lost, lost_hops, tail = lost + 1, lost_hops + arcs[into, _HOPS], arcs[into, 0]
            searches += 1
            keys[0], queue[0], size = 0.0, tail, 1
            distance[tail], seen[tail] = 0.0, searches
            for _ in range(_SETTLED):
                if not size:
                    break
                so_far, at = keys[0], queue[0]
                size = heap_pop(keys, queue, size)
                if so_far > distance[at]:
                    continue
                arc = first[at, 0]
                while arc >= 0:
                    head, further = arcs[arc, 1], so_far + arcs[arc, _TIME]
                    if head != node and (seen[head] != searches or further < distance[head]):
                        distance[head], seen[head] = further, searches
                        size = heap_push(keys, queue, size, further, head)
                    arc = arcs[arc, _NEXT]
            out = first[node, 0]
            while out >= 0:
                head, through = arcs[out, 1], arcs[into, _TIME] + arcs[out, _TIME]
                if (seen[head] != searches or through < distance[head]) and used + added < len(
                    arcs
                ):
                    new, hops = used + added, arcs[into, _HOPS] + arcs[out, _HOPS]
                    arcs[new, 0], arcs[new, 1] = tail, head
                    arcs[new, _TIME], arcs[new, _HOPS] = through, hops
                    added, added_hops = added + 1, added_hops + hops
                out = arcs[out, _NEXT]
            into = arcs[into, _NEXT + 1]

        importance = 0.3 * level[node] + added / lost + added_hops / lost_hops
        if left and importance > priority[0]:  # its place in the queue was out of date
            left = heap_push(priority, waiting, left, importance, node)
            continue
        order[len(order) - 1 - left] = node
        for side in range(2):
            arc = first[node, side]
            while arc >= 0:
                other, link = arcs[arc, 1 - side], _NEXT + 1 - side
                level[other] = max(level[other], level[node] + 1)
                before = first[other, 1 - side]
                if before == arc:
                    first[other, 1 - side] = arcs[arc, link]
                else:
                    while arcs[before, link] != arc:
                        before = arcs[before, link]
                    arcs[before, link] = arcs[arc, link]
                arc = arcs[arc, _NEXT + side]
        for arc in range(used, used + added):
            _link(arcs, first, arc, arcs[arc, 0], arcs[arc, 1], arcs[arc, _TIME], arcs[arc, _HOPS])
        used += added
