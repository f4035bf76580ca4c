"""95% intervals over days.

Each measure is one total over another. To first order its error is the mean of what each day
**pulls** it by, so Student's t on those pulls gives its interval, and on the differences of two
plans' pulls the interval of their difference, paired by day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints


class Estimate(NamedTuple):
    value: float  # NaN if there is nothing to divide by
    pulls: Floats

    @classmethod
    def of_ratio(cls, parts: ArrayLike, wholes: ArrayLike) -> "Estimate":
        part, whole = np.asarray(parts, float), np.asarray(wholes, float)
        if not whole.any():
            return cls(np.nan, whole * np.nan)
        value = part.sum() / whole.sum()
        return cls(float(value), (part - value * whole) / whole.mean())

    def less(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.pulls - other.pulls)

    def interval(self, least: float = -np.inf, most: float = np.inf) -> list[float] | None:
        """None with one day, or with no value."""
        from scipy.special import stdtrit

        if (days := len(self.pulls)) < 2 or np.isnan(self.value):
            return None
        half = float(stdtrit(days - 1, 0.975) * self.pulls.std(ddof=1) / np.sqrt(days))
        return [max(least, self.value - half), min(most, self.value + half)]


def quantile_interval(values: Floats, day: Ints, days: int, share: float) -> list[float] | None:
    """Woodruff's: the quantiles at the ends of the interval of the share that lies below."""
    if not len(values):
        return None
    below = np.bincount(day, values <= np.quantile(values, share), days)
    shares = Estimate.of_ratio(below, np.bincount(day, minlength=days))._replace(value=share)
    ends = shares.interval(0, 1)
    return np.quantile(values, ends).tolist() if ends else None
