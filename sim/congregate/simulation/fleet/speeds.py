"""How much slower than the speed limits the vehicles drive."""

import numpy as np

from congregate.arrays import Floats
from congregate.settings import FleetSettings

_USUAL = 0.6
_ENOUGH = 10  # trips, to fit a factor to
_DURATIONS_S, _FACTORS = (60, 3 * 3600), (0.05, 2.0)  # a trip outside these is absurd


def speed_factor(
    fleet: FleetSettings, free_s: Floats, taken_s: Floats | None, timed: bool, notes: list[str]
) -> tuple[float, str]:
    """The factor and its source, from the trips' drives at the limits and their real durations.

    A fitted factor makes the plausible trips take as long in all as they really did. `taken_s`
    is NaN for those that were not driven, or not timed.
    """
    if fleet.speed_factor != "auto":
        return float(fleet.speed_factor), "scenario"
    if taken_s is not None:
        plausible = (taken_s >= _DURATIONS_S[0]) & (taken_s <= _DURATIONS_S[1])
        plausible &= (free_s >= _FACTORS[0] * taken_s) & (free_s <= _FACTORS[1] * taken_s)
        if (count := plausible.sum()) >= max(_ENOUGH, np.isfinite(taken_s).sum() / 10):
            return float(np.round(free_s[plausible].sum() / taken_s[plausible].sum(), 4)), "trips"
        notes.append(
            f"Only {count:,} of {len(taken_s):,} trips have a plausible duration in a car or van, "
            "too few to fit the speeds to. Set fleet.speed_factor."
        )
    return (1.0, "streets") if timed else (_USUAL, "default")
