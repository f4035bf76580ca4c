"""The primal-dual scheme behind all fractional algorithms.

Each endpoint has a dual y. A stop's load is the sum of y over the endpoints that it serves, and

    x = (exp(level) − 1) / d,    level = growth · load,    growth = ln(1 + d) / cost.

The algorithms differ only in how they choose y for a batch.
"""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats
from congregate.compiled import kernel
from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch
from congregate.errors import InputError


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
