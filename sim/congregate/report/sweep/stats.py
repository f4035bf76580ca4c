"""Means and confidence intervals over a sweep's seeds."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.errors import InputError
from congregate.report.run.service_tables import shifts_text
from congregate.results.record import Sweep

MEASURES = {
    "vc_mean": "Mean VC-dimension",
    "vc_2_share": "Batches with VC ≥ 2 (%)",
    "dedicated_gain": "Gain of dedicated over trivial (%)",
    "projection_gain": "Gain of projection over trivial (%)",
}
FLEET_MEASURES = {
    "distance_change": "Driving against nearest stop (%)",
    "trip_change_s": "Trip time against nearest stop (s)",
    "carried_change": "Carried against nearest stop (points)",
    "distance_ratio": "Driving ÷ that of nearest stop",
    "vehicle_m_per_rider": "Vehicle distance per rider (m)",
    "stops_used": "Stops used",
    "carried_share": "Riders carried (%)",
    "mean_walk_m": "Walk at one end (m)",
    "mean_wait_s": "From asking to boarding (s)",
    "mean_trip_s": "Door-to-door time (s)",
    "vehicles_needed": "Vehicles needed",
    "vehicle_km": "Vehicle distance (km)",
    "empty_km": "Empty driving (km)",
    "vehicle_hours": "Vehicle hours",
    "occupancy": "Seats taken, over all km",
    "halts": "Halts",
    "carried": "Riders carried",
    "walked": "Trips walked",
    "refused": "Riders refused",
    "door_ends": "Trip ends at a door",
}
_KEY_LABELS = {
    "batching.window_s": "Window (s)",
    "walking.max_m": "Walk limit (m)",
    "demand.sample": "Share of demand",
    "demand.rate_per_hour": "Requests per hour",
    "demand.per_day": "Requests a day",
    "demand.booked_share": "Share booked",
    "design.stops": "Most stops listed",
    "service.hours": "Hours",
    "service.shifts": "Shifts",
    "service.area": "Area",
    "fleet.late_s": "Late offer (s)",
    "fleet.size_for": "Share to carry",
    "fleet.vehicles": "Vehicles",
    "fleet.seats": "Seats",
    "fleet.halt_s": "Halt (s)",
    "fleet.max_wait_s": "Longest wait (s)",
    "fleet.max_delay_s": "Longest delay (s)",
    "fleet.opening_s": "Price of a stop (s)",
    "fleet.max_detour": "Longest detour",
    "fleet.speed_factor": "Share of the speed limits",
    "fleet.choice": "Choice of stop",
    "fleet.plans": "Plans",
    "cover.reset_s": "Time until stops close (s)",
    "fleet.dispatcher": "Dispatcher",
    "stops.costs": "Stop costs",
    "streets.path": "Streets",
    "demand.path": "Trips",
}


def swept_keys(sweep: Sweep) -> list[str]:
    return [key for key in sweep.scenario.sweep if key != "seed"]


def key_label(key: str) -> str:
    return _KEY_LABELS.get(key, key)


def value_labels(sweep: Sweep, key: str) -> dict[Any, str]:
    """A short text for each value of a key. Paths keep as many folders as tell them apart."""
    values = sweep.table[key].unique().tolist()
    if key == "service.shifts":
        shifts = {str(each): _shifts(each) for each in sweep.scenario.sweep[key]}
        return {value: shifts.get(value, value) for value in values}
    parts = [(f"{v:g}" if isinstance(v, float) else str(v)).split("/") for v in values]
    depths = range(1, most := max(map(len, parts)))
    depth = next((n for n in depths if len({tuple(p[-n:]) for p in parts}) == len(parts)), most)
    texts = ["default" if part == ["None"] else "/".join(part[-depth:]) for part in parts]
    return dict(zip(values, texts, strict=True))


def _shifts(shifts: list[dict[str, Any]] | None) -> str:
    return shifts_text([{"vehicles": 1} | shift for shift in shifts]) if shifts else "default"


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
    return mean_intervals(per_run(sweep), swept_keys(sweep), ["mean_endpoints", *MEASURES])


def fleet_over_seeds(sweep: Sweep) -> pd.DataFrame:
    """The same per setting and plan. A change is against `corner` in the run of the same seed."""
    keys = swept_keys(sweep)
    if sweep.fleet.empty:
        raise InputError("No run of this sweep has a fleet. Add a [fleet] section to the scenario.")
    runs = sweep.fleet.assign(carried_share=100 * sweep.fleet["carried_share"])
    corner = runs[runs["plan"] == "corner"].drop_duplicates("run").set_index("run")
    runs["distance_change"] = 100 * (runs["distance_ratio"] - 1)
    for change, measure in ("trip_change_s", "mean_trip_s"), ("carried_change", "carried_share"):
        runs[change] = runs[measure] - corner[measure].reindex(runs["run"]).to_numpy()
    # A seed in which no fleet will do is a hard one, so the mean of the others would mislead.
    unsized = runs["vehicles_needed"].isna().groupby([runs[key] for key in (*keys, "plan")])
    runs["vehicles_needed"] = runs["vehicles_needed"].mask(unsized.transform("any"))
    return mean_intervals(runs, [*keys, "plan"], list(FLEET_MEASURES))


def mean_intervals(runs: pd.DataFrame, keys: list[str], measures: list[str]) -> pd.DataFrame:
    """A row per value of the keys, with `seeds`, each measure's mean and its `<measure>_ci`."""
    from scipy.special import stdtrit

    groups = runs.groupby(keys or np.zeros(len(runs)), sort=False)
    values = groups[measures]
    half = values.sem() * stdtrit(values.count() - 1, 0.975)
    table = values.mean().join(half.add_suffix("_ci")).assign(seeds=groups.size())
    return table.reset_index(drop=not keys)


