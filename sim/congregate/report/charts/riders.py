"""Charts of what riders pay: the parts of a trip, and the spread of walks and waits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.errors import InputError, suggest
from congregate.report.charts.style import axes, legend, rows, rows_size, run_looks
from congregate.results.comparison import fleet_of
from congregate.results.plans import assigned, has_hindsight, planners
from congregate.results.record import Record
from congregate.results.rides import timed_rides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Walks are hatched, waits are pale and the ride is solid, so a bar can keep its plan's colour.
_PARTS = {
    "for the batch": (0.15, ""),
    "walk": (0.3, "/////"),
    "for the vehicle": (0.5, ""),
    "ride": (1.0, ""),
    "walk on": (0.3, "/////"),
}
_SPREADS = {
    "walk": "Walk at one end (m)",
    "wait": "From asking to boarding (min)",
    "trip": "Door-to-door time (min)",
}


def trip_parts(result: Record) -> pd.DataFrame:
    """Per plan, the mean seconds of each part of a carried rider's trip, in order."""
    parts, speed_mps = {}, result.scenario.walking.speed_mps
    for name, plan in fleet_of(result)["plans"].items():
        if plan["carried"]:
            rides = timed_rides(result, name)  # those not carried are NaN, which means skip
            to_s, from_s = (rides[end].mean() / speed_mps for end in ("walk_to_m", "walk_from_m"))
            ride_s = (rides["dropoff_s"] - rides["pickup_s"]).mean()
            since_s = rides["arrival_s"] - rides["trip_s"]
            batch_s = (rides["decided_s"] - since_s).clip(lower=0).mean()
            wait_s = plan["mean_trip_s"] - batch_s - to_s - ride_s - from_s
            parts[name] = [batch_s, to_s, wait_s, ride_s, from_s]
    return pd.DataFrame.from_dict(parts, orient="index", columns=list(_PARTS))


def plot_trip_parts(result: Record, *, ax: Axes | None = None) -> Axes:
    """A mean door-to-door trip under each plan: batching, walking, waiting, riding and walking."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    table = trip_parts(result) / 60
    ax = axes(ax, "Mean time from asking (min)", "", rows_size(len(table)))
    colours, ends = [run_looks(result)[name]["color"] for name in table.index], table.cumsum(axis=1)
    for part, (alpha, hatch) in _PARTS.items():
        look = {"color": [to_rgba(colour, alpha) for colour in colours] or None, "hatch": hatch}
        start = ends[part] - table[part]
        bars = ax.barh(range(len(table)), table[part], 0.62, start, ec="white", lw=0.6, **look)  # type: ignore[arg-type]
    ax.bar_label(bars, [f"{total:.1f}" for total in table.sum(axis=1)], padding=3, size=8)
    ax.set_xlim(0, 1.1 * np.max(ends.to_numpy(float), initial=0.1))
    rows(ax, table.index, has_hindsight(result))
    keys = [
        Patch(fc=to_rgba("#444444", alpha), ec="white", hatch=hatch, label=text)
        for text, (alpha, hatch) in zip(
            ("batch", "walk", "wait", "ride"), _PARTS.values(), strict=False
        )
    ]
    legend(ax, columns=4, handles=keys, handlelength=1.4)
    return ax


def plot_spread(result: Record, of: str = "walk", *, ax: Axes | None = None) -> Axes:
    """The riders' "walk", "wait" or "trip" under each plan: median, middle half, and 5% to 95%.

    Without a fleet there are only walks, to the stops of each algorithm.
    """
    if of not in _SPREADS:
        raise InputError(f"There is no spread of {of!r}. {suggest(of, _SPREADS)}")
    if of == "walk" and "fleet" not in result.summary:
        names = planners(result)
    else:
        names = [name for name, plan in fleet_of(result)["plans"].items() if plan["carried"]]
    ax = axes(ax, _SPREADS[of], "", rows_size(len(names)))
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    marks = [pd.Series(_values(result, name, of)).quantile(shares) for name in names]
    low, lower, median, upper, high = np.reshape(marks, (-1, 5)).T
    at, colours = np.arange(len(names)), [run_looks(result)[name]["color"] for name in names]
    ax.hlines(at, low, high, colours, lw=1.2)
    ax.hlines(at, lower, upper, colours, lw=9)
    ax.scatter(median, at, 22, "white", edgecolors=colours, zorder=3, clip_on=False)
    ax.set_xlim(left=0)
    ax.grid(axis="x", color="#eeeeee")
    ax.set_axisbelow(True)
    rows(ax, names, has_hindsight(result))
    return ax


def _values(result: Record, plan: str, of: str) -> Floats:
    if "fleet" not in result.summary:
        return np.asarray(assigned(result, plan)["walk_m"])
    rides = timed_rides(result, plan)
    if of == "walk":
        return np.asarray(rides[["walk_to_m", "walk_from_m"]]).ravel()
    return np.asarray(rides[f"{of}_s"] / 60)
