"""A good weighted cover, by row-weighting local search.

The search stays just cheaper than the best cover so far. Each step opens the best stop for one
uncovered endpoint, closes the stops that are missed least until the cost is low enough again, and
adds weight to every endpoint still uncovered, so that hard endpoints come to count for more.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Indices, Ints, Unsigned
from congregate.compiled import inline_kernel, lean_kernel
from congregate.cover.batch import Batch, both_ways
from congregate.cover.online.simple import open_greedily

_SCAN = 512  # open stops compared at most when one has to close
_DRAWS = 1 << 16
_WORK = 2_000_000  # steps times endpoints per stop, between two calls of `check`


def improve_cover(
    batch: Batch,
    costs: Floats,
    start: Floats,
    *,
    steps: int,
    rng: np.random.Generator,
    good_enough: float,
    check: Callable[[], None],
) -> Floats:
    """The cheapest cover found within `steps` from `start` (0 or 1 per stop, perhaps no cover).

    `check` is called now and then, and may raise to end the search.
    """
    served = np.bincount(batch.indices, minlength=batch.m)
    x = np.where(served > 0, start, 0.0)
    open_greedily(batch, costs, x)
    n, m = len(batch), batch.m
    state = _State(
        *both_ways(batch),
        weight=np.ones(n),
        score=served.astype(np.float64),
        covers=np.zeros(n, np.int32),
        owner=np.zeros(n, np.uint32),
        bare=np.arange(n, dtype=np.uint32),
        bare_at=np.arange(n, dtype=np.uint32),
        changed=np.zeros(m, np.int64),
        unsettled=np.ones(m, np.bool_),
        opened=np.zeros(m, np.uint32),
    )
    draws = rng.integers(1 << 62, size=min(steps, _DRAWS))
    stride = 1 + int(_WORK / served[served > 0].mean())
    at, limits = _Standing(0, n, 0.0, np.inf, -1), (costs, 1 / costs, good_enough)
    for done in range(0, steps, stride):
        check()
        span = done, min(steps, done + stride)
        at = _Standing(*_search(state, *limits, x, draws, *span, at))
        if at.best <= good_enough:
            break
    return x


class _Standing(NamedTuple):
    size: int  # of the open stops
    bare: int
    cost: float
    best: float
    newest: int


class _State(NamedTuple):
    indptr: Unsigned
    indices: Unsigned
    served_ptr: Unsigned
    served: Unsigned
    weight: Floats  # per endpoint
    score: Floats  # per stop: the weight that opening it would cover, or closing it would bare
    covers: Indices  # per endpoint: how many open stops serve it
    owner: Unsigned  # per endpoint: the sum of those stops, which names the stop when there is one
    bare: Unsigned  # the uncovered endpoints come first
    bare_at: Unsigned  # per endpoint: its place in `bare`
    changed: Ints  # per stop: the step at which it last opened or closed
    unsettled: Flags  # per stop: whether a neighbour has changed since it closed
    opened: Unsigned  # the open stops come first


@lean_kernel
def _search(
    state: _State,
    costs: Floats,
    value: Floats,
    good_enough: float,
    x: Floats,
    draws: Ints,
    done: int,
    steps: int,
    standing: _Standing,
) -> tuple[int, int, float, float, int]:
    """Go on from `done` steps to `steps`, keeping the best cover in x."""
    size, bare, cost, best, newest = standing
    indptr, indices, score, changed = state.indptr, state.indices, state.score, state.changed
    opened = state.opened
    for stop in range(0 if done else len(x)):
        if x[stop]:
            opened[size] = stop
            size, bare, cost = size + 1, _open(state, stop, bare), cost + costs[stop]

    for step in range(done + 1, steps + 1):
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
                    return size, bare, cost, best, newest
            first = draw % size if size > _SCAN else 0
            at, least, oldest = first, np.inf, 0
            for i in range(first, first + min(size, _SCAN)):
                j = opened[np.uint32(i if i < size else i - size)]
                loss = score[j] * value[j]
                if loss <= least and j != newest:  # noqa: SIM102 - the rare case comes second
                    if loss < least or changed[j] < oldest:
                        at, least, oldest = i if i < size else i - size, loss, changed[j]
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
    return size, bare, cost, best, newest


@inline_kernel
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
                state.unsettled[state.indices[q]] = True
            state.score[j] += state.weight[e]
        state.covers[e] += 1
        state.owner[e] += j
    return bare


@inline_kernel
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
                state.unsettled[state.indices[q]] = True
            state.score[j] -= state.weight[e]
    state.unsettled[j] = False
    return bare
