"""The tables that every run has: requests, walk sets, batches, and the algorithms' covers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Indices, Ints
from congregate.demand.requests import ENDS
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.outcome import Outcome

_NONE = np.zeros(0, np.int64)


def cover_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Row numbers and stop indices become the user's own ids."""
    tables = {
        "batches": _batches(outcome),
        "assignments": _assignments(outcome),
        "requests": _requests(outcome),
        "walks": _walks(outcome),
        "costs": _costs(outcome),
        "solutions": _solutions(outcome),
        "adversary": outcome.adversary.copy(),
        "stops": outcome.city.stops.assign(cost=outcome.costs),
        "streets": outcome.city.network.table.copy(),
    }
    if outcome.optimum["best"] is not None:
        tables["offline"] = _offline(outcome)
    return tables


def _requests(outcome: Outcome) -> pd.DataFrame:
    table = outcome.requests.table.assign(status=outcome.endpoints.status)
    sizes = [each.after_last - each.first for each in outcome.batches]
    batch = pd.Series(np.repeat(np.arange(len(sizes)), sizes), outcome.endpoints.rows, "Int64")
    table.insert(2, "batch", batch)
    for at, end in enumerate(ENDS):
        table[[f"{end}_lon", f"{end}_lat"]] = outcome.requests.lon_lat[:, at]
    riders = outcome.endpoints.riders
    if (riders.limit_m != outcome.scenario.walking.max_m).any():
        table["max_walk_m"] = pd.Series(riders.limit_m, riders.rows)
    if riders.at_door.any():
        table["at_door"] = np.isin(np.arange(len(table)), riders.rows[riders.at_door])
    return table


def _walks(outcome: Outcome) -> pd.DataFrame:
    walk_sets = outcome.endpoints.walk_sets
    endpoint = np.repeat(np.arange(len(walk_sets), dtype=np.int32), walk_sets.sizes)
    return _walk_rows(outcome, endpoint, slice(None))


def _batches(outcome: Outcome) -> pd.DataFrame:
    batches = pd.DataFrame(outcome.batches, columns=RequestBatch._fields)
    found = list(zip(outcome.batches, outcome.dimensions, strict=True))
    groups = [2 * each.first + np.array(vc.witness, np.int64) for each, vc in found]
    ids = outcome.requests.table["request_id"].to_numpy()[outcome.endpoints.rows]
    table = pd.DataFrame(
        {
            "batch": np.arange(len(batches)),
            "start_s": batches["start_s"].astype(float),
            "end_s": batches["end_s"].astype(float),
            "period": batches["period"].astype(np.int64),
            "endpoints": 2 * (batches["after_last"] - batches["first"]).astype(np.int64),
            "overlaps": np.array(outcome.overlaps, np.int64),
            "vc": np.array([vc.value for vc in outcome.dimensions], np.int64),
            "vc_upper": np.array([vc.upper for vc in outcome.dimensions], np.int64),
            "vc_exact": np.array([vc.exact for vc in outcome.dimensions], bool),
            "witness_request_id": pd.Series([ids[g // 2] for g in groups], dtype=object),
            "witness_end": pd.Series([np.array(ENDS, object)[g % 2] for g in groups], dtype=object),
        }
    )
    if (overnight := batches["overnight"].astype(bool)).any():
        table["overnight"] = overnight
    return table


def _costs(outcome: Outcome) -> pd.DataFrame:
    count = len(outcome.batches)
    return pd.DataFrame(
        {
            "algorithm": _names([run.name for run in outcome.algorithm_runs], count),
            "batch": np.tile(np.arange(count), len(outcome.algorithm_runs)),
            "cost": np.array([run.costs for run in outcome.algorithm_runs], float).ravel(),
        }
    )


def _assignments(outcome: Outcome) -> pd.DataFrame:
    walk_sets = outcome.endpoints.walk_sets
    algorithm_runs = [run for run in outcome.algorithm_runs if run.integral]
    starts = [walk_sets.indptr[2 * each.first] for each in outcome.batches]
    entries = [s + e for run in algorithm_runs for s, e in zip(starts, run.entries, strict=True)]
    entry = np.concatenate([_NONE, *entries])
    table = _walk_rows(outcome, np.tile(np.arange(len(walk_sets)), len(algorithm_runs)), entry)
    table.insert(
        0,
        "algorithm",
        _names([run.name for run in algorithm_runs], len(walk_sets)),
    )
    stop = walk_sets.indices[entry]
    return table.assign(same_stop=np.repeat(stop[0::2] == stop[1::2], 2))


def _solutions(outcome: Outcome) -> pd.DataFrame:
    parts: list[Any] = [
        (run.name, *part) for run in outcome.algorithm_runs for part in run.solution
    ]
    names, periods, stops, x, opened = ([part[i] for part in parts] for i in range(5))
    sizes, batch = [len(each) for each in stops], np.concatenate([_NONE, *opened])
    return pd.DataFrame(
        {
            "algorithm": _names(names, sizes),
            "period": np.repeat(np.array(periods, np.int64), sizes),
            "stop_id": outcome.city.stops["stop_id"].array.take(np.concatenate([_NONE, *stops])),
            "x": np.concatenate([np.zeros(0), *x]),
            "opened_batch": batch,
            "opened_s": np.array([each.end_s for each in outcome.batches])[batch],
        }
    )


def _offline(outcome: Outcome) -> pd.DataFrame:
    covers = outcome.offline
    period = np.repeat(np.array(list(covers), np.int64), [len(each) for each in covers.values()])
    stops = np.concatenate([_NONE, *covers.values()])
    return pd.DataFrame(
        {"period": period, "stop_id": outcome.city.stops["stop_id"].array.take(stops)}
    )


def _walk_rows(outcome: Outcome, endpoint: Ints | Indices, entry: Ints | slice) -> pd.DataFrame:
    walk_sets = outcome.endpoints.walk_sets
    assert walk_sets.walk_m is not None
    ids = outcome.requests.table["request_id"].array.take(np.repeat(outcome.endpoints.rows, 2))
    columns = {
        "request_id": ids.take(endpoint),
        "end": pd.Categorical.from_codes(endpoint % 2, ENDS),
        "stop_id": outcome.city.stops["stop_id"].array.take(walk_sets.indices[entry]),
        "walk_m": np.require(walk_sets.walk_m[entry], requirements="W"),  # which copies a view
    }
    return pd.DataFrame(columns, copy=False)


def _names(names: Sequence[str], repeats: int | Sequence[int]) -> pd.Series:
    rows = np.repeat(np.arange(len(names)), np.array(repeats, np.int64))
    return pd.Series(pd.Series(names, dtype=str).array.take(rows))
