"""The primal-dual scheme behind all fractional algorithms.

Each endpoint has a dual y. A stop's load is the sum of y over the endpoints that it serves, and

    x = (exp(level) − 1) / d,    level = growth · load,    growth = ln(1 + d) / cost.

The algorithms differ only in how they choose y for a batch.
"""

import math
from abc import abstractmethod
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel
from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch, uncovered
from congregate.errors import InputError, suggest

Order = Literal["arrival", "random", "smallest"]


class Fractional(BuiltIn):
    """A fractional cover within 2·ln(1 + d) of the LP optimum, with its own certificate."""

    integral = False

    def __init__(self, costs: ArrayLike, d: float, *, step: float | None = None) -> None:
        super().__init__(costs)
        if not 1 <= d < math.inf:
            raise InputError(f"d is {d}; it must be at least 1 and finite.")
        if step is not None and not 0 < step < math.inf:
            raise InputError(f"step is {step}; it must be positive, or None to solve exactly.")
        self.d = float(d)
        self.y: Floats = np.zeros(0)
        """The duals of the latest batch, one per endpoint."""
        self._step = float(step or 0)
        self._growth = math.log1p(d) / self.costs
        self._level = np.zeros(len(self.costs))
        self._dual_sum = 0.0

    @property
    def lower_bound(self) -> float:
        """A lower bound on the LP optimum of all batches so far: the duals, scaled to fit."""
        fullest = float(self._level.max()) / math.log1p(self.d)
        return self._dual_sum / fullest if fullest else 0.0

    def _cover(self, batch: Batch) -> None:
        if (widest := batch.sizes.max()) > self.d:
            raise InputError(f"A walk set has {widest} stops, but d is {self.d:g}. Raise d.")
        self.y = self._raise_duals(batch)
        self._dual_sum += float(self.y.sum())
        level = self._level[batch.indices]
        if level.max() > 300:
            raise InputError(
                f"A step of {self._step:g} overflows x with costs as low as {self.costs.min():g}. "
                "Use a smaller step, or none."
            )
        self._x[batch.indices] = np.maximum(self._x[batch.indices], np.expm1(level) / self.d)

    @abstractmethod
    def _raise_duals(self, batch: Batch) -> Floats:
        """Choose y for the batch, add its effect to `_level`, and return it."""


class Trivial(Fractional):
    """The paper's Algorithm 1: raise one endpoint's dual until it is covered, then the next's."""

    def __init__(
        self,
        costs: ArrayLike,
        d: float,
        *,
        step: float | None = None,
        order: Order = "arrival",
        seed: int = 0,
    ) -> None:
        super().__init__(costs, d, step=step)
        if order not in get_args(Order):
            raise InputError(f"Unknown order {order!r}. {suggest(order, get_args(Order))}")
        self._order = order
        self._rng = np.random.default_rng(seed)

    def _raise_duals(self, batch: Batch) -> Floats:
        rows = uncovered(batch, self._x)
        if self._order == "random":
            rows = self._rng.permutation(rows)
        elif self._order == "smallest":
            rows = rows[np.argsort(batch.sizes[rows], kind="stable")]
        return raise_in_turn(
            batch.indptr, batch.indices, rows, self._level, self._growth, self.d, self._step
        )


class Dedicated(Fractional):
    """The paper's Algorithm 2: raise all duals at one rate, each until its endpoint is covered."""

    def _raise_duals(self, batch: Batch) -> Floats:
        rows = uncovered(batch, self._x)
        return _raise_together(
            batch.indptr, batch.indices, rows, self._level, self._growth, self.d, self._step
        )


@kernel
def time_to_cover(level: Floats, rate: Floats, size: int, d: float, step: float) -> float:
    """How long until an endpoint is covered, if the levels of its stops rise at these rates.

    With a step, the answer is rounded up to a whole number of steps.

    The logarithm of the sum of exp(level) is convex in time, so Newton's method overshoots once
    and then descends to the root. With equal rates it is linear, and one iteration is exact.
    """
    time, latest = 0.0, math.inf
    for i in range(size):
        latest = min(latest, (math.log1p(d) - level[i]) / rate[i])  # one stop alone is open
    for _ in range(100):
        total, slope = 0.0, 0.0
        for i in range(size):
            weight = math.exp(level[i] + rate[i] * time)
            total += weight
            slope += weight * rate[i]
        excess = math.log(total / (d + size))
        if excess > -1e-13 and (excess < 1e-13 or time == 0):
            break
        time = max(0.0, min(time - excess * total / slope, latest))
    return np.ceil(time / step - 1e-9) * step if step else time


@kernel
def raise_in_turn(
    indptr: Ints, indices: Indices, rows: Ints, level: Floats, growth: Floats, d: float, step: float
) -> Floats:
    """Cover these rows one after another, raising `level` in place. Returns the batch's duals."""
    y = np.zeros(len(indptr) - 1)
    levels, rates = np.zeros(len(level)), np.zeros(len(level))
    for e in rows:
        allow_interrupt()
        size = indptr[e + 1] - indptr[e]
        for i in range(size):
            j = indices[indptr[e] + i]
            levels[i], rates[i] = level[j], growth[j]
        y[e] = time_to_cover(levels, rates, size, d, step)
        for p in range(indptr[e], indptr[e + 1]):
            level[indices[p]] += growth[indices[p]] * y[e]
    return y


@kernel
def _raise_together(
    indptr: Ints, indices: Indices, rows: Ints, level: Floats, growth: Floats, d: float, step: float
) -> Floats:
    """Go from one endpoint's covering to the next.

    When an endpoint stops, its neighbours slow down, so a finishing time in the heap can only be
    too early. The first one is recomputed, and happens if it is still the first.
    """
    m = len(level)
    y = np.zeros(len(indptr) - 1)
    rising, since = np.zeros(m), np.zeros(m)  # a stop's rising duals, and when its level was true
    levels, rates = np.zeros(m), np.zeros(m)
    times, waiting = np.zeros(len(rows)), rows.copy()  # ascending rows at time 0 form a heap
    for e in rows:
        for p in range(indptr[e], indptr[e + 1]):
            rising[indices[p]] += 1

    now, left = 0.0, len(rows)
    while left:
        allow_interrupt()
        e = waiting[0]
        left = heap_pop(times, waiting, left)
        size = indptr[e + 1] - indptr[e]
        for i in range(size):
            j = indices[indptr[e] + i]
            rates[i] = growth[j] * rising[j]
            levels[i] = level[j] + rates[i] * (now - since[j])
        finish = now + time_to_cover(levels, rates, size, d, step)
        if left and finish > times[0] + step / 2 and finish > now:
            left = heap_push(times, waiting, left, finish, e)
            continue
        y[e] = now = finish
        for p in range(indptr[e], indptr[e + 1]):
            j = indices[p]
            level[j] += growth[j] * rising[j] * (now - since[j])
            since[j] = now
            rising[j] -= 1
    return y
