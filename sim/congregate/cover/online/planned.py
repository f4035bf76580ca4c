"""Plan stops for the batch and the demand to come; open only those that the batch needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints, random_stream
from congregate.cover.batch import Batch, transpose, uncovered
from congregate.cover.online.anneal import anneal
from congregate.cover.online.dedicated import Dedicated
from congregate.cover.online.greedy import open_greedily
from congregate.cover.online.rounded import Rounded
from congregate.cover.reduce import minimal_rows

_GUARD = 3.0  # the plan may spend this many times the fractional cost
_CERTAIN = 3.0  # the penalty for leaving out an endpoint of the batch, in cheapest stops
_STEPS = 300  # of annealing, per uncovered endpoint


class Forecast(NamedTuple):
    """Walk sets that may come, and how many endpoints are expected with each."""

    batch: Batch
    expected: Floats


class Planned(Rounded):
    """Keeps a plan that covers the batch and as much of a forecast as is worth its cost.

    Leaving a forecast endpoint out costs its cheapest stop times the chance that it comes.
    `forecast` is asked anew for each batch; without one, the plan is for the batch alone.

    A guard keeps the O(log d · log n) bound: a batch goes to lazy rounding if the plan's stops
    would bring its spending above three times the fractional cost. `guarded` counts those batches.
    """

    def __init__(
        self,
        costs: ArrayLike,
        d: float,
        *,
        forecast: Callable[[], Forecast] | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(Dedicated(costs, d), seed=seed)
        self.guarded = 0
        self._forecast = forecast
        self._plan = np.zeros(len(self.costs))
        self._plan_rng = random_stream(seed, "plan")
        self._spent = 0.0
        self._future = self._future_by_stop = Batch.from_rows([], len(self.costs))

    def _cover(self, batch: Batch) -> None:
        fractional_x = self._advance(batch)
        if not (rows := uncovered(batch, self._x)).size:
            return
        needy = batch.take(rows)
        self._replan(needy.take(minimal_rows(needy)))
        x = self.x
        open_greedily(needy, np.where(self._plan > 0, self.costs, np.inf), x)
        open_greedily(needy, self.costs, x)
        price = float(self.costs[x > self._x].sum())
        if self._spent + price <= _GUARD * self.fractional.cost:
            self._x, self._spent = x, self._spent + price
        else:
            self.guarded += 1
            self._round(batch, fractional_x)
        self._plan[self._x > 0] = 0.0

    def _replan(self, needy: Batch) -> None:
        """Improve the plan around these endpoints. Elsewhere it stays as it is."""
        problem, chances, focus = needy, np.full(len(needy), _CERTAIN), len(needy)
        if self._forecast:
            future, expected = self._forecast()
            if future is not self._future:
                self._future, self._future_by_stop = future, transpose(future)
            near = self._future_at(needy)
            around = np.setdiff1d(self._future_at(future.take(near)), near, assume_unique=True)
            rows = np.r_[near, around]
            problem = Batch.join([needy, future.take(rows)])
            chances, focus = np.r_[chances, -np.expm1(-expected[rows])], focus + len(near)
        cheapest = np.minimum.reduceat(self.costs[problem.indices], problem.indptr[:-1])
        anneal(
            problem,
            chances * cheapest,
            self.costs,
            self._plan,
            np.arange(focus),
            steps=_STEPS * len(needy),
            rng=self._plan_rng,
        )

    def _future_at(self, batch: Batch) -> Ints:
        """The forecast's uncovered rows that share a stop with this batch."""
        stops = np.flatnonzero(np.bincount(batch.indices))
        rows = np.flatnonzero(np.bincount(self._future_by_stop.take(stops).indices))
        return rows[uncovered(self._future.take(rows), self._x)]
