"""The comparison of a fleet's plans, for the terminal, the report and sweeps alike."""

from typing import Any

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.results.plans import stop_plans
from congregate.results.record import Record

SAME_SHARE = 0.01
"""Plans whose carried shares differ by more than this do not compare directly."""

MOST_RIDERS = 0.9
"""A fleet that carries less than this under every plan is overloaded."""

MEASURES = (
    *("stops_used", "carried", "walked", "refused", "carried_share", "vehicle_km", "empty_km"),
    *("vehicle_m_per_rider", "distance_ratio", "vehicle_hours", "halts", "occupancy"),
    *("mean_wait_s", "mean_walk_m", "mean_trip_s", "door_ends", "vehicles_needed"),
)
SERVICE_MEASURES = (
    *("paid_hours", "riders_per_hour", "cost_per_trip", "subsidy_per_trip", "cost_per_year"),
    *("late", "pooled_share", "p90_wait_s"),
)
SIZED_MEASURES = (
    *("peak_vehicles", "paid_hours", "carried_share", "riders_per_hour", "mean_wait_s"),
    *("cost_per_trip", "cost_per_year"),
)
_TEXT = {
    "stops_used": ("Stops used", "{:,.0f}"),
    "carried_share": ("Carried", "{:.1%}"),
    "vehicle_km": ("Vehicle km", "{:,.0f}"),
    "vehicle_m_per_rider": ("Per rider", "{:,.0f} m"),
    "distance_ratio": ("÷ corner", "{:.2f}"),
    "mean_walk_m": ("Walk", "{:,.0f} m"),
    "mean_wait_s": ("Wait", "{:,.0f} s"),
    "mean_trip_s": ("Door to door", "{:,.0f} s"),
    "vehicles_needed": ("Vehicles needed", "{:,.0f}"),
}
_SPEED_FROM = {
    "scenario": "as set",
    "trips": "fitted to the trips' durations",
    "streets": "as the street file has travel times",
    "default": "the default",
}


def fleet_of(result: Record) -> dict[str, Any]:
    """The summary's `fleet`, for what cannot do without one."""
    if "fleet" not in result.summary:
        raise InputError("This run has no fleet. Add a [fleet] section to the scenario.")
    return dict(result.summary["fleet"])


def chosen_plan(result: Record, plan: str | None) -> str:
    """The fleet's plan that the user asked for, or else the one whose stops are exported."""
    names = list(fleet_of(result)["plans"])
    if plan and plan not in names and (plan := plan.lower()) not in names:
        raise InputError(f"The fleet ran no plan {plan!r}. {suggest(plan, names)}")
    online = [name for name in stop_plans(result) if name not in ("offline", "corner", "all")]
    return plan or next(name for name in [*online, *names] if name in names)


def comparison(fleet: dict[str, Any]) -> pd.DataFrame:
    """One row per plan of a summary's `fleet`. `distance_ratio` is per rider, against `corner`."""
    plans = pd.DataFrame.from_dict(fleet["plans"], orient="index")
    table = plans.reindex(columns=MEASURES + SERVICE_MEASURES * ("paid_hours" in plans))
    for key in SIZED_MEASURES * ("sized" in plans):
        table[f"sized_{key}"] = [(sized or {}).get(key) for sized in plans["sized"]]
    table = table.astype(float).rename_axis("plan")
    per_rider = table["vehicle_m_per_rider"]
    return table.assign(distance_ratio=per_rider / per_rider.get("corner", float("nan")))


def comparison_text(fleet: dict[str, Any]) -> pd.DataFrame:
    """The main measures as text under readable headers, without the empty ones."""
    table = comparison(fleet).dropna(axis=1, how="all")
    text = {
        header: table[key].map(pattern.format, "ignore")
        for key, (header, pattern) in _TEXT.items()
        if key in table
    }
    return pd.DataFrame(text).fillna("").rename_axis("Plan").reset_index()


def fleet_sentence(fleet: dict[str, Any]) -> str:
    """The vehicles and their speed."""
    speed = (
        f"{fleet['speed_factor']:.2g} of the streets' speeds ({_SPEED_FROM[fleet['speed_from']]})"
    )
    mean = f", or {kph:.0f} km/h on average" if (kph := fleet["mean_speed_kph"]) else ""
    return f"{fleet['vehicles']:,} vehicle{'s' * (fleet['vehicles'] != 1)} at {speed}{mean}"
