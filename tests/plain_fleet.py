"""Random towns with a fleet, and a dispatcher that tries every insertion in plain Python."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import congregate
from congregate.stops.city import City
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


class Need(NamedTuple):
    """A boarding, an alighting or a break, with its window."""

    rider: int | None  # None for a break
    place: int | None
    boards: bool
    ready_s: float
    latest_s: float
    hold_s: float
    longest_s: float = math.inf  # of the ride that it ends
    excused_s: float = -math.inf  # it is late already, and may stay so


def steps_s(here, needs, drive, halt_s):
    """For each visit: the time from the start of the one before until it leaves, and its drive."""
    steps, place, hold_s, shares = [], here.place, here.hold_s, True
    for need in needs:
        if need.place in (place, None):
            shared = shares and need.rider is not None
            steps.append((max(0, hold_s - halt_s) if shared else hold_s, 0))
        else:
            steps.append((hold_s, drive(place, need.place)))
            place = need.place
        hold_s, shares = need.hold_s, need.rider is not None
    return steps


def arrival_s(leave_s, drive_s, speeds=()):
    """Hour by hour, from a midnight. Like the fleet, it rounds to a binary fraction."""
    while speeds:
        hour = int(leave_s // 3600)
        factor, left_s = speeds.get(str(hour % 24), 1), 3600 * (hour + 1) - leave_s
        if drive_s <= left_s * factor:
            return round((leave_s + drive_s / factor) * 2**26) / 2**26
        leave_s, drive_s = leave_s + left_s, drive_s - left_s * factor
    return leave_s + drive_s


def departure_s(arrive_s, drive_s, speeds=()):
    """The same, backwards."""
    while speeds:
        hour = math.ceil(arrive_s / 3600) - 1
        factor, gone_s = speeds.get(str(hour % 24), 1), arrive_s - 3600 * hour
        if drive_s <= gone_s * factor:
            return round((arrive_s - drive_s / factor) * 2**26) / 2**26
        arrive_s, drive_s = arrive_s - gone_s, drive_s - gone_s * factor
    return arrive_s - drive_s


def earliest_times(start_s, needs, steps, speeds=(), defers=True):
    """Raise any time that breaks a lower bound, until none does. None if that cannot end well."""
    times, busy = [need.ready_s for need in needs], [0] * len(needs)
    boards = {need.rider: k for k, need in enumerate(needs) if need.boards}
    for _ in range(len(needs) + 2):
        before = list(times)
        for k, (need, (hold_s, drive_s)) in enumerate(zip(needs, steps, strict=True)):
            last_s = times[k - 1] if k else start_s
            there_s = arrival_s(last_s + hold_s, drive_s, speeds)
            times[k], busy[k] = max(times[k], there_s), there_s - last_s
            first = None if need.boards else boards.get(need.rider)
            if first is not None and times[k] - times[first] > need.longest_s:
                ends_s = times[k] - need.longest_s
                for hold_s, drive_s in steps[first + 1 : k + 1]:
                    ends_s = arrival_s(ends_s + hold_s, drive_s, speeds)
                fits_then = bool(speeds) and ends_s <= times[k] + 2**-20
                if defers and (sum(busy[first + 1 : k + 1]) <= need.longest_s or fits_then):
                    times[first] = times[k] - need.longest_s
                    break
                if times[k] > need.excused_s:
                    return None
        if any(t > max(n.latest_s, n.excused_s) for t, n in zip(times, needs, strict=True)):
            return None
        if times == before:
            return times
    return None


def put_off_s(first, needs, times, steps, aboard):
    """When a pickup starts if it takes up the waits ahead, at even speeds.

    Those are the waits until the vehicle is empty again, or with riders `aboard` until one alights.
    """
    last, load = first, 1
    while needs[last].boards or (not aboard and load):
        last += 1
        load += 1 if needs[last].boards else -1
    start_s = times[last]
    for k in range(last, first, -1):
        start_s = min(start_s - sum(steps[k]), needs[k - 1].latest_s)
    return max(start_s, times[first])


def chance_of_riding(scenario, wait_s, walk_s):
    """By the manual's rule, in minutes."""
    response = scenario.response
    usual_walk_s = 2 * response.usual_walk_m / scenario.walking.speed_mps
    minutes = (wait_s + response.walk_factor * walk_s) / 60
    usual_minutes = (response.usual_wait_s + response.walk_factor * usual_walk_s) / 60
    if response.usual_fare is not None:
        minutes += 60 * scenario.service.fare / response.value_of_time
        usual_minutes += 60 * response.usual_fare / response.value_of_time
    withdrawing = sum(scenario.demand.withdrawal_shares.values())
    odds = (
        (1 - withdrawing) / withdrawing * math.exp(response.per_minute * (usual_minutes - minutes))
    )
    return odds / (1 + odds)


