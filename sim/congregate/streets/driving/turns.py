"""The streets as a graph of turns, in which a vehicle's heading is part of where it is.

A node of this graph is an **approach**: the end of a way, reached along that way. An arc is a turn
into the next way, and the drive along it. A ban by way of a street depends on more than the last
way, so the ways within it have further approaches, which remember how they were reached.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from congregate.arrays import Flags, Ints, offsets, ranges


class TurnGraph(NamedTuple):
    """The approaches are in order of their junctions, and of each the usable ones come first."""

    way: Ints  # of each approach
    junction: Ints
    usable: Flags  # whether a vehicle can get there from the town's other streets, and back
    of_way: Ints  # each way's approach that remembers nothing, or −1
    before: Ints  # of each turn that is allowed: the approach that it starts from,
    after: Ints  # the one that it leads to,
    costly: Flags  # and whether it is a U-turn anywhere but at a dead end

    def usable_ways(self) -> Flags:
        return np.bincount(self.way[self.usable], minlength=len(self.of_way)) > 0


def turn_graph(
    ends: Ints, is_open: Flags, stop_only: Flags, bans: Sequence[tuple[int, ...]]
) -> TurnGraph:
    """`ends[street]` are its two junctions, and `is_open[street]` the ways that may be driven."""
    tail, head, ways = ends.ravel(), ends[:, ::-1].ravel(), np.flatnonzero(is_open)
    drivable = [ban for ban in bans if is_open.ravel()[list(ban)].all()]
    memories = sorted({ban[:size] for ban in drivable for size in range(2, len(ban))})
    way = np.r_[ways, np.array([memory[-1] for memory in memories], np.int64)]
    of_way = np.full(len(tail), -1)
    of_way[ways] = np.arange(len(ways))

    by_tail = ways[np.argsort(tail[ways], kind="stable")]
    exits = np.bincount(tail[ways], minlength=len(stop_only))
    before = np.repeat(np.arange(len(way)), exits[head[way]])
    onto = by_tail[ranges(offsets(exits)[head[way]], exits[head[way]])]
    after = of_way[onto]

    banned = set(drivable)
    numbers = {memory: len(ways) + at for at, memory in enumerate(memories)}
    for turn in np.flatnonzero(np.isin(way[before], [w for ban in drivable for w in ban[:-1]])):
        at = before[turn]
        driven = (*(memories[at - len(ways)] if at >= len(ways) else [way[at]]), onto[turn])
        endings = [driven[start:] for start in range(len(driven) - 1)]  # the longest first
        if banned.intersection(endings):
            after[turn] = -1
        else:
            after[turn] = next((numbers[each] for each in endings if each in numbers), after[turn])
    before, onto, after = (each[after >= 0] for each in (before, onto, after))
    costly = (onto == way[before] ^ 1) & (exits[tail[onto]] > 1)

    usable = _connected(before, after, ~stop_only[head[way]])
    order = np.lexsort([~usable, head[way]])
    number = np.argsort(order)
    of_way[ways] = number[: len(ways)]
    turns = number[before], number[after], costly
    return TurnGraph(way[order], head[way[order]], usable[order], of_way, *turns)


def _connected(before: Ints, after: Ints, passable: Flags) -> Flags:
    """Which approaches lead to and from the largest part in which a vehicle can drive around."""

    def graph(tails: Ints, heads: Ints) -> coo_array:
        kept = passable[tails]
        return coo_array((np.ones(kept.sum()), (tails[kept], heads[kept])), (len(passable),) * 2)

    parts = connected_components(graph(before, after), connection="strong")[1]
    root = int((parts == np.bincount(parts).argmax()).argmax())
    there, back = (
        breadth_first_order(graph(*arcs).tocsr(), root, return_predecessors=False)
        for arcs in [(before, after), (after, before)]
    )
    return np.isin(np.arange(len(passable)), np.intersect1d(there, back))
