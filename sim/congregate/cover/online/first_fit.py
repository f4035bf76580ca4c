"""The naive rule: open a stop only when none is in reach."""

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import kernel
from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch


class FirstFit(BuiltIn):
    """Opens an endpoint's nearest stop only if no open stop is in reach."""

    def _cover(self, batch: Batch) -> None:
        open_in_turn(batch.indptr, batch.indices, np.zeros(batch.m), self._x)


@kernel
def open_in_turn(indptr: Ints, indices: Indices, costs: Floats, x: Floats) -> None:
    """For each endpoint that no open stop serves, open its cheapest; of equals, the nearest."""
    for e in range(len(indptr) - 1):
        choice = indices[indptr[e]]
        for p in range(indptr[e], indptr[e + 1]):
            if x[indices[p]]:
                choice = indices[p]
                break
            if costs[indices[p]] < costs[choice]:
                choice = indices[p]
        x[choice] = 1.0
