"""How the audit complains."""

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


def numbers(column: pd.Series) -> Any:
    """Whole numbers, with −1 for an empty cell."""
    return column.to_numpy(np.int64, na_value=-1)
