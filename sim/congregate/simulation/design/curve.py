"""Lists of several sizes, what each saves, and the size that a goal calls for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Ints, random_stream
from congregate.design.median import best_list, cover_size
from congregate.design.prices import Prices
from congregate.settings import DesignSettings
from congregate.simulation.design.study import Study, Trial

DOOR_S = 300.0  # what an end with no listed stop pays, unless more is needed to keep the reach
_DEARER_DOORS_S = (1_000.0, 4_000.0, 100_000.0)
_MARGIN = 0.8  # of the ends that may go without a stop, so that other days keep the reach too
_SIZES = (0.8, 1.0, 1.25, 1.6, 2.2)  # times that of a greedy cover
_QUICK = 0.15  # of the full effort
_NOTHING = 0.005  # a smaller saving of `all` is none


class Point(NamedTuple):
    """A list on the curve."""

    listed: Flags
    door_s: float
    trial: Trial

    @property
    def size(self) -> int:
        return int(self.listed.sum())


class Curve:
    """Where `all` saves nothing only the walks are priced, and the lists are plain covers."""

    def __init__(self, study: Study, settings: DesignSettings, kept: Ints, seed: int) -> None:
        self.study, self._settings, self._kept, self._seed = study, settings, kept, seed
        self.saves = study.all.vehicle_m < (1 - _NOTHING) * study.corner.vehicle_m
        self.prices: Prices = study.prices if self.saves else study.walking_prices()
        self._reach = 1 - _MARGIN * (1 - settings.reach)
        self._cover = cover_size(self.prices, kept, max(0.9, self._reach))
        self._most = len(np.union1d(self.prices.by_end.items, kept))
        self.points: list[Point] = []
        self._add([self._cover * factor for factor in _SIZES])

    def saving(self, trial: Trial) -> float | None:
        """The share of what `all` saves against `corner`."""
        corner_m, all_m = self.study.corner.vehicle_m, self.study.all.vehicle_m
        return (corner_m - trial.vehicle_m) / (corner_m - all_m) if self.saves else None

    def fewest(self) -> int:
        """The fewest stops that keep the reach and the saving, or else all that are of use."""
        while (size := self._enough()) is None and self.points[-1].size > self._tried[
            -1
        ] * 0.99 < self._most - 1:
            self._add([1.5 * self._tried[-1], 2.25 * self._tried[-1]])
        return size or self.points[-1].size

    def point(self, size: int, check: Callable[[], None], effort: float = 1) -> Point:
        """The best list found of a size. Doors grow dearer until it keeps the reach."""
        smaller = [point.door_s for point in self.points if point.size >= size]
        doors_s = [
            door_s for door_s in (DOOR_S, *_DEARER_DOORS_S) if door_s >= max(smaller, default=0)
        ]
        for door_s in doors_s[-1:] if size < 0.9 * self._cover else doors_s:
            rng = random_stream(self._seed, "list")
            listed = best_list(self.prices, size, self._kept, door_s, rng, check, effort)
            if self.study.unseen.reach(listed) >= self._reach:
                break
        return Point(listed, door_s, self.study.trial(listed, check))

    def _add(self, sizes: list[float]) -> None:
        self._tried = sorted(
            {int(np.clip(round(size), max(1, len(self._kept)), self._most)) for size in sizes}
        )
        self.points += self.study.side_by_side(
            "trying lists", lambda size, check: self.point(size, check, _QUICK), self._tried
        )

    def _enough(self) -> int | None:
        """Between the sizes tried. One run's saving is noisy, so it is fitted to the mean price."""
        sizes = np.array([point.size for point in self.points])
        lacks = [
            np.array([self._reach - self.study.unseen.reach(point.listed) for point in self.points])
        ]
        if self.saves:
            saved = np.array([self.saving(point.trial) for point in self.points], float)
            price_s = np.array([self.prices.cost_s(point.listed, DOOR_S) for point in self.points])
            if len(np.unique(price_s)) > 2 and (line := np.polyfit(price_s, saved, 1))[0] < 0:
                saved = np.polyval(line, price_s)
            lacks.append(self._settings.saving - saved)
        needed = []
        for lack in lacks:
            if not (lack <= 0).any():
                return None
            at = int((lack <= 0).argmax())
            needed.append(
                np.interp(0, -lack[at - 1 : at + 1], sizes[at - 1 : at + 1]) if at else sizes[0]
            )
        return math.ceil(float(max(needed)))
