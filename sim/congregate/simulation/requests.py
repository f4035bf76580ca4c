"""From a scenario to its requests."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.demand.area import read_area
from congregate.demand.drawn.draw import draw_requests, resample_requests
from congregate.demand.drawn.times import Days
from congregate.demand.flows.od import od_requests
from congregate.demand.requests import SERVED, Ground, Requests
from congregate.demand.trips.precision import jitter, rounding_notes
from congregate.demand.trips.replay import replay_requests
from congregate.errors import InputError
from congregate.files.geo import WGS84
from congregate.scenario import Scenario, named_files
from congregate.settings.base import IN_MEMORY, on_disk
from congregate.stops.city import City
from congregate.stops.own import own_stops

_TOWN_KPH = 75  # faster roads are country roads
_FOR_RIDES = {"pickup_time", "end_time", "duration", "mode", "passengers", "max_walk_m"}
_FOR_RIDES |= {"wheelchair"}
_REMEDIES = {
    "unknown_node": "If the ids are zones, set demand.zones. Check the columns",
    "unknown_zone": "Check demand.zone_column",
    "unknown_stop": "Check the ids in stops.path",
    "time_and_arrive_by": 'Set demand.columns.time = "" to go by the appointments. Check the rows',
}


def load_requests(
    scenario: Scenario,
    city: City,
    trips: pd.DataFrame | None,
    notes: list[str],
    extras: Collection[str] = (),
    town_seed: int | None = None,
) -> Requests:
    """The scenario's requests: drawn, or replayed or resampled from its file or from `trips`.

    `extras` names the columns of `Requests.extras` to read, if the file has them.
    """
    demand, seed, service = scenario.demand, scenario.seed, scenario.service
    ground = ground_of(scenario, city, notes)
    days = Days(service.days or 1, service.span) if service else None
    if not demand.path:
        if demand.where and not named_files(scenario).keys() & {"cover.history", "design.history"}:
            raise InputError("demand.where needs a trip file. Set demand.path, or remove it.")
        return jitter(draw_requests(demand, ground, seed, notes, days, town_seed), demand, seed)
    source = on_disk(demand.path, "demand.path", "trips") if trips is None else trips
    if demand.kind == "od":
        requests = od_requests(source, demand, ground, seed, notes, days)
    else:
        requests = replay_requests(source, demand, ground, seed, notes, extras)
    if len(status := requests.table["status"]) and not status.eq(SERVED).any():
        remedy = _REMEDIES.get(status[0], "Check the columns")
        raise InputError(
            f"{demand.path}: no row can be used; line {requests.table['line'][0]} is rejected "
            f"as {status[0]}. {remedy}, and that the trips belong to these streets."
        )
    notes += rounding_notes(requests, demand, scenario.batching.window_s)
    if ground.area is not None:
        requests = requests.rejecting(~ground.serves(requests.lon_lat), "outside_area")
        if len(status) and not requests.table["status"].eq(SERVED).any():
            raise InputError(f"{demand.path}: no trip has both ends in service.area.")
    if demand.kind == "resample":
        requests = resample_requests(demand, requests, seed, notes, days)
    return jitter(requests, demand, seed)


def load_history(
    scenario: Scenario,
    city: City,
    notes: list[str],
    key: str = "cover.history",
    extras: Collection[str] = (),
) -> Requests | None:
    """All of the file that `key` names, read in the manner of the demand.

    A design carries its history, so that one keeps what it says of rides, and to the area.
    """
    if not (path := named_files(scenario).get(key)):
        return None
    demand, carried = scenario.demand, key == "design.history"
    columns = {r: name for r, name in demand.columns.items() if carried or r not in _FOR_RIDES}
    changes: dict[str, Any] = {"start": None, "end": None, "sample": 1.0, "columns": columns}
    if demand.kind == "od":  # what is said of a table of flows does not fit
        changes |= {"columns": {}, "where": {}}
    whole = demand.model_copy(update=changes)
    seed, said = scenario.seed + 1, list[str]()  # its draws must not repeat the demand's
    ground = ground_of(scenario, city, [])
    history = replay_requests(path, whole, ground, seed, said, extras)
    notes += [f"{key}: {note}" for note in said]
    if carried and ground.area is not None:
        history = history.rejecting(~ground.serves(history.lon_lat), "outside_area")
    return jitter(history, whole, seed)


def ground_of(scenario: Scenario, city: City, notes: list[str]) -> Ground:
    network, edges, pieces = city.network, city.network.edges, city.snapper

    def all_unless_some(chosen: pd.Series) -> Flags:
        found: Flags = np.asarray(chosen, bool)[pieces.edge]
        return found if found.any() else ~found

    lived_on = edges["forward"] | edges["backward"] | (edges["highway"] == "pedestrian")
    lived_on &= ~edges["ramp"] & (edges["highway"] != "trunk") & (edges["speed_kph"] <= _TOWN_KPH)
    ordinary, outdoors = map(all_unless_some, (lived_on, ~edges["passage"]))

    @cache
    def stops() -> pd.DataFrame:
        """Those that are no candidates too, so that vetting loses no trip."""
        return own_stops(network, scenario.stops, scenario.walking.max_snap_m, []).rows

    ground = Ground(
        crs=network.crs,
        start=pieces.start,
        end=pieces.end,
        node_ids=network.nodes["node_id"],
        node_xy=network.xy,
        ordinary=ordinary,
        outdoors=outdoors,
        street_file=None if scenario.streets.path == IN_MEMORY else scenario.streets.path,
        street_crs=network.origin.crs or WGS84,
        own_stops=stops if scenario.stops.path else None,
    )
    if area_file := scenario.service and scenario.service.area:
        ground = replace(ground, area=read_area(area_file, network.crs, notes))
        if not ground.within(ground.start, ground.end).any():
            west, south, east, north = city.stops.total_bounds
            raise InputError(
                f"{area_file}: service.area misses the streets, which lie around latitude "
                f"{(south + north) / 2:.3f}, longitude {(west + east) / 2:.3f}."
            )
    return ground
