"""The paper's Algorithm 2: raise the duals of a whole batch together."""

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import allow_interrupt, heap_pop, heap_push, kernel
from congregate.cover.batch import Batch, uncovered
from congregate.cover.online.fractional import Fractional, time_to_cover


class Dedicated(Fractional):
    """Raises the duals of all uncovered endpoints at one rate; each stops once it is covered."""

    def _raise_duals(self, batch: Batch) -> Floats:
        rows = uncovered(batch, self._x)
        return _raise_together(
            batch.indptr, batch.indices, rows, self._level, self._growth, self.d, self._step
        )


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
