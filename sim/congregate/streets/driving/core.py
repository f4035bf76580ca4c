"""From a network's drivable core, and points beside it, to roads.

A **point** is a junction, or a spot part-way along a street. Where turns are free it is one place.
Where they are not, it has a place for each heading in which a vehicle can stand there.
"""

from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Flags, Floats, Indices, Ints, offsets, ranges
from congregate.errors import InputError, count
from congregate.files.geo import WGS84, transform
from congregate.limits import MAX_WALK_M
from congregate.reuse import Memo
from congregate.streets.driving.clock import STEADY
from congregate.streets.driving.labels import FAR, IN, OUT, hub_labels
from congregate.streets.driving.roads import BEHIND, TICKS_PER_S, Roads
from congregate.streets.driving.turns import TurnGraph, turn_graph
from congregate.streets.network import Network
from congregate.streets.snap import Positions, Snapper

_GRAIN_M = 0.5  # spots of a street that lie closer together are one point
EITHER = -1  # heading


class Located(NamedTuple):
    """Where vehicles serve some positions. The junctions are the first points."""

    point: Ints  # of each position,
    leg_m: Floats  # and the metres to it
    street: Ints  # of each further point,
    offset_m: Floats  # and how far along it


class _Graph(NamedTuple):
    """What `Roads` has of these names."""

    starts: Ints
    labels: Indices
    first: Ints
    arcs: Indices


