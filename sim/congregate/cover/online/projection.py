"""The entropy projection: the smallest change of x that covers the whole batch."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints
from congregate.cover.batch import Batch, transpose, uncovered
from congregate.cover.online.fractional import Fractional
from congregate.cover.online.interior_point import solve_duals
from congregate.cover.online.trivial import raise_in_turn
from congregate.cover.reduce import minimal_rows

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
