"""The chart of a design: what lists of several sizes save."""

from __future__ import annotations

from typing import TYPE_CHECKING

from congregate.errors import InputError
from congregate.report.charts.style import axes, legend, plan_looks
from congregate.report.run.design_findings import curve_of
from congregate.report.words import count
from congregate.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_curve(result: Record, *, ax: Axes | None = None) -> Axes:
    """The driving that lists of several sizes save against `corner`, on the training demand."""
    if not (design := result.summary.get("design")):
        raise InputError("This run designed no list. Add a [design] section to the scenario.")
    ax = axes(ax, "Stops on the list", "Driving saved (%)")
    curve, looks = curve_of(design), plan_looks(["designed", "all"])
    colour, text = looks["designed"]["color"], "lists tried"
    text += " with hindsight" * design["hindsight"]
    ax.plot(curve["stops"], 100 * (1 - curve["distance_ratio"]), "o-", c=colour, ms=4, label=text)
    chosen = design["stops"], 100 * (1 - design["distance_ratio"])
    text = f"chosen: {count(design['stops'], 'stop')}"
    ax.plot(*chosen, "o", ms=11, mfc="none", mec=colour, mew=1.5, label=text)
    free = 100 * (1 - design["all_ratio"])
    ax.axhline(free, c=looks["all"]["color"], ls="--", lw=1.1, zorder=1, label="any stop in reach")
    ax.axhline(0, c="#9aa3ab", lw=0.8, zorder=0)
    ax.margins(0.07, 0.12)
    if ax.dataLim.y0 >= 0:
        ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", integer=True, nbins=7)
    ax.xaxis.set_major_formatter("{x:,g}")
    legend(ax, columns=3, handlelength=1.6)
    return ax
