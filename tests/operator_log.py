"""An operator's log, made from the fleet's own rides under known settings."""

import numpy as np
import pandas as pd

import congregate
from town import QUICK, town_graph

TOWN = town_graph(12)
GIVEN = {
    "service.hours": "21:00-01:00",
    "fleet.vehicles": 2,
    "fleet.seats": 6,
    "fleet.plans": ["door"],
    "streets.u_turn_s": 0,
}
TRUTH = {
    "service.days": 10,
    "demand.per_day": 110,
    "demand.trip_length_m": 800,
    "demand.decline_share": 0.1,
    "demand.cancel_share": 0.15,
    "demand.no_show_share": 0.05,
    "batching.window_s": 10,
    "fleet.speed_factor": 0.4,
    "fleet.halt_s": 60,
    "fleet.no_show_s": 240,
    "fleet.max_detour": 1.6,
    "fleet.max_wait_s": 900,
    "fleet.max_delay_s": 3000,
}
WORDS = {"carried": "Completed", "refused": "Seat Unavailable", "cancelled": "Cancel"}
WORDS |= {"declined": "Unaccepted Proposal", "no_show": "No Show"}
ENDS = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]


def scenario(**changes):
    """In keywords, `__` stands for the dot of a key."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return congregate.Scenario().replace(QUICK | GIVEN | changes)


def make_log(**changes):
    result = congregate.run(scenario(**TRUTH | changes), TOWN)
    rides = result.rides.query("status != 'walked'")
    rows = rides.merge(result.requests.drop(columns="status"), on="request_id")

    def stamps(time_s):
        return pd.Timestamp("2031-03-03") + pd.to_timedelta(time_s.round(), "s")

    gave_up_s = rows["offered_s"] + result.scenario.fleet.no_show_s
    rode, wanted_s = rows["status"] == "carried", rows["time_s"]
    columns = {
        "Request Status": rows["status"].map(WORDS).astype(str),
        "Request Creation Time": stamps(rows.get("booked_s", wanted_s).fillna(wanted_s)),
        "Requested Pickup Time": stamps(wanted_s),
        "Original Planned Pickup Time": stamps(rows["offered_s"]),
        "Actual Pickup Time": stamps(rows["pickup_s"].where(rode)),
        "Actual Dropoff Time": stamps(rows["dropoff_s"].where(rode)),
        "No Show Time": stamps(gave_up_s.where(rows["status"] == "no_show")),
        "Vehicle ID": np.where(rode, "van " + rows["vehicle"].astype(str), ""),
        "Direct Ride Duration (min)": (rows["direct_s"] / 60).round(2),
    }
    if result.scenario.response:  # as in real exports, a declined offer keeps only its wait
        columns["On-demand ETA"] = (rows["offer_wait_s"] / 60).round(1)
        columns["Original Planned Pickup Time"][rows["status"] == "declined"] = pd.NaT
    return pd.DataFrame(columns).join(rows[ENDS])


def without(log, *words):
    """The log less the columns that have one of these words in their headers."""
    return log.drop(columns=[name for name in log if any(word in name for word in words)])
