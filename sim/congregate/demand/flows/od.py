"""Poisson requests from an origin-destination table, with or without periods."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, random_stream
from congregate.demand.account import TableAccount, period
from congregate.demand.drawn.times import Days, poisson_times, whole_ms
from congregate.demand.flows.days import flows_by_day
from congregate.demand.flows.hours import in_hours
from congregate.demand.flows.periods import order_of, period_edges, read_periods, within_bounds
from congregate.demand.flows.table import read_flows
from congregate.demand.places import lon_lat_of, note_problems, placed, zone_ends
from congregate.demand.requests import SERVED, Ground, Requests, pick, reject
from congregate.demand.trips.clock import Clock
from congregate.demand.where import Where
from congregate.demand.zone_account import account_for_ends
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import DEFAULT_DURATION_S, Demand


def od_requests(
    source: Path | pd.DataFrame,
    settings: Demand,
    ground: Ground,
    seed: int,
    notes: list[str],
    days: Days | None = None,
) -> Requests:
    """Each flow gives its number of requests on average, spread over its period or the duration."""
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, ground, notes) if settings.zones else None
    clock, where = Clock(settings, list), Where(settings.where)
    read = TableAccount(where)
    parts = [
        flows.assign(**read_periods(chunk, clock, settings.time_format, notes))
        for chunk, flows in read_flows(source, settings, ground, zones, where, read, notes)
    ]
    where.review(name, notes)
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

    about = {}
    if days:
        in_day = in_hours(flows, clock, days.hours, name, notes)
        time_s, rows = flows_by_day(flows, in_day, settings, ground, zones, days, seed, notes)
    else:
        if timed:
            start_s, end_s, share = within_bounds(flows, clock, name)
            trips = flows["trips"].to_numpy() * settings.sample * share
            zero_s = clock.time_zero(start_s.min())
            time_s, flow = _in_periods(trips, start_s - zero_s, end_s - zero_s, name, seed)
            about = {"time_zero": clock.moment(zero_s).isoformat()} if clock.dated else {}
        else:
            time_s, flow = _over_duration(flows, settings, name, seed, notes)
        rows = placed(flows, flow, zones, ground, seed)
    note_problems(rows, "drawn requests", notes)
    table = pd.DataFrame({"request_id": np.arange(len(rows)), "time_s": time_s}).assign(
        status=rows["problem"].replace("", SERVED),
        file=rows["file"].astype("category"),
        line=rows["line"],
    )
    account = _account(flows, read, clock, zones, notes)
    return Requests(table, lon_lat_of(rows), about, account=account)


def _account(
    flows: pd.DataFrame, read: TableAccount, clock: Clock, zones: Zones | None, notes: list[str]
) -> dict[str, dict[str, Any]]:
    """Of the whole table, whichever of its flows happened to be drawn."""
    account, ids = {}, flows.filter(like="_zone")
    if zones and len(ids.columns):
        account["zones"] = account_for_ends(zones, zone_ends(flows), notes)
        for _, cells in ids.items():
            reject(flows, (zones.find(cells) < 0) & cells.notna().to_numpy(), "unknown_zone")
    table = read.closed(flows) | {"trips": float(flows["trips"].sum())}
    if "start_s" in flows:
        table["period"] = period(clock, pd.Series(np.r_[period_edges(flows)]))
    elif "period" in flows:
        table["periods"] = flows["period"].unique().tolist()
    return {"flows": table} | account


def _over_duration(
    flows: pd.DataFrame, settings: Demand, name: str, seed: int, notes: list[str]
) -> tuple[Floats, Ints]:
    """The times and flows of requests from a table that has no times, but perhaps periods."""
    trips = flows["trips"].to_numpy() * settings.sample
    duration_s = settings.duration_s or DEFAULT_DURATION_S
    if "period" in flows:
        part = order_of(flows["period"])
        part_s = duration_s / (part.max() + 1)
        if part.max() and not settings.duration_s:
            notes.append(
                f"The {part.max() + 1:,} periods have no times, so they share {duration_s:,g} s "
                "equally. Set demand.duration_s to their whole length."
            )
        return _in_periods(trips, part * part_s, (part + 1) * part_s, name, seed)
    if settings.rate_per_hour is None:
        _check_count(trips, name)
    time_s = poisson_times(settings.rates(3600 * trips.sum() / duration_s), duration_s, seed)
    return time_s, pick(trips, random_stream(seed, "trips").random(len(time_s)))


def _in_periods(
    trips: Floats, start_s: Floats, end_s: Floats, name: str, seed: int
) -> tuple[Floats, Ints]:
    """The times of a Poisson process for each flow, in order, and the flow of each."""
    _check_count(trips, name)
    flow = np.repeat(np.arange(len(trips)), random_stream(seed, "trips").poisson(trips))
    share = random_stream(seed, "times").random(len(flow))
    time_s = start_s[flow] + (end_s - start_s)[flow] * share
    order = np.argsort(time_s, kind="stable")
    return whole_ms(time_s[order]), flow[order]


def _check_count(trips: Floats, name: str) -> None:
    if trips.sum() > MAX_REQUESTS:
        raise InputError(
            f"{name}: {trips.sum():,.0f} trips, but the limit is {MAX_REQUESTS:,} requests. "
            "Take a share with demand.sample."
        )
