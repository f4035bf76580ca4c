"""The scenario, resolved once for the fleet. Every plan runs on the same `Setup`.

It always has a calendar, a roster and an objective, whether or not the scenario is of a service.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from congregate.arrays import Flags, Floats, Indices, Ints, Records, offsets, random_stream
from congregate.demand.bookings import has_appointments, has_bookings
from congregate.demand.calendar import Calendar, clock_hours
from congregate.demand.requests import lengths_m
from congregate.errors import InputError
from congregate.fleet.events import BATCH
from congregate.fleet.state import (
    END,
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    ROUTE_END,
    SHORT_TRIP,
    WORKING_TIME,
    Roster,
    Rules,
    blank_riders,
)
from congregate.limits import MAX_SEATS, MAX_VEHICLES
from congregate.settings import FleetSettings, ServiceSettings, Streets
from congregate.settings.hours import DAY_S
from congregate.settings.scenario import Scenario
from congregate.settings.service import Staffing
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.ridership import Riders, Ridership
from congregate.simulation.service import ENDLESS, DepotAndArea, daily_roster
from congregate.simulation.speeds import speed_factor
from congregate.stops.city import City
from congregate.streets.driving.clock import STEADY, Clock, on_grid
from congregate.streets.driving.core import EITHER, Core, Located
from congregate.streets.driving.roads import Roads
from congregate.warning import warn

_DRIVEWAY_M = 200  # from a depot to its street, beyond which the difference matters
_DOORSTEP_M = 50  # a door is seldom on the centre line of its street


@dataclass(frozen=True)
class Setup:
    settings: FleetSettings
    service: ServiceSettings | None
    seed: int
    located: Located  # the stops, the doors and the depot
    roads: Roads
    may_file: bool  # whether no vehicle is far nearer to a pickup than its fastest drive there
    rules: Rules
    calendar: Calendar
    batches: list[RequestBatch]  # of riders, those served at the door too
    riders: Records
    request_ids: Sequence[Any]  # of the riders
    direct_s: Floats
    doors: Ints  # [rider, end]: the span of its places,
    doors_m: Floats  # and the walk to it
    corners: Ints  # a place at each rider's nearest pickup
    walk_sets: tuple[Ints, Indices, Floats]  # with empty rows for riders served at the door
    stop_spans: Ints
    kerb_m: Floats  # from each stop to its places
    staffing: Staffing
    speed_factor: float
    speed_from: str

    @property
    def vehicles(self) -> int:
        return self.staffing.vehicles

    @property
    def longest_wait_s(self) -> float:
        """From asking to boarding, on a late offer."""
        return float(on_grid(self.settings.max_wait_s) + on_grid(self.settings.late_s))

    def all_day(self, vehicles: int) -> Staffing:
        return Staffing.all_day(vehicles, self.calendar.hours)

    def roster(self, staffing: Staffing) -> Roster:
        """Vehicles with no depot start with the first batch."""
        if self.rules.depot >= 0:
            depots = np.full(staffing.vehicles, self.rules.depot)
            return daily_roster(self.calendar, staffing, depots, self.longest_wait_s, self.service)
        places = self.starts(staffing.vehicles)
        roster = daily_roster(self.calendar, staffing, places, self.longest_wait_s, self.service)
        roster.start_s[:] = on_grid(self.batches[0].start_s) if self.batches else 0
        return roster

    @cached_property
    def fleet_batches(self) -> Records:
        """The batches as the fleet reads them, and an empty one as each day with bookings opens."""
        riders, batches = self.riders, np.zeros(len(self.batches), BATCH)
        for name in "first", "after_last", "period", "covered":
            batches[name] = [getattr(batch, name) for batch in self.batches]
        overnight, firsts = [batch.overnight for batch in self.batches], riders[batches["first"]]
        batches["time_s"] = firsts["decided_s"]
        batches["opens_day"] = np.where(overnight, firsts["day"], -1)

        days = np.setdiff1d(riders["day"][riders["booked"] > 0], batches["opens_day"])
        time_s = self.calendar.opens_s[days]
        at = batches["time_s"].searchsorted(time_s, "right")
        days, time_s, at = days[at > 0], time_s[at > 0], at[at > 0]  # or nobody has booked yet
        openings = batches[at - 1]
        openings["time_s"], openings["opens_day"], openings["first"] = (
            time_s,
            days,
            openings["after_last"],
        )
        return np.insert(batches, at, openings)

    def starts(self, vehicles: int) -> Ints:
        """Where vehicles with no depot start. A larger fleet adds to a smaller one's places."""
        draws = random_stream(self.seed, "vehicles").random(vehicles)
        if not len(self.corners):
            return np.repeat(self.stop_spans[0, 0], vehicles)
        return self.corners[(draws * len(self.corners)).astype(np.int64)]

    def ends(self) -> Records:
        """The riders' ends, before any is given a stop."""
        ends = np.zeros(self.doors_m.shape, END)
        ends["door_first"], ends["door_after_last"] = self.doors[..., 0], self.doors[..., 1]
        ends["door_m"], ends["excused_s"] = self.doors_m, -np.inf
        return ends


