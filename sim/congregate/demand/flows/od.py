"""Poisson requests from an origin-destination table, with or without periods."""

from pathlib import Path

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.account import DemandAccount, TableTally, period
from congregate.demand.drawn import Days, poisson_times, shape_of_rates, whole_ms
from congregate.demand.flows.periods import (
    Parts,
    in_hours,
    order_of,
    period_edges,
    read_periods,
    within_bounds,
)
from congregate.demand.flows.table import read_flows
from congregate.demand.places import lon_lat_of, placed, warn_of_problems, zone_ends
from congregate.demand.requests import (
    ENDS,
    SERVED,
    DemandMap,
    DemandShape,
    Requests,
    Source,
    pick,
    reject,
)
from congregate.demand.trips.times import TimeReader
from congregate.demand.where import Where
from congregate.demand.zones import Zones, account_for_ends
from congregate.errors import InputError
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import DEFAULT_DURATION_S, Demand
from congregate.settings.hours import DAY_S
from congregate.warning import warn

_TRIALS = 20_000  # trips, to learn what share of those near the area lie in it


def od_requests(
    source: Path | pd.DataFrame,
    settings: Demand,
    demand_map: DemandMap,
    seed: int,
    days: Days | None = None,
) -> Requests:
    """Each flow gives its number of requests on average, spread over its period or the duration."""
    name = str(source) if isinstance(source, Path) else "the data frame"
    zones = Zones(settings, demand_map) if settings.zones else None
    time_reader, where = TimeReader(settings, list), Where(settings.where)
    read = TableTally(where)
    parts = [
        flows.assign(**read_periods(chunk, time_reader, settings.time_format))
        for chunk, flows in read_flows(source, settings, demand_map, zones, where, read)
    ]
    where.review(name)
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

    about: Source = {}
    until_s = settings.duration_s or DEFAULT_DURATION_S
    shape = shape_of_rates(settings, days)
    if days:
        in_day = in_hours(flows, time_reader, days, name)
        if timed or labelled:
            shape = DemandShape.of_periods(in_day.start_s, in_day.end_s, in_day.trips)
        time_s, rows = _flows_by_day(flows, in_day, settings, demand_map, zones, days, seed)
    else:
        if timed:
            start_s, end_s, share = within_bounds(flows, time_reader, name)
            trips = flows["trips"].to_numpy() * settings.sample * share
            zero_s = time_reader.time_zero(start_s.min())
            until_s = float(end_s.max() - zero_s)
            shape = DemandShape.of_periods(start_s - zero_s, end_s - zero_s, trips)
            time_s, flow = _in_periods(trips, start_s - zero_s, end_s - zero_s, name, seed)
            if time_reader.dated:
                about["time_zero"] = time_reader.moment(zero_s).isoformat()
        else:
            time_s, flow = _over_duration(flows, settings, name, seed)
            if labelled:
                by_period = np.bincount(order_of(flows["period"]), flows["trips"])
                shape = DemandShape.in_equal_parts(0, until_s, by_period.tolist())
        rows = placed(flows, flow, zones, demand_map, seed)
    warn_of_problems(rows, "drawn requests")
    table = pd.DataFrame({"request_id": np.arange(len(rows)), "time_s": time_s}).assign(
        status=rows["problem"].replace("", SERVED),
        file=rows["file"].astype("category"),
        line=rows["line"],
    )
    account = _account(flows, read, time_reader, zones)
    return Requests(table, lon_lat_of(rows), about, account=account, until_s=until_s, shape=shape)


