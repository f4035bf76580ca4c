"""The shifts with the fewest paid hours that serve a share of the riders."""

import math
from collections.abc import Iterable

import numpy as np

from congregate.planning.shifts.rules import Shifts, paid
from congregate.planning.shifts.trials import TrialRun, Trials

_ROUNDS = 4  # of suggesting and running
_TRIMS = 5  # runs at most, to give up spare hours
_GENEROUS = 0.005 * 2.0 ** np.arange(9)  # more hours, in each further round with too few served
_CLOSE = 0.004  # of the paid hours: a saving that is not worth another run
_LAST_RUNS = 4  # that show the search's luck


class ShareSearch:
    """One plan's search. `needed` vans serve the share `target` if they work all day."""

    def __init__(self, trials: Trials, target: float, needed: int) -> None:
        self._trials = trials
        self._target = target
        self._needed = needed
        self._suggested: list[TrialRun] = []

    @property
    def best(self) -> TrialRun | None:
        """Of the runs that serve the share, the one with the fewest paid hours."""
        enough = [trial for trial in self._trials.done.values() if trial.share >= self._target]
        return min(enough, key=lambda trial: (trial.paid, -trial.share), default=None)

    def search(self) -> None:
        """Each round runs the best shifts for as many hours as the last run shows to be needed."""
        all_day = self._trials.rules.all_day(self._needed)
        shifts = self._trials.suggest(self._quarters_for(all_day), all_day)
        for more in [0] * _ROUNDS + [*_GENEROUS]:
            quarters = min(math.ceil(self._quarters_for(shifts) * (1 + more)), 2 * paid(all_day))
            if self.best:
                if more:
                    break
                quarters = min(quarters, self.best.paid - 1)
            shifts = self._run_suggestion(quarters, shifts)
        self._trim()
        self.try_out([all_day])  # for where the model does not fit

    def try_out(self, others: Iterable[Shifts]) -> None:
        """Run any of these shifts that are cheaper than the best, and trim those that will do."""
        for shifts in sorted(set(others), key=lambda shifts: (paid(shifts), shifts)):
            is_cheaper = not self.best or paid(shifts) < self.best.paid
            if is_cheaper and self._trials.run(shifts).share >= self._target:
                self._trim()

    def _trim(self) -> None:
        """Give up the riders beyond the share, or half as many each time that goes too far."""
        part = 1.0
        for _ in range(_TRIMS):
            if not (best := self.best):
                return
            spare = round(part * (best.paid - self._quarters_for(best.shifts)))
            if spare < max(1, _CLOSE * best.paid):
                return
            self._run_suggestion(best.paid - spare, best.shifts)
            if self.best is best:
                part /= 2

    def _run_suggestion(self, quarters: int, start: Shifts) -> Shifts:
        trial = self._trials.run(self._trials.suggest(quarters, start))
        self._suggested.append(trial)
        return trial.shifts

    def _quarters_for(self, shifts: Shifts) -> int:
        return self._trials.quarters_for(self._target, shifts)

    def luck(self, found: TrialRun) -> float:
        """The standard error that the search itself adds to the paid hours, over those hours.

        Each of its last runs implies how many hours would serve just the share. The search homes in
        on those, so it is taken to be as far off as their mean would be.
        """
        if found.shifts == self._trials.rules.one_van():  # no hours could be traded for riders
            return 0.0
        last = self._suggested[-_LAST_RUNS:]
        implied = np.array([self._quarters_for(run.shifts) for run in last])
        return float(np.sqrt(np.mean((implied / found.paid - 1) ** 2) / len(last)))
