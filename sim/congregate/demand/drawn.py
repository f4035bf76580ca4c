"""Drawn requests: when they come, and where they go.

Each kind of draw has its own random stream, so that a longer run extends a shorter one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, offsets, random_stream
from congregate.demand.account import DemandAccount, ZoneAccount
from congregate.demand.calendar import times_of_day_s
from congregate.demand.requests import (
    ENDS,
    SERVED,
    DemandMap,
    DemandShape,
    Requests,
    lengths_m,
    pick,
    points_along,
)
from congregate.demand.trips.carried import carried_name
from congregate.demand.zones import Zones, account_for_weights, residents_along
from congregate.errors import InputError, count
from congregate.files.geo import WGS84, transform
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import DEFAULT_DURATION_S, DEFAULT_RATE_PER_HOUR, Demand
from congregate.settings.hours import DAY_S, Span
from congregate.warning import warn

_PEAKS_H, _PEAK_WIDTH_H = (8, 17), 1.25  # each is a bell that doubles the rate at its top

_SLOT_S = 1800  # a resampled request falls in the same half hour as its trip
_EXCERPT_S = 2 * 3600  # trips within so little time do not show the shape of a day
_MAX_CELLS = 2_500  # distances are measured between the cells of a grid
_POOL = 1 << 17  # places from which destinations are chosen
_TRIAL_ORIGINS = 256

_CANDIDATES, _MAX_CANDIDATES = 48, 768  # destinations that a rider chooses from
_LENGTH_SPREAD = 0.6  # the standard deviation of the logarithm of a trip's length
_BACKGROUND = 0.2  # the share of endpoints that belongs to no hotspot
_OPTIONS_AT_ONCE = 1_000_000


class Days(NamedTuple):
    """The days of a service, and the hours of each in which requests come."""

    number: int
    hours: Span
    spread: float = 0  # the standard deviation of a day's expected requests, over their mean
    zone: str | None = None  # of the local clock
    hours_key: str = "service.hours"  # the key that gave the hours, for messages

    def rates(self, settings: Demand, default: float, scale: float = 1) -> Floats:
        """Requests per hour in equal parts of the hours. `scale` multiplies `per_day`."""
        rates = np.array(settings.rates(default), np.float64)
        if not settings.per_day:
            return rates
        if settings.rate_per_hour is None:
            parts = max(1, self.hours.length_s // 900)
            hour = np.linspace(*self.hours, 2 * parts + 1)[1::2, None] / 3600 % 24
            rates = 1 + np.exp(-(((hour - _PEAKS_H) / _PEAK_WIDTH_H) ** 2) / 2).sum(axis=1)
        return np.asarray(
            rates / rates.mean() * scale * settings.per_day * 3600 / self.hours.length_s
        )

    def times(self, rates_per_hour: Floats, seed: int) -> Floats:
        """Poisson times from the first midnight, at these rates on each day."""
        edges_s = np.linspace(*self.hours, len(rates_per_hour) + 1)
        expected = np.r_[0, np.cumsum(np.diff(edges_s) * rates_per_hour) / 3600]
        day, due = self.arrivals(expected[-1], seed)
        return np.asarray(day * DAY_S + whole_ms(np.interp(due, expected, edges_s)))

    def arrivals(self, per_day: float, seed: int) -> tuple[Floats, Floats]:
        """Each request's day, and how many of a mean day's `per_day` requests are due before it."""
        if not self.spread:
            return np.divmod(_arrivals(self.number * per_day, seed, "service.days"), per_day or 1)
        variance = max(self.spread, 1e-6) ** 2
        level = random_stream(seed, "day_spread").gamma(1 / variance, variance, self.number)
        before = np.r_[0, np.cumsum(level * per_day)]  # the requests expected before each day
        arrivals = _arrivals(before[-1], seed, "service.days")
        day = np.searchsorted(before, arrivals, "right") - 1
        return day.astype(np.float64), (arrivals - before[day]) / level[day]


def draw_requests(
    settings: Demand,
    demand_map: DemandMap,
    seed: int,
    days: Days | None = None,
    town_seed: int | None = None,
) -> Requests:
    """Poisson requests along the streets: evenly, around hotspots, or by the weights of zones.

    A `town_seed` other than `seed` gives new requests around the hotspots of that seed.
    """
    zones = Zones(settings, demand_map) if settings.kind == "gravity" else None
    if zones and settings.per_resident:
        residents = residents_along(zones, settings, demand_map)[1].sum()
        settings = settings.model_copy(
            update={"per_day": settings.per_resident * residents or 1e-9}
        )
    time_s = _draw_times(settings, days, seed, DEFAULT_RATE_PER_HOUR, DEFAULT_DURATION_S)
    account: DemandAccount = {}
    if zones:
        xy, account["zones"] = _gravity_trips(len(time_s), zones, settings, demand_map, seed)
    else:
        xy = _trips(len(time_s), settings, demand_map, seed, town_seed)
    lon_lat = transform(xy.reshape(-1, 2), demand_map.crs, WGS84).reshape(-1, 2, 2)
    until_s = settings.duration_s or DEFAULT_DURATION_S
    shape = shape_of_rates(settings, days)
    requests = replace(_numbered(time_s, lon_lat), account=account, until_s=until_s, shape=shape)
    if days and settings.return_share:
        return _with_returns(requests, settings.return_share, days, seed)
    return requests


def shape_of_rates(settings: Demand, days: Days | None) -> DemandShape:
    """The shape that `rate_per_hour` or `per_day` gives."""
    if days:
        return DemandShape.in_equal_parts(*days.hours, days.rates(settings, 1))
    duration_s = settings.duration_s or DEFAULT_DURATION_S
    return DemandShape.in_equal_parts(0, duration_s, settings.rates(1))


def _with_returns(requests: Requests, share: float, days: Days, seed: int) -> Requests:
    """Turn some requests into the way back of an earlier one, which `return_of` names.

    Each day's round trips go out in their earlier half and return in their later half. The times
    stay as drawn, and so do the number of requests and the shape of the day.
    """
    table, lon_lat = requests.table, requests.lon_lat.copy()
    in_pair = random_stream(seed, "returns").random(len(table)) < 2 * share / (1 + share)
    day = (table["time_s"] - days.hours.start_s) // DAY_S
    return_of = pd.array([None] * len(table), "Int64")
    for rows in table.index[in_pair].groupby(day[in_pair]).values():
        half = len(rows) // 2
        out, back = rows[:half], rows[len(rows) - half :]
        lon_lat[back], return_of[back] = lon_lat[out, ::-1], out
    return replace(requests, table=table.assign(return_of=return_of), lon_lat=lon_lat)


def resample_requests(
    settings: Demand, pattern: Requests, seed: int, days: Days | None = None
) -> Requests:
    """Poisson requests, each a copy of one of the pattern's trips; by default as many, as fast.

    On a service's days, a copy keeps its trip's time of day, unless a rate gives the day's shape.
    A trip to or from a hub always keeps its very time, since it may be for a train.
    """
    usable = np.flatnonzero(pattern.table["status"] == SERVED)
    if unusable := len(pattern.table) - len(usable):
        warn(
            "unusable_pattern_rows",
            f"{unusable:,} of the file's rows cannot be drawn from, for lack of a usable time or "
            "place.",
        )
    known_s = pattern.table["time_s"].to_numpy()[usable]
    span_s = float(np.ceil((np.ptp(known_s) + 1) / 60) * 60)
    at_hub = pattern.at_hub
    if days and (drawn := _at_own_times(settings, pattern, usable, days, seed)):
        time_s, picks = drawn
    else:
        is_reshaped = days or settings.duration_s or isinstance(settings.rate_per_hour, list)
        if is_reshaped and at_hub[usable].any():
            warn(
                "hub_trips_keep_times",
                "The copies of trips to and from a hub keep their own times, so only the other "
                "copies follow the scenario's hours, duration and shape of the day.",
            )
        if days and span_s > days.hours.length_s:  # the file's nights and closed days do not count
            span_s = days.hours.length_s * len(np.unique((known_s - known_s.min()) // DAY_S))
        time_s = _draw_times(settings, days, seed, 3600 * len(usable) / span_s, span_s)
        picks = (random_stream(seed, "trips").random(len(time_s)) * len(usable)).astype(np.int64)
    rows = usable[picks]
    until_s = settings.duration_s or span_s
    if at_hub[usable].any():
        if days:
            own_s = times_of_day_s(pattern, days.zone, settings.start_s)
            day_starts_s = days.hours.start_s
        else:  # all copies then follow the file's clock, which need not start at 0
            own_s = pattern.table["time_s"].to_numpy()
            day_starts_s = known_s.min() // 60 * 60
            time_s = time_s + day_starts_s
            until_s += day_starts_s
        time_s = np.where(at_hub[rows], _on_drawn_days_s(own_s[rows], time_s, day_starts_s), time_s)
        order = np.argsort(time_s, kind="stable")
        time_s, rows = time_s[order], rows[order]
    _warn_of_appointments(pattern.extras.iloc[usable[~at_hub[usable]]])

    extras = pattern.extras.iloc[rows].reset_index(drop=True)
    requests = _numbered(time_s, pattern.lon_lat[rows])
    carried = pattern.table[list(map(carried_name, settings.carry))].iloc[rows]
    table = requests.table.join(carried.reset_index(drop=True))
    return replace(requests, table=table, extras=extras, account=pattern.account, until_s=until_s)


def _on_drawn_days_s(own_s: Floats, drawn_s: Floats, day_starts_s: float) -> Floats:
    """The trips' own times of day, on the days for which their copies were drawn."""
    day = (drawn_s - day_starts_s) // DAY_S
    return np.asarray(day * DAY_S + day_starts_s + (own_s - day_starts_s) % DAY_S)


