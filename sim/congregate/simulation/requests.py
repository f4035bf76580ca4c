"""From a scenario to its requests."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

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
from congregate.scenario import Scenario, named_files
from congregate.settings.base import on_disk
from congregate.stops.city import City

_TOWN_KPH = 75  # faster roads are country roads
_FOR_RIDES = ("end_time", "duration", "passengers", "max_walk_m", "wheelchair")
_REMEDIES = {
    "unknown_node": "If the ids are zones, set demand.zones. Check the columns",
    "unknown_zone": "Check demand.zone_column",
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
    ground = _ground(city, service.area if service else None, notes)
    days = Days(service.days or 1, service.span) if service else None
    if not demand.path:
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
    demand, service, carried = scenario.demand, scenario.service, key == "design.history"
    columns = {} if demand.kind == "od" else demand.columns  # those of a table of flows do not fit
    columns = {role: name for role, name in columns.items() if carried or role not in _FOR_RIDES}
    whole = demand.model_copy(
        update={"start": None, "end": None, "sample": 1.0, "columns": columns}
    )
    seed, said = scenario.seed + 1, list[str]()  # its draws must not repeat the demand's
    ground = _ground(city, service.area if service and carried else None, [])
    history = replay_requests(path, whole, ground, seed, said, extras)
    notes += [f"{key}: {note}" for note in said]
    if ground.area is not None:
        history = history.rejecting(~ground.serves(history.lon_lat), "outside_area")
    return jitter(history, whole, seed)


def _ground(city: City, area_file: Path | None, notes: list[str]) -> Ground:
    network, edges, pieces = city.network, city.network.edges, city.snapper

    def all_unless_some(chosen: pd.Series) -> Flags:
        found: Flags = np.asarray(chosen, bool)[pieces.edge]
        return found if found.any() else ~found

    lived_on = edges["forward"] | edges["backward"] | (edges["highway"] == "pedestrian")
    lived_on &= ~edges["ramp"] & (edges["highway"] != "trunk") & (edges["speed_kph"] <= _TOWN_KPH)
    kinds = map(all_unless_some, (lived_on, ~edges["passage"]))
    ids = network.nodes["node_id"]
    ground = Ground(
        network.crs, pieces.start, pieces.end, ids, network.xy, next(kinds), next(kinds)
    )
    if area_file:
        ground = replace(ground, area=read_area(area_file, network.crs, notes))
        if not ground.within(ground.start, ground.end).any():
            west, south, east, north = city.stops.total_bounds
            raise InputError(
                f"{area_file}: service.area misses the streets, which lie around latitude "
                f"{(south + north) / 2:.3f}, longitude {(west + east) / 2:.3f}."
            )
    return ground
