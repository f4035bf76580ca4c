"""What a researcher's own dispatcher sees, and the referee of its answers."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, product
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints, Records
from congregate.errors import AlgorithmError, blaming
from congregate.fleet.fleet import Fleet
from congregate.fleet.insertion import try_insertion
from congregate.fleet.options import list_options
from congregate.fleet.routes import KEPT, RULE_KEYS, Slot
from congregate.fleet.state import BREAK, NO_VEHICLE, PICKUP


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
    """A request to place: its deadlines, its seats, and the options at each end, nearest first.

    The attributes beyond the tuple's fields have names only, so that it always unpacks into eight.
    """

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
    """A boarding or an alighting, or the vehicle itself. `start_s` is its earliest time."""

    ready_s: float
    latest_s: float
    wheelchairs: int
    request_id: Any  # None for the vehicle itself
    boards: bool


class Break(NamedTuple):
    """A driver's break, which starts within its window. It follows the visit `after`."""

    after: int
    ready_s: float
    latest_s: float
    length_s: float


Insertion = tuple[Rider, int, int, int, Option, Option]
"""A rider, a vehicle, the visits after which to board and to alight, a pickup and a dropoff."""


class FleetView:
    """The vehicles that may serve one day's riders, to look at.

    Breaks are no part of the routes that it shows, so that a dispatcher need not know of them.
    """

    def __init__(self, fleet: Fleet, day: int, culprit: str, request_ids: Sequence[Any]) -> None:
        self.now_s, self._rows = fleet.now_s, range(*fleet.roster.days[day].tolist())
        self.places: Ints = fleet.state.routes["place"][self._rows, 0].astype(np.int64)
        """Where each vehicle is, or the next place that it reaches."""
        self.depot = fleet.state.rules.depot if fleet.state.rules.depot >= 0 else None
        self.back_by_s: Floats = fleet.roster.back_by_s[self._rows]
        """When each vehicle must be at the depot."""
        self._fleet, self._culprit, self._request_ids = fleet, culprit, request_ids
        self._waiting: dict[int, tuple[Rider, Records]] = {}  # with the options of both ends

    def route(self, vehicle: int) -> list[Visit]:
        """Where the vehicle is, and then each boarding or alighting that it has yet to make."""
        visits, route = self._visits(vehicle), []
        names = [*Visit._fields, "ready_s", "latest_s", "wheelchairs", "rider", "kind"]
        for k, (*fields, ready_s, latest_s, wheelchairs, r, kind) in enumerate(
            visits[names].tolist()
        ):
            if k == 0 or kind != BREAK:
                route.append(visit := Visit(*fields))
                visit.ready_s, visit.latest_s, visit.wheelchairs = ready_s, latest_s, wheelchairs
                visit.request_id = self._request_ids[r] if k else None
                visit.boards = bool(k and kind == PICKUP)
        return route

    def breaks(self, vehicle: int) -> list[Break]:
        """Those that its driver has yet to begin."""
        visits, length_s = self._visits(vehicle), self._fleet.state.rules.break_s
        windows_s = visits[["ready_s", "latest_s"]].tolist()
        numbers = _numbers(visits)
        return [
            Break(numbers[k], windows_s[k][0] - length_s, windows_s[k][1] - length_s, length_s)
            for k in range(1, len(visits))
            if numbers[k] == numbers[k - 1]
        ]

    def drive_s(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The drives between places at the usual speed, broadcast as NumPy does."""
        roads, places = self._fleet.state.roads, [np.asarray(start), np.asarray(end)]
        if any(((each < 0) | (each >= len(roads.street))).any() for each in places):
            raise AlgorithmError(f"{self._culprit} asked for a drive to a place that is not there.")
        return roads.drives_s(*places)

    def arrive_s(self, leave_s: ArrayLike, drive_s: ArrayLike) -> Floats:
        """When drives end that start at these times, at the speeds of their hours."""
        return self._fleet.state.roads.clock.arrivals_s(np.asarray(leave_s), np.asarray(drive_s))

    def cost(self, *insertion: Any) -> float:
        """What an insertion would add to the objective; infinite if it would break a promise."""
        number, slots, options = self._checked(insertion)
        return math.inf if self._is_one_point(options) else self._best(number, slots, options)[0]

    def _visits(self, vehicle: int) -> Records:
        state, v = self._fleet.state, self._rows[vehicle]
        return state.routes[v, : state.vehicles["size"][v] + 1]

    def _show(self, r: int) -> Rider | None:
        """Add a rider to the batch. None if the rider turns out to walk."""
        fleet = self._fleet
        options, record = fleet.search.options, fleet.state.riders[r]
        counts = list_options(fleet.state, fleet.choice, r, options)
        if record["reason"] != NO_VEHICLE:
            return None
        asked = record[["asked_s", "board_by_s", "arrive_by_s", "seats"]].tolist()
        shown = options[list(Option._fields)]
        ends = (tuple(map(Option._make, shown[e, :n].tolist())) for e, n in enumerate(counts))
        rider = Rider._make((r, self._request_ids[r], *asked, *ends))
        rider.arrive_from_s, rider.max_trip_s = record[["arrive_from_s", "max_trip_s"]].tolist()
        flags = record[["wheelchairs", "booked", "late"]].tolist()
        rider.wheelchair, rider.booked, rider.late = map(bool, flags)
        self._waiting[r] = rider, options[:, : max(counts)].copy()
        return rider

    def _make(self, insertion: Any) -> None:
        """Make an insertion, if it keeps every promise."""
        number, slots, options = self._checked(insertion)
        who = f"request {self._request_ids[number]}"
        if self._is_one_point(options):
            raise AlgorithmError(f"{self._culprit} gave {who} the same place at both ends.")
        slot = slots[0] if len(slots) == 1 else self._best(number, slots, options)[1]
        _, rule, whose = try_insertion(self._fleet.state, number, slot, options, True)
        if rule != KEPT:
            victim = f" for request {self._request_ids[whose]}" if whose >= 0 else ""
            raise AlgorithmError(
                f"{self._culprit} broke {RULE_KEYS[rule]}{victim}, by putting {who} in vehicle "
                f"{slot.vehicle - self._rows.start} at {self.now_s:g} s."
            )
        del self._waiting[number]
        self._fleet.make_room()

    def _best(self, number: int, slots: list[Slot], options: Records) -> tuple[float, Slot]:
        """The cheapest of these slots, and its cost."""
        costs = []
        for slot in slots:
            cost, rule, _ = try_insertion(self._fleet.state, number, slot, options, False)
            costs.append(cost if rule == KEPT else math.inf)
        return min(zip(costs, slots, strict=True))

    def _is_one_point(self, options: Records) -> bool:
        pickup, dropoff = self._fleet.state.roads.point[options["place"]]
        return bool(pickup == dropoff)

    def _checked(self, insertion: Any) -> tuple[int, list[Slot], Records]:
        """The rider, the slots that it may mean, before or after a break, and the two options."""
        try:
            rider, *numbers, pickup, dropoff = insertion
            v, i, j = map(operator.index, numbers)
            who = f"{self._culprit} gave request {rider.request_id}"
        except (TypeError, ValueError, AttributeError):
            raise AlgorithmError(
                f"{self._culprit} must yield (rider, vehicle, i, j, pickup, dropoff)."
            ) from None
        shown, options = self._waiting.get(rider.number, (None, None))
        if shown != rider or options is None:
            raise AlgorithmError(f"{who} a ride, but it has one already or is not in this batch.")
        if not 0 <= v < len(self.places):
            raise AlgorithmError(
                f"{who} vehicle {v}, but they run from 0 to {len(self.places) - 1}."
            )
        numbers = _numbers(self._visits(v))
        if not 0 <= i <= j <= numbers[-1]:
            raise AlgorithmError(
                f"{who} positions {i} and {j}, but needs 0 ≤ i ≤ j ≤ {numbers[-1]}."
            )
        if pickup not in rider.pickups or dropoff not in rider.dropoffs:
            raise AlgorithmError(f"{who} a stop that is not open or not in reach.")
        meant = ([k for k, number in enumerate(numbers) if number == each] for each in (i, j))
        slots = [Slot(self._rows[v], *pair) for pair in product(*meant) if pair[0] <= pair[1]]
        chosen = rider.pickups.index(pickup), rider.dropoffs.index(dropoff)
        return rider.number, slots, options[(0, 1), chosen]


def _numbers(visits: Records) -> list[int]:
    """Of each visit in the route that is shown. A break has the number of the visit before it."""
    return list(accumulate((kind != BREAK for kind in visits["kind"][1:].tolist()), initial=0))


class OwnDispatcher(Protocol):
    def dispatch(self, batch: Sequence[Rider], fleet: FleetView) -> Iterable[Insertion]:
        """Yield an insertion for each rider to carry. Each is made before the next is asked for."""


def dispatch_own(
    of_day: Callable[[int], OwnDispatcher],
    culprit: str,
    request_ids: Sequence[Any],
    fleet: Fleet,
    riders: Ints,
) -> None:
    """Hand riders to their day's dispatcher, and make each insertion if it keeps every promise."""
    days = fleet.state.riders["day"][riders]
    for day in np.unique(days).tolist():
        view = FleetView(fleet, day, culprit, request_ids)
        shown = map(view._show, fleet.refused(riders[days == day]).tolist())
        with blaming(culprit):
            for insertion in of_day(day).dispatch(list(filter(None, shown)), view) or ():
                view._make(insertion)
