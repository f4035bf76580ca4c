"""The simple rules that open whole stops: nearest, first fit and greedy."""

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel
from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch, transpose, uncovered


class Nearest(BuiltIn):
    """Opens every endpoint's nearest stop: service without congregating."""

    def _cover(self, batch: Batch) -> None:
        self._x[batch.indices[batch.indptr[:-1]]] = 1.0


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


class Greedy(BuiltIn):
    """Opens the stop with the most newly covered endpoints per cost, until the batch is covered."""

    def _cover(self, batch: Batch) -> None:
        open_greedily(batch, self.costs, self._x)


def open_greedily(batch: Batch, costs: Floats, x: Floats) -> None:
    """Open stops in x by the greedy rule. Stops of infinite cost stay closed, come what may."""
    if (rows := uncovered(batch, x)).size:
        needy = batch.take(rows)
        served = transpose(needy)
        _open(needy.indptr, needy.indices, served.indptr, served.indices, costs, x)


@kernel
def _open(
    indptr: Ints, indices: Indices, served_ptr: Ints, served: Indices, costs: Floats, x: Floats
) -> None:
    gain, covered = np.zeros(len(x)), np.zeros(len(indptr), np.int64)
    prices, stops, size = np.zeros(len(x)), np.zeros(len(x), np.int64), 0
    for j in range(len(x)):
        gain[j] = served_ptr[j + 1] - served_ptr[j]
        if costs[j] / gain[j] < np.inf:
            size = heap_push(prices, stops, size, costs[j] / gain[j], j)
    while size:
        allow_interrupt()
        price, j = prices[0], stops[0]
        size = heap_pop(prices, stops, size)
        if costs[j] / gain[j] > price:  # it has lost endpoints since it was priced
            if gain[j]:
                size = heap_push(prices, stops, size, costs[j] / gain[j], j)
            continue
        x[j] = 1.0
        for p in range(served_ptr[j], served_ptr[j + 1]):
            e = served[p]
            if not covered[e]:
                covered[e] = 1
                for q in range(indptr[e], indptr[e + 1]):
                    gain[indices[q]] -= 1
