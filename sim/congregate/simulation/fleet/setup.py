"""What all plans share: the roads, the riders and their promise, and where the vehicles start."""

import math
from dataclasses import dataclass

import numpy as np

from congregate.arrays import Floats, Indices, Ints, Records, offsets, random_stream
from congregate.demand.requests import Requests, lengths_m
from congregate.errors import InputError
from congregate.fleet.state import (
    END,
    NO_VEHICLE,
    PARTY_TOO_LARGE,
    RIDER,
    SHORT_TRIP,
    Rules,
    on_grid,
)
from congregate.limits import MAX_SEATS, MAX_VEHICLES
from congregate.scenario import Scenario
from congregate.settings import FleetSettings
from congregate.simulation.batcher import Closing
from congregate.simulation.endpoints import Endpoints
from congregate.simulation.fleet.speeds import speed_factor
from congregate.stops.city import City
from congregate.streets.driving.roads import Roads

_DOORSTEP_M = 50  # a door is seldom on the centre line of its street


@dataclass(frozen=True)
class Setup:
    settings: FleetSettings
    seed: int
    roads: Roads
    rules: Rules
    batches: list[Closing]  # of riders, those served at the door too
    riders: Records
    direct_s: Floats
    doors: Ints  # [rider, end]: the place,
    doors_m: Floats  # and the walk to it
    corners: Ints  # the place of each rider's nearest pickup
    walk_sets: tuple[Ints, Indices, Floats]  # with empty rows for riders served at the door
    stop_places: Ints
    vehicles: int
    speed_factor: float
    speed_from: str

    def starts(self, vehicles: int) -> Ints:
        """Where the vehicles start. A larger fleet adds to a smaller one's places."""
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
    requests: Requests,
    endpoints: Endpoints,
    batches: list[Closing],
    notes: list[str],
) -> Setup:
    """Put the stops and doors on the roads, fit the speeds, and make the riders their promise."""
    fleet, served, walk_sets, m = (
        scenario.fleet,
        endpoints.riders,
        endpoints.walk_sets,
        len(city.costs),
    )
    assert fleet and walk_sets.walk_m is not None
    nodes = np.r_[city.stop_nodes, np.full(len(served.xy), -1)]
    roads, places, legs_m = city.core.locate(np.r_[city.stop_xy, served.xy], nodes)
    if far := (legs_m[:m] > scenario.walking.max_snap_m).sum():
        notes.append(
            f"{far:,} stops lie up to {legs_m[:m].max():,.0f} m from a street that vehicles can "
            "use. They halt at its nearest point, and the walk there is not counted."
        )
    off_m = legs_m[m:].reshape(-1, 2)[served.at_door].max(axis=1)
    if far := (off_m > np.maximum(served.limit_m[served.at_door], _DOORSTEP_M)).sum():
        notes.append(
            f"{far:,} riders with door service have an end beyond their walk limit from any street "
            f"that vehicles can use. They are taken to walk there all the same, up to "
            f"{off_m.max():,.0f} m."
        )
    if (walk_s := scenario.walking.max_m / scenario.walking.speed_mps) > fleet.max_wait_s:
        notes.append(
            f"The longest walk takes {walk_s:.0f} s, which is more than fleet.max_wait_s. Plans "
            "that cover riders by distant stops will refuse them."
        )
    doors = places[m:].reshape(-1, 2)
    corners, sizes = doors.copy(), np.zeros_like(doors)
    corners[~served.at_door] = places[walk_sets.indices[walk_sets.indptr[:-1]]].reshape(-1, 2)
    sizes[~served.at_door] = walk_sets.sizes.reshape(-1, 2)

    extras = {name: cells.to_numpy()[served.rows] for name, cells in requests.extras.items()}
    free_s = roads.drives_s(*corners.T)
    factor, source = speed_factor(
        fleet, free_s, extras.get("duration_s"), city.network.timed, notes
    )
    tick_s = float(on_grid(roads.tick_s / factor))
    direct_s = free_s / roads.tick_s * tick_s

    riders = np.zeros(len(served.rows), RIDER)
    riders["asked_s"] = asked_s = on_grid(requests.table["time_s"].to_numpy()[served.rows])
    closed_s = on_grid(np.array([batch.end_s for batch in batches]))
    riders["decided_s"] = np.repeat(closed_s, [batch.last - batch.first for batch in batches])
    riders["board_by_s"] = asked_s + on_grid(fleet.max_wait_s)
    riders["arrive_by_s"] = asked_s + direct_s + on_grid(fleet.max_delay_s)
    riders["seats"] = _party_sizes(extras.get("passengers"), notes) if fleet.parties else 1
    riders["reason"] = np.where(riders["seats"] > fleet.seats, PARTY_TOO_LARGE, NO_VEHICLE)
    own_m = np.where(served.limit_m < scenario.walking.max_m, 2 * served.limit_m, np.inf)
    short = lengths_m(served.xy[0::2], served.xy[1::2]) < np.minimum(fleet.walk_under_m, own_m)
    riders["reason"][short] = SHORT_TRIP

    halt_s, weights = float(on_grid(fleet.halt_s)), (fleet.rider_weight, fleet.walk_weight)
    limits = halt_s, fleet.max_detour or math.inf, *weights, scenario.walking.speed_mps
    return Setup(
        settings=fleet,
        seed=scenario.seed,
        roads=roads._replace(tick_s=tick_s),
        rules=Rules(fleet.seats, *map(float, limits)),
        batches=batches,
        riders=riders,
        direct_s=direct_s,
        doors=doors,
        doors_m=legs_m[m:].reshape(-1, 2),
        corners=corners[:, 0],
        walk_sets=(offsets(sizes.ravel()), walk_sets.indices, walk_sets.walk_m),
        stop_places=places[:m].copy(),
        vehicles=fleet.vehicles or _usual_size(asked_s[~short], direct_s[~short] + 2 * halt_s),
        speed_factor=factor,
        speed_from=source,
    )


def _party_sizes(passengers: Floats | None, notes: list[str]) -> Floats:
    if passengers is None:
        raise InputError(
            "fleet.parties needs a trip file with passenger counts. Name their column in "
            "demand.columns.passengers."
        )
    counted = (passengers >= 1) & (passengers == np.floor(passengers))
    if not counted.all():
        notes.append(
            f"{(~counted).sum():,} requests have no usable passenger count, and take 1 seat."
        )
    return np.where(counted, np.minimum(passengers, 100 * MAX_SEATS), 1)


def _usual_size(asked_s: Floats, busy_s: Floats) -> int:
    """As many as would be busy in the busiest hour if each rider rode alone, and none ran empty."""
    if not len(asked_s):
        return 1
    total_s = np.r_[0, np.cumsum(busy_s)]
    hourly_s = total_s[np.searchsorted(asked_s, asked_s + 3600)] - total_s[:-1]
    span_s = max(min(3600, asked_s[-1] - asked_s[0]), busy_s.mean(), 1)
    return int(np.clip(np.ceil(hourly_s.max() / span_s), 1, MAX_VEHICLES))