def _warn_of_appointments(extras: pd.DataFrame) -> None:
    """Of the trips whose copies get new times."""
    if "appointment" in extras and (moved := (extras["appointment"] > 0).sum()):
        warn(
            "appointments_moved",
            f"Resampling gives new times to the copies of {count(moved, 'appointment')}. If those "
            "are for trains, name the station under [hubs], and its trips keep their times.",
        )


def _at_own_times(
    settings: Demand, pattern: Requests, usable: Ints, days: Days, seed: int
) -> tuple[Floats, Ints] | None:
    """The times of copies near their trips' times of day, and which usable trip each copies.

    None if the pattern shows no day of this service, or if the scenario shapes the day itself.
    """
    if isinstance(settings.rate_per_hour, list):
        return None
    known_s, hours = pattern.table["time_s"].to_numpy()[usable], days.hours
    clock_s = times_of_day_s(pattern, days.zone, settings.start_s)[usable]
    since_opening_s = (clock_s - hours.start_s) % DAY_S
    within = since_opening_s < hours.length_s
    if np.ptp(known_s) < min(_EXCERPT_S, hours.length_s / 2) or within.mean() < 0.5:
        warn(
            "times_of_day_not_kept",
            "The file's times of day are not kept, since its trips span too short a time or lie "
            f"mostly outside {hours}. The copies are spread over those hours.",
        )
        return None
    if not within.all():
        warn(
            "pattern_outside_hours",
            f"{(~within).sum():,} of the file's trips will not be copied, as lying outside "
            f"{days.hours_key}.",
        )
    opened_s = (known_s - since_opening_s)[within]
    per_day = within.sum() / len(np.unique(np.round((opened_s - opened_s.min()) / DAY_S)))
    if settings.rate_per_hour is not None:
        per_day = settings.rate_per_hour * hours.length_s / 3600
    day, _ = days.arrivals(settings.per_day or per_day, seed)
    draws = random_stream(seed, "trips").random((len(day), 2))
    picks = pick(within.astype(np.float64), draws[:, 0])
    first_s = since_opening_s[picks] // _SLOT_S * _SLOT_S
    into_s = first_s + draws[:, 1] * np.minimum(_SLOT_S, hours.length_s - first_s)
    order = np.argsort(time_s := day * DAY_S + hours.start_s + whole_ms(into_s), kind="stable")
    return time_s[order], picks[order]


