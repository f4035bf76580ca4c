"""Random towns with a fleet, and a dispatcher that tries every insertion in plain Python."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations_with_replacement, pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

import congregate
from town import CRS, EAST, NORTH, QUICK, lon_lat, town_graph


def random_town(rng, size=7, even=False):
    """A grid with one-way streets. An even one has equal blocks, and so many ties."""
    graph = town_graph(size)
    for u, v in [(u, v) for u, v in graph.edges() if u < v]:
        length = 100.0 if even else rng.uniform(100, 160)
        for a, b in (u, v), (v, u):
            graph[a][b][0].update(length=length, speed_kph=36 if even else rng.uniform(15, 60))
        if rng.random() < 0.35:
            a, b = rng.permutation([u, v])
            graph.remove_edge(a, b)
            graph[b][a][0]["oneway"] = True
    return graph


def write_fleetpy(graph, folder, stop_only):
    folder.mkdir()
    nodes = [(n, n in stop_only, EAST + n // 100 * 100, NORTH + n % 100 * 100 - 100) for n in graph]
    edges = [
        (u, v, e["length"], 3.6 * e["length"] / e["speed_kph"]) for u, v, e in graph.edges.data()
    ]
    for name, rows, header in [
        ("nodes.csv", nodes, "node_index is_stop_only pos_x pos_y"),
        ("edges.csv", edges, "from_node to_node distance travel_time"),
    ]:
        pd.DataFrame(rows, columns=header.split()).to_csv(folder / name, index=False)
    (folder / "crs.info").write_text(CRS)
    return folder


def random_trips(rng, count=60, size=7, duration_s=600):
    ends = [lon_lat(*rng.uniform(0, 100 * size - 100, (2, count))) for _ in "od"]
    names = ["origin_lon", "origin_lat", "destination_lon", "destination_lat"]
    return pd.DataFrame(dict(zip(names, [*ends[0], *ends[1]], strict=True))).assign(
        time_s=np.sort(rng.integers(0, duration_s, count)),
        passengers=rng.choice([1, 1, 1, 2, 3, 5], count),
    )


def write_stops(rng, path, count=40, size=7):
    lon, lat = lon_lat(*rng.uniform(0, 100 * size - 100, (2, count)))
    ids = [f"s{at}" for at in range(count)]
    pd.DataFrame({"stop_id": ids, "lon": lon, "lat": lat}).to_csv(path, index=False)
    return path


def carry(graph, trips, dispatcher=None, algorithms=(), **changes):
    """A run with a small fleet. In keywords, `__` stands for the dot of a key."""
    usual = {"walking.max_m": 170, "fleet.vehicles": 5, "fleet.walk_under_m": 100}
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    scenario = congregate.Scenario().replace(QUICK | usual | changes)
    return congregate.run(scenario, graph, trips, dispatcher=dispatcher, algorithms=algorithms)


class Call(NamedTuple):
    rider: tuple
    option: tuple
    boards: bool
    ready_s: float
    longest_s: float


def exhaustive(settings):
    """A dispatcher that keeps its own routes, and asks the fleet only for drives and places."""
    halt_s, weight = settings.halt_s, settings.rider_weight

    class Exhaustive:
        def __init__(self):
            self.routes, self.times, self.boarded = defaultdict(list), defaultdict(list), {}

        def dispatch(self, batch, fleet):
            self.fleet, self.drive = fleet, cache(lambda a, b: float(fleet.drive_s(a, b)))
            for v, route in self.routes.items():
                while len(route) >= len(fleet.route(v)):
                    self.boarded[route.pop(0).rider.number] = self.times[v].pop(0)
            for rider in batch:
                if best := self.choose(rider, list(self.insertions(rider))):
                    _, v, i, j, pickup, dropoff, self.routes[v], self.times[v] = best
                    yield rider, v, i, j, pickup, dropoff

        def choose(self, rider, insertions):
            return min(insertions, key=lambda insertion: insertion[0], default=None)

        def insertions(self, rider):
            for v in range(len(self.fleet.places)):
                here, route = self.fleet.route(v)[0], self.routes[v]
                before, _ = self.play(here, route)
                for (i, j), pickup, dropoff in product(
                    combinations_with_replacement(range(len(route) + 1), 2),
                    rider.pickups,
                    rider.dropoffs,
                ):
                    if pickup.place == dropoff.place:
                        continue
                    alone_s = self.drive(pickup.place, dropoff.place) + halt_s
                    longest_s = settings.max_detour * alone_s if settings.max_detour else math.inf
                    on = Call(rider, pickup, True, self.fleet.now_s + pickup.walk_s, 0)
                    off = Call(rider, dropoff, False, -math.inf, longest_s)
                    trial = [*route[:i], on, *route[i:j], off, *route[j:]]
                    cost, times = self.play(here, trial)
                    if cost < math.inf:
                        cost += settings.walk_weight * (pickup.walk_s + dropoff.walk_s) - before
                        yield cost, v, i, j, pickup, dropoff, trial, times

        def play(self, here, route):
            """The route's end plus the weighted trips, or inf; and when each call starts."""
            place, now_s, leaves_s, load = (
                here.place,
                here.start_s,
                here.start_s + here.hold_s,
                here.load,
            )
            boarded, trips_s, times = {}, 0, []
            for rider, option, boards, ready_s, longest_s in route:
                if option.place != place:
                    place, now_s = option.place, leaves_s + self.drive(place, option.place)
                now_s = max(now_s, ready_s)
                leaves_s, load = now_s + halt_s, load + (rider.seats if boards else -rider.seats)
                times.append(now_s)
                if boards:
                    boarded[rider.number] = now_s
                    broken = now_s > rider.asked_s + settings.max_wait_s or load > settings.seats
                else:
                    since_s = boarded.get(rider.number, self.boarded.get(rider.number))
                    broken = (
                        now_s + option.walk_s > rider.arrive_by_s or now_s > since_s + longest_s
                    )
                    trips_s += now_s + option.walk_s - rider.asked_s
                if broken:
                    return math.inf, []
            return leaves_s + weight * trips_s, times

    return Exhaustive


