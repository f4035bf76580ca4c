"""The fleet's numbers in summary.json."""

from typing import Any

import pandas as pd

from congregate.fleet.state import PARTY_TOO_LARGE
from congregate.results.plans import rows_of
from congregate.results.record import Record
from congregate.results.rides import group_measures, ratio, rider_measures, timed_rides
from congregate.simulation.outcome import Carried


def summarise_fleet(record: Record, fleet: Carried) -> dict[str, Any]:
    setup, plans, driving_s = fleet.setup, {}, 0.0
    for run in fleet.runs:
        name = run.plan.name
        rides, legs = timed_rides(record, name), rows_of(record.legs, name)
        plans[name] = _measures(rides, legs) | run.sizing
        driving_s += (legs["end_s"] - legs["start_s"])[legs["streets"] > 0].sum()
        if "at_door" in rides:
            plans[name]["door_service"] = rider_measures(rides[rides["at_door"]])
        if "late" in rides:
            plans[name]["late"] = int(rides["late"].sum())
        plans[name] |= group_measures(rides)
    large = int((setup.riders["reason"] == PARTY_TOO_LARGE).sum())
    return ({"parties_too_large": large} if large else {}) | {
        "vehicles": setup.vehicles,
        "dispatcher": fleet.dispatcher,
        "speed_factor": setup.speed_factor,
        "speed_from": setup.speed_from,
        "mean_speed_kph": ratio(3600 * sum(p["vehicle_km"] for p in plans.values()), driving_s),
        "plans": plans,
    }


def fleet_notes(summary: dict[str, Any], size_for: float | None) -> list[str]:
    """Warnings about how the fleet did."""
    plans, notes = summary["plans"], []
    if any(plan["refused"] for plan in plans.values()) and not any(
        plan["carried"] for plan in plans.values()
    ):
        notes.append("No plan carried anybody. Check fleet.max_wait_s, max_delay_s and the speeds.")
    if beyond := [name for name, plan in plans.items() if not plan.get("vehicles_needed", True)]:
        cause = "the promise leaves some riders too little time"
        if large := summary.get("parties_too_large"):
            cause = f"{large:,} parties are larger than fleet.seats, or {cause}"
        notes.append(
            f"No fleet that was tried carries {size_for:.1%} under {', '.join(beyond)}: {cause}."
        )
    return notes


def _measures(rides: pd.DataFrame, legs: pd.DataFrame) -> dict[str, Any]:
    riders, metres, aboard = rider_measures(rides), legs["length_m"], legs["riders"]
    at_work = legs["kind"] != "idle"
    stops = rides[["pickup_stop", "dropoff_stop"]]
    return riders | {
        "vehicle_km": float(metres.sum()) / 1000,
        "empty_km": float(metres[aboard == 0].sum()) / 1000,
        "vehicle_hours": float((legs["end_s"] - legs["start_s"])[at_work].sum()) / 3600,
        "vehicle_m_per_rider": ratio(metres.sum(), riders["carried"]),
        "occupancy": ratio((metres * aboard).sum(), metres.sum()),
        "halts": int((legs["kind"] == "halt").sum()),
        "stops_used": int(stops.melt()["value"].nunique()),
        "door_ends": int(stops[rides["status"] == "carried"].isna().sum().sum()),
    }
