"""The promise to each rider, and the summary's totals."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.results.audit.finding import (
    SLACK_S,
    Finding,
    numbers,
    require,
    require_stated,
    shift_numbers,
)
from congregate.results.audit.offers import answers
from congregate.results.record import Record

_OF_REQUEST = (
    *("time_s", "batch", "booked_s", "arrive_by_s", "wheelchair"),
    *("fate", "ride_draw", "withdrawal", "cancelled_s"),
    *("hub", "to_hub", "train_s"),
)


def with_windows(record: Record, rides: pd.DataFrame, requests: pd.DataFrame) -> pd.DataFrame:
    """With what each rider asked for, and the latest times of boarding and of arriving."""
    fleet = record.scenario.fleet
    assert fleet
    rides = rides.join(requests.filter(_OF_REQUEST), on="request_id")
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
    require(dropoff_s > pickup_s, rides, "alights before it boards")
    walked_s = rides["arrival_s"] - dropoff_s - rides["walk_from_m"] / speed_mps
    require(walked_s.abs() <= SLACK_S, rides, "does not arrive when its last walk ends")

    early_s = rides["due_s"] - rides["arrival_s"]
    too_early = due & (early_s > fleet.most_early_s + SLACK_S)
    require(~too_early, rides, "is early by over fleet.early_s")
    if "late" in rides:
        offered = ~due & (fleet.late_s > 0)
        require(offered | ~rides["late"], rides, "counts as late, but could get no late offer")

    ride_s, delay_s = dropoff_s - pickup_s, rides["arrival_s"] - sets_out_s - rides["direct_s"]
    detour_s = (fleet.max_detour or np.inf) * (rides["drive_s"] + fleet.halt_s)
    over_s = {
        "waits over fleet.max_wait_s": (pickup_s - rides["board_by_s"]).mask(due),
        "is delayed over fleet.max_delay_s": -early_s.mask(due),
        "misses its appointment": -early_s,
        "is under way over fleet.max_delay_s": (delay_s - fleet.max_delay_s).where(due),
        "rides over fleet.max_detour": ride_s - detour_s,
        "rides over fleet.max_ride_s": ride_s - (fleet.max_ride_s or np.inf),
    }
    missed = rides.get("missed", pd.Series(False, rides.index))
    for complaint, by_s in over_s.items():
        require(missed | ~(by_s > SLACK_S), rides, complaint)
    broken = pd.DataFrame(over_s).gt(0).any(axis=1) if missed.any() else missed
    require(broken | ~missed, rides, "counts as missed, but its promise was kept")


def check_connections(record: Record, plan: str, rides: pd.DataFrame) -> None:
    """Riders have time to change at their hub, and each connection is counted as it went."""
    transfers_s = {name: hub.transfer_s for name, hub in record.scenario.hubs.items()}
    platform_by_s = rides["train_s"] - rides["hub"].map(transfers_s).astype(float)
    to_train = rides["to_hub"] & rides["train_s"].notna()
    from_train = ~rides["to_hub"] & rides["train_s"].notna()
    too_soon = from_train & (rides["pickup_s"] < rides["train_s"] - SLACK_S)
    require(~too_soon, rides, "boards before its train has come")
    in_time = rides["due_s"] <= platform_by_s + SLACK_S
    require(~to_train | in_time, rides, "has an appointment too late for its train")

    counts = to_train & rides["status"].isin(["carried", "refused"])
    catches = counts & (rides["arrival_s"] <= platform_by_s + SLACK_S)
    is_right = (rides["connected"].notna() == counts) & (
        rides["connected"].fillna(False) == catches
    )
    require(is_right, rides, "has another connection than its arrival gives")
    share = catches.sum() / max(1, counts.sum())
    require_stated(record.summary["fleet"]["plans"][plan], {"connections_made": share})


def check_withdrawals(record: Record, rides: pd.DataFrame, legs: pd.DataFrame) -> None:
    """Each rider with an offer meets that rider's own fate, and only that breaks a promise."""
    fleet, status = record.scenario.fleet, rides["status"].astype(str)
    assert fleet
    offered = ~status.isin(["walked", "refused"])
    fate = answers(record, rides) if record.scenario.response else rides["fate"].astype(str)
    require(~offered | (status == fate.replace("completed", "carried")), rides, "has another fate")
    latest_s = rides["board_by_s"] + np.where(status == "carried", 0, fleet.late_s) + SLACK_S
    in_time = rides["offered_s"].between(rides["decided_s"], latest_s)
    logged_s = rides.get("cancelled_s", pd.Series(np.nan, rides.index))
    unplanned = rides["offered_s"].isna() & (logged_s <= rides["decided_s"] + SLACK_S)
    require((in_time == offered) | unplanned, rides, "has no offer that keeps the promise")
    require((status != "declined") | rides["vehicle"].isna(), rides, "declines, but has a vehicle")
    in_between = rides["withdrawn_s"].between(rides["decided_s"], rides["offered_s"] + SLACK_S)
    is_sound = (status != "cancelled") | in_between | unplanned
    require(is_sound, rides, "cancels before its offer, or after it")
    require(~(rides["withdrawn_s"] > logged_s + SLACK_S), rides, "cancels later than its log says")

    absent, halts = rides[status == "no_show"], legs[legs["kind"] == "halt"]
    came = {"start_s": absent["withdrawn_s"] + SLACK_S, "shift": shift_numbers(absent)}
    halts = halts[["start_s", "end_s", "from_place"]].assign(shift=shift_numbers(halts))
    stays = pd.merge_asof(
        absent.assign(**came).sort_values("start_s"),
        halts.sort_values("start_s"),
        "start_s",
        by="shift",
    )
    there = stays["from_place"] == numbers(stays["pickup_place"])
    waited = stays["end_s"] - stays["withdrawn_s"] >= fleet.no_show_s - SLACK_S
    require(there & waited, stays, "does not come, but is not waited for (fleet.no_show_s)")

    missed = rides[rides["missed"]]
    first_s = withdrawals_s(rides).min().reindex(shift_numbers(missed)).to_numpy()
    require(first_s <= missed["dropoff_s"], missed, "is missed, though nobody withdrew")


def withdrawals_s(rides: pd.DataFrame) -> Any:
    """The times at which riders withdrew, grouped by their vehicle and day."""
    times_s = rides.get("withdrawn_s", pd.Series(np.nan, rides.index))
    times_s = times_s[times_s.notna() & rides["vehicle"].notna()]
    return times_s.groupby(shift_numbers(rides.loc[times_s.index]))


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
    found = {name: (rides["status"] == name).sum() for name in rides["status"].cat.categories}
    if not sum(found.values()) == len(served) == record.summary["requests"]["served"]:
        raise Finding("the rides' statuses do not add up to the requests served")
    offers = len(served) - found["walked"] - found["refused"]
    found |= {
        "take_up": len(carried) / max(1, offers),
        "vehicle_km": km.sum(),
        "empty_km": km @ (aboard == 0),
        "vehicle_hours": hours.sum() - hours @ legs["kind"].isin(["idle", "break"]),
        "halts": (legs["kind"] == "halt").sum(),
        "stops_used": pd.concat([carried["pickup_stop"], carried["dropoff_stop"]]).nunique(),
    }
    found |= rides.filter(["late", "missed"]).sum().to_dict()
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
        if due.any() and "mean_early_s" in stated:  # an older folder lacks it
            early_s = carried["arrive_by_s"] - carried["arrival_s"]
            found["mean_early_s"] = early_s.clip(lower=0).mean()
    require_stated(stated, found)
