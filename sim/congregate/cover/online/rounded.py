"""Buchbinder and Naor's online rounding of a fractional algorithm."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, random_stream
from congregate.cover.algorithm import Algorithm, BuiltIn, Referee
from congregate.cover.batch import Batch
from congregate.cover.online.simple import open_greedily, open_in_turn
from congregate.errors import InputError, suggest

Rounding = Literal["lazy", "threshold"]


class Rounded(BuiltIn):
    """Opens stops whose fractional x has reached a random threshold.

    A stop's threshold is the least of ⌈2 ln n⌉ uniform draws, n being the endpoints so far.
    "threshold" opens every stop that qualifies; "lazy" picks among them greedily, only for
    endpoints that need one. An endpoint still uncovered opens its cheapest stop.
    The fractional algorithm may be any, and its answers are checked like those of all others.
    """

    def __init__(
        self,
        fractional: Algorithm,
        *,
        rounding: Rounding = "lazy",
        seed: int = 0,
        costs: ArrayLike | None = None,
    ):
        if costs is None and (costs := getattr(fractional, "costs", None)) is None:
            raise InputError(
                "Rounded needs costs: pass them, or keep them as the algorithm's costs."
            )
        super().__init__(costs)
        if rounding not in (choices := get_args(Rounding)):
            raise InputError(f"Unknown rounding {rounding!r}. {suggest(rounding, choices)}")
        self.fractional = fractional
        self._inner = Referee(type(fractional).__name__, fractional, self.costs)
        self._rounding = rounding
        self._rng = random_stream(seed, "thresholds")
        self._thresholds = np.full(len(self.costs), np.inf)
        self._draws = 0
        self._endpoints = 0

    @property
    def lower_bound(self) -> float | None:
        """The fractional algorithm's lower bound on the LP optimum, if it has one."""
        return getattr(self.fractional, "lower_bound", None)

    def _cover(self, batch: Batch) -> None:
        self._round(batch, self._advance(batch))

    def _advance(self, batch: Batch) -> Floats:
        """Let the fractional algorithm and the thresholds catch up with the batch. Returns x."""
        if isinstance(self.fractional, BuiltIn):  # it needs no checking, which would take time
            self._inner.x = self.fractional.cover(batch)
        else:
            self._inner.play(batch, "a batch that was to be rounded")
        x = self._inner.x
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
