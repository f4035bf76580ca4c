"""What the map replays: a period of the run, and a sample of its vehicles with their riders."""

from datetime import UTC
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Floats, offsets
from congregate.files.geo import METRES_PER_DEGREE
from congregate.report.charts.fleet import loads
from congregate.report.map.frame import Frame
from congregate.results.duty import calendar_of, shift_table, staffing_of
from congregate.results.geometry import (
    leg_lines,
    local_times,
    place_points,
    ride_points,
    time_zero,
    timed_points,
)
from congregate.results.plan_stops import rows_of
from congregate.results.record import Record

TICKS_PER_S = 10
_WHOLE_S, _PART_S = 3 * 3600, 3600  # a run longer than the first is replayed for the second


class Period(NamedTuple):
    start_s: float
    end_s: float
    whole: bool  # whether that is all of the run
    day: int | None = None  # of a service
    zero_s: float | None = None  # with dates: added to a time, it gives the clock's as Unix time


def replay_period(result: Record, runs: list[Record]) -> Period:
    """A service's busiest day. Otherwise the whole run, or the busiest hour of a long one.

    `runs` hold the plans that are shown.
    """
    served = result.requests[result.requests["status"] == "served"]
    if "service" in result.summary and len(served) and len(result.legs):
        period = _day(runs, int(served["day"].mode().iloc[0]))
    else:
        period = _hours(result, served["time_s"].to_numpy())
    if not time_zero(result):
        return period
    start_s = round(period.start_s)
    clock = local_times(result, pd.Series([start_s])).iloc[0]
    return period._replace(zero_s=clock.replace(tzinfo=UTC).timestamp() - start_s)


def _day(runs: list[Record], day: int) -> Period:
    """From the start of its first shift to the end of its last, under any plan."""
    tables = [
        shift_table(calendar_of(run), staffing_of(run), run.legs[run.legs["day"] == day])
        for run in runs
    ]
    shifts = pd.concat(tables).xs(day, level="day")
    return Period(float(shifts["start_s"].min()), float(shifts["end_s"].max()), False, day)


