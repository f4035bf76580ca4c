"""The best insertion of one rider: over the vehicles, then their slots, and then the stops.

The answer is exact. Most candidates are ruled out by the **ideal** pickup and dropoff, which are as
good as the best of the rider's options in every respect: the shortest walk, the widest window, and
the least drive to and from anywhere. Times and costs only grow with these, so no real insertion in
a slot costs less than the ideal one.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Records, fields
from congregate.compiled import (
    address_of,
    call_at,
    inline_kernel,
    inner_kernel,
    int64,
    pasted_kernel,
)
from congregate.fleet.bounds import (
    Bound,
    bound_of_ride,
    cost_in_any_slot,
    least_cost,
    with_later_dropoff,
    with_others_delayed,
)
from congregate.fleet.options import ride_limit_s
from congregate.fleet.routes import KEPT, Slot, evaluate_insertion
from congregate.fleet.segments import (
    NewVisit,
    Segment,
    cost_to_end,
    is_missed,
    segment_until,
    starting_at,
    then_new_visit,
    then_undeferred,
    then_visits,
)
from congregate.fleet.state import (
    BREAK,
    DESTINATION,
    OPTION,
    ORIGIN,
    WORKING_TIME,
    Rules,
    State,
    gap_s,
    has_appointment,
    hold_s,
    last_visit,
    next_start_s,
)
from congregate.streets.driving.nearby import Nearby, find_vehicles
from congregate.streets.driving.targets import (
    FROM_DROPOFF,
    FROM_PICKUP,
    TO_DROPOFF,
    TO_PICKUP,
    Targets,
    aim,
    each_s,
    least_s,
)

_IDEAL = np.dtype(
    [
        ("rider", "i8"),
        ("pickups", "i8"),  # the number of options at each end
        ("dropoffs", "i8"),
        ("appointment", "i8"),
        ("board_from_s", "f8"),
        ("board_by_s", "f8"),
        ("alight_from_s", "f8"),
        ("alight_by_s", "f8"),
        ("hold_s", "f8"),
        ("between_s", "f8"),  # the least drive from a pickup to a dropoff
        ("max_ride_s", "f8"),
        ("weight", "f8"),  # of the time of alighting
        ("base_cost", "f8"),  # what the rider adds in any slot, at any stop
        ("pickup_cost", "f8"),
        ("dropoff_cost", "f8"),
        ("times_routes", "i8"),  # whether each promising insertion is timed as a whole route
    ]
)
_INSERTION = fields(f8="cost", i8="vehicle i j pickup dropoff")  # vehicle: −1 if there is none
_NOISE = 1e-6  # of rounding in a cost; a bound must exceed the best by more
_SLACK_S = 1e-3  # ample for the rounding of a ride's length


class _Boarding(NamedTuple):
    """The ideal pickup, put after visit i of a vehicle."""

    vehicle: int
    i: int
    before: Segment  # the route up to that visit,
    boarded: Segment  # and with the pickup


class Search(NamedTuple):
    """The room that a search works in. It serves one rider at a time."""

    options: Records  # [end, option]
    targets: Targets
    nearby: Nearby
    ideal: Records  # one
    best: Records  # the best insertion so far, and room to keep another
    address: int = 0  # of `_try_vehicles`

    @classmethod
    def blank(cls, state: State, options: int) -> "Search":
        per_day = np.diff(state.days).max() + 1
        search = cls(
            options=np.zeros((2, options), OPTION),
            targets=Targets.blank(state.roads, options),
            nearby=Nearby.blank(state.roads, len(state.vehicles), per_day),
            ideal=np.zeros(1, _IDEAL),
            best=np.zeros(2, _INSERTION),
        )
        return search._replace(address=address_of(_try_vehicles, state, search, 0, 0))


@inner_kernel
def take_up(state: State, search: Search, r: int, pickups: int, dropoffs: int) -> None:
    """Turn to a rider, whose options are listed, and work out the ideal stops."""
    rules, rider, options, ideal = state.rules, state.riders[r], search.options, search.ideal[0]
    for end in range(2):
        for k in range(pickups if end == ORIGIN else dropoffs):
            search.targets.places[end, k] = options[end, k].place
    aim(state.roads, search.targets, pickups, dropoffs)
    ideal.rider, ideal.pickups, ideal.dropoffs = r, pickups, dropoffs
    ideal.hold_s, ideal.between_s = hold_s(rules, rider), np.inf
    for k in range(pickups):
        drive_s = least_s(state.roads, search.targets, TO_DROPOFF, options[ORIGIN, k].place)
        ideal.between_s = min(ideal.between_s, drive_s)

    ideal.alight_from_s = rider.arrive_from_s - options[DESTINATION, dropoffs - 1].walk_s
    ready_s = max(rider.asked_s, rider.decided_s) + options[ORIGIN, 0].walk_s
    ideal.board_from_s = max(ready_s, ideal.alight_from_s - rules.max_ride_s)
    ideal.board_by_s = rider.board_by_s
    due_s = rider.arrive_by_s - options[DESTINATION, 0].walk_s
    ideal.alight_by_s = min(due_s, rider.board_by_s + rules.max_ride_s)
    ideal.max_ride_s = ride_limit_s(rules, rider, options[ORIGIN, 0], options[DESTINATION, 0])

    ideal.appointment = has_appointment(rider)
    ideal.weight = 0.0 if ideal.appointment else rules.rider_weight
    ideal.base_cost = -ideal.weight * rider.asked_s
    price_ideal(search)


@inner_kernel
def price_ideal(search: Search) -> None:
    """Note the least cost of the options at each end."""
    ideal = search.ideal[0]
    ideal.pickup_cost = ideal.dropoff_cost = np.inf
    for k in range(ideal.pickups):
        ideal.pickup_cost = min(ideal.pickup_cost, search.options[ORIGIN, k].cost)
    for k in range(ideal.dropoffs):
        ideal.dropoff_cost = min(ideal.dropoff_cost, search.options[DESTINATION, k].cost)


@inline_kernel
def ideal_visits(ideal: Records) -> tuple[NewVisit, NewVisit]:
    hold_s, change = ideal.hold_s, ideal.appointment
    boarding = NewVisit(ideal.board_from_s, ideal.board_by_s, hold_s, False, change)
    alighting = NewVisit(ideal.alight_from_s, ideal.alight_by_s, hold_s, not change, -change)
    return boarding, alighting


@inline_kernel
def slot_of(insertion: Records) -> Slot:
    return Slot(int64(insertion.vehicle), int64(insertion.i), int64(insertion.j))


@pasted_kernel
def find_best(state: State, search: Search, below: float) -> int:
    """Put in `best` the cheapest insertion below a cost, for the rider who was taken up.

    Of equals it takes the first by vehicle, positions and options. Returns how many vehicles are
    near enough, which `nearby.found` lists.
    """
    search.best[0].cost, search.best[0].vehicle = below, -1
    count = _list_vehicles(state, search)
    try_vehicles(state, search, int64(0), count)
    return count


@inner_kernel
def _list_vehicles(state: State, search: Search) -> int:
    """Those that can reach the pickup in time or, where `nearby` cannot tell, all of the day's."""
    nearby, rider = search.nearby, state.riders[search.ideal[0].rider]
    count = find_vehicles(state.roads, nearby, search.targets, rider.board_by_s)
    if count >= 0:
        return count
    first, last = state.days[rider.day, 0], state.days[rider.day, 1]
    for v in range(first, last):
        nearby.found[v - first], nearby.there_s[v - first] = v, -np.inf
    return int(last - first)


