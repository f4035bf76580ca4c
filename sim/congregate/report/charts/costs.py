"""Charts that compare algorithms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.report.charts.style import (
    GREY,
    axes,
    legend,
    literal,
    looks,
    plain_log_ticks,
    rows,
    rows_size,
    run_looks,
    time_unit,
)
from congregate.report.run.scores import matching_z, scores
from congregate.results.plans import planners
from congregate.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_costs(result: Record, *, ax: Axes | None = None) -> Axes:
    """Each algorithm's cumulative cost, and the offline optimum of the whole run."""
    seconds, unit = time_unit(result.batches["end_s"].max())
    ax = axes(ax, f"Time ({unit})", "Cumulative cost")
    time = result.batches["end_s"].to_numpy() / seconds
    for name in result.summary["algorithms"]:
        look = run_looks(result)[name]
        cost = result.costs["cost"][result.costs["algorithm"] == name].to_numpy()
        ax.plot(time, cost, **look, lw=1.3, ms=4, markevery=0.2, label=literal(name))
    for key, text, dashes in ("best", "best with hindsight", "--"), ("lp", "LP optimum", ":"):
        if value := result.summary["optimum"][key]:
            ax.axhline(value, color=GREY, ls=dashes, lw=1.2, label=text)
    _scale_y(ax, scores(result)["cost"])
    legend(ax, columns=3, plans=result.summary["algorithms"])
    return ax


def plot_ratios(result: Record, *, ax: Axes | None = None) -> Axes:
    """Cost over the optimum, on the streets and on I*_z, beside the proved guarantee."""
    table, z = scores(result), matching_z(result)
    ax = axes(ax, "Cost ÷ optimum (log scale)", "", rows_size(len(table)))
    colours = [run_looks(result)[name]["color"] for name in table.index]
    series: dict[str, tuple[str, dict[str, Any]]] = {
        "ratio": ("streets", {"marker": "o"}),
        "adversary": (f"adversary, z = {z}", {"marker": "s", "facecolors": "none"}),
        "guarantee": ("guarantee", {"marker": "|"}),
    }
    for column, (text, look) in series.items():
        if table[column].notna().any():
            ax.scatter(table[column], range(len(table)), 45, color=colours, zorder=2, **look)
            ax.scatter([], [], 30, color=GREY, label=text, **look)
    rows(ax, table.index)
    ax.set_xscale("log")
    ax.set_xlim(left=0.9)
    plain_log_ticks(ax.xaxis)
    ax.grid(axis="y", color="#eeeeee")
    legend(ax, columns=3, handlelength=1)
    return ax


def plot_walks(result: Record, *, ax: Axes | None = None) -> Axes:
    """Stops opened against the mean walk; each line runs on to the 95th percentile."""
    ax = axes(ax, "Walk (m): mean, and line to the 95th percentile", "Stops opened")
    table = scores(result).loc[planners(result)]
    for name, row in table.iterrows():
        walks_m, look = [row["mean_walk_m"], row["p95_walk_m"]], run_looks(result)[name]
        ax.plot(walks_m, [row["stops"]] * 2, **look, markevery=[0], lw=1, label=literal(name))
    ax.set_xlim(0, result.scenario.walking.max_m)
    ax.locator_params(axis="y", integer=True)
    _scale_y(ax, table["stops"])
    legend(ax, columns=3, plans=table.index)
    return ax


def plot_adversary(games: pd.DataFrame, algorithm: str, *, ax: Axes | None = None) -> Axes:
    """A panel of the paper's Figure 2 from adversary.csv: cost against m, the bound dashed."""
    names = games["algorithm"].unique()
    if algorithm not in names:
        raise InputError(f"No games of {algorithm!r}. {suggest(algorithm, names)}")
    ax = axes(ax, "Number of stops m", "Cost ÷ optimum")
    games = games[games["algorithm"] == algorithm].sort_values(["z", "m"])
    for z, look in looks(games["z"].unique()).items():
        line = games[games["z"] == z]
        ax.plot(line["m"], line["cost"], **look, lw=1.3, ms=3.5, markevery=8, label=f"z = {z}")
        ax.plot(line["m"], line["lower_bound"], color=look["color"], ls="--", lw=0.9)
    ax.plot([], [], color=GREY, ls="--", lw=0.9, label="lower bound")
    ax.set_title(literal(algorithm))
    ax.legend(
        frameon=False, fontsize=8, loc="lower right", ncols=4, columnspacing=0.8, handlelength=1.4
    )
    ax.set_ylim(bottom=0)
    return ax


def _scale_y(ax: Axes, totals: pd.Series) -> None:
    """From zero, unless one algorithm is so far off that it would flatten the others."""
    if totals.max() > 3 * totals.min() > 0:
        ax.set(yscale="log", ylabel=f"{ax.get_ylabel()} (log scale)")
        plain_log_ticks(ax.yaxis)
    else:
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