class Core:
    """The streets that vehicles use. Their driving times are prepared on first use.

    A stop-only node becomes two, one to leave and one to arrive at, so no path passes through it.
    """

    def __init__(self, network: Network) -> None:
        self.network, edges, passable = network, network.edges, network.core
        self._nodes, self._number = np.flatnonzero(passable), np.cumsum(passable) - 1
        self._stop_only = network.nodes["stop_only"].to_numpy()[self._nodes]
        ends = edges[["u", "v"]].to_numpy()
        self._ends = self._number[ends]
        inside = passable[ends].all(axis=1)
        self._open = edges[["forward", "backward"]].to_numpy(bool) & inside[:, None]
        if not self._open.any():
            raise InputError("The streets have no part where a vehicle can drive there and back.")
        self._length_m = np.array(edges["length_m"], np.float64)
        speed_mps = np.where(self._open, edges[["speed_kph", "back_speed_kph"]], np.inf) / 3.6
        exact = self._length_m[:, None] * np.maximum(TICKS_PER_S / speed_mps, 1 / _GRAIN_M)
        self._ticks = np.clip(np.ceil(exact - 1e-6), 1, FAR).astype(np.int64)
        self._memo = Memo()

        self.banned_off = np.zeros(len(edges), bool)
        """The streets that banned turns cut off."""
        self._reachable = network.reachable.copy()
        if network.bans:
            approached = self._turns.junction[self._turns.usable]
            self._reachable[self._nodes] &= np.isin(range(len(self._nodes)), approached)
            usable = self._turns.usable_ways().reshape(-1, 2).any(axis=1)
            self.banned_off = self._open.any(axis=1) & network.reachable[ends].all(axis=1) & ~usable
        self.junctions = np.flatnonzero(self._reachable[passable])
        """The points of the nodes where a vehicle can halt."""

    @property
    def has_stop_only_nodes(self) -> bool:
        return bool(self._stop_only.any())

    @property
    def mean_mps(self) -> float:
        """The length of all ways over the time that they take at the speed limits."""
        ticks = self._ticks.ravel()[self._ways].sum()
        return float(self._length_m[self._ways // 2].sum() / max(1, ticks) * TICKS_PER_S)

    def locate(self, xy: Floats, nodes: Ints) -> Located:
        """A position's point is its node if `nodes` gives one that vehicles can reach.

        Otherwise it is the nearest at the side of a street.
        """
        beside = (nodes < 0) | ~self._reachable[nodes]
        edge, offset_m, leg_m = self._snap(xy[beside])
        grain = np.round(offset_m / _GRAIN_M).astype(np.int64)
        length_m, ends = self._length_m[edge], self._ends[edge]
        at_end = (grain == 0) | (length_m - grain * _GRAIN_M < _GRAIN_M)
        at_end |= self._stop_only[ends].any(axis=1)  # no vehicle could go on from there
        to_ends_m = np.column_stack([offset_m, length_m - offset_m])
        to_ends_m[~self._reachable[self._nodes[ends]]] = np.inf
        leg_m += np.where(at_end, to_ends_m.min(axis=1), 0)
        keys, further = np.unique(((edge << 32) + grain)[~at_end], return_inverse=True)
        found = ends[np.arange(len(ends)), to_ends_m.argmin(axis=1)]
        found[~at_end] = len(self._nodes) + further

        points, legs_m = self._number[nodes], np.zeros(len(nodes))
        points[beside], legs_m[beside] = found, leg_m
        return Located(points, legs_m, keys >> 32, (keys & 0xFFFFFFFF) * _GRAIN_M)

    def kerb_headings(self, located: Located, xy: Floats, kerb: str, doors: Flags) -> Ints:
        """The lane, 0 for forward, in which a vehicle has each position on this side; or EITHER.

        A door on the centre line, as drawn ones are, gets a side that follows from its point alone.
        """
        headings, further = np.full(len(xy), EITHER), located.point - len(self._nodes)
        rows = np.flatnonzero(further >= 0)
        street, offset_m = located.street[further[rows]], located.offset_m[further[rows]]
        behind, ahead = (self._xy_along(street, offset_m + by_m) for by_m in (-_GRAIN_M, _GRAIN_M))
        (dx, dy), (x, y) = (ahead - behind).T, (xy[rows] - behind).T
        clear = located.leg_m[rows] > _GRAIN_M
        on_left = np.where(clear, dx * y > dy * x, offset_m / _GRAIN_M % 2 == 1)
        headings[rows] = np.where(clear | doors[rows], on_left == (kerb == "right"), EITHER)
        return headings

    def roads(
        self, located: Located, u_turn_s: float | None = None, headings: Ints | None = None
    ) -> tuple[Roads, Ints]:
        """The roads at the speed limits, and the span of each position's places.

        Without `u_turn_s`, turns are free and unrestricted. With it, a position that has one of the
        `headings` is served in that heading alone, if its street allows that.
        """
        if u_turn_s is None:
            return self._free_roads(located)
        return self._turning_roads(located, u_turn_s, headings)

    def _free_roads(self, located: Located) -> tuple[Roads, Ints]:
        count, (_, _, street, offset_m) = len(self._nodes), located
        gates = _node_gates(self._stop_only, len(street))
        ends, allowed = self._ends[street], self._open[street]
        from_start = self._ticks_along(street, offset_m)
        gates[count:, IN, :, 0] = gates[count:, BEHIND, :, 0] = np.where(allowed, ends, -1)
        gates[count:, IN, :, 1], gates[count:, BEHIND, :, 1] = from_start, -from_start
        gates[count:, OUT, :, 0] = np.where(allowed, ends[:, ::-1], -1)
        gates[count:, OUT, :, 1] = self._ticks[street] - from_start
        roads = self._assemble(self._free_graph, gates, located, np.arange(len(gates)), turns=False)
        return roads, located.point[:, None] + np.arange(2)

    def _turning_roads(
        self, located: Located, u_turn_s: float, headings: Ints | None
    ) -> tuple[Roads, Ints]:
        turns, junctions = self._turns, len(self._nodes)
        u_turn, count = round(u_turn_s * TICKS_PER_S), len(turns.way)
        graph = self._memo.reuse("turning graph", u_turn, lambda: self._turning_graph(u_turn))
        entries = len(graph.first) - 1 - count  # the node at the start of the first approach's way

        # Each further point has a place for each usable approach of its street.
        usable = np.flatnonzero(turns.usable)
        usable = usable[np.argsort(turns.way[usable], kind="stable")]
        per_street = np.bincount(turns.way[usable] // 2, minlength=len(self._open))
        sizes = per_street[located.street]
        approach = usable[ranges(offsets(per_street)[located.street], sizes)]
        further = np.repeat(np.arange(len(sizes)), sizes)
        street, way = located.street[further], turns.way[approach]
        lane, back = way & 1, turns.of_way[way ^ 1]
        back[~turns.usable[back]] = -1

        gates = _node_gates(self._stop_only[turns.junction], len(way))
        from_start = self._ticks_along(street, located.offset_m[further])
        rows = np.arange(len(way))
        for each, node, turn in (lane, approach, 0), (1 - lane, back, u_turn):
            behind, own = from_start[rows, each], gates[count:]
            own[rows, OUT, each, 0] = node
            own[rows, OUT, each, 1] = self._ticks[street, each] - behind + turn
            own[rows, BEHIND, each, 0] = np.where(node >= 0, entries + node, -1)
            own[rows, BEHIND, each, 1] = turn - behind
        gates[count + rows, IN, lane] = np.column_stack(
            [entries + approach, from_start[rows, lane]]
        )
        points = np.r_[turns.junction, junctions + further]

        # Of a point's places, the forward ones come first, and the unusable ones last.
        keys = 3 * points + np.r_[np.where(turns.usable, 0, 2), lane]
        bounds = np.searchsorted(keys, 3 * located.point[:, None] + np.arange(3))
        spans = bounds[:, [0, 2]]
        for heading in range(0 if headings is None else 2):
            kept = (headings == heading) & (bounds[:, heading] < bounds[:, heading + 1])
            spans[kept] = bounds[kept, heading : heading + 2]
        return self._assemble(graph, gates, located, points, turns=True), spans

    def place_table(self, located: Located) -> gpd.GeoDataFrame:
        """The points as results store them."""
        network, count, (_, _, street, offset_m) = self.network, len(self._nodes), located
        xy = np.r_[network.xy[self._nodes], self._xy_along(street, offset_m)]
        ids = network.nodes["node_id"].convert_dtypes().array.take(self._nodes)
        streets = pd.Series(np.r_[np.full(count, -1), street], dtype="Int32")
        table = {
            "node_id": pd.Series(ids).reindex(range(len(xy))),
            "stop_only": np.r_[self._stop_only, np.zeros(len(street), bool)],
            "street": streets.mask(streets < 0),
            "offset_m": np.r_[np.zeros(count), offset_m],
        }
        lon_lat = transform(xy, network.crs, WGS84)
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*lon_lat.T), crs=WGS84)

    @cached_property
    def _ways(self) -> Ints:
        """Those that lead from one node of the core to another."""
        return np.flatnonzero(self._open & (self._ends[:, :1] != self._ends[:, 1:]))

    @cached_property
    def _free_graph(self) -> _Graph:
        ways, ends = self._ways, self._ends.ravel()
        heads = _arrivals(self._stop_only)[ends[ways ^ 1]]
        count = len(self._nodes) + int(self._stop_only.sum())
        return _labelled(count, ends[ways], heads, self._ticks.ravel()[ways], ways)

    @cached_property
    def _turns(self) -> TurnGraph:
        return turn_graph(self._ends, self._open, self._stop_only, self.network.bans)

    def _turning_graph(self, u_turn: int) -> _Graph:
        """Each turn is two arcs: to the end of the next way, and to its start, which leads nowhere.

        Places part-way along the way are entered from that start.
        """
        turns = self._turns
        stop_only = self._stop_only[turns.junction]
        entries = len(stop_only) + int(stop_only.sum())
        ways = turns.way[turns.after]
        turning = np.where(turns.costly, u_turn, 0)
        return _labelled(
            entries + len(stop_only),
            np.tile(turns.before, 2),
            np.r_[_arrivals(stop_only)[turns.after], entries + turns.after],
            np.r_[turning + self._ticks.ravel()[ways], turning],
            np.tile(ways, 2),
        )

    def _assemble(
        self, graph: _Graph, gates: Indices, located: Located, points: Ints, turns: bool
    ) -> Roads:
        count = len(self._nodes)
        return Roads(
            *graph,
            gates=gates,
            point=points.astype(np.int32),
            street=np.r_[np.full(count, -1), located.street][points].astype(np.int32),
            offset_m=np.r_[np.zeros(count), located.offset_m][points],
            length_m=self._length_m,
            tick_s=1 / TICKS_PER_S,
            clock=STEADY,
            turns=turns,
        )

    @cached_property
    def snapper(self) -> Snapper:
        """Of the streets at whose side a vehicle can halt."""
        edges = self.network.edges
        reachable = self._reachable[edges[["u", "v"]].to_numpy()]
        lay_bys = (reachable & self._stop_only[self._ends]).any(axis=1)
        drivable = self._open.any(axis=1) & (reachable.all(axis=1) | lay_bys) & ~self.banned_off
        if self.network.bans and not drivable.any():
            raise InputError(
                "The banned turns leave no loop on which a vehicle can drive there and back. Take "
                "a larger map, or set streets.turn_bans = false."
            )
        kerbs = drivable & (edges["at_grade"] & ~edges["ramp"]).to_numpy()
        return Snapper(self.network, kerbs if kerbs.any() else drivable)

    def _snap(self, xy: Floats) -> Positions:
        found = self.snapper.snap(xy, 2 * MAX_WALK_M)
        if (far := found.edge < 0).any():
            remedy = "Cut the map with streets.bbox."
            if (Snapper(self.network, self.banned_off).snap(xy[far], MAX_WALK_M).edge >= 0).any():
                remedy = "Banned turns cut off nearer streets. Set streets.turn_bans = false."
            raise InputError(
                f"No street that vehicles can reach is within {2 * MAX_WALK_M:,} m of "
                f"{count(far.sum(), 'stop or trip end', 'stops or trip ends')}. {remedy}"
            )
        return found

    def _ticks_along(self, street: Ints, offset_m: Floats) -> Ints:
        """[point, lane]: from the start of the street, driving forward and backward."""
        share = offset_m / self._length_m[street]
        ticks = np.floor(np.column_stack([share, 1 - share]) * self._ticks[street] + 0.5)
        return np.asarray(ticks, np.int64)

    def _xy_along(self, street: Ints, offset_m: Floats) -> Floats:
        if not len(street):
            return np.zeros((0, 2))
        network, (used, which) = self.network, np.unique(street, return_inverse=True)
        sizes = np.diff(network.point_starts)[used]
        vertices = network.points[ranges(network.point_starts[used], sizes)]
        lines = shapely.linestrings(vertices, indices=np.repeat(np.arange(len(used)), sizes))
        share = offset_m / self._length_m[street]
        along = shapely.line_interpolate_point(lines[which], share, normalized=True)
        return np.asarray(shapely.get_coordinates(along))


def _arrivals(stop_only: Flags) -> Ints:
    """The node at which a path to each node ends: itself, or its copy."""
    count = len(stop_only)
    return np.where(stop_only, count + np.cumsum(stop_only) - 1, np.arange(count))


def _node_gates(stop_only: Flags, further: int) -> Indices:
    """The gates of the places that are nodes, with blank ones for so many further places."""
    count = len(stop_only)
    gates = np.full((count + further, 3, 2, 2), -1, np.int32)
    gates[:count, OUT, 0, 0], gates[:count, IN, 0, 0] = np.arange(count), _arrivals(stop_only)
    gates[:count, :, 0, 1] = 0
    return gates


def _labelled(nodes: int, tails: Ints, heads: Ints, ticks: Ints, ways: Ints) -> _Graph:
    order = np.argsort(tails, kind="stable")
    tails, heads, ticks, ways = (each[order] for each in (tails, heads, ticks, ways))
    starts, labels = hub_labels(nodes, tails, heads, ticks)
    if max(ticks.max(initial=0), labels[:, 1].max()) >= FAR // 4:
        raise InputError("A drive on these streets takes days. Check their lengths and speeds.")
    arcs = np.column_stack([heads, ticks, ways]).astype(np.int32)
    return _Graph(starts, labels, offsets(np.bincount(tails, minlength=nodes)), arcs)