def _draw_times(
    settings: Demand, days: Days | None, seed: int, default_rate: float, default_s: float
) -> Floats:
    """Poisson times over a service's days, or else over the duration."""
    if days:
        return days.times(days.rates(settings, default_rate), seed)
    return poisson_times(settings.rates(default_rate), settings.duration_s or default_s, seed)


def poisson_times(rates_per_hour: list[float], duration_s: float, seed: int) -> Floats:
    """A unit-rate Poisson process, stretched to follow one rate in each equal part of the time."""
    edges_s = np.linspace(0, duration_s, len(rates_per_hour) + 1)
    expected = np.r_[0, np.cumsum(np.diff(edges_s) * rates_per_hour) / 3600]
    return whole_ms(
        np.interp(_arrivals(expected[-1], seed, "demand.duration_s"), expected, edges_s)
    )


def whole_ms(time_s: Floats) -> Floats:
    return np.asarray(np.floor(time_s * 1000) / 1000)


def _arrivals(expected: float, seed: int, key: str) -> Floats:
    if expected > MAX_REQUESTS:
        raise InputError(f"{key} gives {expected:,.0f} requests; the limit is {MAX_REQUESTS:,}.")
    enough = int(expected + 10 * np.sqrt(expected) + 50)
    arrivals = np.cumsum(random_stream(seed, "times").exponential(size=enough))
    return np.asarray(arrivals[arrivals < expected])


