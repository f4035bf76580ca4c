"""A batch: endpoints, each with the stops that can serve it, and ways to thin it out."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints, Unsigned, offsets, ranges
from congregate.compiled import allow_interrupt, kernel, popcount
from congregate.errors import InputError

_BLOCK_WORDS = 64  # of 64 rows each, in counting overlaps


class Batch:
    """Walk sets over `m` stops: one read-only row of stop indices per endpoint, nearest first.

    Build one with `from_rows`. Iterating yields the rows. They are stored as in a CSR matrix:
    row e is `indices[indptr[e]:indptr[e + 1]]`. Only a batch on streets has the attributes below.
    """

    walk_m: Floats | None
    """The walk to each stop of `indices`."""
    lon_lat: Floats | None
    """Each endpoint's longitude and latitude."""
    xy: Floats | None
    """Each endpoint's position in metres, east and north, as in the table of stops."""
    time_s: float | None
    """When the batch closed. For one that is still waiting, it is the present time."""

    def __init__(
        self,
        indptr: Ints,
        indices: Indices,
        m: int,
        walk_m: Floats | None = None,
        *,
        lon_lat: Floats | None = None,
        xy: Floats | None = None,
        time_s: float | None = None,
    ):
        self.indptr = indptr
        self.indices = indices
        self.m = m
        self.walk_m = walk_m
        self.lon_lat = lon_lat
        self.xy = xy
        self.time_s = time_s
        for array in (indptr, indices, walk_m, lon_lat, xy):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[int]], m: int) -> Batch:
        """A batch from one row of stop indices (0 to m − 1) per endpoint."""
        if not isinstance(m, Integral | float) or m < 0 or m % 1:
            raise InputError(f"m is {m!r}; it must be the number of stops.")
        try:
            lists = [list(dict.fromkeys(map(operator.index, row))) for row in rows]
        except TypeError as error:
            raise InputError(f"Each row must list whole stop indices: {error}.") from None
        for e, row in enumerate(lists):
            if outside := [j for j in row if not 0 <= j < m]:
                raise InputError(f"Row {e} names stop {outside[0]}; stops run from 0 to {m - 1}.")
        indptr = offsets(np.array([len(row) for row in lists], np.int64))
        return cls(indptr, np.array([j for row in lists for j in row], np.int32), int(m))

    @classmethod
    def join(cls, batches: Sequence[Batch]) -> Batch:
        """The endpoints of one or more batches over the same stops, without their distances."""
        if not isinstance(batches, Iterable):
            raise InputError("Batch.join takes a list of batches.")
        batches = [as_batch(batch) for batch in batches]
        if len(counts := {batch.m for batch in batches}) != 1:
            raise InputError(f"Batches must share one number of stops, not {sorted(counts)}.")
        indptr = offsets(np.concatenate([batch.sizes for batch in batches]))
        return cls(indptr, np.concatenate([batch.indices for batch in batches]), counts.pop())

    def __len__(self) -> int:
        return len(self.indptr) - 1

    def __iter__(self) -> Iterator[Indices]:
        return (self[e] for e in range(len(self)))

    def __getitem__(self, e: int) -> Indices:
        e = range(len(self))[e]
        return self.indices[self.indptr[e] : self.indptr[e + 1]]

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} endpoints over {self.m} stops>"

    @cached_property
    def sizes(self) -> Ints:
        """The size of each walk set."""
        sizes = self.indptr[1:] - self.indptr[:-1]
        sizes.setflags(write=False)
        return sizes

    def take(self, rows: ArrayLike) -> Batch:
        """The batch of the endpoints with these row numbers, in this order."""
        rows = np.asarray(rows, np.int64)
        sizes = self.sizes[rows]
        entries = ranges(self.indptr[:-1][rows], sizes)
        return Batch(
            offsets(sizes),
            self.indices[entries],
            self.m,
            None if self.walk_m is None else self.walk_m[entries],
            lon_lat=None if self.lon_lat is None else self.lon_lat[rows],
            xy=None if self.xy is None else self.xy[rows],
            time_s=self.time_s,
        )

    def coverage(self, x: ArrayLike) -> Floats:
        """For each endpoint, the sum of x over its walk set."""
        x = np.require(x, np.float64, ["C", "W"])
        if x.shape != (self.m,):
            raise InputError(f"x needs one value for each of {self.m} stops, not shape {x.shape}.")
        return _row_sums(self.indptr, self.indices, x)


BatchOrRows = Batch | Iterable[Iterable[int]]
"""A batch, or a plain row of stop indices for each endpoint."""


def as_batch(given: BatchOrRows, m: int | None = None) -> Batch:
    """What a user gave as a batch. Plain rows will do if `m`, the number of costs, is known."""
    if not isinstance(given, Batch):
        if m is None:
            raise InputError(
                "Plain rows do not say how many stops there are. Make them a batch first, with "
                "Batch.from_rows(rows, m)."
            )
        return Batch.from_rows(given, m)
    if m is not None and given.m != m:
        raise InputError(f"The batch is over {given.m} stops, but there are {m} costs.")
    return given


def as_one_batch(given: Any, m: int) -> Batch:
    """The endpoints of several batches, or of one. Each may be plain rows."""
    if isinstance(given, Batch) or not isinstance(given, Iterable):
        return as_batch(given, m)
    parts = [list(part) if isinstance(part, Iterator) else part for part in given]
    items = (item for part in parts if isinstance(part, Iterable) for item in part)
    if isinstance(next(items, None), Integral):  # so the parts are rows
        return as_batch(parts, m)
    return Batch.join([as_batch(part, m) for part in parts or [[]]])


