"""From a network's drivable core, and points beside it, to roads."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats, Ints, offsets, ranges
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.limits import MAX_WALK_M
from congregate.streets.driving.labels import FAR, IN, OUT, hub_labels
from congregate.streets.driving.roads import TICKS_PER_S, Roads
from congregate.streets.network import Network
from congregate.streets.snap import Positions, Snapper

_GRAIN_M = 0.5  # points of a street that lie closer together are one place


class Core:
    """The streets that vehicles use, with their driving times prepared.

    A stop-only node becomes two, one to leave and one to arrive at, so no path passes through it.
    """

    def __init__(self, network: Network) -> None:
        self.network, edges = network, network.edges
        passable, reachable = network.core, network.reachable
        self.junctions = np.flatnonzero(reachable[passable])
        """The places of the nodes where a vehicle can halt."""
        self._nodes, self._number = np.flatnonzero(passable), np.cumsum(passable) - 1
        self._stop_only = network.nodes["stop_only"].to_numpy()[self._nodes]
        count = len(self._nodes)
        self._arrival = np.where(
            self._stop_only, count + np.cumsum(self._stop_only) - 1, range(count)
        )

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

        ways = np.flatnonzero(self._open & (ends[:, :1] != ends[:, 1:]))
        ways = ways[np.argsort(self._ends.ravel()[ways], kind="stable")]
        tails, heads = self._ends.ravel()[ways], self._arrival[self._ends.ravel()[ways ^ 1]]
        ticks, count = self._ticks.ravel()[ways], count + int(self._stop_only.sum())
        self._first = offsets(np.bincount(tails, minlength=count))
        self._arcs = np.column_stack([heads, ticks, ways]).astype(np.int32)
        self._starts, self._labels = hub_labels(count, tails, heads, ticks)
        if max(ticks.max(initial=0), self._labels[:, 1].max()) >= FAR // 4:
            raise InputError("A drive on these streets takes days. Check their lengths and speeds.")

        self._reachable = reachable[ends]
        lay_bys = (self._reachable & self._stop_only[self._ends]).any(axis=1)
        drivable = self._open.any(axis=1) & (self._reachable.all(axis=1) | lay_bys)
        kerbs = drivable & (edges["at_grade"] & ~edges["ramp"]).to_numpy()
        self._snapper = Snapper(network, kerbs if kerbs.any() else drivable)

    @property
    def mean_mps(self) -> float:
        """The length of all ways over the time that they take at the speed limits."""
        metres = self._length_m[self._arcs[:, 2] // 2].sum()
        return float(metres / max(1, self._arcs[:, 1].sum()) * TICKS_PER_S)

    def locate(self, xy: Floats, nodes: Ints) -> tuple[Roads, Ints, Floats]:
        """The roads with a place for each point, those places, and the metres to them.

        A point's place is its node if `nodes` gives one, else the nearest at the side of a street.
        """
        beside = nodes < 0
        edge, offset_m, leg_m = self._snap(xy[beside])
        grain = np.round(offset_m / _GRAIN_M).astype(np.int64)
        length_m, ends = self._length_m[edge], self._ends[edge]
        at_end = (grain == 0) | (length_m - grain * _GRAIN_M < _GRAIN_M)
        at_end |= self._stop_only[ends].any(axis=1)  # no vehicle could go on from there
        to_ends_m = np.column_stack([offset_m, length_m - offset_m])
        to_ends_m[~self._reachable[edge]] = np.inf
        leg_m += at_end * to_ends_m.min(axis=1)
        keys, point = np.unique(((edge << 32) + grain)[~at_end], return_inverse=True)
        found = ends[np.arange(len(ends)), to_ends_m.argmin(axis=1)]
        found[~at_end] = len(self._nodes) + point

        places, legs_m = self._number[nodes], np.zeros(len(nodes))
        places[beside], legs_m[beside] = found, leg_m
        return self._roads(keys >> 32, (keys & 0xFFFFFFFF) * _GRAIN_M), places, legs_m

    def place_table(self, roads: Roads) -> gpd.GeoDataFrame:
        """The places as results store them."""
        network, count = self.network, len(self._nodes)
        street, offset_m = roads.street[count:], roads.offset_m[count:]
        used, which = np.unique(street, return_inverse=True)
        sizes = np.diff(network.point_starts)[used]
        xy = network.xy[self._nodes]
        if len(used):
            points = network.points[ranges(network.point_starts[used], sizes)]
            lines = shapely.linestrings(points, indices=np.repeat(np.arange(len(used)), sizes))
            share = offset_m / self._length_m[street]
            along = shapely.line_interpolate_point(lines[which], share, normalized=True)
            xy = np.r_[xy, shapely.get_coordinates(along)]
        ids = network.nodes["node_id"].convert_dtypes().array.take(self._nodes)
        table = {
            "node_id": pd.Series(ids).reindex(range(len(xy))),
            "stop_only": np.r_[self._stop_only, np.zeros(len(street), bool)],
            "street": pd.Series(roads.street, dtype="Int32").mask(roads.street < 0),
            "offset_m": roads.offset_m,
        }
        lon_lat = transform(xy, network.crs, WGS84)
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*lon_lat.T), crs=WGS84)

    def _snap(self, xy: Floats) -> Positions:
        found = self._snapper.snap(xy, 2 * MAX_WALK_M)
        if (far := found.edge < 0).any():
            raise InputError(
                f"{far.sum():,} stops or trip ends lie over {2 * MAX_WALK_M:,} m from any street "
                "that vehicles can reach. Cut the map with streets.bbox."
            )
        return found

    def _roads(self, street: Ints, offset_m: Floats) -> Roads:
        count = len(self._nodes)
        gates = np.full((count + len(street), 2, 2, 2), -1, np.int32)
        gates[:count, OUT, 0, 0], gates[:count, IN, 0, 0] = np.arange(count), self._arrival
        gates[:count, :, 0, 1] = 0
        share, ticks = offset_m / self._length_m[street], self._ticks[street]
        ends, allowed = self._ends[street], self._open[street]
        gates[count:, IN, :, 0] = np.where(allowed, ends, -1)
        gates[count:, IN, :, 1] = np.floor(np.column_stack([share, 1 - share]) * ticks + 0.5)
        gates[count:, OUT, :, 0] = np.where(allowed, ends[:, ::-1], -1)
        gates[count:, OUT, :, 1] = ticks - gates[count:, IN, :, 1]
        return Roads(
            self._starts,
            self._labels,
            gates,
            np.r_[np.full(count, -1), street].astype(np.int32),
            np.r_[np.zeros(count), offset_m],
            self._first,
            self._arcs,
            self._length_m,
            1 / TICKS_PER_S,
            not self._stop_only.any(),
        )
