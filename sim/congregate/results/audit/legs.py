"""Each vehicle's day is unbroken, and each drive follows the streets no faster than they allow."""

from typing import Any

import numpy as np
import pandas as pd

from congregate.results.audit.finding import (
    SLACK_M,
    SLACK_S,
    Finding,
    numbers,
    require,
    shift_numbers,
    usual_s,
)
from congregate.results.audit.turns import TurnCheck
from congregate.results.record import Record

_TICK_S = 1e-3  # at the speed limits, to which the time to a point of a street is rounded
_LEGS = 200_000  # checked at a time, which bounds the memory


def check_legs(record: Record, legs: pd.DataFrame) -> None:
    vehicle, count = legs["vehicle"].to_numpy(), record.summary["fleet"]["vehicles"]
    first = np.diff(vehicle, prepend=-1) != 0
    if len(legs) and not np.array_equal(vehicle[first], np.arange(count)):
        raise Finding(f"the legs are not those of {count:,} vehicles, one after the other")
    start_s, end_s = legs["start_s"].to_numpy(), legs["end_s"].to_numpy()
    require(end_s >= start_s, legs, "goes back in time")
    expected_s = np.where(first, start_s.min(initial=np.inf), np.roll(end_s, 1))
    begins = "day" in legs and np.diff(shift_numbers(legs), prepend=-1) != 0  # as its shift does
    joined = np.abs(start_s - expected_s) <= SLACK_S
    require(joined | begins, legs, "has a gap or overlap in its legs")
    start, end = legs["from_place"].to_numpy(), legs["to_place"].to_numpy()
    require(first | (start == np.roll(end, 1)), legs, "jumps to another place")
    moves = legs["kind"].isin(["drive", "reposition"]).to_numpy()
    still = (start == end) & (legs["length_m"] == 0) & (legs["streets"] == 0)
    require(np.where(moves, legs["streets"] > 0, still), legs, "moves without a drive or a path")


def check_paths(
    record: Record,
    legs: pd.DataFrame,
    paths: pd.DataFrame,
    turns: TurnCheck | None,
    rides: pd.DataFrame,
) -> None:
    """The path of a leg proves that its time is possible, with no need to find the fastest."""
    steps = np.r_[0, np.cumsum(legs["streets"])]
    if steps[-1] != len(paths):
        raise Finding("some of the legs' paths are missing")
    if turns:
        legs = legs.assign(turning_s=turns.check(rides, legs, paths))
    for at in range(0, len(legs), _LEGS):
        part, end = legs.iloc[at : at + _LEGS], min(at + _LEGS, len(legs))
        if steps[at] < steps[end]:
            _check_drives(record, part[part["streets"] > 0], paths.iloc[steps[at] : steps[end]])


def _check_drives(record: Record, legs: pd.DataFrame, paths: pd.DataFrame) -> None:
    streets, places, counts = record.streets, record.places, legs["streets"].to_numpy()
    first = np.cumsum(counts) - counts
    last, street, forward = (
        first + counts - 1,
        paths["street"].to_numpy(),
        paths["forward"].to_numpy(),
    )

    def by_way(ahead: pd.Series, back: pd.Series) -> Any:
        return np.where(forward, np.asarray(ahead)[street], np.asarray(back)[street])

    allowed = by_way(streets["forward"], streets["backward"])
    require(np.logical_and.reduceat(allowed, first), legs, "drives where or how it may not")
    nodes = places["node_id"].dropna()
    u, v = (pd.Index(nodes).get_indexer(streets[end]).astype(np.int32) for end in "uv")
    tail, head = by_way(u, v), by_way(v, u)
    linked = (tail == np.roll(head, 1)) & (tail >= 0) & ~places["stop_only"].to_numpy()[tail]
    linked[first] = True
    connected = np.logical_and.reduceat(linked, first)

    # A leg that starts or ends part-way along a street is spared the rest of it.
    metres = streets["length_m"].to_numpy()[street]
    whole_m = metres[first], metres[last]
    for step, column, node, full_m in zip(
        (first, last), ("from_place", "to_place"), (tail, head), whole_m, strict=True
    ):
        place = legs[column].to_numpy()
        on, offset_m = numbers(places["street"])[place], places["offset_m"].to_numpy()[place]
        connected &= np.where(on < 0, place == node[step], on == street[step])
        spared_m = np.where(forward[step] == (step is first), offset_m, full_m - offset_m)
        metres[step] -= np.where(on < 0, 0, spared_m)
    require(connected & (metres[first] >= -SLACK_M), legs, "takes a path that does not lead there")
    length_m = np.add.reduceat(metres, first)
    require((legs["length_m"] - length_m).abs() <= SLACK_M, legs, "is not as long as its path")

    factor = record.summary["fleet"]["speed_factor"]
    metres /= by_way(streets["speed_kph"], streets["back_speed_kph"])
    least_s = np.add.reduceat(metres, first) * 3.6 / factor
    slack_s = 2 * _TICK_S / factor + 1e-4 * least_s
    taken_s = usual_s(record, legs["start_s"], legs["end_s"])
    require(taken_s >= least_s - slack_s, legs, "drives faster than the streets allow")
    least_s += legs.get("turning_s", 0) / factor
    require(taken_s >= least_s - 2 * slack_s, legs, "turns round in less than streets.u_turn_s")
