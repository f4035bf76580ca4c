"""Snapping: the nearest point of a street."""

import math
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Ints, offsets, ranges
from congregate.compiled import allow_interrupt, kernel
from congregate.streets.network import Network, distance_along

_CELL_M = 40.0


class Positions(NamedTuple):
    """Places beside the network: so far along an edge, so far off it. Edge −1 is nowhere."""

    edge: Ints
    offset_m: Floats
    leg_m: Floats

    def where(self, kept: Flags) -> "Positions":
        return Positions(self.edge[kept], self.offset_m[kept], self.leg_m[kept])


class Snapper:
    """Some edges of a network, cut into straight pieces no longer than a cell of a hashed grid.

    A piece is filed under the cell of its midpoint. Each has its `start`, `end` and `edge`.
    """

    def __init__(self, network: Network, usable: Flags) -> None:
        edges = np.flatnonzero(usable)
        starts, along = network.point_starts, distance_along(network.points)
        segments = np.diff(starts)[edges] - 1
        point, edge = ranges(starts[edges], segments), np.repeat(edges, segments)

        parts = ((along[point + 1] - along[point]) // _CELL_M).astype(np.int64) + 1
        part = ranges(np.zeros_like(parts), parts)
        point, edge, parts = (np.repeat(array, parts) for array in (point, edge, parts))
        share = np.column_stack([part / parts, (part + 1) / parts])
        a, b = network.points[point], network.points[point + 1]
        start, end = a + (b - a) * share[:, :1], a + (b - a) * share[:, 1:]

        # Offsets follow the edge's stated length, which may differ from its drawn one.
        length_m = network.edges["length_m"].to_numpy()[edge]
        drawn = np.maximum(along[starts[edge + 1] - 1] - along[starts[edge]], 1e-9)
        from_u = (along[point] - along[starts[edge]])[:, None]
        from_u = from_u + share * (along[point + 1] - along[point])[:, None]
        offset_m = np.clip(from_u / drawn[:, None], 0, 1) * length_m[:, None]

        self.start, self.end, self.edge = start, end, edge
        buckets = 1 << len(edge).bit_length()
        cell = np.floor((start + end) / 2 / _CELL_M).astype(np.int64)
        bucket = _bucket.py_func(cell[:, 0], cell[:, 1], buckets)  # type: ignore[attr-defined]
        order = np.argsort(bucket, kind="stable")
        self._buckets = offsets(np.bincount(bucket, minlength=buckets))
        self._pieces = np.column_stack([start, end, offset_m, length_m])[order]
        self._edges = edge[order]

    def snap(self, xy: Floats, max_m: float) -> Positions:
        """The nearest place on a usable edge for each point, or edge −1 if none is in `max_m`."""
        found = Positions(np.full(len(xy), -1), np.zeros(len(xy)), np.full(len(xy), np.inf))
        xy = np.require(xy, np.float64, ["C", "W"])
        _snap(xy, float(max_m), self._buckets, self._pieces, self._edges, *found)
        return found


@kernel
def _bucket(column: int, row: int, buckets: int) -> int:
    return (column * 92_837_111 + row) & (buckets - 1)


@kernel
def _snap(
    xy: Floats,
    max_m: float,
    buckets: Ints,
    pieces: Floats,
    edges: Ints,
    edge: Ints,
    offset_m: Floats,
    leg_m: Floats,
) -> None:
    """Search rings of cells outwards until no further piece can be nearer."""
    for i in range(len(xy)):
        allow_interrupt()
        x, y = xy[i, 0], xy[i, 1]
        if not abs(x) + abs(y) < 1e9:
            continue
        column, row = math.floor(x / _CELL_M), math.floor(y / _CELL_M)
        best, best_length, ring = max_m, np.inf, 0
        while (ring - 1.5) * _CELL_M <= best:
            for dx in range(-ring, ring + 1):
                for dy in range(-ring, ring + 1, 1 if abs(dx) == ring else 2 * ring):
                    bucket = _bucket(column + dx, row + dy, len(buckets) - 1)
                    for p in range(buckets[bucket], buckets[bucket + 1]):
                        px, py = x - pieces[p, 0], y - pieces[p, 1]
                        ux, uy = pieces[p, 2] - pieces[p, 0], pieces[p, 3] - pieces[p, 1]
                        t = min(1.0, max(0.0, (px * ux + py * uy) / (ux * ux + uy * uy + 1e-30)))
                        leg = math.sqrt((px - t * ux) ** 2 + (py - t * uy) ** 2)
                        # Of parallel edges drawn on top of each other, the shortest counts.
                        if leg < best - 1e-6 or (leg < best + 1e-6 and pieces[p, 6] < best_length):
                            best, best_length, edge[i], leg_m[i] = leg, pieces[p, 6], edges[p], leg
                            offset_m[i] = pieces[p, 4] + t * (pieces[p, 5] - pieces[p, 4])
            ring += 1
