"""Poisson requests from an origin-destination table, with or without periods."""

from pathlib import Path

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, random_stream
from congregate.demand.drawn.times import Days, poisson_times, whole_ms
from congregate.demand.flows.days import flows_by_day
from congregate.demand.flows.periods import order_of, read_periods, within_bounds
from congregate.demand.flows.table import read_flows
from congregate.demand.places import PLACE_COLUMNS, note_problems, resolve_zones
from congregate.demand.requests import SERVED, Ground, Requests, pick
from congregate.demand.trips.clock import Clock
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
    clock = Clock(settings, list)
    parts = [
        flows.assign(**read_periods(chunk, clock, settings.time_format, notes))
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

    def placed(flow: Ints) -> pd.DataFrame:
        rows = flows.iloc[flow].reset_index(drop=True)
        if zones:
            resolve_zones(rows, zones, ground, seed)
        return rows

    if days:
        time_s, rows = flows_by_day(flows, placed, settings, clock, ground, days, seed, notes)
    elif timed:
        start_s, end_s, share = within_bounds(flows, clock, name)
        zero_s = clock.time_zero(start_s.min())
        time_s, flow = _in_periods(trips * share, start_s - zero_s, end_s - zero_s, name, seed)
    elif labelled:
        part = order_of(flows["period"])
        part_s = duration_s / (part.max() + 1)
        if part.max() and not settings.duration_s:
            notes.append(
                f"The {part.max() + 1:,} periods have no times, so they share {duration_s:,g} s "
                "equally. Set demand.duration_s to their whole length."
            )
        time_s, flow = _in_periods(trips, part * part_s, (part + 1) * part_s, name, seed)
    else:
        if settings.rate_per_hour is None:
            _check_count(trips, name)
        time_s = poisson_times(settings.rates(3600 * trips.sum() / duration_s), duration_s, seed)
        flow = pick(trips, random_stream(seed, "trips").random(len(time_s)))

    if not days:
        rows = placed(flow)
    note_problems(rows, "drawn requests", notes)
    table = pd.DataFrame({"request_id": np.arange(len(rows)), "time_s": time_s}).assign(
        status=rows["problem"].replace("", SERVED),
        file=rows["file"].astype("category"),
        line=rows["line"],
    )
    about = {"time_zero": clock.moment(zero_s).isoformat()} if clock.dated and not days else {}
    return Requests(table, rows[PLACE_COLUMNS].to_numpy(np.float64).reshape(-1, 2, 2), about)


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
