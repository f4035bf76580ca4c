"""The part of a run that the map replays."""

from datetime import UTC
from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.results.geometry import local_times, time_zero
from congregate.results.record import Record
from congregate.results.service import calendar_of, shift_table, staffing_of

_WHOLE_S, _PART_S = 3 * 3600, 3600  # a run longer than the first is replayed for the second


class Period(NamedTuple):
    start_s: float
    end_s: float
    whole: bool  # whether that is all of the run
    day: int | None = None  # of a service
    zero_s: float | None = None  # with dates: added to a time, it gives the clock's as Unix time


def replay_period(result: Record) -> Period:
    """A service's busiest day. Otherwise the whole run, or the busiest hour of a long one."""
    served = result.requests[result.requests["status"] == "served"]
    if "service" in result.summary and len(served) and len(result.legs):
        period = _day(result, int(served["day"].mode().iloc[0]))
    else:
        period = _hours(result, served["time_s"].to_numpy())
    if not time_zero(result):
        return period
    start_s = round(period.start_s)
    clock = local_times(result, pd.Series([start_s])).iloc[0]
    return period._replace(zero_s=clock.replace(tzinfo=UTC).timestamp() - start_s)


def _day(result: Record, day: int) -> Period:
    """From the start of its first shift to the end of its last, under any plan."""
    legs = result.legs[result.legs["day"] == day]
    shifts = shift_table(calendar_of(result), staffing_of(result), legs).xs(day, level="day")
    return Period(float(shifts["start_s"].min()), float(shifts["end_s"].max()), False, day)


def _hours(result: Record, served_s: Floats) -> Period:
    if len(result.batches):
        start_s, end_s = result.batches["start_s"].min(), result.batches["end_s"].max()
    else:
        start_s, end_s = (served_s.min(), served_s.max() + 1) if len(served_s) else (0, 0)
    if result.legs.empty or not len(served_s):
        return Period(float(start_s), float(end_s), True)
    if np.ptp(served_s) <= _WHOLE_S:
        start_s = min(start_s, result.legs["start_s"].min())
        return Period(float(start_s), float(max(end_s, result.legs["end_s"].max())), True)
    served_s = np.sort(served_s)
    starts = np.unique(served_s // 900 * 900)
    within = np.searchsorted(served_s, starts + _PART_S) - np.searchsorted(served_s, starts)
    return Period(float(starts[within.argmax()]), float(starts[within.argmax()] + _PART_S), False)
