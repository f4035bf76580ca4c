"""The `insertion` dispatcher: each rider in turn goes where that adds least, or is told why not."""

import numpy as np

from congregate.arrays import Floats, Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel, pasted_kernel
from congregate.fleet.offers import takes_place
from congregate.fleet.options import give_stops, list_options, open_stops, opening_cost_s
from congregate.fleet.routes import KEPT, Slot, book, book_trial_route, evaluate_insertion
from congregate.fleet.search import Search, find_best, ideal_visits, price_ideal, slot_of, take_up
from congregate.fleet.segments import Segment, then_new_visit
from congregate.fleet.state import (
    BREAK,
    DESTINATION,
    NO_OFFER_YET,
    NO_SHIFT,
    NO_VEHICLE,
    ORIGIN,
    PROMISES,
    RESTING,
    TOO_FAR,
    State,
    StopChoice,
    last_visit,
    next_start_s,
)
from congregate.streets.driving.targets import FROM_DROPOFF, TO_PICKUP, least_s

ONLY_SEARCH, KEEP, ON_TRIAL = map(int64, range(3))
"""What to do with the best place: nothing, offer and take it, or take it without an offer yet."""


@lean_kernel
def insert_in_turn(
    state: State, choice: StopChoice, search: Search, riders: Ints, keep: int
) -> int:
    """Place those of these riders who need a vehicle. `keep` is one of the three above.

    Returns 0, or after how many it stopped because a route needs more room.
    """
    for done in range(len(riders)):
        r = riders[done]
        if state.riders[r].reason != NO_VEHICLE:
            continue
        pickups, dropoffs = list_options(state, choice, r, search.options)
        if state.riders[r].reason != NO_VEHICLE:  # the rider turns out to walk
            continue
        take_up(state, search, r, pickups, dropoffs)
        find_best(state, search, np.inf)
        best = search.best[0]
        if not keep or best.vehicle < 0:
            continue
        is_first_offer = keep == KEEP and state.riders[r].answer == NO_OFFER_YET
        if is_first_offer and not takes_best(state, search):
            continue
        has_closed_stops = _pay_for_stops(state, choice, search)
        if is_first_offer and not has_closed_stops:  # the offer's route need not be timed again
            has_room = book_trial_route(state, r, int64(best.vehicle))
        else:
            has_room = make_best(state, choice, search)
        if not has_room:
            return done + 1
    return 0


@inline_kernel
def takes_best(state: State, search: Search) -> bool:
    """Whether the rider who was taken up accepts the best insertion."""
    best = search.best[0]
    pickup, dropoff = search.options[ORIGIN, best.pickup], search.options[DESTINATION, best.dropoff]
    return takes_place(state, int64(search.ideal[0].rider), slot_of(best), pickup, dropoff)


@lean_kernel
def try_insertion(
    state: State, r: int, slot: Slot, options: Records, keep: bool
) -> tuple[float, int, int]:
    """`evaluate_insertion`, for a user's dispatcher. With `keep`, a sound one is also offered."""
    pickup, dropoff = options[ORIGIN], options[DESTINATION]
    cost, rule, whose = evaluate_insertion(state, r, slot, pickup, dropoff)
    if keep and rule == KEPT and takes_place(state, r, slot, pickup, dropoff):
        book(state, r, slot)
    return cost, rule, whose


@inner_kernel
def make_best(state: State, choice: StopChoice, search: Search) -> bool:
    """Make the best insertion, and open its stops. Returns if the route has room for another."""
    best, r = search.best[0], int64(search.ideal[0].rider)
    pickup, dropoff = search.options[ORIGIN, best.pickup], search.options[DESTINATION, best.dropoff]
    open_stops(choice, pickup, dropoff)
    give_stops(state, r, pickup, dropoff)
    return book(state, r, slot_of(best))


