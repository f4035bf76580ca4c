"""The summaries of a sweep's runs, as tables."""

from collections.abc import Iterator
from typing import Any, cast

import geopandas as gpd
import pandas as pd

from congregate.files.geo import WGS84
from congregate.results.measures import MEASURES
from congregate.results.recommendation import Ranking
from congregate.results.summary import Summary
from congregate.sweep.runs import Run

Done = list[tuple[Run, dict[str, Any]]]
_MOST_MAPS = 12
_SCORES = ("cost", "ratio", "lower_bound", "mean_walk_m", "p95_walk_m")


def algorithm_table(done: Done) -> pd.DataFrame:
    """One row per run and algorithm."""
    rows = []
    for row, (_, outcome) in zip(_settings(done), done, strict=True):
        row |= {"error": outcome["error"]} if "error" in outcome else _measures(outcome)
        scores = outcome.get("algorithms") or {None: {}}
        rows += [
            row | {"algorithm": name} | {key: score.get(key) for key in _SCORES}
            for name, score in scores.items()
        ]
    table = pd.DataFrame(rows).astype(dict.fromkeys(_SCORES, float))
    table["error"] = table.pop("error").fillna("") if "error" in table else ""
    return table


def fleet_table(done: Done) -> pd.DataFrame:
    """One row per finished run with a fleet, and plan."""
    rows = []
    for row, (_, outcome) in zip(_settings(done), done, strict=True):
        if "fleet" in outcome:
            rows += [row | plan for plan in _plan_rows(cast(Summary, outcome))]
    table = pd.DataFrame(rows)
    measures = [key for key in table if key.removeprefix("sized_") in (*MEASURES, "margin")]
    return table.astype(dict.fromkeys(measures, float))


def _plan_rows(summary: Summary) -> Iterator[dict[str, Any]]:
    ranking, fleet = Ranking.of_run(summary), summary["fleet"]
    of_run: dict[str, Any] = {"vehicles": fleet["vehicles"], "speed_factor": fleet["speed_factor"]}
    if "service" in summary:
        of_run["days"] = summary["service"]["days"]
    if design := summary.get("design"):
        of_run |= {"designed_stops": design["stops"], "hindsight": design["hindsight"]}
    of_run |= {"judged_by": ranking.key, "reference": ranking.reference}
    for name, plan in ranking.ran.items():
        row = of_run | {"plan": name, "recommended": name == ranking.plan, "vehicles_needed": None}
        row |= {key: plan[key] for key in MEASURES if key in plan}
        if "sized" in plan:
            sized = dict.fromkeys(plan) | ranking.on_shifts.get(name, {})
            row |= {f"sized_{key}": sized[key] for key in MEASURES if key in sized}
        if ranking.reference and name in ranking.ranked:
            column = "sized_margin" if ranking.sized else "margin"
            row[column] = ranking.gap(name, ranking.reference).margin
        yield row


def map_table(done: Done) -> gpd.GeoDataFrame:
    """The layers of the small maps: for each of the first few settings, those of its first run."""
    firsts: dict[str, list[tuple[str, ...]]] = {}
    for run, outcome in done:
        if "small_map" in outcome and len(firsts) < _MOST_MAPS:
            setting = repr({key: value for key, value in run.values.items() if key != "seed"})
            firsts.setdefault(setting, [(run.name, *each) for each in outcome["small_map"].items()])
    rows = [row for layers in firsts.values() for row in layers]
    table = pd.DataFrame(rows, columns=["run", "layer", "geometry"]).drop_duplicates(
        ["run", "layer"]
    )
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries.from_wkt(table["geometry"]), crs=WGS84)


def _settings(done: Done) -> list[dict[str, Any]]:
    """Each run's name, swept values and seed. A key with anything but numbers becomes text."""
    rows = [{"run": run.name, **run.values, "seed": run.scenario.seed} for run, _ in done]
    for key in done[0][0].values:
        if not all(isinstance(row[key], int | float) for row in rows):
            rows = [row | {key: str(row[key])} for row in rows]
    return rows


def _measures(summary: dict[str, Any]) -> dict[str, float]:
    batches, served = summary["batches"], summary["requests"]["served"]
    count, nan = batches["count"] or float("nan"), float("nan")
    histogram = {int(vc): n for vc, n in batches["vc"].items()}
    return {
        "requests": summary["requests"]["read"],
        "served": served,
        "batches": batches["count"],
        "mean_endpoints": 2 * (served - summary["requests"].get("at_door", 0)) / count,
        "vc_mean": sum(vc * n for vc, n in histogram.items()) / count,
        "vc_max": max(histogram, default=0),
        "vc_2_share": sum(n for vc, n in histogram.items() if vc >= 2) / count,
        "vc_inexact": batches["inexact"],
        "lp": summary["optimum"]["lp"] or nan,
        "best": summary["optimum"]["best"] or nan,
    }
