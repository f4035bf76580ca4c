"""From a scenario to its riders: on which days they ride, and in what order they are heard of."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, offsets
from congregate.cover.batch import Batch
from congregate.demand.bookings import arrivals, with_bookings
from congregate.demand.calendar import (
    Calendar,
    on_drawn_days,
    on_logged_days,
    warn_if_bunched,
    wrapped,
)
from congregate.demand.fates import with_fates
from congregate.demand.hubs import with_hub_columns, with_hub_trips
from congregate.demand.requests import SERVED, Requests
from congregate.errors import InputError, agreeing, count
from congregate.files.geo import WGS84, transform
from congregate.settings import FleetSettings, ServiceSettings, Walking
from congregate.settings.demand import RIDE_ROLES
from congregate.settings.hours import hours_of
from congregate.settings.scenario import Scenario, check_vehicle_days, local_zone
from congregate.simulation.inputs import OF_COVERS, OF_OPERATIONS, OF_TRAINING, Contents
from congregate.simulation.requests import hubs_of, load_requests
from congregate.stops.city import City
from congregate.stops.walk import WalkSets, with_shortcuts
from congregate.streets.snap import Positions
from congregate.warning import warn


class Riders(NamedTuple):
    """The served requests in order of arrival. Those served at the door have no walk sets."""

    rows: Ints
    xy: Floats  # of both ends, in turn
    limit_m: Floats
    at_door: Flags
    hub_stops: Ints  # [rider, end]: the stop of the hub at which that end lies, or −1


@dataclass(frozen=True)
class Endpoints:
    """The riders who walk to stops, in order. Request `rows[i]` has endpoints 2i and 2i + 1."""

    status: pd.Series  # of every request
    rows: Ints
    leg_m: Floats
    """To the street, plus what the rider's own limit lacks of the common one. It is infinite at a
    hub, from which nobody walks to another stop."""
    walk_sets: Batch  # with the endpoints' positions
    riders: Riders

    @cached_property
    def walkers_before(self) -> Ints:
        """For each of `riders`, how many before it walk to stops; and then how many do in all."""
        return offsets((~self.riders.at_door).astype(np.int64))


@dataclass(frozen=True)
class Ridership:
    requests: Requests
    calendar: Calendar | None  # of a service
    endpoints: Endpoints
    arrival_s: Floats  # of each of `endpoints.riders` at the batcher
    overnight: Flags  # whether the rider booked while the service was closed

    @property
    def time_s(self) -> Floats:
        """The time that each rider asks for."""
        return np.asarray(self.requests.table["time_s"].to_numpy(float)[self.endpoints.riders.rows])

    @property
    def until_s(self) -> float:
        """When the demand ends: as a service closes for the last time, or with its period."""
        if self.calendar:
            return float(self.calendar.closes_s[-1])
        time_s = self.requests.table["time_s"].to_numpy(float)
        return float(np.nanmax(time_s, initial=self.requests.until_s))

    def column(self, name: str) -> Floats | None:
        """A column of the requests or their extras, for each rider. None if there is none.

        A category, such as a `fate`, is given by its number.
        """
        for table in self.requests.table, self.requests.extras:
            if (values := table.get(name)) is not None:
                values = values.cat.codes if values.dtype == "category" else values
                return np.asarray(
                    values.to_numpy(float, na_value=np.nan)[self.endpoints.riders.rows]
                )
        return None


def load_ridership(
    scenario: Scenario, city: City, trips: pd.DataFrame | None, contents: Contents
) -> Ridership:
    """The scenario's riders, with their walk sets. They may be those of the city's last run."""
    key = key_of_riders(scenario, contents, OF_COVERS)
    ridership = city.memo.reuse("ridership", key, lambda: _load_ridership(scenario, city, trips))
    _check_vehicle_days(scenario, ridership.calendar)
    return ridership


def key_of_riders(scenario: Scenario, contents: Contents, ignored: Sequence[str] = ()) -> Hashable:
    """For work on the riders that comes before any fleet. The first shift says when they arrive."""
    settings = contents.key(scenario, [*OF_OPERATIONS, *OF_TRAINING, *ignored])
    return settings, _early_start_s(scenario.service)


def _load_ridership(scenario: Scenario, city: City, trips: pd.DataFrame | None) -> Ridership:
    requests = load_requests(scenario, city, trips, wanted_extras(scenario))
    demand, service, fleet = scenario.demand, scenario.service, scenario.fleet
    if (logged := demand.kind == "replay") and service:
        if service.days:
            warn(
                "days_not_used", "service.days is not used, since a trip file brings its own dates."
            )
        if demand.start is None and demand.end is None:
            warn_if_bunched(requests, service.span)
    if fleet and fleet.max_delay_s < fleet.max_wait_s:
        warn(
            "delay_cancels_wait",
            f"fleet.max_delay_s is {fleet.max_delay_s:g} and includes the wait, so riders cannot "
            f"wait the {fleet.max_wait_s:g} s of max_wait_s. To allow that, raise max_delay_s.",
        )
    return ridership_of(requests, scenario, city, logged)


def ridership_of(requests: Requests, scenario: Scenario, city: City, logged: bool) -> Ridership:
    """Put requests on the calendar and on the streets. `logged` ones bring their own days."""
    demand, service = scenario.demand, scenario.service
    calendar = None
    source = str(demand.path or "")
    early_s = scenario.fleet.most_early_s if scenario.fleet else 0
    if service and logged:
        requests, calendar = on_logged_days(
            requests, service.span, local_zone(scenario), demand.start_s, early_s, source
        )
    elif service:
        if demand.hours:
            requests = wrapped(requests, service.days or 1, service.span, hours_of(demand.hours))
        requests, calendar = on_drawn_days(requests, service.days or 1, service.span, early_s)
    _check_vehicle_days(scenario, calendar)
    if not (logged or demand.has_single_trips):
        requests = with_hub_trips(requests, hubs_of(scenario, city), calendar, scenario)
    return ridership_on(calendar, requests, scenario, city, source)


def _check_vehicle_days(scenario: Scenario, calendar: Calendar | None) -> None:
    if scenario.service and calendar and scenario.fleet:
        vehicles = len(scenario.service.vehicle_spans()) or scenario.fleet.vehicles or 1
        check_vehicle_days(vehicles, len(calendar.days))


def ridership_on(
    calendar: Calendar | None, requests: Requests, scenario: Scenario, city: City, source: str
) -> Ridership:
    """Draw what else these requests are like, and put them on the streets."""
    demand = scenario.demand
    requests = with_hub_columns(requests, hubs_of(scenario, city))
    requests = with_bookings(requests, scenario, calendar)
    requests = with_fates(requests, demand, scenario.seed, responds=bool(scenario.response))
    wheelchair = requests.table["wheelchair"].to_numpy() if "wheelchair" in requests.table else None
    if wheelchair is not None and scenario.fleet:
        requests = _within_wheelchair_places(requests, scenario.fleet)

    arrival_s, overnight = arrivals(requests.table, calendar, _early_start_s(scenario.service))
    order = np.lexsort([requests.table.get("booked_s", arrival_s), ~overnight, arrival_s])
    limits_m = walk_limits_m(requests, scenario.walking, scenario.seed)
    endpoints = find_endpoints(
        requests, city, scenario.walking, source, limits_m, order, wheelchair
    )
    rows = endpoints.riders.rows
    return Ridership(requests, calendar, endpoints, arrival_s[rows], overnight[rows])


def from_opening(ridership: Ridership) -> Ridership:
    """The same riders if no van is on duty before opening, so that a night's bookings wait."""
    arrival_s, _ = arrivals(ridership.requests.table, ridership.calendar, early_s=0)
    return replace(ridership, arrival_s=arrival_s[ridership.endpoints.riders.rows])


