"""Demand where people are: zones weigh the origins and destinations, and distance deters."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints, offsets, random_stream
from congregate.demand.requests import ENDS, Ground, lengths_m, pick, points_along
from congregate.demand.zone_account import account_for_weights
from congregate.demand.zones import Zones
from congregate.errors import InputError
from congregate.settings import Demand

_MAX_CELLS = 2_500  # distances are measured between the cells of a grid
_POOL = 1 << 17
_TRIAL_ORIGINS = 256


def gravity_trips(
    count: int, settings: Demand, ground: Ground, seed: int, notes: list[str]
) -> tuple[Floats, dict[str, Any]]:
    """Both ends of trips, and the account of the zones.

    A destination's chance is its weight times exp(−distance / decay).
    """
    zones = Zones(settings, ground, notes)
    roles = [f"{end}_weight" for end in ENDS]
    weighted = {
        role: (name, zones.weights(name, f"demand.{role}"))
        for role in roles
        if (name := getattr(settings, role)) is not None
    }
    origin, destination = (weighted[role][1] if role in weighted else None for role in roles)
    start, end, row = zones.pieces(np.ones(len(zones.table), bool))
    lengths = lengths_m(start, end)
    zone_m = np.bincount(row, lengths, len(zones.table)).astype(np.float64)
    lengths *= ground.within(start, end)  # a zone that is cut by the area loses that share

    def place(weights: Floats | None, purpose: str, draws: Floats) -> Floats:
        along = lengths if weights is None else lengths * weights[row] / zone_m[row]
        if not along.any():
            raise InputError(
                f"{zones.path}: no zone with {purpose} has a street"
                f"{' in service.area' * (ground.area is not None)}. Check the weights, and that "
                "the zones belong to these streets."
            )
        return points_along(start, end, along, draws)

    evenly = (np.arange(_POOL) + 0.5) / _POOL
    origins = place(origin, "origins", random_stream(seed, "origins").random(count))
    pool = place(destination, "destinations", evenly)
    trial = place(origin, "origins", (np.arange(_TRIAL_ORIGINS) + 0.5) / _TRIAL_ORIGINS)
    account = account_for_weights(zones, weighted, notes)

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
            pull = self._pull(distance_m, decay_m)
            shorter = ((pull * (distance_m < median_m)).sum(axis=1) / pull.sum(axis=1)).mean()
            low, high = (decay_m, high) if shorter > 0.5 else (low, decay_m)
        return decay_m

    def destinations(self, origins: Floats, decay_m: float, draws: Floats) -> Floats:
        """A place for each origin, from its two uniform draws."""
        chosen = np.zeros(len(origins), np.int64)
        middles = (np.floor(origins / self._cell_m) + 0.5) * self._cell_m
        for rows in pd.Series(chosen).groupby(self._cells(origins)).indices.values():
            pull = self._pull(self._distances_m(middles[rows[:1]]), decay_m)
            chosen[rows] = pick(pull[0], draws[rows, 0])
        within = (draws[:, 1] * self._counts[chosen]).astype(np.int64)
        places: Floats = self._places[self._firsts[chosen] + within]
        return places

    def _cells(self, xy: Floats) -> Ints:
        column, row = np.floor(xy / self._cell_m).astype(np.int64).T
        return np.asarray(pd.factorize((column << 32) + row)[0], np.int64)

    def _distances_m(self, origins: Floats) -> Floats:
        """Two points in one cell are about half its side apart."""
        return np.maximum(lengths_m(origins[:, None], self._centres), self._cell_m / 2)

    def _pull(self, distance_m: Floats, decay_m: float) -> Floats:
        beyond_m = distance_m - distance_m.min(axis=1, keepdims=True)
        return np.asarray(self._counts * np.exp(-beyond_m / decay_m))
