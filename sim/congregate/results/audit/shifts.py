"""A service's vehicles keep to their depot and their shifts, and are paid for as stated."""

import numpy as np
import pandas as pd

from congregate.results.audit.finding import (
    SLACK_S,
    Finding,
    require,
    require_stated,
    shift_numbers,
)
from congregate.results.record import Record
from congregate.results.service import calendar_of, shift_table, staffing_of


def check_shifts(record: Record, plan: str, rides: pd.DataFrame, legs: pd.DataFrame) -> None:
    """`rides` are the carried ones."""
    service, calendar = record.scenario.service, calendar_of(record)
    assert service
    require(calendar.locate(rides["time_s"].to_numpy())[1], rides, "rides outside service.hours")
    shifts, number = shift_table(calendar, staffing_of(record), legs), shift_numbers(legs)
    first, last = np.diff(number, prepend=-1) != 0, np.diff(number, append=-1) != 0
    if not np.array_equal(number[first], shift_numbers(shifts.reset_index())):
        raise Finding("the legs are not those of every vehicle on every day")
    start_s, end_s = shifts.to_numpy()[np.cumsum(first) - 1].T
    resting, depot = legs["kind"] == "idle", record.summary["service"]["depot"]["place"]
    require(~first | (legs["from_place"] == depot), legs, "starts its day away from the depot")
    require(~last | (legs["to_place"] == depot), legs, "ends its day away from the depot")
    require(resting | (legs["start_s"] >= start_s - SLACK_S), legs, "leaves before its shift")
    require(resting | (legs["end_s"] <= end_s + SLACK_S), legs, "is back after its shift")
    require(~first | (legs["start_s"] <= start_s + SLACK_S), legs, "starts its shift late")

    hours, km = (shifts["end_s"] - shifts["start_s"]).sum() / 3600, legs["length_m"].sum() / 1000
    found = {"paid_hours": hours, "riders_per_hour": len(rides) / hours}
    if service.priced and len(rides):
        cost = service.cost_per_hour * hours + service.cost_per_km * km
        found["cost_per_trip"] = cost / len(rides)
        found["subsidy_per_trip"] = cost / len(rides) - service.fare
        found["cost_per_year"] = cost / len(calendar.days) * service.days_per_year
    stated, days = record.summary["fleet"]["plans"][plan], record.days[record.days["plan"] == plan]
    require_stated(stated, found)
    require_stated(
        stated, days[["carried", "refused", "late", "vehicle_km", "paid_hours"]].sum().to_dict()
    )
