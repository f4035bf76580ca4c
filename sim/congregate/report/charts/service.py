"""Charts for a service's planner: the mean day by hour, and what lists of each size save."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from congregate.errors import InputError, count
from congregate.report.charts.style import axes, legend, plain_tick, plan_looks
from congregate.report.tables import WITHDRAWALS, curve_of
from congregate.report.words import CAUSES
from congregate.results.plan_stops import chosen_plan, rows_of
from congregate.results.record import Record
from congregate.results.sized import as_judged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RIDERS = {"carried": "#a9c9e2", "withdrawn": "#e9cf9a", "walked": "#c5cbd1", "refused": "#c1121f"}
_CAUSE_COLOURS = "#6b7280", "#E69F00", "#332288", "#d98880", "#56B4E9", "#009E73"
_CAUSES = dict(zip(CAUSES, _CAUSE_COLOURS, strict=True))
_VANS = "#1b2430"


def plot_day(result: Record, plan: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A service's requests and vans by hour, on the proposed shifts if it has any.

    By default it is of the recommended plan.
    """
    day = _mean_day(result, plan)
    ax = axes(ax, "Hour of the day", "Requests in the hour")
    shown = [kind for kind in _RIDERS if kind in ("carried", "refused") or day[kind].any()]
    _bars(ax, day, {kind: _RIDERS[kind] for kind in shown}, {})
    vans = ax.twinx()
    vans.stairs(day["vans"], np.arange(len(day) + 1), color=_VANS, lw=1.5, baseline=None)
    vans.set(ylabel="Vans on shift", ylim=(0, 1.05 * max(1, day["vans"].max())))
    vans.locator_params(axis="y", integer=True)
    vans.tick_params(color="#9aa3ab", labelsize=9)
    vans.spines[["top", "left", "bottom"]].set_visible(False)
    vans.spines["right"].set_color("#9aa3ab")
    ax.set_ylim(top=1.15 * ax.get_ylim()[1])
    ax.plot([], [], color=_VANS, lw=1.5, label="vans")
    legend(ax, columns=5, handlelength=1)
    return ax


def plot_refusals(result: Record, plan: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The refusals of `plot_day`, by their cause."""
    day = _mean_day(result, plan)
    ax = axes(ax, "Hour of the day", "Refused in the hour")
    _bars(ax, day, {cause: colour for cause, colour in _CAUSES.items() if day[cause].any()}, CAUSES)
    legend(ax, columns=3, handlelength=1.2)
    return ax


def _mean_day(result: Record, plan: str | None) -> pd.DataFrame:
    """By hour, with no gaps."""
    if result.hours.empty:
        raise InputError("This run has no hours of service. Add a [service] section, and run it.")
    plan = chosen_plan(result, plan or result.summary["recommendation"]["plan"])
    table = rows_of(as_judged(result, plan).hours, plan).set_index("hour")
    table["withdrawn"] = table.filter(WITHDRAWALS).sum(axis=1)
    counts = table.reindex(columns=[*_RIDERS, *CAUSES], fill_value=0)
    day = (counts / result.summary["service"]["days"]).join(table["vans"])
    first, last = day.index[[0, -1]]
    return day.reindex((first + np.arange((last - first) % 24 + 1)) % 24, fill_value=0)


def _bars(ax: Axes, day: pd.DataFrame, colours: dict[str, str], texts: dict[str, str]) -> None:
    at, below = np.arange(len(day)), np.zeros(len(day))
    for column, colour in colours.items():
        ax.bar(at + 0.5, day[column], 0.86, below, color=colour, label=texts.get(column, column))
        below = below + day[column].to_numpy()
    ticks = np.arange(0, len(day) + 1, 1 + len(day) // 9)
    ax.set_xticks(ticks, [f"{hour:02}:00" for hour in (day.index[0] + ticks) % 24])
    ax.locator_params(axis="y", nbins=5)
    ax.set(xlim=(0, len(day)), ylim=(0, 1.05 * below.max() or 1))


def plot_curve(result: Record, *, ax: Axes | None = None) -> Axes:
    """The driving that lists of several sizes save against `corner`, on the training demand."""
    if not (design := result.summary.get("design")):
        raise InputError("This run designed no list. Add a [design] section to the scenario.")
    ax = axes(ax, "Stops on the list", "Driving saved (%)")
    curve, looks = curve_of(design), plan_looks(["designed", "all"])
    colour = looks["designed"]["color"]
    text = "lists tried with hindsight" if design["hindsight"] else "lists tried"
    ax.plot(curve["stops"], 100 * (1 - curve["distance_ratio"]), "o-", c=colour, ms=4, label=text)
    chosen = design["stops"], 100 * (1 - design["distance_ratio"])
    text = f"chosen: {count(design['stops'], 'stop')}"
    ax.plot(*chosen, "o", ms=11, mfc="none", mec=colour, mew=1.5, label=text)
    free = 100 * (1 - design["all_ratio"])
    ax.axhline(free, c=looks["all"]["color"], ls="--", lw=1.1, zorder=1, label="any stop in reach")
    if half := design["all_margin"]:
        ax.axhspan(free - 100 * half, free + 100 * half, fc=looks["all"]["color"], alpha=0.12)
        saved = 100 * (1 - curve["distance_ratio"])
        ax.errorbar(curve["stops"], saved, 100 * curve["margin"], c=colour, ls="", lw=0.9)
    ax.axhline(0, c="#9aa3ab", lw=0.8, zorder=0)
    ax.margins(0.07, 0.12)
    if ax.dataLim.y0 >= 0:
        ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", integer=True, nbins=7)
    ax.xaxis.set_major_formatter(plain_tick)
    legend(ax, columns=3, handlelength=1.6)
    return ax