class Need(NamedTuple):
    """A boarding or an alighting, for `earliest_times`."""

    rider: int
    place: int
    boards: bool
    ready_s: float
    latest_s: float
    hold_s: float
    longest_s: float


def steps_s(here, needs, drive, halt_s):
    """The least time from the start of each visit to that of the next."""
    return [
        max(0, a.hold_s - halt_s) if a.place == b.place else a.hold_s + drive(a.place, b.place)
        for a, b in pairwise([here, *needs])
    ]


def earliest_times(start_s, needs, steps):
    """Raise any time that breaks a lower bound, until none does. None if that cannot end well."""
    times = [need.ready_s for need in needs]
    boards = {need.rider: k for k, need in enumerate(needs) if need.boards}
    for _ in range(len(needs) + 2):
        before = list(times)
        for k, need in enumerate(needs):
            times[k] = max(times[k], (times[k - 1] if k else start_s) + steps[k])
            if not need.boards and need.rider in boards:
                times[boards[need.rider]] = max(
                    times[boards[need.rider]], times[k] - need.longest_s
                )
        if any(time_s > need.latest_s for time_s, need in zip(times, needs, strict=True)):
            return None
        if times == before:
            return times
    return None


def timetabled(settings):
    """The exhaustive dispatcher of a service or of bookings, for which waiting is free."""
    halt_s = settings.halt_s

    class Timetabled(exhaustive(settings)):
        def insertions(self, rider):
            for v in range(len(self.fleet.places)):
                self.back_by_s, route = self.fleet.back_by_s[v], self.routes[v]
                visits = self.fleet.route(v)
                waiting = {call.rider.number for call in route if call.boards}
                self.aboard = {  # when they boarded shows in their windows
                    call.rider.number: visit.latest_s
                    for call, visit in zip(route, visits[1:], strict=True)
                    if call.rider.number not in waiting
                }
                before, _ = self.play(visits[0], route)
                for (i, j), pickup, dropoff in product(
                    combinations_with_replacement(range(len(route) + 1), 2),
                    rider.pickups,
                    rider.dropoffs,
                ):
                    if pickup.place == dropoff.place:
                        continue
                    longest_s = min(
                        settings.max_ride_s or math.inf,
                        rider.max_trip_s - pickup.walk_s - dropoff.walk_s,
                        (settings.max_detour or math.inf)
                        * (self.drive(pickup.place, dropoff.place) + halt_s),
                    )
                    on = Call(
                        rider, pickup, True, max(self.fleet.now_s, rider.asked_s) + pickup.walk_s, 0
                    )
                    off = Call(
                        rider, dropoff, False, rider.arrive_from_s - dropoff.walk_s, longest_s
                    )
                    trial = [*route[:i], on, *route[i:j], off, *route[j:]]
                    cost, times = self.play(visits[0], trial)
                    if cost < math.inf:
                        cost += settings.walk_weight * (pickup.walk_s + dropoff.walk_s) - before
                        yield cost, v, i, j, pickup, dropoff, trial, times

        def need(self, rider, option, boards, ready_s, longest_s):
            latest_s = rider.board_by_s if boards else rider.arrive_by_s - option.walk_s
            hold_s = max(halt_s, settings.wheelchair_halt_s * rider.wheelchair)
            latest_s = min(latest_s, self.aboard.get(rider.number, math.inf))
            return Need(rider.number, option.place, boards, ready_s, latest_s, hold_s, longest_s)

        def play(self, here, route):
            """The driving and the halts plus the weighted trips, or inf; and the earliest times."""
            load = np.array([here.load, here.wheelchairs])
            for rider, _, boards, *_ in route:
                load += np.array([rider.seats, rider.wheelchair]) * (1 if boards else -1)
                if load[0] > settings.seats or load[1] > settings.wheelchair_places:
                    return math.inf, []
            needs = [self.need(*call) for call in route]
            steps, last = steps_s(here, needs, self.drive, halt_s), [here, *needs][-1]
            home_s = last.hold_s
            if self.fleet.depot is not None:
                home_s += self.drive(last.place, self.fleet.depot)
            times = earliest_times(here.start_s, needs, steps)
            if times is None or [here.start_s, *times][-1] + home_s > self.back_by_s:
                return math.inf, []
            trips_s, boards = 0, {need.rider: k + 1 for k, need in enumerate(needs) if need.boards}
            for k, (rider, option, on, *_) in enumerate(route):
                if rider.arrive_from_s > -math.inf:
                    trips_s += option.walk_s + (
                        0 if on else sum(steps[boards.get(rider.number, 0) : k + 1])
                    )
                elif not on:
                    trips_s += times[k] + option.walk_s - rider.asked_s
            return sum(steps) + home_s + settings.rider_weight * trips_s, times

    return Timetabled
