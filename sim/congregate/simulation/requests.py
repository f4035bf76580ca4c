"""From a scenario to its requests."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags
from congregate.demand.area import read_area, warn_if_beyond
from congregate.demand.calendar import by_own_offsets
from congregate.demand.drawn import Days, draw_requests, resample_requests
from congregate.demand.flows.od import od_requests
from congregate.demand.hubs import at_hubs, with_their_trains
from congregate.demand.requests import SERVED, DemandMap, Hub, Requests
from congregate.demand.trips.columns import is_among
from congregate.demand.trips.doubts import without_closed_days
from congregate.demand.trips.precision import jitter, warn_of_rounding
from congregate.demand.trips.replay import replay_requests
from congregate.errors import InputError
from congregate.files.geo import WGS84
from congregate.settings import Demand
from congregate.settings.base import IN_MEMORY, on_disk
from congregate.settings.demand import RIDE_ROLES
from congregate.settings.hours import hours_of
from congregate.settings.scenario import Scenario, local_zone, named_files
from congregate.stops.city import City
from congregate.stops.lists import own_stops
from congregate.warning import collecting, repeat, warn

_TOWN_KPH = 75  # faster roads are country roads
_FOR_RIDES = {*RIDE_ROLES, "mode", "passengers", "max_walk_m", "wheelchair", "status"}
_REMEDIES = {
    "unknown_node": "If the ids are zones, set demand.zones. Check the columns",
    "unknown_zone": "Check demand.zone_column",
    "unknown_stop": "Check the ids in stops.path",
}


def load_requests(
    scenario: Scenario,
    city: City,
    trips: pd.DataFrame | None,
    extras: Collection[str] = (),
    town_seed: int | None = None,
) -> Requests:
    """The scenario's requests: drawn, or replayed or resampled from its file or from `trips`.

    `extras` names the columns of `Requests.extras` to read, if the file has them.
    """
    demand, seed = scenario.demand, scenario.seed
    demand_map = demand_map_of(scenario, city)
    days = _days(scenario)
    if not demand.path:
        if demand.where and not named_files(scenario).keys() & {"cover.history", "design.history"}:
            raise InputError("demand.where needs a trip file. Set demand.path, or remove it.")
        return jitter(draw_requests(demand, demand_map, seed, days, town_seed), demand, seed)
    source = on_disk(demand.path, "demand.path", "trips") if trips is None else trips
    if demand.kind == "od":
        requests = at_hubs(od_requests(source, demand, demand_map, seed, days), demand_map)
    else:
        requests = _replayed(source, scenario, demand, demand_map, seed, extras)
    if len(status := requests.table["status"]) and not status.eq(SERVED).any():
        remedy = _REMEDIES.get(status[0], "Check the columns")
        raise InputError(
            f"{demand.path}: no row can be used; line {requests.table['line'][0]} is rejected "
            f"as {status[0]}. {remedy}, and that the trips belong to these streets."
        )
    _warn_of_named(scenario, requests)
    warn_of_rounding(requests, demand, scenario.batching.window_s)
    if demand_map.area is not None:
        requests = requests.rejecting(~demand_map.serves(requests.lon_lat), "outside_area")
        if len(status) and not requests.table["status"].eq(SERVED).any():
            raise InputError(f"{demand.path}: no trip has both ends in service.area.")
    if demand.kind == "resample":
        requests = resample_requests(demand, requests, seed, days)
    return jitter(requests, demand, seed)


def _days(scenario: Scenario) -> Days | None:
    """Those for which a service's demand is drawn."""
    demand = scenario.demand
    if not (service := scenario.service):
        return None
    days = Days(service.days or 1, service.span, demand.day_spread, local_zone(scenario))
    if demand.hours:
        return days._replace(hours=hours_of(demand.hours), hours_key="demand.hours")
    return days


