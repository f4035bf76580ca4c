"""Hub labels, by Akiba, Iwata and Yoshida's pruned searches.

Each node lists some hubs that it can reach, and some that reach it, with the times. The fastest
path between any two nodes passes a hub that is on the first's list out and the second's list in.
"""

import numpy as np

from congregate.arrays import Floats, Indices, Ints, offsets, ranges
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel, whole
from congregate.streets.driving.order import rank_nodes

OUT, IN = map(whole, range(2))
FAR = 1 << 30  # ticks; longer than any drive


def hub_labels(nodes: int, tails: Ints, heads: Ints, ticks: Ints) -> tuple[Ints, Indices]:
    """Rows of a hub and its time, nearest first, and where list `2 * node + side` starts in them.

    Hubs are numbered by rank, so that those on most lists lie together in memory.
    """
    order = rank_nodes(nodes, tails, heads, ticks)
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
