"""Means and confidence intervals over a sweep's seeds."""

import numpy as np
import pandas as pd

from congregate.errors import InputError
from congregate.results.measures import MEASURES
from congregate.results.record import Sweep
from congregate.results.seeds import half_interval, judged_fleet, swept_keys

BATCH_MEASURES = {
    "vc_mean": "Mean VC-dimension",
    "vc_2_share": "Batches with VC ≥ 2 (%)",
    "dedicated_gain": "Gain of Dedicated over Trivial (%)",
    "projection_gain": "Gain of Projection over Trivial (%)",
}
_UNITS = {"": "", "money": "", "share": " (%)", "m": " (m)", "s": " (s)"}
FLEET_MEASURES = {
    "distance_change": "Driving against nearest stop (%)",
    "trip_change_s": "Trip time against nearest stop (s)",
    "carried_change": "Carried against nearest stop (points)",
} | {key: f"{m.label}{_UNITS[m.unit]}" for key, m in MEASURES.items()}
"""The labels of axes. In the tables of this module, shares are in percent."""


def per_run(sweep: Sweep) -> pd.DataFrame:
    """One row per finished run. Gains are taken within a run, so they are paired on its demand."""
    table = sweep.table[sweep.table["error"] == ""]
    runs = table.drop_duplicates(["run", *swept_keys(sweep)])
    runs = runs.reindex(columns=["run", *swept_keys(sweep), "mean_endpoints", *BATCH_MEASURES])
    costs = table.groupby(["run", "algorithm"])["cost"].first().unstack()
    costs = costs.reindex(index=runs["run"], columns=["trivial", "dedicated", "projection"])
    for name in ("dedicated", "projection"):
        runs[f"{name}_gain"] = 100 * (1 - costs[name] / costs["trivial"]).to_numpy()
    return runs.assign(vc_2_share=100 * runs["vc_2_share"])


def over_seeds(sweep: Sweep) -> pd.DataFrame:
    """One row per setting: each measure's mean, and as `<measure>_ci` half its 95% t interval."""
    return mean_intervals(per_run(sweep), swept_keys(sweep), ["mean_endpoints", *BATCH_MEASURES])


def fleet_over_seeds(sweep: Sweep) -> pd.DataFrame:
    """The same per setting and plan. A change is against `corner` in the run of the same seed.

    Where a setting has proposed shifts, its figures are of those.
    """
    keys = swept_keys(sweep)
    if sweep.fleet.empty:
        raise InputError("No run of this sweep has a fleet. Add a [fleet] section to the scenario.")
    runs = judged_fleet(sweep).reindex(columns=sweep.fleet.columns.union(MEASURES, sort=False))
    runs[[key for key, measure in MEASURES.items() if measure.unit == "share"]] *= 100
    corner = runs[runs["plan"] == "corner"].drop_duplicates("run").set_index("run")
    runs["distance_change"] = 100 * (runs["distance_ratio"] - 1)
    for change, measure in ("trip_change_s", "mean_trip_s"), ("carried_change", "carried_share"):
        runs[change] = runs[measure] - corner[measure].reindex(runs["run"]).to_numpy()
    # A seed in which no fleet will do is a hard one, so the mean of the others would mislead.
    unsized = runs["vehicles_needed"].isna().groupby([runs[key] for key in (*keys, "plan")])
    runs["vehicles_needed"] = runs["vehicles_needed"].mask(unsized.transform("any"))
    return mean_intervals(runs, [*keys, "plan"], list(FLEET_MEASURES))


def mean_intervals(runs: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """A row per value of the keys, with `seeds`, each measure's mean and its `<measure>_ci`."""
    groups = runs.groupby(keys or np.zeros(len(runs)), sort=False)
    values = groups[columns]
    half = half_interval(values)
    table = values.mean().join(half.add_suffix("_ci")).assign(seeds=groups.size())
    return table.reset_index(drop=not keys)


def interval(mean: float, half: float, digits: int = 2, sign: str = "") -> str:
    """Mean ± half the interval, as far as they are known."""
    if np.isnan(mean):
        return ""
    text = f"{mean:{sign}z,.{digits}f}".replace("-", "−")
    return text if np.isnan(half) else f"{text} ± {half:,.{digits}f}"
