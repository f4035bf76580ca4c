"""The promise to each rider, and the summary's totals."""

import math

import numpy as np
import pandas as pd

from congregate.results.audit.finding import SLACK_S, Finding, require
from congregate.results.record import Record


def check_promises(record: Record, rides: pd.DataFrame) -> None:
    """`rides` are the carried ones, with their `time_s` and `batch`."""
    fleet, speed_mps = record.scenario.fleet, record.scenario.walking.speed_mps
    assert fleet
    asked_s, pickup_s, dropoff_s = rides["time_s"], rides["pickup_s"], rides["dropoff_s"]
    closed_s = rides["batch"].map(record.batches["end_s"]).astype(float).fillna(asked_s)
    require(rides["decided_s"] >= closed_s - SLACK_S, rides, "is decided before its batch closes")
    ready_s = rides["decided_s"] + rides["walk_to_m"] / speed_mps
    require(pickup_s >= ready_s - SLACK_S, rides, "boards before it can have walked there")
    require(pickup_s <= asked_s + fleet.max_wait_s + SLACK_S, rides, "waits over fleet.max_wait_s")
    require(dropoff_s > pickup_s, rides, "alights before it boards")
    walked_s = rides["arrival_s"] - dropoff_s - rides["walk_from_m"] / speed_mps
    require(walked_s.abs() <= SLACK_S, rides, "does not arrive when its last walk ends")
    due_s = asked_s + rides["direct_s"] + fleet.max_delay_s
    require(rides["arrival_s"] <= due_s + SLACK_S, rides, "is delayed over fleet.max_delay_s")
    if fleet.max_detour:
        longest_s = fleet.max_detour * (rides["drive_s"] + fleet.halt_s)
        require(dropoff_s - pickup_s <= longest_s + SLACK_S, rides, "rides over fleet.max_detour")


def check_totals(
    record: Record, plan: str, rides: pd.DataFrame, legs: pd.DataFrame, served: pd.Index
) -> None:
    stated, ids = record.summary["fleet"]["plans"][plan], rides["request_id"]
    require(ids.isin(served) & ~ids.duplicated(), rides, "has a ride too many")
    carried, km = rides[rides["status"] == "carried"], legs["length_m"].to_numpy() / 1000
    aboard, hours = legs["riders"].to_numpy(), (legs["end_s"] - legs["start_s"]).to_numpy() / 3600
    found = {name: (rides["status"] == name).sum() for name in ("carried", "walked", "refused")}
    if not sum(found.values()) == len(served) == record.summary["requests"]["served"]:
        raise Finding("carried, walked and refused do not add up to the requests served")
    found |= {
        "vehicle_km": km.sum(),
        "empty_km": km @ (aboard == 0),
        "vehicle_hours": hours.sum() - hours @ (legs["kind"] == "idle"),
        "halts": (legs["kind"] == "halt").sum(),
        "stops_used": pd.concat([carried["pickup_stop"], carried["dropoff_stop"]]).nunique(),
    }
    if len(carried):
        found |= {
            "occupancy": np.average(aboard, weights=km) if km.any() else 0,
            "vehicle_m_per_rider": 1000 * km.sum() / len(carried),
            "mean_wait_s": carried["pickup_s"].sub(carried["time_s"]).mean(),
            "mean_trip_s": carried["arrival_s"].sub(carried["time_s"]).mean(),
            "mean_walk_m": carried[["walk_to_m", "walk_from_m"]].to_numpy().mean(),
        }
    for key, value in found.items():
        if not math.isclose(stated[key] or 0, value, rel_tol=1e-7, abs_tol=1e-6):
            raise Finding(f"the summary has {key} = {stated[key]}, but the tables give {value}")
