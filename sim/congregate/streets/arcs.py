"""From a directed graph's arcs to streets."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from congregate.streets.osm.tags import Street

_TWIN_RATIO, _TWIN_M = 1.5, 50  # arcs that differ by more in both ways are different streets
_PAIRED_SHARE = 0.1


@dataclass(slots=True, eq=False)
class Edge:
    u: int
    v: int
    street: Street
    length_m: float
    data: Mapping[str, Any]
    time_s: float
    back_time_s: float


def one_edge_per_street(arcs: list[Edge], notes: list[str]) -> list[Edge]:
    """The streets of a directed graph."""
    if not _stand_for_both_ways(arcs):
        return _merge_directions(arcs)
    notes.append(
        "The graph has one arc for each street, as after osmnx's all_oneway. Its oneway tags say "
        "which are one-way."
    )
    for arc in arcs:
        if arc.street.forward != arc.street.backward:
            arc.street = arc.street._replace(forward=True, backward=False)
    return arcs


def _stand_for_both_ways(arcs: list[Edge]) -> bool:
    """Whether the arcs have OpenStreetMap's tags, and hardly a two-way one has an arc back."""
    if not any("oneway" in arc.data or "osmid" in arc.data for arc in arcs):
        return False
    two_way = {(arc.u, arc.v) for arc in arcs if arc.street.forward and arc.street.backward}
    paired = sum((v, u) in two_way for u, v in two_way if u != v)
    return paired < _PAIRED_SHARE * len(two_way) and 4 * len(two_way) > len(arcs)


def _merge_directions(arcs: Iterable[Edge]) -> list[Edge]:
    """One edge per street. A two-way street is a pair of arcs; two one-way arcs are two streets."""
    edges: list[Edge] = []
    groups: defaultdict[tuple[Any, ...], list[Edge]] = defaultdict(list)
    for arc in arcs:
        street = arc.street
        drivable = street.forward or street.backward
        if street.forward != street.backward and "oneway" in arc.data:
            arc.street = street._replace(forward=True, backward=False)
            edges.append(arc)
        else:
            ends = (arc.u, arc.v) if arc.u < arc.v else (arc.v, arc.u)
            groups[(*ends, drivable, street.walkable, street.at_grade)].append(arc)

    for (low, high, drivable, *_), group in groups.items():
        group.sort(key=lambda arc: 0 if math.isnan(arc.length_m) else arc.length_m)
        if low == high:
            out, back = group[::2], group[1::2]
        else:
            out, back = [a for a in group if a.u == low], [a for a in group if a.u == high]
        out, back = (out, back) if len(out) >= len(back) else (back, out)
        alone = []
        for arc in back:  # each takes the opposite arc that is nearest in length
            twin = min(out, key=lambda other: abs(other.length_m - arc.length_m))
            if not _alike(arc.length_m, twin.length_m):
                alone.append(arc)
                continue
            out.remove(twin)
            kept, other = (arc, twin) if arc.length_m < twin.length_m - 1e-6 else (twin, arc)
            back_kph, kept.back_time_s = other.street.speed_kph, other.time_s
            street = kept.street
            if (
                not street.forward == street.backward == drivable
                or street.back_speed_kph != back_kph
            ):
                kept.street = street._replace(
                    forward=drivable, backward=drivable, back_speed_kph=back_kph
                )
            edges.append(kept)
        for arc in out + alone:
            arc.street = arc.street._replace(forward=drivable, backward=False)
            edges.append(arc)
    return edges


def _alike(length_m: float, other_m: float) -> bool:
    short_m, long_m = sorted([length_m, other_m])
    return not long_m > max(_TWIN_RATIO * short_m, short_m + _TWIN_M)
