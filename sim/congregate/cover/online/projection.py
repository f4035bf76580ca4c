"""The entropy projection: the smallest change of x that covers the whole batch.

Its duals come from a primal-dual interior-point method with Mehrotra's corrector. With slack
s = coverage − 1, they solve y ≥ 0, s ≥ 0, y·s = 0. Coordinate steps need tens of thousands of
passes when d is large; this takes some fifteen iterations whatever d and the costs.

Each iteration needs the Cholesky factors of A·diag(w)·Aᵀ + diag(extra), where A holds the walk
sets. Only nearby endpoints share stops, so in a good order each row of that matrix starts close to
the diagonal. Row e is stored from column `first[e]` on: entry (e, f) is `matrix[base[e] + f]`. A
library call per iteration would cost more than the whole factorisation of a typical batch.
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints, offsets
from congregate.compiled import allow_interrupt, kernel, summing_kernel
from congregate.cover.batch import Batch, minimal_rows, transpose, uncovered
from congregate.cover.online.fractional import Fractional, raise_in_turn

_HEAVY_OVERLAP = 10_000_000  # pairs of endpoints, counted once for each stop that they share


class Projection(Fractional):
    """Finds the duals that cover the batch and are positive only where coverage is exactly 1.

    That is the cost-weighted relative-entropy projection of x + 1/d onto the batch's constraints,
    so the result ignores order and duplicates within the batch.
    """

    def __init__(self, costs: ArrayLike, d: float) -> None:
        super().__init__(costs, d)

    def _raise_duals(self, batch: Batch) -> Floats:
        rows = uncovered(batch, self._x)
        rows = rows[minimal_rows(batch.take(rows))]
        y = np.zeros(len(batch))
        if len(rows) > 1:
            y[rows], self._level = self._solve(batch.take(rows))
        # This solves a lone endpoint exactly, and otherwise makes up the solver's last digits.
        return y + self._raise_in_turn(batch, rows, self._level)

    def _solve(self, batch: Batch) -> tuple[Floats, Floats]:
        """The duals, and the levels that they lead to.

        Where walk sets overlap heavily, few endpoints end up tight. Then it is much quicker to
        solve for some, add those that the trivial rule would still raise, and solve again.
        """
        y, level = np.zeros(len(batch)), self._level
        chosen = np.full(len(batch), np.square(np.bincount(batch.indices)).sum() < _HEAVY_OVERLAP)
        while True:
            if chosen.any():
                part = batch.take(np.flatnonzero(chosen))
                if (duals := solve_duals(part, self._level, self._growth, self.d)) is None:
                    message = "The projection did not converge; the trivial rule ends this batch."
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                    return y, level
                y[chosen], level = (
                    duals,
                    self._level + self._growth * transpose(part).coverage(duals),
                )
            if not (others := np.flatnonzero(~chosen)).size:
                return y, level
            if not (short := self._raise_in_turn(batch, others, level.copy()) > 0).any():
                return y, level
            chosen |= short

    def _raise_in_turn(self, batch: Batch, rows: Ints, level: Floats) -> Floats:
        return raise_in_turn(batch.indptr, batch.indices, rows, level, self._growth, self.d, 0.0)


def solve_duals(batch: Batch, level: Floats, growth: Floats, d: float) -> Floats | None:
    """The duals that project `level` onto the batch, or None if the method does not converge."""
    order = narrow_order(batch)
    batch = batch.take(order)
    stops, local = np.unique(batch.indices, return_inverse=True)
    batch = Batch(batch.indptr, local.astype(np.int32), len(stops))
    served = transpose(batch)
    level, growth = level[stops], growth[stops]
    # Each dual is measured in a unit of its own, so that costs of any spread converge together.
    unit = 1 / np.maximum.reduceat((growth * served.sizes)[local], batch.indptr[:-1])
    y, slack = unit.copy(), np.ones(len(batch))
    if not _iterate(
        served.indptr, served.indices, level, growth, d, unit, y, slack, *layout(batch, served)
    ):
        return None
    duals = np.empty(len(batch))
    duals[order] = np.where(y > unit * slack, y, 0.0)
    return duals


@kernel
def _iterate(
    served_ptr: Ints,
    served: Indices,
    level: Floats,
    growth: Floats,
    d: float,
    unit: Floats,
    y: Floats,
    slack: Floats,
    first: Ints,
    base: Ints,
    matrix: Floats,
) -> bool:
    n, m = len(y), len(level)
    excess, extra, dy, ds = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    goal, slope = np.zeros(n), np.zeros(m)
    for iteration in range(300):
        for e in range(n):
            excess[e], extra[e], goal[e] = -1.0, slack[e] / y[e], 0.0
        for j in range(m):
            x = math.expm1(level[j] + growth[j] * _load(served_ptr, served, y, j)) / d
            slope[j] = growth[j] * (x + 1 / d)
            for p in range(served_ptr[j], served_ptr[j + 1]):
                excess[served[p]] += x
        gap, error, worst = 0.0, 0.0, 0.0
        for e in range(n):
            gap += y[e] * slack[e] / unit[e] / n
            error = max(error, abs(excess[e] - slack[e]))
            worst = max(worst, min(y[e] / unit[e], slack[e]))
        if error < 1e-9 and worst < 1e-8:
            return True

        factorise(served_ptr, served, slope, extra, first, base, matrix)
        # Mehrotra's steps can cycle, rarely. Short steps along the central path then finish.
        bold = iteration < 40
        length, reach = 0.0, 0.995 if bold else 0.8
        for corrector in range(2):
            for e in range(n):
                dy[e] = goal[e] / y[e] - excess[e]
            solve(first, base, matrix, dy)
            length = 1.0
            for e in range(n):
                ds[e] = (goal[e] - slack[e] * dy[e]) / y[e] - slack[e]
                length = 1 / max(1 / length, -dy[e] / y[e] / reach, -ds[e] / slack[e] / reach)
            if not corrector:  # aim lower, the further the predictor got
                aim = gap * max(1 - length, 0.03 if bold else 0.5) ** 2
                for e in range(n):
                    goal[e] = aim * unit[e] - bold * length * dy[e] * ds[e]
        for j in range(m):  # the linear model of exp holds for rises of about 1
            length = 1 / max(1 / length, growth[j] * _load(served_ptr, served, dy, j) / 1.5)
        for e in range(n):
            y[e] += length * dy[e]
            slack[e] += length * ds[e]
    return False


@kernel
def _load(served_ptr: Ints, served: Indices, y: Floats, j: int) -> float:
    load = 0.0
    for p in range(served_ptr[j], served_ptr[j + 1]):
        load += y[served[p]]
    return load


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
