"""The notes of a run, as tidy tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Indices, Ints
from congregate.cover.vc.dimension import VCDimension
from congregate.demand.requests import ENDS, Requests
from congregate.simulation.batcher import Closing
from congregate.simulation.endpoints import Endpoints
from congregate.simulation.player import Player

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Tables:
    """Turns row numbers and stop indices into the user's own ids."""

    demand: Requests
    endpoints: Endpoints
    stop_ids: pd.Series
    closings: Sequence[Closing]
    dimensions: Sequence[VCDimension]
    players: Sequence[Player]
    max_m: float

    def requests(self) -> pd.DataFrame:
        table = self.demand.table.assign(status=self.endpoints.status)
        sizes = [closing.last - closing.first for closing in self.closings]
        batch = pd.Series(np.repeat(np.arange(len(sizes)), sizes), self.endpoints.rows, "Int64")
        table.insert(2, "batch", batch)
        for at, end in enumerate(ENDS):
            table[[f"{end}_lon", f"{end}_lat"]] = self.demand.lon_lat[:, at]
        riders = self.endpoints.riders
        if (riders.limit_m != self.max_m).any():
            table["max_walk_m"] = pd.Series(riders.limit_m, riders.rows)
        if riders.at_door.any():
            table["at_door"] = np.isin(np.arange(len(table)), riders.rows[riders.at_door])
        return table

    def walks(self) -> pd.DataFrame:
        walk_sets = self.endpoints.walk_sets
        endpoint = np.repeat(np.arange(len(walk_sets), dtype=np.int32), walk_sets.sizes)
        assert walk_sets.walk_m is not None
        walk_sets.walk_m.setflags(write=True)  # the run is over, so the table may have it
        return self._walks(endpoint, slice(None))

    def batches(self) -> pd.DataFrame:
        closings = pd.DataFrame(self.closings, columns=Closing._fields)
        found = list(zip(self.closings, self.dimensions, strict=True))
        groups = [2 * closing.first + np.array(vc.witness, np.int64) for closing, vc in found]
        ids = self.demand.table["request_id"].to_numpy()[self.endpoints.rows]
        table = pd.DataFrame(
            {
                "batch": np.arange(len(closings)),
                "start_s": closings["start_s"].astype(float),
                "end_s": closings["end_s"].astype(float),
                "period": closings["period"].astype(np.int64),
                "endpoints": 2 * (closings["last"] - closings["first"]).astype(np.int64),
                "vc": np.array([vc.value for vc in self.dimensions], np.int64),
                "vc_upper": np.array([vc.upper for vc in self.dimensions], np.int64),
                "vc_exact": np.array([vc.exact for vc in self.dimensions], bool),
                "witness_request_id": pd.Series([ids[g // 2] for g in groups], dtype=object),
                "witness_end": pd.Series(
                    [np.array(ENDS, object)[g % 2] for g in groups], dtype=object
                ),
            }
        )
        if (overnight := closings["overnight"].astype(bool)).any():
            table["overnight"] = overnight
        return table

    def costs(self) -> pd.DataFrame:
        count = len(self.closings)
        return pd.DataFrame(
            {
                "algorithm": _names([player.name for player in self.players], count),
                "batch": np.tile(np.arange(count), len(self.players)),
                "cost": np.array([player.costs for player in self.players], float).ravel(),
            }
        )

    def assignments(self) -> pd.DataFrame:
        walk_sets = self.endpoints.walk_sets
        players = [player for player in self.players if player.integral]
        starts = [walk_sets.indptr[2 * closing.first] for closing in self.closings]
        entries = [s + e for player in players for s, e in zip(starts, player.entries, strict=True)]
        entry = np.concatenate([_NONE, *entries])
        table = self._walks(np.tile(np.arange(len(walk_sets)), len(players)), entry)
        table.insert(0, "algorithm", _names([player.name for player in players], len(walk_sets)))
        stop = walk_sets.indices[entry]
        return table.assign(same_stop=np.repeat(stop[0::2] == stop[1::2], 2))

    def solutions(self) -> pd.DataFrame:
        parts: list[Any] = [
            (player.name, *part) for player in self.players for part in player.solution
        ]
        names, periods, stops, x, opened = ([part[i] for part in parts] for i in range(5))
        sizes, batch = [len(each) for each in stops], np.concatenate([_NONE, *opened])
        return pd.DataFrame(
            {
                "algorithm": _names(names, sizes),
                "period": np.repeat(np.array(periods, np.int64), sizes),
                "stop_id": self.stop_ids.array.take(np.concatenate([_NONE, *stops])),
                "x": np.concatenate([np.zeros(0), *x]),
                "opened_batch": batch,
                "opened_s": np.array([closing.end_s for closing in self.closings])[batch],
            }
        )

    def offline(self, covers: Mapping[int, Ints]) -> pd.DataFrame:
        period = np.repeat(
            np.array(list(covers), np.int64), [len(each) for each in covers.values()]
        )
        stops = np.concatenate([_NONE, *covers.values()])
        return pd.DataFrame({"period": period, "stop_id": self.stop_ids.array.take(stops)})

    def _walks(self, endpoint: Ints | Indices, entry: Ints | slice) -> pd.DataFrame:
        walk_sets = self.endpoints.walk_sets
        assert walk_sets.walk_m is not None
        ids = self.demand.table["request_id"].array.take(np.repeat(self.endpoints.rows, 2))
        columns = {
            "request_id": ids.take(endpoint),
            "end": pd.Categorical.from_codes(endpoint % 2, ENDS),
            "stop_id": self.stop_ids.array.take(walk_sets.indices[entry]),
            "walk_m": walk_sets.walk_m[entry],
        }
        return pd.DataFrame(columns, copy=False)


def _names(names: Sequence[str], repeats: int | Sequence[int]) -> pd.Series:
    rows = np.repeat(np.arange(len(names)), np.array(repeats, np.int64))
    return pd.Series(pd.Series(names, dtype=str).array.take(rows))
