"""What the fleet did, as tidy tables under the user's own ids."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from congregate.arrays import Ints
from congregate.fleet.state import CARRIED, CAUSES, KINDS, NO_VEHICLE, REASONS, STATUSES
from congregate.memory import release_memory
from congregate.simulation.fleet.rosters import vehicles_of
from congregate.simulation.outcome import Carried, Outcome

_STATUS = np.array([0, 1, 1, 2, 2], np.int8)  # for each reason
_LEG_COLUMNS = {
    **{name: name for name in ("vehicle", "start_s", "end_s", "kind")},
    "from_place": "start",
    "to_place": "end",
    **{name: name for name in ("length_m", "riders", "streets")},
}


def fleet_tables(outcome: Outcome, fleet: Carried) -> dict[str, pd.DataFrame]:
    """The tables. The runs' columns are used up, so that none is held twice."""
    legs = {"plan": _plans(fleet, [len(run.legs["kind"]) for run in fleet.runs])}
    legs |= {name: _take(fleet, "legs", source) for name, source in _LEG_COLUMNS.items()}
    legs["kind"] = pd.Categorical.from_codes(legs["kind"], KINDS)
    if fleet.setup.calendar:
        legs["day"], legs["vehicle"] = _day_and_vehicle(fleet, legs["plan"].codes, legs["vehicle"])
    paths = {name: _take(fleet, "paths", name) for name in ("street", "forward")}
    return {
        "rides": _rides(outcome, fleet),
        "legs": pd.DataFrame(legs, copy=False),
        "paths": pd.DataFrame(paths, copy=False),
        "places": outcome.city.core.place_table(fleet.setup.roads),
    }


def _rides(outcome: Outcome, fleet: Carried) -> pd.DataFrame:
    setup, count = fleet.setup, len(fleet.runs)
    reason = _take(fleet, "rides", "reason")
    left = reason != CARRIED
    stop_ids = outcome.city.stops["stop_id"].convert_dtypes().array
    request_ids = outcome.requests.table["request_id"].array

    def if_carried(name: str) -> Any:
        column = _take(fleet, "rides", name)
        column[left] = np.nan if column.dtype.kind == "f" else -1
        return column

    stop, place, start_s, walk_m = map(if_carried, ("stop", "place", "start_s", "walk_m"))
    columns = {
        "plan": _plans(fleet, [len(setup.riders)] * count),
        "request_id": request_ids.take(np.tile(outcome.endpoints.riders.rows, count)),
        "status": pd.Categorical.from_codes(_STATUS[reason], STATUSES),
        "reason": pd.Categorical.from_codes(reason, REASONS),
        "seats": np.tile(setup.riders["seats"] + setup.riders["chairs"], count),
        "vehicle": pd.arrays.IntegerArray(if_carried("vehicle"), left.copy()),
        "pickup_stop": stop_ids.take(stop[:, 0], allow_fill=True),
        "dropoff_stop": stop_ids.take(stop[:, 1], allow_fill=True),
        "pickup_place": pd.arrays.IntegerArray(place[:, 0], left.copy()),
        "dropoff_place": pd.arrays.IntegerArray(place[:, 1], left.copy()),
        "decided_s": np.tile(setup.riders["decided_s"], count),
        "pickup_s": start_s[:, 0],
        "dropoff_s": start_s[:, 1],
        "arrival_s": if_carried("arrival_s"),
        "walk_to_m": walk_m[:, 0],
        "walk_from_m": walk_m[:, 1],
        "direct_s": np.tile(setup.direct_s, count),
        "drive_s": if_carried("drive_s"),
    }
    if setup.calendar or setup.settings.late_s:
        columns["late"] = (_take(fleet, "rides", "late") > 0) & ~left
    if setup.calendar:
        reason = np.where(
            reason == NO_VEHICLE, len(REASONS) + _take(fleet, "rides", "cause"), reason
        )
        columns["reason"] = pd.Categorical.from_codes(reason, REASONS + CAUSES)
        rows = columns["vehicle"].to_numpy(np.int32, na_value=0)
        day, vehicle = _day_and_vehicle(fleet, columns["plan"].codes, rows)
        columns["vehicle"] = pd.arrays.IntegerArray(vehicle, left.copy())
        columns["shift_day"] = pd.arrays.IntegerArray(day, left.copy())
    return pd.DataFrame(columns, copy=False)


def _day_and_vehicle(fleet: Carried, plan: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Of rows of the plans' rosters."""
    assert fleet.setup.calendar
    counts = np.array([vehicles_of(run.staffing) for run in fleet.runs], np.int32)
    day, vehicle = np.divmod(rows, counts[plan])
    return fleet.setup.calendar.days[day], vehicle


def lasting_stops(outcome: Outcome, rides: pd.DataFrame) -> list[pd.DataFrame]:
    """The stops of `adaptive` and of fixed lists, which never close, as rows for the solutions."""
    parts, closings = [], outcome.closings
    if not (closings and outcome.fleet):
        return []
    rows = outcome.endpoints.rows
    batch = np.repeat(np.arange(len(closings)), [each.last - each.first for each in closings])
    batch_of = pd.Series(batch, outcome.requests.table["request_id"].iloc[rows])
    stop_ids = outcome.city.stops["stop_id"]
    for name in (run.plan.name for run in outcome.fleet.runs):
        if name == "adaptive":
            used = rides[rides["plan"] == name].melt("request_id", ["pickup_stop", "dropoff_stop"])
            used = used.dropna().astype({"value": stop_ids.dtype})
            opened = used["request_id"].map(batch_of).groupby(used["value"]).min()
        elif name in outcome.lists:
            opened = pd.Series(0, stop_ids.iloc[outcome.lists[name]])
        else:
            continue
        first = pd.DataFrame(closings).iloc[opened.to_numpy(np.int64)]
        columns = {"algorithm": name, "period": first["period"], "stop_id": opened.index, "x": 1.0}
        columns |= {"opened_batch": first.index, "opened_s": first["end_s"]}
        parts.append(pd.DataFrame(columns))
    return parts


def _plans(fleet: Carried, sizes: list[int]) -> Any:
    names = [run.plan.name for run in fleet.runs]
    return pd.Categorical.from_codes(np.repeat(np.arange(len(names), dtype=np.int16), sizes), names)


def _take(fleet: Carried, table: str, column: str) -> NDArray[Any]:
    whole = np.concatenate([getattr(run, table).pop(column) for run in fleet.runs])
    release_memory(len(fleet.setup.riders))
    return whole