@inline_kernel
def try_vehicles(state: State, search: Search, first: int, last: int) -> None:
    """Go on with a search, in the vehicles `nearby.found[first:last]`."""
    call_at(search.address, (state, search, int64(first), int64(last)))


@inner_kernel
def _try_vehicles(state: State, search: Search, first: int, last: int) -> None:
    """Segments cannot see ride limits, but those seldom touch the insertion that they find best.

    So only that one is timed as a whole route. If it does not stand, the search starts again, and
    times each insertion before taking it.
    """
    best = search.best[0]
    below = best.cost
    for times_routes in range(2):
        search.ideal[0].times_routes = times_routes
        _try_each_vehicle(state, search, first, last)
        if times_routes or best.vehicle < 0 or not state.rules.limits_rides:
            return
        cost = _timed_cost(state, search, slot_of(best), best.pickup, best.dropoff, best.cost)
        if cost <= best.cost + _NOISE and cost < below:
            best.cost = cost
            return
        best.cost = below
        best.vehicle = -1


@inline_kernel
def _timed_cost(state: State, search: Search, slot: Slot, p: int, q: int, least: float) -> float:
    """Of an insertion whose segments cost `least`. Infinite if it breaks a ride limit."""
    pickup = search.options[ORIGIN, p]
    dropoff = search.options[DESTINATION, q]
    cost, rule, _ = evaluate_insertion(state, int64(search.ideal[0].rider), slot, pickup, dropoff)
    if rule != KEPT:
        return np.inf
    return cost if state.rules.defers_pickups else least


