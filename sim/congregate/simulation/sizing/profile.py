"""What one more vehicle gains in each quarter of an hour, from runs with several numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, DROPOFF
from congregate.simulation.fleet.rosters import Staffing
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.sizing.vehicles import carried_share

QUARTER_S = 900
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # over the quarters


class AllDay(NamedTuple):
    """What a number of vehicles did that stayed out as long as they were needed."""

    share: float
    carried: Floats  # by the quarter of the request
    tail_s: float  # from a mean request until its vehicle could be back at the depot
    overtime_s: float  # after closing, until the last one could


class Profile:
    def __init__(self, setup: Setup, run: Callable[[Staffing], Fleet]) -> None:
        assert setup.calendar
        riders, self._run, self._roads = setup.riders, run, setup.roads
        self.hours, self.days = setup.calendar.hours, len(setup.calendar.days)
        self.quarters = math.ceil(self.hours.length_s / QUARTER_S)
        self._opens_s = setup.calendar.opens_s[riders["day"]]
        self._time_s = np.maximum(riders["asked_s"], riders["arrive_from_s"] - setup.direct_s)
        self._known: dict[int, AllDay] = {}

    def all_day(self, vehicles: int) -> AllDay:
        if vehicles not in self._known:
            self._known[vehicles] = self._measure(self._run(vehicles))
        return self._known[vehicles]

    def carried(self, vehicles: Ints) -> Floats:
        """[number of vehicles, quarter], between the numbers that were run."""
        sizes = sorted(self._known)
        known = np.array([np.zeros(self.quarters), *(self._known[n].carried for n in sizes)])
        return np.array([np.interp(vehicles, [0, *sizes], column) for column in known.T]).T

    def gains(self, vehicles: Ints) -> Floats:
        """[layer, quarter]: the riders gained from each of these numbers to the next."""
        gains = np.pad(np.diff(self.carried(vehicles), axis=0), [(0, 0), (2, 2)], "edge")
        smooth = np.array([np.convolve(row, _SMOOTHING, "valid") for row in gains])
        return np.asarray(-np.sort(-np.maximum(smooth, 0), axis=0))

    def _measure(self, fleet: Fleet) -> AllDay:
        fleet.drive_home()
        riders, rules = fleet.state.riders, fleet.state.rules
        carried = riders["reason"] == CARRIED
        ends = fleet.state.ends[carried, DROPOFF]
        time_s, opens_s = self._time_s[carried], self._opens_s[carried]
        halt_s = np.where(riders["chairs"][carried], rules.chair_halt_s, rules.halt_s)
        back_s = ends["start_s"] + halt_s + self._roads.drives_s(ends["place"], rules.depot)
        quarter = np.minimum((time_s - opens_s) // QUARTER_S, self.quarters - 1).astype(np.int64)
        return AllDay(
            carried_share(riders["reason"]),
            np.bincount(quarter, minlength=self.quarters).astype(float),
            (back_s - time_s).sum() / max(1, len(ends)),
            (back_s - opens_s - self.hours.length_s).max(initial=0),
        )
