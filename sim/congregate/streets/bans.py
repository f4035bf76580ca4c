"""Banned turns: from the rules that a file states to sequences of the network's ways.

A *way* is an edge in one direction: twice the edge's row, plus 1 if it runs from v to u.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

Ban = tuple[int, ...]
"""Two or more consecutive ways, which may not be driven in that order."""

Verdict = Literal["obeyed", "exempt", "not_driven", "part_time", "missing_street", "unclear"]


@dataclass(frozen=True)
class Restriction:
    """A rule about turning, in the file's own ids.

    A vehicle comes along one of the links in `legs[0]`, then drives on one of `legs[1]`, and so on.
    That is forbidden, or with `only`, everything else is forbidden to it.
    """

    legs: Sequence[Sequence[Hashable]]
    junctions: Sequence[Hashable | None] = ()  # the node at which each leg ends, where it is stated
    only: bool = False
    # Whether the first and the last leg are driven against their drawn direction, where it matters.
    first_backward: bool | None = None
    last_backward: bool | None = None
    one_turn: bool = False  # it means one turn for each pair of links, so more is a mapping error
    passed_over: Verdict | None = None  # why its reader knows that it cannot be obeyed


def find_bans(
    restrictions: Sequence[Restriction], edges: pd.DataFrame, node_ids: pd.Series
) -> tuple[tuple[Ban, ...], dict[Verdict, int]]:
    """The bans that the restrictions amount to, and how many restrictions had each verdict.

    `edges` has the file's id of each direction, as `link` and `back_link`.
    """
    ways = _Ways(edges, node_ids)
    bans: set[Ban] = set()
    allowed: defaultdict[Ban, set[int]] = defaultdict(set)  # the only ways to go on by
    verdicts: Counter[Verdict] = Counter()
    for restriction in restrictions:
        verdict, paths = _judge(restriction, ways)
        verdicts[verdict] += 1
        for path in paths:
            if restriction.only:
                for step in range(1, len(path)):
                    allowed[path[:step]].add(path[step])
            else:
                bans.add(path)
    for start, onward in allowed.items():
        others = [way for way in ways.after(start[-1]) if way not in onward and ways.driven[way]]
        bans.update((*start, way) for way in others)
    return tuple(sorted(bans)), dict(verdicts.most_common())


def _judge(restriction: Restriction, ways: "_Ways") -> tuple[Verdict, list[Ban]]:
    """Whether a restriction can be obeyed, and if so, the paths that it speaks of."""
    legs = restriction.legs
    if restriction.passed_over:
        return restriction.passed_over, []
    if len(legs) < 2 or not all(legs):
        return "unclear", []
    if not all(any(link in ways.of_link for link in leg) for leg in legs):
        return "missing_street", []
    paths = list(ways.paths(restriction))
    driven = [path for path in paths if all(ways.driven[way] for way in path)]
    if not paths or (restriction.one_turn and len(driven) > len(legs[0]) * len(legs[-1])):
        return "unclear", []
    return ("obeyed", driven) if driven else ("not_driven", [])


class _Ways:
    """All ways of a network, also those that are not driven."""

    def __init__(self, edges: pd.DataFrame, node_ids: pd.Series) -> None:
        def by_way(forward: str, backward: str) -> list[int]:
            values: list[int] = edges[[forward, backward]].to_numpy().ravel().tolist()
            return values

        self.driven, self._head = by_way("forward", "backward"), by_way("v", "u")
        self._link = by_way("link", "back_link")
        self._node_ids = np.asarray(node_ids)
        self.of_link: defaultdict[Hashable, list[int]] = defaultdict(list)
        self._leaving: defaultdict[int, list[int]] = defaultdict(list)
        for way, tail in enumerate(by_way("u", "v")):
            self.of_link[self._link[way]].append(way)
            self._leaving[tail].append(way)

    def after(self, way: int) -> list[int]:
        """The ways that start where this one ends."""
        return self._leaving[self._head[way]]

    def paths(self, restriction: Restriction) -> Iterator[Ban]:
        """Each runs from the first leg's last way to the last leg's first way."""
        legs, junctions = restriction.legs, dict(enumerate(restriction.junctions))
        unfinished: list[tuple[Ban, int]] = [
            ((way,), 0)
            for link in legs[0]
            for way in self.of_link.get(link, ())
            if restriction.first_backward in (None, bool(way % 2))
        ]
        while unfinished:
            path, leg = unfinished.pop()
            last = path[-1]
            if leg == len(legs) - 1:
                if restriction.last_backward in (None, bool(last % 2)):
                    yield path
                continue
            junction = junctions.get(leg)
            may_turn = junction is None or str(junction) == str(self._node_ids[self._head[last]])
            for way in self.after(last):
                if may_turn and self._link[way] in legs[leg + 1]:
                    unfinished.append(((*path, way), leg + 1))
                goes_on = leg > 0 and self._link[way] == self._link[last]
                if goes_on and way not in path and way ^ 1 not in path:
                    unfinished.append(((*path, way), leg))