def load_history(
    scenario: Scenario,
    city: City,
    key: str = "cover.history",
    extras: Collection[str] = (),
) -> Requests | None:
    """All of the file that `key` names, read in the manner of the demand.

    A design carries its history, so that one keeps what it says of rides, and to the area.
    """
    if not (path := named_files(scenario).get(key)):
        return None
    demand, carried = scenario.demand, key == "design.history"
    columns = {
        r: name if carried or r not in _FOR_RIDES else "" for r, name in demand.columns.items()
    }
    changes: dict[str, Any] = {"start": None, "end": None, "sample": 1.0, "columns": columns}
    changes["carry"] = []
    changes["statuses"] = demand.statuses if carried else {}
    if demand.kind == "od":  # what is said of a table of flows does not fit
        changes |= {"columns": {}, "where": {}}
    changes["timezone"] = demand.timezone or local_zone(scenario)
    as_history = demand.model_copy(update=changes)
    seed = scenario.seed + 1  # its draws must not repeat the demand's
    demand_map = demand_map_of(scenario, city)
    with collecting() as warnings:
        history = _replayed(path, scenario, as_history, demand_map, seed, extras)
    repeat(warnings, prefix=f"{key}: ")
    if carried and demand_map.area is not None:
        history = history.rejecting(~demand_map.serves(history.lon_lat), "outside_area")
    return jitter(history, as_history, seed)


def _replayed(
    source: Path | pd.DataFrame,
    scenario: Scenario,
    settings: Demand,
    demand_map: DemandMap,
    seed: int,
    extras: Collection[str],
) -> Requests:
    hours = scenario.service.span if scenario.service else None
    requests = replay_requests(source, settings, demand_map, seed, extras, hours)
    if hours and not local_zone(scenario):
        requests = by_own_offsets(requests)
    if hours and "outcomes" in extras:
        requests = without_closed_days(requests, hours, local_zone(scenario))
    requests = at_hubs(requests, demand_map)
    as_read = scenario.model_copy(update={"demand": settings})
    return with_their_trains(requests, demand_map.hubs, as_read)


def _warn_of_named(scenario: Scenario, requests: Requests) -> None:
    """A column that the user names is read, or else a warning says that it is not."""
    account = requests.account.get("trips") or requests.account.get("flows")
    assert account
    for role, header in scenario.demand.columns.items():
        has_own_warning = role == "passengers" and scenario.fleet and "trips" in requests.account
        if header and is_among(header, account["unused"]) and not has_own_warning:
            warn(
                "named_column_unused",
                f"Column {header!r} is named in demand.columns.{role}, but this run has no use for "
                "that role beside the others. Remove it.",
            )


def hubs_of(scenario: Scenario, city: City) -> list[Hub]:
    hubs = []
    for name, timetable in city.hubs.items():
        settings = scenario.hubs[name]
        hub = Hub(
            name=name,
            lon_lat=timetable.lon_lat,
            arrivals_s=timetable.arrivals_s,
            departures_s=timetable.departures_s,
            share=settings.share,
            transfer_s=settings.transfer_s,
            has_trains=settings.has_trains,
        )
        hubs.append(hub)
    return hubs


def demand_map_of(scenario: Scenario, city: City) -> DemandMap:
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
        with collecting():  # the city has these warnings
            return own_stops(
                network, scenario.stops, scenario.walking.max_snap_m, city.layers.stops
            ).rows

    demand_map = DemandMap(
        crs=network.crs,
        start=pieces.start,
        end=pieces.end,
        node_ids=network.nodes["node_id"],
        node_xy=network.xy,
        ordinary=ordinary,
        outdoors=outdoors,
        street_file=None if scenario.streets.path == IN_MEMORY else scenario.streets.path,
        street_crs=network.origin.crs or WGS84,
        is_matsim=network.origin.kind == "MATSim network",
        own_stops=stops if scenario.stops.path else None,
        zones=city.layers.zones,
        hubs=hubs_of(scenario, city),
    )
    if area_file := scenario.service and scenario.service.area:
        demand_map = replace(demand_map, area=read_area(area_file, network.crs, city.layers.area))
        if not demand_map.within(demand_map.start, demand_map.end).any():
            west, south, east, north = city.stops.total_bounds
            raise InputError(
                f"{area_file}: service.area misses the streets, which lie around latitude "
                f"{(south + north) / 2:.3f}, longitude {(west + east) / 2:.3f}."
            )
        warn_if_beyond(demand_map.area, network.points, area_file.name)
    return demand_map
