"""Blocks: the stretches of drivable street from one junction or dead end to the next."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from congregate.arrays import Ints
from congregate.streets.network import Network


class Block(NamedTuple):
    start: int
    end: int
    length_m: float
    steps: list[tuple[int, bool]]  # each edge in turn, and whether it is followed from u to v


def find_blocks(network: Network, stops: Ints) -> Iterator[Block]:
    """The blocks of the network's core. They also end at these nodes."""
    edges, core = network.edges, network.reachable
    u, v, length_m = (edges[column].tolist() for column in ("u", "v", "length_m"))
    drivable = (edges["forward"] | edges["backward"]) & core[edges["u"]] & core[edges["v"]]
    leaving: defaultdict[int, list[tuple[int, bool]]] = defaultdict(list)
    for edge in edges.index[drivable].tolist():
        leaving[u[edge]].append((edge, True))
        leaving[v[edge]].append((edge, False))
    ends = {node for node, arms in leaving.items() if len(arms) != 2} | set(stops.tolist())

    seen = set()
    for start in sorted(ends) or list(leaving)[:1]:  # a lone ring starts anywhere
        for edge, ahead in leaving[start]:
            steps, node = [], start
            while edge not in seen:
                seen.add(edge)
                steps.append((edge, ahead))
                if (node := v[edge] if ahead else u[edge]) not in ends:
                    edge, ahead = next(arm for arm in leaving[node] if arm != (edge, not ahead))
            if steps:
                yield Block(start, node, sum(length_m[edge] for edge, _ in steps), steps)