def _early_start_s(service: ServiceSettings | None) -> float:
    """How long before opening the first van comes on duty."""
    if not service:
        return 0
    return max([0, *(service.span.start_s - span.start_s for span in service.vehicle_spans())])


def _within_wheelchair_places(requests: Requests, fleet: FleetSettings) -> Requests:
    """Reject those whom no vehicle could take. Only with `parties` does a request bring several."""
    stated = requests.extras.get("wheelchair", requests.table["wheelchair"]).to_numpy(np.float64)
    needed = stated if fleet.parties else np.minimum(stated, 1)
    requests = requests.rejecting(needed > fleet.wheelchair_places, "no_wheelchair_place")
    if several := ((stated > 1) & (requests.table["status"] == SERVED)).sum():
        warn(
            "several_wheelchairs",
            f"{count(several, 'request has', 'requests have')} more than one wheelchair. Each is "
            "taken to have one.",
        )
    return requests


def wanted_extras(scenario: Scenario) -> list[str]:
    """The further columns of the trips that this run uses."""
    fleet = scenario.fleet
    wanted = {
        "outcomes": any(map(scenario.demand.columns.get, RIDE_ROLES)),
        "duration_s": fleet and fleet.speed_factor == "auto",
        "passengers": fleet and fleet.parties,
        "wheelchair": fleet or "wheelchair" in scenario.demand.columns,
        "max_walk_m": "max_walk_m" in scenario.demand.columns,
    }
    return [name for name in wanted if wanted[name]]