def _hours(result: Record, served_s: Floats) -> Period:
    if len(result.batches):
        start_s, end_s = result.batches["start_s"].min(), result.batches["end_s"].max()
    else:
        start_s, end_s = (served_s.min(), served_s.max() + 1) if len(served_s) else (0, 0)
    if result.legs.empty or not len(served_s):
        return Period(float(start_s), float(end_s), True)
    if np.ptp(served_s) <= _WHOLE_S:
        start_s = min(start_s, result.legs["start_s"].min())
        return Period(float(start_s), float(max(end_s, result.legs["end_s"].max())), True)
    served_s = np.sort(served_s)
    starts = np.unique(served_s // 900 * 900)
    within = np.searchsorted(served_s, starts + _PART_S) - np.searchsorted(served_s, starts)
    return Period(float(starts[within.argmax()]), float(starts[within.argmax()] + _PART_S), False)


def replay(
    result: Record, plan: str, frame: Frame, period: tuple[float, float], max_points: int
) -> dict[str, Any]:
    """The tracks of as many vehicles as fit in `max_points`, and the walks of their riders."""
    legs, vehicles = rows_of(result.legs, plan), result.summary["fleet"]["vehicles"]
    during = np.flatnonzero((legs["end_s"] >= period[0]) & (legs["start_s"] <= period[1]))
    vehicle, steps = (legs[column].to_numpy()[during] for column in ("vehicle", "streets"))
    # Ties go to low numbers, which are therefore busier: the sample is a shuffle's first few.
    order = np.random.default_rng(0).permutation(vehicles)
    work = np.bincount(vehicle, steps + 2, vehicles)[order].cumsum()
    order = order[: max(1, np.searchsorted(work, max_points, "right"))]
    turn = np.full(vehicles, -1)
    turn[order] = np.arange(len(order))
    legs = legs.iloc[during[turn[vehicle] >= 0][:max_points]]

    points = _points(result, legs, frame)
    points["turn"] = turn[points["vehicle"]]
    # Bends make more points than there are streets, so the sample may have to shrink again.
    sizes = np.bincount(points["turn"], minlength=len(order))
    shown = max(1, int(np.searchsorted(sizes.cumsum(), max_points, "right")))
    points = points[points["turn"] < shown].sort_values(["turn", "leg"], kind="stable")[:max_points]
    return {
        "vehicles": shown,
        "starts": offsets(np.bincount(points["turn"])),
        "t": _ticks(points["time_s"], period),
        **{column: points[column].to_numpy() for column in ("x", "y", "load")},
        "shifts": _shifts(result, plan, order[:shown], period),
        "walks": _walks(result, plan, order[:shown], frame, period, max_points // 8),
    }


def _points(result: Record, legs: pd.DataFrame, frame: Frame) -> pd.DataFrame:
    """Where each vehicle is at the start and the bends of each leg, and where it ends up."""
    moves = (legs["streets"] > 0).to_numpy()
    lines = leg_lines(result, legs[moves])
    lines = shapely.simplify(lines, 2 / METRES_PER_DEGREE, preserve_topology=False)
    moved, lon_lat, time_s = timed_points(legs[moves], lines)
    inner = np.diff(moved, append=-1) == 0  # a line's last point is the next leg's first
    still, last = np.flatnonzero(~moves), np.flatnonzero(np.diff(legs["vehicle"], append=-1))
    leg = np.r_[np.flatnonzero(moves)[moved[inner]], still, last]
    places = legs["to_place"].to_numpy()[np.r_[still, last]]
    x, y = frame.xy(np.r_[lon_lat[inner], place_points(result, places)]).T
    time_s = np.r_[time_s[inner], legs["start_s"].iloc[still], legs["end_s"].iloc[last]]
    load = np.r_[loads(legs)[leg[: len(leg) - len(last)]], np.zeros(len(last), int)]
    vehicle = legs["vehicle"].to_numpy()[leg]
    return pd.DataFrame(
        {"vehicle": vehicle, "leg": leg, "time_s": time_s, "x": x, "y": y, "load": load}
    )


def _shifts(
    result: Record, plan: str, vehicles: Any, period: tuple[float, float]
) -> dict[str, Any] | None:
    """When each of these vehicles is on shift. Without a service, they always are."""
    if "service" not in result.summary:
        return None
    shifts = shift_table(calendar_of(result), staffing_of(result), rows_of(result.legs, plan))
    shifts = shifts[(shifts["end_s"] >= period[0]) & (shifts["start_s"] <= period[1])]
    track = pd.Index(vehicles).get_indexer(shifts.index.get_level_values("vehicle"))
    start, end = (_ticks(shifts[column][track >= 0], period) for column in ("start_s", "end_s"))
    return {"track": track[track >= 0], "start": start, "end": end}


def _walks(
    result: Record, plan: str, vehicles: Any, frame: Frame, period: tuple[float, float], most: int
) -> dict[str, Floats]:
    """Each walk as a straight line: when it starts and ends, and until when the rider stands."""
    rides = rows_of(result.rides, plan)
    during = np.flatnonzero((rides["arrival_s"] >= period[0]) & (rides["decided_s"] <= period[1]))
    rides = rides.iloc[during[rides["vehicle"].iloc[during].isin(vehicles)][:most]]
    origin, pickup, dropoff, destination = frame.xy(ride_points(result, rides)).swapaxes(0, 1)
    (x0, y0), (x1, y1) = np.r_[origin, dropoff].T, np.r_[pickup, destination].T
    to_s, from_s = (
        rides[end] / result.scenario.walking.speed_mps for end in ("walk_to_m", "walk_from_m")
    )
    set_out_s = rides["decided_s"]
    if "booked_s" in result.requests:  # with a booking, a rider sets out just in time
        booked = result.requests["request_id"][result.requests["booked_s"].notna()]
        set_out_s = set_out_s.mask(rides["request_id"].isin(booked), rides["pickup_s"] - to_s)
    times = {
        "start": np.r_[set_out_s, rides["arrival_s"] - from_s],
        "end": np.r_[set_out_s + to_s, rides["arrival_s"]],
        "gone": np.r_[rides["pickup_s"], rides["arrival_s"]],
    }
    ticks = {name: _ticks(time_s, period) for name, time_s in times.items()}
    return ticks | {"x": x0, "y": y0, "dx": x1 - x0, "dy": y1 - y0}


def _ticks(time_s: Any, period: tuple[float, float]) -> Floats:
    return np.asarray((time_s - period[0]) * TICKS_PER_S)
