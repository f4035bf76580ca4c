"""The demand that a list is designed from, in several samples, each ready for a fleet."""

import math
from dataclasses import replace

import numpy as np

from congregate.arrays import random_stream
from congregate.demand.requests import SERVED, Requests
from congregate.demand.trips.precision import jitter
from congregate.limits import MAX_DAYS
from congregate.scenario import Scenario
from congregate.simulation.batcher import Closing, run_batcher
from congregate.simulation.fleet.depot import Site
from congregate.simulation.fleet.setup import Setup, set_up
from congregate.simulation.requests import load_requests
from congregate.simulation.ridership import ridership_of, wanted_extras
from congregate.stops.city import City

_FIRST_DAYS = 5
_LONGEST = 100  # times the first sample, for a later one
_BLUR = 0.1  # of the walk limit: how far the ends of a recorded trip move in a later sample
_SHUFFLE_S = 600  # recorded trips trade times with those about so near


class Sampler:
    """Drawn demand is drawn again from other streams. Recorded trips are taken as they are, and
    then with their times shuffled and their ends blurred, since they will not recur exactly."""

    def __init__(
        self, scenario: Scenario, city: City, site: Site | None, trips: Requests | None
    ) -> None:
        self._scenario, self._city, self._site, self._trips = scenario, city, site, trips
        self._seeds = random_stream(scenario.seed, "design")
        self._first = 0

    def sample(self, riders: int = 0) -> Setup:
        """The next. After the first, one of drawn demand has about so many riders."""
        scenario = self._scenario.replace({"seed": int(self._seeds.integers(1 << 62))})
        if self._trips:
            requests = self._varied(self._trips, scenario) if self._first else self._trips
        else:
            scenario = _longer(
                scenario, min(_LONGEST, math.ceil(riders / self._first)) if self._first else 1
            )
            extras, town_seed = wanted_extras(scenario), self._scenario.seed
            requests = load_requests(scenario, self._city, None, [], extras, town_seed)
        ridership = ridership_of(requests, scenario, self._city, self._trips is not None, [])
        batches: list[Closing] = []
        run_batcher(
            ridership.arrival_s, scenario.batching, None, batches.append, ridership.overnight
        )
        setup = set_up(scenario, self._city, self._site, ridership, batches, [])
        self._first = self._first or max(1, len(setup.riders))
        return setup

    def _varied(self, trips: Requests, scenario: Scenario) -> Requests:
        time_s = trips.table["time_s"].to_numpy(copy=True)
        rows = np.flatnonzero(trips.table["status"] == SERVED)
        noise_s = random_stream(scenario.seed, "shuffle").normal(0, _SHUFFLE_S, len(rows))
        time_s[rows[np.argsort(time_s[rows] + noise_s)]] = np.sort(time_s[rows])
        blur = {"jitter_s": 0, "jitter_m": _BLUR * scenario.walking.max_m}
        shuffled = replace(trips, table=trips.table.assign(time_s=time_s))
        return jitter(shuffled, scenario.demand.model_copy(update=blur), scenario.seed)


def _longer(scenario: Scenario, times: int) -> Scenario:
    """With more days, or a longer duration. A table of flows keeps its own."""
    demand = scenario.demand
    if scenario.service:
        return scenario.replace({"service.days": min(MAX_DAYS, _FIRST_DAYS * times)})
    if demand.kind == "od" or not demand.duration_s:
        return scenario
    changes = {"duration_s": demand.duration_s * times, "rate_per_hour": demand.rates() * times}
    return scenario.replace({f"demand.{key}": value for key, value in changes.items()})