def walk_limits_m(requests: Requests, walking: Walking, seed: int) -> Floats | None:
    """Each request's limit, or None if all share `walking.max_m`, which no limit exceeds."""
    if not walking.shares and "max_walk_m" not in requests.extras:
        return None
    metres = sorted(walking.shares, key=float)
    draws = requests.personal_draws(seed, "walk limits")
    group = np.searchsorted(np.cumsum([walking.shares[key] for key in metres]), draws, "right")
    limits_m = np.array([*metres, walking.max_m], np.float64)[group]
    usable = (requests.table["status"] == SERVED).to_numpy()
    if "max_walk_m" in requests.extras:
        stated_m = requests.extras["max_walk_m"].to_numpy()
        if not (known := stated_m >= 0)[usable].any():
            raise InputError("demand.columns.max_walk_m: the column holds no distance in metres.")
        if unknown := (usable & ~known).sum():
            source = "walking.shares" if metres else "walking.max_m"
            warn(
                "walk_limits_missing",
                f"{count(unknown, 'request states', 'requests state')} no usable walk limit, so "
                f"{source} applies.",
            )
        limits_m = np.where(known, stated_m, limits_m)
    if longer := (usable & (limits_m > walking.max_m)).sum():
        warn(
            "walk_limits_capped",
            f"{count(longer, 'rider')} would walk further than walking.max_m, and "
            f"{'is' if longer == 1 else 'are'} held to its {walking.max_m:g} m.",
        )
    return np.minimum(limits_m, walking.max_m)


