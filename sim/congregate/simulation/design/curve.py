"""Lists of several sizes, what each saves, and the size that a goal calls for."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Ints, random_stream
from congregate.design.median import best_list, cover_size
from congregate.design.prices import Prices
from congregate.settings import DesignSettings
from congregate.simulation.design.study import Study, Trial

DOOR_S = 300.0  # what an end with no listed stop pays, unless more is needed to keep the reach
_DOORS_S = (DOOR_S, 1_000.0, 4_000.0, 100_000.0)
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
        self._cover = cover_size(self.prices, kept, self._reach)
        self._bounds = max(1, len(kept)), len(np.union1d(self.prices.by_end.items, kept))
        self._tried: dict[int, Point] = {}
        usual = max(self._cover, cover_size(self.prices, kept, 0.9))
        self._try([usual * factor for factor in _SIZES])

    @property
    def points(self) -> list[Point]:
        """The smallest first."""
        return [self._tried[size] for size in sorted(self._tried)]

    def saving(self, trial: Trial) -> float | None:
        """The share of what `all` saves against `corner`."""
        corner_m, all_m = self.study.corner.vehicle_m, self.study.all.vehicle_m
        return (corner_m - trial.vehicle_m) / (corner_m - all_m) if self.saves else None

    def fewest(self) -> int:
        """The fewest stops that keep the reach and the saving, or else all that are of use."""
        while True:
            size, least, most = self._enough(), min(self._tried), max(self._tried)
            if size is None and self._try([1.5 * most, 2.25 * most]):
                continue
            if size is not None and size <= least and self._try([0.75 * least, 0.5 * least]):
                continue
            return size or most

    def point(self, size: int, check: Callable[[], None], effort: float = 1) -> Point:
        """The best list found of a size. Doors grow dearer until it keeps the reach."""
        least_s = max((point.door_s for point in self.points if point.size >= size), default=0)
        doors_s = [door_s for door_s in _DOORS_S if door_s >= least_s]
        for door_s in doors_s[-1:] if size < 0.9 * self._cover else doors_s:
            rng = random_stream(self._seed, "list")
            listed = best_list(self.prices, size, self._kept, door_s, rng, check, effort)
            if self.study.unseen.reach(listed) >= self._reach:
                break
        return Point(listed, door_s, self.study.trial(listed, check))

    def _try(self, sizes: list[float]) -> bool:
        """Add quick lists of about these sizes. Returns whether any is new."""
        new = sorted(
            {int(np.clip(round(size), *self._bounds)) for size in sizes} - set(self._tried)
        )
        points = self.study.side_by_side("trying lists", partial(self.point, effort=_QUICK), new)
        self._tried |= zip(new, points, strict=True)
        return bool(new)

    def _enough(self) -> int | None:
        """Between the sizes tried. One run's saving is noisy, so it is fitted to the mean price."""
        points = self.points
        sizes, reach = [point.size for point in points], self.study.unseen.reach
        needed = [_crossing(sizes, [reach(point.listed) for point in points], self._reach)]
        if self.saves:
            saved = np.array([self.saving(point.trial) for point in points], float)
            price_s = np.array([self.prices.cost_s(point.listed, DOOR_S) for point in points])
            if len(np.unique(price_s)) > 2 and (line := np.polyfit(price_s, saved, 1))[0] < 0:
                saved = np.polyval(line, price_s)
            needed.append(_crossing(sizes, saved.tolist(), self._settings.saving))
        return math.ceil(max(needed)) if max(needed) < math.inf else None


def _crossing(sizes: list[int], values: list[float], goal: float) -> float:
    """The size at which the values first reach a goal, on a straight line between two."""
    at = next((at for at, value in enumerate(values) if value >= goal), None)
    if not at:
        return math.inf if at is None else sizes[0]
    return float(np.interp(goal, values[at - 1 : at + 1], sizes[at - 1 : at + 1]))
