"""Where vehicles halt for each stop, door and depot, and how far riders walk to get there."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Flags, Floats, Indices, Ints, offsets
from congregate.errors import count
from congregate.settings.scenario import Scenario
from congregate.simulation.ridership import Endpoints, Riders
from congregate.simulation.service import DepotAndArea
from congregate.stops.city import City
from congregate.streets.driving.core import EITHER, Core, Located
from congregate.warning import warn

_DOORSTEP_M = 50  # a door is seldom on the centre line of its street


class Halts(NamedTuple):
    """The points that vehicles drive to: the stops, then both doors of each rider, then a depot."""

    xy: Floats
    located: Located
    stops: slice
    doors: slice
    is_own_stop: Flags  # of each stop: whether the user said where it stands
    kerb_m: Floats  # from each stop to where vehicles halt
    nearest: Ints  # [rider, end]: the point of the nearest stop, or else of the door
    own: Ints  # [rider, end]: the point of the door, or of the hub that takes its place

    @property
    def doors_m(self) -> Floats:
        """[rider, end]: from the door to where vehicles halt."""
        return self.located.leg_m[self.own]


def place_halts(
    scenario: Scenario, city: City, depot_and_area: DepotAndArea | None, endpoints: Endpoints
) -> Halts:
    """Put each point on the nearest street that vehicles can use."""
    riders = endpoints.riders
    stops = slice(0, len(city.costs))
    doors = slice(stops.stop, stops.stop + len(riders.xy))
    xy = np.r_[city.stop_xy, riders.xy]
    nodes = np.r_[city.stop_nodes, np.full(len(riders.xy), -1)]
    if depot_and_area:
        xy = np.r_[xy, [depot_and_area.depot_xy]]
        nodes = np.r_[nodes, depot_and_area.depot_node]
    located = city.core.locate(xy, nodes)

    is_own_stop = np.isin(range(stops.stop), city.kept) | bool(scenario.stops.path)
    is_off_the_road = is_own_stop
    if city.network.bans:  # they may cut off a stop's own street
        is_off_the_road = is_own_stop | (located.leg_m[stops] > 1)
    kerb_m = np.where(is_off_the_road, located.leg_m[stops], 0)

    walk_sets = endpoints.walk_sets
    door_points = np.arange(doors.start, doors.stop).reshape(-1, 2)
    own = np.where(riders.hub_stops >= 0, riders.hub_stops, door_points)
    nearest = own.copy()
    nearest[~riders.at_door] = walk_sets.indices[walk_sets.indptr[:-1]].reshape(-1, 2)
    halts = Halts(xy, located, stops, doors, is_own_stop, kerb_m, nearest, own)
    _warn_of_walks(scenario, riders, kerb_m, halts.doors_m)
    return halts


def walks_to_halts(endpoints: Endpoints, kerb_m: Floats) -> tuple[Ints, Indices, Floats]:
    """Every rider's two walk sets, up to where vehicles halt.

    Those of door service are empty. So are those at hubs, which the fleet serves like doors, so
    that no plan can close them.
    """
    walk_sets = endpoints.walk_sets
    assert walk_sets.walk_m is not None
    sizes = np.zeros(len(endpoints.riders.xy), np.int64)
    sizes[np.repeat(~endpoints.riders.at_door, 2)] = walk_sets.sizes
    stops, walk_m = walk_sets.indices, walk_sets.walk_m
    if (at_hub := endpoints.riders.hub_stops.ravel() >= 0).any():
        stays = np.repeat(~at_hub, sizes)
        stops, walk_m = stops[stays], walk_m[stays]
        sizes[at_hub] = 0
    if kerb_m.any():
        walk_m = walk_m + kerb_m[stops]
        nearest_first = np.lexsort([walk_m, np.repeat(np.arange(len(sizes)), sizes)])
        stops, walk_m = stops[nearest_first], walk_m[nearest_first]
    for array in stops, walk_m:  # as the walk sets' are, or the kernels would compile again
        array.setflags(write=False)
    return offsets(sizes), stops, walk_m


def kerb_headings(halts: Halts, core: Core, kerb: str | None) -> Ints | None:
    """Only doors, and the user's own stops, are on one side of their street."""
    if not kerb:
        return None
    is_door = np.zeros(len(halts.xy), bool)
    is_door[halts.doors] = True
    has_side = is_door.copy()
    has_side[halts.stops] = halts.is_own_stop
    return np.where(has_side, core.kerb_headings(halts.located, halts.xy, kerb, is_door), EITHER)


def _warn_of_walks(scenario: Scenario, served: Riders, kerb_m: Floats, doors_m: Floats) -> None:
    walking = scenario.walking
    assert scenario.fleet
    if far := (kerb_m > walking.max_snap_m).sum():
        warn(
            "stops_far_from_kerb",
            f"{count(far, 'stop lies', 'stops lie')} up to {kerb_m.max():,.0f} m from a street "
            "that vehicles can use. Vehicles halt at its nearest point, and riders walk there on "
            "top of their limit.",
        )
    off_m = np.where(served.hub_stops < 0, doors_m, 0)[served.at_door].max(axis=1)
    if far := (off_m > np.maximum(served.limit_m[served.at_door], _DOORSTEP_M)).sum():
        riders = count(far, "rider with door service has", "riders with door service have")
        warn(
            "doors_far_from_kerb",
            f"{riders} an end beyond their walk limit from any street that vehicles can use. They "
            f"are taken to walk there all the same, up to {off_m.max():,.0f} m.",
        )
    if (walk_s := walking.max_m / walking.speed_mps) > scenario.fleet.max_wait_s:
        warn(
            "walk_longer_than_wait",
            f"The longest walk takes {walk_s:.0f} s, which is more than fleet.max_wait_s. Plans "
            "that cover riders by distant stops will refuse them.",
        )
