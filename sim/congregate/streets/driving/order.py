"""The nodes in order of importance, as a contraction hierarchy would rank them.

Any order gives right driving times. This one keeps the labels short.
"""

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel

_SETTLED = 60  # nodes, after which the search for a way round gives up
_DENSE = 16  # arcs per node, which no streets have
_TIME, _HOPS, _NEXT = 2, 3, 4  # an arc's columns: tail, head, these, and the next arc into its head


def rank_nodes(nodes: int, tails: Ints, heads: Ints, ticks: Ints) -> Ints:
    """All nodes, the most important first."""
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
