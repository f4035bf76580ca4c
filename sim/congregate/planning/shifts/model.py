"""A formula for how many riders any shifts will refuse, fitted to a plan's trial runs.

In each quarter of an hour, the share that is refused falls with the vans at work per request:

    share refused = SOFTNESS × softplus(level of that quarter − weight × vans at work / load)

With few vans each takes its fill, so the share falls in a straight line. With many, it dies away.
A van that is on shift is not always at work. It takes no riders on its way home or to a break, and
one that is about to start can already be promised. The fit learns how much each start, end and
break adds or takes in the quarters around it.

The quarters lie on a circle, since round the clock a night shift serves the next day's riders.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from congregate.arrays import Floats
from congregate.planning.shifts.rules import DAY, QUARTER_S, ShiftRules, Shifts, Stretch
from congregate.settings.service import Staffing

SOFTNESS = 0.3
_POOLING = 0.85  # the load grows as this power of the requests, since busy vans pool more
_QUIETEST = 0.1  # of the mean requests: a quieter quarter is taken to have that load
_LAGS = np.arange(-4, 5)  # the quarters around a start, an end or a break that it may affect

# How firmly the fit holds to its first guess, in refusals' worth of evidence
_EVEN_LEVELS = 3  # that all quarters have one level,
_SMOOTH_LEVELS = 30  # that neighbouring quarters do,
_NO_LAGS = 50  # and that a van works from its start until its tail, but for its breaks
_STEPS = 12  # of Newton's method


class Refusals(NamedTuple):
    """What a run saw, by the quarter in which a ride was wanted, over all days."""

    duty: Floats  # as `Duty` gives it
    asking: Floats
    refused: Floats


class Duty:
    """Turns shifts into the model's inputs: [quarter, input].

    The first input is a first guess of the vans at work. The others count the starts, the ends and
    the breaks that lie so many quarters away. The inputs of several shifts add up.
    """

    def __init__(self, rules: ShiftRules, break_s: float) -> None:
        self.rules = rules
        self._break = break_s / QUARTER_S
        lengths = range(rules.longest + 1)
        self.by_length = np.array([self._of_lone_shift(length) for length in lengths])
        """[length, quarter, input]: of a shift from opening, before its breaks are settled."""

    def of_shifts(self, shifts: Shifts) -> Floats:
        return self._inputs(shifts, self.rules.breaks(self.rules.staffing(shifts)))

    def of_all_day(self, staffing: Staffing) -> Floats:
        """Of vans that stay out as long as they are needed."""
        stretch = Stretch(0, min(self.rules.whole, DAY + self.rules.tail))
        return self._inputs((stretch,) * staffing.vehicles, self.rules.breaks(staffing))

    def _of_lone_shift(self, length: int) -> Floats:
        """Each break is spread over the times that it may get. Alone, it gets the earliest."""
        if length < self.rules.shortest:
            return self._inputs((), np.zeros(0))
        shifts = (Stretch(0, length),)
        earliest = self.rules.breaks(self.rules.staffing(shifts))
        latest = length - self._break - earliest[::-1]
        spread = [self._inputs(shifts, breaks) for breaks in np.linspace(earliest, latest, 9)]
        return np.asarray(np.mean(spread, axis=0))

    def _inputs(self, shifts: Shifts, breaks: Floats) -> Floats:
        starts, ends = np.array(shifts, float).reshape(-1, 2).T
        stops = np.maximum(starts, ends - self.rules.tail)
        at_work = _spanning(starts, stops) - _spanning(breaks, breaks + self._break)
        moments = starts, stops, breaks + (self._break - 1) / 2
        around = (np.arange(DAY)[:, None] - _LAGS) % DAY
        return np.column_stack([at_work, *(_spanning(at, at + 1)[around] for at in moments)])


def _spanning(starts: Floats, ends: Floats) -> Floats:
    """For each quarter of the circle, how much of it these times span."""
    edges = np.arange(-DAY, 2 * DAY + 1)
    before = np.clip(edges[:, None], starts, ends).sum(axis=1)
    return np.asarray(np.diff(before).reshape(3, DAY).sum(axis=0))


class RefusalModel:
    """The formula, fitted by Poisson regression. Runs with more `weights` count more."""

    def __init__(self, runs: list[Refusals], weights: Floats, rules: ShiftRules) -> None:
        self._open = rules.open
        self.asking = runs[-1].asking
        self.per_load = _per_load(self.asking, rules.open)
        self.levels, self.effects = self._fit(runs, weights)

    def refused(self, duty: Floats) -> float:
        """Over all quarters and days."""
        return float(self.asking @ _share(self._scores(duty)))

    def gain_per_quarter(self, duty: Floats) -> float:
        """The refusals that one more paid quarter saves, at a mean time of day."""
        gains = self.asking * _slope(self._scores(duty)) * self.per_load * self.effects[0]
        return max(float(gains.sum() / max(1, np.count_nonzero(gains))), 1e-9)

    def _scores(self, duty: Floats) -> Floats:
        return np.asarray(self.levels - self.per_load * (duty[: self._open] @ self.effects))

    def _fit(self, runs: list[Refusals], weights: Floats) -> tuple[Floats, Floats]:
        """Returns the level of each quarter, and the effect of each input."""
        count = self._open
        quarters = np.tile(np.eye(count), (len(runs), 1))
        vans = np.concatenate([self.per_load[:, None] * run.duty[:count] for run in runs])
        # Dense products of this size start threads, which then wait for the other plans' runs.
        inputs = csr_array(np.hstack([quarters, -vans]))
        asking = np.concatenate([run.asking for run in runs])
        refused = np.concatenate([run.refused for run in runs])
        weight = np.repeat(weights, count)

        usual_vans = max(1, np.average(vans[:, 0], weights=weight))
        usual_share = (weight @ refused + 0.5) / (weight @ asking + 1)
        first = np.zeros(inputs.shape[1])
        first[:count] = _score_of(1)  # with no vans, all are refused
        first[count] = (_score_of(1) - _score_of(usual_share)) / usual_vans
        firmness = _firmness(count, len(first), first[count], weights.sum())

        found = first.copy()
        for _ in range(_STEPS):
            scores = inputs @ found
            share = _share(scores)
            relative = _slope(scores) / share
            gradient = inputs.T @ (weight * relative * (refused - asking * share))
            information = weight * asking * share * relative**2
            curvature = (inputs.T @ (inputs * information[:, None])).toarray()
            step = np.linalg.solve(curvature + firmness, gradient - firmness @ (found - first))
            found += step / max(1, np.abs(inputs @ step).max() / 2)
            found[count] = max(found[count], first[count] / 20)  # a van never does harm
        return found[:count], found[count:]


def _firmness(quarters: int, size: int, per_van: float, runs: float) -> Floats:
    """The matrix of the penalty for leaving the first guess.

    All runs have the same riders, so more runs do not show better which quarters are hard.
    """
    apart = np.eye(quarters) - 1 / quarters
    steps = np.diff(np.eye(quarters), axis=0)
    firmness = np.diag(np.full(size, _NO_LAGS / per_van**2))
    firmness[:quarters, :quarters] = runs * (
        _EVEN_LEVELS * apart + _SMOOTH_LEVELS * steps.T @ steps
    )
    firmness[:quarters, :quarters] += 1 / quarters**2
    firmness[quarters, quarters] = 1 / per_van**2
    return firmness


def _per_load(asking: Floats, quarters: int) -> Floats:
    """One over each quarter's load. A van works on a request for some time, so it is smoothed."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(asking, 2, mode="wrap" if quarters == DAY else "nearest")
    return np.asarray(np.maximum(smooth / max(smooth.mean(), 1e-9), _QUIETEST) ** -_POOLING)


def _share(scores: Floats) -> Floats:
    return np.asarray(SOFTNESS * np.logaddexp(0, np.maximum(scores, -200)))


def _slope(scores: Floats) -> Floats:
    """Of `_share`."""
    return np.asarray(SOFTNESS * np.exp(-np.logaddexp(0, -np.maximum(scores, -200))))


def _score_of(share: float) -> float:
    """The inverse of `_share`."""
    return float(np.log(np.expm1(share / SOFTNESS)))
