"""Charts of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.report.style import axes, legend, literal, looks
from congregate.report.sweep_stats import (
    MEASURES,
    key_label,
    over_seeds,
    reference,
    swept_keys,
    value_label,
)
from congregate.results.record import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_sweep(
    sweep: Sweep, x: str, y: str = "vc_mean", *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """A measure against a swept key, with 95% intervals over seeds and one line per value of `by`.

    `y` is "vc_mean", "vc_2_share", "dedicated_gain" or "projection_gain". Other swept keys are
    held at the scenario's own value, or else at their last.
    """
    keys = swept_keys(sweep)
    for name, choices in (x, keys), (by or x, keys), (y, list(MEASURES)):
        if name not in choices:
            raise InputError(f"The sweep has no {name!r}. {suggest(name, choices)}")
    table = over_seeds(sweep)
    for key in set(keys) - {x, by}:
        table = table[table[key] == reference(sweep, key)]

    ax = axes(ax, literal(key_label(x)), MEASURES[y])
    numeric = pd.api.types.is_numeric_dtype(table[x])
    ticks = sorted(table[x].unique()) if numeric else list(table[x].unique())
    table = table.assign(at=table[x] if numeric else table[x].map(ticks.index)).sort_values("at")
    for value, look in looks(table[by].unique() if by else [None]).items():
        line = table[table[by] == value] if by else table
        label = literal(value_label(value)) if by else None
        ax.errorbar(line["at"], line[y], line[f"{y}_ci"], **look, ms=4, capsize=2, label=label)
    if numeric and ticks and ticks[-1] >= 20 * ticks[0] > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    if len(ticks) <= 10:
        ax.set_xticks(
            ticks if numeric else range(len(ticks)), [literal(value_label(t)) for t in ticks]
        )
    ax.update_datalim([(table["at"].mean() if len(table) else 1, 0)], updatex=False)
    ax.autoscale_view()
    legend(ax, columns=5, title=literal(key_label(by or "")), alignment="left")
    return ax
