"""The fleet's one queue of events: a binary heap that both kernels and Python can use.

Events leave in order of time, and those of one moment in the order in which they were put.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records, fields, grown
from congregate.compiled import inline_kernel, int64, lean_kernel

NOBODY = int64(-1)
"""In place of the rider or the vehicle of an event that concerns none."""

_ENTRY = fields(f8="time_s", i8="order kind batch rider vehicle")
_COUNTS = fields(i8="waiting put")
_AFTER_ALL = 1 << 62  # added to an order
_SPARE, _TOP = 0, 1  # rows of the heap


class Event(NamedTuple):
    time_s: float
    kind: int
    batch: int  # the one that it follows from
    rider: int
    vehicle: int


class EventQueue(NamedTuple):
    entries: Records  # row k has its children in rows 2k and 2k + 1
    counts: Records  # one
    burst: int  # the most events that the step of one event may put

    @classmethod
    def blank(cls, burst: int) -> "EventQueue":
        return cls(np.zeros(2 * burst + 64, _ENTRY), np.zeros(1, _COUNTS), burst)

    def is_empty(self) -> bool:
        return bool(self.counts[0]["waiting"] == 0)

    def peek(self) -> Event:
        """`next_event`, for Python."""
        time_s, _, *others = self.entries[_TOP].item()
        return Event(time_s, *others)

    def with_room(self) -> "EventQueue":
        """Itself, unless the next step might overfill it."""
        if self.counts[0]["waiting"] + self.burst < len(self.entries):
            return self
        return self._replace(entries=grown(self.entries)).with_room()


@inline_kernel
def can_go_on(queue: EventQueue) -> bool:
    """Whether there is a next event, and room for all that its step may put."""
    return bool(0 < queue.counts[0].waiting < len(queue.entries) - queue.burst)


@inline_kernel
def next_event(queue: EventQueue) -> Event:
    """It stays the next, whatever its step puts, until `drop_next`."""
    top = queue.entries[_TOP]
    return Event(top.time_s, top.kind, top.batch, top.rider, top.vehicle)


@lean_kernel
def put(queue: EventQueue, event: Event) -> None:
    """Add an event, which must not be earlier than the next."""
    queue.counts[0].put += 1
    _put(queue, event, queue.counts[0].put)


@inline_kernel
def put_last(queue: EventQueue, event: Event) -> None:
    """Add a rider's event behind all others of its moment, even those that are put later."""
    _put(queue, event, _AFTER_ALL + event.rider)


@inline_kernel
def _put(queue: EventQueue, event: Event, order: int) -> None:
    entries = queue.entries
    new = entries[_SPARE]
    new.time_s, new.kind, new.batch, new.rider, new.vehicle = event
    new.order = order
    queue.counts[0].waiting += 1
    row = queue.counts[0].waiting
    while row > _TOP and _is_before(new, entries[row // 2]):
        entries[row] = entries[row // 2]
        row //= 2
    entries[row] = new


@lean_kernel
def drop_next(queue: EventQueue) -> None:
    entries = queue.entries
    moved = entries[queue.counts[0].waiting]
    queue.counts[0].waiting -= 1
    last = queue.counts[0].waiting
    row = int64(_TOP)
    while 2 * row <= last:
        child = 2 * row
        if child < last and _is_before(entries[child + 1], entries[child]):
            child += 1
        if _is_before(moved, entries[child]):
            break
        entries[row] = entries[child]
        row = child
    entries[row] = moved


@inline_kernel
def _is_before(entry: Records, other: Records) -> bool:
    if entry.time_s == other.time_s:
        return bool(entry.order < other.order)
    return bool(entry.time_s < other.time_s)
