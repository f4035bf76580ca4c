"""Drawn requests. Each draw has its own random stream, so a longer run extends a shorter one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Floats, random_stream
from congregate.demand.drawn.gravity import gravity_trips
from congregate.demand.requests import SERVED, Ground, Requests, lengths_m, points_along
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import DEFAULT_DURATION_S, Demand

_CANDIDATES, _MAX_CANDIDATES = 48, 768  # destinations that a rider chooses from
_LENGTH_SPREAD = 0.6  # the standard deviation of the logarithm of a trip's length
_BACKGROUND = 0.2  # the share of endpoints that belongs to no hotspot
_POOL = 1 << 17
_OPTIONS_AT_ONCE = 1_000_000


def draw_requests(settings: Demand, ground: Ground, seed: int, notes: list[str]) -> Requests:
    """Poisson requests along the streets: evenly, around hotspots, or by the weights of zones."""
    time_s = poisson_times(settings.rates(), settings.duration_s or DEFAULT_DURATION_S, seed)
    if settings.kind == "gravity":
        xy = gravity_trips(len(time_s), settings, ground, seed, notes)
    else:
        xy = _trips(len(time_s), settings, ground, seed)
    return _numbered(time_s, transform(xy.reshape(-1, 2), ground.crs, WGS84).reshape(-1, 2, 2))


def _trips(count: int, settings: Demand, ground: Ground, seed: int) -> Floats:
    weights = lengths_m(ground.start, ground.end) + 1e-9
    weights *= ground.ordinary if settings.kind == "streets" else ground.outdoors
    if settings.kind == "hotspots":
        weights = _around_hotspots(settings, ground, weights, seed)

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


def resample_requests(settings: Demand, pattern: Requests, seed: int, notes: list[str]) -> Requests:
    """Poisson requests, each a copy of one of the pattern's trips; by default as many, as fast."""
    usable = np.flatnonzero(pattern.table["status"] == SERVED)
    if unusable := len(pattern.table) - len(usable):
        notes.append(f"{unusable:,} rows lack a usable time or place and are not drawn from.")
    span_s = float(np.ceil((np.ptp(pattern.table["time_s"].to_numpy()[usable]) + 1) / 60) * 60)
    rates = settings.rates(default=3600 * len(usable) / span_s)
    time_s = poisson_times(rates, settings.duration_s or span_s, seed)
    picks = (random_stream(seed, "trips").random(len(time_s)) * len(usable)).astype(np.int64)
    extras = pattern.extras.iloc[usable[picks]].reset_index(drop=True)
    return replace(_numbered(time_s, pattern.lon_lat[usable[picks]]), extras=extras)


def _numbered(time_s: Floats, lon_lat: Floats) -> Requests:
    table = pd.DataFrame({"request_id": np.arange(len(time_s)), "time_s": time_s})
    return Requests(table.assign(status=SERVED), lon_lat)


def poisson_times(rates_per_hour: list[float], duration_s: float, seed: int) -> Floats:
    """A unit-rate Poisson process, stretched to follow one rate in each equal part of the time."""
    edges_s = np.linspace(0, duration_s, len(rates_per_hour) + 1)
    expected = np.r_[0, np.cumsum(np.diff(edges_s) * rates_per_hour) / 3600]
    if expected[-1] > MAX_REQUESTS:
        raise InputError(
            f"demand.duration_s gives {expected[-1]:,.0f} requests; the limit is {MAX_REQUESTS:,}."
        )
    enough = int(expected[-1] + 10 * np.sqrt(expected[-1]) + 50)
    arrivals = np.cumsum(random_stream(seed, "times").exponential(size=enough))
    time_s = np.interp(arrivals[arrivals < expected[-1]], expected, edges_s)
    return np.asarray(np.floor(time_s * 1000) / 1000)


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