def exhaustive(scenario, chances=None):
    """A dispatcher that times every insertion from scratch, and takes the cheapest.

    It asks the fleet only for drives, for where the vehicles are, and for who is left in them. In
    `chances` it notes, by request, the chance that each of its offers is taken.
    """
    settings, speeds = scenario.fleet, scenario.fleet.speed_by_hour
    free_waits = bool(scenario.service or scenario.demand.booked_share)
    defers, halt_s = free_waits or bool(settings.max_ride_s), settings.halt_s

    class Exhaustive:
        def __init__(self):
            self.rides = {}  # by request: the rider, both options, and both needs

        def dispatch(self, batch, fleet):
            self.fleet, self.drive = fleet, cache(lambda a, b: float(fleet.drive_s(a, b)))
            for rider in batch:
                if best := self.choose(rider, list(self.insertions(rider))):
                    *insertion, (ride, route) = best[1:]
                    self.rides[rider.request_id] = ride
                    if chances is not None:
                        chances[rider.request_id] = self.chance(insertion[0], route, *ride)
                    yield rider, *insertion

        def chance(self, v, route, rider, pickup, dropoff, on, off):
            here = self.fleet.route(v)[0]
            steps = steps_s(here, route, self.drive, halt_s)
            times = earliest_times(here.start_s, route, steps, speeds, defers)
            first = route.index(on)
            if rider.arrive_from_s > -math.inf:
                wait_s = rider.arrive_by_s - dropoff.walk_s - times[route.index(off)]
            elif defers:
                later = [need for need in route[first:] if need.rider is not None]
                aboard = sum(-1 if need.boards else 1 for need in later)
                wait_s = put_off_s(first, route, times, steps, aboard) - rider.asked_s
            else:
                wait_s = times[first] - rider.asked_s
            return chance_of_riding(scenario, wait_s, pickup.walk_s + dropoff.walk_s)

        def choose(self, rider, insertions):
            return min(insertions, key=lambda insertion: insertion[0], default=None)

        def insertions(self, rider):
            rides = [
                self.ride(rider, pickup, dropoff)
                for pickup, dropoff in product(rider.pickups, rider.dropoffs)
                if places_of(pickup, rider.pickups).isdisjoint(places_of(dropoff, rider.dropoffs))
            ]
            for v in range(len(self.fleet.places)):
                here, route = self.fleet.route(v)[0], self.route(v)
                before, back_s = self.play(here, route, math.inf)
                assert before < math.inf
                back_by_s = max(back_s, self.fleet.back_by_s[v])
                slots = combinations_with_replacement(range(len(route) + 1), 2)
                for (i, j), ride in product(slots, rides):
                    self.rides[rider.request_id] = _, pickup, dropoff, on, off = ride
                    trial = [*route[:i], on, *route[i:j], off, *route[j:]]
                    if (cost := self.play(here, trial, back_by_s)[0]) < math.inf:
                        cost += settings.walk_weight * (pickup.walk_s + dropoff.walk_s) - before
                        shown = (sum(n.rider is not None for n in route[:k]) for k in (i, j))
                        yield cost, v, *shown, pickup, dropoff, (ride, trial)

        def ride(self, rider, pickup, dropoff):
            pairs = product(places_of(pickup, rider.pickups), places_of(dropoff, rider.dropoffs))
            usual_s = min(self.drive(*pair) for pair in pairs)
            window = rider.arrive_from_s - dropoff.walk_s, rider.arrive_by_s - dropoff.walk_s
            if rider.arrive_from_s > -math.inf:
                direct_s = max(end_s - departure_s(end_s, usual_s, speeds) for end_s in window)
            else:
                direct_s = arrival_s(rider.asked_s, usual_s, speeds) - rider.asked_s
            longest_s = min(
                settings.max_ride_s or math.inf,
                rider.max_trip_s - pickup.walk_s - dropoff.walk_s,
                (settings.max_detour or math.inf) * (direct_s + halt_s),
            )
            hold_s = max(halt_s, settings.wheelchair_halt_s if rider.wheelchair else 0)
            ready_s = max(self.fleet.now_s, rider.asked_s) + pickup.walk_s
            on = Need(rider.request_id, pickup.place, True, ready_s, rider.board_by_s, hold_s)
            off = Need(rider.request_id, dropoff.place, False, *window, hold_s, longest_s)
            return rider, pickup, dropoff, on, off

        def route(self, v):
            route, boards_s = [], {}
            for visit in self.fleet.route(v)[1:]:
                need = self.rides[visit.request_id][3 if visit.boards else 4]
                if visit.boards:
                    boards_s[need.rider] = visit.start_s
                elif need.rider not in boards_s:  # when the rider boarded shows in the window
                    need = need._replace(latest_s=visit.latest_s)
                ride_s = visit.start_s - boards_s.get(need.rider, math.inf)
                late = visit.start_s > need.latest_s or ride_s > need.longest_s
                route.append(need._replace(excused_s=visit.start_s) if late else need)
            for after, ready_s, latest_s, length_s in reversed(self.fleet.breaks(v)):
                route.insert(after, Need(None, None, False, ready_s, latest_s, length_s))
            return route

        def play(self, here, route, back_by_s):
            """A route's cost, or inf; and when it is back at the depot."""
            seats, wheelchairs = here.load, here.wheelchairs
            for need in route:
                if need.rider is not None:
                    rider, sign = self.rides[need.rider][0], 1 if need.boards else -1
                    seats, wheelchairs = (
                        seats + sign * rider.seats,
                        wheelchairs + sign * rider.wheelchair,
                    )
                elif seats or wheelchairs:
                    return math.inf, math.inf
                if seats > settings.seats or wheelchairs > settings.wheelchair_places:
                    return math.inf, math.inf
            home = Need(None, self.fleet.depot, False, -math.inf, back_by_s, 0)
            steps = steps_s(here, [*route, home], self.drive, halt_s)
            times = earliest_times(here.start_s, [*route, home], steps, speeds, defers)
            if times is None:
                return math.inf, math.inf
            work_s, trips_s = [sum(step) for step in steps], 0
            boards = {need.rider: k + 1 for k, need in enumerate(route) if need.boards}
            for k, need in enumerate(route):
                if need.rider is not None and not need.boards:
                    rider, pickup, dropoff, *_ = self.rides[need.rider]
                    if rider.arrive_from_s > -math.inf:
                        trips_s += sum(work_s[boards.get(need.rider, 0) : k + 1]) + pickup.walk_s
                    else:
                        trips_s += times[k] - rider.asked_s
                    trips_s += dropoff.walk_s
            vehicle_s = sum(work_s) if free_waits else times[-1]
            return vehicle_s + settings.rider_weight * trips_s, times[-1]

    return Exhaustive


