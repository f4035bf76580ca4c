"""What an operator's log shows: how each request went, and the settings that can be read off it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.demand.calendar import times_of_day_s
from congregate.demand.requests import Requests, lengths_m
from congregate.demand.trips.columns import HEADERS, is_among
from congregate.demand.trips.doubts import EARLY_S, LONGEST_S
from congregate.demand.trips.extras import ASKED
from congregate.errors import InputError
from congregate.limits import MAX_SEATS
from congregate.planning.vans import as_shifts, shifts_out
from congregate.settings.demand import FATES, STATUSES
from congregate.settings.hours import DAY_S, Span
from congregate.settings.scenario import Scenario, local_zone
from congregate.simulation.logs import has_actual_times, with_all_log_columns
from congregate.simulation.requests import load_requests
from congregate.simulation.ridership import Ridership, wanted_extras
from congregate.simulation.speeds import Paces
from congregate.stops.city import City
from congregate.warning import collecting, repeat

_FEW = 10  # too few to measure anything by
_ENOUGH_IN_AN_HOUR = 30  # rides


class Found(NamedTuple):
    """A setting, and how its value was found: "measured", "fitted" or "assumed"."""

    key: str
    value: Any
    method: str
    how: str


class LogFigures(TypedDict):
    """Counts are per day. Waits are those of riders who did not book, if there are enough."""

    requests: float
    rides: float
    refused: float
    take_up: float | None
    mean_wait_s: float | None
    p90_wait_s: float | None
    mean_ride_s: float | None
    p25_ride_s: float | None
    p90_ride_s: float | None


def read_log(
    scenario: Scenario, city: City, trips: pd.DataFrame | None
) -> tuple[Scenario, Requests]:
    """The scenario with the log's columns named, and its requests with their outcomes."""
    named = with_all_log_columns(scenario, city, trips)
    with collecting() as warnings:
        requests = load_requests(named, city, trips, [*wanted_extras(named), "outcomes"])
    read, path = requests.account["trips"]["columns"], scenario.demand.path
    hints = "".join(f" {text}" for code, text in warnings if code == "time_column_unused")
    time = read.get("time", "")
    is_pickup = is_among(time, HEADERS["pickup_time"]) and "pickup_time" not in read
    if is_pickup or time == read.get("pickup_time"):
        raise InputError(
            f"{path}: no column says when riders asked, so there are no waits. Name it in "
            f"demand.columns.time.{hints}"
        )
    if not has_actual_times(named):
        raise InputError(
            f"{path}: a log needs a filled column of actual pickup times, and one of actual "
            f"drop-off times. Name them in demand.columns.pickup_time and end_time.{hints}"
        )
    repeat(warnings)
    return named, requests


