"""Drawn requests. Each draw has its own random stream, so a longer run extends a shorter one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Floats, random_stream
from congregate.demand.drawn.gravity import gravity_trips
from congregate.demand.drawn.times import Days, draw_times
from congregate.demand.requests import SERVED, Ground, Requests, lengths_m, points_along
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.settings.demand import DEFAULT_DURATION_S, DEFAULT_RATE_PER_HOUR, Demand
from congregate.settings.hours import DAY_S

_CANDIDATES, _MAX_CANDIDATES = 48, 768  # destinations that a rider chooses from
_LENGTH_SPREAD = 0.6  # the standard deviation of the logarithm of a trip's length
_BACKGROUND = 0.2  # the share of endpoints that belongs to no hotspot
_POOL = 1 << 17
_OPTIONS_AT_ONCE = 1_000_000


def draw_requests(
    settings: Demand,
    ground: Ground,
    seed: int,
    notes: list[str],
    days: Days | None = None,
    town_seed: int | None = None,
) -> Requests:
    """Poisson requests along the streets: evenly, around hotspots, or by the weights of zones.

    A `town_seed` other than `seed` gives new requests around the hotspots of that seed.
    """
    time_s = draw_times(settings, days, seed, DEFAULT_RATE_PER_HOUR, DEFAULT_DURATION_S)
    account = {}
    if settings.kind == "gravity":
        xy, account["zones"] = gravity_trips(len(time_s), settings, ground, seed, notes)
    else:
        xy = _trips(len(time_s), settings, ground, seed, town_seed)
    lon_lat = transform(xy.reshape(-1, 2), ground.crs, WGS84).reshape(-1, 2, 2)
    return replace(_numbered(time_s, lon_lat), account=account)


def _trips(
    count: int, settings: Demand, ground: Ground, seed: int, town_seed: int | None
) -> Floats:
    weights = lengths_m(ground.start, ground.end) + 1e-9
    weights *= ground.ordinary if settings.kind == "streets" else ground.outdoors
    weights *= ground.within(ground.start, ground.end)
    if not weights.any():
        raise InputError("service.area holds no street that riders live or work on.")
    if settings.kind == "hotspots":
        weights = _around_hotspots(
            settings, ground, weights, seed if town_seed is None else town_seed
        )

    def place(purpose: str, count: int) -> Floats:
        draws = random_stream(seed, purpose).random(count)
        return points_along(ground.start, ground.end, weights, draws)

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


def resample_requests(
    settings: Demand, pattern: Requests, seed: int, notes: list[str], days: Days | None = None
) -> Requests:
    """Poisson requests, each a copy of one of the pattern's trips; by default as many, as fast."""
    usable = np.flatnonzero(pattern.table["status"] == SERVED)
    if unusable := len(pattern.table) - len(usable):
        notes.append(f"{unusable:,} rows lack a usable time or place and are not drawn from.")
    known_s = pattern.table["time_s"].to_numpy()[usable]
    span_s = float(np.ceil((np.ptp(known_s) + 1) / 60) * 60)
    if days and span_s > days.hours.length_s:  # the file's nights and closed days do not count
        span_s = days.hours.length_s * len(np.unique((known_s - known_s.min()) // DAY_S))
    time_s = draw_times(settings, days, seed, 3600 * len(usable) / span_s, span_s)
    picks = (random_stream(seed, "trips").random(len(time_s)) * len(usable)).astype(np.int64)
    extras = pattern.extras.iloc[usable[picks]].reset_index(drop=True)
    return replace(
        _numbered(time_s, pattern.lon_lat[usable[picks]]), extras=extras, account=pattern.account
    )


def _numbered(time_s: Floats, lon_lat: Floats) -> Requests:
    table = pd.DataFrame({"request_id": np.arange(len(time_s)), "time_s": time_s})
    return Requests(table.assign(status=SERVED), lon_lat)


def _around_hotspots(settings: Demand, ground: Ground, lengths: Floats, seed: int) -> Floats:
    draws = random_stream(seed, "hotspots").random(settings.hotspots)
    middles = (ground.start + ground.end) / 2
    weights: Floats = _BACKGROUND * lengths / lengths.sum()
    for centre in points_along(ground.start, ground.end, lengths, draws):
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