def set_up(
    scenario: Scenario,
    city: City,
    depot_and_area: DepotAndArea | None,
    ridership: Ridership,
    batches: list[RequestBatch],
) -> Setup:
    """Put the stops and doors on the roads, fit the speeds, and make the riders their promise."""
    fleet, m = scenario.fleet, len(city.costs)
    served, walk_sets = ridership.endpoints.riders, ridership.endpoints.walk_sets
    assert fleet and walk_sets.walk_m is not None
    xy, nodes = np.r_[city.stop_xy, served.xy], np.r_[city.stop_nodes, np.full(len(served.xy), -1)]
    if depot_and_area:
        xy, nodes = np.r_[xy, [depot_and_area.depot_xy]], np.r_[nodes, depot_and_area.depot_node]
    core, located = city.core, city.core.locate(xy, nodes)
    ends, legs_m = slice(m, m + len(served.xy)), located.leg_m
    own = np.isin(range(m), city.kept) | bool(scenario.stops.path)
    moved = own | (legs_m[:m] > 1) if city.network.bans else own  # off a street that bans cut off
    kerb_m, doors_m = np.where(moved, legs_m[:m], 0), legs_m[ends].reshape(-1, 2)
    _warn_of_walks(scenario, served, kerb_m, doors_m)

    corners = np.arange(ends.start, ends.stop).reshape(-1, 2)  # as rows of `xy`
    sizes = np.zeros_like(corners)
    corners[~served.at_door] = walk_sets.indices[walk_sets.indptr[:-1]].reshape(-1, 2)
    sizes[~served.at_door] = walk_sets.sizes.reshape(-1, 2)
    stops, walk_m = walk_sets.indices, walk_sets.walk_m
    if kerb_m.any():
        walk_m = walk_m + kerb_m[stops]
        order = np.lexsort([walk_m, np.repeat(np.arange(sizes.size), sizes.ravel())])
        stops, walk_m = stops[order], walk_m[order]
        for array in stops, walk_m:  # as the walk sets' are, or the kernels would compile again
            array.setflags(write=False)

    free_s = None
    if fleet.speed_factor == "auto" and {"duration_s", "direct_s"} & {*ridership.requests.extras}:
        free_s = core.roads(located)[0].drives_s(*located.point[corners].T)
    factor, source = speed_factor(fleet, city.network.timed, free_s, ridership)
    headings = _kerb_headings(scenario.streets, core, located, xy, own, ends)
    roads, spans = core.roads(located, u_turn_at_limits_s(scenario.streets, core, factor), headings)
    roads, calendar = (
        roads.at_speed(factor, _clock(scenario, ridership)),
        ridership.calendar or ENDLESS,
    )
    direct_s = roads.least_drives_s(spans[corners[:, 0]], spans[corners[:, 1]])
    time_s = on_grid(ridership.requests.table["time_s"].to_numpy(float)[served.rows])
    direct_s = roads.clock.arrivals_s(time_s, direct_s) - time_s
    short_cuts = roads.turns or core.has_stop_only_nodes
    rules = rules_of(scenario, int(spans[-1, 0]) if depot_and_area else -1, short_cuts)
    riders = promised(scenario, ridership, calendar, batches, direct_s)
    if long := (direct_s + rules.halt_s > rules.max_ride_s).sum():
        warn(
            "rides_over_limit",
            f"For {long:,} riders the direct ride between the nearest stops is longer than "
            "fleet.max_ride_s, so no number of vehicles will carry them all. Raise that limit.",
        )
    if depot_and_area and legs_m[-1] > _DRIVEWAY_M:
        warn(
            "depot_moved",
            f"service.depot lies {legs_m[-1]:,.0f} m from the nearest street that vehicles can "
            "use. They start and end there, so the drive between the two is not counted.",
        )
    vehicles = fleet.vehicles or usual_size(riders, direct_s + 2 * rules.halt_s)
    staffing = Staffing.all_day(vehicles, calendar.hours)
    if scenario.service and scenario.service.shifts:
        staffing = _checked_shifts(scenario, roads, rules, spans[:m, 0])
    return Setup(
        settings=fleet,
        service=scenario.service,
        seed=scenario.seed,
        located=located,
        roads=roads,
        may_file=not core.has_stop_only_nodes,
        rules=rules,
        calendar=calendar,
        batches=batches,
        riders=riders,
        request_ids=ridership.requests.table["request_id"].iloc[served.rows].tolist(),
        direct_s=direct_s,
        doors=spans[ends].reshape(-1, 2, 2),
        doors_m=doors_m,
        corners=spans[corners[:, 0], 0],
        walk_sets=(offsets(sizes.ravel()), stops, walk_m),
        stop_spans=spans[:m].copy(),
        kerb_m=kerb_m,
        staffing=staffing,
        speed_factor=factor,
        speed_from=source,
    )


