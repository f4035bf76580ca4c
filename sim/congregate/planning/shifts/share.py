"""The shifts with the fewest paid hours that serve a share of the riders."""

import math
from collections.abc import Iterable

import numpy as np

from congregate.planning.shifts.rules import Shifts, paid
from congregate.planning.shifts.trials import TrialRun, Trials

_ROUNDS = 5  # of suggesting and running. They go on until a run serves the share,
_MOST_ROUNDS = 14  # but no longer than this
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
        rules = self._trials.rules
        all_day = rules.all_day(self._needed)
        start = self._trials.suggest(self._trials.quarters_for(self._target, all_day), all_day)
        quarters = self._trials.quarters_for(self._target, start)
        for done in range(_MOST_ROUNDS):
            if best := self.best:
                quarters = min(quarters, best.paid - 1)
                if done >= _ROUNDS or quarters < paid(rules.one_van()):
                    break
            elif done >= _ROUNDS - 2:  # be ever more generous
                quarters = math.ceil(quarters * (1 + 0.005 * 2 ** (done - _ROUNDS + 2)))
            start = self._trials.suggest(min(quarters, 2 * paid(all_day)), start)
            self._suggested.append(self._trials.run(start))
            quarters = self._trials.quarters_for(self._target, start)
        self.try_out([all_day])  # for where the model does not fit

    def try_out(self, others: Iterable[Shifts]) -> None:
        """Run any of these shifts that are cheaper than the best, and trim those that will do."""
        for shifts in sorted(set(others), key=lambda shifts: (paid(shifts), shifts)):
            if not self.best or paid(shifts) < self.best.paid:
                self._trim(self._trials.run(shifts))

    def _trim(self, trial: TrialRun) -> None:
        """Give up the riders beyond the share, for as long as that works."""
        while trial.share >= self._target:
            quarters = self._trials.quarters_for(self._target, trial.shifts)
            if quarters >= trial.paid:
                return
            trial = self._trials.run(self._trials.suggest(quarters, trial.shifts))

    def luck(self, found: TrialRun) -> float:
        """The standard error that the search itself adds to the paid hours, over those hours.

        Each of its last runs implies how many hours would serve just the share. A search with a
        little more or less luck would have ended at another of those, so their distance from the
        hours that were found measures it.
        """
        if found.shifts == self._trials.rules.one_van():  # no hours could be traded for riders
            return 0.0
        last = self._suggested[-_LAST_RUNS:]
        implied = np.array([self._trials.quarters_for(self._target, run.shifts) for run in last])
        return float(np.sqrt(np.mean((implied / found.paid - 1) ** 2)))
