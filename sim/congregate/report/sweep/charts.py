"""Charts of a sweep."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from congregate.errors import InputError, suggest
from congregate.report.charts.style import (
    COLOURS,
    LIGHT_GREY,
    axes,
    broken_line,
    draw_hubs,
    label_points,
    legend,
    literal,
    looks,
    plain_log_ticks,
    plan_looks,
    rows,
    rows_size,
)
from congregate.report.sweep.findings import PRICE
from congregate.report.sweep.labels import key_label, value_labels
from congregate.report.sweep.options import Options
from congregate.report.sweep.stats import (
    BATCH_MEASURES,
    FLEET_MEASURES,
    fleet_over_seeds,
    over_seeds,
)
from congregate.report.words import title
from congregate.results.figures import measure_of
from congregate.results.mapped_hubs import HUB_LAYER
from congregate.results.record import Sweep, has_hindsight
from congregate.results.seeds import held, swept_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS: dict[str, Any] = {"ms": 5, "capsize": 2, "lw": 1.3, "elinewidth": 0.9}


def plot_sweep(
    sweep: Sweep,
    x: str,
    y: str = "vc_mean",
    *,
    by: str | None = None,
    plan: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A measure against a swept key, with 95% intervals over seeds and one line per value of `by`.

    `y` is "vc_mean", "vc_2_share", "dedicated_gain", "projection_gain", or a measure of the fleet
    such as "distance_change". Those get one line per plan, unless `plan` names one, and `x` may
    be "plan". Other swept keys are held at the scenario's own value, or else at their last.
    """
    _check(y, [*BATCH_MEASURES, *FLEET_MEASURES])
    keys = swept_keys(sweep)
    if y in FLEET_MEASURES:
        keys.append("plan")
    _check(x, keys)
    _check(by or x, keys)
    if plan and y in BATCH_MEASURES:
        raise InputError(f"{y!r} does not depend on the plan. Leave out plan={plan!r}.")
    table = over_seeds(sweep) if y in BATCH_MEASURES else fleet_over_seeds(sweep)
    if plan:
        _check(plan, list(table["plan"].unique()))
        table = table[table["plan"] == plan]
    if y in FLEET_MEASURES and x != "plan":
        by = by or "plan"
        if by != "plan" and table["plan"].nunique() > 1:
            raise InputError(f"Lines by {by!r} show one plan. Name it, as in plan='corner'.")
    if x == "plan":
        if by:
            raise InputError("With x='plan' there is one row per plan. Leave out `by`.")
        return _by_plan(sweep, held(sweep, table), y, ax)
    table = held(sweep, table, x, by)

    ax = axes(ax, literal(key_label(x)), (BATCH_MEASURES | FLEET_MEASURES)[y])
    numeric = pd.api.types.is_numeric_dtype(table[x]) and np.isfinite(table[x]).all()
    numeric = numeric and not pd.api.types.is_bool_dtype(table[x])
    ticks = sorted(table[x].unique()) if numeric else list(table[x].unique())
    values: Any = table[by].unique() if by else [None]
    table = table.assign(at=table[x] if numeric else table[x].map(ticks.index)).sort_values("at")
    styles = plan_looks(sweep.fleet["plan"]) if by == "plan" else looks(values)
    for value in values:
        line = table[table[by] == value] if by else table
        name = (
            title(value, has_hindsight(sweep))
            if by == "plan"
            else by and value_labels(sweep, by)[value]
        )
        text = literal(name) if by else None
        ax.errorbar(line["at"], line[y], line[f"{y}_ci"], **styles[value], **_BARS, label=text)
    if numeric and ticks and ticks[-1] >= 20 * ticks[0] > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    if len(ticks) <= 10:
        texts = [literal(value_labels(sweep, x)[tick]) for tick in ticks]
        ax.set_xticks(ticks if numeric else range(len(ticks)), texts)
    if y in BATCH_MEASURES or y in ("stops_used", "mean_walk_m", "vehicles_needed"):
        ax.update_datalim([(table["at"].mean() if len(table) else 1, 0)], updatex=False)
        ax.autoscale_view()
    if by == "plan":
        legend(ax, columns=3)
    else:
        legend(ax, columns=5, title=literal(key_label(by or "")), alignment="left")
    return ax