def u_turn_at_limits_s(streets: Streets, core: Core, factor: float) -> float | None:
    """On the roads' own scale, which the speed factor stretches. None if turns are free."""
    if streets.u_turn_s or streets.kerb or core.network.bans:
        return streets.u_turn_s * factor
    return None


def _kerb_headings(
    streets: Streets, core: Core, located: Located, xy: Floats, own: Flags, ends: slice
) -> Ints | None:
    """Only doors, and the user's `own` stops, are on one side of their street."""
    if not streets.kerb:
        return None
    doors = np.zeros(len(xy), bool)
    doors[ends] = True
    sided = doors | np.pad(own, (0, len(xy) - len(own)))
    return np.where(sided, core.kerb_headings(located, xy, streets.kerb, doors), EITHER)


def _clock(scenario: Scenario, ridership: Ridership) -> Clock:
    """The speeds of each hour, from well before the first request to well after the last."""
    assert scenario.fleet
    time_s = ridership.column("time_s")
    if not scenario.fleet.speed_by_hour or time_s is None or not len(time_s):
        return STEADY
    span_s = time_s.min() - 2 * DAY_S, time_s.max() + 3 * DAY_S
    starts_s, hours = clock_hours(ridership.requests.about, scenario, *span_s)
    factors = [scenario.fleet.speed_by_hour.get(str(hour), 1.0) for hour in range(24)]
    return Clock.by_hour(np.array(factors)[hours], starts_s[0])


def _warn_of_walks(scenario: Scenario, served: Riders, kerb_m: Floats, doors_m: Floats) -> None:
    walking = scenario.walking
    assert scenario.fleet
    if far := (kerb_m > walking.max_snap_m).sum():
        warn(
            "stops_far_from_kerb",
            f"{far:,} stops lie up to {kerb_m.max():,.0f} m from a street that vehicles can use. "
            "Vehicles halt at its nearest point, and riders walk there on top of their limit.",
        )
    off_m = doors_m[served.at_door].max(axis=1)
    if far := (off_m > np.maximum(served.limit_m[served.at_door], _DOORSTEP_M)).sum():
        warn(
            "doors_far_from_kerb",
            f"{far:,} riders with door service have an end beyond their walk limit from any street "
            f"that vehicles can use. They are taken to walk there all the same, up to "
            f"{off_m.max():,.0f} m.",
        )
    if (walk_s := walking.max_m / walking.speed_mps) > scenario.fleet.max_wait_s:
        warn(
            "walk_longer_than_wait",
            f"The longest walk takes {walk_s:.0f} s, which is more than fleet.max_wait_s. Plans "
            "that cover riders by distant stops will refuse them.",
        )


def _checked_shifts(scenario: Scenario, roads: Roads, rules: Rules, stop_places: Ints) -> Staffing:
    service, fleet = scenario.service, scenario.fleet
    assert service and fleet
    needed_s = np.median(roads.drives_s(rules.depot, stop_places)) + 2 * rules.halt_s
    needed_s += np.median(roads.drives_s(stop_places, rules.depot))
    spans = service.vehicle_spans()
    for span in spans:
        if span.end_s - max(span.start_s, service.span.start_s) < needed_s:
            raise InputError(
                f"service.shifts: {span} ends before a vehicle can return. From the depot to a "
                f"typical stop and back takes {needed_s / 60:.0f} min, once the service is open."
            )
    if fleet.vehicles not in (None, len(spans)):
        warn(
            "vehicles_not_used",
            f"fleet.vehicles is not used, since service.shifts has {len(spans):,}.",
        )
    return Staffing(tuple(spans))


def usual_size(riders: Records, busy_s: Floats) -> int:
    """As many as would be busy in the busiest hour if each rider rode alone, and none ran empty.

    Of a service it takes the first day, so that a later day changes no earlier one.
    """
    rows = np.flatnonzero((riders["reason"] != SHORT_TRIP) & (riders["day"] == 0))
    if not len(rows):
        return 1
    asked_s = np.maximum(riders["asked_s"], riders["arrive_from_s"])[rows]
    order = np.argsort(asked_s, kind="stable")
    asked_s, busy_s = asked_s[order], busy_s[rows[order]]
    total_s = np.r_[0, np.cumsum(busy_s)]
    hourly_s = total_s[np.searchsorted(asked_s, asked_s + 3600)] - total_s[:-1]
    span_s = max(min(3600, asked_s[-1] - asked_s[0]), busy_s.mean(), 1)
    return int(np.clip(np.ceil(hourly_s.max() / span_s), 1, MAX_VEHICLES))


