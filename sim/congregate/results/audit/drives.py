"""`direct_s` and `drive_s` are the fastest drives, by SciPy's search of the saved streets."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from congregate.arrays import Floats, Ints, random_stream
from congregate.results.audit.finding import numbers, require, usual_s
from congregate.results.audit.turns import TurnCheck
from congregate.results.record import Record

_BUDGET = 25_000_000  # nodes searched in all. Beyond it, a sample of the starting nodes is taken.
_AT_ONCE = 2_000_000
_SLACK, _SLACK_S = 2e-3, 0.1  # the fleet rounds each street's time, at the speed limits


class DriveCheck:
    """Finds the drives of all plans at once. `nearest` has the places of each request's nearest
    stops, or −1 for one that is served at the door."""

    def __init__(
        self,
        record: Record,
        all_rides: list[pd.DataFrame],
        requests: pd.Index,
        nearest: Ints,
        turns: TurnCheck | None,
    ) -> None:
        self._record = record
        self._requests = requests
        self._nearest = nearest
        self._count = len(record.places)
        self._factor = record.summary["fleet"]["speed_factor"]
        known = [nearest[nearest[:, 0] >= 0].astype(np.int32)]
        for rides in filter(len, all_rides):
            known.append(rides[["pickup_place", "dropoff_place"]].dropna().to_numpy(np.int32))
        self._pairs = np.unique(self._keys(np.concatenate(known)))
        start, end = np.divmod(self._pairs, self._count)
        if turns and len(start):
            by_lanes_s = turns.fastest_s(start, end)
            # At a kerb only one lane will do, at either end or at both.
            lanes = [[0, 1], [0], [1]] if record.scenario.streets.kerb else [[0, 1]]
            drives_s = [by_lanes_s[:, a][:, :, b].min(axis=(1, 2)) for a in lanes for b in lanes]
        else:
            drives_s = [fastest_s(record, start, end)]
        self._drives_s = np.column_stack(drives_s) / self._factor

    def check(self, rides: pd.DataFrame) -> None:
        """`rides` are the carried ones."""
        own = np.column_stack([numbers(rides["pickup_place"]), numbers(rides["dropoff_place"])])
        nearest = self._nearest[self._requests.get_indexer(rides["request_id"])]
        last_walk_s = rides["arrival_s"] - rides["dropoff_s"]
        for column, places, walk_s in [
            ("drive_s", own, last_walk_s),
            ("direct_s", np.where(nearest < 0, own, nearest), 0),
        ]:
            true_s = self._drives_s[self._pairs.searchsorted(self._keys(places))]
            stated_s = self._at_usual_speed_s(rides, rides[column], walk_s)
            off_s = np.abs(stated_s[:, None] - true_s).min(axis=1)
            fine = np.isnan(true_s[:, 0]) | (off_s <= _SLACK * stated_s + _SLACK_S / self._factor)
            require(fine, rides, f"has a {column} that is not the fastest drive")

    def _at_usual_speed_s(
        self, rides: pd.DataFrame, drive_s: pd.Series, walk_s: pd.Series | float
    ) -> Floats:
        """A drive starts with its request, or ends at the slower end of an appointment's window."""
        record, time_s = self._record, rides["time_s"]
        assert record.scenario.fleet
        onward_s = usual_s(record, time_s, time_s + drive_s)
        if "arrive_by_s" not in rides:
            return onward_s
        ends_s = time_s - walk_s, time_s - walk_s - record.scenario.fleet.most_early_s
        backward_s = np.min([usual_s(record, end_s - drive_s, end_s) for end_s in ends_s], axis=0)
        return np.where(rides["arrive_by_s"].isna(), onward_s, backward_s)

    def _keys(self, places: Ints) -> Ints:
        return places[:, 0].astype(np.int64) * self._count + places[:, 1]


def fastest_s(record: Record, start: Ints, end: Ints) -> Floats:
    """Between places, at the speed limits. NaN where the start is not in the sample."""
    streets, places = record.streets, record.places
    nodes = pd.Index(places["node_id"].dropna())
    count, length_m = len(nodes), streets["length_m"].to_numpy()
    ends = np.column_stack([nodes.get_indexer(streets["u"]), nodes.get_indexer(streets["v"])])
    allowed = streets[["forward", "backward"]].to_numpy(bool) & (ends.min(axis=1) >= 0)[:, None]
    speed_mps = np.where(allowed, streets[["speed_kph", "back_speed_kph"]], 1) / 3.6
    pace = np.where(allowed, 1 / speed_mps, np.inf)  # [street, forward or backward]
    # A path arrives at the copy of a stop-only node, from which no street leads on.
    arrival = np.arange(count) + count * places["stop_only"].to_numpy()[:count]
    arcs = {"tail": ends[allowed], "head": arrival[ends[:, ::-1][allowed]]}
    arcs["time_s"] = np.maximum((length_m[:, None] / speed_mps)[allowed], 1e-9)
    best = pd.DataFrame(arcs).groupby(["tail", "head"], as_index=False).min()
    size = max(count, arrival.max() + 1)
    graph = csr_array((best["time_s"], (best["tail"], best["head"])), (size, size))

    # Each place is left and reached by two nodes: the ends of its street, or itself twice.
    street, offset_m = numbers(places["street"]), places["offset_m"].to_numpy()
    on, itself = (street >= 0)[:, None], np.minimum(np.arange(len(places)), count - 1)[:, None]
    behind_m = np.maximum(np.column_stack([offset_m, length_m[street] - offset_m]), 1e-9)
    exits = np.where(on, ends[street, ::-1], itself)
    entries = np.where(on, ends[street], arrival[itself])
    exit_s, entry_s = (np.where(on, m * pace[street], 0) for m in (behind_m[:, ::-1], behind_m))

    sources, first = np.unique(exits[start, 0]), exits[start, 0]
    sources = random_stream(0, "audit").permutation(sources)[: max(1, _BUDGET // size)]
    if len(sources) < len(np.unique(first)):
        sources = sources[: len(sources) // 2 + 1]  # the other ends of their streets come too
    pairs = np.flatnonzero(np.isin(first, sources))
    found, ahead_m = np.full(len(start), np.nan), offset_m[end[pairs]] - offset_m[start[pairs]]
    along = (street[start[pairs]] == street[end[pairs]]) & (street[start[pairs]] >= 0)
    along_s = np.maximum(np.abs(ahead_m), 1e-9) * pace[street[start[pairs]], (ahead_m < 0) * 1]
    found[pairs] = np.where(start[pairs] == end[pairs], 0, np.where(along, along_s, np.inf))

    pair, lane = np.repeat(pairs, 2), np.tile([0, 1], len(pairs))
    sources, source = np.unique(exits[start[pair], lane], return_inverse=True)
    for at in range(0, len(sources), step := max(1, _AT_ONCE // size)):
        times_s = dijkstra(graph, indices=sources[at : at + step])
        rows = np.flatnonzero((source >= at) & (source < at + step))
        goals = end[pair[rows]]
        onward_s = (times_s[source[rows, None] - at, entries[goals]] + entry_s[goals]).min(axis=1)
        np.minimum.at(found, pair[rows], exit_s[start[pair[rows]], lane[rows]] + onward_s)
    return found
