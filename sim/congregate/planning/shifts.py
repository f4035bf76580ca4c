"""The shifts with the fewest paid hours that carry a share of a service's riders.

A profile of the day suggests shifts for any number of paid hours, and whole runs on those find how
many hours it takes. One vehicle is always on duty, so that the service never closes early.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints
from congregate.fleet.fleet import Fleet
from congregate.fleet.state import CARRIED, DESTINATION
from congregate.settings.hours import DAY_S, Span
from congregate.settings.service import Shift, Staffing
from congregate.simulation.carrying import asking, offered, offered_share
from congregate.simulation.service import staggered
from congregate.simulation.setup import Setup, round_trip_s

QUARTER_S = 900
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # over the quarters


class AllDay(NamedTuple):
    """What a number of vehicles did that stayed out as long as they were needed."""

    share: float
    carried: Floats  # by the quarter of the request, with those who withdraw
    tail_s: float  # from a mean request until its vehicle could be back at the depot
    overtime_s: float  # after closing, until the last one could


class Profile:
    """What one more vehicle gains in each quarter of an hour, from runs with several numbers."""

    def __init__(self, setup: Setup, run: Callable[[Staffing], Fleet]) -> None:
        assert setup.service
        riders = setup.riders
        self._run = run
        self._roads = setup.roads
        self._service = setup.service
        self.hours = setup.calendar.hours
        self.days = len(setup.calendar.days)
        self.longest_shift_s = setup.service.longest_shift_s
        needed_s = round_trip_s(setup.roads, setup.rules, setup.stop_spans[:, 0])
        self.shortest_shift_s = QUARTER_S * int(
            max(needed_s, setup.service.break_s) // QUARTER_S + 1
        )
        self.quarters = math.ceil(self.hours.length_s / QUARTER_S)
        self._opens_s = setup.calendar.opens_s[riders["day"]]
        self._time_s = np.maximum(riders["asked_s"], riders["arrive_from_s"] - setup.direct_s)
        self._known: dict[int, AllDay] = {}

    def all_day(self, vehicles: int) -> AllDay:
        if vehicles not in self._known:
            self._known[vehicles] = self._measure(self._run(Staffing.all_day(vehicles, self.hours)))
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

    @property
    def allows_shifts(self) -> bool:
        """Whether a driver may work as long as the shortest shift takes."""
        return self.shortest_shift_s <= (self.longest_shift_s or DAY_S)

    def workable(self, span: Span) -> Span:
        """The nearest shift that `service.shifts` accepts, and reads as it is meant.

        A change of drivers can leave a shift that is too short, or that starts after closing.
        """
        length_s = max(span.length_s, self.shortest_shift_s)
        for start_s in range(span.start_s, self.hours.start_s, -QUARTER_S):
            moved = Span(start_s, start_s + length_s)
            as_read = self._service.shift_span(Shift(hours=str(moved)))
            if start_s < self.hours.end_s and as_read == moved:
                return moved
        return Span(self.hours.start_s, self.hours.start_s + length_s)

    def _measure(self, fleet: Fleet) -> AllDay:
        fleet.drive_home()
        riders, rules = fleet.state.riders, fleet.state.rules
        carried = riders["reason"] == CARRIED
        ends = fleet.state.ends[carried, DESTINATION]
        time_s, opens_s = self._time_s[carried], self._opens_s[carried]
        halt_s = np.where(riders["wheelchairs"][carried], rules.wheelchair_halt_s, rules.halt_s)
        back_s = ends["start_s"] + halt_s + self._roads.drives_s(ends["place"], rules.depot)
        since_s = (self._time_s - self._opens_s)[offered(riders["reason"])]
        # Round the clock, the ride to an early appointment starts before its day opens.
        quarter = np.clip(since_s // QUARTER_S, 0, self.quarters - 1).astype(np.int64)
        return AllDay(
            offered_share(riders["reason"]),
            np.bincount(quarter, minlength=self.quarters).astype(float),
            (back_s - time_s).sum() / max(1, len(ends)),
            (back_s - opens_s - self.hours.length_s).max(initial=0),
        )


Stretch = tuple[int, int]
"""The first quarter of a shift, and the one after its last."""


class Layers:
    """The best shifts for each number of paid hours, if gains simply added up.

    Time is in quarters of an hour from opening. Layer k is the k-th vehicle on duty, and gains so
    many riders in each quarter. A shift takes requests for some quarters, and is paid for a `tail`
    more, in which it finishes its rides and returns. `gain[q]` is the most that up to q paid
    quarters can gain, and `shifts(q)` says how.
    """

    def __init__(self, gains: Floats, tail: int, shortest: int) -> None:
        self._layers = [_one_layer(gain, tail, shortest) for gain in gains]
        self._taken = []
        self.gain: Floats = np.zeros(1)
        for best, _ in self._layers:
            sums = np.full((len(best), len(self.gain) + len(best) - 1), -np.inf)
            for paid, gain in enumerate(best):
                sums[paid, paid : paid + len(self.gain)] = self.gain + gain
            self.gain = sums.max(axis=0)
            self._taken.append(sums.argmax(axis=0))
        self.gain = np.maximum.accumulate(self.gain)

    def shifts(self, paid: int) -> list[Stretch]:
        paid, found = int(self.gain[: paid + 1].argmax()), []
        for (_, shifts), taken in reversed(list(zip(self._layers, self._taken, strict=True))):
            found += shifts[taken[paid]]
            paid -= taken[paid]
        return found


def _one_layer(gain: Floats, tail: int, shortest: int) -> tuple[Floats, list[list[Stretch]]]:
    """For exactly each number of paid quarters, the most that one vehicle gains, and its shifts."""
    count, before = len(gain), np.r_[0, np.cumsum(gain)]
    # best[t, q]: with all shifts over by quarter t. began: the start of one that ends just then.
    best = np.full((count + tail + 1, count + tail + 1), -np.inf)
    best[:, 0], began = 0, np.full(best.shape, -1)
    for end in range(shortest, len(best)):
        best[end] = best[end - 1]
        for start in range(min(end - shortest + 1, end - tail)):
            paid = end - start
            with_it = best[start, :-paid] + before[end - tail] - before[start]
            better = paid + np.flatnonzero(with_it > best[end, paid:])
            best[end, better], began[end, better] = with_it[better - paid], start

    def shifts(paid: int) -> list[Stretch]:
        found = []
        end = len(best) - 1
        while end and paid:
            if (start := int(began[end, paid])) < 0:
                end -= 1
            else:
                found.append((start, end))
                end, paid = start, paid - (end - start)
        return found

    return best[-1], [shifts(paid) for paid in range(len(best))]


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
            error = expected[paid] - self._try(self._stretches(paid))

    def _stretches(self, paid: int) -> list[Stretch]:
        """The first vehicle's shift, and the best ones with so many paid quarters beyond it."""
        return [self._first, *self._layers.shifts(paid) * self._unit]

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
            fleet = self._run(Staffing(shifts))
            found = Proposal(stretches, shifts, fleet, offered_share(fleet.state.riders["reason"]))
            self._shares[shifts] = found.share
            if found.share >= self._target and not (self._best and self._best.paid <= found.paid):
                self._best = found
        return self._shares[shifts]

    def _spans(self, stretches: list[Stretch]) -> tuple[Span, ...]:
        """On the clock and in order. One of over a day becomes two.

        One that is too long for a driver is cut where another driver takes over at the depot.
        """
        opens_s = self._profile.hours.start_s
        spans = []
        for start, end in stretches:
            parts = [(start, end)]
            if (end - start) * QUARTER_S > DAY_S:
                middle = (start + end) // 2
                parts = [(start, middle + self._tail), (middle, end)]
            spans += [Span(opens_s + a * QUARTER_S, opens_s + b * QUARTER_S) for a, b in parts]
        if self._profile.longest_shift_s:
            spans = self._relieved(spans, self._profile.longest_shift_s // QUARTER_S * QUARTER_S)
        spans = [self._profile.workable(span) for span in spans]
        return tuple(sorted(spans, key=lambda span: (span.start_s, -span.end_s)))

    def _relieved(self, spans: list[Span], longest_s: float) -> list[Span]:
        """A vehicle takes no riders on its way to a relief, so the reliefs are staggered."""
        since_s = np.array(spans, float) - (opens_s := self._profile.hours.start_s)
        reliefs, shifts = staggered(since_s, longest_s, 0, self._tail * QUARTER_S), []
        for span, windows in zip(spans, reliefs, strict=True):
            cuts_s = [opens_s + int(time_s // QUARTER_S) * QUARTER_S for time_s in windows[:, 0]]
            shifts += [Span(*pair) for pair in pairwise([span.start_s, *cuts_s, span.end_s])]
        return shifts
