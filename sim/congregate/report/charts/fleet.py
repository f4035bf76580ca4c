"""Charts of the fleet: what each plan saves, and how full the vehicles are."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError, suggest
from congregate.report.charts.point_labels import label_points
from congregate.report.charts.style import (
    LIGHT_GREY,
    LOAD_NAMES,
    LOADS,
    axes,
    legend,
    run_looks,
    time_unit,
)
from congregate.report.run.fleet_findings import Verdict
from congregate.report.words import title
from congregate.results.comparison import chosen_plan
from congregate.results.plans import has_hindsight, rows_of
from congregate.results.recommendation import Recommendation
from congregate.results.record import Record
from congregate.results.service import calendar_of, on_duty, spans_of, staffing_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGAINST = {
    "time": ("mean_trip_s", 60, "Door-to-door time per rider (min)"),
    "stops": ("stops_used", 1, "Stops used"),
}
_CHUNK, _MOMENTS = 1 << 19, 300


def plot_tradeoff(result: Record, against: str = "time", *, ax: Axes | None = None) -> Axes:
    """Vehicle distance per rider against the riders' "time" or the "stops", one point per plan.

    A hollow point carries a different share of the riders than the baseline, which is dotted.
    """
    if against not in _AGAINST:
        raise InputError(f"Cannot plot against {against!r}. {suggest(against, _AGAINST)}")
    column, unit, text = _AGAINST[against]
    ax, verdict = axes(ax, text, "Vehicle distance per rider (m)"), Verdict(result)
    table = verdict.table[verdict.table["carried"] > 0]
    points = np.column_stack([table[column] / unit, table["vehicle_m_per_rider"]])
    for name, (x, y) in zip(table.index, points, strict=True):
        fill: dict[str, Any] = {"mfc": "white"} if name in verdict.unequal() else {}
        ax.plot(x, y, **run_looks(result)[name], **fill, ms=7, mew=1.3, ls="", label=name)
        if name == verdict.baseline:
            ax.axhline(y, color=LIGHT_GREY, ls=":", zorder=0)
    ax.margins(0.16, 0.12)
    ax.yaxis.set_major_formatter("{x:,g}")
    if against == "stops":
        most = max(1, points[:, 0].max(initial=0))
        ax.set_xlim(-0.04 * most, 1.1 * most)
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.xaxis.set_major_formatter("{x:,g}")
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    label_points(ax, points, [title(name, has_hindsight(result)) for name in table.index])
    return ax


def plot_occupancy(result: Record, plan: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The vehicles over time, by the seats taken; of a service, on its mean day.

    By default it is of the plan that the report leads with.
    """
    plan = chosen_plan(result, plan or leading_plan(result))
    legs = rows_of(result.legs, plan)
    if "service" in result.summary:
        calendar = calendar_of(result)
        spans = spans_of(calendar, staffing_of(result))
        first_s, last_s = spans.min(), min(spans.max(), spans.min() + 86_400)
        clock_s = np.linspace(first_s, last_s, _MOMENTS, endpoint=False)
        times_s = calendar.times_s(first_s)[:, None] + clock_s - first_s
        counts = _loads_at(legs, times_s.ravel()).reshape(-1, *times_s.shape).mean(axis=1)
        x, vehicles = clock_s / 3600, on_duty(spans, clock_s)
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
        counts, vehicles = _loads_at(legs, times_s), result.summary["fleet"]["vehicles"]
        x, ax = times_s / seconds, axes(ax, f"Time ({unit})", "Vehicles")
    counts[0] = np.maximum(vehicles - counts[1:].sum(axis=0), 0)
    for load in np.flatnonzero(counts.any(axis=1)):
        below = counts[load + 1 :].sum(axis=0)
        look = {"lw": 0, "label": LOAD_NAMES[load], "alpha": 1 if load else 0.3}
        ax.fill_between(x, below, below + counts[load], fc=LOADS[load], **look)  # type: ignore[arg-type]
    ax.margins(0)
    ax.locator_params(axis="y", integer=True)
    ax.yaxis.set_major_formatter("{x:,g}")
    legend(ax, columns=6, handlelength=1)
    return ax


def leading_plan(result: Record) -> str | None:
    return Recommendation(result).plan if "service" in result.summary else Verdict(result).best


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
    return np.where(legs["kind"] == "idle", 0, taken)