def places_of(option, options):
    """Those of an option's stop, in every heading."""
    return {other.place for other in options if other.stop == option.stop}


def seeds(quick, total):
    """Seeds for `assert_like_exhaustive`, of which `make test` takes only the first few."""
    return [pytest.param(s, marks=pytest.mark.slow if s >= quick else ()) for s in range(total)]


def assert_like_exhaustive(graph, trips, **changes):
    """The fast dispatcher's run, once it is known to be the exhaustive one's too."""
    fast = carry(graph, trips, **changes)
    plain = carry(graph, trips, exhaustive(fast.scenario), **changes)
    assert fast.rides["offered_s"].count() > 20
    pd.testing.assert_frame_equal(fast.rides, plain.rides, check_exact=True)
    pd.testing.assert_frame_equal(fast.legs, plain.legs, check_exact=True)
    return fast


def ban_turns(monkeypatch, seed, count=40):
    """Give every network random bans, of which some go by way of one or two streets."""

    def with_bans(city, network, *arguments):
        rng, edges = np.random.default_rng(seed), network.edges
        ways = np.flatnonzero(edges[["forward", "backward"]].to_numpy())
        tail, head = edges[["u", "v"]].to_numpy().ravel(), edges[["v", "u"]].to_numpy().ravel()
        bans = set()
        for size in rng.choice([2, 2, 3, 4], count):
            ban = [rng.choice(ways)]
            while len(ban) < size and len(onward := ways[tail[ways] == head[ban[-1]]]):
                ban.append(rng.choice(onward))
            bans.add(tuple(map(int, ban)))
        bans = tuple(sorted(ban for ban in bans if len(ban) > 1))
        without(city, replace(network, bans=bans), *arguments)

    without = City.__init__
    monkeypatch.setattr(City, "__init__", with_bans)
