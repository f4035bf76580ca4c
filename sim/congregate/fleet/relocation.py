"""The `batch` dispatcher's local search over the riders who have yet to board.

A rider moves to wherever is cheaper by now. Failing that, the rider takes the place of another, who
moves on in turn, if the two moves together save something.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, lean_kernel, pasted_kernel, whole
from congregate.fleet.drives import Drives, aim
from congregate.fleet.insertion import assign, offer_stops, open_stops
from congregate.fleet.nearby import Nearby
from congregate.fleet.positions import BEST
from congregate.fleet.routes import KEPT, book, note_end, price_option, remove, route_cost, tell
from congregate.fleet.search import search, try_vehicles
from congregate.fleet.state import CARRIED, DOOR, DROPOFF, OPTION, PICKUP, VISIT, Offer, State

_WORTH_S = 1.0  # the least that a move must save
_NONE, _MOVER, _OTHER, _TAKEN = map(whole, range(-1, 3))


class Moves(NamedTuple):
    """What a batch's moves need beside the fleet."""

    first: int  # riders before this one were told their pickup
    now_s: float
    best: Records
    ends: Records  # [_MOVER or _OTHER, end]: as they were; [_TAKEN, end]: the mover's new ones
    route: Records  # one that is being tried without a rider

    @classmethod
    def blank(cls, state: State, first: int, now_s: float) -> "Moves":
        route = np.zeros(state.visits.shape[1], VISIT)
        return cls(first, now_s, np.zeros(1, BEST), np.zeros((3, 2), OPTION), route)


@lean_kernel
def move_in_turn(
    state: State, offer: Offer, drives: Drives, nearby: Nearby, moves: Moves, riders: Ints
) -> int:
    """Try to move each of these waiting riders, or to find room for one who was refused.

    Returns how many it tried, which is fewer if routes need more room.
    """
    best, ends = moves.best[0], moves.ends
    for done in range(len(riders)):
        r, v, i, j, saving_s = riders[done], _NONE, _NONE, _NONE, np.inf
        if state.riders[r].reason == CARRIED:
            v, i, j, saving_s = _take_out(state, offer, r, ends[_MOVER])
        if saving_s > -np.inf:
            near = _search_anew(state, offer, drives, nearby, moves, r, _MOVER, saving_s)
            if best.vehicle >= 0 or _displace(state, offer, drives, nearby, moves, r, v, near):
                if not assign(state, offer, drives, best):
                    return done + 1
                continue
        if v >= 0:
            tell(state, r, ends[_MOVER, PICKUP], ends[_MOVER, DROPOFF])
            book(state, r, v, i, j)
    return len(riders)


@pasted_kernel
def _displace(
    state: State,
    offer: Offer,
    drives: Drives,
    nearby: Nearby,
    moves: Moves,
    r: int,
    v: int,
    near: int,
) -> bool:
    """Try r in the place of each rider who waits for one of the `near` vehicles, other than v.

    If the cheapest beats `best.cost`, and its rider can go elsewhere for less than is saved, r is
    booked, and `best` is left as the insertion of that rider.
    """
    best, ends, saving_s = moves.best[0], moves.ends, moves.best[0].cost
    other = i = j = _NONE
    for k in range(near):
        u = whole(nearby.found[k])
        size = state.vehicles[u].size
        for at in range(1, 0 if u == v else size):
            if state.visits[u, at].seats > 0:
                waiting, best.vehicle = whole(state.visits[u, at].rider), -1
                _copy(state.visits[u], moves.route, whole(size))
                if remove(state, u, waiting)[0] == KEPT:
                    try_vehicles(state, drives, nearby, k, k + 1, best)
                _copy(moves.route, state.visits[u], whole(size))
                state.vehicles[u].size = size
                note_end(state, u)
                if best.vehicle >= 0:
                    other, i, j = waiting, whole(best.i), whole(best.j)
                    ends[_TAKEN, PICKUP] = drives.options[PICKUP, best.pickup]
                    ends[_TAKEN, DROPOFF] = drives.options[DROPOFF, best.dropoff]
    if other < 0:
        return False

    saving_s, reason = saving_s - best.cost + _WORTH_S, state.riders[r].reason
    u, other_i, other_j, freed_s = _take_out(state, offer, other, ends[_OTHER])
    tell(state, r, ends[_TAKEN, PICKUP], ends[_TAKEN, DROPOFF])
    book(state, r, u, i, j)
    _search_anew(state, offer, drives, nearby, moves, other, _OTHER, saving_s + freed_s)
    if best.vehicle >= 0:
        open_stops(offer, ends[_TAKEN, PICKUP], ends[_TAKEN, DROPOFF])
        return True
    remove(state, u, r)
    state.riders[r].reason = reason
    tell(state, other, ends[_OTHER, PICKUP], ends[_OTHER, DROPOFF])
    book(state, other, u, other_i, other_j)
    return False


@inner_kernel
def _take_out(state: State, offer: Offer, r: int, ends: Records) -> tuple[int, int, int, float]:
    """Remove a rider, noting the `ends`. Returns the insertion that undoes it, and what it saves.

    That is −inf if it breaks a promise, as an earlier pickup can by stretching another's ride.
    """
    v, i, j = whole(state.riders[r].vehicle), 0, 0
    for k in range(1, state.vehicles[v].size + 1):
        if state.visits[v, k].rider == r:
            i, j = (k - 1, j) if state.visits[v, k].seats > 0 else (i, k - 2)
    cost = route_cost(state, v)
    for side in range(2):
        end, option = state.ends[r, side], ends[side]
        option.stop, option.place, option.walk_m = end.stop, end.place, end.walk_m
        price_option(state, offer, option, side)
        cost += option.cost
    kept = remove(state, v, r)[0] == KEPT
    return v, i, j, cost - route_cost(state, v) if kept else -np.inf


@inner_kernel
def _search_anew(
    state: State,
    offer: Offer,
    drives: Drives,
    nearby: Nearby,
    moves: Moves,
    r: int,
    role: int,
    saving_s: float,
) -> int:
    """Look for an insertion that costs less than this saving. Returns what `search` does."""
    pickups, dropoffs = offer_stops(state, offer, r, drives.options)
    if r < moves.first:
        drives.options[PICKUP, 0], pickups = moves.ends[role, PICKUP], 1
        if drives.options[DROPOFF, 0].stop == DOOR:  # its stops may have closed since
            drives.options[DROPOFF, 0] = moves.ends[role, DROPOFF]
    aim(state.roads, drives, pickups, dropoffs)
    moves.best[0].cost = saving_s - _WORTH_S
    return search(state, drives, nearby, r, moves.now_s, moves.best[0])


@inline_kernel
def _copy(route: Records, into: Records, size: int) -> None:
    for k in range(size + 1):
        into[k] = route[k]
