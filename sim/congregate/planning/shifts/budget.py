"""The shifts that serve most riders within a budget.

A larger budget must never cost more without serving more. Runs are too noisy for that to come about
by itself, so the search is built for it:

- The budget never shapes any shifts. It only answers whether some shifts can be paid for, and so
  steers the search to more hours or to fewer. Two budgets see the very same runs, until they come
  to shifts that only the larger can pay for.
- From there on, the smaller budget takes only shifts that serve fewer riders than those did.
- Shifts that serve everybody steer every budget to fewer hours, so they part no two budgets.

For the same reason a plan does not take up the shifts of other plans, whose searches the budget
may have steered elsewhere.
"""

import math

from congregate.planning.shifts.rules import QUARTER_S, paid
from congregate.planning.shifts.trials import TrialRun, Trials
from congregate.settings.service import ServiceSettings

_GROWTH = 1.4  # of the vans, from one rung of the ladder to the next
_IN_VAIN = 3  # rungs that gain nobody, after which more vans are taken to be of no use
_MOST = 0.9  # from this share on, the shape of the shifts matters enough for a second try
_CLOSE = 0.004  # of the paid hours: a bracket this narrow ends the search


class BudgetSearch:
    """One plan's search. It climbs a ladder of ever more hours, and then bisects the last step."""

    def __init__(self, trials: Trials, service: ServiceSettings) -> None:
        self._trials = trials
        self._service = service
        self._ceiling = math.inf
        """The least share of any shifts that were too dear."""
        self.best: TrialRun | None = None
        """None if the budget does not pay for one van from opening to closing."""

    def search(self) -> None:
        rules = self._trials.rules
        low = self._trials.run(rules.one_van())
        if not self._take(low):
            return
        low, high = self._climb(low)
        while high.paid - low.paid > max(1, _CLOSE * high.paid):
            quarters = (low.paid + high.paid) // 2
            middle = self._trials.run(self._trials.suggest(quarters, high.shifts))
            if middle.paid <= low.paid:  # the model has no use for these hours
                return
            if self._take(middle) and middle.share < high.share:
                low = middle
            else:
                high = middle

    def _climb(self, top: TrialRun) -> tuple[TrialRun, TrialRun]:
        """Returns two rungs. The higher is the first that is too dear, or else serves most."""
        rungs = [top]
        vans = 1
        while top.share < 1 and len(rungs) - rungs.index(top) <= _IN_VAIN:
            vans = max(vans + 1, round(_GROWTH * vans))
            rung = self._rung(vans, top.share)
            if not self._take(rung):
                return rungs[-1], rung
            rungs.append(rung)
            top = max(rungs, key=lambda rung: rung.share)
        return rungs[max(0, rungs.index(top) - 1)], top

    def _rung(self, vans: int, to_beat: float) -> TrialRun:
        """The best shifts with as many hours as these vans would work all day."""
        all_day = self._trials.rules.all_day(vans)
        tried = [self._trials.run(self._trials.suggest(paid(all_day), all_day))]
        if _MOST <= tried[0].share < 1:
            tried.append(self._trials.run(self._trials.suggest(paid(all_day), tried[0].shifts)))
        if tried[-1].share <= to_beat:  # the model does not see why the last riders are refused
            tried.append(self._trials.run(all_day))
        return max(tried, key=lambda trial: trial.share)

    def _take(self, trial: TrialRun) -> bool:
        """Keep the shifts if they are the best so far. Returns whether the budget may have them."""
        assert self._service.budget
        if self._yearly_cost(trial) > self._service.budget or trial.share >= self._ceiling:
            if trial.share < 1:
                self._ceiling = min(self._ceiling, trial.share)
            return False
        found = [self.best, trial] if self.best else [trial]
        self.best = max(found, key=lambda each: (each.share, -self._yearly_cost(each)))
        return True

    def _yearly_cost(self, trial: TrialRun) -> float:
        service = self._service
        hours = trial.paid * QUARTER_S / 3600
        daily = service.cost_per_hour * hours + service.cost_per_km * trial.km_per_day
        return daily * service.days_per_year
