"""The promise to each rider, and the summary's totals."""

import numpy as np
import pandas as pd

from congregate.results.audit.finding import SLACK_S, Finding, require, require_stated
from congregate.results.record import Record


def with_windows(record: Record, rides: pd.DataFrame, requests: pd.DataFrame) -> pd.DataFrame:
    """With what each rider asked for, and the latest times of boarding and of arriving."""
    fleet = record.scenario.fleet
    assert fleet
    asked = requests.filter(["time_s", "batch", "booked_s", "arrive_by_s", "wheelchair"])
    rides = rides.join(asked, on="request_id")
    since_s = rides["time_s"] + fleet.late_s * rides.get("late", 0)
    board_by_s, due_s = since_s + fleet.max_wait_s, since_s + rides["direct_s"] + fleet.max_delay_s
    if "arrive_by_s" in rides:
        board_by_s, due_s = (rides["arrive_by_s"].fillna(each) for each in (board_by_s, due_s))
    return rides.assign(board_by_s=board_by_s, due_s=due_s)


def check_promises(record: Record, rides: pd.DataFrame) -> None:
    """`rides` are the carried ones, with their windows."""
    fleet, speed_mps = record.scenario.fleet, record.scenario.walking.speed_mps
    assert fleet
    time_s, pickup_s, dropoff_s = rides["time_s"], rides["pickup_s"], rides["dropoff_s"]
    asked_s, due = _asked_s(rides), _has_appointment(rides)
    closed_s = rides["batch"].map(record.batches["end_s"]).astype(float).fillna(asked_s)
    require(rides["decided_s"] >= asked_s - SLACK_S, rides, "is decided before it asks")
    require(rides["decided_s"] >= closed_s - SLACK_S, rides, "is decided before its batch closes")
    sets_out_s = pickup_s - rides["walk_to_m"] / speed_mps
    require(
        sets_out_s >= rides["decided_s"] - SLACK_S, rides, "boards before it can have walked there"
    )
    require(
        due | (sets_out_s >= time_s - SLACK_S), rides, "sets out before the time that it booked"
    )
    require(due | (pickup_s <= rides["board_by_s"] + SLACK_S), rides, "waits over fleet.max_wait_s")
    require(dropoff_s > pickup_s, rides, "alights before it boards")
    walked_s = rides["arrival_s"] - dropoff_s - rides["walk_from_m"] / speed_mps
    require(walked_s.abs() <= SLACK_S, rides, "does not arrive when its last walk ends")

    early_s = rides["due_s"] - rides["arrival_s"]
    require(due | (early_s >= -SLACK_S), rides, "is delayed over fleet.max_delay_s")
    require(early_s >= -SLACK_S, rides, "misses its appointment")
    require(
        ~due | (early_s <= fleet.max_wait_s + SLACK_S), rides, "is early by over fleet.max_wait_s"
    )
    delay_s = rides["arrival_s"] - sets_out_s - rides["direct_s"]
    require(
        ~due | (delay_s <= fleet.max_delay_s + SLACK_S),
        rides,
        "is under way over fleet.max_delay_s",
    )
    if "late" in rides:
        offered = ~due & (fleet.late_s > 0)
        require(offered | ~rides["late"], rides, "counts as late, but could get no late offer")
    if fleet.max_detour:
        longest_s = fleet.max_detour * (rides["drive_s"] + fleet.halt_s)
        require(dropoff_s - pickup_s <= longest_s + SLACK_S, rides, "rides over fleet.max_detour")
    if fleet.max_ride_s:
        require(
            dropoff_s - pickup_s <= fleet.max_ride_s + SLACK_S, rides, "rides over fleet.max_ride_s"
        )
    if "wheelchair" in rides:
        at_doors = rides[["pickup_stop", "dropoff_stop"]].isna().all(axis=1)
        require(at_doors | ~rides["wheelchair"], rides, "has a wheelchair, but is sent to a stop")


def _asked_s(rides: pd.DataFrame) -> pd.Series:
    return rides["booked_s"].fillna(rides["time_s"]) if "booked_s" in rides else rides["time_s"]


def _has_appointment(rides: pd.DataFrame) -> pd.Series:
    return rides["arrive_by_s"].notna() if "arrive_by_s" in rides else pd.Series(False, rides.index)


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
    if "late" in rides:
        found["late"] = rides["late"].sum()
    if len(carried):
        due, speed_mps = _has_appointment(carried), record.scenario.walking.speed_mps
        since_s = carried["time_s"].mask(
            due, carried["pickup_s"] - carried["walk_to_m"] / speed_mps
        )
        found |= {
            "occupancy": np.average(aboard, weights=km) if km.any() else 0,
            "vehicle_m_per_rider": 1000 * km.sum() / len(carried),
            "mean_wait_s": 0 if due.all() else carried["pickup_s"].sub(since_s)[~due].mean(),
            "mean_trip_s": carried["arrival_s"].sub(since_s).mean(),
            "mean_walk_m": carried[["walk_to_m", "walk_from_m"]].to_numpy().mean(),
        }
    require_stated(stated, found)
