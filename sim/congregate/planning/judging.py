"""How close a calibrated simulation comes to its log.

Both sides are tables like those of `observed.outcomes`. Only totals and means come out of them.
"""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from congregate.planning.observed import LogFigures, figures, has_offer
from congregate.settings.scenario import Scenario
from congregate.warning import warn

_POOR, _POOR_REFUSALS = 0.1, 0.05  # an error of a mean; and of the share that is refused
_PRIVATE = 5  # a mean of fewer rides is not shown
_BINS = 20


class Comparison(TypedDict):
    days: int
    observed: LogFigures
    simulated: LogFigures
    margins: dict[str, float | None]  # half the 95% interval of each difference, paired by day


class Histogram(TypedDict):
    bin_s: float  # the last bin has no end
    observed: list[float]  # shares
    simulated: list[float]


def compare(observed: pd.DataFrame, simulated: pd.DataFrame) -> Comparison:
    days = observed["day"].nunique()

    def by_day(table: pd.DataFrame) -> pd.DataFrame:
        """Each day's part in each figure's error."""
        counted = {"rides": table["status"] == "completed", "refused": table["status"] == "refused"}
        offered = has_offer(table)
        surplus = counted["rides"] - offered * counted["rides"][offered].mean()
        counted["take_up"] = surplus * days / max(offered.sum(), 1)
        for name in "wait_s", "ride_s":
            off_s = (table[name] - table[name].mean()).fillna(0)
            counted[f"mean_{name}"] = off_s * days / max(table[name].count(), 1)
        return pd.DataFrame(counted).astype(np.float64).groupby(table["day"]).sum()

    differences = by_day(simulated) - by_day(observed)
    half = differences.sem() * stdtrit(max(days - 1, 1), 0.975)
    margins = {name: round(float(value), 4) if days > 1 else None for name, value in half.items()}
    return Comparison(
        days=days, observed=figures(observed), simulated=figures(simulated), margins=margins
    )


def is_close(comparison: Comparison) -> bool:
    """Warns if it is not. A figure that the log lacks is never close."""
    observed: Mapping[str, Any] = comparison["observed"]
    simulated: Mapping[str, Any] = comparison["simulated"]
    labels = {"rides": "rides", "mean_wait_s": "waits", "mean_ride_s": "ride times"}
    errors = {
        name: (simulated[name] or 0) / observed[name] - 1 for name in labels if observed[name]
    }
    if unknown := [label for name, label in labels.items() if name not in errors]:
        warn(
            "figures_not_compared",
            f"On the days that the fit never saw, the log has no {' and no '.join(unknown)}. So "
            "those were not compared, and the fit cannot be called close.",
        )
    off = [
        f"{labels[name]} by {error:+.0%}" for name, error in errors.items() if abs(error) > _POOR
    ]
    more_refused = (simulated["refused"] - observed["refused"]) / observed["requests"]
    if abs(more_refused) > _POOR_REFUSALS:
        off.append(f"refusals by {more_refused:+.0%} of the requests")
    if off:
        warn(
            "poor_fit",
            f"The fit is poor: on the days that it never saw, it misses {' and '.join(off)}. "
            "Check that the vans, shifts, breaks, seats and depot are those of the real service.",
        )
    return not (off or unknown)


def histogram(observed_s: pd.Series, simulated_s: pd.Series) -> Histogram:
    longest_s = np.nan_to_num(pd.concat([observed_s, simulated_s]).quantile(0.99))
    bin_s = 60.0 * max(1, np.ceil(longest_s / _BINS / 60))
    last = int(longest_s // bin_s)

    def shares(times_s: pd.Series) -> list[float]:
        bins = (times_s.dropna() // bin_s).clip(0, last).astype(np.int64)
        counts = np.bincount(bins, minlength=last + 1)
        return [round(float(count), 4) for count in counts / max(counts.sum(), 1)]

    return Histogram(bin_s=float(bin_s), observed=shares(observed_s), simulated=shares(simulated_s))


def by_hour(
    observed: pd.DataFrame, simulated: pd.DataFrame, scenario: Scenario
) -> list[dict[str, Any]]:
    """In the order of the service's day. An hour with very few requests is left out."""
    assert scenario.service
    days, opens = observed["day"].nunique(), scenario.service.span.start_s // 3600

    def of_hour(table: pd.DataFrame, hour: int) -> dict[str, float | None]:
        table = table[table["hour"] == hour]
        found: dict[str, float | None] = {"requests": round(len(table) / days, 2)}
        for name, status in ("rides", "completed"), ("refused", "refused"):
            found[name] = round(float((table["status"] == status).sum() / days), 2)
        for name in "wait_s", "ride_s":
            enough = table[name].count() >= _PRIVATE
            found[f"mean_{name}"] = round(float(table[name].mean()), 1) if enough else None
        return found

    counts = observed["hour"].value_counts()
    hours = sorted(map(int, counts.index[counts >= _PRIVATE]), key=lambda hour: (hour - opens) % 24)
    return [
        {"hour": hour, "observed": of_hour(observed, hour), "simulated": of_hour(simulated, hour)}
        for hour in hours
    ]
