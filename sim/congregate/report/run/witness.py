"""A batch's shattered group, spelled out."""

from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.errors import InputError
from congregate.report.map.frame import Frame
from congregate.results.record import Record


@dataclass(frozen=True)
class Witness:
    """Endpoints A, B, ... and all stops, with the `subset` that each serves.

    `picks` has one stop per subset: the one nearest to the group.
    """

    batch: int
    letters: str
    lon_lat: Floats
    stops: pd.DataFrame
    picks: pd.DataFrame


def endpoint(result: Record, request_id: Any, end: str) -> tuple[Floats, pd.DataFrame]:
    """Where an endpoint lies, and its rows of `walks`."""
    walks = result.walks[result.walks["request_id"] == request_id]
    if (walks := walks[walks["end"] == end]).empty:
        raise InputError(f"No request {request_id!r} has a walk set at an end {end!r}.")
    request = result.requests[result.requests["request_id"] == request_id]
    return request[[f"{end}_lon", f"{end}_lat"]].to_numpy(float)[0], walks


def witness(result: Record, batch: int | None = None) -> Witness:
    """The shattered group of a batch; by default, of the first with the largest VC-dimension."""
    batches = result.batches
    if batches.empty:
        raise InputError("This run has no batches, and so no shattered group to show.")
    batch = int(batches["vc"].idxmax()) if batch is None else batch
    if batch not in batches.index or not batches["vc"][batch]:
        raise InputError(f"Batch {batch} has no shattered group to show.")
    members = zip(*batches.loc[batch, ["witness_request_id", "witness_end"]], strict=True)
    found = [endpoint(result, request_id, end) for request_id, end in members]
    letters, lon_lat = ascii_uppercase[: len(found)], np.array([point for point, _ in found])

    stops = result.stops.assign(subset="")
    for letter, (_, walks) in zip(letters, found, strict=True):
        stops.loc[stops["stop_id"].isin(walks["stop_id"]), "subset"] += letter
    stops["away_m"] = np.hypot(*Frame(result, lon_lat.mean(axis=0)).points(stops).T)
    picks = stops.loc[stops.groupby("subset")["away_m"].idxmin()]
    picks = picks.sort_values("subset", key=lambda subsets: subsets.str.len(), kind="stable")
    return Witness(batch, letters, lon_lat, stops, picks)
