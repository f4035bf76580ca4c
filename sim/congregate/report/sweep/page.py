"""What goes on the page of a sweep."""

from typing import Any

import pandas as pd

from congregate.errors import count
from congregate.report.charts.style import picture, rows_size
from congregate.report.heading import named_place
from congregate.report.sweep.charts import plot_frontier, plot_options, plot_small_map, plot_sweep
from congregate.report.sweep.findings import (
    PRICE,
    SweepAnswer,
    as_shown,
    batch_findings,
    plan_caveats,
    plan_ranges,
    plan_text,
    rejection_caveats,
    runs_sentence,
    sweep_facts,
    sweep_text,
)
from congregate.report.sweep.labels import failed_runs, held_text, key_label, value_labels
from congregate.report.sweep.options import Options
from congregate.report.sweep.stats import (
    BATCH_MEASURES,
    FLEET_MEASURES,
    fleet_over_seeds,
    over_seeds,
)
from congregate.results.mapped_hubs import HUB_LAYER
from congregate.results.record import Sweep
from congregate.results.seeds import held, swept_keys

_MAX_ROWS = 2_000
_MAX_NOTES = 50
_MAX_FAILED = 20


def sweep_content(sweep: Sweep) -> dict[str, Any]:
    keys, table = swept_keys(sweep), over_seeds(sweep)
    facts = [runs_sentence(sweep).removesuffix("."), *sweep_facts(sweep)]
    if sweep.scenario.options:
        facts.append(count(len(sweep.scenario.options), "option"))
    for key, values in sweep.scenario.sweep.items():
        shown = ", ".join(value_labels(sweep, key).values())
        noun = "seed" if key == "seed" else "value"
        text = shown if len(shown) < 50 and key != "seed" else count(len(values), noun)
        facts.append(text if key == "seed" else f"{key_label(key)}: {text}")
    inexact = sweep.table.drop_duplicates("run").get("vc_inexact")
    batches = [_batch_section(sweep, table, key) for key in keys if table[key].nunique() > 1]
    answer = SweepAnswer(sweep)
    return {
        "place": named_place(sweep),
        "facts": facts,
        "findings": answer.findings or batch_findings(sweep),
        "caveats": answer.caveats + rejection_caveats(sweep),
        "others": answer.others,
        "failed": failed_runs(sweep, _MAX_FAILED),
        "options": answer.options,
        "board": _board(sweep, answer.options) if answer.options else None,
        "fleet": None if sweep.fleet.empty else _fleet(sweep),
        "batch_findings": batch_findings(sweep),
        "has_algorithms": bool(sweep.table["algorithm"].replace("", None).notna().any()),
        "batch_sections": batches,
        "table": sweep_text(sweep),
        "max_rows": _MAX_ROWS,
        "max_notes": _MAX_NOTES,
        "inexact": 0 if inexact is None else int(inexact.sum()),
    }


def _board(sweep: Sweep, options: Options) -> dict[str, Any]:
    """The chart and the small maps that go with the table of a service's settings."""
    known = [row for row in options.shown if row.figures["riders_per_day"]]
    chart = picture(plot_options, options) if 1 < len(known) == len(options.shown) else None
    maps = []
    for row in options.shown if len(sweep.maps) else ():
        if len(drawn := row.runs["run"][row.runs["run"].isin(sweep.maps["run"])]):
            image = picture(plot_small_map, sweep, drawn.iloc[0], row.plan, size=(2.4, 2.4))
            maps.append((options.name(row.setting) or "The service", image))
    has_hubs = bool(maps) and sweep.maps["layer"].str.startswith(HUB_LAYER).any()
    return {"chart": chart, "maps": maps, "has_hubs": has_hubs}


def _fleet(sweep: Sweep) -> dict[str, Any]:
    keys, table = swept_keys(sweep), fleet_over_seeds(sweep)
    usual, paired = held(sweep, table), table["distance_change"].notna().any()
    lead = (
        ["distance_change", "trip_change_s"] if paired else ["vehicle_m_per_rider", "mean_trip_s"]
    )
    others = ["stops_used", "carried_share", "mean_walk_m", "vehicles_needed"]
    measures = [*lead, *as_shown(sweep, others)]
    charts = {
        y: picture(plot_sweep, sweep, "plan", y, size=rows_size(len(usual)))
        for y in lead
        if usual[y].nunique() > 1
    }
    sections = []
    for key in (key for key in keys if table[key].nunique() > 1):
        rows = held(sweep, table, key)
        moves = {y: rows.groupby("plan")[y].nunique().max() for y in measures}
        section = _section(sweep, key, None, moves, FLEET_MEASURES)
        if key == PRICE and section["charts"]:
            caption = "Stops against driving, labelled with the price"
            section["charts"] = {caption: picture(plot_frontier, sweep)} | section["charts"]
        sections.append(section)
    return {
        "held": held_text(sweep),
        "sentences": plan_caveats(sweep),
        "usual": plan_text(sweep, usual, []),
        "charts": {FLEET_MEASURES[y]: chart for y, chart in charts.items()},
        "ranges": plan_ranges(sweep),
        "sections": sections,
        "all": plan_text(sweep, table[:_MAX_ROWS], keys) if keys else None,
        "rows": len(table),
        "names": list(table["plan"].unique()),
    }


def _batch_section(sweep: Sweep, table: pd.DataFrame, key: str) -> dict[str, Any]:
    others = [k for k in swept_keys(sweep)[::-1] if k != key and not k.startswith("fleet.")]
    by = next((k for k in others if 1 < table[k].nunique() <= 7), None)
    rows = held(sweep, table, key, by).round(9)
    lines = rows.groupby(by or (lambda _: 0))
    return _section(
        sweep, key, by, {y: lines[y].nunique().max() for y in BATCH_MEASURES}, BATCH_MEASURES
    )


def _section(
    sweep: Sweep, key: str, by: str | None, values: dict[str, int], labels: dict[str, str]
) -> dict[str, Any]:
    """Charts of the measures that take several values along a key, and the names of the others."""
    return {
        "title": key_label(key),
        "key": key,
        "held": held_text(sweep, key, by),
        "charts": {
            labels[y]: picture(plot_sweep, sweep, key, y, by=by) for y in values if values[y] > 1
        },
        "flat": [labels[y] for y in values if values[y] == 1],
    }