def riders_table(ridership: Ridership, scenario: Scenario) -> pd.DataFrame:
    """A row for each rider, with the `day`, the local `hour`, and whether the wait counts."""
    table, rows = ridership.requests.table, ridership.endpoints.riders.rows
    clock_s = times_of_day_s(ridership.requests, local_zone(scenario))[rows]
    time_s = table["time_s"].to_numpy()[rows]
    day = table["day"].iloc[rows] if "day" in table else (time_s - clock_s) / DAY_S
    waits = np.isnan(_column(ridership, "booked_s"))
    if waits.mean() < 0.1:  # a service of bookings
        waits = np.isnan(_column(ridership, "arrive_by_s"))
    hour = (clock_s // 3600).astype(np.int64)
    return pd.DataFrame({"day": np.asarray(day, float).round(), "hour": hour, "waits": waits})


def outcomes(ridership: Ridership, scenario: Scenario) -> pd.DataFrame:
    """The riders with their `status`, `wait_s` and `ride_s`, as the log has them.

    The wait that was offered is there twice: as `quoted_s`, and as `promised_s` until the promised
    pickup. Without statuses, a request that has no actual times counts as refused.
    """
    wait_s, ride_s = _column(ridership, "wait_s"), _column(ridership, "duration_s")
    if (logged := ridership.column("logged_status")) is not None:
        status = np.array(STATUSES)[logged.astype(np.int64)]
    else:
        status = np.where(np.isnan(wait_s) & np.isnan(ride_s), "refused", "completed")
    table = riders_table(ridership, scenario).assign(status=status)
    timed = (status == "completed") & (ride_s > 0) & (ride_s < LONGEST_S)
    waited = timed & table["waits"] & (np.abs(wait_s) < LONGEST_S)
    return table.assign(
        wait_s=np.where(waited, np.maximum(wait_s, 0), np.nan),
        ride_s=np.where(timed, ride_s, np.nan),
        quoted_s=_plausible_s(_column(ridership, "quoted_s")),
        promised_s=_plausible_s(_column(ridership, "promised_s")),
    )


def _plausible_s(wait_s: Floats) -> Floats:
    """A pickup may be offered a little before the time that was asked for, which is no wait."""
    return np.where((wait_s > -EARLY_S) & (wait_s < LONGEST_S), np.maximum(wait_s, 0), np.nan)


def blind(requests: Requests) -> Requests:
    """A log's requests as a forecast would know them: with nothing of how they went."""
    return replace(requests, extras=requests.extras.filter(ASKED), account={})


def has_offer(table: pd.DataFrame) -> pd.Series:
    """Which riders were offered a ride, in a table such as `outcomes` gives."""
    return ~table["status"].isin(["refused", "walked"])


def figures(table: pd.DataFrame) -> LogFigures:
    """Of a table such as `outcomes` gives, be it logged or simulated."""
    days, wait_s, ride_s = table["day"].nunique(), table["wait_s"], table["ride_s"]

    def known(value: float) -> float | None:
        return None if math.isnan(value) else round(float(value), 1)

    offers = table["status"][has_offer(table)]
    return LogFigures(
        requests=round(len(table) / days, 2),
        rides=round(float((table["status"] == "completed").sum() / days), 2),
        refused=round(float((table["status"] == "refused").sum() / days), 2),
        take_up=round(float((offers == "completed").mean()), 4) if len(offers) else None,
        mean_wait_s=known(wait_s.mean()),
        p90_wait_s=known(wait_s.quantile(0.9)),
        mean_ride_s=known(ride_s.mean()),
        p25_ride_s=known(ride_s.quantile(0.25)),
        p90_ride_s=known(ride_s.quantile(0.9)),
    )


def measure(
    ridership: Ridership, table: pd.DataFrame, free_s: Floats, paces: Paces, hours: Span
) -> Iterator[Found]:
    """The settings that a log shows. `free_s` are its riders' direct drives at the speed limits."""
    offers = table["status"][has_offer(table)]
    if (offers != "completed").any():
        keys = "decline_share", "cancel_share", "no_show_share"
        for key, fate in zip(keys, FATES[1:], strict=True):
            share = math.floor(1000 * (offers == fate).mean()) / 1000
            how = f"{(offers == fate).sum():,} of the {len(offers):,} requests that had an offer"
            yield Found(f"demand.{key}", share, "measured", how)
    yield from _promise(ridership, table, free_s / paces.factor)

    stay_s = _column(ridership, "no_show_s") - _column(ridership, "promised_s")
    stay_s = stay_s[(table["status"] == "no_show") & (stay_s > 0) & (stay_s < 1800)]
    if len(stay_s) >= _FEW:
        how = (
            f"from the promised pickup until the van gave up, at {len(stay_s):,} no-shows; the "
            "lower quartile, since vans also come late"
        )
        yield Found("fleet.no_show_s", 10 * round(np.quantile(stay_s, 0.25) / 10), "measured", how)

    xy, rode = ridership.endpoints.riders.xy, table["status"] == "completed"
    shortest_m = np.quantile(lengths_m(xy[0::2], xy[1::2])[rode], 0.002)
    how = "about the shortest ride that was made, and at most the default"
    yield Found("fleet.walk_under_m", min(400, int(shortest_m // 50 * 50)), "measured", how)
    if by_hour := _speed_by_hour(paces, table["hour"].to_numpy()):
        how = "the hours in which rides were clearly quicker or slower for their length"
        yield Found("fleet.speed_by_hour", by_hour, "measured", how)
    if (vehicle := ridership.column("vehicle")) is not None and np.isfinite(vehicle).any():
        yield from _vehicles(ridership, table, vehicle, hours)


def day_spread(table: pd.DataFrame) -> float:
    """The spread of the days' levels, beyond what chance gives to counts."""
    counts = table.groupby("day").size()
    excess = counts.var() - counts.mean() if len(counts) > 1 else 0
    return round(min(1.0, math.sqrt(max(excess, 0)) / counts.mean()), 2)


def _promise(ridership: Ridership, table: pd.DataFrame, direct_s: Floats) -> Iterator[Found]:
    """High quantiles, not the extremes, which in a real log are errors."""
    promised_s = _column(ridership, "promised_s")
    promised_s = promised_s[table["waits"] & (promised_s > 0) & (promised_s < LONGEST_S)]
    if len(promised_s) >= 3 * _FEW:
        wait_s = np.quantile(promised_s, 0.99)
        how = f"99% of {len(promised_s):,} offers promised a pickup within this"
    else:
        wait_s = table["wait_s"].quantile(0.98)
        how = f"98% of {table['wait_s'].count():,} riders were picked up within this"
    if math.isnan(wait_s):
        return
    max_wait_s = max(120, 60 * math.ceil(wait_s / 60))
    yield Found("fleet.max_wait_s", max_wait_s, "measured", how)
    delay_s = (table["wait_s"] + table["ride_s"] - direct_s).quantile(0.995)
    how = "199 rides in 200 arrived within this of a direct drive, or else the longest wait"
    max_delay_s = int(np.fmax(max_wait_s, 60 * np.ceil(delay_s / 60)))
    yield Found("fleet.max_delay_s", max_delay_s, "measured", how)


def _speed_by_hour(paces: Paces, hours: Floats) -> dict[str, float]:
    """An hour counts only if the 99% interval of its pace lies over 5% from the usual pace."""
    usual, quantile, factors = 1 / paces.factor, paces.quantile, {}
    for hour, ratios in pd.Series(paces.ratio).dropna().groupby(pd.Series(hours)):
        if len(ratios) >= _ENOUGH_IN_AN_HOUR:
            margin = 2.58 * math.sqrt(quantile * (1 - quantile) / len(ratios))
            low, own, high = ratios.quantile([quantile - margin, quantile, quantile + margin])
            if low > 1.05 * usual or high < usual / 1.05:
                factors[str(int(hour))] = round(float(np.clip(usual / own, 0.4, 2)), 2)
    return factors


def _vehicles(
    ridership: Ridership, table: pd.DataFrame, vehicle: Floats, hours: Span
) -> Iterator[Found]:
    rides = table.assign(vehicle=vehicle, party=np.fmax(_column(ridership, "passengers"), 1))
    rides["on_s"] = _column(ridership, "time_s") + _column(ridership, "wait_s")
    if (rides := rides.dropna(subset=["vehicle", "on_s", "ride_s"])).empty:
        return
    calendar = ridership.calendar
    assert calendar
    rides["on_s"] -= calendar.opens_s[calendar.days.searchsorted(rides["day"])]
    rides["off_s"] = rides["on_s"] + rides["ride_s"]
    spans = shifts_out(rides, hours)
    if set(spans) == {hours}:
        yield Found("fleet.vehicles", len(spans), "measured", "those that were out at one time")
    else:
        overtime_s = max(0, rides.groupby("day")["off_s"].max().median() - hours.length_s)
        how = "from when each van carried its first and last riders, on the busier days"
        yield Found("service.shifts", as_shifts(spans, hours, overtime_s), "measured", how)
    off = rides.assign(on_s=rides["off_s"], party=-rides["party"])
    changes = pd.concat([off, rides]).sort_values(["day", "vehicle", "on_s"], kind="stable")
    aboard = int(changes["party"].cumsum().quantile(0.999, interpolation="higher"))
    how = "about the most riders aboard at once, and at least 4"
    yield Found("fleet.seats", int(np.clip(aboard, 4, MAX_SEATS)), "measured", how)


def _column(ridership: Ridership, name: str) -> Floats:
    values = ridership.column(name)
    return np.full(len(ridership.endpoints.riders.rows), np.nan) if values is None else values
