"""The scenario, resolved once for the fleet. Every plan runs on the same `Setup`.

It always has a calendar, a roster and an objective, whether or not the scenario is of a service.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, random_stream
from congregate.demand.calendar import Calendar, clock_hours
from congregate.errors import InputError, count
from congregate.fleet.events import BATCH
from congregate.fleet.state import (
    END,
    SHORT_TRIP,
    Roster,
    Rules,
)
from congregate.limits import MAX_VEHICLES
from congregate.settings import FleetSettings, ServiceSettings, Streets
from congregate.settings.hours import DAY_S
from congregate.settings.scenario import Scenario
from congregate.settings.service import Staffing
from congregate.simulation.batcher import RequestBatch
from congregate.simulation.placing import Halts, kerb_headings, place_halts, walks_to_halts
from congregate.simulation.promise import promised, response_of, rules_of
from congregate.simulation.ridership import Ridership
from congregate.simulation.service import ENDLESS, DepotAndArea, daily_roster
from congregate.simulation.speeds import speed_factor
from congregate.stops.city import City
from congregate.streets.driving.clock import STEADY, Clock, on_grid
from congregate.streets.driving.core import Core, Located
from congregate.streets.driving.roads import Roads
from congregate.warning import warn

_DRIVEWAY_M = 200  # from a depot to its street, beyond which the difference matters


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
    hub_stops: Ints  # [rider, end]: the stop of a hub that takes the door's place, or −1
    corners: Ints  # a place at each rider's nearest pickup
    walk_sets: tuple[Ints, Indices, Floats]  # with empty rows for riders served at the door
    stop_spans: Ints
    kerb_m: Floats  # from each stop to its places
    staffing: Staffing
    speed_factor: float
    speed_from: str
    responds: bool  # whether the scenario has a [response]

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
        riders = self.riders
        batches = np.zeros(len(self.batches), BATCH)
        for name in "first", "after_last", "period", "covered":
            batches[name] = [getattr(batch, name) for batch in self.batches]
        first_riders = riders[batches["first"]]
        overnight = [batch.overnight for batch in self.batches]
        batches["time_s"] = first_riders["decided_s"]
        batches["opens_day"] = np.where(overnight, first_riders["day"], -1)

        days = np.setdiff1d(riders["day"][riders["booked"] > 0], batches["opens_day"])
        time_s = self.calendar.opens_s[days]
        at = batches["time_s"].searchsorted(time_s, "right")
        days, time_s, at = days[at > 0], time_s[at > 0], at[at > 0]  # or nobody has booked yet
        openings = batches[at - 1]
        openings["time_s"] = time_s
        openings["opens_day"] = days
        openings["first"] = openings["after_last"]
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
        ends["door_m"] = self.doors_m
        ends["excused_s"] = -np.inf
        return ends


def set_up(
    scenario: Scenario,
    city: City,
    depot_and_area: DepotAndArea | None,
    ridership: Ridership,
    batches: list[RequestBatch],
) -> Setup:
    """Put the stops and doors on the roads, fit the speeds, and make the riders their promise."""
    fleet = scenario.fleet
    assert fleet
    core = city.core
    calendar = ridership.calendar or ENDLESS
    halts = place_halts(scenario, city, depot_and_area, ridership.endpoints)

    factor, speed_from = _fit_speed(fleet, city, ridership, halts)
    roads, spans = _roads(scenario, core, ridership, halts, factor)
    depot = int(spans[-1, 0]) if depot_and_area else -1
    response = response_of(scenario, ridership.requests)
    short_cuts = roads.turns or core.has_stop_only_nodes
    rules = rules_of(scenario, depot, short_cuts, response)

    direct_s = _direct_s(roads, spans[halts.nearest], ridership, fleet.most_early_s)
    riders = promised(scenario, ridership, calendar, batches, direct_s, response)
    _warn_of_long_rides(direct_s, rules)
    if depot_and_area:
        _warn_of_driveway(halts.located.leg_m[-1])

    if scenario.service and scenario.service.shifts:
        staffing = _checked_shifts(scenario, roads, rules, spans[halts.stops, 0])
    else:
        vehicles = fleet.vehicles or usual_size(riders, direct_s + 2 * rules.halt_s)
        staffing = Staffing.all_day(vehicles, calendar.hours)
    request_ids = ridership.requests.table["request_id"].iloc[ridership.endpoints.riders.rows]
    return Setup(
        settings=fleet,
        service=scenario.service,
        seed=scenario.seed,
        located=halts.located,
        roads=roads,
        may_file=not core.has_stop_only_nodes,
        rules=rules,
        calendar=calendar,
        batches=batches,
        riders=riders,
        request_ids=request_ids.tolist(),
        direct_s=direct_s,
        doors=spans[halts.own],
        doors_m=halts.doors_m,
        hub_stops=ridership.endpoints.riders.hub_stops,
        corners=spans[halts.nearest[:, 0], 0],
        walk_sets=walks_to_halts(ridership.endpoints, halts.kerb_m),
        stop_spans=spans[halts.stops].copy(),
        kerb_m=halts.kerb_m,
        staffing=staffing,
        speed_factor=factor,
        speed_from=speed_from,
        responds=bool(scenario.response),
    )


def _fit_speed(
    fleet: FleetSettings, city: City, ridership: Ridership, halts: Halts
) -> tuple[float, str]:
    """The factor on the speed limits, and where it comes from. A log's durations may give it."""
    has_durations = {"duration_s", "direct_s"} & {*ridership.requests.extras}
    at_limits_s = None
    if fleet.speed_factor == "auto" and has_durations:
        roads, _ = city.core.roads(halts.located)
        at_limits_s = roads.drives_s(*halts.located.point[halts.nearest].T)
    return speed_factor(fleet, city.network.timed, at_limits_s, ridership)