def rules_of(scenario: Scenario, depot: int, short_cuts: bool) -> Rules:
    """They follow from the settings alone, so that no request changes them for another.

    `short_cuts` says whether a halt can open one on these roads. A break can too, since it may move
    to a place that is nearer to the next visit.
    """
    fleet, demand = scenario.fleet, scenario.demand
    break_s = scenario.service.break_s if scenario.service else 0
    assert fleet
    timetabled = bool(scenario.service) or has_bookings(demand)  # so that waiting is no waste
    return Rules(
        seats=fleet.seats,
        wheelchairs=fleet.wheelchair_places,
        halt_s=float(on_grid(fleet.halt_s)),
        wheelchair_halt_s=float(on_grid(max(fleet.halt_s, fleet.wheelchair_halt_s))),
        no_show_s=float(on_grid(max(fleet.halt_s, fleet.no_show_s))),
        break_s=float(on_grid(break_s)),
        max_detour=float(fleet.max_detour or math.inf),
        max_ride_s=float(on_grid(fleet.max_ride_s or math.inf)),
        rider_weight=float(fleet.rider_weight),
        walk_weight=float(fleet.walk_weight),
        walk_mps=float(scenario.walking.speed_mps),
        depot=depot,
        objective=WORKING_TIME if timetabled else ROUTE_END,
        defers_pickups=timetabled or bool(fleet.max_ride_s),
        limits_rides=bool(fleet.max_detour or fleet.max_ride_s) or has_appointments(demand),
        metric=not (short_cuts or break_s),
    )


def promised(
    scenario: Scenario,
    ridership: Ridership,
    calendar: Calendar,
    batches: list[RequestBatch],
    direct_s: Floats,
) -> Records:
    """The riders with their windows, their room, and whether they need a vehicle."""
    fleet, served, time_s = scenario.fleet, ridership.endpoints.riders, ridership.column("time_s")
    assert fleet and time_s is not None
    wait_s, trip_s = on_grid(fleet.max_wait_s), direct_s + on_grid(fleet.max_delay_s)
    riders = blank_riders(len(served.rows))
    closed_s = on_grid(np.array([batch.end_s for batch in batches]))
    riders["decided_s"] = np.repeat(closed_s, [batch.after_last - batch.first for batch in batches])
    riders["asked_s"] = riders["wanted_s"] = time_s = on_grid(time_s)
    riders["board_by_s"], riders["arrive_by_s"] = time_s + wait_s, time_s + trip_s
    riders["day"] = calendar.locate(time_s)[0]
    opens_s = calendar.open_since_s[riders["day"]]

    booked_s, due_s, wheelchair = map(ridership.column, ("booked_s", "arrive_by_s", "wheelchair"))
    if booked_s is not None and due_s is not None:
        riders["booked"], riders["wheelchairs"] = ~np.isnan(booked_s), wheelchair
        due = ~np.isnan(due_s)
        from_s = np.max([time_s - wait_s - trip_s, opens_s, riders["decided_s"]], axis=0)
        windows = {"asked_s": from_s, "board_by_s": time_s, "max_trip_s": trip_s}
        windows |= {"arrive_from_s": time_s - wait_s, "arrive_by_s": time_s}
        for key, value_s in windows.items():
            riders[key][due] = value_s[due]

    if (fate := ridership.column("fate")) is not None:
        draws = random_stream(scenario.seed, "cancellations").random(len(ridership.requests.table))
        riders["fate"], riders["cancels_at"] = fate, draws[served.rows]

    party = _party_sizes(ridership.column("passengers")) if fleet.parties else 1
    riders["seats"] = party - riders["wheelchairs"].astype(np.int64)
    riders["reason"] = np.where(riders["seats"] > fleet.seats, PARTY_TOO_LARGE, NO_VEHICLE)
    own_m = np.where(served.limit_m < scenario.walking.max_m, 2 * served.limit_m, np.inf)
    short = lengths_m(served.xy[0::2], served.xy[1::2]) < np.minimum(fleet.walk_under_m, own_m)
    riders["reason"][short] = SHORT_TRIP
    return riders


def _party_sizes(passengers: Floats | None) -> Floats:
    if passengers is None:
        raise InputError(
            "fleet.parties needs a trip file with passenger counts. Name their column in "
            "demand.columns.passengers."
        )
    counted = (passengers >= 1) & (passengers == np.floor(passengers))
    if not counted.all():
        warn(
            "passenger_counts_missing",
            f"{(~counted).sum():,} requests have no usable passenger count, and take 1 seat.",
        )
    return np.where(counted, np.minimum(passengers, 100 * MAX_SEATS), 1)
