"""From a scenario to its riders: on which days they ride, and in what order they are heard of."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.bookings import arrivals, with_bookings
from congregate.demand.calendar import Calendar, on_drawn_days, on_logged_days
from congregate.demand.requests import Requests
from congregate.scenario import Scenario
from congregate.simulation.endpoints import Endpoints, find_endpoints
from congregate.simulation.requests import load_requests
from congregate.simulation.walk_limits import walk_limits_m
from congregate.stops.city import City


@dataclass(frozen=True)
class Ridership:
    requests: Requests
    calendar: Calendar | None  # of a service
    endpoints: Endpoints
    arrival_s: Floats  # of each of `endpoints.riders` at the batcher
    overnight: Flags  # whether the rider booked while the service was closed

    def column(self, name: str) -> Floats | None:
        """A column of the requests or their extras, for each rider. None if there is none."""
        for table in self.requests.table, self.requests.extras:
            if name in table:
                return np.asarray(
                    table[name].to_numpy(float, na_value=np.nan)[self.endpoints.riders.rows]
                )
        return None


def load_ridership(
    scenario: Scenario, city: City, trips: pd.DataFrame | None, notes: list[str]
) -> Ridership:
    requests = load_requests(scenario, city, trips, notes, wanted_extras(scenario))
    logged = scenario.demand.kind == "replay"
    if logged and scenario.service and scenario.service.days:
        notes.append("service.days is not used, since a trip file brings its own dates.")
    return ridership_of(requests, scenario, city, logged, notes)


def ridership_of(
    requests: Requests, scenario: Scenario, city: City, logged: bool, notes: list[str]
) -> Ridership:
    """Put requests on the calendar and on the streets. `logged` ones bring their own days."""
    demand, service, calendar = scenario.demand, scenario.service, None
    source = str(demand.path or "")
    if service and logged:
        zero_s = demand.start if isinstance(demand.start, int | float) else 0
        requests, calendar = on_logged_days(requests, service.span, demand.timezone, zero_s, source)
    elif service:
        requests, calendar = on_drawn_days(requests, service.days or 1, service.span)
    requests = with_bookings(requests, demand, calendar, scenario.seed)
    wheelchair = requests.table["wheelchair"].to_numpy() if "wheelchair" in requests.table else None
    if wheelchair is not None and scenario.fleet and not scenario.fleet.wheelchair_places:
        requests = requests.rejecting(wheelchair, "no_wheelchair_place")

    arrival_s, overnight = arrivals(requests.table, calendar)
    order = np.lexsort([requests.table.get("booked_s", arrival_s), ~overnight, arrival_s])
    limits_m = walk_limits_m(requests, scenario.walking, scenario.seed, notes)
    endpoints = find_endpoints(
        requests, city, scenario.walking, source, limits_m, order, wheelchair
    )
    rows = endpoints.riders.rows
    return Ridership(requests, calendar, endpoints, arrival_s[rows], overnight[rows])


def wanted_extras(scenario: Scenario) -> list[str]:
    """The further columns of the trips that this run uses."""
    fleet = scenario.fleet
    wanted = {
        "duration_s": fleet and fleet.speed_factor == "auto",
        "passengers": fleet and fleet.parties,
        "wheelchair": fleet or "wheelchair" in scenario.demand.columns,
        "max_walk_m": "max_walk_m" in scenario.demand.columns,
    }
    return [name for name in wanted if wanted[name]]
