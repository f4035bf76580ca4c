"""What a researcher's own dispatcher sees, and the referee of its answers."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints
from congregate.errors import AlgorithmError
from congregate.fleet.fleet import Fleet
from congregate.fleet.insertion import offer_stops
from congregate.fleet.routes import KEPT, RULES, try_insertion
from congregate.fleet.state import NO_VEHICLE, OPTION


class Option(NamedTuple):
    """Somewhere to board or alight. `stop` is a row of the stops, or −1 for the door."""

    walk_m: float
    walk_s: float
    cost: float
    stop: int
    place: int


class Rider(NamedTuple):
    number: int
    request_id: Any
    asked_s: float
    board_by_s: float
    arrive_by_s: float
    seats: int
    pickups: tuple[Option, ...]
    dropoffs: tuple[Option, ...]


class Visit(NamedTuple):
    place: int
    start_s: float
    hold_s: float
    load: int


Insertion = tuple[Rider, int, int, int, Option, Option]
"""A rider, a vehicle, the visits after which to board and to alight, a pickup and a dropoff."""


class View:
    """The fleet, to look at."""

    def __init__(self, fleet: Fleet, culprit: str, batch: Sequence[Rider]) -> None:
        self.now_s = fleet.now_s
        self.places: Ints = fleet.state.visits["place"][:-1, 0].astype(np.int64)
        """Where each vehicle is, or the next place that it reaches."""
        self._fleet, self._culprit = fleet, culprit
        self._waiting = {rider.number: rider for rider in batch}

    def route(self, vehicle: int) -> list[Visit]:
        """Where the vehicle is, and then each boarding or alighting that it has yet to make."""
        state = self._fleet.state
        visits = state.visits[:-1][vehicle, : state.vehicles["size"][:-1][vehicle] + 1]
        return [Visit(*visit) for visit in visits[list(Visit._fields)].tolist()]

    def drive_s(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The drives between places, broadcast as NumPy does."""
        roads, places = self._fleet.state.roads, [np.asarray(start), np.asarray(end)]
        if any(((each < 0) | (each >= len(roads.street))).any() for each in places):
            raise AlgorithmError(f"{self._culprit} asked for a drive to a place that is not there.")
        return roads.drives_s(*places)

    def cost(self, *insertion: Any) -> float:
        """What an insertion would add to the objective; infinite if it would break a promise."""
        arguments = self._checked(insertion)
        if insertion[4].place == insertion[5].place:
            return math.inf
        cost, rule, _ = try_insertion(self._fleet.state, *arguments, False)
        return cost if rule == KEPT else math.inf

    def _checked(self, insertion: Any) -> tuple[int, int, int, int, Any]:
        try:
            rider, *numbers, pickup, dropoff = insertion
            v, i, j = map(operator.index, numbers)
            who = f"{self._culprit} gave request {rider.request_id}"
        except (TypeError, ValueError, AttributeError):
            raise AlgorithmError(
                f"{self._culprit} must yield (rider, vehicle, i, j, pickup, dropoff)."
            ) from None
        if self._waiting.get(rider.number) != rider:
            raise AlgorithmError(f"{who} a ride, but it has one already or is not in this batch.")
        if not 0 <= v < len(self.places):
            raise AlgorithmError(
                f"{who} vehicle {v}, but they run from 0 to {len(self.places) - 1}."
            )
        if not 0 <= i <= j <= (last := self._fleet.state.vehicles["size"][v]):
            raise AlgorithmError(f"{who} positions {i} and {j}, but needs 0 ≤ i ≤ j ≤ {last}.")
        if pickup not in rider.pickups or dropoff not in rider.dropoffs:
            raise AlgorithmError(f"{who} a stop that is not open or not in reach.")
        return rider.number, v, i, j, np.array([tuple(pickup), tuple(dropoff)], OPTION)


class Dispatcher(Protocol):
    def dispatch(self, batch: Sequence[Rider], fleet: View) -> Iterable[Insertion]:
        """Yield an insertion for each rider to carry. Each is made before the next is asked for."""


def dispatch_own(
    own: Dispatcher, culprit: str, request_ids: Sequence[Any], fleet: Fleet, first: int, last: int
) -> None:
    """Hand a batch to a dispatcher, and make each of its insertions if it keeps every promise."""
    riders, options, batch = fleet.state.riders, fleet.drives.options, []
    for r in np.flatnonzero(riders["reason"][first:last] == NO_VEHICLE).tolist():
        r += first
        counts = offer_stops(fleet.state, fleet.offer, r, options)
        if riders["reason"][r] == NO_VEHICLE:
            asked = riders[["asked_s", "board_by_s", "arrive_by_s", "seats"]][r].tolist()
            ends = (tuple(map(Option._make, options[e, :n].tolist())) for e, n in enumerate(counts))
            batch.append(Rider._make((r, request_ids[r], *asked, *ends)))
    view = View(fleet, culprit, batch)
    for insertion in own.dispatch(batch, view) or ():
        number, v, i, j, ends = view._checked(insertion)
        who = f"request {request_ids[number]}"
        if ends["place"][0] == ends["place"][1]:
            raise AlgorithmError(f"{culprit} gave {who} the same place at both ends.")
        _, rule, whose = try_insertion(fleet.state, number, v, i, j, ends, True)
        if rule != KEPT:
            raise AlgorithmError(
                f"{culprit} broke {RULES[rule]} for request {request_ids[whose]}, by putting {who} "
                f"in vehicle {v} at {fleet.now_s:g} s."
            )
        del view._waiting[number]
        fleet.make_room()
