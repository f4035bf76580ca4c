"""Ways: lines through numbered nodes, which are cut into edges where they meet."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.errors import InputError
from congregate.streets.network import Box, Network, Origin, build_network, inside
from congregate.streets.osm.tags import Street, barrier, classify
from congregate.warning import warn

_CLIPPED_SHARE = 0.2  # of its nodes, an extract loses fewer at its border


@dataclass
class Ways:
    """The usable ways of a file. `refs` lists the nodes of one after the other."""

    source: str
    origin: Origin
    drive_as: tuple[str, ...] = ()
    streets: list[Street] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    links: list[Hashable] = field(default_factory=list)  # the file's id of each
    sizes: list[int] = field(default_factory=list)
    refs: list[int] = field(default_factory=list)
    barriers: dict[int, tuple[bool, bool]] = field(default_factory=dict)

    def add(self, tags: Mapping[str, Any], refs: Sequence[int], link: Hashable = None) -> None:
        street = classify(tags, self.drive_as)
        if street.usable:
            self.streets.append(street)
            self.names.append(str(tags.get("name", "")))
            self.links.append(link)
            self.sizes.append(len(refs))
            self.refs += refs
        else:
            self.origin.left_out += 1

    def add_node(self, ref: int, tags: Mapping[str, Any]) -> None:
        if any(barred := barrier(tags, self.drive_as)):
            self.barriers[ref] = barred

    def merge_twins(self) -> int:
        """Join the ways through the same nodes, as for each direction. Returns how many go."""
        kept: dict[tuple[int, ...], tuple[Street, str]] = {}
        ends = offsets(np.array(self.sizes, np.int64)).tolist()
        for street, name, (start, end) in zip(
            self.streets, self.names, pairwise(ends), strict=True
        ):
            refs = tuple(self.refs[start:end])
            if refs not in kept and refs[::-1] in kept:
                refs, street = refs[::-1], _turned(street)
            if refs in kept:
                street, name = _joined(kept[refs][0], street), kept[refs][1] or name
            kept[refs] = street, name
        merged = len(self.streets) - len(kept)
        self.streets, self.names = [s for s, _ in kept.values()], [n for _, n in kept.values()]
        self.sizes, self.refs = list(map(len, kept)), list(chain.from_iterable(kept))
        return merged

    def network(self, xy: Floats, bbox: Box | None, crs: CRS | None = None) -> Network:
        """The network, given each ref's position. Ways are cut where it is NaN or beyond `bbox`."""
        refs = np.array(self.refs, np.int64)
        way = np.repeat(np.arange(len(self.sizes)), self.sizes)
        kept = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
        self._warn_of_missing(way, np.flatnonzero(kept))
        if bbox:
            kept &= inside(xy, crs, bbox)

        # A run is an unbroken stretch of a way, with two or more nodes and none repeated in place.
        follows = np.r_[False, (way[1:] == way[:-1]) & kept[:-1]][: len(way)]
        run = np.cumsum(~follows)
        kept &= ~(follows & (refs == np.roll(refs, 1)))
        kept &= np.bincount(run, kept)[run] > 1
        refs, xy, way, run = refs[kept], xy[kept], way[kept], run[kept]
        ids, first, node, uses = np.unique(
            refs, return_index=True, return_inverse=True, return_counts=True
        )
        nodes = pd.DataFrame({"node_id": ids, "x": xy[first, 0], "y": xy[first, 1]})
        for at, column in enumerate(["bars_cars", "bars_walkers"]):
            nodes[column] = np.isin(ids, [ref for ref, bars in self.barriers.items() if bars[at]])

        # An edge runs from one junction, barrier or way end to the next, so it has one way's tags.
        is_last = np.diff(run, append=-1) != 0
        is_node = (uses > 1) | (nodes["bars_cars"] | nodes["bars_walkers"]).to_numpy()
        cuts = np.flatnonzero(is_node[node] | is_last | np.roll(is_last, 1))
        begin, end = cuts[:-1][~is_last[cuts[:-1]]], cuts[1:][~is_last[cuts[:-1]]]
        counts: Ints = end - begin + 1
        streets = pd.DataFrame(self.streets, columns=Street._fields).assign(name=self.names)
        if self.origin.restrictions:
            streets = streets.assign(link=self.links, back_link=self.links)
        edges = streets.iloc[way[begin]].assign(length_m=np.nan, u=node[begin], v=node[end])
        points = xy[ranges(begin, counts)]
        self.origin.drive_as = self.drive_as
        return build_network(self.source, self.origin, crs, nodes, edges, points, counts, bbox)

    def _warn_of_missing(self, way: Ints, placed: Ints) -> None:
        """Clipping takes the ends off a few ways. Anything more means that nodes were left out."""
        missing = len(way) - len(placed)
        if len(way) and not len(placed):
            raise InputError(
                f"{self.source}: the streets' nodes have no positions. "
                "Ask Overpass for `(._;>;); out;` or `out geom;`."
            )
        gaps = (np.diff(placed) > 1) & (np.diff(way[placed]) == 0)
        if missing > _CLIPPED_SHARE * len(way) or gaps.sum() > 0.02 * len(self.sizes):
            verb = "has" if missing == 1 else "have"
            warn(
                "points_without_position",
                f"{missing:,} of the streets' {len(way):,} points {verb} no position in "
                f"{Path(self.source).name}. The streets are cut there.",
            )


def _turned(street: Street) -> Street:
    return street._replace(
        forward=street.backward,
        backward=street.forward,
        speed_kph=street.back_speed_kph,
        back_speed_kph=street.speed_kph,
        closed_to=street.back_closed_to,
        back_closed_to=street.closed_to,
    )


def _joined(a: Street, b: Street) -> Street:
    """A street that allows what either does. A road's class counts before a path's."""
    return (a if a.forward or a.backward else b)._replace(
        walkable=a.walkable or b.walkable,
        forward=a.forward or b.forward,
        backward=a.backward or b.backward,
        speed_kph=(a if a.forward else b).speed_kph,
        back_speed_kph=(a if a.backward else b).back_speed_kph,
    )
