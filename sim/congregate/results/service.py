"""A service's days and shifts, as a record holds them."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Ints
from congregate.demand.calendar import Calendar
from congregate.results.geometry import local_times, time_zero
from congregate.results.record import Record
from congregate.settings.hours import DAY_S, Span
from congregate.settings.service import Shift


def calendar_of(record: Record) -> Calendar:
    assert record.scenario.service
    midnight, zone = record.summary["demand"].get("time_zero"), record.scenario.demand.timezone
    if midnight:
        midnight = pd.Timestamp(midnight).tz_convert(zone) if zone else pd.Timestamp(midnight)
    return Calendar(
        np.array(record.summary["service"]["open_days"]), record.scenario.service.span, midnight
    )


def spans_of(calendar: Calendar, staffing: int | tuple[Span, ...]) -> Ints:
    """When each vehicle's shift starts and ends. One without a shift has the service's hours."""
    return np.array([calendar.hours] * staffing if isinstance(staffing, int) else staffing)


def shift_table(
    calendar: Calendar, staffing: int | tuple[Span, ...], legs: pd.DataFrame
) -> pd.DataFrame:
    """`start_s` and `end_s` of the paid time, by `vehicle` and `day`.

    A vehicle without a shift is paid from opening until closing, or until it is back after that.
    """
    spans = spans_of(calendar, staffing)
    times_s = {clock_s: calendar.times_s(clock_s) for clock_s in np.unique(spans).tolist()}
    start_s, end_s = (np.concatenate([times_s[span[k]] for span in spans]) for k in (0, 1))
    rows = pd.MultiIndex.from_product([range(len(spans)), calendar.days], names=["vehicle", "day"])
    if isinstance(staffing, int):
        back_s = legs[legs["kind"] != "idle"].groupby(["vehicle", "day"])["end_s"].max()
        end_s = np.fmax(end_s, back_s.reindex(rows).to_numpy(float))
    return pd.DataFrame({"start_s": start_s, "end_s": end_s}, rows)


def staffing_of(record: Record) -> int | tuple[Span, ...]:
    assert record.scenario.service
    return tuple(record.scenario.service.vehicle_spans()) or int(
        record.summary["fleet"]["vehicles"]
    )


def shift_spans(record: Record, shifts: list[dict[str, Any]]) -> list[Span]:
    """Of shifts as the summary proposes them."""
    assert record.scenario.service
    return [record.scenario.service.shift_span(Shift(**shift)) for shift in shifts]


def most_at_once(spans: Any) -> int:
    """The most vehicles that are on these daily shifts at one time."""
    return int(on_duty(spans, np.unique(np.array(spans)[:, 0])).max())


def on_duty(spans: Any, clock_s: Any) -> Ints:
    """How many vehicles are on these daily shifts at each of these times of day."""
    start_s, end_s = np.array(spans).T
    return np.array([((at_s - start_s) % DAY_S < end_s - start_s).sum() for at_s in clock_s])


def hours_of_day(record: Record, time_s: pd.Series) -> pd.Series:
    """The hour that local clocks show at these times."""
    if time_zero(record):
        return local_times(record, np.floor(time_s)).dt.hour
    return (time_s % DAY_S // 3600).astype(int)
