"""Riders board and alight where and when their vehicle halts, and there is a seat for each."""

import numpy as np
import pandas as pd

from congregate.results.audit.finding import SLACK_S, numbers, require
from congregate.results.record import Record


def check_halts(record: Record, rides: pd.DataFrame, legs: pd.DataFrame) -> None:
    """`rides` are the carried ones."""
    fleet = record.scenario.fleet
    assert fleet
    seats = rides["seats"].to_numpy(np.int64)
    events = pd.DataFrame(
        {
            "request_id": pd.concat([rides["request_id"]] * 2).array,
            "vehicle": np.tile(numbers(rides["vehicle"]), 2),
            "place": np.r_[numbers(rides["dropoff_place"]), numbers(rides["pickup_place"])],
            "start_s": np.r_[rides["dropoff_s"], rides["pickup_s"]],
            "seats": np.r_[-seats, seats],
        }
    ).sort_values("start_s", kind="stable")
    leg = np.flatnonzero(legs["kind"] == "halt")
    halts = legs[["vehicle", "from_place", "start_s", "end_s"]].iloc[leg].assign(leg=leg)
    halts = halts.astype({"vehicle": np.int64, "from_place": np.int64})
    halts["start_s"] -= SLACK_S
    events = pd.merge_asof(
        events,
        halts.rename(columns={"from_place": "place"}).sort_values("start_s", kind="stable"),
        on="start_s",
        by=["vehicle", "place"],
    )
    halted = events["start_s"] + fleet.halt_s <= events["end_s"] + SLACK_S
    require(halted, events, "boards or alights where its vehicle makes no full halt")
    aboard = events.groupby("vehicle")["seats"].cumsum()
    require((aboard <= fleet.seats) & (events["seats"] != 0), events, "finds no seat (fleet.seats)")
    change = np.bincount(numbers(events["leg"]), events["seats"], len(legs))
    require(legs["riders"] == np.cumsum(change), legs, "has other riders aboard than boarded")
