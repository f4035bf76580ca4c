"""Which requests are booked ahead, have an appointment, or come with a wheelchair."""

from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, random_stream
from congregate.demand.calendar import Calendar
from congregate.demand.requests import Requests
from congregate.errors import InputError
from congregate.settings.hours import DAY_S
from congregate.settings.scenario import Scenario, draws_trains

_EVENING_S = 6 * 3600  # before a day that starts at midnight, or a run without a service
_EARLIEST_S = 3600  # after opening, for a drawn appointment: the ride must come first
_DRAWN = {
    "booked_share": "ahead_s",
    "arrive_by_share": "appointment",
    "wheelchair_share": "wheelchair",
}


def has_bookings(scenario: Scenario) -> bool:
    settings = scenario.demand
    is_stated = {"booked_at", "arrive_by"} & settings.columns.keys()
    return bool(settings.booked_share or is_stated) or draws_trains(scenario)


def has_appointments(scenario: Scenario) -> bool:
    settings = scenario.demand
    is_stated = "arrive_by" in settings.columns
    return bool(settings.arrive_by_share or is_stated) or draws_trains(scenario)


def with_bookings(requests: Requests, scenario: Scenario, calendar: Calendar | None) -> Requests:
    """With `booked_s`, `arrive_by_s` and `wheelchair`, if the file, shares or trains give any.

    Every drawn rider who meets a train has booked, and has an appointment if the train leaves.
    """
    settings, seed = scenario.demand, scenario.seed
    table, extras = requests.table, requests.extras
    for key, column in _DRAWN.items():
        if getattr(settings, key) and column in extras:
            raise InputError(f"demand.{key} draws what {settings.path} states. Remove the key.")
    if not has_bookings(scenario):
        if settings.arrive_by_share or (settings.booked_ahead_s and not scenario.hubs):
            key = "arrive_by_share" if settings.arrive_by_share else "booked_ahead_s"
            raise InputError(
                f"demand.{key} is about bookings. Set demand.booked_share too, or remove it."
            )
        if not settings.wheelchair_share and "wheelchair" not in extras:
            return requests

    def chosen(key: str) -> Flags:
        if (column := _DRAWN[key]) in extras:
            return np.asarray(extras[column] > 0)
        if key == "wheelchair_share":
            return requests.personal_draws(seed, key) < settings.wheelchair_share
        return np.asarray(random_stream(seed, key).random(len(table)) < getattr(settings, key))

    time_s = table["time_s"].to_numpy()
    booked, appointment = chosen("booked_share"), chosen("arrive_by_share")
    for_train = np.asarray(extras.get("for_train", 0)) > 0
    opens_s, closes_s, evening_s = _day_of(time_s, calendar)
    if settings.arrive_by_share:
        appointment &= booked & np.isnan(np.asarray(extras.get("to_train_s", np.nan)))
        early = appointment & (opens_s <= time_s) & (time_s < opens_s + _EARLIEST_S)
        early &= time_s + _EARLIEST_S < closes_s
        time_s = np.where(early, time_s + _EARLIEST_S, time_s)
    if for_train.any():
        booked = booked | for_train
        appointment = np.where(for_train, table["to_hub"], appointment)
    booked_s = time_s - settings.booked_ahead_s if settings.booked_ahead_s else evening_s
    if "ahead_s" in extras:
        booked_s = np.where(booked, time_s - extras["ahead_s"], booked_s)
    columns = {
        "time_s": time_s,
        "booked_s": np.where(booked | appointment, booked_s, np.nan),
        "arrive_by_s": np.where(appointment, time_s, np.nan),
        "wheelchair": chosen("wheelchair_share"),
    }
    return replace(requests, table=table.assign(**columns))


def _day_of(time_s: Floats, calendar: Calendar | None) -> tuple[Floats, Floats, Floats]:
    """For each time: when its day opens and closes, and the evening before."""
    if not calendar:
        zero_s = np.zeros(len(time_s))
        return zero_s - np.inf, zero_s + np.inf, zero_s - _EVENING_S
    row, (start_s, end_s) = calendar.locate(time_s)[0], calendar.hours
    evening_s = end_s - DAY_S if end_s - start_s < DAY_S else start_s - _EVENING_S
    return calendar.opens_s[row], calendar.closes_s[row], calendar.times_s(evening_s)[row]


def arrivals(
    table: pd.DataFrame, calendar: Calendar | None, early_s: float
) -> tuple[Floats, Flags]:
    """When each request reaches the service, and whether it waited overnight for that.

    A booking that is made while the service is closed arrives as the day of its ride opens, or
    `early_s` before that, when the first van comes on duty.
    """
    time_s, overnight = table["time_s"].to_numpy(), np.zeros(len(table), bool)
    if "booked_s" not in table:
        return time_s, overnight
    booked_s = table["booked_s"].to_numpy()
    asked_s = np.where(np.isnan(booked_s), time_s, booked_s)
    if not calendar:
        return asked_s, overnight
    overnight = ~np.isnan(booked_s) & ~calendar.locate(booked_s)[1]
    row = calendar.locate(time_s)[0]
    opens_s = calendar.opens_s[row]
    on_duty_s = np.maximum(opens_s - early_s, np.r_[-np.inf, calendar.closes_s[:-1]][row])
    planned_s = np.where(booked_s <= on_duty_s, on_duty_s, opens_s)
    return np.where(overnight, planned_s, asked_s), overnight
