"""The periods of an origin-destination table: spans of the clock, or names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.demand.flows.table import PERIOD_ROLES
from congregate.demand.trips.clock import Clock
from congregate.errors import InputError
from congregate.files.cells import keys, numbers, text
from congregate.files.notes import note_once
from congregate.files.table import Chunk
from congregate.settings.demand import DEFAULT_DURATION_S
from congregate.settings.hours import DAY_S, read_span


def read_periods(
    chunk: Chunk, clock: Clock, time_format: str | None, notes: list[str]
) -> dict[str, Floats | pd.Series]:
    """Each row's `start_s` and, if stated, `end_s`; or the name of its `period`; or nothing."""
    role = next((role for role in PERIOD_ROLES if role in chunk.cells), None)
    if role is None:
        return {}
    cells = text(chunk.cells[role])
    if (empty := (cells == "").to_numpy(bool)).any():
        raise InputError(f"{chunk.place(role, int(empty.argmax()))}. Give every row its period.")
    if any((spans := {cell: _span(cell) for cell in cells.unique()}).values()):
        pairs = [spans[cell] or ("", "") for cell in cells]
        times = dict(pd.DataFrame(pairs, cells.index, ["time", "end_time"]))
        if bare := next((cell for cell in spans if re.fullmatch(r"\d\d?\D+\d\d?", cell)), None):
            note_once(notes, f"Periods such as {bare!r} are read as hours of the day.")
    elif role == "period" and not cells.str.contains(":").any():
        return {"period": keys(cells)}
    elif role == "hour" and not cells.str.contains(":").any():
        minutes = numbers(chunk, "minute") if "minute" in chunk.cells else 0
        times = {"time": _on_the_clock(60 * numbers(chunk, role) + minutes, cells.index)}
        if "end_time" in chunk.cells and not text(chunk.cells["end_time"]).str.contains(":").any():
            times["end_time"] = _on_the_clock(60 * numbers(chunk, "end_time"), cells.index)
    else:
        if not time_format:
            _refuse_bare_numbers(chunk, role)
        times = {"time": chunk.cells[role]}
    headers = dict.fromkeys(times, chunk.headers[role])
    timed = replace(chunk, cells=chunk.cells.assign(**times), headers=chunk.headers | headers)

    start_s = clock.read(timed)[0]
    hourly = role == "hour" and not ((start_s - start_s[0]) % 3600).any()
    end_s = start_s + (3600 if hourly else np.nan)
    if stated := "end_time" in timed.cells:
        end_s = clock.read_other(timed, "end_time")
        undated = text(timed.cells["end_time"]).str.match(r"\d\d?:").to_numpy(bool)
        end_s = end_s + DAY_S * (undated & (end_s < start_s))
    if (bad := np.isnan(start_s) | (stated & ~(end_s > start_s))).any():
        raise InputError(
            f"{chunk.place(role, int(bad.argmax()))}, but a period needs a readable start, and an "
            'end after it, as in "07:00-09:00".'
        )
    return {"start_s": start_s, "end_s": end_s}


def _on_the_clock(minutes: Floats, rows: pd.Index) -> pd.Series:
    whole = np.where((minutes >= 0) & (minutes <= 48 * 60), minutes, -1).round().astype(int)
    return pd.Series([f"{m // 60}:{m % 60:02}" * (m >= 0) for m in whole.tolist()], rows)


def _refuse_bare_numbers(chunk: Chunk, role: str) -> None:
    """Small ones may be hours or 0730, and a column named only `time` may be the trips' length."""
    header = chunk.headers[role]
    if header.lower().endswith("_s") or not text(chunk.cells[role]).str.fullmatch(r"[\d.]+").all():
        return
    last = np.fmax.reduce(numbers(chunk, "end_time" if "end_time" in chunk.cells else role))
    if last <= 2400 or (header.lower() == "time" and last < 1e8):
        raise InputError(
            f"{chunk.place(role, 0)}: is that in hours, in seconds, or no time of day at all? Name "
            'the column in demand.columns.hour, set demand.time_format = "seconds", or pass it '
            f'over with demand.columns.{role} = "".'
        )


def _span(cell: str) -> tuple[str, str] | None:
    """Both ends of a span such as 7-9, 0700-0900 or 4.30-6pm, as times of a 24-hour clock."""
    if not (span := read_span(cell)):
        return None
    start, end = (f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in span)
    return start, end


def period_edges(flows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The start and end of each flow's period.

    One without an end lasts until the next starts; the last, as long as the one before it.
    """
    start_s, end_s = flows["start_s"].to_numpy(), flows["end_s"].to_numpy()
    starts, which = np.unique(start_s, return_inverse=True)
    last_s = starts[-1] - starts[-2] if len(starts) > 1 else DEFAULT_DURATION_S
    return start_s, np.where(np.isnan(end_s), np.r_[starts[1:], starts[-1] + last_s][which], end_s)


def within_bounds(flows: pd.DataFrame, clock: Clock, name: str) -> tuple[Floats, Floats, Floats]:
    """Each period cut to `start` and `end`, and the share of it that is left."""
    start_s, end_s = period_edges(flows)
    since, until = (np.clip(t, clock.bound("start"), clock.bound("end")) for t in (start_s, end_s))
    share = (until - since) / (end_s - start_s)
    if not (share * flows["trips"]).any():
        raise InputError(f"{name}: demand.start and end leave no trip.")
    return since, until, share


def order_of(periods: pd.Series) -> Ints:
    """Numbered periods go by their numbers, and named ones by their first rows."""
    numbered = periods.str.fullmatch("[0-9]{1,9}").all()
    names = periods.astype("int64[pyarrow]") if numbered else periods
    return np.asarray(pd.factorize(names, sort=numbered)[0], np.int64)
