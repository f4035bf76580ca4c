"""The times that a GTFS-Flex feed promises: its windows, its notice and its safe duration.

Each must hold for the rides as they were driven, and not merely as they were asked for. A rider
with an appointment boards well before the request's time, and a slow hour slows the van but not the
car of a trip planner.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.results.audit.drives import fastest_s
from congregate.results.audit.finding import numbers, usual_s
from congregate.results.duty import calendar_of
from congregate.results.record import Record, fleet_plans
from congregate.settings.hours import DAY_S, Span

Row = dict[str, Any]

_REAL_TIME, _SAME_DAY, _DAY_BEFORE = 0, 1, 2  # types of booking
_SAFE_SHARE = 0.95  # of the rides, as GTFS defines a safe duration


def carried_rides(result: Record, plan: str) -> pd.DataFrame:
    """The plan's carried rides, or those of all plans if the fleet did not run it.

    Each has its request's times and day, and `by_car_s`.
    """
    if not (plans := fleet_plans(result)):
        return pd.DataFrame()
    rides = result.rides[result.rides["status"] == "carried"]
    rides = rides[rides["plan"] == plan] if plan in plans else rides
    rides = rides.merge(result.requests.filter(["request_id", "time_s", "booked_s", "day"]))
    return rides.assign(by_car_s=_by_car_s(result, rides))


def _by_car_s(result: Record, rides: pd.DataFrame) -> Floats:
    """Each ride's direct drive at the speed limits, without a van's time for turning round.

    That takes a search of its own, which on a large map is NaN for all but a sample of the rides.
    """
    streets = result.scenario.streets
    if len(rides) and (streets.u_turn_s or streets.kerb):
        return fastest_s(result, numbers(rides["pickup_place"]), numbers(rides["dropoff_place"]))
    drive_s = usual_s(result, rides["time_s"], rides["time_s"] + rides["drive_s"])
    return np.asarray(drive_s * result.summary["fleet"]["speed_factor"])


def windows(result: Record, rides: pd.DataFrame) -> list[Span]:
    """To board and to alight: a service's hours, and on until the last rider did so."""
    calendar = calendar_of(result)
    closes_s = rides["day"].map(pd.Series(calendar.closes_s, calendar.days))
    found = []
    for column in "pickup_s", "dropoff_s":
        late_s = np.max((rides[column] - closes_s).to_numpy(np.float64), initial=0)
        found.append(
            Span(calendar.hours.start_s, calendar.hours.end_s + 60 * math.ceil(late_s / 60))
        )
    return found


def safe_duration(rides: pd.DataFrame, *, at_door: bool) -> Row:
    """The line, over a car's time, within which 95% of the rides stayed.

    So did 95% of the route's own rides: those with an end `at_door`, or else those between stops.
    A hub is a stop, so a ride between a door and a hub is the door route's.
    """
    if rides.empty:
        return {}
    rides = rides.dropna(subset="by_car_s")
    ride_s = rides["dropoff_s"] - rides["pickup_s"]
    factor = round(max(1.0, ride_s.sum() / max(rides["by_car_s"].sum(), 1)), 2)
    over_s = ride_s - factor * rides["by_car_s"]
    is_own = rides[["pickup_stop", "dropoff_stop"]].isna().any(axis=1) == at_door
    offsets_s = [
        each.quantile(_SAFE_SHARE, interpolation="higher")
        for each in (over_s, over_s[is_own])
        if len(each)
    ]
    return {"safe_duration_factor": factor, "safe_duration_offset": math.ceil(max(0, *offsets_s))}


def booking_rule(result: Record, rides: pd.DataFrame) -> Row:
    """The notice that every served request gave: before its time, and before its rider boarded."""
    served = result.requests[result.requests["status"] == "served"]
    if "booked_s" not in served or served.empty or served["booked_s"].isna().any():
        return {"booking_type": _REAL_TIME}
    travel_s = served["time_s"]
    if len(rides):
        boards_s = served["request_id"].map(rides.groupby("request_id")["pickup_s"].min())
        travel_s = np.fmin(travel_s, boards_s)
    if "day" in served:
        calendar = calendar_of(result)
        midnight_s = served["day"].map(pd.Series(calendar.times_s(0), calendar.days))
        midnight_s = midnight_s.mask(travel_s < midnight_s, midnight_s - DAY_S)
        if (latest_s := (served["booked_s"] - midnight_s).max()) <= 0:
            latest_s = min(math.ceil(latest_s), -1)  # midnight itself belongs to the day before
            return {
                "booking_type": _DAY_BEFORE,
                "prior_notice_last_day": -(latest_s // DAY_S),
                "prior_notice_last_time": gtfs_time(latest_s % DAY_S),
            }
    notice_s = round((travel_s - served["booked_s"]).min(), 6)
    if notice_s >= 60:
        return {"booking_type": _SAME_DAY, "prior_notice_duration_min": int(notice_s // 60)}
    return {"booking_type": _REAL_TIME}


def gtfs_time(time_s: int) -> str:
    """After midnight, the hours count on from 24."""
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"
