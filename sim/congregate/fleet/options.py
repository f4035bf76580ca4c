"""Where a rider may board and alight under a plan, and what each option costs by itself."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel
from congregate.fleet.state import (
    DESTINATION,
    DOOR,
    ORIGIN,
    SAME_STOP,
    Rules,
    State,
    StopChoice,
    has_appointment,
)
from congregate.streets.driving.clock import arrive_s, exact_s
from congregate.streets.driving.roads import least_drive_s


@lean_kernel
def list_options(state: State, choice: StopChoice, r: int, options: Records) -> tuple[int, int]:
    """Write a rider's pickups and dropoffs to `options[end]`, and count them.

    A rider whose only choice is one point at both ends walks.
    """
    pickups = list_end(state, choice, r, ORIGIN, options)
    dropoffs = list_end(state, choice, r, DESTINATION, options)
    if state.riders[r].told:
        present_option(state, choice, r, ORIGIN, options[ORIGIN, 0])
        if options[DESTINATION, 0].stop == DOOR != state.ends[r, DESTINATION].stop:
            present_option(state, choice, r, DESTINATION, options[DESTINATION, 0])
            return 1, 1  # its stops have closed since
        return 1, dropoffs
    apart, point = False, state.roads.point
    for end in range(2):
        for k in range(pickups if end == ORIGIN else dropoffs):
            apart |= point[options[end, k].place] != point[options[ORIGIN, 0].place]
    if not apart:
        state.riders[r].reason = SAME_STOP
    return pickups, dropoffs


@inner_kernel
def list_end(state: State, choice: StopChoice, r: int, end: int, options: Records) -> int:
    """Write the places of one end's open stops, nearest first, or else its door's. Counts them."""
    count = stops = 0
    own, pinned = state.ends[r, end], state.riders[r].pinned
    if pinned:
        span = int64(own.first), int64(own.after_last)
        count = _add_places(options[end], count, int64(own.stop), span, own.walk_m)
    for p in range(choice.indptr[2 * r + end], choice.indptr[2 * r + end + 1]):
        stop = choice.stops[p]
        is_open = choice.opening_cost_s[stop] < np.inf and choice.open_to[stop] <= r
        if is_open and stops < choice.most and not pinned:
            span = choice.spans[stop, 0], choice.spans[stop, 1]
            count = _add_places(options[end], count, int64(stop), span, choice.walk_m[p])
            stops += 1
    if not count:
        span = int64(own.door_first), int64(own.door_after_last)
        count = _add_places(options[end], count, int64(DOOR), span, own.door_m)
    for k in range(count):
        _price(state, choice, r, end, options[end, k])
    return count


@inline_kernel
def _add_places(
    options: Records, count: int, stop: int, span: tuple[int, int], walk_m: float
) -> int:
    for place in range(span[0], span[1]):
        option = options[count]
        option.stop, option.place, option.walk_m = stop, place, walk_m
        option.first, option.after_last = span
        option.excused_s = -np.inf
        count += 1
    return count


@inline_kernel
def present_option(state: State, choice: StopChoice, r: int, end: int, option: Records) -> None:
    """Write the option that a rider has now."""
    own = state.ends[r, end]
    option.stop, option.place, option.walk_m = own.stop, own.place, own.walk_m
    option.first, option.after_last = own.first, own.after_last
    option.excused_s = -np.inf
    _price(state, choice, r, end, option)


@inline_kernel
def _price(state: State, choice: StopChoice, r: int, end: int, option: Records) -> None:
    """Time its walk, and add up what it costs whatever the route."""
    rules, weight = state.rules, state.rules.walk_weight
    if end == DESTINATION or has_appointment(state.riders[r]):
        weight += rules.rider_weight  # other walks already show in the time of boarding
    option.walk_s = exact_s(option.walk_m / rules.walk_mps)
    option.cost = weight * option.walk_s + opening_cost_s(choice, option)


@inline_kernel
def opening_cost_s(choice: StopChoice, option: Records) -> float:
    return 0.0 if option.stop == DOOR else float(choice.opening_cost_s[option.stop])


@inner_kernel
def give_stops(state: State, r: int, pickup: Records, dropoff: Records) -> None:
    """Give a rider these two options, which settles how long the ride may last."""
    for end in range(2):
        own, option = state.ends[r, end], pickup if end == ORIGIN else dropoff
        own.stop = option.stop
        own.place = option.place
        own.first, own.after_last = option.first, option.after_last
        own.walk_m, own.walk_s = option.walk_m, option.walk_s
        own.excused_s = option.excused_s
    rider, rules = state.riders[r], state.rules
    longest_s = ride_limit_s(rules, rider, pickup, dropoff)
    if rules.max_detour < np.inf:
        note_direct_drive(state, r)
        longest_s = min(longest_s, rules.max_detour * (rider.drive_s + rules.halt_s))
    rider.max_ride_s = exact_s(longest_s) if rules.defers_pickups else longest_s


@inline_kernel
def ride_limit_s(rules: Rules, rider: Records, pickup: Records, dropoff: Records) -> float:
    """Apart from `max_detour`. The walks use up part of the time for an appointment's trip."""
    return float(min(rules.max_ride_s, rider.max_trip_s - pickup.walk_s - dropoff.walk_s))


@inline_kernel
def note_direct_drive(state: State, r: int) -> None:
    """Between a rider's two stops, in whichever headings are best, at the speeds of the ride."""
    rider, a, b = state.riders[r], state.ends[r, ORIGIN], state.ends[r, DESTINATION]
    starts, ends = (int64(a.first), int64(a.after_last)), (int64(b.first), int64(b.after_last))
    drive_s = least_drive_s(state.roads, state.table, starts, ends)
    clock = state.roads.clock
    if has_appointment(rider):
        from_s, by_s = rider.arrive_from_s - b.walk_s, rider.arrive_by_s - b.walk_s
        earliest_s = from_s - arrive_s(clock, from_s, -drive_s)
        latest_s = by_s - arrive_s(clock, by_s, -drive_s)
        rider.drive_s = max(earliest_s, latest_s)
    else:
        rider.drive_s = arrive_s(clock, rider.wanted_s, drive_s) - rider.wanted_s


@inner_kernel
def open_stops(choice: StopChoice, pickup: Records, dropoff: Records) -> None:
    for stop in (pickup.stop, dropoff.stop):
        if stop != DOOR:
            choice.opening_cost_s[stop] = 0.0
