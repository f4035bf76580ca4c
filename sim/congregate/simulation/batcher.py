"""Requests arrive on SimPy's clock, wait, and leave in batches."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from congregate.arrays import Flags, Floats, Ints
from congregate.settings import Batching
from congregate.simulation.environment import RunEnvironment

# Windows are reckoned in whole ticks, so that 0.3 s lies exactly on the edge of a 0.1 s window.
_TICKS = 1_000_000  # per second


class RequestBatch(NamedTuple):
    """A batch of the requests numbered `first` to `after_last` − 1, in order of arrival."""

    first: int
    after_last: int
    start_s: float
    end_s: float
    period: int
    overnight: bool = False  # it holds a day's bookings that were made while the service was closed
    covered: int = 0  # how many batches the cover algorithms have covered, with this one


class _Window(NamedTuple):
    """The time in which one batch may gather requests, in ticks. Its end belongs to the next."""

    start: int
    end: int
    period: int


class Batcher:
    """Lets requests arrive at these ascending times, and calls `on_close` with each batch.

    A batch closes at the end of its window, when it is full, at a multiple of `reset_s`, or when it
    is told to. The `overnight` requests that arrive together are a batch of their own, which closes
    at once. `on_join` is called whenever requests have joined the waiting batch.
    """

    def __init__(
        self,
        time_s: Floats,
        overnight: Flags,
        batching: Batching,
        reset_s: float | None,
        on_close: Callable[[RequestBatch], None],
        on_join: Callable[[], None] = lambda: None,
    ) -> None:
        self._max_size = batching.max_size or math.inf
        self._window_ticks = int(_ticks(batching.window_s))
        self._period_ticks = int(_ticks(reset_s or 0))
        self._on_close = on_close
        self._on_join = on_join

        # A group is the requests that arrive together.
        ticks = _ticks(time_s)
        starts_group = np.ones(len(ticks), bool)
        starts_group[1:] = (ticks[1:] != ticks[:-1]) | (overnight[1:] != overnight[:-1])
        firsts = np.flatnonzero(starts_group)
        self._group_ticks: list[int] = ticks[firsts].tolist()
        self._group_sizes: list[int] = np.diff(firsts, append=len(ticks)).tolist()
        self._group_is_overnight: list[bool] = overnight[firsts].tolist()
        self._next_group = 0

        self.waiting = range(0)
        """The numbers of the requests in the waiting batch."""
        self._window = _Window(0, 0, 0)  # of the waiting batch
        self._previous_end: int | None = None  # of the batch before, unless that was overnight
        self._closed_s = -math.inf

        self.env = RunEnvironment(float(ticks.min(initial=0)) / _TICKS)
        self.arrivals = self.env.process(self._arrivals())
        """The process that ends once all of the requests have arrived."""

    def admit_due(self) -> None:
        """Let in the requests whose time has come, so that any further one is behind them."""
        while self._next_group < len(self._group_ticks) and self._due_s() <= self.env.now:
            group = self._next_group
            self._next_group += 1
            if self._group_is_overnight[group]:
                self._close_overnight(self._group_ticks[group], self._group_sizes[group])
            else:
                self._join(self._group_ticks[group], self._group_sizes[group])

    def admit_one_more(self) -> None:
        """A further request arrives now."""
        self._join(int(_ticks(self.env.now)), 1)

    def close_now(self) -> None:
        if self.waiting:
            self._close(min(int(_ticks(self.env.now)), self._window.end))

    def close_with_window(self) -> None:
        """Close any waiting batch as of the end of its window."""
        if self.waiting:
            self._close(self._window.end)

    def _arrivals(self) -> ProcessGenerator:
        while self._next_group < len(self._group_ticks):
            yield self._timeout_at(self._due_s())
            self.admit_due()

    def _due_s(self) -> float:
        """When the next group gets in. A window may outlast a night, and then holds it up."""
        tick = self._group_ticks[self._next_group]
        if self._group_is_overnight[self._next_group] and self.waiting:
            tick = max(tick, self._window.end)
        return tick / _TICKS

    def _join(self, tick: int, count: int) -> None:
        if tick >= self._window.end:
            self.close_with_window()
        while count:
            if not self.waiting:
                self._open_window(tick)
            joining = int(min(count, self._max_size - len(self.waiting)))
            self.waiting = range(self.waiting.start, self.waiting.stop + joining)
            count -= joining
            if len(self.waiting) == self._max_size:
                self._close(tick)
        self._on_join()

    def _open_window(self, tick: int) -> None:
        """For a batch whose first request arrives at this tick."""
        start = tick - tick % self._window_ticks
        end = start + self._window_ticks
        period = 0
        if self._period_ticks:
            period = tick // self._period_ticks
            start = max(start, period * self._period_ticks)
            end = min(end, (period + 1) * self._period_ticks)
        if self._previous_end is not None:
            start = max(start, self._previous_end)
        self._window = _Window(start, end, period)
        first = self.waiting.start

        def close_if_still_open(_: simpy.Event) -> None:
            if self.waiting.start == first:
                self.close_with_window()

        self._timeout_at(end / _TICKS).callbacks.append(close_if_still_open)

    def _close(self, tick: int) -> None:
        self._previous_end = tick
        self._hand_over(self._window._replace(end=tick), overnight=False)

    def _close_overnight(self, tick: int, count: int) -> None:
        self.close_with_window()
        self.waiting = range(self.waiting.start, self.waiting.start + count)
        self._previous_end = None
        period = tick // self._period_ticks if self._period_ticks else 0
        self._hand_over(_Window(tick, tick, period), overnight=True)

    def _hand_over(self, window: _Window, overnight: bool) -> None:
        """No batch closes before an earlier one, even if it was held up."""
        self._closed_s = max(self._closed_s, window.end / _TICKS)
        batch = RequestBatch(
            first=self.waiting.start,
            after_last=self.waiting.stop,
            start_s=window.start / _TICKS,
            end_s=self._closed_s,
            period=window.period,
            overnight=overnight,
        )
        self.waiting = range(batch.after_last, batch.after_last)
        self._on_close(batch)

    def _timeout_at(self, time_s: float) -> simpy.Event:
        return simpy.Timeout(self.env, max(0, time_s - self.env.now))


def batches_of(
    time_s: Floats, overnight: Flags, batching: Batching, reset_s: float | None = None
) -> list[RequestBatch]:
    """The batches of requests that arrive at these ascending times, if nobody steps in."""
    batches: list[RequestBatch] = []
    Batcher(time_s, overnight, batching, reset_s, batches.append).env.run()
    return batches


def with_nights_at(
    batches: list[RequestBatch], time_s: Floats, reset_s: float | None
) -> list[RequestBatch]:
    """The same batches, if their overnight requests arrive at these later times instead.

    Overnight batches that then arrive together become one.
    """
    moved: list[RequestBatch] = []
    for batch in batches:
        if batch.overnight:
            at_s = float(time_s[batch.first])
            period = int(periods_of(np.array([at_s]), reset_s)[0])
            batch = batch._replace(start_s=at_s, end_s=max(at_s, batch.end_s), period=period)
            if moved and moved[-1].overnight and moved[-1].start_s == at_s:
                batch = batch._replace(first=moved.pop().first)
        moved.append(batch)
    return moved


def periods_of(time_s: Floats, reset_s: float | None) -> Ints:
    """The period that requests at these times will be batched in."""
    return _ticks(time_s) // _ticks(reset_s) if reset_s else np.zeros(len(time_s), np.int64)


def _ticks(time_s: Floats | float) -> Ints:
    return np.asarray(np.round(np.multiply(time_s, _TICKS)), np.int64)
