"""How a log's riders answered the waits that they were offered.

All tables here are like those of `observed.outcomes`, be they logged or simulated.
"""

from typing import Literal, TypedDict

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, stdtrit

from congregate.arrays import Floats
from congregate.planning.observed import has_offer
from congregate.warning import warn

Source = Literal["quoted", "promised"]
"""Where a log has the wait of an offer: in a column of its own, or as the promised pickup."""

_ENOUGH = 30  # who ride, and as many who do not
_LIKE_THE_WAIT = 0.3  # the least correlation of a quoted wait with the actual one
_STEPS = 25  # of Newton's method
_BINS = 7
_FEWEST_IN_BIN = 10


class LoggedResponse(TypedDict):
    """A logistic regression of riding on the wait that was offered."""

    per_minute: float
    interval: list[float]
    is_shown: bool  # whether the whole interval lies above zero
    source: Source
    offers: int  # that it rests on
    left_out: dict[str, int]  # the offers with no wait, by their status


class TakeUpBin(TypedDict):
    """The offers within a range of waits."""

    wait_s: float  # their mean
    offers: int
    take_up: float


class TakeUpByWait(TypedDict):
    observed: list[TakeUpBin]
    simulated: list[TakeUpBin]
    without: list[str]  # the statuses that both sides leave out, since the log lacks their waits


def source_of_waits(log: pd.DataFrame) -> Source:
    """A quoted wait is better, since an offer that is declined seldom keeps its pickup time."""
    offers = _offers(log)
    quoted_s = offers["quoted_s"]
    if quoted_s.count() < len(offers) / 2:
        return "promised"
    both = offers[["quoted_s", "wait_s"]].dropna()
    if both.nunique().min() > 1 and both.corr("spearman").iloc[0, 1] >= _LIKE_THE_WAIT:
        return "quoted"
    warn(
        "quoted_waits_not_used",
        "The log's quoted waits are unlike the waits that its riders then had, so they are not "
        "used. If the column is another, name it in demand.columns.quoted_wait.",
    )
    return "promised"


def with_offers(log: pd.DataFrame, source: Source) -> pd.DataFrame:
    """With the `offer_wait_s` that a simulated table has.

    A wait far beyond the rest is an error or an unmarked booking, and a few such would flatten the
    slope. So one that lies three interquartile ranges above the upper quartile counts as unknown.
    """
    wait_s = log[f"{source}_s"]
    lower_s, upper_s = wait_s[_offers(log).index].quantile([0.25, 0.75])
    return log.assign(offer_wait_s=wait_s.mask(wait_s > upper_s + 3 * (upper_s - lower_s)))


def logged_response(log: pd.DataFrame, source: Source) -> LoggedResponse | None:
    """None if too few offers have a wait, or too few of those went either way.

    Offers without a wait do not bias the slope, as long as a poor offer is lost in the same ways as
    a good one. The interval is the wider of the usual one and of one that allows for whole days to
    be unusual.
    """
    offers = _offers(log)
    has_wait = offers["offer_wait_s"].notna()
    timed = offers[has_wait]
    rode = (timed["status"] == "completed").to_numpy(float)
    minutes = _minutes(timed)
    if min(rode.sum(), (1 - rode).sum()) < _ENOUGH or not np.ptp(minutes):
        return None

    inputs = np.column_stack([np.ones(len(timed)), minutes.mean() - minutes])
    found = np.zeros(2)
    for _ in range(_STEPS):
        chance = expit(inputs @ found)
        covariance = np.linalg.pinv((inputs.T * chance * (1 - chance)) @ inputs)
        found += covariance @ inputs.T @ (rode - chance)

    half = 1.96 * np.sqrt(covariance[1, 1])
    pulls = pd.Series((rode - chance) * (inputs @ covariance[1]), timed.index)
    by_day = pulls.groupby(timed["day"]).sum()
    if (days := len(by_day)) > 1:
        half = max(half, stdtrit(days - 1, 0.975) * by_day.std() * np.sqrt(days))
    per_minute = float(found[1])
    left_out = offers["status"][~has_wait].value_counts()
    return LoggedResponse(
        per_minute=round(per_minute, 4),
        interval=[round(per_minute - float(half), 4), round(per_minute + float(half), 4)],
        is_shown=bool(per_minute > half),
        source=source,
        offers=len(timed),
        left_out={str(status): int(count) for status, count in left_out.items()},
    )


def usual_wait_s(log: pd.DataFrame, per_minute: float, usual_take_up: float) -> float | None:
    """The wait at which the usual take-up must hold, for the log's offers to get their rides.

    Offers with a wait stand in for those without one that went the same way.
    """
    offers = _offers(log)
    rode = offers["status"] == "completed"
    has_wait = offers["offer_wait_s"].notna()
    if not per_minute or rode[has_wait].nunique() < 2:
        return None
    weights = 1 / has_wait.groupby(rode).transform("mean")[has_wait]
    minutes = _minutes(offers[has_wait])

    def too_many(log_odds_at_once: float) -> float:
        chances = expit(log_odds_at_once - per_minute * minutes)
        return float(np.average(chances, weights=weights) - rode.mean())

    log_odds_at_once = brentq(too_many, -50, 50 + per_minute * minutes.max())
    wait_min = (log_odds_at_once - logit(usual_take_up)) / per_minute
    return float(np.clip(round(60 * wait_min), 0, 60 * minutes.max()))


def take_up_by_wait(observed: pd.DataFrame, simulated: pd.DataFrame) -> TakeUpByWait | None:
    """None if the log has too few waits. A range of waits with very few offers is left out."""
    logged = _offers(observed)
    with_wait = logged["offer_wait_s"].notna().groupby(logged["status"]).mean()
    without = sorted(map(str, with_wait.index[with_wait < 0.5]))
    if "completed" in without or len(with_wait) - len(without) < 2:
        return None
    bin_min = max(1, np.ceil(_minutes(logged.dropna(subset="offer_wait_s")).max() / _BINS))

    def bins(table: pd.DataFrame) -> list[TakeUpBin]:
        offers = _offers(table).dropna(subset="offer_wait_s")
        offers = offers[~offers["status"].isin(without)]
        return [
            TakeUpBin(
                wait_s=round(float(some["offer_wait_s"].mean())),
                offers=len(some),
                take_up=round(float((some["status"] == "completed").mean()), 4),
            )
            for _, some in offers.groupby(offers["offer_wait_s"] // (60 * bin_min))
            if len(some) >= _FEWEST_IN_BIN
        ]

    found = TakeUpByWait(observed=bins(observed), simulated=bins(simulated), without=without)
    return found if found["observed"] else None


def _offers(table: pd.DataFrame) -> pd.DataFrame:
    """Those whose wait counts. Bookings are dropped for other reasons, often days ahead."""
    return table[table["waits"] & has_offer(table)]


def _minutes(offers: pd.DataFrame) -> Floats:
    return np.asarray(offers["offer_wait_s"] / 60)
