"""The shifts with the fewest paid hours that carry a share of a service's riders.

A profile of the day suggests shifts for any number of paid hours, and whole runs on those find how
many hours it takes. One vehicle is always on duty, so that the service never closes early.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.fleet.fleet import Fleet
from congregate.settings.hours import DAY_S, Span
from congregate.simulation.fleet.rosters import Staffing
from congregate.simulation.sizing.layers import Layers, Stretch
from congregate.simulation.sizing.profile import QUARTER_S, Profile
from congregate.simulation.sizing.vehicles import asking, carried_share

_SHORTEST = 12  # quarters of a shift
_LAYERS = 24  # at most: in a large fleet, several vehicles share a layer
_GUESSES, _TRIMS = 3, 3  # runs of each kind. The guesses go on until one is enough.


class Proposal(NamedTuple):
    stretches: list[Stretch]
    shifts: tuple[Span, ...]
    fleet: Fleet  # that ran on them
    share: float

    @property
    def paid(self) -> int:
        """In quarters a day."""
        return sum(span.length_s for span in self.shifts) // QUARTER_S


class ShiftSearch:
    """`needed` vehicles carry the share `target` if they work all day."""

    def __init__(
        self, profile: Profile, run: Callable[[Staffing], Fleet], target: float, needed: int
    ) -> None:
        self._profile, self._run, self._target, self._needed = profile, run, target, needed
        most = math.ceil(1.3 * needed) + 1
        for vehicles in math.ceil(needed / 2), math.ceil(0.75 * needed), most:
            profile.all_day(vehicles)
        self._tail = max(
            1, round(profile.all_day(needed).tail_s / QUARTER_S), _SHORTEST - profile.quarters
        )
        self._unit = math.ceil(most / _LAYERS)
        self._gains = profile.gains(np.arange(1, most + self._unit, self._unit))
        self._layers = Layers(self._gains, self._tail, _SHORTEST)
        self._first: Stretch = 0, profile.quarters + self._tail
        self._shares: dict[tuple[Span, ...], float] = {}
        self._best: Proposal | None = None

    def propose(self) -> Proposal | None:
        """None if no shifts were found that carry the share."""
        self._guess()
        # Vehicles that stay as late as any was needed do what they did without shifts.
        overtime = math.ceil(self._profile.all_day(self._needed).overtime_s / QUARTER_S)
        whole = max(_SHORTEST, self._profile.quarters + overtime)
        if not self._best or self._best.paid > self._needed * whole:
            self._try([(0, whole)] * self._needed)
        self._trim()
        return self._best

    def riders_per_added_hour(self, found: Proposal) -> float:
        """Around these shifts, what one more paid hour would carry."""
        gain = self._layers.gain
        paid = min(max(0, found.paid - self._first[1]) // self._unit, len(gain) - 1)
        low, high = max(0, paid - _SHORTEST), min(len(gain) - 1, paid + _SHORTEST)
        hours = (high - low) * self._unit * self._profile.days * QUARTER_S / 3600
        return max(float(gain[high] - gain[low]) / hours, 0.01)

    def _guess(self) -> None:
        """Each guess allows for how far off the last was, and for more if none has been enough."""
        alone = self._profile.carried(np.array([1])).sum()
        known = self._profile.all_day(self._needed)
        expected = (alone + self._layers.gain) * known.share / max(1, known.carried.sum())
        error = 0.0
        for count in range(3 * _GUESSES):
            if count >= _GUESSES and self._best:
                return
            bold = 0 if count < _GUESSES else 0.001 * 2 ** (count - _GUESSES)
            paid = min(int(expected.searchsorted(self._target + error + bold)), len(expected) - 1)
            error = expected[paid] - self._try(
                [self._first, *self._layers.shifts(paid) * self._unit]
            )

    def _trim(self) -> None:
        """Give up the riders beyond the share, or half as many each time that goes too far."""
        part = 1.0
        for _ in range(_TRIMS):
            if best := self._best:
                riders = asking(best.fleet.state.riders["reason"]).sum()
                spare = (best.share - self._target) * riders
                if self._try(self._trimmed(best.stretches, part * spare)) < self._target:
                    part /= 2

    def _trimmed(self, stretches: list[Stretch], riders: float) -> list[Stretch]:
        """Without the quarters at the ends of shifts that gain least, up to so many riders."""
        stretches, duty = list(stretches), np.zeros(self._profile.quarters, int)
        for start, end in stretches:
            duty[start : end - self._tail] += 1
        while True:
            cuts = [
                (self._gains[min((duty[q] - 2) // self._unit, len(self._gains) - 1), q], q, k, cut)
                for k, (start, end) in enumerate(stretches)
                for q, cut in [(start, (start + 1, end)), (end - self._tail - 1, (start, end - 1))]
                if k and end - start > _SHORTEST and 0 <= q < len(duty)
            ]
            if not cuts or (riders := riders - min(cuts)[0] / self._unit) < 0:
                return stretches
            _, q, k, cut = min(cuts)
            stretches[k], duty[q] = cut, duty[q] - 1

    def _try(self, stretches: list[Stretch]) -> float:
        """The share that these shifts carry."""
        if (shifts := self._spans(stretches)) not in self._shares:
            fleet = self._run(shifts)
            found = Proposal(stretches, shifts, fleet, carried_share(fleet.state.riders["reason"]))
            self._shares[shifts] = found.share
            if found.share >= self._target and not (self._best and self._best.paid <= found.paid):
                self._best = found
        return self._shares[shifts]

    def _spans(self, stretches: list[Stretch]) -> tuple[Span, ...]:
        """On the clock and in order. One of over a day becomes two."""
        spans, opens_s = [], self._profile.hours.start_s
        for start, end in stretches:
            middle, fits = (start + end) // 2, (end - start) * QUARTER_S <= DAY_S
            for quarters in (
                [(start, end)] if fits else [(start, middle + self._tail), (middle, end)]
            ):
                spans.append(Span(*(opens_s + q * QUARTER_S for q in quarters)))
        return tuple(sorted(spans, key=lambda span: (span.start_s, -span.end_s)))
