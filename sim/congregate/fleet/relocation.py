"""The `batch` dispatcher's local search over the riders who have yet to board.

A rider moves to wherever is cheaper by now. Failing that, the rider takes the place of another, who
moves on in turn, if the two moves together save something.
"""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Ints, Records
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel, pasted_kernel
from congregate.fleet.insertion import make_best, takes_best
from congregate.fleet.offers import takes_offer
from congregate.fleet.options import give_stops, list_options, open_stops, present_option
from congregate.fleet.routes import KEPT, Slot, book, note_end, remove, renew_excuses, route_cost
from congregate.fleet.search import Search, find_best, slot_of, take_up, try_vehicles
from congregate.fleet.state import (
    CARRIED,
    DESTINATION,
    OPTION,
    ORIGIN,
    PICKUP,
    VISIT,
    State,
    StopChoice,
    last_visit,
)

_WORTH_S = 1.0  # the least that a move must save
_NONE, _MOVER, _OTHER, _TAKEN = map(int64, range(-1, 3))


class Moves(NamedTuple):
    """What the moves work with, beside the fleet."""

    choice: StopChoice
    search: Search
    ends: Records  # [_MOVER or _OTHER, end]: as they were; [_TAKEN, end]: the mover's new ones
    route: Records  # one that is being tried without a rider

    @classmethod
    def blank(cls, state: State, choice: StopChoice, search: Search) -> "Moves":
        return cls(choice, search, np.zeros((3, 2), OPTION), np.zeros(state.routes.shape[1], VISIT))


@lean_kernel
def move_in_turn(state: State, moves: Moves, riders: Ints) -> int:
    """Try to move each of these waiting riders, or to find room for one who was refused.

    Returns 0, or after how many it stopped because a route needs more room.
    """
    ends = moves.ends[_MOVER]
    for done in range(len(riders)):
        r = riders[done]
        was = Slot(_NONE, _NONE, _NONE)
        saving_s = np.inf
        if state.riders[r].reason == CARRIED:
            was, saving_s = _take_out(state, moves.choice, r, ends)
        if saving_s > -np.inf:
            near = _search_anew(state, moves.choice, moves.search, r, saving_s)
            if moves.search.best[0].vehicle >= 0:
                moves_on = takes_best(state, moves.search)
            else:
                moves_on = _displace(state, moves, r, was.vehicle, near)
            if moves_on:
                if not make_best(state, moves.choice, moves.search):
                    return done + 1
                continue
        if was.vehicle >= 0:
            _put_back(state, r, ends, was)
    return 0


@pasted_kernel
def _displace(state: State, moves: Moves, r: int, v: int, near: int) -> bool:
    """Try r in the place of each rider who waits for one of the `near` vehicles, other than v.

    If the cheapest beats `best.cost`, and its rider can go elsewhere for less than is saved, r is
    booked, and `best` is left as the insertion of that rider.
    """
    choice, search, ends = moves.choice, moves.search, moves.ends
    best, saving_s = search.best[0], search.best[0].cost
    other, slot = _NONE, Slot(_NONE, _NONE, _NONE)
    for k in range(near):
        u = int64(search.nearby.found[k])
        size, last = state.vehicles[u].size, last_visit(state, u)
        for at in range(1, 0 if u == v else size):
            if state.routes[u, at].kind == PICKUP:
                waiting, best.vehicle = int64(state.routes[u, at].rider), -1
                _copy(state.routes[u], moves.route, last)
                if remove(state, u, waiting)[0] == KEPT:
                    try_vehicles(state, search, k, k + 1)
                _copy(moves.route, state.routes[u], last)
                state.vehicles[u].size = size
                note_end(state, u)
                if best.vehicle >= 0:
                    other, slot = waiting, slot_of(best)
                    ends[_TAKEN, ORIGIN] = search.options[ORIGIN, best.pickup]
                    ends[_TAKEN, DESTINATION] = search.options[DESTINATION, best.dropoff]
    if other < 0:
        return False

    saving_s = saving_s - best.cost + _WORTH_S
    reason = state.riders[r].reason
    was, freed_s = _take_out(state, choice, other, ends[_OTHER])
    give_stops(state, r, ends[_TAKEN, ORIGIN], ends[_TAKEN, DESTINATION])
    book(state, r, slot)
    _search_anew(state, choice, search, other, saving_s + freed_s)
    if best.vehicle < 0:
        state.riders[r].reason = reason
    elif takes_offer(state, r, slot.vehicle):
        open_stops(choice, ends[_TAKEN, ORIGIN], ends[_TAKEN, DESTINATION])
        return True
    remove(state, slot.vehicle, r)
    _put_back(state, other, ends[_OTHER], was)
    return False


@inner_kernel
def _take_out(state: State, choice: StopChoice, r: int, ends: Records) -> tuple[Slot, float]:
    """Remove a rider, noting the `ends`. Returns the slot that undoes it, and what it saves.

    That is −inf if it breaks a promise, as an earlier pickup can by stretching another's ride.
    """
    v, i, j = int64(state.riders[r].vehicle), 0, 0
    for k in range(1, state.vehicles[v].size + 1):
        if state.routes[v, k].rider == r:
            if state.routes[v, k].kind == PICKUP:
                i = k - 1
            else:
                j = k - 2
    cost = route_cost(state, v)
    for end in range(2):
        present_option(state, choice, r, end, ends[end])
        ends[end].excused_s = state.ends[r, end].excused_s
        cost += ends[end].cost
    kept = remove(state, v, r)[0] == KEPT
    return Slot(v, i, j), cost - route_cost(state, v) if kept else -np.inf


@inner_kernel
def _put_back(state: State, r: int, ends: Records, was: Slot) -> None:
    """Undo `_take_out`."""
    give_stops(state, r, ends[ORIGIN], ends[DESTINATION])
    book(state, r, was)
    renew_excuses(state, was.vehicle)


@inner_kernel
def _search_anew(state: State, choice: StopChoice, search: Search, r: int, saving_s: float) -> int:
    """Look for an insertion that costs less than this saving. Returns what `find_best` does."""
    pickups, dropoffs = list_options(state, choice, r, search.options)
    take_up(state, search, r, pickups, dropoffs)
    return find_best(state, search, saving_s - _WORTH_S)


@inline_kernel
def _copy(route: Records, into: Records, last: int) -> None:
    for k in range(last + 1):
        into[k] = route[k]
