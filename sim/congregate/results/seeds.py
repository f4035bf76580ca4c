"""A sweep's settings, and the ranking of each setting's plans over its seeds.

A setting is one value of each swept key but the seed. The option counts as such a key.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from congregate.results.figures import ComparedPlan
from congregate.results.measures import MEASURES
from congregate.results.recommendation import Ranking
from congregate.results.record import Sweep

Setting = dict[str, Any]


def swept_keys(sweep: Sweep) -> list[str]:
    keys = [key for key in sweep.scenario.sweep if key != "seed"]
    return ["option", *keys] if "option" in sweep.table else keys


def reference(sweep: Sweep, key: str) -> Any:
    """The value at which a key is held: the scenario's own if that is swept, or else the last.

    Of options it is the first.
    """
    values = list(sweep.table.loc[sweep.table["error"] == "", key].unique())
    if key == "option":
        return values[0]
    own = own_value(sweep, key)
    return next((value for value in values if value == own or value == str(own)), values[-1])


def own_value(sweep: Sweep, key: str) -> Any:
    """The value that the scenario gives a key outside [sweep]."""
    own: Any = sweep.scenario.model_dump()
    for name in key.split("."):
        own = own.get(name) if isinstance(own, dict) else None
    return own


def held(sweep: Sweep, table: pd.DataFrame, *free: str | None) -> pd.DataFrame:
    """The rows in which every swept key but these has its `reference` value."""
    for key in swept_keys(sweep):
        if key not in free and len(table):
            table = table[table[key] == reference(sweep, key)]
    return table


def settings_of(sweep: Sweep, runs: pd.DataFrame) -> Iterator[tuple[Setting, pd.DataFrame]]:
    """Each setting among some rows of `fleet`, with its rows."""
    keys = swept_keys(sweep)
    for _, rows in runs.groupby(keys or np.zeros(len(runs)), sort=False):
        yield rows[keys].to_dict("records")[0] if keys else {}, rows


def add_recommendation(sweep: Sweep) -> None:
    """Give the summary that of the reference setting, with the `setting`, unless it has one."""
    if "recommendation" not in sweep.summary and len(sweep.fleet):
        for setting, runs in settings_of(sweep, held(sweep, sweep.fleet)):
            found = rank_over_seeds(runs).recommendation()
            found["setting"] = setting
            sweep.summary["recommendation"] = found


def rank_over_seeds(runs: pd.DataFrame) -> Ranking:
    """The ranking of one setting's rows of `fleet`, by each plan's means over the seeds."""
    ran = {}
    sized = {}
    for name, rows in runs.drop_duplicates(["run", "plan"]).groupby("plan", sort=False):
        ran[name] = _measures(rows, "")
        # A seed in which no shifts will do is a hard one, so the mean of the others would mislead.
        if "sized_paid_hours" in rows and rows["sized_paid_hours"].notna().all():
            sized[name] = _measures(rows, "sized_")

    def margin(name: str, other: str, key: str, on_shifts: bool) -> float | None:
        plans = sized if on_shifts else ran
        differences = plans[name][key] - plans[other][key]
        own = plans[name]["margin"]
        stated = runs[["judged_by", "reference"]] == [key, other]
        if stated.all(axis=None) and own.notna().all():
            # Each run's days give a far better interval than a few seeds can.
            pooled = np.sqrt((own**2).sum()) / len(own)
            return float(np.fmax(pooled, 2 * differences.sem()))
        half = half_interval(differences)
        return None if np.isnan(half) else float(half)

    own_means = {name: _means(table) for name, table in ran.items()}
    sized_means = {name: _means(table) for name, table in sized.items()}
    return Ranking(own_means, sized_means, margin)


def half_interval(values: Any) -> Any:
    """Half the 95% Student-t interval of the mean of a column, of a table or of its groups."""
    from scipy.special import stdtrit

    return values.sem() * stdtrit(values.count() - 1, 0.975)


def _measures(rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The measures whose columns have this prefix, by run. One that no run has is NaN."""
    keys = [*MEASURES, "margin"]
    table = rows.set_index("run").reindex(columns=[prefix + key for key in keys])
    return table.set_axis(keys, axis=1).astype(float)


def _means(table: pd.DataFrame) -> ComparedPlan:
    """A fleet size that some seed lacks has no mean."""
    means = table.mean()
    half = half_interval(table)
    means["vehicles_needed"] = table["vehicles_needed"].mean(skipna=False)
    known = {key: float(means[key]) for key in MEASURES if pd.notna(means[key])}
    intervals = {
        key: [mean - half[key], mean + half[key]] for key, mean in known.items() if half[key] > 0
    }
    return cast(ComparedPlan, dict.fromkeys(MEASURES) | known | {"intervals": intervals})
