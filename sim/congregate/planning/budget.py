"""The shifts that serve most riders within a budget."""

import math
from collections.abc import Callable

from congregate.fleet.fleet import Fleet
from congregate.planning.shifts import Profile, Proposal, ShiftSearch
from congregate.settings.service import ServiceSettings, Staffing
from congregate.simulation.carrying import offered_share

_AT_THE_PEAK = 1.25  # times the vehicles that the budget pays for all day


class BudgetSearch(ShiftSearch):
    """Of the best shifts for each number of paid hours, it finds the longest that fit."""

    def __init__(
        self, profile: Profile, run: Callable[[Staffing], Fleet], service: ServiceSettings
    ) -> None:
        assert service.budget
        self._service, self._daily = service, service.budget / service.days_per_year
        super().__init__(profile, run, 1, self._useful_vehicles(profile))

    def propose(self) -> Proposal | None:
        """None if the budget does not pay for one vehicle from opening to closing."""
        fitting: list[Proposal] = []
        low, high = -1, len(self._layers.gain)
        while high - low > 1:
            paid = (low + high) // 2
            if self._cost_of_hours(Staffing(self._spans(self._stretches(paid)))) > self._daily:
                high = paid
            elif not self._service.cost_per_km:  # the cost is known without a run
                low = paid
            elif found := self._within_budget(paid):
                low, fitting = paid, [*fitting, found]
            else:
                high = paid
        if not self._service.cost_per_km:  # a little less may happen to serve more
            tried = (self._within_budget(paid) for paid in range(max(0, low - 2), low + 1))
            fitting = [found for found in tried if found]
        return max(fitting, key=lambda found: (found.share, -found.paid), default=None)

    def _useful_vehicles(self, profile: Profile) -> int:
        """As many as the budget could put on the road, unless fewer serve as many riders."""
        all_day = self._service.cost_per_hour * profile.hours.length_s / 3600
        most = _AT_THE_PEAK * self._daily / all_day if all_day else math.inf
        vehicles = 1
        while vehicles < most:
            more = math.ceil(min(2 * vehicles, most))
            if profile.all_day(more).share <= profile.all_day(vehicles).share:
                break
            vehicles = more
        return vehicles

    def _cost_of_hours(self, staffing: Staffing) -> float:
        return self._service.cost_per_hour * staffing.hours

    def _within_budget(self, paid: int) -> Proposal | None:
        """The shifts with so many paid quarters beyond the first vehicle's, if they fit."""
        stretches = self._stretches(paid)
        shifts = self._spans(stretches)
        staffing = Staffing(shifts)
        fleet = self._run(staffing)
        km = fleet.finish()[0]["length_m"].sum() / 1000 / self._profile.days
        if self._cost_of_hours(staffing) + self._service.cost_per_km * km > self._daily:
            return None
        return Proposal(stretches, shifts, fleet, offered_share(fleet.state.riders["reason"]))
