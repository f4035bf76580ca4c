"""What a plan did in a service: by day, by hour and by zone, and over all days with intervals."""

import numpy as np
import pandas as pd

from congregate.demand.calendar import Calendar
from congregate.fleet.state import CAUSES
from congregate.results.duty import hours_of_day, on_duty, shift_table
from congregate.results.figures import Difference, Interval, PlanFigures
from congregate.results.intervals import Estimate, quantile_interval, share_interval
from congregate.results.measures import (
    MEASURES,
    figure_table,
    known_measures,
    leg_totals,
    plan_figures,
    ride_totals,
    with_costs,
)
from congregate.settings.hours import DAY_S
from congregate.settings.service import ServiceSettings, Staffing

_CAUSES = (*CAUSES, "party_too_large")
_MINUTES_S = 60 * np.arange(60)
_OF_PAID_HOURS = {"paid_hours", "cost", "subsidy"}  # the totals that grow with them


class PlanDays:
    """One plan's timed rides and legs, on some staffing. `totals` has a row for each day."""

    def __init__(
        self,
        service: ServiceSettings,
        calendar: Calendar,
        staffing: Staffing,
        rides: pd.DataFrame,
        legs: pd.DataFrame,
    ) -> None:
        self._service = service
        self._calendar = calendar
        self._staffing = staffing
        self._rides = rides
        self._day = rides["day"].astype(np.int64)
        self._hour = hours_of_day(calendar, rides["time_s"])
        shifts = shift_table(calendar, staffing, legs)
        paid_hours = ((shifts["end_s"] - shifts["start_s"]) / 3600).groupby("day").sum()
        parts = [
            ride_totals(rides, self._day),
            leg_totals(legs, legs["day"]),
            paid_hours.to_frame("paid_hours"),
        ]
        totals = pd.concat([part.reindex(calendar.days, fill_value=0) for part in parts], axis=1)
        self.totals = with_costs(totals.rename_axis("day"), service)
        self.estimates = _estimates(self.totals)

    def figures(self) -> PlanFigures:
        """The measures over all days, their intervals, and why and when riders were refused."""
        refused = self._rides["status"] == "refused"
        plan = plan_figures(self.totals, self._rides)
        plan["intervals"] = {key: self._interval(key) for key in known_measures(self.totals)}
        plan["refusals"] = _counts(self._rides["reason"][refused].astype(str))
        plan["refusals_by_hour"] = _counts(self._hour[refused])
        return plan

    def against(self, other: "PlanDays") -> dict[str, Difference]:
        """Each ratio less the other plan's, with its interval, paired by day."""
        found: dict[str, Difference] = {}
        for key, estimate in self.estimates.items():
            gap = estimate.less(other.estimates[key])
            if MEASURES[key].per and not np.isnan(gap.value):
                found[key] = {"difference": gap.value, "interval": gap.interval()}
        return found

    def allow_for_search(self, riders_per_added_hour: float, luck: float, for_budget: bool) -> None:
        """Let the intervals of proposed shifts allow for how other days would have changed them.

        For a share, a day that carries less than it would have needed more hours, at this rate.
        The search has `luck` too: the standard error of the hours that it finds, over those hours.
        """
        totals = self.totals
        if not for_budget and totals["asking"].any():
            share = self.estimates["offered_share"].value
            short = share * totals["asking"] - totals["offered"]
            riding = totals["carried"].sum() / max(1, totals["offered"].sum())
            totals = totals.assign(
                carried=totals["carried"] + riding * short,
                paid_hours=totals["paid_hours"] + short / riders_per_added_hour,
            )
        lucky = totals.assign(paid_hours=(1 + luck) * totals["paid_hours"])
        held = _estimates(with_costs(totals, self._service))
        moved = _estimates(with_costs(lucky, self._service))
        for key, estimate in self.estimates.items():
            if {MEASURES[key].total, MEASURES[key].per} & _OF_PAID_HOURS:
                error = abs(moved[key].value - held[key].value)
                self.estimates[key] = Estimate(estimate.value, held[key].residuals, error)

    def by_day(self) -> pd.DataFrame:
        table = figure_table(self.totals, self._rides, self._day)
        if self._calendar.midnight is not None:
            table.insert(0, "date", self._calendar.dates)
        return table.reset_index()

    def by_hour(self) -> pd.DataFrame:
        """Each hour with a van or a rider, from the first of the service's day."""
        closed_s = DAY_S - self._calendar.hours.length_s
        first = int((self._calendar.hours.start_s - closed_s / 2) // 3600)
        day = pd.Index((np.arange(24) + first) % 24, name="hour")
        totals = ride_totals(self._rides, self._hour).reindex(day, fill_value=0)
        table = figure_table(totals, self._rides, self._hour)
        causes = pd.DataFrame({cause: self._rides["reason"] == cause for cause in _CAUSES})
        table = table.join(causes.groupby(self._hour).sum().reindex(day, fill_value=0))
        vans = [on_duty(self._staffing, 3600 * hour + _MINUTES_S).mean() for hour in day]
        table.insert(0, "vans", vans)
        return table[(table["vans"] > 0) | (totals["asking"] > 0)].reset_index()

    def by_zone(self) -> pd.DataFrame:
        """Each zone in which a rider asks for a van."""
        zone = self._rides["origin_zone"].astype(str).rename("zone")
        totals = ride_totals(self._rides, zone)
        return figure_table(totals[totals["asking"] > 0], self._rides, zone).reset_index()

    def _interval(self, key: str) -> Interval | None:
        measure = MEASURES[key]
        if measure.quantile:
            column, share = measure.quantile
            values = self._rides[column].dropna()
            row = np.searchsorted(self._calendar.days, self._day[values.index])
            return quantile_interval(values.to_numpy(), row, len(self.totals), share)
        if measure.unit == "share" and measure.per:
            part, whole = self.totals[[measure.total, measure.per]].sum()
            return share_interval(self.estimates[key], part, whole)
        return self.estimates[key].interval(-np.inf if measure.total == "subsidy" else 0)


def _estimates(totals: pd.DataFrame) -> dict[str, Estimate]:
    """Of each measure that is a total or a ratio. A total is one per all the days."""
    of_all_days = np.full(len(totals), 1 / len(totals))
    return {
        key: Estimate.of_ratio(
            totals[measure.total], totals[measure.per] if measure.per else of_all_days
        )
        for key, measure in known_measures(totals).items()
        if measure.total
    }


def _counts(values: pd.Series) -> dict[str, int]:
    return {str(key): int(count) for key, count in values.value_counts().sort_index().items()}
