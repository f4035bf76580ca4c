"""The entropy projection: the smallest change of x that covers the whole batch."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats
from congregate.cover.batch import Batch, transpose, uncovered
from congregate.cover.fractional import Fractional
from congregate.cover.interior_point import solve_duals
from congregate.cover.reduce import minimal_rows
from congregate.cover.trivial import raise_in_turn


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
            needy = batch.take(rows)
            duals = solve_duals(needy, self._level, self._growth, self.d)
            if duals is None:
                message = "The projection did not converge; the trivial rule covers this batch."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            else:
                y[rows] = duals
                self._level += self._growth * transpose(needy).coverage(duals)
        # This solves a lone endpoint exactly, and otherwise makes up the solver's last digits.
        return y + raise_in_turn(
            batch.indptr, batch.indices, rows, self._level, self._growth, self.d, 0.0
        )