@pasted_kernel
def _try_each_vehicle(state: State, search: Search, first: int, last: int) -> None:
    nearby = search.nearby
    day = state.days[state.riders[search.ideal[0].rider].day]
    for k in range(first, last):
        v = int64(nearby.found[k])
        if not day[0] <= v < day[1]:
            continue
        if not (state.rules.metric and _is_hopeless(state, search, v, nearby.there_s[k])):
            _try_slots(state, search, v)


@inline_kernel
def _is_hopeless(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether a vehicle is too dear, to judge by when it can be at the pickup and by its end."""
    vehicle, rules, ideal = state.vehicles[np.uint32(v)], state.rules, search.ideal[0]
    hold_s, weight = ideal.hold_s, ideal.weight
    soonest_s = next_start_s(state, max(there_s, ideal.board_from_s), hold_s, ideal.between_s)
    spare_s = search.best[0].cost + _NOISE - ideal.base_cost
    spare_s -= ideal.pickup_cost + ideal.dropoff_cost + weight * soonest_s
    if spare_s < 0 or rules.objective == WORKING_TIME:
        return bool(spare_s < 0)
    if soonest_s + hold_s - vehicle.end_s > spare_s:
        return True
    if not vehicle.size:
        return False
    # The rider alights either before the last one, who is then delayed too, or afterwards.
    last_s = vehicle.end_s - rules.halt_s  # when that one alights, or in a wheelchair later
    back_s = least_s(state.roads, search.targets, FROM_DROPOFF, vehicle.end_place)
    if (1 + weight) * (next_start_s(state, soonest_s, hold_s, back_s) - last_s) <= spare_s:
        return False
    on_s = least_s(state.roads, search.targets, TO_DROPOFF, vehicle.end_place)
    alight_s = max(soonest_s, next_start_s(state, last_s, rules.halt_s, on_s))
    added_s = alight_s - last_s + weight * (alight_s - soonest_s)
    return bool(added_s > spare_s or alight_s > ideal.alight_by_s)


@pasted_kernel
def _try_slots(state: State, search: Search, v: int) -> None:
    """Try the ideal pickup after each visit of a vehicle.

    Where no detour is a short cut (`metric`), a pickup that is too late or too dear for the new
    rider alone rules out all later ones.
    """
    route = state.routes[v]
    ideal = search.ideal[0]
    metric = state.rules.metric
    before = segment_until(route[0])
    for i in range(state.vehicles[v].size + 1):
        if i > 0:
            before = segment_until(route[i]) if metric else then_undeferred(state, before, route[i])
        if before.start_s > ideal.board_by_s:
            return
        if not _may_board_after(state, ideal, v, i):
            continue
        to_pickup = least_s(state.roads, search.targets, TO_PICKUP, route[i].place)
        boarded = then_new_visit(state, before, to_pickup, ideal_visits(ideal)[0])
        if is_missed(boarded):
            if metric:
                return
            continue
        bound = bound_of_ride(state, ideal, v, boarded)
        if metric and _is_too_dear(search, bound):
            return
        _try_dropoffs(state, search, _Boarding(v, i, before, boarded), bound)


@pasted_kernel
def _try_dropoffs(state: State, search: Search, boarding: _Boarding, bound: Bound) -> None:
    """Price the ideal dropoff after each later visit, and the real stops where there is hope."""
    roads, targets = state.roads, search.targets
    v, i, before, boarded = boarding
    route = state.routes[v]
    last = last_visit(state, v)
    ideal = search.ideal[0]
    metric = state.rules.metric
    from_pickup = least_s(roads, targets, FROM_PICKUP, route[i + 1].place) if i < last else 0.0
    if metric and i < last:
        bound = with_others_delayed(state, bound, Slot(v, i, i), boarded, from_pickup)
        if bound.others == np.inf:
            return
    for j in range(i, state.vehicles[v].size + 1):
        slot = Slot(v, i, j)
        if not _may_stay_aboard(state, ideal, slot):
            return
        aboard = then_visits(state, boarded, from_pickup, route, i + 1, j)
        if is_missed(aboard) or aboard.start_s > ideal.alight_by_s:
            return
        to_dropoff = ideal.between_s
        if j > i:
            to_dropoff = least_s(roads, targets, TO_DROPOFF, route[j].place)
            bound = with_later_dropoff(state, bound, route[j], to_dropoff)
        if metric and (_is_too_dear(search, bound) or bound.alight_s > ideal.alight_by_s):
            return
        if _least_ride_s(state, ideal, slot, from_pickup, to_dropoff) > ideal.max_ride_s:
            continue
        onward = least_s(roads, targets, FROM_DROPOFF, _place_after(route, j)) if j < last else 0.0
        alighted = then_new_visit(state, aboard, to_dropoff, ideal_visits(ideal)[1])
        board_from_s = alighted.start_s - ideal.max_ride_s
        ride_is_too_long = boarded.start_s < board_from_s
        if ride_is_too_long and not is_missed(alighted):  # so the pickup must be deferred
            if board_from_s > ideal.board_by_s:
                continue
            deferred = starting_at(boarded, board_from_s)
            aboard = then_visits(state, deferred, from_pickup, route, i + 1, j)
            alighted = then_new_visit(state, aboard, to_dropoff, ideal_visits(ideal)[1])
        least = cost_to_end(state, alighted, onward, route, j + 1, last) + cost_in_any_slot(ideal)
        if least < np.inf and least <= search.best[0].cost + _NOISE:
            _try_options(state, search, slot, before, least, onward)


@inline_kernel
def _is_too_dear(search: Search, bound: Bound) -> bool:
    return bool(least_cost(search.ideal[0], bound) > search.best[0].cost + _NOISE)


@inline_kernel
def _may_board_after(state: State, ideal: Records, v: int, i: int) -> bool:
    """Whether there is room after this visit, and the next can wait until the rider is ready."""
    route = state.routes[v]
    too_soon = i < last_visit(state, v) and route[i + 1].latest_s < ideal.board_from_s
    return not (too_soon or _is_full(state.rules, route[i], state.riders[ideal.rider]))


@inline_kernel
def _may_stay_aboard(state: State, ideal: Records, slot: Slot) -> bool:
    """Whether the rider can ride through visit j: it has room, is no break, and is not too far."""
    v, i, j = slot
    route = state.routes[v]
    if j == i:
        return True
    too_long = route[j].work_s - route[i + 1].work_s > ideal.max_ride_s * state.roads.clock.fastest
    is_full = _is_full(state.rules, route[j], state.riders[ideal.rider])
    return not (too_long or is_full or route[j].kind == BREAK)


@inline_kernel
def _least_ride_s(
    state: State, ideal: Records, slot: Slot, from_pickup: float, to_dropoff: float
) -> float:
    """The new rider's time aboard with these two drives, in the fastest hour and with no waits."""
    v, i, j = slot
    route = state.routes[v]
    if j == i:
        work_s = gap_s(state.rules, ideal.hold_s, to_dropoff)
    else:
        work_s = gap_s(state.rules, ideal.hold_s, from_pickup)
        work_s += route[j].work_s - route[i + 1].work_s
        work_s += gap_s(state.rules, route[j].hold_s, to_dropoff)
    return work_s / state.roads.clock.fastest - _SLACK_S


@pasted_kernel
def _try_options(
    state: State, search: Search, slot: Slot, before: Segment, least: float, onward: float
) -> None:
    """Price a slot with each real pickup and, where that leaves hope, each dropoff.

    `before` is the route up to the slot, `least` the cost with the ideal stops, and `onward` the
    drive on from the ideal dropoff. Where driving counts by the second, an option costs at least as
    much more than the ideal one as its drives are longer, which rules out most at a glance.
    """
    roads, rules = state.roads, state.rules
    targets, rows = search.targets, search.targets.rows
    ideal, best = search.ideal[0], search.best[0]
    v, i, j = slot
    route = state.routes[v]
    last = last_visit(state, v)
    rider = state.riders[ideal.rider]
    alighting = ideal_visits(ideal)[1]
    sets_out_s = max(rider.asked_s, rider.decided_s)
    to_pickups = each_s(roads, targets, TO_PICKUP, route[i].place)
    from_pickups = each_s(roads, targets, FROM_PICKUP, route[i + 1].place) if j > i else 0
    to_pickup = least_s(roads, targets, TO_PICKUP, route[i].place)
    from_pickup = least_s(roads, targets, FROM_PICKUP, route[i + 1].place) if j > i else 0.0
    per_second = 1.0 if rules.objective == WORKING_TIME else 0.0
    dropoff_cost = _least_dropoff_cost(state, search, slot, onward, per_second)
    least += dropoff_cost - ideal.dropoff_cost
    for p in range(ideal.pickups):
        pickup = search.options[ORIGIN, p]
        more_s = _beyond_s(rows[to_pickups, p], to_pickup)
        more_s += _beyond_s(rows[from_pickups, p], from_pickup) if j > i else 0.0
        if least + pickup.cost - ideal.pickup_cost + per_second * more_s > best.cost + _NOISE:
            continue
        ready_s = max(sets_out_s + pickup.walk_s, ideal.board_from_s)
        visit = NewVisit(ready_s, ideal.board_by_s, ideal.hold_s, False, ideal.appointment)
        boarded = then_new_visit(state, before, rows[to_pickups, p], visit)
        aboard = then_visits(state, boarded, rows[from_pickups, p], route, i + 1, j)
        if is_missed(aboard):
            continue
        place = route[j].place if j > i else pickup.place
        to_dropoff = least_s(roads, targets, TO_DROPOFF, place)
        ride_s = _least_ride_s(state, ideal, slot, rows[from_pickups, p], to_dropoff)
        if ride_s > ride_limit_s(rules, rider, pickup, search.options[DESTINATION, 0]):
            continue
        alighted = then_new_visit(state, aboard, to_dropoff, alighting)
        cost = cost_to_end(state, alighted, onward, route, j + 1, last)
        with_pickup = cost + ideal.base_cost + pickup.cost
        if cost == np.inf or with_pickup + dropoff_cost > best.cost + _NOISE:
            continue
        to_dropoffs = each_s(roads, targets, TO_DROPOFF, place)
        from_dropoffs = (
            each_s(roads, targets, FROM_DROPOFF, _place_after(route, j)) if j < last else 0
        )
        for q in range(ideal.dropoffs):
            dropoff = search.options[DESTINATION, q]
            more_s = _beyond_s(rows[to_dropoffs, q], to_dropoff)
            more_s += _beyond_s(rows[from_dropoffs, q], onward) if j < last else 0.0
            if with_pickup + dropoff.cost + per_second * more_s > best.cost + _NOISE:
                continue
            ride_s = _least_ride_s(state, ideal, slot, rows[from_pickups, p], rows[to_dropoffs, q])
            if ride_s > ride_limit_s(rules, rider, pickup, dropoff):
                continue
            visit = _alighting(ideal, rider, dropoff)
            alighted = then_new_visit(state, aboard, rows[to_dropoffs, q], visit)
            cost = cost_to_end(state, alighted, rows[from_dropoffs, q], route, j + 1, last)
            cost = (cost + ideal.base_cost) + (pickup.cost + dropoff.cost)
            if cost > best.cost + _NOISE or cost == np.inf:
                continue
            if roads.point[pickup.place] == roads.point[dropoff.place]:
                continue
            if ideal.times_routes:
                cost = _timed_cost(state, search, slot, p, q, cost)
            if cost < best.cost or (cost == best.cost and v < best.vehicle):
                best.cost, best.vehicle, best.i, best.j = cost, v, i, j
                best.pickup, best.dropoff = p, q


@pasted_kernel
def _least_dropoff_cost(
    state: State, search: Search, slot: Slot, onward: float, per_second: float
) -> float:
    """What the best real dropoff costs in a slot, with the drives that it adds to the ideal one.

    With long walks that is far more than the ideal dropoff's cost, and so rules out most pickups.
    """
    roads, targets, rows = state.roads, search.targets, search.targets.rows
    v, i, j = slot
    route = state.routes[v]
    drives_on = j < last_visit(state, v)
    to_dropoff = least_s(roads, targets, TO_DROPOFF, route[j].place) if j > i else 0.0
    to_dropoffs = each_s(roads, targets, TO_DROPOFF, route[j].place) if j > i else 0
    from_dropoffs = each_s(roads, targets, FROM_DROPOFF, _place_after(route, j)) if drives_on else 0
    least = np.inf
    for q in range(search.ideal[0].dropoffs):
        more_s = _beyond_s(rows[to_dropoffs, q], to_dropoff) if j > i else 0.0
        more_s += _beyond_s(rows[from_dropoffs, q], onward) if drives_on else 0.0
        least = min(least, search.options[DESTINATION, q].cost + per_second * more_s)
    return least


@inline_kernel
def _beyond_s(drive_s: float, ideal_s: float) -> float:
    return max(drive_s, 0.0) - max(ideal_s, 0.0)


@inline_kernel
def _alighting(ideal: Records, rider: Records, dropoff: Records) -> NewVisit:
    from_s, by_s = rider.arrive_from_s - dropoff.walk_s, rider.arrive_by_s - dropoff.walk_s
    return NewVisit(from_s, by_s, ideal.hold_s, not ideal.appointment, -ideal.appointment)


@inline_kernel
def _place_after(route: Records, k: int) -> int:
    """The next place that the route drives to."""
    while route[k + 1].kind == BREAK:
        k += 1
    return int(route[k + 1].place)


@inline_kernel
def _is_full(rules: Rules, visit: Records, rider: Records) -> bool:
    no_seat = visit.load + rider.seats > rules.seats
    return bool(no_seat or visit.wheelchairs + rider.wheelchairs > rules.wheelchairs)