def held(sweep: Sweep, table: pd.DataFrame, *free: str | None) -> pd.DataFrame:
    """The rows in which every swept key but these has its `reference` value."""
    for key in swept_keys(sweep):
        if key not in free and len(table):
            table = table[table[key] == reference(sweep, key)]
    return table


def held_text(sweep: Sweep, *free: str | None) -> str:
    """The values at which `held` keeps the keys."""
    keys = [key for key in swept_keys(sweep) if key not in free]
    return ", ".join(setting_text(sweep, key, reference(sweep, key)) for key in keys)


def setting_text(sweep: Sweep, key: str, value: Any) -> str:
    """A swept key with one of its values."""
    text, _, unit = key_label(key).lower().removesuffix(")").partition(" (")
    value = value_labels(sweep, key)[value]
    return f"{value} {text}" if key == "demand.per_day" else f"{text} = {value} {unit}".strip()


def setting_of(sweep: Sweep, runs: pd.DataFrame, key: str) -> pd.Series:
    """A key's value in each of these runs, whether it is swept or not. A default may be missing."""
    if key in runs:
        return runs[key].mask(runs[key] == "None")
    return pd.Series(_own(sweep, key), runs.index, object)


def lead_over(sweep: Sweep, plan: str, rival: str) -> tuple[float, float]:
    """A plan's lead in metres per rider in the reference setting, and half its interval."""
    runs = held(sweep, sweep.fleet).drop_duplicates(["run", "plan"])
    metres = runs.pivot(index="run", columns="plan", values="vehicle_m_per_rider")
    found = mean_intervals((metres[rival] - metres[plan]).to_frame("lead"), [], ["lead"])
    return found["lead"][0], found["lead_ci"][0]


def interval(mean: float, half: float, digits: int = 2, sign: str = "") -> str:
    """Mean ± half the interval, as far as they are known."""
    if np.isnan(mean):
        return ""
    text = f"{mean:{sign}z,.{digits}f}".replace("-", "−")
    return text if np.isnan(half) else f"{text} ± {half:,.{digits}f}"


def reference(sweep: Sweep, key: str) -> Any:
    """The value at which a key is held: the scenario's own if it is swept, else the last."""
    own, values = _own(sweep, key), list(sweep.table.loc[sweep.table["error"] == "", key].unique())
    return next((v for v in values if v == own or v == str(own)), values[-1])


def _own(sweep: Sweep, key: str) -> Any:
    own: Any = sweep.scenario.model_dump()
    for name in key.split("."):
        own = own.get(name) if isinstance(own, dict) else None
    return own
