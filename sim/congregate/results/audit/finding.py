"""How the audit complains, and how it reads the tables' vehicles and times."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.calendar import clock_hours
from congregate.results.record import Record
from congregate.settings.hours import DAY_S

SLACK_S, SLACK_M = 1e-3, 1e-3  # for rounding


class Finding(Exception):
    """Something that cannot be."""


def require(fine: Any, rows: pd.DataFrame, complaint: str) -> None:
    """Complain of the first ride or leg that is not fine."""
    if not (fine := np.asarray(fine, bool)).all():
        row = rows.iloc[int(fine.argmin())]
        who = f"request {row['request_id']}" if "request_id" in row else ""
        who = who or f"vehicle {row['vehicle']}, at {row['start_s']:.0f} s,"
        raise Finding(f"{who} {complaint}")


def require_stated(stated: Mapping[str, Any], found: dict[str, Any]) -> None:
    for key, value in found.items():
        if not math.isclose(stated[key] or 0, value, rel_tol=1e-7, abs_tol=1e-6):
            raise Finding(f"the summary has {key} = {stated[key]}, but the tables give {value}")


def shift_numbers(rows: pd.DataFrame) -> Any:
    """For rides or legs, a number for each vehicle and day, which rises with both."""
    days = rows.get("shift_day", rows.get("day"))
    return (
        numbers(rows["vehicle"]) << 20
        if days is None
        else (numbers(rows["vehicle"]) << 20) + numbers(days)
    )


def numbers(column: pd.Series) -> Any:
    """Whole numbers, with −1 for an empty cell."""
    return column.to_numpy(np.int64, na_value=-1)


def usual_s(record: Record, start_s: Any, end_s: Any) -> Floats:
    """How many seconds of driving at the usual speed fit between two times."""
    start_s, end_s, fleet = np.asarray(start_s), np.asarray(end_s), record.scenario.fleet
    if not (fleet and fleet.speed_by_hour and len(start_s)):
        return np.asarray(end_s - start_s)
    span_s = start_s.min() - DAY_S, end_s.max() + DAY_S
    hours_s, hours = clock_hours(record.summary["demand"], record.scenario, *span_s)
    driven_s = np.cumsum([0, *(3600 * fleet.speed_by_hour.get(str(h), 1) for h in hours[:-1])])
    return np.asarray(np.interp(end_s, hours_s, driven_s) - np.interp(start_s, hours_s, driven_s))
