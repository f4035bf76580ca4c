"""Pricing an insertion without making it.

A **head** sums up the beginning of a trial route. It grows by a new visit, or by a stretch of the
route's own visits, and the head of the whole route gives the cost. A head knows nothing of ride
limits, which can only make visits later, so where there are any it gives a lower bound.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, whole
from congregate.fleet.state import RETURN, Rules, State, gap_s


class Head(NamedTuple):
    start_s: float  # of its last visit; infinite once a window is missed
    hold_s: float  # of that visit
    work_s: float  # the driving and halting added so far
    riders_s: float  # the riders' time added so far
    appointments: int  # riders aboard whose time is that of the ride


class Call(NamedTuple):
    """A new visit."""

    ready_s: float
    latest_s: float
    hold_s: float
    counts: bool  # a rider's time ends with it
    appointments: int  # 1 if such a rider boards, and −1 if one alights


@inline_kernel
def head_at(visit: Records) -> Head:
    """The route as it is, up to a visit."""
    return Head(visit.start_s, visit.hold_s, 0.0, 0.0, whole(visit.appointments))


@inline_kernel
def then_call(rules: Rules, head: Head, drive_s: float, call: Call) -> Head:
    """Followed by a drive to a new visit."""
    step_s = gap_s(rules, head.hold_s, drive_s)
    start_s = max(head.start_s + step_s, call.ready_s)
    riders_s = head.riders_s + head.appointments * step_s + (start_s if call.counts else 0.0)
    start_s = np.inf if start_s > call.latest_s else start_s
    aboard = head.appointments + call.appointments
    return Head(start_s, call.hold_s, head.work_s + step_s, riders_s, aboard)


@inline_kernel
def then_visits(
    state: State, head: Head, drive_s: float, route: Records, first: int, last: int
) -> Head:
    """Followed by a drive to the route's visit `first`, and by its visits up to `last`."""
    if first > last or head.start_s == np.inf:
        return head
    rules, before = state.rules, route[np.uint64(first - 1)]
    visit, end = route[np.uint64(first)], route[np.uint64(last)]
    step_s = gap_s(rules, head.hold_s, max(drive_s, 0.0) if visit.side == RETURN else drive_s)
    more_s = step_s - gap_s(rules, before.hold_s, visit.drive_s)
    new = head.appointments - before.appointments  # 1 while the new rider with one is aboard
    riders_s = (
        head.riders_s + before.appointments * more_s + new * (step_s + end.work_s - visit.work_s)
    )
    start_s, work_s = head.start_s + step_s, visit.work_s
    for k in range(first, last + 1):
        visit = route[np.uint64(k)]
        start_s, work_s = start_s + (visit.work_s - work_s), visit.work_s
        if state.roads.metric and start_s <= visit.start_s:  # a wait has taken up the delay
            start_s = end.start_s
            break
        start_s = max(start_s, visit.ready_s)
        if start_s > visit.latest_s:
            start_s = np.inf
            break
        riders_s += start_s - visit.start_s if visit.counts else 0.0
    return Head(start_s, end.hold_s, head.work_s + more_s, riders_s, end.appointments + new)


@inline_kernel
def untimed(head: Head, before: Records) -> Head:
    """After a new pickup that follows a visit, with the new rider's own time left out from here."""
    return Head(head.start_s, head.hold_s, head.work_s, head.riders_s, whole(before.appointments))


@inline_kernel
def longer_s(rules: Rules, head: Head, end: Records) -> float:
    """The vehicle seconds that a whole trial route adds to one that ends with the visit `end`."""
    more_s = head.work_s if rules.free_waits else head.start_s - end.start_s
    return float(more_s + head.hold_s - end.hold_s)


@inline_kernel
def cost_to_end(
    state: State, head: Head, drive_s: float, route: Records, first: int, last: int
) -> float:
    """What the trial route adds if it goes on to the end. Infinite if a window is missed."""
    ended = then_visits(state, head, drive_s, route, first, last)
    if ended.start_s == np.inf:
        return np.inf
    return longer_s(state.rules, ended, route[last]) + state.rules.rider_weight * ended.riders_s
