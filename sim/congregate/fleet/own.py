"""What a researcher's own dispatcher sees, and the referee of its answers."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints
from congregate.errors import AlgorithmError
from congregate.fleet.fleet import Fleet
from congregate.fleet.options import offer_stops
from congregate.fleet.routes import Slot, try_insertion
from congregate.fleet.state import NO_VEHICLE, OPTION
from congregate.fleet.timing import KEPT, RULES


class Option(NamedTuple):
    """Somewhere to board or alight. `stop` is a row of the stops, or −1 for the door."""

    walk_m: float
    walk_s: float
    cost: float
    stop: int
    place: int


class _RiderFields(NamedTuple):
    number: int
    request_id: Any
    asked_s: float
    board_by_s: float
    arrive_by_s: float
    seats: int
    pickups: tuple[Option, ...]
    dropoffs: tuple[Option, ...]


class Rider(_RiderFields):
    """The attributes beyond the tuple's fields have names only, so that it unpacks as it did."""

    arrive_from_s: float  # −inf without an appointment
    max_trip_s: float  # from door to door; infinite without one
    wheelchair: bool
    booked: bool
    late: bool  # this is the late offer


class _VisitFields(NamedTuple):
    place: int
    start_s: float
    hold_s: float
    load: int


class Visit(_VisitFields):
    ready_s: float
    latest_s: float
    wheelchairs: int


Insertion = tuple[Rider, int, int, int, Option, Option]
"""A rider, a vehicle, the visits after which to board and to alight, a pickup and a dropoff."""


class View:
    """The vehicles that may serve one day's riders, to look at."""

    def __init__(self, fleet: Fleet, day: int, culprit: str, batch: Sequence[Rider]) -> None:
        self.now_s, self._rows = fleet.now_s, slice(*fleet.roster.days[day].tolist())
        self.places: Ints = fleet.state.visits["place"][self._rows, 0].astype(np.int64)
        """Where each vehicle is, or the next place that it reaches."""
        self.depot = fleet.state.rules.depot if fleet.state.rules.depot >= 0 else None
        self.back_by_s: Floats = fleet.roster.back_by_s[self._rows].copy()
        """When each vehicle must be at the depot."""
        self._fleet, self._culprit = fleet, culprit
        self._waiting = {rider.number: rider for rider in batch}

    def route(self, vehicle: int) -> list[Visit]:
        """Where the vehicle is, and then each boarding or alighting that it has yet to make."""
        state = self._fleet.state
        visits = state.visits[self._rows][
            vehicle, : state.vehicles["size"][self._rows][vehicle] + 1
        ]
        route = [Visit(*visit) for visit in visits[list(Visit._fields)].tolist()]
        for visit, more in zip(
            route, visits[["ready_s", "latest_s", "chairs"]].tolist(), strict=True
        ):
            visit.ready_s, visit.latest_s, visit.wheelchairs = more
        return route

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

    def _checked(self, insertion: Any) -> tuple[int, Slot, Any]:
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
        if not 0 <= i <= j <= (last := self._fleet.state.vehicles["size"][self._rows][v]):
            raise AlgorithmError(f"{who} positions {i} and {j}, but needs 0 ≤ i ≤ j ≤ {last}.")
        if pickup not in rider.pickups or dropoff not in rider.dropoffs:
            raise AlgorithmError(f"{who} a stop that is not open or not in reach.")
        slot = Slot(self._rows.start + v, i, j)
        return rider.number, slot, np.array([tuple(pickup), tuple(dropoff)], OPTION)


class Dispatcher(Protocol):
    def dispatch(self, batch: Sequence[Rider], fleet: View) -> Iterable[Insertion]:
        """Yield an insertion for each rider to carry. Each is made before the next is asked for."""


def dispatch_own(
    of_day: Callable[[int], Dispatcher],
    culprit: str,
    request_ids: Sequence[Any],
    fleet: Fleet,
    riders: Ints,
) -> None:
    """Hand riders to their day's dispatcher, and make each insertion if it keeps every promise."""
    days = fleet.state.riders["day"][riders]
    for day in np.unique(days).tolist():
        shown = (
            _rider(fleet, r, request_ids[r]) for r in fleet.refused(riders[days == day]).tolist()
        )
        batch = [rider for rider in shown if rider]
        view = View(fleet, day, culprit, batch)
        for insertion in of_day(day).dispatch(batch, view) or ():
            number, slot, ends = view._checked(insertion)
            who = f"request {request_ids[number]}"
            if ends["place"][0] == ends["place"][1]:
                raise AlgorithmError(f"{culprit} gave {who} the same place at both ends.")
            _, rule, whose = try_insertion(fleet.state, number, slot, ends, True)
            if rule != KEPT:
                victim = f" for request {request_ids[whose]}" if whose >= 0 else ""
                raise AlgorithmError(
                    f"{culprit} broke {RULES[rule]}{victim}, by putting {who} in vehicle "
                    f"{slot.vehicle - view._rows.start} at {fleet.now_s:g} s."
                )
            del view._waiting[number]
            fleet.make_room()


def _rider(fleet: Fleet, r: int, request_id: Any) -> Rider | None:
    """None if the rider turns out to walk."""
    options, record = fleet.search.drives.options, fleet.state.riders[r]
    counts = offer_stops(fleet.state, fleet.offer, r, options)
    if record["reason"] != NO_VEHICLE:
        return None
    asked = record[["asked_s", "board_by_s", "arrive_by_s", "seats"]].tolist()
    ends = (tuple(map(Option._make, options[e, :n].tolist())) for e, n in enumerate(counts))
    rider = Rider._make((r, request_id, *asked, *ends))
    rider.arrive_from_s, rider.max_trip_s = record[["arrive_from_s", "trip_s"]].tolist()
    rider.wheelchair, rider.booked, rider.late = map(
        bool, record[["chairs", "booked", "late"]].tolist()
    )
    return rider
