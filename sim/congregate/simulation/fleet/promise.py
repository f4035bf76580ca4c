"""The rules of a fleet, and what it promises each rider."""

import math

import numpy as np

from congregate.arrays import Floats, Records
from congregate.demand.bookings import has_appointments, has_bookings
from congregate.demand.requests import lengths_m
from congregate.errors import InputError
from congregate.fleet.state import (
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    SHORT_TRIP,
    Rules,
    blank_riders,
    on_grid,
)
from congregate.limits import MAX_SEATS
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing
from congregate.simulation.ridership import Ridership


def rules_of(scenario: Scenario, depot: int) -> Rules:
    """They follow from the settings alone, so that no request changes them for another."""
    fleet, demand = scenario.fleet, scenario.demand
    assert fleet
    free_waits = bool(scenario.service) or has_bookings(demand)
    return Rules(
        seats=fleet.seats,
        chairs=fleet.wheelchair_places,
        halt_s=float(on_grid(fleet.halt_s)),
        chair_halt_s=float(on_grid(max(fleet.halt_s, fleet.wheelchair_halt_s))),
        max_detour=float(fleet.max_detour or math.inf),
        max_ride_s=float(on_grid(fleet.max_ride_s or math.inf)),
        rider_weight=float(fleet.rider_weight),
        walk_weight=float(fleet.walk_weight),
        walk_mps=float(scenario.walking.speed_mps),
        depot=depot,
        free_waits=free_waits,
        puts_off=free_waits or bool(fleet.max_ride_s),
        linked=bool(fleet.max_detour or fleet.max_ride_s) or has_appointments(demand),
    )


def promised(
    scenario: Scenario,
    ridership: Ridership,
    batches: list[Closing],
    direct_s: Floats,
    notes: list[str],
) -> Records:
    """The riders with their windows, their room, and whether they need a vehicle."""
    fleet, served, time_s = scenario.fleet, ridership.endpoints.riders, ridership.column("time_s")
    assert fleet and time_s is not None
    wait_s, trip_s = on_grid(fleet.max_wait_s), direct_s + on_grid(fleet.max_delay_s)
    riders, opens_s = blank_riders(len(served.rows)), np.full(len(served.rows), -np.inf)
    closed_s = on_grid(np.array([batch.end_s for batch in batches]))
    riders["decided_s"] = np.repeat(closed_s, [batch.last - batch.first for batch in batches])
    riders["asked_s"] = time_s = on_grid(time_s)
    riders["board_by_s"], riders["arrive_by_s"] = time_s + wait_s, time_s + trip_s
    if calendar := ridership.calendar:
        riders["day"] = calendar.locate(time_s)[0]
        opens_s = calendar.opens_s[riders["day"]]

    booked_s, due_s, wheelchair = map(ridership.column, ("booked_s", "arrive_by_s", "wheelchair"))
    if booked_s is not None and due_s is not None:
        riders["booked"], riders["chairs"], due = ~np.isnan(booked_s), wheelchair, ~np.isnan(due_s)
        from_s = np.max([time_s - wait_s - trip_s, opens_s, riders["decided_s"]], axis=0)
        windows = {"asked_s": from_s, "board_by_s": time_s, "trip_s": trip_s}
        windows |= {"arrive_from_s": time_s - wait_s, "arrive_by_s": time_s}
        for key, value_s in windows.items():
            riders[key][due] = value_s[due]

    party = _party_sizes(ridership.column("passengers"), notes) if fleet.parties else 1
    riders["seats"] = party - riders["chairs"].astype(np.int64)
    riders["reason"] = np.where(riders["seats"] > fleet.seats, PARTY_TOO_LARGE, NO_VEHICLE)
    own_m = np.where(served.limit_m < scenario.walking.max_m, 2 * served.limit_m, np.inf)
    short = lengths_m(served.xy[0::2], served.xy[1::2]) < np.minimum(fleet.walk_under_m, own_m)
    riders["reason"][short] = SHORT_TRIP
    return riders


def _party_sizes(passengers: Floats | None, notes: list[str]) -> Floats:
    if passengers is None:
        raise InputError(
            "fleet.parties needs a trip file with passenger counts. Name their column in "
            "demand.columns.passengers."
        )
    counted = (passengers >= 1) & (passengers == np.floor(passengers))
    if not counted.all():
        notes.append(
            f"{(~counted).sum():,} requests have no usable passenger count, and take 1 seat."
        )
    return np.where(counted, np.minimum(passengers, 100 * MAX_SEATS), 1)
