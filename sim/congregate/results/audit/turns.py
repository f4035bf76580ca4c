"""Vehicles obey the bans, pay for their U-turns, and halt at the right kerb.

It is written plainly, turn by turn, so that it checks the fleet's graph of turns and shares nothing
with it. A way is 2·street, + 1 if it is driven backward.
"""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.results.audit.finding import SLACK_S, numbers, require, shift_numbers
from congregate.results.record import Record

_BUDGET = 4_000_000  # nodes searched in all, for a sample of the rides
_CLEARLY_M = 1.5  # from the centre line, for a door or a stop to be on one side
_STEP_DEGREES = 4e-6  # along a street, to find its direction

_Driven = tuple[int, ...]
"""The last way that a vehicle drove, after those before it that may yet turn out to be banned."""


class TurnCheck:
    def __init__(self, record: Record) -> None:
        self._record, streets, places = record, record.streets, record.places
        self._u_turn_s = record.scenario.streets.u_turn_s * record.summary["fleet"]["speed_factor"]
        nodes = pd.Index(places["node_id"].dropna())
        ends = np.column_stack([nodes.get_indexer(streets["u"]), nodes.get_indexer(streets["v"])])
        allowed = streets[["forward", "backward"]].to_numpy(bool) & (ends.min(axis=1) >= 0)[:, None]
        self._tail, self._head = ends.ravel(), ends[:, ::-1].ravel()
        self._ways = np.flatnonzero(allowed)
        self._exits = np.bincount(self._tail[self._ways], minlength=len(nodes))
        self._street, self._offset_m = numbers(places["street"]), places["offset_m"].to_numpy()
        self._bans: set[_Driven] = set()
        if len(bans := record.bans):
            self._bans = set(pd.Series(_ways_of(bans)).groupby(bans["ban"]).agg(tuple))

    def check(self, rides: pd.DataFrame, legs: pd.DataFrame, paths: pd.DataFrame) -> Floats:
        """Check the bans and the kerbs. Returns each leg's U-turns, in seconds at the limits."""
        way, leg = _ways_of(paths), np.repeat(np.arange(len(legs)), legs["streets"])
        goes_on = np.diff(shift_numbers(legs)[leg], prepend=-1) == 0
        part_way = np.diff(leg, prepend=-1) != 0
        part_way &= self._street[legs["from_place"].to_numpy()[leg]] >= 0
        turns_back = goes_on & (way == np.roll(way, 1) ^ 1)
        costly = turns_back & (part_way | (self._exits[self._tail[way]] > 1))

        new = np.flatnonzero(~(goes_on & part_way & ~turns_back))  # a halt splits a way in two
        stretch = np.cumsum(~goes_on | (turns_back & part_way))[new]  # of turns at junctions
        for size in {len(ban) for ban in self._bans}:
            last = np.arange(size - 1, len(new))
            last = last[stretch[last] == stretch[last - size + 1]]
            driven = pd.MultiIndex.from_arrays([way[new[last - k]] for k in range(size)][::-1])
            banned = driven.isin([ban for ban in self._bans if len(ban) == size])
            require(~banned, legs.iloc[leg[new[last]]], "takes a banned turn")
        if self._record.scenario.streets.kerb and len(way):
            arrivals = legs.iloc[leg].assign(way=way, shift=shift_numbers(legs)[leg])
            self._check_kerbs(rides, arrivals[np.diff(leg, append=-1) != 0])
        return np.asarray(np.bincount(leg[costly], minlength=len(legs)) * self._u_turn_s)

    def _check_kerbs(self, rides: pd.DataFrame, arrivals: pd.DataFrame) -> None:
        record = self._record
        requests = record.requests.set_index("request_id").loc[rides["request_id"]]
        arrivals = arrivals[["end_s", "shift", "way"]].sort_values("end_s")
        usable = np.isin(range(len(self._tail)), [each[-1] for each in self._usable])
        two_way = usable[0::2] & usable[1::2]
        stop_ids = pd.Index(record.stops["stop_id"])
        stops_lon_lat = shapely.get_coordinates(record.stops.geometry.to_numpy())
        for end, visit in ("origin", "pickup"), ("destination", "dropoff"):
            place = numbers(rides[f"{visit}_place"])
            stop = stop_ids.get_indexer(rides[f"{visit}_stop"])
            at_door = stop < 0
            door_m = rides["walk_to_m" if end == "origin" else "walk_from_m"]
            aside_m = np.where(at_door, door_m, self._stops_aside_m[stop])
            doors_lon_lat = requests[[f"{end}_lon", f"{end}_lat"]].to_numpy()
            lon_lat = np.where(at_door[:, None], doors_lon_lat, stops_lon_lat[stop])

            times = {"end_s": rides[f"{visit}_s"] + SLACK_S, "shift": shift_numbers(rides)}
            halts = pd.DataFrame(times).assign(row=range(len(rides))).sort_values("end_s")
            halts = pd.merge_asof(halts, arrivals, on="end_s", by="shift").sort_values("row")
            way = halts["way"].to_numpy()
            street = self._street[place]
            rows = np.flatnonzero((street >= 0) & two_way[street] & (aside_m > _CLEARLY_M))
            rows = rows[~np.isnan(way[rows])]  # or it has stood there from the start
            leftness = self._leftness(place[rows], lon_lat[rows]) * (1 - 2 * (way[rows] % 2))
            wrong = leftness if record.scenario.streets.kerb == "right" else -leftness
            require(~(wrong > 0.3), rides.iloc[rows], "is served across the street")

    @cached_property
    def _stops_aside_m(self) -> Floats:
        """How far each stop stands to one side of where vehicles halt for it.

        Only the user's own stops have a side. The map's stand on a street's centre line, and have
        none even if bans close that street, so that vehicles halt on another.
        """
        stops = self._record.stops
        if "kerb_m" not in stops:
            return np.zeros(len(stops))
        aside_m: Floats = stops["kerb_m"].to_numpy(copy=True)
        if len(self._record.bans) and not self._record.scenario.stops.path:
            streets = shapely.STRtree(self._record.streets.geometry.to_numpy())
            on_a_street, _ = streets.query(stops.geometry.to_numpy(), "dwithin", _STEP_DEGREES)
            aside_m[on_a_street] = 0
        return aside_m

    def _leftness(self, place: Ints, lon_lat: Floats) -> Floats:
        """1 for a position square to the left of its place's street, and −1 to the right."""
        lines = self._record.streets.geometry.to_numpy()[self._street[place]]
        along = shapely.line_locate_point(lines, self._record.places.geometry.to_numpy()[place])
        behind, ahead = (
            shapely.get_coordinates(
                shapely.line_interpolate_point(lines, np.maximum(along + by, 0))
            )
            for by in (-_STEP_DEGREES, _STEP_DEGREES)
        )
        (dx, dy), (x, y) = (ahead - behind).T, (lon_lat - behind).T
        return np.asarray((dx * y - dy * x) / np.hypot(dx, dy) / np.hypot(x, y))

    @cached_property
    def _turns(self) -> dict[_Driven, list[tuple[_Driven, float]]]:
        """Where a vehicle can go next, and the seconds that the turn takes."""
        leaving, tail, head = defaultdict(list), self._tail.tolist(), self._head.tolist()
        for way in self._ways.tolist():
            leaving[tail[way]].append(way)
        begun = {ban[:size] for ban in self._bans for size in range(2, len(ban))}
        turns: dict[_Driven, list[tuple[_Driven, float]]] = {}
        for driven in [(way,) for way in self._ways.tolist()] + list(begun):
            turns[driven], exits = [], leaving[head[driven[-1]]]
            for way in exits:
                endings = [(*driven[start:], way) for start in range(len(driven))]
                if self._bans.isdisjoint(endings):
                    then = next((each for each in endings if each in begun), (way,))
                    is_costly = way == driven[-1] ^ 1 and len(exits) > 1
                    turns[driven].append((then, self._u_turn_s if is_costly else 0.0))
        return turns

    @cached_property
    def _usable(self) -> set[_Driven]:
        """Those from which a vehicle can get to most others and back, passing no stop-only node."""
        states, closed = list(self._turns), self._record.places["stop_only"].to_numpy()
        number = {driven: at for at, driven in enumerate(states)}
        arcs = np.array([(number[a], number[b]) for a in states for b, _ in self._turns[a]])
        passable: Flags = ~closed[self._head[[driven[-1] for driven in states]]]
        graphs = [
            csr_array(
                (np.ones(passable[a].sum()), (a[passable[a]], b[passable[a]])), [len(states)] * 2
            )
            for a, b in (arcs.T, arcs.T[::-1])
        ]
        parts = connected_components(graphs[0], connection="strong")[1]
        root = (parts == np.bincount(parts).argmax()).argmax()
        there, back = (set(breadth_first_order(graph, root)[0]) for graph in graphs)
        return {states[at] for at in there & back}

    def fastest_s(self, start: Ints, end: Ints) -> Floats:
        """[pair, lane at the start, lane at the end], at the speed limits. NaN outside a sample."""
        streets, usable = self._record.streets, self._usable
        length_m = streets["length_m"].to_numpy()
        pace = (3.6 / streets[["speed_kph", "back_speed_kph"]].to_numpy().clip(1e-9)).ravel()
        closed = self._record.places["stop_only"].to_numpy()
        nodes: dict[object, int] = {}
        arcs: dict[tuple[int, int], float] = {}

        def link(a: object, b: object, time_s: float) -> None:
            key = nodes.setdefault(a, len(nodes)), nodes.setdefault(b, len(nodes))
            arcs[key] = min(arcs.get(key, np.inf), max(time_s, 1e-9))

        at_node, on_way = defaultdict(list), defaultdict(list)
        for driven, turns in self._turns.items():
            way = driven[-1]
            link(("start", driven), driven, length_m[way // 2] * pace[way])
            for then, turn_s in () if closed[self._head[way]] else turns:
                link(driven, ("start", then), turn_s)
            if driven in usable:
                at_node[self._head[way]].append(driven)
                on_way[way].append(driven)

        def behind_s(place: int, way: int) -> float:
            metres = self._offset_m[place]
            return float((length_m[way // 2] - metres if way % 2 else metres) * pace[way])

        sample = random_stream(0, "audit").permutation(len(start))[
            : max(10, _BUDGET // len(nodes) // 2)
        ]
        ends = [(int(start[k]), int(end[k]), a, b) for k in sample for a in (0, 1) for b in (0, 1)]
        for origin, goal, a, b in ends:
            source, target = ("from", origin, a), ("to", goal, b)
            link(source, target, 0.0 if origin == goal else np.inf)
            for driven in at_node[origin] if self._street[origin] < 0 else ():
                for then, turn_s in self._turns[driven]:
                    link(source, ("start", then), turn_s)
            for driven in at_node[goal] if self._street[goal] < 0 else ():
                link(driven, target, 0.0)
            last = 2 * self._street[goal] + b
            for driven in on_way[last]:
                link(("start", driven), target, behind_s(goal, last))
            own = 2 * self._street[origin] + a
            leaving = [(driven, 0.0) for driven in on_way[own]]
            if leaving and (own ^ 1,) in usable:
                leaving.append(((own ^ 1,), self._u_turn_s))
            for driven, turn_s in leaving:
                way = driven[-1]
                since_s = turn_s - behind_s(origin, way)
                link(source, driven, since_s + length_m[way // 2] * pace[way])
                if way == last and behind_s(goal, way) >= behind_s(origin, way):
                    link(source, target, since_s + behind_s(goal, way))

        graph = csr_array((list(arcs.values()), tuple(np.array(list(arcs)).T)), [len(nodes)] * 2)
        sources, row = np.unique([nodes["from", o, a] for o, _, a, _ in ends], return_inverse=True)
        times_s = dijkstra(graph, indices=sources)[row, [nodes["to", g, b] for _, g, _, b in ends]]
        found = np.full((len(start), 2, 2), np.nan)
        found[sample] = times_s.reshape(-1, 2, 2)
        return found


def _ways_of(steps: pd.DataFrame) -> Ints:
    return np.asarray(2 * steps["street"].to_numpy(np.int64) + ~steps["forward"].to_numpy(bool))
