"""The projection's duals, by a primal-dual interior-point method with Mehrotra's corrector.

With slack s = coverage − 1, the duals solve y ≥ 0, s ≥ 0, y·s = 0. Coordinate steps need tens of
thousands of passes when d is large; this takes some fifteen iterations whatever d and the costs.
"""

import math

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import kernel
from congregate.cover.batch import Batch, transpose
from congregate.cover.online.envelope import factorise, layout, narrow_order, solve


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
