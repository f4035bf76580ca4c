"""Which way the window and the walk limit move a sweep's results."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from congregate.report.sweep.labels import value_labels
from congregate.report.sweep.stats import interval, per_run
from congregate.results.record import Sweep
from congregate.results.seeds import half_interval, judged_fleet, swept_keys

_LEVERS = {"batching.window_s": ("window", "s"), "walking.max_m": ("walk limit", "m")}


class _Moved(NamedTuple):
    """A measure as a sentence has it."""

    text: str
    digits: int
    unit: str = ""
    unit_of_change: str = ""


_OF_BATCHES = {
    "vc_mean": _Moved("the mean VC-dimension", 2),
    "dedicated_gain": _Moved("the gain of `dedicated`", 1, "%", " points"),
    "projection_gain": _Moved("the gain of `projection`", 1, "%", " points"),
}


def batch_directions(sweep: Sweep) -> list[str]:
    """For the batches, the gains of batching, and the cost of the cheapest algorithm."""
    runs, measures = per_run(sweep), dict(_OF_BATCHES)
    costs = sweep.table.reindex(columns=["run", "algorithm", "cost"]).dropna()
    if len(costs):
        cheapest = costs.groupby("algorithm")["cost"].mean().idxmin()
        its_costs = costs[costs["algorithm"] == cheapest].groupby("run")["cost"].first()
        runs["cost"] = runs["run"].map(its_costs)
        measures["cost"] = _Moved(f"the cost of `{cheapest}`", 1)
    return _directions(sweep, runs, measures)


def fleet_directions(sweep: Sweep, plan: str) -> list[str]:
    """For one plan's driving, trips and riders."""
    runs = judged_fleet(sweep)
    runs = runs[runs["plan"] == plan]
    measures = {
        "vehicle_m_per_rider": _Moved(f"the driving per rider under `{plan}`", 0, " m", " m"),
        "mean_trip_s": _Moved("the mean trip", 0, " s", " s"),
        "carried_share": _Moved("the share carried", 1, "%", " points"),
    }
    return _directions(sweep, runs.assign(carried_share=100 * runs["carried_share"]), measures)


def _directions(sweep: Sweep, runs: pd.DataFrame, measures: Mapping[str, _Moved]) -> list[str]:
    """For each lever that is swept: from its least value to its largest, paired on all else."""
    keys = swept_keys(sweep)
    runs = runs.assign(seed=runs["run"].map(sweep.table.groupby("run")["seed"].first()))
    findings = []
    for key, (noun, unit) in _LEVERS.items():
        if key not in keys or runs[key].nunique() < 2:
            continue
        if not pd.api.types.is_numeric_dtype(runs[key]):  # one of its values is "the default"
            continue
        others = [other for other in keys if other != key]
        by_value = runs.groupby([*others, "seed", key], dropna=False)[list(measures)].mean()
        changes = [_change(by_value[name].unstack(key), measures[name]) for name in measures]
        if changes := list(filter(None, changes)):
            low, high = (value_labels(sweep, key)[v] for v in (runs[key].min(), runs[key].max()))
            sentences = [f"As the {noun} grows from {low} to {high} {unit}, {changes[0]}."]
            sentences += [f"{change[0].upper()}{change[1:]}." for change in changes[1:]]
            if others:
                sentences.append("These are means over the other settings.")
            findings.append(" ".join(sentences))
    return findings


def _change(table: pd.DataFrame, measure: _Moved) -> str:
    """`table` has a column for each value of the lever. Rows that lack one are left out."""
    by_seed = table.dropna().groupby("seed").mean()
    if by_seed.empty:
        return ""
    change = by_seed.iloc[:, -1] - by_seed.iloc[:, 0]
    half = half_interval(change)
    path = by_seed.mean()
    first, last = (interval(path.iloc[at], float("nan"), measure.digits) for at in (0, -1))
    size = interval(change.mean(), half, measure.digits, "+") + measure.unit_of_change
    if abs(change.mean()) <= half and first != last:
        return f"{measure.text} shows no clear change ({size})"
    steps = path.round(measure.digits).diff()
    turns = " but not at every step" if (steps > 0).any() and (steps < 0).any() else ""
    if first == last:
        return f"{measure.text} {'comes back to' if turns else 'stays at'} {last}{measure.unit}"
    verb = "rises" if change.mean() > 0 else "falls"
    return f"{measure.text} {verb} from {first} to {last}{measure.unit} ({size}){turns}"
