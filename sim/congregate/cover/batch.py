"""A batch: endpoints, each with the stops that can serve it."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints, Unsigned, offsets, ranges
from congregate.compiled import kernel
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
