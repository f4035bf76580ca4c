"""Poisson requests from an origin-destination table, with or without periods."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, random_stream
from congregate.demand.clock import DAY_S, Clock
from congregate.demand.draw import poisson_times
from congregate.demand.od_table import PERIOD_ROLES, read_flows
from congregate.demand.places import PLACE_COLUMNS, note_problems, resolve_zones
from congregate.demand.requests import SERVED, Ground, Requests, pick
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.files.cells import extract, keys, numbers, text
from congregate.files.table import Chunk
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import DEFAULT_DURATION_S, Demand

_RANGE = r"^(?P<time>\d\d?:\d\d(?::\d\d)?) *(?:-|–|to) *(?P<end_time>\d\d?:\d\d(?::\d\d)?)$"


def od_requests(
    source: Path | pd.DataFrame, settings: Demand, ground: Ground, seed: int, notes: list[str]
) -> Requests:
    """Each flow gives its number of requests on average, spread over its period or the duration."""
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, ground, notes) if settings.zones else None
    clock = Clock(settings, list)
    parts = [
        flows.assign(**_periods(chunk, clock))
        for chunk, flows in read_flows(source, settings, ground, zones, notes)
    ]
    if not parts or not (flows := pd.concat(parts, ignore_index=True))["trips"].any():
        raise InputError(f"{name}: the table holds no trips.")
    if len({tuple(part.filter(["start_s", "period"])) for part in parts}) > 1:
        raise InputError(f"{name}: the files give their periods in different ways, or some none.")
    timed, labelled = "start_s" in flows, "period" in flows
    for key, unusable, reason in [
        ("rate_per_hour", timed or labelled, "has periods. Scale it with demand.sample"),
        ("duration_s", timed, "has its own times. Choose from it with demand.start and end"),
        ("start", not timed, "has no times"),
        ("end", not timed, "has no times"),
    ]:
        if unusable and getattr(settings, key) is not None:
            raise InputError(f"demand.{key} cannot be used, since {name} {reason}.")

    trips, zero_s = flows["trips"].to_numpy() * settings.sample, 0.0
    duration_s = settings.duration_s or DEFAULT_DURATION_S
    if timed:
        start_s, end_s, share = _within_bounds(flows, clock, name)
        zero_s = clock.time_zero(start_s.min())
        time_s, flow = _in_periods(trips * share, start_s - zero_s, end_s - zero_s, name, seed)
    elif labelled:
        part = _order_of(flows["period"])
        part_s = duration_s / (part.max() + 1)
        time_s, flow = _in_periods(trips, part * part_s, (part + 1) * part_s, name, seed)
    else:
        if settings.rate_per_hour is None:
            _check_count(trips, name)
        time_s = poisson_times(settings.rates(3600 * trips.sum() / duration_s), duration_s, seed)
        flow = pick(trips, random_stream(seed, "trips").random(len(time_s)))

    rows = flows.iloc[flow].reset_index(drop=True)
    if zones:
        resolve_zones(rows, zones, ground, seed)
    note_problems(rows, "drawn requests", notes)
    table = pd.DataFrame({"request_id": np.arange(len(rows)), "time_s": time_s}).assign(
        status=rows["problem"].replace("", SERVED),
        file=rows["file"].astype("category"),
        line=rows["line"],
    )
    about = {"time_zero": clock.moment(zero_s).isoformat()} if clock.dated else {}
    return Requests(table, rows[PLACE_COLUMNS].to_numpy(np.float64).reshape(-1, 2, 2), about)


def _periods(chunk: Chunk, clock: Clock) -> dict[str, Floats | pd.Series]:
    """Each row's `start_s` and, if stated, `end_s`; or the name of its `period`; or nothing."""
    role = next((role for role in PERIOD_ROLES if role in chunk.cells and role != "end_time"), None)
    if role is None:
        return {}
    cells, hours = text(chunk.cells[role]), None
    if (empty := (cells == "").to_numpy(bool)).any():
        raise InputError(f"{chunk.place(role, int(empty.argmax()))}. Give every row its period.")
    if (ranges := extract(cells, _RANGE)).notna().any(axis=None):
        times = dict(ranges)
    elif role == "period" and not cells.str.contains(":").any():
        return {"period": keys(cells)}
    elif role == "hour" and not cells.str.contains(":").any():
        hours = numbers(chunk, role)
        minutes = np.where((hours >= 0) & (hours < 48), hours * 60, -1).round().astype(int)
        times = {
            "time": pd.Series(
                [f"{m // 60}:{m % 60:02}" * (m >= 0) for m in minutes.tolist()], cells.index
            )
        }
    else:
        times = {"time": chunk.cells[role]}
    headers = dict.fromkeys(times, chunk.headers[role])
    timed = replace(chunk, cells=chunk.cells.assign(**times), headers=chunk.headers | headers)

    start_s = clock.read(timed)[0]
    end_s = start_s + (3600 if role == "hour" else np.nan)
    if stated := "end_time" in timed.cells:
        end_s = clock.read_other(timed, "end_time")
        overnight = (end_s < start_s) & text(timed.cells["end_time"]).str.match(r"\d\d?:").to_numpy(
            bool
        )
        end_s = end_s + DAY_S * overnight
    if (bad := np.isnan(start_s) | (stated & ~(end_s > start_s))).any():
        raise InputError(
            f"{chunk.place(role, int(bad.argmax()))}, but a period needs a readable start, and an "
            'end after it, as in "07:00-09:00".'
        )
    return {"start_s": start_s, "end_s": end_s}