def _roads(
    scenario: Scenario, core: Core, ridership: Ridership, halts: Halts, factor: float
) -> tuple[Roads, Ints]:
    """With their turns and speeds; and for each of the halts, the span of its places."""
    headings = kerb_headings(halts, core, scenario.streets.kerb)
    u_turn_s = u_turn_at_limits_s(scenario.streets, core, factor)
    roads, spans = core.roads(halts.located, u_turn_s, headings)
    return roads.at_speed(factor, _clock(scenario, ridership)), spans


def _direct_s(roads: Roads, nearest_spans: Ints, ridership: Ridership, early_s: float) -> Floats:
    """Each rider's drive between the nearest stops, at the speeds of the ride.

    The drive starts at the time of the request. For an appointment it is the slower of two: the
    drive that ends just in time, and that which ends `early_s` sooner.
    """
    usual_s = roads.least_drives_s(nearest_spans[:, 0], nearest_spans[:, 1])
    time_s = on_grid(ridership.time_s)
    onward_s = roads.clock.arrivals_s(time_s, usual_s) - time_s
    if (due_s := ridership.column("arrive_by_s")) is None:
        return onward_s
    ends_s = np.array([time_s, time_s - on_grid(early_s)])
    backward_s = ends_s - roads.clock.arrivals_s(ends_s, -usual_s)
    return np.where(np.isnan(due_s), onward_s, backward_s.max(axis=0))


def _warn_of_long_rides(direct_s: Floats, rules: Rules) -> None:
    if long := (direct_s + rules.halt_s > rules.max_ride_s).sum():
        warn(
            "rides_over_limit",
            f"For {count(long, 'rider')} the direct ride between the nearest stops is longer than "
            "fleet.max_ride_s, so no number of vehicles will carry them all. Raise that limit.",
        )


def _warn_of_driveway(driveway_m: float) -> None:
    if driveway_m > _DRIVEWAY_M:
        warn(
            "depot_moved",
            f"service.depot lies {driveway_m:,.0f} m from the nearest street that vehicles can "
            "use. They start and end there, so the drive between the two is not counted.",
        )


def u_turn_at_limits_s(streets: Streets, core: Core, factor: float) -> float | None:
    """On the roads' own scale, which the speed factor stretches. None if turns are free."""
    if streets.u_turn_s or streets.kerb or core.network.bans:
        return streets.u_turn_s * factor
    return None


def _clock(scenario: Scenario, ridership: Ridership) -> Clock:
    """The speeds of each hour, from well before the first request to well after the last."""
    assert scenario.fleet
    time_s = ridership.time_s
    if not scenario.fleet.speed_by_hour or not len(time_s):
        return STEADY
    span_s = time_s.min() - 2 * DAY_S, time_s.max() + 3 * DAY_S
    starts_s, hours = clock_hours(ridership.requests.about, scenario, *span_s)
    factors = [scenario.fleet.speed_by_hour.get(str(hour), 1.0) for hour in range(24)]
    return Clock.by_hour(np.array(factors)[hours], starts_s[0])


def round_trip_s(roads: Roads, rules: Rules, stop_places: Ints) -> float:
    """From the depot to a typical stop and back, with two halts. No shift may be shorter."""
    out_s = np.median(roads.drives_s(rules.depot, stop_places))
    back_s = np.median(roads.drives_s(stop_places, rules.depot))
    return float(out_s + 2 * rules.halt_s + back_s)


def _checked_shifts(scenario: Scenario, roads: Roads, rules: Rules, stop_places: Ints) -> Staffing:
    service, fleet = scenario.service, scenario.fleet
    assert service and fleet
    needed_s = round_trip_s(roads, rules, stop_places)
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
