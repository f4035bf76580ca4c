"""The best insertion of one rider in one vehicle: over the slots, and then over the stops."""

import numpy as np

from congregate.arrays import Records
from congregate.compiled import inline_kernel, pasted_kernel, whole
from congregate.fleet.drives import (
    FROM_DROPOFF,
    FROM_PICKUP,
    TO_DROPOFF,
    TO_PICKUP,
    each_s,
    least_s,
)
from congregate.fleet.heads import (
    Call,
    cost_to_end,
    head_at,
    longer_s,
    then_call,
    then_visits,
    untimed,
)
from congregate.fleet.ideal import NOISE, Search, ideal_calls
from congregate.fleet.routes import Slot, rehearse
from congregate.fleet.state import DROPOFF, PICKUP, Rules, State, gap_s, last_visit
from congregate.fleet.timing import KEPT


@pasted_kernel
def try_vehicle(state: State, search: Search, v: int) -> None:
    """Price each slot with the ideal stops, and with the real ones where that leaves hope.

    Where no detour is a short cut (`metric`), a slot that is too late or too dear for the new
    rider alone rules out all later ones.
    """
    roads, rules, drives, route = state.roads, state.rules, search.drives, state.visits[v]
    ideal, best, rider = search.ideal[0], search.best[0], state.riders[search.ideal[0].rider]
    size, last = whole(state.vehicles[v].size), last_visit(state, v)
    boarding, alighting = ideal_calls(ideal)
    end_s = np.inf if rules.free_waits else route[last].start_s + route[last].hold_s
    floor = ideal.base + ideal.pickup_cost + ideal.dropoff_cost  # in any slot
    for i in range(size + 1):
        if route[i].start_s > ideal.board_by_s:
            return
        too_soon = i < last and route[i + 1].latest_s < ideal.board_from_s
        if too_soon or _is_full(rules, route[i], rider):
            continue
        to_pickup = least_s(roads, drives, TO_PICKUP, route[i].place)
        boarded = then_call(rules, head_at(route[i]), to_pickup, boarding)
        if boarded.start_s == np.inf:
            if roads.metric:
                return
            continue
        soonest_s = boarded.start_s + gap_s(rules, ideal.hold_s, ideal.between_s)
        # A bound has four parts: the floor, the other riders' delays, the vehicle's extra seconds,
        # and the new rider's own time.
        others, extra_s = 0.0, max(0.0, soonest_s + ideal.hold_s - end_s)
        if roads.metric and floor + extra_s + ideal.weight * soonest_s > best.cost + NOISE:
            return
        from_pickup = least_s(roads, drives, FROM_PICKUP, route[i + 1].place) if i < last else 0.0
        if roads.metric and i < last:  # what the pickup alone does to the rest of the route
            rest = then_visits(state, untimed(boarded, route[i]), from_pickup, route, i + 1, last)
            if rest.start_s == np.inf:
                continue
            others = rules.rider_weight * rest.riders_s
            extra_s = max(extra_s, longer_s(rules, rest, route[last]))
        for j in range(i, size + 1):
            too_long = j > i and route[j].work_s - route[i + 1].work_s > ideal.longest_s
            if too_long or _is_full(rules, route[j], rider):
                break
            to_dropoff = ideal.between_s
            if j > i:
                to_dropoff = least_s(roads, drives, TO_DROPOFF, route[j].place)
                there_s = route[j].start_s + gap_s(rules, route[j].hold_s, to_dropoff)
                soonest_s = max(soonest_s, there_s)
                extra_s = max(extra_s, soonest_s + ideal.hold_s - end_s)
            least = floor + others + extra_s + ideal.weight * soonest_s
            if roads.metric and (least > best.cost + NOISE or soonest_s > ideal.alight_by_s):
                break
            onward = least_s(roads, drives, FROM_DROPOFF, route[j + 1].place) if j < last else 0.0
            aboard = then_visits(state, boarded, from_pickup, route, i + 1, j)
            alighted = then_call(rules, aboard, to_dropoff, alighting)
            cost = cost_to_end(state, alighted, onward, route, j + 1, last)
            if cost < np.inf and cost + floor <= best.cost + NOISE:
                _try_options(state, search, Slot(v, i, j), onward)


@pasted_kernel
def _try_options(state: State, search: Search, slot: Slot, onward: float) -> None:
    """Price a slot with each real pickup and, where that leaves hope, each dropoff.

    `onward` is the drive on from the ideal dropoff.
    """
    roads, rules, drives, (v, i, j) = state.roads, state.rules, search.drives, slot
    ideal, best, rider = search.ideal[0], search.best[0], state.riders[search.ideal[0].rider]
    route, last, rows = state.visits[v], last_visit(state, v), drives.rows
    alighting, sets_out_s = ideal_calls(ideal)[1], max(rider.asked_s, rider.decided_s)
    to_pickups = each_s(roads, drives, TO_PICKUP, route[i].place)
    from_pickups = each_s(roads, drives, FROM_PICKUP, route[i + 1].place) if j > i else 0
    for p in range(drives.counts[TO_PICKUP].options):
        pickup = drives.options[PICKUP, p]
        ready_s = max(sets_out_s + pickup.walk_s, ideal.board_from_s)
        call = Call(ready_s, ideal.board_by_s, ideal.hold_s, False, ideal.appointment)
        boarded = then_call(rules, head_at(route[i]), rows[to_pickups, p], call)
        aboard = then_visits(state, boarded, rows[from_pickups, p], route, i + 1, j)
        if aboard.start_s == np.inf:
            continue
        place = route[j].place if j > i else pickup.place
        alighted = then_call(rules, aboard, least_s(roads, drives, TO_DROPOFF, place), alighting)
        cost = cost_to_end(state, alighted, onward, route, j + 1, last)
        least = cost + ideal.base + pickup.cost + ideal.dropoff_cost
        if cost == np.inf or least > best.cost + NOISE:
            continue
        to_dropoffs = each_s(roads, drives, TO_DROPOFF, place)
        from_dropoffs = each_s(roads, drives, FROM_DROPOFF, route[j + 1].place) if j < last else 0
        for q in range(drives.counts[TO_DROPOFF].options):
            dropoff = drives.options[DROPOFF, q]
            from_s, by_s = rider.arrive_from_s - dropoff.walk_s, rider.arrive_by_s - dropoff.walk_s
            call = Call(from_s, by_s, ideal.hold_s, alighting.counts, alighting.appointments)
            alighted = then_call(rules, aboard, rows[to_dropoffs, q], call)
            cost = cost_to_end(state, alighted, rows[from_dropoffs, q], route, j + 1, last)
            cost = (cost + ideal.base) + (pickup.cost + dropoff.cost)
            if cost > best.cost + NOISE or cost == np.inf or pickup.place == dropoff.place:
                continue
            if rules.linked:
                exact, rule, _ = rehearse(state, whole(ideal.rider), slot, pickup, dropoff)
                if rule != KEPT:
                    continue
                cost = exact if rules.puts_off else cost
            if cost < best.cost or (cost == best.cost and v < best.vehicle):
                best.cost, best.vehicle, best.i, best.j = cost, v, i, j
                best.pickup, best.dropoff = p, q


@inline_kernel
def _is_full(rules: Rules, visit: Records, rider: Records) -> bool:
    no_seat = visit.load + rider.seats > rules.seats
    return bool(no_seat or visit.chairs + rider.chairs > rules.chairs)
