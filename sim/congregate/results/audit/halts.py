"""Riders board and alight where and when their vehicle halts, and there is room for each."""

import numpy as np
import pandas as pd

from congregate.results.audit.finding import SLACK_S, numbers, require, shift_numbers
from congregate.results.duty import calendar_of
from congregate.results.record import Record


def check_halts(record: Record, rides: pd.DataFrame, legs: pd.DataFrame) -> None:
    """`rides` are the carried ones, with their windows."""
    fleet = record.scenario.fleet
    assert fleet
    party, chairs = rides["seats"].to_numpy(np.int64), np.zeros(len(rides), np.int8)
    if "wheelchair" in rides:
        chairs = rides["wheelchair"].to_numpy(np.int8)
    visits = pd.DataFrame(
        {
            "request_id": pd.concat([rides["request_id"]] * 2).array,
            "shift": np.tile(shift_numbers(rides), 2),
            "place": np.r_[numbers(rides["dropoff_place"]), numbers(rides["pickup_place"])],
            "start_s": np.r_[rides["dropoff_s"], rides["pickup_s"]],
            "riders": np.r_[-party, party],
            "chairs": np.r_[-chairs, chairs],
            "row": np.arange(2 * len(rides), dtype=np.int32),
        }
    ).sort_values("start_s", kind="stable")
    leg = np.flatnonzero(legs["kind"] == "halt")
    halts = (
        legs[["from_place", "start_s", "end_s"]].iloc[leg].rename(columns={"from_place": "place"})
    )
    halts = halts.astype({"place": np.int64}).assign(leg=leg, shift=shift_numbers(legs)[leg])
    halts["start_s"] -= SLACK_S
    visits = pd.merge_asof(
        visits, halts.sort_values("start_s", kind="stable"), on="start_s", by=["shift", "place"]
    )
    spare_s = visits["end_s"] - visits["start_s"] + SLACK_S
    require(
        spare_s >= fleet.halt_s, visits, "boards or alights where its vehicle makes no full halt"
    )
    lifted = (spare_s >= fleet.wheelchair_halt_s) | (visits["chairs"] == 0)
    require(lifted, visits, "gets less than fleet.wheelchair_halt_s")
    aboard = visits.groupby("shift")[["riders", "chairs"]].cumsum()
    seated = (aboard["riders"] - aboard["chairs"] <= fleet.seats) & (visits["riders"] != 0)
    require(seated, visits, "finds no seat (fleet.seats)")
    require(aboard["chairs"] <= fleet.wheelchair_places, visits, "finds no wheelchair place")
    change = np.bincount(numbers(visits["leg"]), visits["riders"], len(legs))
    as_boarded = legs["riders"] == np.cumsum(change)
    if fleet.halt_s <= SLACK_S:
        as_boarded |= _ends_as_a_halt_starts(legs)
    require(as_boarded, legs, "has other riders aboard than boarded")
    # A withdrawal leaves waits that nobody could foresee, and slow hours may forbid a deferral.
    foreseen = not (record.scenario.demand.has_withdrawals or fleet.speed_by_hour)
    if (
        "booked_s" in rides
        and rides["booked_s"].notna().any()
        and foreseen
        and fleet.dispatcher != "batch"
    ):
        _check_parking(record, rides, legs, visits)


def _ends_as_a_halt_starts(legs: pd.DataFrame) -> pd.Series:
    """Marks the halts, and the legs of no duration, that do.

    Where halts take no time, several may share one moment. Nothing tells which of them a rider
    used, so all that moment's riders are counted at the last.
    """
    is_halt = legs["kind"] == "halt"
    next_halt_s = legs["start_s"].where(is_halt).shift(-1).bfill()
    moment_s = legs["end_s"].where(is_halt, legs["start_s"])
    return (next_halt_s - moment_s).abs() <= SLACK_S


def _check_parking(
    record: Record, rides: pd.DataFrame, legs: pd.DataFrame, visits: pd.DataFrame
) -> None:
    """Nobody sits in a parked van that could have come later.

    A **round** runs from an empty vehicle to an empty one. If it has a wait, some visit before that
    must be at its deadline. That holds for rounds whose riders were all known when the vehicle set
    out, and are no longer moved: `batch` may take one away, and so may the planning at an opening.
    """
    fleet, speed_mps = record.scenario.fleet, record.scenario.walking.speed_mps
    assert fleet
    latest_s = np.r_[rides["due_s"] - rides["walk_from_m"] / speed_mps, rides["board_by_s"]]
    visits = visits.assign(known_s=np.tile(rides["decided_s"], 2)[visits["row"]])
    visits["pressed"] = visits["start_s"] >= latest_s[visits["row"]] - SLACK_S
    # Of visits that start together, a wheelchair's is the last, and a pickup may be the first.
    order = np.lexsort([-visits["riders"], visits["chairs"] != 0, visits["start_s"], visits["leg"]])
    visits = visits.astype({"leg": np.int64}).iloc[order]
    before, leg = visits.shift(), visits["leg"].to_numpy()
    lift_s = max(0, fleet.wheelchair_halt_s - fleet.halt_s)
    free_s = before["start_s"] + lift_s * (before["chairs"] != 0)
    free_s = free_s.where(before["leg"] == leg, legs["start_s"].to_numpy()[leg])
    starts = visits["riders"].cumsum() == visits["riders"]
    rounds = starts.cumsum()
    set_out_s = (
        pd.Series(legs["start_s"].to_numpy()[leg - 1], visits.index)
        .groupby(rounds)
        .transform("first")
    )
    settled = visits["known_s"].groupby(rounds).transform("max") <= set_out_s
    if record.scenario.service:
        opens_s = calendar_of(record).opens_s
        settled &= opens_s.searchsorted(set_out_s, "right") == opens_s.searchsorted(
            visits["start_s"].groupby(rounds).transform("max"), "right"
        )
    waits = ~starts & (visits["start_s"] > free_s + SLACK_S)
    excused = visits["pressed"].groupby(rounds).cummax()
    require(
        excused | ~waits | ~settled, visits, "is waited for by riders whose pickup was not put off"
    )
