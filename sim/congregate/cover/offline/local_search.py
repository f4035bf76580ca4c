"""A good weighted cover, by row-weighting local search.

The search stays just cheaper than the best cover so far. Each step opens the best stop for one
uncovered endpoint, closes the stops that are missed least until the cost is low enough again, and
adds weight to every endpoint still uncovered, so that hard endpoints come to count for more.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Indices, Ints
from congregate.compiled import allow_interrupt, kernel
from congregate.cover.batch import Batch, transpose
from congregate.cover.online.greedy import open_greedily

_SCAN = 512  # open stops compared at most when one has to close
_DRAWS = 1 << 16


def improve_cover(
    batch: Batch,
    costs: Floats,
    start: Floats,
    *,
    steps: int,
    rng: np.random.Generator,
    good_enough: float = 0.0,
) -> Floats:
    """The cheapest cover found within `steps` from `start` (0 or 1 per stop, perhaps no cover)."""
    served = transpose(batch)
    x = np.where(served.sizes > 0, start, 0.0)
    open_greedily(batch, costs, x)
    n, m = len(batch), batch.m
    if n:
        state = _State(
            *(batch.indptr, batch.indices, served.indptr, served.indices),
            weight=np.ones(n),
            score=served.sizes.astype(np.float64),
            covers=np.zeros(n, np.int64),
            owner=np.zeros(n, np.int64),
            bare=np.arange(n),
            bare_at=np.arange(n),
            changed=np.zeros(m, np.int64),
            unsettled=np.ones(m, np.int64),
        )
        _search(state, costs, x, steps, good_enough, rng.integers(1 << 62, size=min(steps, _DRAWS)))
    return x


class _State(NamedTuple):
    indptr: Ints
    indices: Indices
    served_ptr: Ints
    served: Indices
    weight: Floats  # per endpoint
    score: Floats  # per stop: the weight that opening it would cover, or closing it would bare
    covers: Ints  # per endpoint: how many open stops serve it
    owner: Ints  # per endpoint: the sum of those stops, which names the stop when there is one
    bare: Ints  # the uncovered endpoints come first
    bare_at: Ints  # per endpoint: its place in `bare`
    changed: Ints  # per stop: the step at which it last opened or closed
    unsettled: Ints  # per stop: whether a neighbour has changed since it closed


@kernel
def _search(
    state: _State, costs: Floats, x: Floats, steps: int, good_enough: float, draws: Ints
) -> None:
    """Improve the cover x in place."""
    indptr, indices, score, changed = state.indptr, state.indices, state.score, state.changed
    opened, size, bare, cost = np.zeros(len(x), np.int64), 0, len(state.bare), 0.0
    value = np.zeros(len(x))
    for j in range(len(x)):
        value[j] = 1 / costs[j]
        if x[j]:
            opened[size] = j
            size, bare, cost = size + 1, _open(state, j, bare), cost + costs[j]

    best, newest = np.inf, -1
    for step in range(1, steps + 1):
        allow_interrupt()
        draw = draws[step % len(draws)] // (1 + step // len(draws))
        while size and (not bare or cost >= best):
            if not bare and cost < best:
                cost = 0.0  # summed afresh, so that rounding errors do not pile up
                for j in range(len(x)):
                    x[j] = 0.0
                for i in range(size):
                    x[opened[i]] = 1.0
                    cost += costs[opened[i]]
                best = cost * (1 - 1e-9)
                if best <= good_enough:
                    return
            first = draw % size if size > _SCAN else 0
            at, least = first, np.inf
            for i in range(first, first + min(size, _SCAN)):
                j = opened[i if i < size else i - size]
                loss = score[j] * value[j]
                if loss <= least and j != newest:  # noqa: SIM102 - the rare case comes second
                    if loss < least or changed[j] < changed[opened[at]]:
                        at, least = i if i < size else i - size, loss
            j, opened[at] = opened[at], opened[size - 1]
            size, bare, cost = size - 1, _close(state, j, bare), cost - costs[j]
            changed[j] = step

        for i in range(bare):
            e = state.bare[i]
            state.weight[e] += 1
            for p in range(indptr[e], indptr[e + 1]):
                score[indices[p]] += 1
        e = state.bare[(draw >> 16) % bare]
        newest, most = indices[indptr[e]], -1.0
        for p in range(indptr[e], indptr[e + 1]):
            j = indices[p]
            gain = score[j] * value[j] if state.unsettled[j] and costs[j] < best else 0.0
            if gain > most or (gain == most and changed[j] < changed[newest]):
                newest, most = j, gain
        opened[size], changed[newest] = newest, step
        size, bare, cost = size + 1, _open(state, newest, bare), cost + costs[newest]


@kernel
def _open(state: _State, j: int, bare: int) -> int:
    """Open stop j. Returns the new number of uncovered endpoints."""
    for p in range(state.served_ptr[j], state.served_ptr[j + 1]):
        e = state.served[p]
        if state.covers[e] == 1:
            state.score[state.owner[e]] -= state.weight[e]
        elif state.covers[e] == 0:
            bare -= 1
            last = state.bare[bare]
            state.bare[state.bare_at[e]], state.bare_at[last] = last, state.bare_at[e]
            for q in range(state.indptr[e], state.indptr[e + 1]):
                state.score[state.indices[q]] -= state.weight[e]
                state.unsettled[state.indices[q]] = 1
            state.score[j] += state.weight[e]
        state.covers[e] += 1
        state.owner[e] += j
    return bare


@kernel
def _close(state: _State, j: int, bare: int) -> int:
    """Close stop j. Returns the new number of uncovered endpoints."""
    for p in range(state.served_ptr[j], state.served_ptr[j + 1]):
        e = state.served[p]
        state.covers[e] -= 1
        state.owner[e] -= j
        if state.covers[e] == 1:
            state.score[state.owner[e]] += state.weight[e]
        elif state.covers[e] == 0:
            state.bare[bare], state.bare_at[e] = e, bare
            bare += 1
            for q in range(state.indptr[e], state.indptr[e + 1]):
                state.score[state.indices[q]] += state.weight[e]
                state.unsettled[state.indices[q]] = 1
            state.score[j] -= state.weight[e]
    state.unsettled[j] = 0
    return bare
