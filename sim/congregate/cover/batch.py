"""A batch: endpoints, each with the stops that can serve it, and ways to thin it out."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints, Unsigned, offsets, ranges
from congregate.compiled import allow_interrupt, kernel
from congregate.errors import InputError


class Batch:
    """Walk sets over `m` stops: one read-only row of stop indices per endpoint, nearest first.

    Build one with `from_rows`. Iterating yields the rows. They are stored as in a CSR matrix:
    row e is `indices[indptr[e]:indptr[e + 1]]`. On streets, `walk_m` runs alongside `indices`.
    """

    def __init__(self, indptr: Ints, indices: Indices, m: int, walk_m: Floats | None = None):
        self.indptr = indptr
        self.indices = indices
        self.m = m
        self.walk_m = walk_m
        for array in (indptr, indices, walk_m):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[int]], m: int) -> Batch:
        """A batch from one row of stop indices (0 to m − 1) per endpoint."""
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
        walk_m = None if self.walk_m is None else self.walk_m[entries]
        return Batch(offsets(sizes), self.indices[entries], self.m, walk_m)

    def coverage(self, x: ArrayLike) -> Floats:
        """For each endpoint, the sum of x over its walk set."""
        x = np.require(x, np.float64, ["C", "W"])
        if x.shape != (self.m,):
            raise InputError(f"x needs one value for each of {self.m} stops, not shape {x.shape}.")
        return _row_sums(self.indptr, self.indices, x)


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
    return _sift(batch.indptr, batch.indices, batch.m, _by_size(batch), False)


def minimal_rows(batch: Batch) -> Ints:
    """The distinct rows that contain no other row. Whatever covers these covers the batch."""
    return _sift(batch.indptr, batch.indices, batch.m, _by_size(batch), True)


def _by_size(batch: Batch) -> Ints:
    return np.argsort(batch.sizes, kind="stable")[np.count_nonzero(batch.sizes == 0) :]


@kernel
def _sift(indptr: Ints, indices: Indices, m: int, order: Ints, drop_supersets: bool) -> Ints:
    """Keep each row unless it equals, or contains, a row kept before.

    Kept rows are chained under their lowest stop, latest first. Entries hold row + 1, so that 0
    ends a chain.
    """
    head, after = np.zeros(m, np.int64), np.zeros(len(indptr), np.int64)
    marked = np.zeros(m, np.int64)
    kept, count = np.zeros(len(order), np.int64), 0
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
                f = after[f]
            if redundant:
                break
        if not redundant:
            after[e + 1], head[lowest] = head[lowest], e + 1
            kept[count] = e
            count += 1
    return kept[:count]