@pasted_kernel
def _pay_for_stops(state: State, choice: StopChoice, search: Search) -> bool:
    """The `adaptive` plan's dual ascent, which does nothing where no stop has an opening cost.

    The chosen stops open. What the best insertion with all opening costs waived would have saved
    comes off the costs of its stops. Returns whether any of the rider's stops was closed.
    """
    search.best[1] = search.best[0]
    waived, chosen, ideal, options = search.best[0], search.best[1], search.ideal[0], search.options
    pickup, dropoff = options[ORIGIN, chosen.pickup], options[DESTINATION, chosen.dropoff]
    without_costs = chosen.cost - opening_cost_s(choice, pickup) - opening_cost_s(choice, dropoff)
    any_closed = False
    for end in range(2):
        for k in range(ideal.pickups if end == ORIGIN else ideal.dropoffs):
            cost_s = opening_cost_s(choice, options[end, k])
            options[end, k].cost -= cost_s
            any_closed |= cost_s > 0
    if not any_closed:
        return False
    price_ideal(search)
    find_best(state, search, without_costs)
    open_stops(choice, pickup, dropoff)
    if waived.vehicle >= 0:
        a, b = options[ORIGIN, waived.pickup], options[DESTINATION, waived.dropoff]
        closed = (opening_cost_s(choice, a) > 0) + (opening_cost_s(choice, b) > 0)
        for option in (a, b):
            cost_s = opening_cost_s(choice, option)
            if cost_s > 0:
                paid_s = (without_costs - waived.cost) / closed
                choice.opening_cost_s[option.stop] = max(0.0, cost_s - paid_s)
    search.best[0] = search.best[1]
    return True


@inner_kernel
def cause_of_refusal(state: State, search: Search, shift_starts_s: Floats) -> int:
    """For the rider who was taken up, and who fits in no route however many seats there are.

    It is other riders' promises if some vehicle could do it alone, and else a break if one could do
    it alone were it not for that. Failing those, it is the distance if one could do it were it at
    the pickup from the start of its shift.
    """
    rider = state.riders[search.ideal[0].rider]
    cause = NO_SHIFT
    for v in range(state.days[rider.day, 0], state.days[rider.day, 1]):
        here, start_s = state.routes[v, 0], shift_starts_s[v]
        away_s = max(0.0, least_s(state.roads, search.targets, TO_PICKUP, here.place))
        if _can_serve(state, search, v, _there_after_breaks_s(state, search, v, away_s)):
            return PROMISES
        free_s = rider.decided_s if here.kind == BREAK else here.start_s
        if _can_serve(state, search, v, next_start_s(state, free_s, here.hold_s, away_s)):
            cause = RESTING
        is_on_shift = start_s <= search.ideal[0].board_by_s
        if cause == NO_SHIFT and is_on_shift and _is_back_in_time(state, search, v, start_s):
            cause = TOO_FAR
    return cause


@inline_kernel
def _there_after_breaks_s(state: State, search: Search, v: int, away_s: float) -> float:
    """When a vehicle with no riders is at the pickup, after any break that cannot wait."""
    route, break_s = state.routes[v], state.rules.break_s
    leaves_s = route[0].start_s + route[0].hold_s
    for k in range(1, state.vehicles[v].size + 1):
        if route[k].kind == BREAK:
            alight_s = _alight_s(state, search, next_start_s(state, leaves_s, 0.0, away_s))
            if alight_s + search.ideal[0].hold_s + break_s > route[k].latest_s:
                leaves_s = max(leaves_s + break_s, route[k].ready_s)
    return next_start_s(state, leaves_s, 0.0, away_s)


@inline_kernel
def _can_serve(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether a vehicle that is at the pickup at this time keeps both windows and its shift."""
    boarding, alighting = ideal_visits(search.ideal[0])
    boarded = then_new_visit(state, Segment(there_s, 0.0, 0.0, 0.0, int64(0)), 0.0, boarding)
    alighted = then_new_visit(state, boarded, search.ideal[0].between_s, alighting)
    return alighted.start_s < np.inf and _is_back_in_time(state, search, v, there_s)


@inline_kernel
def _is_back_in_time(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether it can make the ride from that time, and be at the depot when its shift ends."""
    ideal, depot = search.ideal[0], state.rules.depot
    if depot < 0:
        return True
    home_s = max(0.0, least_s(state.roads, search.targets, FROM_DROPOFF, depot))
    back_s = next_start_s(state, _alight_s(state, search, there_s), ideal.hold_s, home_s)
    return bool(back_s <= state.routes[v, last_visit(state, v)].latest_s)


@inline_kernel
def _alight_s(state: State, search: Search, there_s: float) -> float:
    """When the rider alights from a vehicle that is at the pickup at this time, and goes direct."""
    ideal = search.ideal[0]
    board_s = max(there_s, ideal.board_from_s)
    ridden_s = next_start_s(state, board_s, ideal.hold_s, max(0.0, ideal.between_s))
    return float(max(ridden_s, ideal.alight_from_s))
