"""An offer, and the rider's answer to it.

Whichever dispatcher finds a place for a rider, it offers that place here before taking it. The
offer is a pickup time and two stops. The rider answers the first offer once and for all, though the
dispatcher may go on to move the ride. No other code of the fleet reads a rider's `fate`.
"""

import numpy as np

from congregate.arrays import Flags, Records
from congregate.compiled import inline_kernel, inner_kernel, int64
from congregate.fleet.options import give_stops
from congregate.fleet.routes import Slot, deferred_start_s, write_trial_route
from congregate.fleet.state import DECLINED, DECLINES, NO_OFFER_YET, State
from congregate.streets.driving.clock import exact_s


@inner_kernel
def takes_place(state: State, r: int, slot: Slot, pickup: Records, dropoff: Records) -> bool:
    """Offer a rider this place, unless the rider has answered already. No route changes."""
    if state.riders[r].answer != NO_OFFER_YET:
        return True
    give_stops(state, r, pickup, dropoff)
    trial = write_trial_route(state, r, slot)
    return takes_offer(state, r, Slot(trial, slot.i, slot.j))


@inline_kernel
def takes_offer(state: State, r: int, slot: Slot) -> bool:
    """The same for a rider who has been put in this slot, and given stops."""
    rider = state.riders[r]
    if rider.answer == NO_OFFER_YET:
        rider.offered_s = deferred_start_s(state, slot.vehicle, slot.i + 1)
        rider.answer = rider.fate
    if rider.answer == DECLINES:
        rider.reason = DECLINED
    return bool(rider.answer != DECLINES)


@inline_kernel
def declines_any_offer(rider: Records) -> bool:
    """Such a rider gets the offer after the rest of the batch, and so changes nobody's ride."""
    return bool(rider.fate == DECLINES)


def asking_together(riders: Records) -> Flags:
    """Which of a batch's riders a dispatcher gets at once. Once some are late, it is only those."""
    in_this_round = riders["late"] == riders["late"].any()
    return np.asarray(in_this_round & (riders["fate"] != DECLINES))


@inline_kernel
def confirm_pickup(state: State, r: int, v: int) -> None:
    """Once the whole batch has its places, tell a rider when the vehicle will now come."""
    k = int64(1)
    while state.routes[v, k].rider != r:
        k += 1
    state.riders[r].offered_s = deferred_start_s(state, v, k)
    state.riders[r].told = True


@inline_kernel
def cancellation_s(rider: Records, now_s: float) -> float:
    """When a rider who will cancel does so: between now and the pickup."""
    return exact_s(now_s + rider.cancels_at * (rider.offered_s - now_s))
