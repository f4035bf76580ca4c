"""What all plans share: the roads, the riders and their promise, and where the vehicles start."""

from dataclasses import dataclass

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, offsets, random_stream
from congregate.demand.calendar import Calendar
from congregate.errors import InputError
from congregate.fleet.state import END, SHORT_TRIP, Roster, Rules, on_grid
from congregate.limits import MAX_VEHICLES
from congregate.scenario import Scenario
from congregate.settings import FleetSettings
from congregate.simulation.batcher import Closing
from congregate.simulation.endpoints import Riders
from congregate.simulation.fleet.depot import Site
from congregate.simulation.fleet.promise import promised, rules_of
from congregate.simulation.fleet.rosters import Staffing, daily_roster, vehicles_of
from congregate.simulation.fleet.speeds import speed_factor
from congregate.simulation.ridership import Ridership
from congregate.stops.city import City
from congregate.streets.driving.roads import Roads

_DOORSTEP_M = 50  # a door is seldom on the centre line of its street


@dataclass(frozen=True)
class Setup:
    settings: FleetSettings
    seed: int
    roads: Roads
    rules: Rules
    calendar: Calendar | None
    batches: list[Closing]  # of riders, those served at the door too
    riders: Records
    direct_s: Floats
    doors: Ints  # [rider, end]: the place,
    doors_m: Floats  # and the walk to it
    corners: Ints  # the place of each rider's nearest pickup
    walk_sets: tuple[Ints, Indices, Floats]  # with empty rows for riders served at the door
    stop_places: Ints
    kerb_m: Floats  # from each stop to its place
    staffing: Staffing
    speed_factor: float
    speed_from: str

    @property
    def vehicles(self) -> int:
        return vehicles_of(self.staffing)

    def roster(self, staffing: Staffing) -> Roster:
        if self.calendar:
            reach_s = self.settings.max_wait_s + self.settings.late_s
            return daily_roster(self.calendar, self.rules.depot, staffing, reach_s)
        assert isinstance(staffing, int)
        start_s = float(on_grid(self.batches[0].start_s)) if self.batches else 0.0
        return Roster.without_end(self.starts(staffing), start_s)

    def starts(self, vehicles: int) -> Ints:
        """Where vehicles with no depot start. A larger fleet adds to a smaller one's places."""
        draws = random_stream(self.seed, "vehicles").random(vehicles)
        if not len(self.corners):
            return np.repeat(self.stop_places[0], vehicles)
        return self.corners[(draws * len(self.corners)).astype(np.int64)]

    def ends(self) -> Records:
        """The riders' ends, before any is given a stop."""
        ends = np.zeros(self.doors.shape, END)
        ends["door"], ends["door_m"] = self.doors, self.doors_m
        return ends


def set_up(
    scenario: Scenario,
    city: City,
    site: Site | None,
    ridership: Ridership,
    batches: list[Closing],
    notes: list[str],
) -> Setup:
    """Put the stops and doors on the roads, fit the speeds, and make the riders their promise."""
    fleet, m = scenario.fleet, len(city.costs)
    served, walk_sets = ridership.endpoints.riders, ridership.endpoints.walk_sets
    assert fleet and walk_sets.walk_m is not None
    xy, nodes = np.r_[city.stop_xy, served.xy], np.r_[city.stop_nodes, np.full(len(served.xy), -1)]
    if site:
        xy, nodes = np.r_[xy, [site.depot_xy]], np.r_[nodes, site.depot_node]
    roads, places, legs_m = city.core.locate(xy, nodes)
    ends = slice(m, m + len(served.xy))
    doors, doors_m = places[ends].reshape(-1, 2), legs_m[ends].reshape(-1, 2)
    own = np.isin(range(m), city.kept) | bool(scenario.stops.path)
    kerb_m = np.where(own, legs_m[:m], 0)
    notes += _walk_notes(scenario, served, kerb_m, doors_m)

    corners, sizes = doors.copy(), np.zeros_like(doors)
    corners[~served.at_door] = places[walk_sets.indices[walk_sets.indptr[:-1]]].reshape(-1, 2)
    sizes[~served.at_door] = walk_sets.sizes.reshape(-1, 2)
    stops, walk_m = walk_sets.indices, walk_sets.walk_m
    if kerb_m.any():
        walk_m = walk_m + kerb_m[stops]
        order = np.lexsort([walk_m, np.repeat(np.arange(sizes.size), sizes.ravel())])
        stops, walk_m = stops[order], walk_m[order]
        for array in stops, walk_m:  # as the walk sets' are, or the kernels would compile again
            array.setflags(write=False)

    free_s, taken_s = roads.drives_s(*corners.T), ridership.column("duration_s")
    factor, source = speed_factor(fleet, free_s, taken_s, city.network.timed, notes)
    tick_s = float(on_grid(roads.tick_s / factor))
    roads, direct_s = roads._replace(tick_s=tick_s), free_s / roads.tick_s * tick_s
    rules = rules_of(scenario, int(places[-1]) if site else -1)
    riders = promised(scenario, ridership, batches, direct_s, notes)
    staffing: Staffing = fleet.vehicles or usual_size(riders, direct_s + 2 * rules.halt_s)
    if scenario.service and scenario.service.shifts:
        staffing = _checked_shifts(scenario, roads, rules, places[:m], notes)
    return Setup(
        settings=fleet,
        seed=scenario.seed,
        roads=roads,
        rules=rules,
        calendar=ridership.calendar,
        batches=batches,
        riders=riders,
        direct_s=direct_s,
        doors=doors,
        doors_m=doors_m,
        corners=corners[:, 0],
        walk_sets=(offsets(sizes.ravel()), stops, walk_m),
        stop_places=places[:m].copy(),
        kerb_m=kerb_m,
        staffing=staffing,
        speed_factor=factor,
        speed_from=source,
    )


def _walk_notes(scenario: Scenario, served: Riders, kerb_m: Floats, doors_m: Floats) -> list[str]:
    walking, notes = scenario.walking, []
    assert scenario.fleet
    if far := (kerb_m > walking.max_snap_m).sum():
        notes.append(
            f"{far:,} stops lie up to {kerb_m.max():,.0f} m from a street that vehicles can use. "
            "Vehicles halt at its nearest point, and riders walk there on top of their limit."
        )
    off_m = doors_m[served.at_door].max(axis=1)
    if far := (off_m > np.maximum(served.limit_m[served.at_door], _DOORSTEP_M)).sum():
        notes.append(
            f"{far:,} riders with door service have an end beyond their walk limit from any street "
            f"that vehicles can use. They are taken to walk there all the same, up to "
            f"{off_m.max():,.0f} m."
        )
    if (walk_s := walking.max_m / walking.speed_mps) > scenario.fleet.max_wait_s:
        notes.append(
            f"The longest walk takes {walk_s:.0f} s, which is more than fleet.max_wait_s. Plans "
            "that cover riders by distant stops will refuse them."
        )
    return notes


def _checked_shifts(
    scenario: Scenario, roads: Roads, rules: Rules, stop_places: Ints, notes: list[str]
) -> Staffing:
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
        notes.append(f"fleet.vehicles is not used, since service.shifts has {len(spans):,}.")
    return tuple(spans)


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
