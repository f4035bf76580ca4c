"""What a plan did on each day of a service, and its measures over all days."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from congregate.demand.calendar import Calendar
from congregate.results.intervals import Estimate, quantile_interval
from congregate.results.rides import pooled
from congregate.results.service import shift_table
from congregate.settings import ServiceSettings
from congregate.settings.hours import Span

_COUNTS = (
    "carried",
    "walked",
    "refused",
    "late",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "paid_hours",
)
_RATIOS = {
    "carried_share": ("carried", "asking"),
    "riders_per_hour": ("carried", "paid_hours"),
    "vehicle_m_per_rider": ("vehicle_m", "carried"),
    "pooled_share": ("pooled", "carried"),
    "mean_wait_s": ("wait_s", "waits"),
    "mean_walk_m": ("walk_m", "carried"),
    "mean_trip_s": ("trip_s", "carried"),
    "cost_per_trip": ("cost", "carried"),
    "subsidy_per_trip": ("subsidy", "carried"),
    "cost_per_year": ("cost", "years"),
}
_MONEY = ("cost_per_trip", "subsidy_per_trip", "cost_per_year")
_HIGH = 0.9  # the quantile of the waits


class PlanDays:
    """`totals` has a row per day, of things that add up."""

    def __init__(
        self,
        service: ServiceSettings,
        calendar: Calendar,
        staffing: int | tuple[Span, ...],
        rides: pd.DataFrame,
        legs: pd.DataFrame,
    ) -> None:
        self._service, self._calendar, self._staffing = service, calendar, staffing
        self._waits = rides[["day", "wait_s"]].dropna()
        shifts, status = shift_table(calendar, staffing, legs), rides["status"]
        of_rides = {name: status == name for name in ("carried", "walked", "refused")} | {
            "asking": status != "walked",
            "late": rides["late"],
            "pooled": pooled(rides),
            "waits": rides["wait_s"].notna(),
            "wait_s": rides["wait_s"],
            "trip_s": rides["trip_s"],
            "walk_m": (rides["walk_to_m"] + rides["walk_from_m"]) / 2,
        }
        of_legs = {
            "vehicle_m": legs["length_m"],
            "vehicle_km": legs["length_m"] / 1000,
            "empty_km": legs["length_m"] / 1000 * (legs["riders"] == 0),
            "vehicle_hours": (legs["end_s"] - legs["start_s"]) / 3600 * (legs["kind"] != "idle"),
        }
        parts = [
            pd.DataFrame(of_rides).groupby(rides["day"].astype(np.int64)).sum(),
            pd.DataFrame(of_legs).groupby(legs["day"]).sum(),
            ((shifts["end_s"] - shifts["start_s"]) / 3600)
            .groupby("day")
            .sum()
            .to_frame("paid_hours"),
        ]
        totals = pd.concat([part.reindex(calendar.days, fill_value=0) for part in parts], axis=1)
        cost = (
            service.cost_per_hour * totals["paid_hours"]
            + service.cost_per_km * totals["vehicle_km"]
        )
        self.totals = totals.rename_axis("day").assign(
            cost=cost,
            subsidy=cost - service.fare * totals["carried"],
            years=1 / service.days_per_year,
        )
        self.estimates = {
            name: Estimate.of_ratio(*(self.totals[column] for column in columns))
            for name, columns in _RATIOS.items()
            if service.priced or name not in _MONEY
        }

    def table(self) -> pd.DataFrame:
        """The rows of days.parquet."""
        totals, table = self.totals, self.totals[list(_COUNTS)].copy()
        if (midnight := self._calendar.midnight) is not None:
            table.insert(0, "date", midnight.tz_localize(None) + pd.to_timedelta(table.index, "D"))
        for name, (part, whole) in _RATIOS.items():
            known = (totals[whole] > 0) & (name in self.estimates)
            table[name] = totals[part] / totals[whole].where(known)
        table["p90_wait_s"] = self._waits.groupby("day")["wait_s"].quantile(_HIGH)
        return table.reset_index()

    def measures(self) -> dict[str, Any]:
        """For the summary. Money is null unless the service has a cost."""
        days, waits_s = len(self.totals), self._waits["wait_s"].to_numpy()
        sums = {name: self.totals[name] for name in ("paid_hours", "late")}
        found: dict[str, Any] = dict.fromkeys(_RATIOS) | {
            name: sums[name].sum().item() for name in sums
        }
        found |= {name: e.value for name, e in self.estimates.items() if not np.isnan(e.value)}
        found["p90_wait_s"] = float(np.quantile(waits_s, _HIGH)) if len(waits_s) else None

        intervals = dict.fromkeys(_RATIOS) | {
            name: estimate.interval(*_range(name)) for name, estimate in self.estimates.items()
        }
        for name, by_day in sums.items():
            intervals[name] = Estimate.of_ratio(by_day * days, np.ones(days)).interval(0)
        row = np.searchsorted(self._calendar.days, self._waits["day"].to_numpy(np.int64))
        intervals["p90_wait_s"] = quantile_interval(waits_s, row, days, _HIGH)
        return found | {"intervals": intervals}

    def against(self, other: "PlanDays") -> dict[str, Any]:
        """Each measure less the other plan's, with its interval, paired by day."""
        return {
            name: {"difference": gap.value, "interval": gap.interval()}
            for name, estimate in self.estimates.items()
            if not np.isnan((gap := estimate.less(other.estimates[name])).value)
        }

    def hold_share(self, riders_per_added_hour: float) -> None:
        """Let the intervals of shifts that were sized allow for the doubt in the share carried.

        A day that carries less than its share would have needed more hours, at this rate.
        """
        totals, share = self.totals, self.estimates["carried_share"].value
        short_h = (share * totals["asking"] - totals["carried"]) / riders_per_added_hour
        more = self._service.cost_per_hour * short_h
        held = totals.assign(
            carried=share * totals["asking"], paid_hours=totals["paid_hours"] + short_h
        )
        held = held.assign(cost=totals["cost"] + more, subsidy=totals["subsidy"] + more)
        for name in self.estimates.keys() & {"riders_per_hour", *_MONEY}:
            pulls = Estimate.of_ratio(*(held[column] for column in _RATIOS[name])).pulls
            self.estimates[name] = self.estimates[name]._replace(pulls=pulls)

    def shifts(self) -> list[dict[str, Any]]:
        """As `service.shifts` takes them."""
        assert not isinstance(self._staffing, int)
        return [{"vehicles": n, "hours": str(span)} for span, n in Counter(self._staffing).items()]


def _range(name: str) -> tuple[float, float]:
    return -np.inf if name == "subsidy_per_trip" else 0, 1 if name.endswith("_share") else np.inf
