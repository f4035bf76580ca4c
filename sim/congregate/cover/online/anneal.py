"""Simulated annealing for a cover that may leave endpoints out, at a penalty each."""

import math

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Unsigned
from congregate.compiled import lean_kernel
from congregate.cover.batch import Batch, both_ways

_HOT, _COLD = 0.15, 0.05  # temperatures, in units of an endpoint's cheapest stop
_MAX_WORK = 400_000_000  # array entries touched in one call, which bounds very long walks


def anneal(
    batch: Batch,
    penalties: Floats,
    costs: Floats,
    plan: Floats,
    focus: Ints,
    *,
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Lower the plan's cost plus penalties in place, changing only stops of the `focus` rows."""
    picks = rng.choice(focus, steps)
    noise = rng.gumbel(size=min(steps, 1 << 16) | 1)
    covers, gain = np.zeros(len(batch), np.int32), np.zeros(batch.m)
    _anneal(*both_ways(batch), penalties, costs, plan, picks, noise, covers, gain)


@lean_kernel
def _anneal(
    indptr: Unsigned,
    indices: Unsigned,
    served_ptr: Unsigned,
    served: Unsigned,
    penalties: Floats,
    costs: Floats,
    plan: Floats,
    picks: Ints,
    noise: Floats,
    covers: Indices,
    gain: Floats,
) -> None:
    """For each picked endpoint, drop one of its planned stops, and plan its best one or none.

    Taking the best after adding Gumbel noise draws from the Boltzmann distribution.
    """
    for e in range(len(penalties)):
        for p in range(indptr[e], indptr[e + 1]):
            covers[e] += plan[indices[p]] > 0
        for p in range(indptr[e], indptr[e + 1]):
            gain[indices[p]] += 0.0 if covers[e] else penalties[e]

    work, drawn = 0, 0
    for step in range(len(picks)):
        progress = max(step / len(picks), work / _MAX_WORK)
        if progress >= 1:
            break
        e, cheapest = picks[step], math.inf
        for p in range(indptr[e], indptr[e + 1]):
            cheapest = min(cheapest, costs[indices[p]])
        temperature = cheapest * _HOT * math.exp(math.log(_COLD / _HOT) * progress)
        for change in range(-1, 2, 2):
            j, best = -1, -math.inf if change < 0 else temperature * noise[step % len(noise)]
            for p in range(indptr[e], indptr[e + 1]):
                i = indices[p]
                if (plan[i] > 0) == (change < 0):
                    drawn = drawn + 1 if drawn + 1 < len(noise) else 0
                    worth = temperature * noise[drawn] + (gain[i] - costs[i] if change > 0 else 0)
                    if worth > best:
                        j, best = i, worth
            if j < 0:
                continue
            plan[j] += change
            work += served_ptr[j + 1] - served_ptr[j]
            for p in range(served_ptr[j], served_ptr[j + 1]):
                f = served[p]
                covers[f] += change
                if covers[f] == (change > 0):  # just covered, or just bared
                    work += indptr[f + 1] - indptr[f]
                    for q in range(indptr[f], indptr[f + 1]):
                        gain[indices[q]] -= change * penalties[f]
