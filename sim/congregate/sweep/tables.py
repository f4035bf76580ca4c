"""The summaries of a sweep's runs, as tables."""

from typing import Any

import pandas as pd

from congregate.results.comparison import comparison
from congregate.sweep.plan import Run

Done = list[tuple[Run, dict[str, Any]]]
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
        if fleet := outcome.get("fleet"):
            row |= {key: fleet[key] for key in ("vehicles", "speed_factor")}
            row |= {
                key: outcome["service"][key]
                for key in ("days", "peak_vehicles")
                if "service" in outcome
            }
            if design := outcome.get("design"):
                row |= {"designed_stops": design["stops"], "hindsight": design["hindsight"]}
            rows += [row | plan for plan in comparison(fleet).reset_index().to_dict("records")]
    return pd.DataFrame(rows)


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
