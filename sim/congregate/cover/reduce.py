"""Endpoints that add nothing to a problem: duplicates, and those implied by others."""

import numpy as np

from congregate.arrays import Indices, Ints
from congregate.compiled import allow_interrupt, kernel
from congregate.cover.batch import Batch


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
