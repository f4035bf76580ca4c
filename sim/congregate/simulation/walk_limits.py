"""How far each rider can walk: from a column of the trips, or drawn from shares."""

import numpy as np

from congregate.arrays import Floats, random_stream
from congregate.demand.requests import SERVED, Requests
from congregate.errors import InputError
from congregate.settings import Walking


def walk_limits_m(
    requests: Requests, walking: Walking, seed: int, notes: list[str]
) -> Floats | None:
    """Each request's limit, or None if all share `walking.max_m`, which no limit exceeds."""
    if not walking.shares and "max_walk_m" not in requests.extras:
        return None
    metres = sorted(walking.shares, key=float)
    draws = random_stream(seed, "walk limits").random(len(requests.table))
    group = np.searchsorted(np.cumsum([walking.shares[key] for key in metres]), draws, "right")
    limits_m = np.array([*metres, walking.max_m], np.float64)[group]
    usable = (requests.table["status"] == SERVED).to_numpy()
    if "max_walk_m" in requests.extras:
        stated_m = requests.extras["max_walk_m"].to_numpy()
        if not (known := stated_m >= 0)[usable].any():
            raise InputError("demand.columns.max_walk_m: the column holds no distance in metres.")
        if unknown := (usable & ~known).sum():
            source = "walking.shares" if metres else "walking.max_m"
            notes.append(f"{unknown:,} requests state no usable walk limit, and follow {source}.")
        limits_m = np.where(known, stated_m, limits_m)
    if longer := (usable & (limits_m > walking.max_m)).sum():
        notes.append(
            f"{longer:,} riders would walk further than walking.max_m, and are held to its "
            f"{walking.max_m:g} m."
        )
    return np.minimum(limits_m, walking.max_m)
