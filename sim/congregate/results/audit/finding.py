"""How the audit complains."""

import math
from typing import Any

import numpy as np
import pandas as pd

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


def require_stated(stated: dict[str, Any], found: dict[str, Any]) -> None:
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