def find_endpoints(
    requests: Requests,
    city: City,
    walking: Walking,
    source: str,
    limits_m: Floats | None = None,
    order: Ints | None = None,
    wheelchair: Flags | None = None,
) -> Endpoints:
    """Snap both ends of each usable request, and reject those that can be served nowhere.

    `limits_m` are the requests' own walk limits, if they have any. `order` is that of their
    arrival, by default by time. A rider with a `wheelchair` is served at the door. An end at a
    hub has that hub's stop as its whole walk set.
    """
    status = requests.table["status"].to_numpy(object, copy=True)
    if order is None:
        order = np.argsort(requests.table["time_s"].to_numpy(), kind="stable")
    rows = order[status[order] == SERVED]
    lon_lat = requests.lon_lat[rows].reshape(-1, 2)
    xy, positions = _snap(lon_lat, city, walking)
    on_map = _both(positions.edge >= 0)

    # A lower limit gives the same walk set as a longer way to the street.
    limit_m = np.full(len(rows), float(walking.max_m)) if limits_m is None else limits_m[rows]
    rolls = np.zeros(len(rows), bool) if wheelchair is None else wheelchair[rows]
    limit_m[rolls] = 0
    handicap_m = np.repeat(walking.max_m - limit_m, 2)
    walker, at_common_limit = city.walker(walking.max_m), positions
    beside, beside_m = city.stop_beside(xy, positions.leg_m)
    beside[(beside_m + handicap_m > walking.max_m) | (positions.edge < 0)] = -1
    hub_stops = np.append(city.hub_stops, -1)[requests.hub_ends[rows]]
    at_hub = hub_stops.ravel() >= 0
    beside[at_hub] = hub_stops.ravel()[at_hub]
    beside_m[at_hub] = 0
    positions = positions._replace(leg_m=np.where(at_hub, np.inf, positions.leg_m + handicap_m))
    lost = (walker.sizes(positions) == 0) & (beside < 0)
    walks = _both(~lost) & (limit_m > 0)

    cut_off = np.zeros(len(xy), bool)
    cut_off[lost] = city.is_cut_off(xy[lost], positions.edge[lost] >= 0, walking.max_snap_m)
    near_streets = _both((positions.edge >= 0) | cut_off)
    if source and near_streets.sum() < 0.02 * len(rows):
        _refuse_if_misplaced(lon_lat, near_streets, city, walking, source)

    door_service = limits_m is not None if walking.door_service is None else walking.door_service
    served = on_map if door_service else walks | (on_map & rolls)
    if cut_off.any():  # no van comes to a door from which not even a walker would reach a stop
        served = served & _both(~cut_off | (walker.sizes(at_common_limit) > 0))
    status[rows[~served]] = "no_stop_in_reach"
    status[rows[~served & (cut_off[0::2] | cut_off[1::2])]] = "cut_off"
    status[rows[~near_streets]] = "off_network"

    kept = np.repeat(walks, 2)
    indptr, indices, walk_m = walker.walk_sets(positions.where(kept))
    if limits_m is not None:
        walk_m = np.maximum(walk_m - np.repeat(handicap_m[kept], np.diff(indptr)), 0)
    if (beside[kept] >= 0).any():
        found = WalkSets(indptr, indices, walk_m)
        indptr, indices, walk_m = with_shortcuts(found, beside[kept], beside_m[kept])
    return Endpoints(
        pd.Series(status, dtype=str),
        rows[walks],
        positions.leg_m[kept],
        Batch(indptr, indices, len(city.costs), walk_m, lon_lat=lon_lat[kept], xy=xy[kept]),
        Riders(
            rows[served],
            xy[np.repeat(served, 2)],
            limit_m[served],
            ~walks[served],
            hub_stops[served],
        ),
    )


def _snap(lon_lat: Floats, city: City, walking: Walking) -> tuple[Floats, Positions]:
    xy = transform(lon_lat, WGS84, city.network.crs)
    return xy, city.snapper.snap(xy, walking.max_snap_m)


def _both(fine: Flags) -> Flags:
    return fine[0::2] & fine[1::2]


def _refuse_if_misplaced(
    lon_lat: Floats, on_map: Flags, city: City, walking: Walking, source: str
) -> None:
    """A small map may hold a small share of a large file, so a hundred trips on it are enough."""
    off = (~on_map).sum()
    problem = (
        f"{source}: {off:,} of {count(len(on_map), 'trip')} {agreeing(off, 'are')} off the map."
    )
    swapped = _both(_snap(lon_lat[:, ::-1], city, walking)[1].edge >= 0)
    if swapped.sum() > 2 * on_map.sum():
        raise InputError(
            f"{problem} With latitude and longitude swapped, {swapped.sum():,} would fit: "
            "exchange them in demand.columns."
        )
    if on_map.sum() < 100:
        west, south, east, north = city.stops.total_bounds
        known = lon_lat[~np.isnan(lon_lat).any(axis=1)]
        middle = np.median(known, axis=0) if len(known) else None
        raise InputError(
            f"{problem} The streets lie around latitude {(south + north) / 2:.3f}, longitude "
            f"{(west + east) / 2:.3f}"
            + ("" if middle is None else f", the trips around {middle[1]:.3f}, {middle[0]:.3f}")
            + ". Check streets.path and demand.crs."
        )
