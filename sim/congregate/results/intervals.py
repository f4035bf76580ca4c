"""95% intervals over days.

Each measure is one total over another. To first order, its error is the mean of the days'
residuals. Student's t on those residuals gives its interval. On the differences of two plans'
residuals, it gives the interval of the plans' difference, paired by day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from congregate.arrays import Floats, Ints

_FEW_RIDERS = 30


class Estimate(NamedTuple):
    value: float  # NaN if there is nothing to divide by
    residuals: Floats
    error: float = 0  # a further standard error, which does not come from the days

    @classmethod
    def of_ratio(cls, parts: ArrayLike, wholes: ArrayLike) -> "Estimate":
        part, whole = np.asarray(parts, float), np.asarray(wholes, float)
        if not whole.any():
            return cls(np.nan, whole * np.nan)
        value = part.sum() / whole.sum()
        return cls(float(value), (part - value * whole) / whole.mean())

    def less(self, other: "Estimate") -> "Estimate":
        error = float(np.hypot(self.error, other.error))
        return Estimate(self.value - other.value, self.residuals - other.residuals, error)

    def interval(self, least: float = -np.inf, most: float = np.inf) -> list[float] | None:
        """None with one day, or with no value."""
        from scipy.special import stdtrit

        if (days := len(self.residuals)) < 2 or np.isnan(self.value):
            return None
        of_days = stdtrit(days - 1, 0.975) * self.residuals.std(ddof=1) / np.sqrt(days)
        half = float(np.hypot(of_days, 1.96 * self.error))
        return [max(least, self.value - half), min(most, self.value + half)]


def size_for_margin(size: int, margin: float, wanted: float) -> int:
    """How many days would narrow the margin that so many give to the one that is wanted."""
    from scipy.special import stdtrit

    spread = margin * np.sqrt(size) / stdtrit(size - 1, 0.975)
    needed = max(size + 1, int((1.96 * spread / wanted) ** 2))
    while stdtrit(needed - 1, 0.975) * spread / np.sqrt(needed) > wanted:
        needed += 1
    return needed


def share_interval(share: Estimate, part: float, whole: float) -> list[float] | None:
    """Where few riders are on one side, the days hardly differ, and their interval is too narrow.

    It is then widened to hold Clopper and Pearson's exact interval for that many riders.
    """
    from scipy.special import betaincinv

    if not (ends := share.interval(0, 1)) or min(part, whole - part) >= _FEW_RIDERS:
        return ends
    low = betaincinv(part, whole - part + 1, 0.025) if part else 0
    high = betaincinv(part + 1, whole - part, 0.975) if part < whole else 1
    return [float(min(ends[0], low)), float(max(ends[1], high))]


def quantile_interval(values: Floats, day: Ints, days: int, share: float) -> list[float] | None:
    """Woodruff's: the quantiles at the ends of the interval of the share that lies below."""
    if not len(values):
        return None
    below = np.bincount(day, values <= np.quantile(values, share), days)
    shares = Estimate.of_ratio(below, np.bincount(day, minlength=days))._replace(value=share)
    ends = shares.interval(0, 1)
    return np.quantile(values, ends).tolist() if ends else None
