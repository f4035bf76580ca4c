"""A service's vehicles keep to their depot, shifts and breaks, and are paid for as stated."""

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.results.audit.finding import (
    SLACK_S,
    Finding,
    require,
    require_stated,
    shift_numbers,
)
from congregate.results.audit.rides import withdrawals_s
from congregate.results.duty import calendar_of, shift_table, staffing_of
from congregate.results.record import Record


def check_shifts(record: Record, plan: str, rides: pd.DataFrame, legs: pd.DataFrame) -> None:
    withdrew_s = withdrawals_s(rides).max()
    legs = _without_instant_rests(legs)
    awaits_booking = _awaits_booking(rides, legs)
    rides = rides[rides["status"] == "carried"]
    service = record.scenario.service
    calendar = calendar_of(record)
    assert service
    assert record.scenario.fleet
    is_due = rides["arrive_by_s"].notna() if "arrive_by_s" in rides else False
    early_s = np.where(is_due, record.scenario.fleet.most_early_s, 0.0)  # for an appointment
    _, is_open = calendar.locate(rides["time_s"].to_numpy(), early_s)
    require(is_open, rides, "rides outside service.hours")
    shifts, number = shift_table(calendar, staffing_of(record), legs), shift_numbers(legs)
    first, last = np.diff(number, prepend=-1) != 0, np.diff(number, append=-1) != 0
    if not np.array_equal(number[first], shift_numbers(shifts.reset_index())):
        raise Finding("the legs are not those of every vehicle on every day")
    start_s, end_s = shifts.to_numpy()[np.cumsum(first) - 1].T
    resting, depot = legs["kind"] == "idle", record.summary["service"]["depot"]["place"]
    require(~first | (legs["from_place"] == depot), legs, "starts its day away from the depot")
    require(~last | (legs["to_place"] == depot), legs, "ends its day away from the depot")
    require(resting | (legs["start_s"] >= start_s - SLACK_S), legs, "leaves before its shift")
    # A withdrawal can make a vehicle late, but it must then not have rested needlessly since.
    last_s = withdrew_s.reindex(number).to_numpy()
    has_rested = np.roll(resting & ~awaits_booking, 1)
    excused = ~np.isnan(last_s) & (~has_rested | (last_s >= legs["start_s"] - SLACK_S))
    on_time = legs["end_s"] <= end_s + SLACK_S
    require(resting | on_time | excused, legs, "is back after its shift")
    on_break = (legs["kind"] == "break").to_numpy()
    require(~on_break | (legs["riders"] == 0), legs, "takes a break with riders aboard")
    whole = legs["end_s"] - legs["start_s"] >= service.break_s - SLACK_S
    require(~on_break | whole, legs, "takes a break shorter than service.break_s")
    if service.break_s:
        rested_s = legs["end_s"].where(on_break).groupby(number).shift().groupby(number).ffill()
        works_until_s = np.where(on_break, legs["start_s"], np.fmin(legs["end_s"], end_s))
        fresh = works_until_s - np.fmax(rested_s, start_s) <= service.break_after_s + SLACK_S
        excused = np.where(resting & ~awaits_booking, legs["start_s"] >= end_s - SLACK_S, excused)
        require(fresh | excused, legs, "works over service.break_after_s without a break")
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


def _without_instant_rests(legs: pd.DataFrame) -> pd.DataFrame:
    """Slow hours round when a vehicle must leave, so one that leaves at once may log a rest."""
    is_instant = legs["end_s"] - legs["start_s"] <= SLACK_S
    return legs[~(is_instant & (legs["kind"] == "idle"))]


def _awaits_booking(rides: pd.DataFrame, legs: pd.DataFrame) -> Flags:
    """Marks the legs after which a vehicle goes straight to a booked rider.

    A late vehicle may take a booking that delays it no further, and then catch up.
    """
    if "booked_s" not in rides or "withdrawn_s" not in rides:
        return np.zeros(len(legs), bool)
    comes_s = rides["pickup_s"].fillna(rides["withdrawn_s"].where(rides["status"] == "no_show"))
    booked = rides[rides["booked_s"].notna() & comes_s.notna()]
    halt_s = legs["start_s"].where(legs["kind"] == "halt")
    next_halt_s = halt_s.bfill(limit=2)  # at most one drive lies between a rest and that halt
    pickups = pd.MultiIndex.from_arrays([shift_numbers(booked), comes_s[booked.index].round(2)])
    halts = pd.MultiIndex.from_arrays([shift_numbers(legs), next_halt_s.round(2)])
    return np.asarray(halts.isin(pickups))
