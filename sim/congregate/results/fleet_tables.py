"""What the fleet did, as tidy tables under the user's own ids."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from congregate.arrays import Floats, Ints
from congregate.files.geo import compass
from congregate.fleet.state import CANCELLED, CARRIED, CAUSES, KINDS, NO_SHOW, NO_VEHICLE, OUTCOMES
from congregate.memory import release_memory
from congregate.results.geometry import path_starts
from congregate.results.plan_stops import first_uses, rows_of
from congregate.settings.plans import traits
from congregate.simulation.carrying import OF_OFFERS
from congregate.simulation.outcome import Carried, Outcome

_BEHIND_DEGREES = 2e-4  # about 20 m before a stop, to tell where a vehicle comes from
_ROUNDING_S = 1e-3
_LEG_COLUMNS = {
    **{name: name for name in ("vehicle", "start_s", "end_s", "kind")},
    "from_place": "start",
    "to_place": "end",
    **{name: name for name in ("length_m", "riders", "streets")},
}


def fleet_tables(outcome: Outcome, fleet: Carried) -> dict[str, pd.DataFrame]:
    """`rides`, `legs` and `paths`. The runs' columns are used up, to save memory."""
    legs = {"plan": _plans(fleet, [len(run.legs["kind"]) for run in fleet.runs])}
    legs |= {name: _take(fleet, "legs", source) for name, source in _LEG_COLUMNS.items()}
    legs["kind"] = pd.Categorical.from_codes(legs["kind"], KINDS)
    if outcome.scenario.service:
        legs["day"], legs["vehicle"] = _day_and_vehicle(fleet, legs["plan"].codes, legs["vehicle"])
    paths = {name: _take(fleet, "paths", name) for name in ("street", "forward")}
    return {
        "rides": _rides(outcome, fleet),
        "legs": pd.DataFrame(legs, copy=False),
        "paths": pd.DataFrame(paths, copy=False),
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

    stop, start_s, walk_m = map(if_carried, ("stop", "start_s", "walk_m"))
    place, vehicle = _take(fleet, "rides", "place"), _take(fleet, "rides", "vehicle")
    offered_s = _take(fleet, "rides", "offered_s")
    unplaced = ~np.isin(reason, (CARRIED, CANCELLED, NO_SHOW)) | np.isnan(offered_s)
    statuses, reasons = zip(*OUTCOMES, strict=True)
    columns = {
        "plan": _plans(fleet, [len(setup.riders)] * count),
        "request_id": request_ids.take(np.tile(outcome.endpoints.riders.rows, count)),
        "status": _words(statuses, reason),
        "reason": _words(reasons, reason),
        "seats": np.tile(setup.riders["seats"] + setup.riders["wheelchairs"], count),
        "vehicle": pd.arrays.IntegerArray(vehicle, unplaced.copy()),
        "pickup_stop": stop_ids.take(stop[:, 0], allow_fill=True),
        "dropoff_stop": stop_ids.take(stop[:, 1], allow_fill=True),
        "pickup_place": pd.arrays.IntegerArray(place[:, 0], left & (reason != NO_SHOW)),
        "dropoff_place": pd.arrays.IntegerArray(place[:, 1], left.copy()),
        "decided_s": np.tile(setup.riders["decided_s"], count),
        "pickup_s": start_s[:, 0],
        "dropoff_s": start_s[:, 1],
        "arrival_s": if_carried("arrival_s"),
        "walk_to_m": walk_m[:, 0],
        "walk_from_m": walk_m[:, 1],
        "direct_s": np.tile(setup.direct_s, count),
        "drive_s": if_carried("drive_s"),
        "offered_s": offered_s,
    }
    if outcome.scenario.demand.has_withdrawals:
        columns["withdrawn_s"] = _take(fleet, "rides", "withdrawn_s")
        columns["missed"] = (_take(fleet, "rides", "missed") > 0) & ~left
    if outcome.scenario.hubs:
        columns["connected"] = _connected(outcome, columns["status"], columns["arrival_s"])
    if setup.responds:
        columns |= {name: _take(fleet, "rides", name) for name in OF_OFFERS}
    if outcome.scenario.service or setup.settings.late_s:
        columns["late"] = (_take(fleet, "rides", "late") > 0) & ~left
    if outcome.scenario.service:
        reason = np.where(
            reason == NO_VEHICLE, len(reasons) + _take(fleet, "rides", "cause"), reason
        )
        columns["reason"] = _words(reasons + CAUSES, reason)
        rows = columns["vehicle"].to_numpy(np.int32, na_value=0)
        day, vehicle = _day_and_vehicle(fleet, columns["plan"].codes, rows)
        columns["vehicle"] = pd.arrays.IntegerArray(vehicle, unplaced.copy())
        columns["shift_day"] = pd.arrays.IntegerArray(day, unplaced.copy())
    return pd.DataFrame(columns, copy=False)


def _connected(outcome: Outcome, status: Any, arrival_s: Floats) -> Any:
    """Whether each rider to a train catches it. Empty for one who walks or withdraws."""
    asked = outcome.requests.table.iloc[outcome.endpoints.riders.rows]
    transfers_s = {name: hub.transfer_s for name, hub in outcome.scenario.hubs.items()}
    due_s = asked["train_s"] - asked["hub"].map(transfers_s).astype(float)
    due_s = np.resize(due_s.where(asked["to_hub"]), len(status))  # for each plan in turn
    counts = ~np.isnan(due_s) & status.isin(["carried", "refused"])
    return pd.arrays.BooleanArray(arrival_s <= due_s + _ROUNDING_S, ~counts)


def _words(words: tuple[str, ...], codes: Ints) -> Any:
    """The word of each code, as a category. Several codes may share a word."""
    numbers, distinct = pd.factorize(np.array(words, object))
    return pd.Categorical.from_codes(numbers.astype(np.int8)[codes], list(distinct))


def _day_and_vehicle(fleet: Carried, plan: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Of rows of the plans' rosters."""
    counts = np.array([run.staffing.vehicles for run in fleet.runs], np.int32)
    day, vehicle = np.divmod(rows, counts[plan])
    return fleet.setup.calendar.days[day], vehicle


def ban_table(bans: tuple[tuple[int, ...], ...]) -> pd.DataFrame:
    """A row for each street of each ban, in the order in which they may not be driven."""
    ban, way = np.array([(number, way) for number, ways in enumerate(bans) for way in ways]).T
    return pd.DataFrame({"ban": ban, "street": way >> 1, "forward": way & 1 == 0})


def arrival_streets(tables: dict[str, pd.DataFrame], plan: str, stops: Ints) -> list[str]:
    """How most of a plan's vehicles come to each stop, as in "High Street, from the north"."""
    legs, streets = rows_of(tables["legs"], plan), tables["streets"]
    drives = legs[(legs["streets"] > 0) & (legs["kind"].shift(-1) == "halt")]
    if drives.empty:
        return [""] * len(stops)
    last = path_starts(tables["legs"], drives.index.to_numpy()) + drives["streets"].to_numpy() - 1
    steps = tables["paths"].iloc[last].assign(place=drives["to_place"].to_numpy())
    usual = steps.value_counts(sort=False).sort_values(kind="stable").reset_index()
    usual = usual.drop_duplicates("place", keep="last").set_index("place")
    lines, here = (
        streets.geometry.to_numpy()[usual["street"]],
        tables["places"].geometry[usual.index],
    )
    along = shapely.line_locate_point(lines, here.to_numpy())
    behind = np.maximum(along + np.where(usual["forward"], -_BEHIND_DEGREES, _BEHIND_DEGREES), 0)
    back = shapely.get_coordinates(
        shapely.line_interpolate_point(lines, behind)
    ) - shapely.get_coordinates(here)
    back[:, 0] *= np.cos(np.radians(here.y))
    names = streets["name"].fillna("").to_numpy()[usual["street"]]
    words = [
        f"{name}, from the {side}" if name else f"from the {side}"
        for name, side in zip(names, compass(back), strict=True)
    ]
    places = tables["stops"]["place"].to_numpy()[stops]
    return list(pd.Series(words, usual.index).reindex(places, fill_value=""))


def lasting_stops(
    outcome: Outcome, fleet: Carried, tables: dict[str, pd.DataFrame]
) -> list[pd.DataFrame]:
    """The stops of the plans whose stops never close, as rows for the solutions."""
    parts, batches = [], tables["batches"]
    for name in (run.plan.name for run in fleet.runs):
        if not traits(name).never_closes:
            continue
        if name in outcome.lists:
            stop_ids = outcome.city.stops["stop_id"].iloc[outcome.lists[name]]
            first = {"period": 0, "opened_s": 0.0}  # a list stands even if nobody walks to a stop
            if len(batches):
                first = {"period": batches["period"][0], "opened_s": batches["end_s"][0]}
            opened = pd.DataFrame({"stop_id": stop_ids, "opened_batch": 0, **first})
        elif batches.empty:
            continue
        else:
            opened = first_uses(rows_of(tables["rides"], name), tables["requests"], batches)
        parts.append(opened.assign(algorithm=name, x=1.0))
    return parts


def _plans(fleet: Carried, sizes: list[int]) -> Any:
    names = [run.plan.name for run in fleet.runs]
    return pd.Categorical.from_codes(np.repeat(np.arange(len(names), dtype=np.int16), sizes), names)


def _take(fleet: Carried, table: str, column: str) -> NDArray[Any]:
    whole = np.concatenate([getattr(run, table).pop(column) for run in fleet.runs])
    release_memory(len(fleet.setup.riders))
    return whole
