"""Charts of the fleet: what each plan saves, how full the vehicles are, and what riders pay.

Where shifts are proposed they show those, as the report does. With `own_vans` they show the
scenario's own vans.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError, suggest
from congregate.report.advice import advise
from congregate.report.charts.style import (
    LIGHT_GREY,
    LOAD_NAMES,
    LOADS,
    axes,
    label_points,
    legend,
    plain_tick,
    rows,
    rows_size,
    run_looks,
    time_unit,
)
from congregate.report.words import title
from congregate.results.duty import calendar_of, on_duty, staffing_of
from congregate.results.figures import known
from congregate.results.measures import timed_rides
from congregate.results.plan_stops import assigned, chosen_plan, planners, required_plans, rows_of
from congregate.results.record import Record, has_hindsight
from congregate.results.sized import all_as_judged, with_rides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGAINST = {
    "time": ("mean_trip_s", 60, "Door-to-door time per rider (min)"),
    "stops": ("stops_used", 1, "Stops used"),
}
_CHUNK, _MOMENTS = 1 << 19, 300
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


def plot_tradeoff(
    result: Record, against: str = "time", *, own_vans: bool = False, ax: Axes | None = None
) -> Axes:
    """Vehicle distance per rider against the riders' "time" or the "stops", one point per plan.

    A hollow point carries a different share of the riders than the reference, which is dotted.
    """
    if against not in _AGAINST:
        raise InputError(f"Cannot plot against {against!r}. {suggest(against, _AGAINST)}")
    column, unit, text = _AGAINST[against]
    looks = run_looks(result)
    result = result if own_vans else all_as_judged(result)
    table = pd.DataFrame.from_dict(required_plans(result), orient="index").query("carried > 0")
    ax, advice = axes(ax, text, "Vehicle distance per rider (m)"), advise(result)
    points = np.column_stack([table[column] / unit, table["vehicle_m_per_rider"]]).astype(float)
    for name, (x, y) in zip(table.index, points, strict=True):
        fill: dict[str, Any] = {"mfc": "white"} if name in advice.unequal() else {}
        ax.plot(x, y, **looks[name], **fill, ms=7, mew=1.3, ls="", label=name)
        if name == advice.ranking.reference:
            ax.axhline(y, color=LIGHT_GREY, ls=":", zorder=0)
    ax.margins(0.16, 0.12)
    ax.yaxis.set_major_formatter(plain_tick)
    if against == "stops":
        most = max(1, points[:, 0].max(initial=0))
        ax.set_xlim(-0.04 * most, 1.1 * most)
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.xaxis.set_major_formatter(plain_tick)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    label_points(ax, points, [title(name, has_hindsight(result)) for name in table.index])
    return ax


def plot_occupancy(
    result: Record, plan: str | None = None, *, own_vans: bool = False, ax: Axes | None = None
) -> Axes:
    """The vehicles over time, by the seats taken; of a service, on its mean day.

    By default it is of the recommended plan.
    """
    required_plans(result)
    plan = chosen_plan(result, plan or result.summary["recommendation"]["plan"])
    result = result if own_vans else with_rides(result, plan)
    legs = rows_of(result.legs, plan)
    if "service" in result.summary:
        calendar, staffing = calendar_of(result), staffing_of(result)
        spans = np.array(staffing.spans)
        first_s, last_s = spans.min(), min(spans.max(), spans.min() + 86_400)
        clock_s = np.linspace(first_s, last_s, _MOMENTS, endpoint=False)
        times_s = calendar.times_s(first_s)[:, None] + clock_s - first_s
        counts = _loads_at(legs, times_s.ravel()).reshape(-1, *times_s.shape).mean(axis=1)
        x, vehicles = clock_s / 3600, on_duty(staffing, clock_s)
        ax = axes(ax, "Hour of the day", "Vans, on a mean day")
        ax.locator_params(axis="x", integer=True, nbins=8)
        ax.xaxis.set_major_formatter(lambda hour, _: f"{hour % 24:02.0f}:00")
    else:
        times_s = np.zeros(0)
        if len(legs):  # all plans share one time axis
            times_s = np.linspace(
                legs["start_s"].min(), result.legs["end_s"].max(), _MOMENTS, False
            )
        seconds, unit = time_unit(np.ptp(times_s) if len(times_s) else 0)
        counts = _loads_at(legs, times_s)
        vehicles = np.full(len(times_s), result.summary["fleet"]["vehicles"])
        x, ax = times_s / seconds, axes(ax, f"Time ({unit})", "Vehicles")
    counts[0] = np.maximum(vehicles - counts[1:].sum(axis=0), 0)
    for load in np.flatnonzero(counts.any(axis=1)):
        below = counts[load + 1 :].sum(axis=0)
        look = {"lw": 0, "label": LOAD_NAMES[load], "alpha": 1 if load else 0.3}
        ax.fill_between(x, below, below + counts[load], fc=LOADS[load], **look)  # type: ignore[arg-type]
    ax.margins(0)
    ax.locator_params(axis="y", integer=True)
    ax.yaxis.set_major_formatter(plain_tick)
    legend(ax, columns=6, handlelength=1)
    return ax


def _loads_at(legs: pd.DataFrame, times_s: Floats) -> Floats:
    """How many legs have each of the LOADS at each of these times."""
    order = np.argsort(times_s, kind="stable")  # days overlap where the clocks go forward
    changes = np.zeros((len(LOADS), len(times_s) + 1))
    for at in range(0, len(legs), _CHUNK):
        part = legs.iloc[at : at + _CHUNK]
        first = loads(part) * changes.shape[1]
        for column, sign in ("start_s", 1), ("end_s", -1):
            cells = first + np.searchsorted(times_s[order], part[column])
            changes += sign * np.bincount(cells, minlength=changes.size).reshape(changes.shape)
    return changes.cumsum(axis=1)[:, np.argsort(order)]


def loads(legs: pd.DataFrame) -> Ints:
    """Each leg's index in LOADS."""
    taken = np.minimum(legs["riders"].to_numpy(np.int64) + 1, len(LOADS) - 1)
    return np.where(legs["kind"].isin(["idle", "break"]), 0, taken)


