"""The summaries of a sweep's runs, as tables."""

from math import nan
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.files.geo import WGS84
from congregate.results.plan_table import Row, numbers_table, plan_rows
from congregate.results.recommendation import Ranking
from congregate.results.summary import Summary
from congregate.sweep.runs import Run, RunOutcome

Done = list[tuple[Run, RunOutcome]]
_MOST_MAPS = 12
_SCORES = ("cost", "ratio", "lower_bound", "mean_walk_m", "p95_walk_m")


def algorithm_table(done: Done) -> pd.DataFrame:
    """One row per run and algorithm."""
    rows = []
    for row, (_, outcome) in zip(_settings(done), done, strict=True):
        no_algorithm = dict.fromkeys(["algorithm", *_SCORES])
        if "error" in outcome:
            rows.append(row | {"error": outcome["error"]} | no_algorithm)
            continue
        row |= _measures(outcome)
        for name, score in outcome["algorithms"].items():
            rows.append(row | {"algorithm": name} | {key: score.get(key) for key in _SCORES})
        if not outcome["algorithms"]:
            rows.append(row | no_algorithm)
    table = pd.DataFrame(rows).astype(dict.fromkeys(_SCORES, float))
    table["error"] = table.pop("error").fillna("") if "error" in table else ""
    return table


def fleet_table(done: Done) -> pd.DataFrame:
    """One row per finished run with a fleet, and plan."""
    rows = []
    for row, (_, outcome) in zip(_settings(done), done, strict=True):
        if "fleet" in outcome:
            row |= _of_fleet(outcome)
            rows += [row | plan for plan in plan_rows(Ranking.of_run(outcome))]
    return numbers_table(rows)


def _of_fleet(summary: Summary) -> Row:
    """The columns that all of a run's plans share."""
    fleet = summary["fleet"]
    row: Row = {"vehicles": fleet["vehicles"], "speed_factor": fleet["speed_factor"]}
    row |= {"speed_from": fleet["speed_from"], "mean_speed_kph": fleet["mean_speed_kph"]}
    if "service" in summary:
        row["days"] = summary["service"]["days"]
    if design := summary.get("design"):
        row["designed_stops"] = design["stops"]
        row["hindsight"] = design["hindsight"]
    return row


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


def _measures(summary: Summary) -> dict[str, float]:
    batches = summary["batches"]
    served = summary["requests"]["served"]
    count = batches["count"] or nan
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