def transpose(batch: Batch) -> Batch:
    """The same incidences with one row per stop, listing the endpoints that it serves in order."""
    indptr = offsets(np.bincount(batch.indices, minlength=batch.m))
    return Batch(indptr, _scatter(batch.indptr, batch.indices, indptr[:-1].copy()), len(batch))


def both_ways(batch: Batch) -> tuple[Unsigned, Unsigned, Unsigned, Unsigned]:
    """The arrays of a batch and its transpose. Unsigned indices make a kernel's lookups faster."""
    served = transpose(batch)
    a, b, c, d = (
        x.astype(np.uint32) for each in (batch, served) for x in (each.indptr, each.indices)
    )
    return a, b, c, d


def uncovered(batch: Batch, x: Floats) -> Ints:
    """The row numbers of the endpoints that x does not cover, rounding errors aside."""
    return np.flatnonzero(batch.coverage(x) < 1 - 1e-12)


@kernel
def _row_sums(indptr: Ints, indices: Indices, x: Floats) -> Floats:
    sums = np.zeros(len(indptr) - 1)
    for e in range(len(sums)):
        for p in range(indptr[e], indptr[e + 1]):
            sums[e] += x[indices[p]]
    return sums


@kernel
def _scatter(indptr: Ints, indices: Indices, cursor: Ints) -> Indices:
    rows = np.empty_like(indices)
    for e in range(len(indptr) - 1):
        for p in range(indptr[e], indptr[e + 1]):
            rows[cursor[indices[p]]] = e
            cursor[indices[p]] += 1
    return rows


def distinct_rows(batch: Batch) -> Ints:
    """The first row with each non-empty walk set, smallest sets first."""
    return _kept_rows(batch, drop_supersets=False)


def minimal_rows(batch: Batch) -> Ints:
    """The distinct rows that contain no other row. Whatever covers these covers the batch."""
    return _kept_rows(batch, drop_supersets=True)


def first_equal_rows(batch: Batch) -> Ints:
    """For each row, the first one with the same walk set. An empty row is its own."""
    return _sift(batch.indptr, batch.indices, batch.m, _by_size(batch), False)


def count_overlaps(batch: Batch) -> int:
    """The pairs of endpoints that share a stop."""
    copies = np.bincount(first_equal_rows(batch), minlength=len(batch))
    meetings = _count_meetings(batch.indptr, batch.indices, batch.m, copies)
    with_themselves = np.count_nonzero(batch.sizes)
    return int(meetings - with_themselves) // 2


@kernel
def _count_meetings(indptr: Ints, indices: Indices, m: int, copies: Ints) -> int:
    """Over all rows, the rows that share a stop with each. A row stands for so many `copies`.

    The rows that a stop serves are a bitset, so those that a row meets are a union of bitsets. They
    are taken a block of rows at a time, which bounds the memory.
    """
    rows = len(copies)
    words = min(_BLOCK_WORDS, rows // 64 + 1)
    met = np.zeros(words, np.uint64)
    meetings = 0
    for first in range(0, rows, 64 * words):
        served = np.zeros((m, words), np.uint64)
        for e in range(first, min(rows, first + 64 * words)):
            for p in range(indptr[e], indptr[e + 1]):
                served[indices[p], (e - first) // 64] |= np.uint64(1) << np.uint64(e % 64)
        for e in range(rows):
            if not copies[e]:
                continue
            allow_interrupt()
            for p in range(indptr[e], indptr[e + 1]):
                of_stop = served[indices[p]]
                for word in range(words):
                    met[word] |= of_stop[word]
            for word in range(words):
                meetings += copies[e] * popcount(met[word])
                met[word] = 0
    return meetings


def _kept_rows(batch: Batch, drop_supersets: bool) -> Ints:
    order = _by_size(batch)
    stand_in = _sift(batch.indptr, batch.indices, batch.m, order, drop_supersets)
    kept: Ints = order[stand_in[order] == order]
    return kept


def _by_size(batch: Batch) -> Ints:
    return np.argsort(batch.sizes, kind="stable")[np.count_nonzero(batch.sizes == 0) :]


@kernel
def _sift(indptr: Ints, indices: Indices, m: int, order: Ints, drop_supersets: bool) -> Ints:
    """Keep each row unless it equals, or contains, a row kept before. Returns that row, or itself.

    Kept rows are chained under their lowest stop, latest first. Entries hold row + 1, so that 0
    ends a chain.
    """
    head, after = np.zeros(m, np.int64), np.zeros(len(indptr), np.int64)
    marked = np.zeros(m, np.int64)
    stand_in = np.zeros(len(indptr) - 1, np.int64)
    for e in range(len(stand_in)):
        stand_in[e] = e
    for e in order:
        allow_interrupt()
        size, lowest = indptr[e + 1] - indptr[e], m
        for p in range(indptr[e], indptr[e + 1]):
            marked[indices[p]] = e + 1
            lowest = min(lowest, indices[p])
        redundant = False
        for p in range(indptr[e], indptr[e + 1]):
            f = head[indices[p]] if drop_supersets or indices[p] == lowest else 0
            while f and not redundant and (drop_supersets or indptr[f] - indptr[f - 1] == size):
                q = indptr[f] - 1  # the farthest stops differ first
                while q >= indptr[f - 1] and marked[indices[q]] == e + 1:
                    q -= 1
                redundant = q < indptr[f - 1]
                if redundant:
                    stand_in[e] = f - 1
                f = after[f]
            if redundant:
                break
        if not redundant:
            after[e + 1], head[lowest] = head[lowest], e + 1
    return stand_in
