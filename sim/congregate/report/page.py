"""report.html: one file that works offline, for a run or a sweep."""

import base64
import io
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from congregate.files.saving import replacing
from congregate.report import cost_charts, vc_charts
from congregate.report.findings import REASONS, findings, percent
from congregate.report.interactive import interactive_map
from congregate.report.maps import MAP_SIZE, plot_shattered
from congregate.report.scores import matching_z, score_text
from congregate.report.style import SIZE
from congregate.report.sweep_charts import plot_sweep
from congregate.report.sweep_findings import sweep_findings, sweep_text
from congregate.report.sweep_stats import (
    MEASURES,
    key_label,
    per_run,
    reference,
    swept_keys,
    value_label,
)
from congregate.report.witness import witness
from congregate.results.comparison import comparison_text, fleet_sentence
from congregate.results.plans import planners
from congregate.results.record import Record, Sweep


def write_report(result: Record | Sweep, path: str | PathLike[str]) -> None:
    """Write the report of a run or a sweep."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("congregate.report")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    if isinstance(result, Sweep):
        template, content = "sweep.html", _sweep_content(result)
    else:
        template, content = "run.html", _run_content(result)
    html = pages.get_template(template).render(
        summary=result.summary, settings=result.scenario.to_toml(), **content
    )
    with replacing(Path(path)) as draft:
        draft.write_text(html, encoding="utf-8")


def _run_content(result: Record) -> dict[str, Any]:
    content: dict[str, Any] = {"findings": findings(result), "reasons": REASONS, "images": {}}
    if fleet := result.summary.get("fleet"):
        content |= {"plans": comparison_text(fleet), "fleet": fleet_sentence(fleet)}
    if result.batches.empty:
        return content
    charts = {
        "vc": vc_charts.plot_vc,
        "vc_over_time": vc_charts.plot_vc_over_time,
        "vc_by_size": vc_charts.plot_vc_by_size,
    }
    if result.summary["algorithms"]:
        charts |= {"costs": cost_charts.plot_costs, "ratios": cost_charts.plot_ratios}
    if planners(result):
        charts["walks"] = cost_charts.plot_walks
        content["map"], content["map_thinned"] = interactive_map(result)
    images = {name: _image(partial(chart, result)) for name, chart in charts.items()}
    if result.batches["vc"].any():
        images["shattered"] = _image(partial(plot_shattered, result), MAP_SIZE)
        content["witness"] = witness(result)
    columns = ["cost", "ratio", "guarantee", "adversary", "lower_bound", "stops"]
    games = result.adversary.pivot(index="algorithm", columns="z", values="cost")
    games = games.reindex(list(result.summary["algorithms"]))
    least = result.adversary.groupby("z")["lower_bound"].first()
    games = pd.concat([games, least.to_frame("least possible").T])
    return content | {
        "images": images,
        "rich_share": percent((result.batches["vc"] >= 2).mean()),
        "inexact": result.batches[~result.batches["vc_exact"]],
        "scores": score_text(result, [*columns, "mean_walk_m", "p95_walk_m", "same_stop_trips"]),
        "games": games.map("{:.2f}".format).add_prefix("z = ").reset_index(names="Algorithm"),
        "z": matching_z(result),
        "m": result.scenario.adversary.m,
    }


def _sweep_content(sweep: Sweep) -> dict[str, Any]:
    keys, runs, sections = swept_keys(sweep), per_run(sweep), []
    measures = [measure for measure in MEASURES if runs[measure].notna().any()]
    for key in keys if measures else ():
        by = next((k for k in keys[::-1] if k != key and 1 < runs[k].nunique() <= 7), None)
        held = {key_label(k): value_label(reference(sweep, k)) for k in keys if k not in (key, by)}
        images = {MEASURES[y]: _image(partial(plot_sweep, sweep, key, y, by=by)) for y in measures}
        sections.append({"title": key_label(key), "held": held, "images": images})
    inexact = sweep.table.drop_duplicates("run").get("vc_inexact")
    return {
        "findings": sweep_findings(sweep),
        "sections": sections,
        "table": sweep_text(sweep),
        "inexact": 0 if inexact is None else int(inexact.sum()),
    }


def _image(draw: Callable[..., Any], size: tuple[float, float] = SIZE) -> str:
    """A chart as an SVG data address. pyplot is not involved, so no window opens."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, svg = Figure(size, layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    with rc_context({"svg.hashsalt": "congregate"}):
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
