"""The paper's Algorithm 1: treat a batch as a sequence of single endpoints."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import allow_interrupt, kernel
from congregate.cover.batch import Batch, uncovered
from congregate.cover.online.fractional import Fractional, time_to_cover
from congregate.errors import InputError, suggest

Order = Literal["arrival", "random", "smallest"]


class Trivial(Fractional):
    """Raises one endpoint's dual until it is covered, then the next one's."""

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
