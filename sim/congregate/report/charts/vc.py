"""Charts of the batches' VC-dimension."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from congregate.report.charts.style import COLOURS, axes, legend, time_unit
from congregate.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_vc(result: Record, *, ax: Axes | None = None) -> Axes:
    """How many batches have each VC-dimension."""
    ax = axes(ax, "VC-dimension", "Batches")
    counts = np.bincount(result.batches["vc"], minlength=5)
    bars = ax.bar(range(len(counts)), counts, color=COLOURS[0])
    ax.bar_label(bars, [f"{count:,}" if count else "" for count in counts])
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


def _scatter(ax: Axes, x: pd.Series, batches: pd.DataFrame) -> Axes:
    exact, many = batches["vc_exact"], len(batches) > 1000
    alpha = 0.15 if many else 0.5
    ax.scatter(x[exact], batches["vc"][exact], 22, COLOURS[0], alpha=alpha, lw=0, rasterized=many)
    if not exact.all():
        bounded = x[~exact], batches["vc"][~exact]
        ax.scatter(*bounded, 26, COLOURS[1], marker="^", label="lower bound only", rasterized=many)
        legend(ax)
    top = int(np.max(batches["vc"].to_numpy(), initial=3)) + 1
    ax.set(yticks=range(top + 1), ylim=(-0.3, top + 0.3))
    return ax
