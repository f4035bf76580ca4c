"""An offer, and the rider's answer to it.

Whichever dispatcher finds a place for a rider, it offers that place here before taking it. The
offer is a pickup time and two stops. The rider answers the first offer once and for all, though the
dispatcher may go on to move the ride.

The offer's wait, walk and fare give a chance. A rider whose `draw` is under that chance rides, and
any other meets the rider's `fate`. No other code of the fleet reads a draw or a fate.
"""

import math

import numpy as np

from congregate.arrays import Flags, Records
from congregate.compiled import inline_kernel, inner_kernel, int64, lean_kernel
from congregate.fleet.options import give_stops
from congregate.fleet.routes import Slot, deferred_start_s, write_trial_route
from congregate.fleet.state import (
    CANCELS,
    DECLINED,
    DECLINES,
    DESTINATION,
    DROPOFF,
    NO_OFFER_YET,
    ORIGIN,
    PICKUP,
    RIDES,
    SETTLED,
    Response,
    State,
    has_appointment,
)
from congregate.streets.driving.clock import exact_s


@inner_kernel
def takes_place(state: State, r: int, slot: Slot, pickup: Records, dropoff: Records) -> bool:
    """Offer a rider this place, unless the rider has answered already. No route changes."""
    if state.riders[r].answer != NO_OFFER_YET:
        return True
    give_stops(state, r, pickup, dropoff)
    return takes_offer(state, r, write_trial_route(state, r, slot))


@inner_kernel
def takes_offer(state: State, r: int, v: int) -> bool:
    """The same for a rider who has been given stops, and put in this vehicle's route."""
    rider = state.riders[r]
    if rider.answer == NO_OFFER_YET:
        _note_offer(state, r, v)
        rider.answer = _answer(state, rider)
    if rider.answer == DECLINES:
        rider.reason = DECLINED
    return bool(rider.answer != DECLINES)


@inline_kernel
def _note_offer(state: State, r: int, v: int) -> None:
    """A rider with an appointment waits at the destination, for as long as the ride is early."""
    rider = state.riders[r]
    origin = state.ends[r, ORIGIN]
    destination = state.ends[r, DESTINATION]
    rider.offered_s = deferred_start_s(state, v, _visit_of(state, v, r, PICKUP))
    rider.offer_wait_s = rider.offered_s - rider.wanted_s
    if has_appointment(rider):
        dropoff = state.routes[v, _visit_of(state, v, r, DROPOFF)]
        rider.offer_wait_s = rider.arrive_by_s - dropoff.start_s - destination.walk_s
    rider.offer_walk_m = origin.walk_m + destination.walk_m


@inline_kernel
def _answer(state: State, rider: Records) -> int:
    response = state.rules.response
    walk_s = rider.offer_walk_m / state.rules.walk_mps
    weighed_s = rider.offer_wait_s + response.walk_factor * walk_s
    rider.chance = ride_chance(response, weighed_s + response.fare_s)
    if rider.draw < rider.chance:
        return int64(RIDES)
    if rider.draw < ride_chance(response, weighed_s):  # only the fare puts this rider off
        return int64(DECLINES)
    return int64(rider.fate)


@lean_kernel
def ride_chance(response: Response, weighed_s: float) -> float:
    """Of an offer whose wait, walks and rise in fare weigh as much as so many seconds of wait."""
    log_odds = response.usual_log_odds - response.per_s * (weighed_s - response.usual_s)
    return 1 / (1 + math.exp(min(-log_odds, 700.0)))


def may_be_won(riders: Records, response: Response) -> Flags:
    """Which responding riders would take the best offer there is: with no wait, and no walk."""
    return np.asarray(riders["draw"] < ride_chance(response, response.fare_s))


@inline_kernel
def declines_any_offer(rider: Records) -> bool:
    """Such a rider gets the offer after the rest of the batch, and so changes nobody's ride."""
    return bool(rider.draw == SETTLED and rider.fate == DECLINES)


def asking_together(riders: Records) -> Flags:
    """Which of a batch's riders a dispatcher gets at once. Once some are late, it is only those."""
    in_this_round = riders["late"] == riders["late"].any()
    asks_last = (riders["draw"] == SETTLED) & (riders["fate"] == DECLINES)
    return np.asarray(in_this_round & ~asks_last)


@inline_kernel
def confirm_pickup(state: State, r: int, v: int) -> None:
    """Once the whole batch has its places, tell a rider when the vehicle will now come."""
    state.riders[r].offered_s = deferred_start_s(state, v, _visit_of(state, v, r, PICKUP))
    state.riders[r].told = True


@inline_kernel
def _visit_of(state: State, v: int, r: int, kind: int) -> int:
    k = int64(1)
    while state.routes[v, k].rider != r or state.routes[v, k].kind != kind:
        k += 1
    return k


@inline_kernel
def cancellation_s(rider: Records, now_s: float) -> float:
    """When a rider who will cancel does so: between now and the pickup."""
    if np.isnan(rider.cancels_s):
        return exact_s(now_s + rider.cancels_at * (rider.offered_s - now_s))
    return float(min(max(rider.cancels_s, now_s), rider.offered_s))


@inline_kernel
def has_cancelled(rider: Records, now_s: float) -> bool:
    """Whether a log's rider has cancelled already, as one may who booked days ahead."""
    will_cancel = rider.draw == SETTLED and rider.fate == CANCELS
    return bool(will_cancel and rider.cancels_s <= now_s)