def trip_parts(result: Record) -> pd.DataFrame:
    """Per plan, the mean seconds of each part of a carried rider's trip, in order."""
    parts, speed_mps = {}, result.scenario.walking.speed_mps
    for name, plan in required_plans(result).items():
        if plan["carried"]:
            rides = _timed(result, name)  # those not carried are NaN, which means skip
            to_s, from_s = (rides[end].mean() / speed_mps for end in ("walk_to_m", "walk_from_m"))
            ride_s = (rides["dropoff_s"] - rides["pickup_s"]).mean()
            since_s = rides["arrival_s"] - rides["trip_s"]
            batch_s = (rides["decided_s"] - since_s).clip(lower=0).mean()
            wait_s = known(plan["mean_trip_s"]) - batch_s - to_s - ride_s - from_s
            parts[name] = [batch_s, to_s, wait_s, ride_s, from_s]
    return pd.DataFrame.from_dict(parts, orient="index", columns=list(_PARTS))


def plot_trip_parts(result: Record, *, own_vans: bool = False, ax: Axes | None = None) -> Axes:
    """A mean door-to-door trip under each plan: batching, walking, waiting, riding and walking."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    table = trip_parts(result if own_vans else all_as_judged(result)) / 60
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


def plot_spread(
    result: Record, of: str = "walk", *, own_vans: bool = False, ax: Axes | None = None
) -> Axes:
    """The riders' "walk", "wait" or "trip" under each plan: median, middle half, and 5% to 95%.

    Without a fleet there are only walks, to the stops of each algorithm.
    """
    if of not in _SPREADS:
        raise InputError(f"There is no spread of {of!r}. {suggest(of, _SPREADS)}")
    looks = run_looks(result)
    result = result if own_vans else all_as_judged(result)
    if of == "walk" and "fleet" not in result.summary:
        names = planners(result)
    else:
        names = [name for name, plan in required_plans(result).items() if plan["carried"]]
    ax = axes(ax, _SPREADS[of], "", rows_size(len(names)))
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    marks = [pd.Series(_values(result, name, of)).quantile(shares) for name in names]
    low, lower, median, upper, high = np.reshape(marks, (-1, 5)).T
    at, colours = np.arange(len(names)), [looks[name]["color"] for name in names]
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
    rides = _timed(result, plan)
    if of == "walk":
        return np.asarray(rides[["walk_to_m", "walk_from_m"]]).ravel()
    return np.asarray(rides[f"{of}_s"] / 60)


def _timed(result: Record, plan: str) -> pd.DataFrame:
    rides = rows_of(result.rides, plan)
    return timed_rides(rides, result.requests, result.scenario.walking.speed_mps)
