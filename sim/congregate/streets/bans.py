"""Banned turns: from the rules that a file states to sequences of the network's ways.

A *way* is an edge in one direction: twice the edge's row, plus 1 if it runs from v to u.

One rule holds for every format. The vehicles drive as cars, and as each mode of `streets.drive_as`.
A turn that is forbidden to one of these modes stays open only if another of them may take it: that
mode may use every street of the turn in that direction, and no restriction forbids it the turn.
So a reader says only whom each restriction binds, and to whom each street is closed.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

Ban = tuple[int, ...]
"""Two or more consecutive ways, which may not be driven in that order."""

Verdict = Literal["obeyed", "exempt", "not_driven", "part_time", "missing_street", "unclear"]


def modes_of(drive_as: Iterable[str]) -> tuple[str, ...]:
    """All the modes that the vehicles drive as."""
    return ("car", *drive_as)


@dataclass(frozen=True)
class Restriction:
    """A rule about turning, in the file's own ids.

    A vehicle comes along one of the links in `legs[0]`, then drives on one of `legs[1]`, and so on.
    The rule `forbids` that to some of the vehicles' modes. Those that it `compels` may do nothing
    else.
    """

    legs: Sequence[Sequence[Hashable]]
    forbids: Collection[str] = ()
    compels: Collection[str] = ()
    junctions: Sequence[Hashable | None] = ()  # the node at which each leg ends, where it is stated
    # Whether the first and the last leg are driven against their drawn direction, where it matters.
    first_backward: bool | None = None
    last_backward: bool | None = None
    in_any_order: bool = False  # the legs between the first and the last may be listed so
    one_turn: bool = False  # it means one turn for each pair of links, so more is a mapping error
    passed_over: Verdict | None = None  # why its reader knows that it cannot be obeyed


_Traced = list[tuple[Restriction, list[Ban]]]
"""Restrictions, each with the driven paths that it speaks of."""


def find_bans(
    restrictions: Sequence[Restriction],
    edges: pd.DataFrame,
    node_ids: pd.Series,
    drive_as: Sequence[str],
) -> tuple[tuple[Ban, ...], dict[Verdict, int]]:
    """The bans that the restrictions amount to, and how many restrictions had each verdict.

    `edges` has the file's id of each direction, as `link` and `back_link`. `closed_to` and
    `back_closed_to` have the modes that may not use a direction which others drive.
    """
    ways = _Ways(edges, node_ids)
    verdicts: Counter[Verdict] = Counter()
    traced: _Traced = []
    for restriction in restrictions:
        found = _trace(restriction, ways)
        if isinstance(found, list):
            traced.append((restriction, found))
        else:
            verdicts[found] += 1

    by_mode = {mode: _forbidden_to(mode, traced, ways) for mode in modes_of(drive_as)}
    bans = {ban for own in by_mode.values() for ban in own if not _is_lifted(ban, by_mode, ways)}
    for restriction, paths in traced:
        binds_all = by_mode.keys() <= {*restriction.forbids, *restriction.compels}
        own_bans = (_forbidden_to(mode, [(restriction, paths)], ways) for mode in by_mode)
        is_obeyed = binds_all or any(own & bans for own in own_bans)
        verdicts["obeyed" if is_obeyed else "exempt"] += 1
    return tuple(sorted(bans)), dict(verdicts.most_common())


def _trace(restriction: Restriction, ways: "_Ways") -> list[Ban] | Verdict:
    """The driven paths that a restriction speaks of, or else why it has none."""
    legs = restriction.legs
    if restriction.passed_over:
        return restriction.passed_over
    if not restriction.forbids and not restriction.compels:
        return "exempt"
    if len(legs) < 2 or not all(legs):
        return "unclear"
    if not all(any(link in ways.of_link for link in leg) for leg in legs):
        return "missing_street"
    paths = list(ways.paths(restriction, as_listed=True))
    if not paths and restriction.in_any_order:
        paths = list(ways.paths(restriction, as_listed=False))
    driven = [path for path in paths if all(ways.driven[way] for way in path)]
    if not paths or (restriction.one_turn and len(driven) > len(legs[0]) * len(legs[-1])):
        return "unclear"
    return driven or "not_driven"


def _forbidden_to(mode: str, traced: _Traced, ways: "_Ways") -> set[Ban]:
    """The paths that these restrictions forbid to one mode."""
    bans: set[Ban] = set()
    allowed: defaultdict[Ban, set[int]] = defaultdict(set)  # the only ways to go on by
    for restriction, paths in traced:
        if mode in restriction.forbids:
            bans.update(paths)
        elif mode in restriction.compels:
            for path in paths:
                for step in range(1, len(path)):
                    allowed[path[:step]].add(path[step])
    for start, onward in allowed.items():
        others = [way for way in ways.after(start[-1]) if way not in onward and ways.driven[way]]
        bans.update((*start, way) for way in others)
    return bans


def _is_lifted(ban: Ban, by_mode: Mapping[str, set[Ban]], ways: "_Ways") -> bool:
    """Whether some mode may drive this path: all of its streets, and every turn along it."""
    parts = [ban[first : last + 1] for first, last in combinations(range(len(ban)), 2)]
    return any(
        forbidden.isdisjoint(parts) and not any(mode in ways.closed_to[way] for way in ban)
        for mode, forbidden in by_mode.items()
    )


class _Ways:
    """All ways of a network, also those that are not driven."""

    def __init__(self, edges: pd.DataFrame, node_ids: pd.Series) -> None:
        def by_way(forward: str, backward: str) -> list[Any]:
            values: list[Any] = edges[[forward, backward]].to_numpy().ravel().tolist()
            return values

        self.driven: list[bool] = by_way("forward", "backward")
        self.closed_to: list[Collection[str]] = by_way("closed_to", "back_closed_to")
        self._head: list[int] = by_way("v", "u")
        self._link: list[Hashable] = by_way("link", "back_link")
        self._node_ids = np.asarray(node_ids)
        self.of_link: defaultdict[Hashable, list[int]] = defaultdict(list)
        self._leaving: defaultdict[int, list[int]] = defaultdict(list)
        for way, tail in enumerate(by_way("u", "v")):
            self.of_link[self._link[way]].append(way)
            self._leaving[tail].append(way)

    def after(self, way: int) -> list[int]:
        """The ways that start where this one ends."""
        return self._leaving[self._head[way]]

    def paths(self, restriction: Restriction, as_listed: bool) -> Iterator[Ban]:
        """Each runs from the first leg's last way to the last leg's first way."""
        legs, junctions = restriction.legs, dict(enumerate(restriction.junctions))
        # A path so far, the leg that it has reached, and the legs that are still to come.
        unfinished: list[tuple[Ban, int, list[int]]] = [
            ((way,), 0, list(range(1, len(legs))))
            for link in legs[0]
            for way in self.of_link.get(link, ())
            if restriction.first_backward in (None, bool(way % 2))
        ]
        while unfinished:
            path, leg, to_come = unfinished.pop()
            last = path[-1]
            if not to_come:
                if restriction.last_backward in (None, bool(last % 2)):
                    yield path
                continue
            junction = junctions.get(leg)
            may_turn = junction is None or str(junction) == str(self._node_ids[self._head[last]])
            next_legs = to_come[:1] if as_listed or len(to_come) == 1 else to_come[:-1]
            for way in self.after(last):
                for onto in next_legs:
                    if may_turn and self._link[way] in legs[onto]:
                        rest = [other for other in to_come if other != onto]
                        unfinished.append(((*path, way), onto, rest))
                goes_on = leg > 0 and self._link[way] == self._link[last]
                if goes_on and way not in path and way ^ 1 not in path:
                    unfinished.append(((*path, way), leg, to_come))
