"""The one call through which every batch, from streets or an adversary, reaches an algorithm."""

from typing import Any

import numpy as np

from congregate.arrays import Floats
from congregate.cover.algorithm import Algorithm
from congregate.cover.batch import Batch
from congregate.errors import AlgorithmError

TOLERANCE = 1e-7


class Referee:
    """Hands batches to an algorithm, checks each answer, and keeps its own copy of x."""

    def __init__(self, name: str, algorithm: Algorithm, costs: Floats) -> None:
        self.name = name
        self.algorithm = algorithm
        self.x = np.zeros(len(costs))
        self._costs = costs

    @property
    def cost(self) -> float:
        return float((self._costs * self.x).sum())

    def play(self, batch: Batch, where: str) -> None:
        """Have the algorithm cover a batch. `where` names the batch in any complaint."""
        answer: Any = self.algorithm.cover(batch)
        if answer is None:  # it may keep x as an attribute instead
            answer = getattr(self.algorithm, "x", ())
        culprit = f"Algorithm {self.name!r}, in {where},"
        try:
            x = np.array(answer, np.float64)
        except (TypeError, ValueError):
            x = np.zeros(0)
        if x.shape != self.x.shape or not np.isfinite(x).all():
            raise AlgorithmError(
                f"{culprit} did not return x: cover() must return {batch.m} finite numbers, "
                "one per stop."
            )
        if (change := x - self.x).min() < -TOLERANCE:
            j = change.argmin()
            raise AlgorithmError(
                f"{culprit} took a decision back: x of stop {j} fell from {self.x[j]:g} "
                f"to {x[j]:g}."
            )
        if (coverage := batch.coverage(x)).min(initial=1.0) < 1 - TOLERANCE:
            e = coverage.argmin()
            raise AlgorithmError(
                f"{culprit} left endpoint {e} uncovered: x sums to {coverage[e]:g} over its "
                "walk set, not 1."
            )
        self.x = x
