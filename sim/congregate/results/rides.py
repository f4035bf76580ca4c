"""A plan's rides with their requests, and the riders' own measures."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.results.plans import rows_of
from congregate.results.record import Record

_OF_REQUEST = (
    *("time_s", "day", "batch", "origin_zone"),
    *("at_door", "booked_s", "arrive_by_s", "wheelchair"),
)


def timed_rides(record: Record, plan: str) -> pd.DataFrame:
    """With the requests' columns, `wait_s`, and `trip_s` from door to door.

    A rider with an appointment sets out when told to, and so has no wait.
    """
    requests = record.requests.filter(["request_id", *_OF_REQUEST]).set_index("request_id")
    rides = rows_of(record.rides, plan).join(requests, on="request_id")
    since_s = rides["time_s"]
    wait_s = rides["pickup_s"] - since_s
    if "arrive_by_s" in rides:
        due = rides["arrive_by_s"].notna()
        set_out_s = rides["pickup_s"] - rides["walk_to_m"] / record.scenario.walking.speed_mps
        since_s, wait_s = since_s.mask(due, set_out_s), wait_s.mask(due)
    return rides.assign(wait_s=wait_s, trip_s=rides["arrival_s"] - since_s)


def rider_measures(rides: pd.DataFrame) -> dict[str, Any]:
    """Of some of `timed_rides`."""
    counts = {str(key): int(n) for key, n in rides["status"].value_counts(sort=False).items()}
    carried = counts["carried"]
    return counts | {
        "carried_share": ratio(carried, carried + counts["refused"]),
        "mean_wait_s": ratio(rides["wait_s"].sum(), rides["wait_s"].count()),
        "mean_walk_m": ratio((rides["walk_to_m"] + rides["walk_from_m"]).sum(), 2 * carried),
        "mean_trip_s": ratio(rides["trip_s"].sum(), carried),
    }


def group_measures(rides: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Those of riders with a wheelchair and of the others, and of bookings and of the rest."""
    groups: dict[str, pd.DataFrame] = {}
    if "wheelchair" in rides and (rolls := rides["wheelchair"]).any():
        groups |= {"wheelchair": rides[rolls], "no_wheelchair": rides[~rolls]}
    if "booked_s" in rides and (booked := rides["booked_s"].notna()).any():
        groups |= {"booked": rides[booked], "not_booked": rides[~booked]}
    found = {}
    for name, group in groups.items():
        ride_s = group["dropoff_s"] - group["pickup_s"]
        found[name] = rider_measures(group) | {"mean_ride_s": ratio(ride_s.sum(), ride_s.count())}
    return found


def pooled(rides: pd.DataFrame) -> pd.Series:
    """Whether each ride shares its vehicle with another for some of the way."""
    keys = ["vehicle", "shift_day"]
    carried = rides[rides["status"] == "carried"].sort_values([*keys, "pickup_s"])
    shifts = carried.groupby(keys)
    joins = shifts["dropoff_s"].cummax().groupby(shifts.ngroup()).shift() > carried["pickup_s"]
    joined = shifts["pickup_s"].shift(-1) < carried["dropoff_s"]
    return (joins | joined).reindex(rides.index, fill_value=False)


def ratio(part: Any, whole: Any) -> float | None:
    return float(np.divide(part, whole)) if whole else None
