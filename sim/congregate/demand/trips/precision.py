"""Published trips are often rounded. This notices it, and spreads them out again on request."""

from dataclasses import replace

import numpy as np

from congregate.arrays import random_stream
from congregate.demand.requests import SERVED, Requests
from congregate.files.geo import METRES_PER_DEGREE
from congregate.settings import Demand
from congregate.warning import warn


def warn_of_rounding(requests: Requests, settings: Demand, window_s: float) -> None:
    """Warn of times rounded more coarsely than the window, and of shared points."""
    usable = (requests.table["status"] == SERVED).to_numpy()
    agreed = (requests.extras.filter(["ahead_s", "appointment"]) > 0).to_numpy().any(axis=1)
    agreed |= requests.at_hub
    time_s = requests.table["time_s"].to_numpy()[usable & ~agreed]  # agreed times are round
    spread = settings.jitter_s or settings.jitter_around_s
    if settings.kind == "replay" and not spread and len(time_s) >= 3:
        shares = {
            unit_s: np.bincount((time_s % unit_s * 10).astype(np.int64)).max() / len(time_s)
            for unit_s in (3600, 1800, 900, 600, 300, 60, 1)
            if window_s < unit_s <= np.ptp(time_s)
        }
        # Times rounded to a unit all leave the same remainder. Among few rows, many may by chance.
        unit_s = max(shares, key=lambda unit_s: round(shares[unit_s], 1), default=0)
        if unit_s and shares[unit_s] >= (0.45 if len(time_s) >= 50 else 1):
            warn(
                "rounded_times",
                f"{shares[unit_s]:.0%} of the times are rounded to {unit_s} s, more coarsely than "
                f"the {window_s:g} s window, so requests bunch up. Spread them with "
                f"demand.jitter_around_s = {unit_s / 2:g} if they were rounded to the nearest, as "
                f"Chicago's are, or demand.jitter_s = {unit_s} if down.",
            )
    points = requests.lon_lat[usable[:, None] & (requests.hub_ends < 0)]
    points = points[~np.isnan(points).any(axis=1)][:200_000]
    distinct = len(np.unique(points[:, 0] + 1j * points[:, 1]))
    shared = len(points) >= 100 and 4 * distinct <= len(points)
    if not settings.jitter_m and (requests.about.get("centroids") or shared):
        warn(
            "rounded_places",
            f"{len(points):,} trip ends lie on {distinct:,} points, such as centroids or stations, "
            "which understates the variety of walk sets. demand.jitter_m spreads them.",
        )


def jitter(requests: Requests, settings: Demand, seed: int) -> Requests:
    """Requests up to `jitter_s` later, with their ends anywhere within `jitter_m`.

    Hubs stay where they are, and so do the times of trips that meet a train.
    """
    table, lon_lat = requests.table, requests.lon_lat
    if settings.jitter_s:
        delay_s = random_stream(seed, "jitter_s").random(len(table)) * settings.jitter_s
        if "to_train_s" in requests.extras:
            delay_s[requests.extras["to_train_s"].notna()] = 0
        table = table.assign(time_s=table["time_s"] + np.floor(delay_s * 1000) / 1000)
    if settings.jitter_m:
        draws = random_stream(seed, "jitter_m").random(lon_lat.shape)
        degrees = np.sqrt(draws[..., 0]) * settings.jitter_m / METRES_PER_DEGREE
        degrees[requests.hub_ends >= 0] = 0
        angle = 2 * np.pi * draws[..., 1]
        east = degrees * np.cos(angle) / np.cos(np.radians(lon_lat[..., 1]))
        lon_lat = lon_lat + np.stack([east, degrees * np.sin(angle)], axis=-1)
    return replace(requests, table=table, lon_lat=lon_lat)
