"""Riders use stops that are open and in their reach, and the door only where there is none.

An end at a hub uses the hub's stop, whatever the plan has open.
"""

import numpy as np
import pandas as pd
from pyproj import Geod

from congregate.arrays import Flags, Ints
from congregate.results.audit.finding import SLACK_M, numbers, require
from congregate.results.geometry import ENDS
from congregate.results.plan_stops import openings
from congregate.results.record import Record, hubs_of_run
from congregate.settings.plans import traits

_ENDS = (("origin", "pickup", "walk_to_m"), ("destination", "dropoff", "walk_from_m"))
_WALKS = 1_000_000  # looked up at a time, which bounds the memory


class StopCheck:
    """Holds the walk sets by number: the served request in row r has endpoints 2r and 2r + 1."""

    def __init__(self, record: Record, requests: pd.DataFrame) -> None:
        self._record, self._requests, walks = record, requests, record.walks
        self._stop_ids = pd.Index(record.stops["stop_id"])
        self._endpoint, self._stop = np.zeros((2, len(walks)), np.int32)
        for at in range(0, len(walks), _WALKS):
            part, rows = walks.iloc[at : at + _WALKS], slice(at, at + _WALKS)
            self._endpoint[rows] = 2 * requests.index.get_indexer(part["request_id"])
            self._endpoint[rows] += (part["end"] == "destination").to_numpy()
            self._stop[rows] = self._stop_ids.get_indexer(part["stop_id"])
        self._hub_stop = np.full(2 * len(requests), -1, np.int32)  # of each endpoint
        points = requests[ENDS].to_numpy(np.float64).reshape(-1, 2)
        for hub in hubs_of_run(record).values():
            is_there = (points == (hub["lon"], hub["lat"])).all(axis=1)
            self._hub_stop[is_there] = self._stop_ids.get_loc(hub["stop_id"])

    def nearest_places(self) -> Ints:
        """[request, end]: the place of the nearest stop, or −1 if there is none."""
        places, first = (
            np.full(2 * len(self._requests), -1),
            np.diff(self._endpoint, prepend=-1) != 0,
        )
        places[self._endpoint[first]] = self._record.stops["place"].to_numpy()[self._stop[first]]
        return places.reshape(-1, 2)

    def check(self, plan: str, rides: pd.DataFrame) -> None:
        """`rides` are the carried ones."""
        record, row = self._record, self._requests.index.get_indexer(rides["request_id"])
        chosen = np.full(2 * len(self._requests), -2, np.int32)  # −1 is the door
        for side, (_, name, _) in enumerate(_ENDS):
            chosen[2 * row + side] = self._stop_ids.get_indexer(rides[f"{name}_stop"])
        taken = chosen[self._endpoint]
        listed_m = np.full(len(chosen), np.nan)
        used = taken == self._stop
        listed_m[self._endpoint[used]] = record.walks["walk_m"].to_numpy()[used]
        listed_m[self._hub_stop >= 0] = 0
        if "kerb_m" in record.stops:
            listed_m += record.stops["kerb_m"].to_numpy()[np.maximum(chosen, 0)]
        passed_over = np.zeros(len(chosen), bool)
        if traits(plan).has_stops:
            endpoint, stop = self._endpoint[taken == -1], self._stop[taken == -1]
            passed_over[endpoint[self._is_open(plan, endpoint // 2, stop)]] = True

        for side, (end, name, walk) in enumerate(_ENDS):
            endpoint, place = 2 * row + side, numbers(rides[f"{name}_place"])
            stop, at_door = chosen[endpoint], rides[f"{name}_stop"].isna().to_numpy()
            at_hub = self._hub_stop[endpoint] >= 0
            require(~at_hub | (stop == self._hub_stop[endpoint]), rides, "is not served at its hub")
            if "wheelchair" in rides:
                is_spared = at_door | at_hub | ~rides["wheelchair"]
                require(is_spared, rides, "has a wheelchair, but is sent to a stop")
            in_reach = np.abs(listed_m[endpoint] - rides[walk]) <= SLACK_M
            require(
                at_door | in_reach, rides, f"has a {name} stop out of reach, or too short a walk"
            )
            is_open = at_hub | self._is_open(plan, row, stop)
            require(at_door | is_open, rides, f"has a closed {name} stop")
            there = record.stops["place"].to_numpy()[stop] == place
            require(at_door | there, rides, f"is served away from its {name} stop")
            require(~passed_over[endpoint], rides, "is served at the door with a stop in reach")
            doors, points = rides[at_door], record.places.geometry.iloc[place[at_door]]
            home = self._requests[[f"{end}_lon", f"{end}_lat"]].to_numpy()[row[at_door]]
            straight_m = Geod(ellps="WGS84").inv(home[:, 0], home[:, 1], points.x, points.y)[2]
            require(straight_m <= 1.02 * doors[walk] + 5, doors, "is served away from its door")

    def _is_open(self, plan: str, row: Ints, stop: Ints) -> Flags:
        """Whether each stop is open when the batch of the request in the matching row closes."""
        if traits(plan).all_open or not traits(plan).has_stops:
            return np.full(len(row), traits(plan).all_open)
        opened, batch = openings(self._record, plan), numbers(self._requests["batch"])[row]
        period = np.r_[self._record.batches["period"], 0][batch]
        by_period = not traits(plan).never_closes
        stops = self._stop_ids.get_indexer(opened["stop_id"])
        found = pd.MultiIndex.from_arrays([opened["period"] * by_period, stops]).get_indexer(
            pd.MultiIndex.from_arrays([period * by_period, stop])
        )
        is_open: Flags = np.r_[opened["opened_batch"], np.inf][found] <= batch
        return is_open