def _gravity_trips(
    count: int, zones: Zones, settings: Demand, demand_map: DemandMap, seed: int
) -> tuple[Floats, ZoneAccount]:
    """Both ends of trips, and the account of the zones.

    A destination's chance is its weight times exp(−distance / decay).
    """
    roles = [f"{end}_weight" for end in ENDS]
    stated = {
        role: (name, zones.weights(name, f"demand.{role}"))
        for role in roles
        if (name := getattr(settings, role)) is not None
    }
    start, end, row = zones.pieces(np.ones(len(zones.table), bool))
    lengths = lengths_m(start, end)
    zone_m = np.bincount(row, lengths, len(zones.table)).astype(np.float64)
    lengths *= demand_map.within(start, end)  # a zone that is cut by the area loses that share
    weighted = {
        role: (name, zones.shared_out(name, values, zone_m))
        for role, (name, values) in stated.items()
    }
    origin, destination = (weighted[role][1] if role in weighted else None for role in roles)

    def place(weights: Floats | None, purpose: str, draws: Floats) -> Floats:
        along = lengths if weights is None else lengths * weights[row] / zone_m[row]
        if not along.any():
            where = "" if demand_map.area is None else " in service.area"
            raise InputError(
                f"{zones.path}: no zone with {purpose} has a street{where}. Check the weights, and "
                "that the zones belong to these streets."
            )
        return points_along(start, end, along, draws)

    evenly = (np.arange(_POOL) + 0.5) / _POOL
    origins = place(origin, "origins", random_stream(seed, "origins").random(count))
    pool = place(destination, "destinations", evenly)
    trial = place(origin, "origins", (np.arange(_TRIAL_ORIGINS) + 0.5) / _TRIAL_ORIGINS)
    account = account_for_weights(zones, weighted)

    grid = _Grid(pool)
    decay_m = settings.decay_m or grid.decay_for(trial, settings.trip_length_m)
    draws = random_stream(seed, "choices").random((count, 2))
    return np.stack([origins, grid.destinations(origins, decay_m, draws)], axis=1), account


class _Grid:
    """Equally likely places, filed under the finest square cells of which they fill few enough."""

    def __init__(self, places: Floats) -> None:
        self._cell_m = 25.0
        while (cell := self._cells(places)).max() >= _MAX_CELLS:
            self._cell_m *= 1.3
        self._places = places[np.argsort(cell, kind="stable")]
        self._counts = np.bincount(cell)
        self._firsts = offsets(self._counts)[:-1]
        self._centres = np.add.reduceat(self._places, self._firsts) / self._counts[:, None]

    def decay_for(self, origins: Floats, median_m: float) -> float:
        """The decay that gives this median length. On a map too small for it, next to none."""
        distance_m = self._distances_m(origins)
        low, high = 1.0, 1e9
        for _ in range(14):
            decay_m = float(np.sqrt(low * high))
            attraction = self._attraction(distance_m, decay_m)
            shorter = (
                (attraction * (distance_m < median_m)).sum(axis=1) / attraction.sum(axis=1)
            ).mean()
            low, high = (decay_m, high) if shorter > 0.5 else (low, decay_m)
        return decay_m

    def destinations(self, origins: Floats, decay_m: float, draws: Floats) -> Floats:
        """A place for each origin, from its two uniform draws."""
        chosen = np.zeros(len(origins), np.int64)
        middles = (np.floor(origins / self._cell_m) + 0.5) * self._cell_m
        for rows in pd.Series(chosen).groupby(self._cells(origins)).indices.values():
            attraction = self._attraction(self._distances_m(middles[rows[:1]]), decay_m)
            chosen[rows] = pick(attraction[0], draws[rows, 0])
        within = (draws[:, 1] * self._counts[chosen]).astype(np.int64)
        places: Floats = self._places[self._firsts[chosen] + within]
        return places

    def _cells(self, xy: Floats) -> Ints:
        column, row = np.floor(xy / self._cell_m).astype(np.int64).T
        return np.asarray(pd.factorize((column << 32) + row)[0], np.int64)

    def _distances_m(self, origins: Floats) -> Floats:
        """Two points in one cell are about half its side apart."""
        return np.maximum(lengths_m(origins[:, None], self._centres), self._cell_m / 2)

    def _attraction(self, distance_m: Floats, decay_m: float) -> Floats:
        beyond_m = distance_m - distance_m.min(axis=1, keepdims=True)
        return np.asarray(self._counts * np.exp(-beyond_m / decay_m))


