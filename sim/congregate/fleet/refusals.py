"""Why no vehicle could take a rider."""

import numpy as np

from congregate.arrays import Floats
from congregate.compiled import inline_kernel, lean_kernel, whole
from congregate.fleet.drives import FROM_DROPOFF, TO_PICKUP, least_s
from congregate.fleet.heads import Head, then_call
from congregate.fleet.ideal import Search, ideal_calls
from congregate.fleet.state import NO_SHIFT, PROMISES, TOO_FAR, State, last_visit


@lean_kernel
def cause_of_refusal(state: State, search: Search, starts_s: Floats) -> int:
    """For the rider who was taken up, and who fits in no route however many seats there are.

    It is other riders' promises if some vehicle could do it alone, and else the distance if one
    could do it were it at the pickup from the start of its shift.
    """
    cause, day = NO_SHIFT, state.riders[search.ideal[0].rider].day
    for v in range(state.days[day, 0], state.days[day, 1]):
        here = state.visits[v, 0]
        away_s = max(0.0, least_s(state.roads, search.drives, TO_PICKUP, here.place))
        if _can_serve(state, search, v, here.start_s + here.hold_s + away_s):
            return PROMISES
        if starts_s[v] <= search.ideal[0].board_by_s and _is_back(state, search, v, starts_s[v]):
            cause = TOO_FAR
    return cause


@inline_kernel
def _can_serve(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether a vehicle that is at the pickup at this time keeps both windows and its shift."""
    boarding, alighting = ideal_calls(search.ideal[0])
    boarded = then_call(state.rules, Head(there_s, 0.0, 0.0, 0.0, whole(0)), 0.0, boarding)
    alighted = then_call(state.rules, boarded, search.ideal[0].between_s, alighting)
    return alighted.start_s < np.inf and _is_back(state, search, v, there_s)


@inline_kernel
def _is_back(state: State, search: Search, v: int, there_s: float) -> bool:
    """Whether it can make the ride from that time, and be at the depot when its shift ends."""
    ideal, depot = search.ideal[0], state.rules.depot
    if depot < 0:
        return True
    alight_s = max(there_s, ideal.board_from_s) + ideal.hold_s + max(0.0, ideal.between_s)
    home_s = max(0.0, least_s(state.roads, search.drives, FROM_DROPOFF, depot))
    back_s = max(alight_s, ideal.alight_from_s) + ideal.hold_s + home_s
    return bool(back_s <= state.visits[v, last_visit(state, v)].latest_s)
