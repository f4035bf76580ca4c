"""A service's riders by the hour in which they ask, and by the zone in which they start."""

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.fleet.state import CAUSES
from congregate.results.record import Record
from congregate.results.rides import timed_rides
from congregate.results.service import calendar_of, hours_of_day, on_duty, spans_of
from congregate.settings.hours import DAY_S
from congregate.simulation.outcome import Carried

_CAUSES = (*CAUSES, "party_too_large")
_MINUTES_S = 60 * np.arange(60)


def breakdowns(record: Record, fleet: Carried) -> dict[str, pd.DataFrame]:
    """The tables `hours` and `zones`, for the fleet whose rides the record holds."""
    hours, zones = {}, {}
    for run in fleet.runs:
        rides = timed_rides(record, run.plan.name).query("status != 'walked'")
        hours[run.plan.name] = _by_hour(record, rides, spans_of(calendar_of(record), run.staffing))
        zones[run.plan.name] = _riders(rides, rides["origin_zone"].astype(str).rename("zone"))
    return {
        name: pd.concat(parts, names=["plan"]).reset_index()
        for name, parts in {"hours": hours, "zones": zones}.items()
    }


def _by_hour(record: Record, rides: pd.DataFrame, spans: Ints) -> pd.DataFrame:
    """Each hour with a van or a rider, from the first of the service's day."""
    assert record.scenario.service
    span = record.scenario.service.span
    closed_s = DAY_S - (span.end_s - span.start_s)
    day = pd.Index((np.arange(24) + int((span.start_s - closed_s / 2) // 3600)) % 24, name="hour")
    hour = hours_of_day(record, rides["time_s"])
    table = _riders(rides, hour).reindex(day)
    for cause in _CAUSES:
        table[cause] = (rides["reason"] == cause).groupby(hour).sum()
    counts = ["carried", "refused", *_CAUSES]
    table[counts] = table[counts].fillna(0).astype(np.int64)
    table.insert(0, "vans", [on_duty(spans, 3600 * hour + _MINUTES_S).mean() for hour in day])
    return table[table[["vans", "carried", "refused"]].any(axis=1)]


def _riders(rides: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    waits = rides["wait_s"].groupby(by)
    counts = {name: (rides["status"] == name).groupby(by).sum() for name in ("carried", "refused")}
    return pd.DataFrame(counts | {"mean_wait_s": waits.mean(), "p90_wait_s": waits.quantile(0.9)})