def _trips(
    count: int, settings: Demand, demand_map: DemandMap, seed: int, town_seed: int | None
) -> Floats:
    weights = lengths_m(demand_map.start, demand_map.end) + 1e-9
    weights *= demand_map.ordinary if settings.kind == "streets" else demand_map.outdoors
    weights *= demand_map.within(demand_map.start, demand_map.end)
    if not weights.any():
        raise InputError("service.area holds no street that riders live or work on.")
    if settings.kind == "hotspots":
        weights = _around_hotspots(
            settings, demand_map, weights, seed if town_seed is None else town_seed
        )

    def place(purpose: str, count: int) -> Floats:
        draws = random_stream(seed, purpose).random(count)
        return points_along(demand_map.start, demand_map.end, weights, draws)

    origins, pool = place("origins", count), place("destinations", _POOL)
    xy = np.stack([origins, origins], axis=1)
    rng = random_stream(seed, "choices")
    candidates = _CANDIDATES
    if settings.kind == "streets":  # on a large map, it takes more for some to be near enough
        needed = 2 * np.ptp(pool, axis=0).prod() / max(settings.trip_length_m, 1) ** 2
        candidates = int(np.clip(needed, _CANDIDATES, _MAX_CANDIDATES))
    for first in range(0, len(xy), step := _OPTIONS_AT_ONCE // candidates):
        rows = slice(first, first + step)
        draws = rng.random((len(origins[rows]), candidates + 1))
        xy[rows, 1] = _destinations(origins[rows], pool, settings.trip_length_m, draws)
    return xy


def _numbered(time_s: Floats, lon_lat: Floats) -> Requests:
    table = pd.DataFrame({"request_id": np.arange(len(time_s)), "time_s": time_s})
    return Requests(table.assign(status=SERVED), lon_lat)


def _around_hotspots(settings: Demand, demand_map: DemandMap, lengths: Floats, seed: int) -> Floats:
    draws = random_stream(seed, "hotspots").random(settings.hotspots)
    middles = (demand_map.start + demand_map.end) / 2
    weights: Floats = _BACKGROUND * lengths / lengths.sum()
    for centre in points_along(demand_map.start, demand_map.end, lengths, draws):
        exponent = (lengths_m(middles, centre) / settings.hotspot_radius_m) ** 2 / 2
        exponent[lengths == 0] = np.inf
        near = lengths * np.exp(exponent.min() - exponent)
        weights += (1 - _BACKGROUND) / settings.hotspots * near / near.sum()
    return weights


def _destinations(origins: Floats, pool: Floats, median_m: float, draws: Floats) -> Floats:
    """For each origin one of a few random places, chosen so that lengths are about log-normal."""
    options = pool[(draws[:, 1:] * len(pool)).astype(np.int64)]
    log_m = np.log(lengths_m(origins[:, None], options) + 1)
    # The number of places at a distance grows with it, which the second term undoes.
    liking = -(((log_m - np.log(median_m)) / _LENGTH_SPREAD) ** 2) / 2 - 2 * log_m
    total = np.cumsum(np.exp(liking - liking.max(axis=1, keepdims=True)), axis=1)
    choice = (total < draws[:, :1] * total[:, -1:]).sum(axis=1)
    chosen: Floats = options[np.arange(len(origins)), choice]
    return chosen