def plot_frontier(sweep: Sweep, along: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Stops against distance, with 95% intervals: for each plan, a curve along a swept key.

    The key is by default "fleet.opening_s", if that is swept. A plan that it leaves alone is a
    point, and one without stops is left out. Distance is against `corner`, if that plan was run.
    """
    keys = swept_keys(sweep)
    if along := along or (PRICE if PRICE in keys else None):
        _check(along, keys)
    table = held(sweep, fleet_over_seeds(sweep), along).dropna(subset="vehicle_m_per_rider")
    y = "distance_change" if table["distance_change"].notna().any() else "vehicle_m_per_rider"
    table = table[table["stops_used"] > 0].dropna(subset=y)
    if along and pd.api.types.is_numeric_dtype(table[along]):
        table = table.sort_values(along, kind="stable")
    ax = axes(ax, FLEET_MEASURES["stops_used"], FLEET_MEASURES[y])
    styles, points = plan_looks(sweep.fleet["plan"]), []
    texts: list[str] = []
    for name, line in table.groupby("plan", sort=False):
        line = line.drop_duplicates(["stops_used", y])
        spans = {"yerr": line[f"{y}_ci"], "xerr": line["stops_used_ci"]}
        ax.errorbar(
            line["stops_used"],
            line[y],
            **spans,
            **styles[name],
            **_BARS,
            label=literal(title(name, has_hindsight(sweep))),
        )
        if along and len(line) > 1:
            named = line if len(line) <= 8 and along == PRICE else line.iloc[[0, -1]]
            points += named[["stops_used", y]].to_numpy().tolist()
            texts += list(named[along].map(value_labels(sweep, along)))
    if y == "distance_change":
        ax.axhline(0, color=LIGHT_GREY, ls=":", zorder=0)
    if table["stops_used"].max() > 10 * table["stops_used"].min() > 0:
        ax.set(xscale="log", xlabel="Stops used (log scale)")
        plain_log_ticks(ax.xaxis)
    ax.margins(0.1, 0.12)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    legend(ax, columns=3)
    label_points(ax, np.reshape(points, (-1, 2)), texts, level=False)
    return ax


def plot_options(options: Options, *, ax: Axes | None = None) -> Axes:
    """What each setting costs against the riders that it carries, under the plan of its row."""
    plans = [(options.name(row.setting), row.figures) for row in options.shown]
    priced = all(plan["cost_per_year"] for _, plan in plans)
    y = "cost_per_year" if priced else "hours_per_day"
    currency = f" ({options.shown[0].currency})" if priced else ""
    ax = axes(ax, "Riders carried a day", literal(FLEET_MEASURES[y] + currency))
    points = np.array([[plan["riders_per_day"], measure_of(plan, y)] for _, plan in plans], float)
    for (_, plan), (riders, value) in zip(plans, points, strict=True):
        low, high = plan["intervals"].get(y) or (value, value)
        ax.errorbar(riders, value, (high - low) / 2, color=COLOURS[0], marker="o", **_BARS)
    ax.set(xlim=(0, 1.25 * points[:, 0].max()), ylim=(0, 1.2 * points[:, 1].max()))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    if len(plans) <= 12:
        texts = [f"{name}: {plan['served_share']:.0%}" for name, plan in plans]
        label_points(ax, points, texts)
    return ax


def plot_small_map(sweep: Sweep, run: str, plan: str | None, *, ax: Axes) -> Axes:
    """One run's area, depot, hubs and stops. All of a sweep's maps show the same ground."""
    layers = sweep.maps[sweep.maps["run"] == run].set_index("layer").geometry.to_dict()
    lines = {"streets": (layers["streets"], LIGHT_GREY, 0.5)}
    if "area" in layers:
        lines["area"] = layers["area"].boundary, "#1b2430", 1
    for shape, colour, width in lines.values():
        ax.plot(*broken_line(shapely.get_parts(shape)).T, color=colour, lw=width, rasterized=True)
    if (stops := layers.get(f"stops of {plan}")) is not None:
        ax.plot(*shapely.get_coordinates(stops).T, "o", ms=1.8, mew=0, color=COLOURS[0])
    ax.plot(layers["depot"].x, layers["depot"].y, "^", color="#1b2430", mec="white", ms=7)
    west, south, east, north = _ground(sweep.maps).total_bounds
    margin = 0.04 * max(east - west, north - south)
    ax.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    ax.set_aspect(1 / np.cos(np.radians(north)))
    ax.set_axis_off()
    hubs = [layer for layer in layers if layer.startswith(HUB_LAYER)]
    names = [layer.removeprefix(HUB_LAYER) for layer in hubs]
    draw_hubs(ax, shapely.get_coordinates([layers[layer] for layer in hubs]), names, 7)
    return ax


def _ground(maps: pd.DataFrame) -> pd.DataFrame:
    """The layers that the small maps must hold: the streets only if there is no area or stop."""
    shown = maps[maps["layer"] != "streets"]
    is_landmark = (shown["layer"] == "depot") | shown["layer"].str.startswith(HUB_LAYER)
    return maps if is_landmark.all() else shown


def _by_plan(sweep: Sweep, table: pd.DataFrame, y: str, ax: Axes | None) -> Axes:
    ax = axes(ax, FLEET_MEASURES[y], "", rows_size(len(table)))
    styles = plan_looks(sweep.fleet["plan"])
    for at, (_, row) in enumerate(table.iterrows()):
        ax.errorbar(row[y], at, xerr=row[f"{y}_ci"], **styles[row["plan"]], **_BARS)
    if "change" in y:
        ax.axvline(0, color=LIGHT_GREY, ls=":", zorder=0)
    ax.grid(axis="y", color="#eeeeee")
    rows(ax, table["plan"])
    return ax


def _check(name: str, choices: Collection[str]) -> None:
    if name not in choices:
        raise InputError(f"The sweep has no {name!r}. {suggest(name, choices)}")
