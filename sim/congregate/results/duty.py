"""When a service is open, and when its vehicles are on duty."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.demand.calendar import Calendar, local_moment
from congregate.results.figures import WrittenShift
from congregate.results.record import Record
from congregate.settings.hours import DAY_S, Span
from congregate.settings.scenario import local_zone
from congregate.settings.service import Shift, Staffing


def day_count(record: Record) -> int:
    """The days of a service. Any other run counts as one."""
    return record.summary["service"]["days"] if "service" in record.summary else 1


def calendar_of(record: Record) -> Calendar:
    assert record.scenario.service
    written = record.summary["demand"].get("time_zero")
    midnight = local_moment(written, local_zone(record.scenario)) if written else None
    return Calendar(
        np.array(record.summary["service"]["open_days"]), record.scenario.service.span, midnight
    )


def staffing_of(record: Record) -> Staffing:
    service = record.scenario.service
    assert service
    if service.shifts:
        return Staffing(tuple(service.vehicle_spans()))
    return Staffing.all_day(record.summary["fleet"]["vehicles"], service.span)


def shift_table(calendar: Calendar, staffing: Staffing, legs: pd.DataFrame) -> pd.DataFrame:
    """`start_s` and `end_s` of the paid time, by `vehicle` and `day`."""
    spans = staffing.spans
    times_s = {clock_s: calendar.times_s(clock_s) for clock_s in np.unique(spans).tolist()}
    start_s = np.concatenate([times_s[span.start_s] for span in spans])
    end_s = np.concatenate([times_s[span.end_s] for span in spans])
    rows = pd.MultiIndex.from_product([range(len(spans)), calendar.days], names=["vehicle", "day"])
    if staffing.overtime:
        back_s = legs[legs["kind"] != "idle"].groupby(["vehicle", "day"])["end_s"].max()
        end_s = np.fmax(end_s, back_s.reindex(rows).to_numpy(float))
    return pd.DataFrame({"start_s": start_s, "end_s": end_s}, rows)


def written_shifts(staffing: Staffing) -> list[WrittenShift]:
    """The shifts as `service.shifts` takes them."""
    return [{"vehicles": n, "hours": str(span)} for span, n in Counter(staffing.spans).items()]


def shift_spans(record: Record, shifts: list[WrittenShift]) -> list[Span]:
    """The span of each of some written shifts."""
    assert record.scenario.service
    return [record.scenario.service.shift_span(Shift(**shift)) for shift in shifts]


def most_at_once(staffing: Staffing) -> int:
    return int(on_duty(staffing, {span.start_s for span in staffing.spans}).max())


def on_duty(staffing: Staffing, clock_s: Iterable[float]) -> Ints:
    """How many vehicles are on shift at each of these times of day."""
    start_s, end_s = np.array(staffing.spans).T
    return np.array([((at_s - start_s) % DAY_S < end_s - start_s).sum() for at_s in clock_s])


def hours_of_day(calendar: Calendar, time_s: pd.Series) -> pd.Series:
    """The hour that local clocks show at these times."""
    if calendar.midnight is None:
        return (time_s % DAY_S // 3600).astype(int)
    return (calendar.midnight + pd.to_timedelta(np.floor(time_s), "s")).dt.hour
