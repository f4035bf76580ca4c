"""A sweep's settings, and the ranking of each setting's plans over its seeds.

A setting is one value of each swept key but the seed. The option counts as such a key.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from congregate.results.figures import ComparedPlan
from congregate.results.measures import MEASURES
from congregate.results.plan_table import OWN_MARGINS, RIDERS_MARGIN
from congregate.results.recommendation import (
    SLIGHT,
    Evidence,
    Ranking,
    are_judged_on_shifts,
    is_over_budget,
)
from congregate.results.record import Sweep
from congregate.settings import key_parts
from congregate.settings.scenario import Scenario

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
    for name in key_parts(key):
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


def scenario_of(sweep: Sweep, setting: Setting) -> Scenario:
    """The scenario that a setting's runs had, but for their seeds."""
    scenario = sweep.scenario
    changes = dict(scenario.options.get(setting.get("option", ""), {}))
    for key, values in scenario.sweep.items():
        if key in setting:  # a table may hold the values as text, but has them in this order
            changes[key] = values[sweep.table[key].unique().tolist().index(setting[key])]
    return scenario.replace({"sweep": None, "options": None}).replace(changes)


def add_recommendation(sweep: Sweep) -> None:
    """Give the summary that of the reference setting, with the `setting`, unless it has one."""
    if "recommendation" not in sweep.summary and len(sweep.fleet):
        for setting, runs in settings_of(sweep, held(sweep, sweep.fleet)):
            found = rank_over_seeds(runs, replays(scenario_of(sweep, setting))).recommendation()
            found["setting"] = setting
            sweep.summary["recommendation"] = found


def replays(scenario: Scenario) -> bool:
    """Whether every seed has the same recorded trips, so that more seeds are no more days."""
    return scenario.demand.kind == "replay"


def rank_over_seeds(runs: pd.DataFrame, same_days: bool = False) -> Ranking:
    """The ranking of one setting's rows of `fleet`, by each plan's means over the seeds.

    Seeds that replay the `same_days` may widen a margin, but never narrow it.
    """
    ran = {}
    sized = {}
    with_shifts = _plans_with_shifts(runs)
    for name, rows in runs.drop_duplicates(["run", "plan"]).groupby("plan", sort=False):
        ran[name] = _measures(rows, "")
        if name in with_shifts:
            sized[name] = _measures(rows, "sized_")

    def margin(name: str, other: str, key: str, on_shifts: bool) -> float | None:
        plans = sized if on_shifts else ran
        differences = plans[name][key] - plans[other][key]
        is_judged = runs["judged_by"].eq(key).all()
        for one, reference in (name, other), (other, name):
            own = plans[one]["margin" if is_judged else RIDERS_MARGIN]
            is_stated = (is_judged or key == "riders_per_day") and own.notna().all()
            if is_stated and runs["reference"].eq(reference).all():
                return _pooled(own, differences, same_days)
        half = half_interval(differences)
        if np.isnan(half) or (same_days and half < SLIGHT * plans[other][key].mean()):
            return None
        return float(half)

    own_means = {name: _means(table, same_days) for name, table in ran.items()}
    sized_means = {name: _means(table, same_days) for name, table in sized.items()}
    for_rides = bool(runs["judged_by"].eq("riders_per_day").any())
    return Ranking(own_means, sized_means, margin, _evidence(runs, same_days), for_rides)


def _plans_with_shifts(runs: pd.DataFrame) -> set[str]:
    """Those that got shifts in every one of a setting's runs.

    A seed in which no shifts will do is a hard one, so the mean of the others would mislead.
    """
    if "sized_paid_hours" not in runs:
        return set()
    return set(runs["plan"]) - set(runs["plan"][runs["sized_paid_hours"].isna()])


def _pooled(margins: pd.Series, values: pd.Series, same_days: bool) -> float:
    """The margin of a mean over runs, from the runs' own margins.

    Each run's days give a far better interval than a few seeds can. It is widened to two standard
    errors between the seeds, if that is more.
    """
    independent = 1 if same_days else len(margins)
    pooled = np.sqrt((margins**2).mean() / independent)
    return float(np.fmax(pooled, 2 * values.sem()))


def _evidence(runs: pd.DataFrame, same_days: bool) -> Evidence | None:
    runs = runs.drop_duplicates("run")
    if "days" in runs and runs["days"].notna().all():
        return Evidence(int(runs["days"].max() if same_days else runs["days"].sum()), "day")
    return Evidence(len(runs), "seed") if len(runs) > 1 and not same_days else None


def judged_fleet(sweep: Sweep) -> pd.DataFrame:
    """`fleet`, where the plain columns are of the vans by which each setting was judged.

    Those are its proposed shifts, if it has any. A plan that got none beside others that did, or
    that costs more than its budget, has no figures.
    """
    fleet = sweep.fleet
    if "sized_paid_hours" not in fleet:
        return fleet
    on_shifts: list[int] = []  # these two hold labels of rows
    blank: list[int] = []
    for setting, runs in settings_of(sweep, fleet):
        with_shifts = _plans_with_shifts(runs)
        if are_judged_on_shifts(set(runs["plan"]), with_shifts):
            on_shifts.extend(runs.index)
            blank.extend(runs.index[~runs["plan"].isin(with_shifts)])
        elif is_over_budget(runs["cost_per_year"].max(), scenario_of(sweep, setting)):
            blank.extend(runs.index)

    keys = [key for key in MEASURES if key in fleet and key != "vehicles_needed"]
    sized = fleet.reindex(columns=[f"sized_{key}" for key in keys]).set_axis(keys, axis=1)
    judged = fleet.copy()
    judged.loc[on_shifts, keys] = sized.loc[on_shifts]
    judged.loc[blank, keys] = np.nan
    judged["vehicles"] = fleet["vehicles"].mask(fleet.index.isin(on_shifts + blank))
    corner_m = judged["vehicle_m_per_rider"].where(fleet["plan"] == "corner")
    corner_m = corner_m.groupby(fleet["run"]).transform("max")
    judged["distance_ratio"] = judged["vehicle_m_per_rider"] / corner_m
    return judged


def half_interval(values: Any) -> Any:
    """Half the 95% Student-t interval of the mean of a column, of a table or of its groups."""
    from scipy.special import stdtrit

    return values.sem() * stdtrit(values.count() - 1, 0.975)


def _measures(rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The measures whose columns have this prefix, by run. One that no run has is NaN."""
    keys = [*MEASURES, "margin", RIDERS_MARGIN, *OWN_MARGINS.values()]
    table = rows.set_index("run").reindex(columns=[prefix + key for key in keys])
    return table.set_axis(keys, axis=1).astype(float)


def _means(table: pd.DataFrame, same_days: bool) -> ComparedPlan:
    """A fleet size that some seed lacks has no mean."""
    means = table.mean()
    means["vehicles_needed"] = table["vehicles_needed"].mean(skipna=False)
    half = half_interval(table) * (np.nan if same_days else 1)
    for key, column in OWN_MARGINS.items():
        if table[column].notna().all():
            half[key] = _pooled(table[column], table[key], same_days)
    known = {key: float(means[key]) for key in MEASURES if pd.notna(means[key])}
    intervals = {
        key: [mean - half[key], mean + half[key]] for key, mean in known.items() if half[key] > 0
    }
    return cast(ComparedPlan, dict.fromkeys(MEASURES) | known | {"intervals": intervals})
