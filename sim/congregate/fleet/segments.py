"""Pricing an insertion without making it.

A **segment** sums up the beginning of a trial route in a few numbers. It grows by a new visit, or
by a stretch of the route's own visits, and the segment of the whole route gives the cost. A segment
knows nothing of ride limits. They can only make visits later, so with them it is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, int64
from congregate.fleet.state import (
    BREAK,
    RETURN,
    WORKING_TIME,
    Rules,
    State,
    gap_s,
    next_start_s,
    planned_start_s,
)


class Segment(NamedTuple):
    start_s: float  # of its last visit; infinite once a window is missed
    hold_s: float  # of that visit
    work_s: float  # the driving and halting added so far
    riders_s: float  # the riders' time added so far
    appointments: int  # riders aboard whose time is that of the ride


class NewVisit(NamedTuple):
    ready_s: float
    latest_s: float
    hold_s: float
    ends_trip: bool  # a rider's time, counted from asking, ends with it
    appointments: int  # 1 if a rider with an appointment boards, and −1 if one alights


@inline_kernel
def is_missed(segment: Segment) -> bool:
    """Whether some visit of it comes after its window."""
    return bool(segment.start_s == np.inf)


@inline_kernel
def segment_until(visit: Records) -> Segment:
    """The route as it is, up to a visit."""
    return Segment(visit.start_s, visit.hold_s, 0.0, 0.0, int64(visit.appointments))


@inline_kernel
def then_undeferred(state: State, segment: Segment, visit: Records) -> Segment:
    """The route as it is, up to one more visit, but with no pickup deferred.

    An insertion that opens a short cut may undo a deferral, so only these times are sure bounds.
    """
    start_s = planned_start_s(state, segment.start_s, segment.hold_s, visit)
    riders_s = segment.riders_s + (start_s - visit.start_s if visit.ends_trip else 0.0)
    return Segment(start_s, visit.hold_s, 0.0, riders_s, int64(visit.appointments))


@inline_kernel
def then_new_visit(state: State, segment: Segment, drive_s: float, visit: NewVisit) -> Segment:
    """Followed by a drive to a new visit."""
    step_s = gap_s(state.rules, segment.hold_s, drive_s)
    start_s = max(next_start_s(state, segment.start_s, segment.hold_s, drive_s), visit.ready_s)
    riders_s = segment.riders_s + segment.appointments * step_s
    if visit.ends_trip:
        riders_s += start_s
    if start_s > visit.latest_s:
        start_s = np.inf
    aboard = segment.appointments + visit.appointments
    return Segment(start_s, visit.hold_s, segment.work_s + step_s, riders_s, aboard)


@inline_kernel
def then_visits(
    state: State, segment: Segment, drive_s: float, route: Records, first: int, last: int
) -> Segment:
    """Followed by a drive to the route's visit `first`, and by its visits up to `last`."""
    if first > last or is_missed(segment):
        return segment
    rules, before = state.rules, route[np.uint64(first - 1)]
    visit, end = route[np.uint64(first)], route[np.uint64(last)]
    if visit.kind == RETURN:  # which shares no halt
        drive_s = max(drive_s, 0.0)
    step_s = gap_s(rules, segment.hold_s, drive_s)
    more_s = step_s - gap_s(rules, before.hold_s, visit.drive_s)
    new = segment.appointments - before.appointments  # 1 while the new rider with one is aboard
    riders_s = segment.riders_s + before.appointments * more_s
    riders_s += new * (step_s + end.work_s - visit.work_s)
    start_s = max(next_start_s(state, segment.start_s, segment.hold_s, drive_s), visit.ready_s)
    for k in range(first, last + 1):
        if k > first:
            before, visit = visit, route[np.uint64(k)]
            start_s = planned_start_s(state, start_s, before.hold_s, visit)
        back_on_time = start_s == visit.start_s and _returns_in_time(end)
        if back_on_time or (rules.metric and start_s <= visit.start_s):
            start_s = end.start_s  # a wait has taken up the delay
            break
        if start_s > visit.latest_s:
            start_s = np.inf
            break
        riders_s += start_s - visit.start_s if visit.ends_trip else 0.0
    return Segment(start_s, end.hold_s, segment.work_s + more_s, riders_s, end.appointments + new)


@inline_kernel
def _returns_in_time(end: Records) -> bool:
    """A vehicle on its way to where it was sent may pass places from which it would not."""
    return bool(end.kind == RETURN and end.start_s <= end.latest_s)


@inline_kernel
def without_new_rider(segment: Segment, before: Records) -> Segment:
    """After a new pickup that follows a visit, with the new rider's own time left out from here."""
    start_s, hold_s, work_s, riders_s, _ = segment
    return Segment(start_s, hold_s, work_s, riders_s, int64(before.appointments))


@inline_kernel
def starting_at(segment: Segment, start_s: float) -> Segment:
    """With its last visit, a pickup, deferred until this time."""
    return Segment(start_s, segment.hold_s, segment.work_s, segment.riders_s, segment.appointments)


@inline_kernel
def added_vehicle_s(rules: Rules, segment: Segment, end: Records) -> float:
    """The vehicle seconds that a whole trial route adds to one that ends with the visit `end`."""
    more_s = segment.work_s if rules.objective == WORKING_TIME else segment.start_s - end.start_s
    return float(more_s + segment.hold_s - end.hold_s)


@inline_kernel
def cost_to_end(
    state: State, segment: Segment, drive_s: float, route: Records, first: int, last: int
) -> float:
    """What the trial route adds if it goes on to the end. Infinite if a window is missed.

    Breaks that come next are taken where the segment ends, and the drive follows them.
    """
    rules = state.rules
    while rules.break_s and route[np.uint64(first)].kind == BREAK:
        start_s = planned_start_s(state, segment.start_s, segment.hold_s, route[first])
        if start_s > route[first].latest_s:
            return np.inf
        work_s = segment.work_s + segment.hold_s - route[first - 1].hold_s
        segment, first = Segment(start_s, 0.0, work_s, segment.riders_s, int64(0)), first + 1
    ended = then_visits(state, segment, drive_s, route, first, last)
    if is_missed(ended):
        return np.inf
    return added_vehicle_s(rules, ended, route[last]) + rules.rider_weight * ended.riders_s
