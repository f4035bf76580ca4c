"""Buchbinder and Naor's online rounding of a fractional algorithm."""

import math
from typing import Literal, get_args

import numpy as np

from congregate.arrays import Floats, random_stream
from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch
from congregate.cover.online.first_fit import open_in_turn
from congregate.cover.online.fractional import Fractional
from congregate.cover.online.greedy import open_greedily
from congregate.errors import InputError, suggest

Rounding = Literal["lazy", "threshold"]


class Rounded(BuiltIn):
    """Opens stops whose fractional x has reached a random threshold.

    A stop's threshold is the least of ⌈2 ln n⌉ uniform draws, n being the endpoints so far.
    "threshold" opens every stop that qualifies; "lazy" picks among them greedily, only for
    endpoints that need one. An endpoint still uncovered opens its cheapest stop.
    """

    def __init__(self, fractional: Fractional, *, rounding: Rounding = "lazy", seed: int = 0):
        super().__init__(fractional.costs)
        if rounding not in (choices := get_args(Rounding)):
            raise InputError(f"Unknown rounding {rounding!r}. {suggest(rounding, choices)}")
        self.fractional = fractional
        self._rounding = rounding
        self._rng = random_stream(seed, "thresholds")
        self._thresholds = np.full(len(self.costs), np.inf)
        self._draws = 0
        self._endpoints = 0

    @property
    def lower_bound(self) -> float:
        """The fractional algorithm's lower bound on the LP optimum."""
        return self.fractional.lower_bound

    def _cover(self, batch: Batch) -> None:
        self._round(batch, self._advance(batch))

    def _advance(self, batch: Batch) -> Floats:
        """Let the fractional algorithm and the thresholds catch up with the batch. Returns x."""
        x = self.fractional.cover(batch)
        self._endpoints += len(batch)
        while self._draws < max(1, math.ceil(2 * math.log(self._endpoints))):
            self._thresholds = np.minimum(self._thresholds, 1 - self._rng.random(len(x)))
            self._draws += 1
        return x

    def _round(self, batch: Batch, x: Floats) -> None:
        qualifies = x >= self._thresholds
        if self._rounding == "threshold":
            self._x[qualifies] = 1.0
        else:
            open_greedily(batch, np.where(qualifies, self.costs, np.inf), self._x)
        open_in_turn(batch.indptr, batch.indices, self.costs, self._x)
