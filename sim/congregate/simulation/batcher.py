"""The SimPy processes: requests arrive, wait, and leave in batches."""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from congregate.arrays import Flags, Floats, Ints
from congregate.settings import Batching

# The clock counts whole ticks, so that 0.3 s lies exactly on the edge of a 0.1 s window. Arrivals
# and edges fall on even ticks, which leaves the odd tick before an edge for closing the window.
_TICKS = 2_000_000  # per second


class RequestBatch(NamedTuple):
    """A batch of the requests numbered `first` to `after_last` − 1, in order of arrival."""

    first: int
    after_last: int
    start_s: float
    end_s: float
    period: int
    overnight: bool = False  # it holds a day's bookings that were made while the service was closed
    covered: int = 0  # how many batches the cover algorithms have covered, with this one


def run_batcher(
    time_s: Floats,
    batching: Batching,
    reset_s: float | None,
    close: Callable[[RequestBatch], None],
    overnight: Flags | None = None,
) -> None:
    """Let requests arrive at these ascending times, and call `close` as each batch closes.

    The `overnight` requests that arrive together are a batch of their own, which closes at once.
    """
    night = np.zeros(len(time_s), bool) if overnight is None else overnight
    changes = np.flatnonzero((night[1:] != night[:-1]) | (night[1:] & (np.diff(time_s) > 0)))
    closed_s = -np.inf

    def in_order(batch: RequestBatch) -> None:
        nonlocal closed_s
        closed_s = max(closed_s, batch.end_s)  # a window may be longer than a night
        close(batch._replace(end_s=closed_s))

    for first, after_last in pairwise([0, *(changes + 1).tolist(), len(time_s)]):
        if night[first:after_last].any():
            at_s, period = (
                float(time_s[first]),
                int(periods_of(time_s[first:after_last], reset_s)[0]),
            )
            in_order(RequestBatch(first, after_last, at_s, at_s, period, True))
        else:
            _in_windows(time_s[first:after_last], first, batching, reset_s, in_order)


def _in_windows(
    time_s: Floats,
    first: int,
    batching: Batching,
    reset_s: float | None,
    close: Callable[[RequestBatch], None],
) -> None:
    """A batch closes at the end of its window, when it is full, or at a multiple of `reset_s`."""
    ticks, counts = np.unique(_ticks(time_s), return_counts=True)
    if not len(ticks):
        return
    env = simpy.Environment(initial_time=int(ticks[0]))
    waiting = simpy.Container(env)
    window, period = _ticks(np.array([batching.window_s, reset_s or 0])).tolist()

    def arrivals() -> ProcessGenerator:
        for tick, count in zip(ticks.tolist(), counts.tolist(), strict=True):
            yield env.timeout(tick - env.now)
            waiting.put(count)

    def batcher() -> ProcessGenerator:
        done, previous_end = first, -np.inf
        while True:
            yield waiting.get(1)
            now = int(env.now)
            spans = [(now // n * n, now // n * n + n) for n in (window, period) if n]
            start, end = max(previous_end, *(s for s, _ in spans)), min(e for _, e in spans)
            deadline = env.timeout(end - now - 1)
            size = batching.max_size or len(time_s) + 1
            with waiting.get(size - 1) if size > 1 else nullcontext(env.timeout(0)) as full:
                yield full | deadline
            if full.triggered:
                end = int(env.now)
            elif (size := 1 + int(waiting.level)) > 1:
                yield waiting.get(size - 1)
            number = now // period if period else 0
            close(RequestBatch(done, done + size, start / _TICKS, end / _TICKS, number))
            done, previous_end = done + size, end

    env.process(arrivals())
    env.process(batcher())
    try:
        env.run()
    except Exception as error:  # SimPy raises a copy, which lacks the notes on a user's error
        raise error.__cause__ or error from None


def periods_of(time_s: Floats, reset_s: float | None) -> Ints:
    """The period that requests at these times will be batched in."""
    return (
        _ticks(time_s) // _ticks(np.array(reset_s)) if reset_s else np.zeros(len(time_s), np.int64)
    )


def _ticks(time_s: Floats) -> Ints:
    return 2 * np.round(time_s * (_TICKS // 2)).astype(np.int64)
