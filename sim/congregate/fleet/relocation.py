"""The `batch` dispatcher's local search: a waiting rider moves to wherever is cheaper by now."""

from congregate.arrays import Ints, Records
from congregate.compiled import inner_kernel, lean_kernel, whole
from congregate.fleet.drives import Drives, aim
from congregate.fleet.insertion import assign, offer_stops, open_chosen
from congregate.fleet.nearby import Nearby
from congregate.fleet.routes import KEPT, book, price_option, remove, route_cost, tell
from congregate.fleet.search import search
from congregate.fleet.state import DOOR, DROPOFF, PICKUP, Offer, State

_WORTH_S = 1.0  # the least that a move must save


@lean_kernel
def relocate_in_turn(
    state: State,
    offer: Offer,
    drives: Drives,
    nearby: Nearby,
    best: Records,
    told: Records,
    riders: Ints,
    first: int,
    now_s: float,
) -> int:
    """Try to move each of these waiting riders. Those before `first` were told their pickup.

    Returns how many it tried, which is fewer if routes need more room.
    """
    for done in range(len(riders)):
        r = riders[done]
        v = whole(state.riders[r].vehicle)
        i, j = _positions(state, v, r)
        cost = route_cost(state, v) - _WORTH_S
        for side in range(2):
            end, option = state.ends[r, side], told[side]
            option.stop, option.place, option.walk_m = end.stop, end.place, end.walk_m
            price_option(state, offer, option, side)
            cost += option.cost
        best[0].vehicle = -1
        if remove(state, v, r)[0] == KEPT:  # an earlier pickup can stretch another's ride
            pickups, dropoffs = offer_stops(state, offer, r, drives.options)
            if r < first:
                drives.options[PICKUP, 0], pickups = told[PICKUP], 1
            if drives.options[DROPOFF, 0].stop == DOOR:  # its stops have closed since
                drives.options[DROPOFF, 0] = told[DROPOFF]
            aim(state.roads, drives, pickups, dropoffs)
            best[0].cost = cost - route_cost(state, v)
            search(state, drives, nearby, r, now_s, best[0])
        if best[0].vehicle < 0:
            tell(state, r, told[PICKUP], told[DROPOFF])
            book(state, r, v, i, j)
        else:
            open_chosen(offer, drives, best[0])
            if not assign(state, drives, r, best[0]):
                return done + 1
    return len(riders)


@inner_kernel
def _positions(state: State, v: int, r: int) -> tuple[int, int]:
    """The visits after which a rider boards and alights, were the rider not in the route."""
    i = j = 0
    for k in range(1, state.vehicles[v].size + 1):
        if state.visits[v, k].rider == r:
            i, j = (k - 1, j) if state.visits[v, k].seats > 0 else (i, k - 2)
    return i, j
