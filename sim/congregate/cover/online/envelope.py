"""Cholesky factorisation of A·diag(w)·Aᵀ + diag(extra), where A holds a batch's walk sets.

Only nearby endpoints share stops, so in a good order each row of the matrix starts close to the
diagonal. Row e is stored from column `first[e]` on: entry (e, f) is `matrix[base[e] + f]`.
A library call per iteration would cost more than the whole factorisation of a typical batch.
"""

import math

import numpy as np

from congregate.arrays import Floats, Indices, Ints, offsets
from congregate.compiled import allow_interrupt, kernel, summing_kernel
from congregate.cover.batch import Batch, transpose


def narrow_order(batch: Batch) -> Ints:
    """An order of the endpoints that keeps neighbours together: breadth first, reversed."""
    served = transpose(batch)
    order = np.arange(len(batch))
    for _ in range(2):  # the second pass starts from the far end of each component
        order = _breadth_first(batch.indptr, batch.indices, served.indptr, served.indices, order)
        order = order[::-1].copy()
    return order


def layout(batch: Batch, served: Batch) -> tuple[Ints, Ints, Floats]:
    """`first`, `base` and room for the matrix, given the batch and its transpose."""
    earliest = served.indices[served.indptr[batch.indices]]
    first = np.minimum.reduceat(earliest, batch.indptr[:-1]).astype(np.int64)
    starts = offsets(np.arange(1, len(batch) + 1) - first)
    return first, starts[:-1] - first, np.zeros(starts[-1])


@kernel
def _breadth_first(
    indptr: Ints, indices: Indices, served_ptr: Ints, served: Indices, roots: Ints
) -> Ints:
    order, count, done = np.zeros(len(roots), np.int64), 0, 0
    seen, expanded = np.zeros(len(roots), np.int64), np.zeros(len(served_ptr), np.int64)
    for root in roots:
        if not seen[root]:
            seen[root], order[count] = 1, root
            count += 1
        while done < count:
            for p in range(indptr[order[done]], indptr[order[done] + 1]):
                j = indices[p]
                if expanded[j]:
                    continue
                expanded[j] = 1
                for q in range(served_ptr[j], served_ptr[j + 1]):
                    if not seen[served[q]]:
                        seen[served[q]], order[count] = 1, served[q]
                        count += 1
            done += 1
    return order


@summing_kernel
def _dot(a: Floats, a_start: int, b: Floats, b_start: int, size: int) -> float:
    total = 0.0
    for i in range(size):  # unsigned indices spare the check for negative ones, which blocks SIMD
        total += a[np.uint64(a_start + i)] * b[np.uint64(b_start + i)]
    return total


@kernel
def factorise(
    served_ptr: Ints,
    served: Indices,
    w: Floats,
    extra: Floats,
    first: Ints,
    base: Ints,
    matrix: Floats,
) -> None:
    """Fill `matrix` with the Cholesky factor. Pivots are kept positive for dependent rows."""
    for i in range(len(matrix)):
        matrix[i] = 0.0
    for j in range(len(w)):
        allow_interrupt()
        for p in range(served_ptr[j], served_ptr[j + 1]):
            for q in range(served_ptr[j], p + 1):
                matrix[base[served[p]] + served[q]] += w[j]
    for e in range(len(first)):
        allow_interrupt()
        for f in range(first[e], e + 1):
            start = max(first[e], first[f])
            entry = matrix[base[e] + f]
            rest = entry - _dot(matrix, base[e] + start, matrix, base[f] + start, f - start)
            if f < e:
                matrix[base[e] + f] = rest / matrix[base[f] + f]
            else:
                matrix[base[e] + e] = math.sqrt(max(rest, 0.0) + extra[e] + 1e-14 * entry)


@kernel
def solve(first: Ints, base: Ints, matrix: Floats, b: Floats) -> None:
    """Overwrite b with the solution of the factorised system."""
    for e in range(len(b)):
        known = _dot(matrix, base[e] + first[e], b, first[e], e - first[e])
        b[e] = (b[e] - known) / matrix[base[e] + e]
    for e in range(len(b) - 1, -1, -1):
        b[e] /= matrix[base[e] + e]
        for f in range(first[e], e):
            b[f] -= matrix[base[e] + f] * b[e]
