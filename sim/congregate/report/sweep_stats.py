"""Means and confidence intervals over a sweep's seeds."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.results.record import Sweep

MEASURES = {
    "vc_mean": "Mean VC-dimension",
    "vc_2_share": "Batches with VC ≥ 2 (%)",
    "dedicated_gain": "Gain of dedicated over trivial (%)",
    "projection_gain": "Gain of projection over trivial (%)",
}
_KEY_LABELS = {
    "batching.window_s": "Window (s)",
    "walking.max_m": "Walk limit (m)",
    "demand.sample": "Share of demand",
    "demand.rate_per_hour": "Requests per hour",
}


def swept_keys(sweep: Sweep) -> list[str]:
    return [key for key in sweep.scenario.sweep if key != "seed"]


def key_label(key: str) -> str:
    return _KEY_LABELS.get(key, key)


def value_label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).rpartition("/")[2]


def per_run(sweep: Sweep) -> pd.DataFrame:
    """One row per finished run. Gains are taken within a run, so they are paired on its demand."""
    table = sweep.table[sweep.table["error"] == ""]
    runs = table.drop_duplicates(["run", *swept_keys(sweep)])
    runs = runs.reindex(columns=["run", *swept_keys(sweep), "mean_endpoints", *MEASURES])
    costs = table.groupby(["run", "algorithm"])["cost"].first().unstack()
    costs = costs.reindex(index=runs["run"], columns=["trivial", "dedicated", "projection"])
    for name in ("dedicated", "projection"):
        runs[f"{name}_gain"] = 100 * (1 - costs[name] / costs["trivial"]).to_numpy()
    return runs.assign(vc_2_share=100 * runs["vc_2_share"])


def over_seeds(sweep: Sweep) -> pd.DataFrame:
    """One row per setting: each measure's mean, and as `<measure>_ci` half its 95% t interval."""
    from scipy.special import stdtrit

    runs, keys = per_run(sweep), swept_keys(sweep)
    groups = runs.groupby(keys or np.zeros(len(runs)), sort=False)
    values = groups[["mean_endpoints", *MEASURES]]
    half = values.sem() * stdtrit(values.count() - 1, 0.975)
    table = values.mean().join(half.add_suffix("_ci")).assign(seeds=groups.size())
    return table.reset_index(drop=not keys)


def reference(sweep: Sweep, key: str) -> Any:
    """The value at which a key is held: the scenario's own if it is swept, else the last."""
    own: Any = sweep.scenario.model_dump()
    for name in key.split("."):
        own = own.get(name) if isinstance(own, dict) else None
    values = list(per_run(sweep)[key].unique())
    return next((v for v in values if v == own or v == str(own)), values[-1])
