"""The shifts with the fewest paid hours that carry a share of a service's riders.

Runs with several numbers of vehicles all day show what one more gains in each quarter of an hour.
That suggests shifts for any number of paid hours, and whole runs on those shifts find how many
hours it takes. One vehicle is always on duty, so that the service never closes early.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, DROPOFF
from congregate.settings.hours import DAY_S, Span
from congregate.simulation.fleet.layers import Layers, Stretch
from congregate.simulation.fleet.rosters import Staffing
from congregate.simulation.fleet.setup import Setup
from congregate.simulation.fleet.sizing import asking, carried_share, smallest_fleet

_QUARTER_S = 900
_SHORTEST = 12  # quarters of a shift
_LAYERS = 24  # at most: in a large fleet, several vehicles share a layer
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # over the quarters


class Proposal(NamedTuple):
    shifts: tuple[Span, ...]
    fleet: Fleet  # that ran on them
    margin: float  # the riders that one more paid hour would carry

    @property
    def paid_s(self) -> int:
        return sum(span.length_s for span in self.shifts)


class _AllDay(NamedTuple):
    """What a number of vehicles did that stayed out as long as they were needed."""

    carried: Floats  # by quarter
    tail_s: float  # from a mean request until its vehicle could be back at the depot
    overtime_s: float  # after closing, until the last one could


class ShiftSearch:
    def __init__(self, setup: Setup, run: Callable[[Staffing], Fleet], target: float) -> None:
        assert setup.calendar
        self._setup, self._run, self._target = setup, run, target
        riders, self._hours = setup.riders, setup.calendar.hours
        self._quarters = math.ceil(self._hours.length_s / _QUARTER_S)
        self._time_s = np.maximum(riders["asked_s"], riders["arrive_from_s"] - setup.direct_s)
        self._opens_s = setup.calendar.opens_s[riders["day"]]
        self._all_day: dict[int, _AllDay] = {}
        self._best: Proposal | None = None

    def share_with(self, vehicles: int) -> float:
        """That so many carry all day. The search learns from each such run."""
        (fleet := self._run(vehicles)).drive_home()
        state = fleet.state
        carried, ends = state.riders["reason"] == CARRIED, state.ends[:, DROPOFF]
        quarter = np.minimum((self._time_s - self._opens_s) // _QUARTER_S, self._quarters - 1)
        home_s = self._setup.roads.drives_s(ends["place"][carried], state.rules.depot)
        done_s = ends["start_s"][carried]
        back_s = (
            done_s
            + state.rules.chair_halt_s * state.riders["chairs"][carried]
            + state.rules.halt_s
            + home_s
        )
        self._all_day[vehicles] = _AllDay(
            np.bincount(quarter.astype(np.int64), carried, self._quarters).astype(float),
            (back_s - self._time_s[carried]).sum() / max(1, carried.sum()),
            (back_s - self._opens_s[carried] - self._hours.length_s).max(initial=0),
        )
        return carried_share(state.riders["reason"])

    def propose(self, needed: int) -> Proposal | None:
        """`needed` vehicles carry the share all day. None if no shifts were found that do."""
        most = math.ceil(1.3 * needed) + 1
        for vehicles in {math.ceil(needed / 2), math.ceil(0.75 * needed), needed, most}:
            if vehicles not in self._all_day:
                self.share_with(vehicles)
        known = self._all_day[needed]
        tail = max(1, round(known.tail_s / _QUARTER_S), _SHORTEST - self._quarters)
        unit = math.ceil(most / _LAYERS)
        layers = Layers(self._gains(np.arange(1, most + unit, unit)), tail, _SHORTEST)
        gain, base = np.maximum.accumulate(layers.gain), [(0, self._quarters + tail)]
        guess = (gain + self._carried(np.array([1])).sum()) / max(
            1, asking(self._setup.riders["reason"]).sum()
        )
        shares: dict[tuple[Span, ...], float] = {}

        def share_of(stretches: list[Stretch], paid: int) -> float:
            if (shifts := self._spans(stretches, tail)) not in shares:
                low, high = max(0, paid - _SHORTEST), min(len(gain) - 1, paid + _SHORTEST)
                hours = (high - low) * unit * len(self._setup.roster(1).days) * _QUARTER_S / 3600
                shares[shifts] = self._try(shifts, max((gain[high] - gain[low]) / hours, 0.01))
            return shares[shifts]

        def share_for(size: int) -> float:
            """A size is the layers' paid quarters, plus 1."""
            return share_of(base + layers.shifts(size - 1) * unit, size - 1)

        tried, error = {}, 0.0
        for _ in range(3):  # each guess allows for how far off the last was
            size = min(int(guess.searchsorted(self._target + error)) + 1, len(guess))
            tried[size] = share_for(size)
            error = guess[size - 1] - tried[size]
        for step in (
            (4, 16) if len({share >= self._target for share in tried.values()}) == 1 else ()
        ):
            enough = tried[size] >= self._target
            size = max(1, min(tried) - step) if enough else min(len(guess), max(tried) + step)
            tried[size] = share_for(size)
            if enough != (tried[size] >= self._target):
                break
        smallest_fleet(share_for, self._target, tried, len(guess), 2)

        # Vehicles that stay as late as any was needed do what they did without shifts.
        whole = max(_SHORTEST, self._quarters + math.ceil(known.overtime_s / _QUARTER_S))
        if not self._best or self._best.paid_s > needed * whole * _QUARTER_S:
            share_of([(0, whole)] * needed, min(len(gain) - 1, (needed - 1) * whole // unit))
        return self._best

    def _try(self, shifts: tuple[Span, ...], margin: float) -> float:
        found = Proposal(shifts, self._run(shifts), margin)
        share = carried_share(found.fleet.state.riders["reason"])
        if share >= self._target and not (self._best and self._best.paid_s <= found.paid_s):
            self._best = found
        return share

    def _carried(self, vehicles: Ints) -> Floats:
        """[number of vehicles, quarter], between the numbers that were run."""
        sizes = sorted(self._all_day)
        known = np.array([np.zeros(self._quarters), *(self._all_day[n].carried for n in sizes)])
        return np.array([np.interp(vehicles, [0, *sizes], column) for column in known.T]).T

    def _gains(self, vehicles: Ints) -> Floats:
        """[layer, quarter]: the riders gained from each of these numbers to the next."""
        gains = np.pad(np.diff(self._carried(vehicles), axis=0), [(0, 0), (2, 2)], "edge")
        smooth = np.array([np.convolve(row, _SMOOTHING, "valid") for row in gains])
        return np.asarray(-np.sort(-np.maximum(smooth, 0), axis=0))

    def _spans(self, stretches: list[Stretch], tail: int) -> tuple[Span, ...]:
        """On the clock and in order. One of over a day becomes two."""
        spans = []
        for start, end in stretches:
            middle, whole = (start + end) // 2, (end - start) * _QUARTER_S <= DAY_S
            for quarters in [(start, end)] if whole else [(start, middle + tail), (middle, end)]:
                spans.append(Span(*(self._hours.start_s + q * _QUARTER_S for q in quarters)))
        return tuple(sorted(spans, key=lambda span: (span.start_s, -span.end_s)))