def _within_bounds(flows: pd.DataFrame, clock: Clock, name: str) -> tuple[Floats, Floats, Floats]:
    """Each period cut to `start` and `end`, and the share of it that is left.

    One without an end lasts until the next starts; the last, as long as the one before it.
    """
    start_s, end_s = flows["start_s"].to_numpy(), flows["end_s"].to_numpy()
    starts, which = np.unique(start_s, return_inverse=True)
    last_s = starts[-1] - starts[-2] if len(starts) > 1 else DEFAULT_DURATION_S
    end_s = np.where(np.isnan(end_s), np.r_[starts[1:], starts[-1] + last_s][which], end_s)
    since, until = (np.clip(t, clock.bound("start"), clock.bound("end")) for t in (start_s, end_s))
    share = (until - since) / (end_s - start_s)
    if not (share * flows["trips"]).any():
        raise InputError(f"{name}: demand.start and end leave no trip.")
    return since, until, share


def _order_of(periods: pd.Series) -> Ints:
    """Numbered periods go by their numbers, and named ones by their first rows."""
    numbered = periods.str.fullmatch("[0-9]{1,9}").all()
    codes = pd.factorize(periods.astype("int64[pyarrow]") if numbered else periods, sort=numbered)[
        0
    ]
    return np.asarray(codes, np.int64)


def _in_periods(
    trips: Floats, start_s: Floats, end_s: Floats, name: str, seed: int
) -> tuple[Floats, Ints]:
    """The times of a Poisson process for each flow, in order, and the flow of each."""
    _check_count(trips, name)
    flow = np.repeat(np.arange(len(trips)), random_stream(seed, "trips").poisson(trips))
    time_s = start_s[flow] + (end_s - start_s)[flow] * random_stream(seed, "times").random(
        len(flow)
    )
    order = np.argsort(time_s, kind="stable")
    return np.floor(time_s[order] * 1000) / 1000, flow[order]


def _check_count(trips: Floats, name: str) -> None:
    if trips.sum() > MAX_REQUESTS:
        raise InputError(
            f"{name}: {trips.sum():,.0f} trips, but the limit is {MAX_REQUESTS:,} requests. "
            "Take a share with demand.sample."
        )
