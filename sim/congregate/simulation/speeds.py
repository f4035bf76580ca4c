"""How much slower than the speed limits the vehicles drive, and what recorded trips say of that."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats
from congregate.errors import agreeing, count
from congregate.settings import FleetSettings
from congregate.simulation.ridership import Ridership
from congregate.warning import warn

_USUAL_FACTOR = 0.6  # of the speed limits
_ENOUGH = 10  # trips, to fit a factor to
_DURATIONS_S, _FACTORS = (60, 3 * 3600), (0.05, 2.0)  # a trip outside these is absurd
_SHARED = 0.05  # of the rides, above which a file is no taxi's
_QUICKEST = 0.2  # the share of a shared service's rides that are taken to have had no detour
_LONGEST_HALTS_S = 240  # within an unshared ride


class Paces(NamedTuple):
    """For each trip, its time of driving over that at the speed limits. NaN where it tells none.

    The `quantile` of these is the pace of driving. It is low if rides with detours are among them.
    """

    ratio: Floats
    quantile: float
    source: str

    @property
    def factor(self) -> float:
        return round(1 / float(np.nanquantile(self.ratio, self.quantile)), 4)


def speed_factor(
    fleet: FleetSettings,
    timed: bool,
    free_s: Floats | None = None,
    ridership: Ridership | None = None,
) -> tuple[float, str]:
    """The factor and its source. `free_s` are the riders' direct drives at the speed limits."""
    if fleet.speed_factor != "auto":
        return float(fleet.speed_factor), "scenario"
    if free_s is not None and ridership and (fitted := _fitted(free_s, ridership)):
        return fitted
    return (1.0, "streets") if timed else (_USUAL_FACTOR, "default")


def shared_paces(
    free_s: Floats, taken_s: Floats | None, direct_s: Floats | None, shared: Floats | None
) -> Paces | None:
    """Of rides that may be shared: from their direct durations, the unshared, or the quickest."""
    if direct_s is not None and (fine := _plausible(free_s, direct_s)).sum() >= _ENOUGH:
        return Paces(np.where(fine, direct_s / np.maximum(free_s, 1), np.nan), 0.5, "direct")
    if taken_s is None or (fine := _plausible(free_s, taken_s)).sum() < _ENOUGH:
        return None
    quantile, source = _QUICKEST, "quickest"
    if shared is not None and (fine & (shared == 0)).sum() >= _ENOUGH:
        fine, quantile, source = fine & (shared == 0), 0.5, "unshared"
    driven_s = taken_s - _halts_s(free_s[fine], taken_s[fine], quantile)
    ratio = np.where(fine & (driven_s > 0), driven_s / np.maximum(free_s, 1), np.nan)
    return Paces(ratio, quantile, source)


def _fitted(free_s: Floats, ridership: Ridership) -> tuple[float, str] | None:
    """A taxi's trips take as long in all as they really did. A shared ride is not all driving."""
    taken_s, direct_s, shared = map(ridership.column, ("duration_s", "direct_s", "shared"))
    paces = shared_paces(free_s, taken_s, direct_s, shared)
    if shared is not None and np.isfinite(shared).any():
        may_share = is_service = bool(np.nanmean(shared) > _SHARED)
    else:  # a log that has both the request and the pickup is an operator's
        may_share = ridership.column("wait_s") is not None
        is_service = may_share and ridership.calendar is not None
    if paces and (paces.source == "direct" or (may_share and paces.source == "unshared")):
        return paces.factor, paces.source
    if may_share:
        warn(
            "speed_from_shared_rides",
            "The trips may be shared rides, whose detours and halts look like slow driving, and "
            "the file does not say which were shared. So the fitted speed is rough. Run "
            "`congregate calibrate` to find it by simulation, or set fleet.speed_factor.",
        )
    if paces and is_service:
        return paces.factor, paces.source
    if taken_s is None:
        return None
    plausible = _plausible(free_s, taken_s)
    if (timed := plausible.sum()) >= max(_ENOUGH, np.isfinite(taken_s).sum() / 10):
        return float(np.round(free_s[plausible].sum() / taken_s[plausible].sum(), 4)), "trips"
    warn(
        "too_few_durations",
        f"Only {timed:,} of {count(len(taken_s), 'trip')} {agreeing(timed, 'have')} a plausible "
        "duration in a car or van, too few to fit the speeds to. Set fleet.speed_factor.",
    )
    return None


def _plausible(free_s: Floats, taken_s: Floats) -> Flags:
    in_range = (taken_s >= _DURATIONS_S[0]) & (taken_s <= _DURATIONS_S[1])
    return in_range & (free_s >= _FACTORS[0] * taken_s) & (free_s <= _FACTORS[1] * taken_s)


def _halts_s(free_s: Floats, taken_s: Floats, quantile: float) -> float:
    """The part of a ride's time that does not grow with its length.

    Logs stamp a pickup at the start or at the end of its halt, so this is measured: it is the time
    to take off for the shorter and the longer half of the rides to have the same pace.
    """
    is_short, halts_s = free_s <= np.median(free_s), np.arange(0.0, _LONGEST_HALTS_S + 1)
    if is_short.all():
        return 0.0
    step = len(free_s) // 4000 + 1
    short, long = (
        np.quantile((taken_s[half][::step] - halts_s[:, None]) / free_s[half][::step], quantile, 1)
        for half in (is_short, ~is_short)
    )
    return float(halts_s[np.where(short > 0, np.abs(short - long), np.inf).argmin()])