def _flows_by_day(
    flows: pd.DataFrame,
    parts: Parts,
    settings: Demand,
    demand_map: DemandMap,
    zones: Zones | None,
    days: Days,
    seed: int,
) -> tuple[Floats, pd.DataFrame]:
    """The times and rows of requests in the hours and the area. The table is each day's mean."""

    def drawn(part: Ints) -> pd.DataFrame:
        return placed(flows, parts.flow[part], zones, demand_map, seed)

    trips, share = parts.trips, 1.0
    if demand_map.area is not None:
        trips = np.where(_near_area(flows, demand_map, zones)[parts.flow], trips, 0)
        evenly = (np.arange(_TRIALS) + 0.5) / _TRIALS
        share = _in_area(drawn(pick(trips, evenly)), demand_map).mean() if trips.any() else 0
        if not share:
            raise InputError(f"{settings.path}: no flow has both ends in service.area.")
        if (lost := 1 - share * trips.sum() / parts.trips.sum()) > 1e-9:
            warn(
                "flows_outside_area",
                f"{lost:.1%} of the table's trips have an end that is not in service.area, and "
                "are not drawn.",
            )

    # A stated number is that in the area. More are drawn, since the rest are then left out.
    per_day = settings.per_day / share if settings.per_day else trips.sum() * settings.sample
    if "start_s" in flows or "period" in flows:
        day, _ = days.arrivals(per_day, seed)
        draws = random_stream(seed, "trips").random((len(day), 2))
        part = pick(trips, draws[:, 0])
        clock_s = parts.start_s[part] + (parts.end_s - parts.start_s)[part] * draws[:, 1]
        order = np.argsort(time_s := day * DAY_S + whole_ms(clock_s), kind="stable")
        time_s, part = time_s[order], part[order]
    else:
        stated = settings.per_day or settings.rate_per_hour is not None
        rates = days.rates(settings, 3600 * per_day / days.hours.length_s)
        time_s = days.times(rates / share if stated else rates, seed)
        part = pick(trips, random_stream(seed, "trips").random(len(time_s)))
    rows = drawn(part)
    kept = np.full(len(rows), True) if demand_map.area is None else _in_area(rows, demand_map)
    return time_s[kept], rows[kept].reset_index(drop=True)


def _near_area(flows: pd.DataFrame, demand_map: DemandMap, zones: Zones | None) -> Flags:
    """The flows that may have trips in the area. Those of a whole country mostly have none."""
    near: Flags = demand_map.serves(lon_lat_of(flows)) & (flows["problem"] == "").to_numpy(bool)
    for end in ENDS:
        if zones and (ids := flows.get(f"{end}_zone")) is not None:
            near &= zones.touch(ids, demand_map.area) | ids.isna().to_numpy()
    return near


def _in_area(rows: pd.DataFrame, demand_map: DemandMap) -> Flags:
    lon_lat = lon_lat_of(rows)
    return np.asarray(demand_map.serves(lon_lat) & ~np.isnan(lon_lat).any(axis=(1, 2)))


def _account(
    flows: pd.DataFrame, read: TableTally, time_reader: TimeReader, zones: Zones | None
) -> DemandAccount:
    """Of the whole table, whichever of its flows happened to be drawn."""
    account: DemandAccount = {}
    ids = flows.filter(like="_zone")
    if zones and len(ids.columns):
        account["zones"] = account_for_ends(zones, zone_ends(flows))
        for _, cells in ids.items():
            reject(flows, (zones.find(cells) < 0) & cells.notna().to_numpy(), "unknown_zone")
    table = read.closed(flows)
    table["trips"] = float(flows["trips"].sum())
    if "start_s" in flows:
        table["period"] = period(time_reader, pd.Series(np.r_[period_edges(flows)]))
    elif "period" in flows:
        table["periods"] = flows["period"].unique().tolist()
    return {"flows": table, **account}


def _over_duration(
    flows: pd.DataFrame, settings: Demand, name: str, seed: int
) -> tuple[Floats, Ints]:
    """The times and flows of requests from a table that has no times, but perhaps periods."""
    trips = flows["trips"].to_numpy() * settings.sample
    duration_s = settings.duration_s or DEFAULT_DURATION_S
    if "period" in flows:
        part = order_of(flows["period"])
        part_s = duration_s / (part.max() + 1)
        if part.max() and not settings.duration_s:
            warn(
                "periods_without_times",
                f"The {part.max() + 1:,} periods have no times, so they share {duration_s:,g} s "
                "equally. Set demand.duration_s to their whole length.",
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
