"""Which shifts may be proposed. They are the same for every plan of a run.

Times are in quarters of an hour from opening.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats
from congregate.fleet.state import DESTINATION
from congregate.settings.hours import DAY_S, Span
from congregate.settings.service import Staffing
from congregate.simulation.service import daily_roster
from congregate.simulation.setup import Setup, round_trip_s

QUARTER_S = 900
DAY = DAY_S // QUARTER_S
_SHORTEST = 12  # quarters of a shift, by default
_LATEST = 16  # quarters after closing that a rider can keep a van out for


class Stretch(NamedTuple):
    """One van's shift."""

    start: int
    end: int


Shifts = tuple[Stretch, ...]
"""Those of a day, in the order in which their vans are numbered."""


def in_order(stretches: Iterable[Iterable[int]]) -> Shifts:
    """The earliest first, and of those the longest."""
    shifts = [Stretch(*map(int, stretch)) for stretch in stretches]
    return tuple(sorted(shifts, key=lambda shift: (shift.start, -shift.end)))


def paid(shifts: Shifts) -> int:
    """The quarters that are paid each day."""
    return sum(end - start for start, end in shifts)


class ShiftRules:
    """A shift starts within the hours, and is neither too short nor too long for a driver.

    Some van is on duty from opening until `tail` quarters after closing, so that the service
    never closes early.
    """

    def __init__(self, setup: Setup) -> None:
        assert setup.service
        self._service = setup.service
        self._hours = setup.calendar.hours
        self._one_day = replace(setup.calendar, days=np.zeros(1, np.int64), midnight=None)
        self.open = math.ceil(self._hours.length_s / QUARTER_S)
        """The quarters from opening to closing."""

        round_trip = round_trip_s(setup.roads, setup.rules, setup.stop_spans[:, 0])
        self.workable = int(max(round_trip, self._service.break_s) // QUARTER_S) + 1
        """The least that has room for a break, or for the way to a typical stop and back."""
        self.longest = int((self._service.longest_shift_s or DAY_S) // QUARTER_S)
        wanted = min(_SHORTEST, self.longest // 2)
        if self._service.shortest_shift_s is not None:
            wanted = min(math.ceil(self._service.shortest_shift_s / QUARTER_S), self.longest)
        self.shortest = max(self.workable, wanted)

        riders = setup.riders
        last_doors = setup.doors[:, DESTINATION, 0]
        home_s = setup.roads.drives_s(last_doors, setup.rules.depot) + 2 * setup.rules.halt_s
        usual_s = (setup.direct_s + home_s).sum() / max(1, len(riders))
        self.tail = max(1, round(usual_s / QUARTER_S))
        """From a usual rider's pickup until the van can be back at the depot."""
        arrival_s = np.minimum(riders["arrive_by_s"], riders["board_by_s"] + 2 * setup.direct_s)
        late_s = arrival_s + setup.settings.late_s + home_s - setup.calendar.closes_s[riders["day"]]
        overtime = math.ceil(late_s.max(initial=0) / QUARTER_S)
        self.whole = self.open + max(self.tail, min(overtime, _LATEST))
        """From opening until even the last rider's van can be back."""

        self.allowed = self._allowed()
        """[start, length]: whether such a shift may be proposed."""

    @property
    def allow_any(self) -> bool:
        """Whether a driver may work as long as the shortest shift takes."""
        return self.shortest <= self.longest

    def staffing(self, shifts: Shifts) -> Staffing:
        return Staffing(tuple(self._span(*shift) for shift in shifts))

    def breaks(self, staffing: Staffing) -> Floats:
        """When each break of a day is due to start. That depends on who else is on duty."""
        nowhere = np.zeros(staffing.vehicles, np.int64)
        roster = daily_roster(self._one_day, staffing, nowhere, 0, self._service)
        starts_s = roster.breaks_s[..., 0].ravel()
        return np.asarray(starts_s[~np.isnan(starts_s)] - self._hours.start_s) / QUARTER_S

    def one_van(self) -> Shifts:
        """The cheapest shifts that keep the service open."""
        return self._in_relays(1, self.open + self.tail)

    def all_day(self, vans: int) -> Shifts:
        """So many vans from opening until the last rider is home."""
        return self._in_relays(vans, self.whole)

    def _in_relays(self, vans: int, end: int) -> Shifts:
        """Where a driver may not work so long, others take over.

        A van takes no riders on its way to a relief, so the vans are relieved at different times.
        """
        drivers = math.ceil(end / self.longest)
        each = end / drivers
        play = min(self.longest - each, each - self.shortest, each / 2) if drivers > 1 else 0
        stretches = []
        for van in range(vans):
            later = max(0, play) * ((2 * van + 1) / vans - 1)
            reliefs = [round(each * driver + later) for driver in range(1, drivers)]
            stretches += [self._nearest(*pair) for pair in pairwise([0, *reliefs, end])]
        return in_order(stretches)

    def _nearest(self, start: int, end: int) -> Stretch:
        """The shortest shift that is allowed and spans this time, or as much of it as any does."""
        starts, lengths = np.nonzero(self.allowed)
        shared = np.minimum(starts + lengths, end) - np.maximum(starts, start)
        best = np.lexsort([-starts, lengths, -shared])[0]
        return Stretch(starts[best], starts[best] + lengths[best])

    def _allowed(self) -> Flags:
        """Round the clock, a shift that lies mostly on the next day would be read as that day's."""
        allowed = np.zeros((self.open, DAY + 1), bool)
        for start in range(self.open):
            for length in range(self.shortest, self.longest + 1):
                span = self._span(start, start + length)
                allowed[start, length] = self._service.as_read(span) == span
        return allowed

    def _span(self, start: int, end: int) -> Span:
        opens_s = self._hours.start_s
        return Span(opens_s + start * QUARTER_S, opens_s + end * QUARTER_S)
