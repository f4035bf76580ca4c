"""Charts of the batches' VC-dimension."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from congregate.report.charts.style import COLOURS, axes, legend, time_unit
from congregate.report.run.findings import overnight
from congregate.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_vc(result: Record, *, ax: Axes | None = None) -> Axes:
    """How many batches have each VC-dimension."""
    ax = axes(ax, "VC-dimension", "Batches")
    batches, nights = result.batches, overnight(result.batches)
    counts = np.bincount(batches["vc"], minlength=5)
    at, width = np.arange(len(counts)), 0.42 if nights.any() else 0.8
    for side, (text, colour, chosen) in zip((-1, 1), _kinds(batches), strict=False):
        part = np.bincount(batches["vc"][chosen], minlength=len(counts))
        bars = ax.bar(at + side * nights.any() * width / 2, part, width, color=colour, label=text)
        ax.bar_label(bars, [f"{count:,}" if count else "" for count in part], size=9)
    legend(ax, handlelength=1)
    ax.set_xticks(range(len(counts)))
    ax.margins(y=0.1)
    ax.locator_params(axis="y", integer=True)
    return ax


def plot_vc_over_time(result: Record, *, ax: Axes | None = None) -> Axes:
    """Each batch's VC-dimension against its start."""
    seconds, unit = time_unit(result.batches["end_s"].max())
    ax = axes(ax, f"Start of batch ({unit})", "VC-dimension")
    return _scatter(ax, result.batches["start_s"] / seconds, result.batches)


def plot_vc_by_size(result: Record, *, ax: Axes | None = None) -> Axes:
    """Each batch's VC-dimension against its number of endpoints."""
    ax = axes(ax, "Endpoints in batch", "VC-dimension")
    ax.locator_params(axis="x", integer=True)
    return _scatter(ax, result.batches["endpoints"], result.batches)


def _kinds(batches: pd.DataFrame) -> list[tuple[str | None, str, pd.Series]]:
    """The label, colour and rows of the windows' batches, and of the nights' if there are any."""
    if not (nights := overnight(batches)).any():
        return [(None, COLOURS[0], ~nights)]
    return [("by day", COLOURS[0], ~nights), ("a night's bookings", COLOURS[4], nights)]


def _scatter(ax: Axes, x: pd.Series, batches: pd.DataFrame) -> Axes:
    exact, vc = batches["vc_exact"], batches["vc"]
    for text, colour, chosen in _kinds(batches):
        many, rows = chosen.sum() > 1000, chosen & exact
        ax.scatter(
            x[rows], vc[rows], 22, colour, alpha=0.15 if many else 0.5, lw=0, rasterized=many
        )
        if text:
            ax.scatter([], [], 22, colour, lw=0, label=text)
    if not exact.all():
        look = {"marker": "^", "label": "lower bound only", "rasterized": len(batches) > 1000}
        ax.scatter(x[~exact], vc[~exact], 26, COLOURS[1], **look)  # type: ignore[arg-type]
    legend(ax, handlelength=1)
    top = int(np.max(batches["vc"].to_numpy(), initial=3)) + 1
    ax.set(yticks=range(top + 1), ylim=(-0.3, top + 0.3))
    return ax
