"""The periods of an origin-destination table, and how they fall within a service's hours."""

import re
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, ranges
from congregate.demand.drawn import Days
from congregate.demand.flows.table import PERIOD_ROLES
from congregate.demand.trips.times import TimeReader
from congregate.errors import InputError
from congregate.files.cells import keys, numbers, text
from congregate.files.table import Chunk
from congregate.settings.demand import DEFAULT_DURATION_S
from congregate.settings.hours import DAY_S, UNCLEAR_END, Span, has_unclear_end, read_span
from congregate.warning import warn

_LONG_DAY_S = 30 * 3600  # a model's one day may run on until then


def read_periods(
    chunk: Chunk, time_reader: TimeReader, time_format: str | None
) -> dict[str, Floats | pd.Series]:
    """Each row's `start_s` and, if stated, `end_s`; or the name of its `period`; or nothing."""
    role = next((role for role in PERIOD_ROLES if role in chunk.cells), None)
    if role is None:
        return {}
    cells = text(chunk.cells[role])
    if (empty := (cells == "").to_numpy(bool)).any():
        raise InputError(f"{chunk.place(role, int(empty.argmax()))}. Give every row its period.")
    if any((spans := {cell: _span(cell) for cell in cells.unique()}).values()):
        if unclear := next(filter(has_unclear_end, spans), None):
            place = chunk.place(role, int((cells == unclear).argmax()))
            raise InputError(f"{place}, but {UNCLEAR_END}.")
        pairs = [spans[cell] or ("", "") for cell in cells]
        times = dict(pd.DataFrame(pairs, cells.index, ["time", "end_time"]))
        if bare := next((cell for cell in spans if re.fullmatch(r"\d\d?\D+\d\d?", cell)), None):
            warn("periods_read_as_hours", f"Periods such as {bare!r} are read as hours of the day.")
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

    start_s = time_reader.read(timed).time_s
    hourly = role == "hour" and not ((start_s - start_s[0]) % 3600).any()
    end_s = start_s + (3600 if hourly else np.nan)
    if stated := "end_time" in timed.cells:
        end_s = time_reader.read_other(timed, "end_time")
        undated = text(timed.cells["end_time"]).str.match(r"\d\d?:").to_numpy(bool)
        end_s = np.where(undated & (end_s < start_s), end_s + DAY_S, end_s)
    if (bad := np.isnan(start_s) | (stated & ~(end_s > start_s))).any():
        raise InputError(
            f"{chunk.place(role, int(bad.argmax()))}, but a period needs a readable start, and an "
            'end after it, as in "07:00-09:00".'
        )
    return {"start_s": start_s, "end_s": end_s}


def _on_the_clock(minutes: Floats, rows: pd.Index) -> pd.Series:
    whole = np.where((minutes >= 0) & (minutes <= 48 * 60), minutes, -1).round().astype(int)
    return pd.Series([f"{m // 60}:{m % 60:02}" if m >= 0 else "" for m in whole.tolist()], rows)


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


def within_bounds(
    flows: pd.DataFrame, time_reader: TimeReader, name: str
) -> tuple[Floats, Floats, Floats]:
    """Each period cut to `start` and `end`, and the share of it that is left."""
    start_s, end_s = period_edges(flows)
    bounds_s = time_reader.bound("start"), time_reader.bound("end")
    since = np.clip(start_s, *bounds_s)
    until = np.clip(end_s, *bounds_s)
    share = (until - since) / (end_s - start_s)
    if not (share * flows["trips"]).any():
        raise InputError(f"{name}: demand.start and end leave no trip.")
    return since, until, share


def order_of(periods: pd.Series) -> Ints:
    """Numbered periods go by their numbers, and named ones by their first rows."""
    numbered = periods.str.fullmatch("[0-9]{1,9}").all()
    names = periods.astype("int64[pyarrow]") if numbered else periods
    return np.asarray(pd.factorize(names, sort=numbered)[0], np.int64)


class Parts(NamedTuple):
    """Stretches of the hours, each with a flow and its trips on a mean day."""

    flow: Ints
    trips: Floats
    start_s: Floats
    end_s: Floats


def in_hours(flows: pd.DataFrame, time_reader: TimeReader, days: Days, name: str) -> Parts:
    """What falls within the hours. Flows without times fill them, in equal periods if named."""
    trips = flows["trips"].to_numpy()
    if "start_s" in flows:
        return _cut(flows, time_reader, days, name)
    part = order_of(flows["period"]) if "period" in flows else np.zeros(len(flows), np.int64)
    if part.max():
        warn(
            "periods_without_times",
            f"The periods have no times, so they share {days.hours_key} equally.",
        )
    edges_s = np.linspace(*days.hours, part.max() + 2)
    return Parts(np.arange(len(flows)), trips, edges_s[part], edges_s[part + 1])


def _cut(flows: pd.DataFrame, time_reader: TimeReader, days: Days, name: str) -> Parts:
    hours = days.hours
    start_s, end_s, share = within_bounds(flows, time_reader, name)
    flow = np.flatnonzero(trips := flows["trips"].to_numpy() * share)
    trips, start_s, length_s = trips[flow], start_s[flow], (end_s - start_s)[flow]
    if time_reader.dated:
        distinct, which = np.unique(start_s, return_inverse=True)
        local = pd.DatetimeIndex(list(map(time_reader.moment, distinct)))
        local = local.tz_convert(ZoneInfo(days.zone)) if days.zone and local.tz else local
        start_s = local.tz_localize(None).as_unit("s").asi8[which]
    whole_days, rest_s = np.divmod(length_s, DAY_S)
    one_day = not time_reader.dated and (start_s + length_s).max() <= _LONG_DAY_S
    if not one_day and (covered := _days(start_s, whole_days, hours)) > 1:
        warn(
            "flows_of_several_days",
            f"The table covers {covered:,} days. Each day is drawn from their mean.",
        )
        trips = trips / covered

    # A period's whole days fill the hours. Its rest may meet them on the date before or after too.
    starts_s = start_s % DAY_S + DAY_S * np.array([[-1], [0], [1]])
    since_s = np.vstack([np.clip(starts_s, *hours), np.full(len(flow), hours.start_s)])
    until_s = np.vstack([np.clip(starts_s + rest_s, *hours), np.full(len(flow), hours.end_s)])
    kept = trips * (until_s - since_s) / length_s
    kept[-1] *= whole_days
    if not kept.any():
        raise InputError(f"{name}: no period lies within {days.hours_key}, {hours}.")
    if (lost := 1 - kept.sum() / trips.sum()) > 1e-9:
        warn(
            "flows_outside_hours",
            f"{lost:.1%} of the table's trips lie outside {days.hours_key}, and are not drawn.",
        )
    some = kept > 0
    return Parts(flow[some.nonzero()[1]], kept[some], since_s[some], until_s[some])


def _days(start_s: Floats, whole_days: Floats, hours: Span) -> int:
    """How many days the periods cover. A night that is open throughout counts as one."""
    counts = []
    for day_ends_s in 0, max(0, hours.end_s - DAY_S):
        spans = np.column_stack([(start_s - day_ends_s) // DAY_S, whole_days.clip(min=1)])
        first, days = np.unique(spans, axis=0).astype(np.int64).T
        counts.append(len(np.unique(ranges(first, days))))
    return min(counts)
