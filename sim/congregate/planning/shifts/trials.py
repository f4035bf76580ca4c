"""One plan's trial runs, and the shifts that they suggest trying next."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, Ints, random_stream
from congregate.fleet.fleet import Fleet
from congregate.fleet.offers import may_be_won
from congregate.fleet.state import CARRIED
from congregate.planning.shifts.annealing import CLEARLY_LESS, anneal
from congregate.planning.shifts.model import Duty, RefusalModel, Refusals
from congregate.planning.shifts.rules import QUARTER_S, Shifts, paid
from congregate.settings.service import Staffing
from congregate.simulation.carrying import asking, offered
from congregate.simulation.setup import Setup

_ANNEALINGS = 2  # for one suggestion
_FEWER_OR_MORE = 0.5, 1.5  # times the hours of some shifts: as far as the model is trusted


class TrialRun(NamedTuple):
    """A whole run on some shifts."""

    shifts: Shifts
    share: float  # of the riders that is served, as `Trials` counts them
    km_per_day: float

    @property
    def paid(self) -> int:
        return paid(self.shifts)


class Trials:
    """`run` carries the riders of `setup` under the plan.

    A rider is served by any offer, and is otherwise refused. But a budget is to be spent on rides,
    and few vans make offers that few take. So if riders respond, a budget's search counts only the
    rides as served, out of all riders whom some offer could win.
    """

    def __init__(self, setup: Setup, duty: Duty, run: Callable[[Staffing], Fleet]) -> None:
        self.rules = duty.rules
        self.done: dict[Shifts, TrialRun] = {}
        self._duty = duty
        self._run = run
        self._rng = random_stream(setup.seed, "shifts")
        self._seen: list[Refusals] = []
        self._paid: list[int] = []  # of each of those
        self._days = len(setup.calendar.days)

        riders = setup.riders
        counts_rides = setup.responds and setup.service and setup.service.budget
        self._may_be_won = may_be_won(riders, setup.rules.response) if counts_rides else None
        wanted_s = np.maximum(riders["asked_s"], riders["arrive_from_s"] - setup.direct_s)
        since_s = wanted_s - setup.calendar.opens_s[riders["day"]]
        # Round the clock, the ride to an early appointment starts before its day opens.
        self._quarter = np.clip(since_s // QUARTER_S, 0, self.rules.open - 1).astype(np.int64)

    def run(self, shifts: Shifts) -> TrialRun:
        if shifts not in self.done:
            fleet = self._run(self.rules.staffing(shifts))
            fleet.drive_home()
            reasons = fleet.state.riders["reason"]
            share = self._learn(reasons, self._duty.of_shifts(shifts), paid(shifts))
            km = float(fleet.log.legs["length_m"].sum()) / 1000
            self.done[shifts] = TrialRun(shifts, share, km / self._days)
        return self.done[shifts]

    def share_all_day(self, staffing: Staffing, reasons: Ints) -> float:
        """Learn from a finished run of vans that have no shifts, and stay out while needed."""
        quarters = staffing.vehicles * self.rules.whole
        return self._learn(reasons, self._duty.of_all_day(staffing), quarters)

    def suggest(self, quarters: int, start: Shifts) -> Shifts:
        """The best shifts that the model finds for so many paid quarters, from those of `start`.

        Annealing cannot know when the breaks will fall, so several of its results are compared
        with their breaks in place.
        """
        quarters = max(quarters, paid(self.rules.one_van()))
        model = self._model(quarters)
        best, least = start, math.inf
        for _ in range(_ANNEALINGS):
            found = anneal(model, self._duty, start, quarters, self._rng)
            start = found or self.rules.one_van()
            refused = model.refused(self._duty.of_shifts(start))
            if refused < CLEARLY_LESS * least:
                best, least = start, refused
        return best

    def quarters_for(self, share: float, shifts: Shifts) -> int:
        """How many paid quarters would serve just this share, in shifts that are like these.

        If they have been run, the model is first put right by what that run served.
        """
        from scipy.optimize import brentq

        model = self._model(paid(shifts))
        duty = self._duty.of_shifts(shifts)
        riders = model.asking.sum()
        allowed = math.floor((1 - share) * riders + 1e-9) + 0.25  # it never comes to 0 in the model
        if trial := self.done.get(shifts):
            allowed *= (model.refused(duty) + 0.25) / ((1 - trial.share) * riders + 0.25)

        def too_many(times: float) -> float:
            return float(model.refused(times * duty) - allowed)

        least, most = _FEWER_OR_MORE
        if too_many(least) <= 0:
            times = least
        else:
            times = most if too_many(most) >= 0 else brentq(too_many, least, most, xtol=1e-4)
        return max(round(float(times) * paid(shifts)), paid(self.rules.one_van()))

    def riders_per_added_hour(self, shifts: Shifts) -> float:
        """Around these shifts, how many more riders one more paid hour would serve."""
        gain = self._model(paid(shifts)).gain_per_quarter(self._duty.of_shifts(shifts))
        return max(gain / self._days * 3600 / QUARTER_S, 0.01)

    def _model(self, quarters: int) -> RefusalModel:
        """Runs with about so many paid quarters count most."""
        off = np.log(np.array(self._paid) / quarters)
        weights = 1 / (1 + (off / 0.2) ** 2)
        return RefusalModel(self._seen, weights / weights.max(), self.rules)

    def _learn(self, reasons: Ints, duty: Floats, quarters: int) -> float:
        asks = asking(reasons)
        is_served = offered(reasons)
        if self._may_be_won is not None:
            asks &= self._may_be_won
            is_served = reasons == CARRIED
        asked = np.bincount(self._quarter, asks, self.rules.open).astype(float)
        served = np.bincount(self._quarter, is_served, self.rules.open)
        self._seen.append(Refusals(duty, asked, asked - served))
        self._paid.append(quarters)
        return float(is_served.sum() / asks.sum()) if asks.any() else 1.0
