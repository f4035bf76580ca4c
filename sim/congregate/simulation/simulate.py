"""The steps of a run before its clock starts and after it stops. live.py has those between."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError
from congregate.progress import Progress, no_progress
from congregate.settings import FleetSettings
from congregate.settings.scenario import Scenario
from congregate.simulation.adversaries import StreetProblem, games_of_run
from congregate.simulation.arrivals import Arrivals
from congregate.simulation.batcher import batches_of, periods_of, with_nights_at
from congregate.simulation.carrying import compare_plans
from congregate.simulation.covering import Covering, Hindsight, Problem
from congregate.simulation.districts import Districts
from congregate.simulation.foresight import Foresight
from congregate.simulation.inputs import Contents
from congregate.simulation.outcome import Carried, Design, Outcome
from congregate.simulation.plans import make_plans, signed_stops
from congregate.simulation.policies import Policies
from congregate.simulation.ridership import (
    Endpoints,
    Ridership,
    from_opening,
    key_of_riders,
    load_ridership,
)
from congregate.simulation.service import DepotAndArea, find_depot_and_area
from congregate.simulation.setup import set_up, u_turn_at_limits_s
from congregate.simulation.speeds import speed_factor
from congregate.stops.city import City
from congregate.stops.detour import detour_costs
from congregate.threads import Threads

_T = TypeVar("_T")


class Prepared(NamedTuple):
    """What a run reads besides its city."""

    signed: Ints | None  # the stops of the plan `signed`
    depot_and_area: DepotAndArea | None
    ridership: Ridership
    contents: Contents


def prepare(scenario: Scenario, city: City, trips: pd.DataFrame | None = None) -> Prepared:
    contents = Contents.of(scenario, trips)
    return Prepared(
        signed_stops(scenario.fleet, city),
        find_depot_and_area(scenario.service, city) if scenario.service else None,
        load_ridership(scenario, city, trips, contents),
        contents,
    )


class Covers(NamedTuple):
    """The paper's side of a run, on which no fleet has any bearing."""

    covering: Covering
    adversary: pd.DataFrame
    optimum: dict[str, Any]
    offline: dict[int, Ints]  # by period: the stops of the best cover found


class Experiment:
    """All that is settled before a run's clock starts, and the steps that follow its batches."""

    def __init__(
        self,
        scenario: Scenario,
        city: City,
        policies: Policies,
        prepared: Prepared,
        design: Design | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.scenario = scenario
        self.city = city
        self.policies = policies
        self.prepared = prepared
        self.design = design
        self.progress = progress
        self._costs = _stop_costs(scenario, city, progress)
        self.d = _d(scenario, city, prepared.ridership.endpoints)
        foresight = _foresight(scenario, city, self._costs, policies)
        self._problem = Problem(
            self._costs, self.d, scenario.seed, stops=_stops(city), foresight=foresight
        )

    def start_covering(self) -> Covering:
        """With fresh algorithms, and forecasts that have seen no batch."""
        return Covering(self.scenario, self.policies.algorithms, self._problem)

    def start_hindsight(self, ridership: Ridership, threads: Threads) -> Hindsight:
        endpoints = ridership.endpoints
        walkers_s = ridership.arrival_s[~endpoints.riders.at_door]
        periods = periods_of(walkers_s, self.scenario.cover.reset_s)
        return Hindsight(self.scenario, self._costs, endpoints.walk_sets, periods, threads)

    def covers(
        self,
        ridership: Ridership,
        covering: Covering,
        hindsight: Hindsight,
        adversary: pd.DataFrame | None = None,
    ) -> Covers:
        """Once every batch is covered. Without their table, the adversaries play now."""
        for run in covering.algorithm_runs:
            run.finish()
        if adversary is None:
            adversary = self._play_adversaries(ridership)
        return Covers(covering, adversary, *hindsight.result(self.progress))

    def reuse_covers(self, work: Callable[[], _T]) -> _T:
        """For a run that no script has touched. A user's class may change, so it always plays."""
        algorithms, _, adversaries = self.policies
        if any(start.is_own for start in algorithms.values()) or any(adversaries.values()):
            return work()
        key = key_of_riders(self.scenario, self.prepared.contents)
        return self.city.memo.reuse("covers", key, work)

    def outcome(self, ridership: Ridership, covers: Covers) -> Outcome:
        covering, adversary, optimum, offline = covers
        return Outcome(
            scenario=self.scenario,
            city=self.city,
            ridership=ridership,
            costs=self._costs,
            d=self.d,
            batches=covering.batches,
            dimensions=covering.dimensions,
            overlaps=covering.overlaps,
            algorithm_runs=covering.algorithm_runs,
            adversary=adversary,
            optimum=optimum,
            offline=offline,
            lists=self._lists(),
            design=self.design,
            fleet=self._fleet(ridership, covering, offline),
            inputs=self.prepared.contents.checksums,
        )

    def carried(self, outcome: Outcome) -> Outcome:
        """With a run of each plan on the scenario's own vehicles."""
        if not (fleet := outcome.fleet):
            return outcome
        runs = compare_plans(fleet.setup, fleet.plans, self.policies.dispatcher, self.progress)
        return replace(outcome, fleet=fleet._replace(runs=runs))

    def from_opening(self, outcome: Outcome) -> Outcome:
        """What the outcome would have been if no van came on duty before opening.

        A night's bookings are batched when the first van starts, and no proposed shift starts
        before opening. So if the scenario's own vans do, the batches are covered again.
        """
        assert outcome.fleet
        ridership = from_opening(outcome.ridership)
        if np.array_equal(ridership.arrival_s, outcome.ridership.arrival_s):
            return outcome
        reset_s = self.scenario.cover.reset_s
        batches = with_nights_at(outcome.fleet.setup.batches, ridership.arrival_s, reset_s)
        arrivals = Arrivals(self.scenario, self.city, ridership)
        covering = self.start_covering()
        with Threads() as threads:
            hindsight = self.start_hindsight(ridership, threads)
            for batch in batches:
                self.progress("Covering batches for the shifts", batch.first, len(arrivals))
                covering.close(batch, arrivals.walkers(batch.first, batch.after_last, batch.end_s))
            covers = self.covers(ridership, covering, hindsight, outcome.adversary)
        return self.outcome(ridership, covers)

    def _play_adversaries(self, ridership: Ridership) -> pd.DataFrame:
        self.progress("Playing the adversaries", 0, 1)
        algorithms, _, adversaries = self.policies
        on_streets = StreetProblem(self._problem, ridership.endpoints.walk_sets)
        return games_of_run(algorithms, adversaries, self.scenario.adversary, on_streets)

    def _lists(self) -> dict[str, Ints]:
        """The stops of the plans `signed` and `designed`."""
        lists = {} if self.prepared.signed is None else {"signed": self.prepared.signed}
        if self.design:
            lists["designed"] = self.design.stops
        return lists

    def _fleet(
        self, ridership: Ridership, covering: Covering, offline: dict[int, Ints]
    ) -> Carried | None:
        """The plans, and all that their runs need."""
        scenario = self.scenario
        if not scenario.fleet:
            return None
        algorithm_runs = covering.algorithm_runs
        plans = make_plans(
            scenario.fleet, self._costs, algorithm_runs, offline, self._lists(), self.city.hub_stops
        )
        self.progress("Preparing driving times", 0, 1)
        depot_and_area = self.prepared.depot_and_area
        return Carried(
            setup=set_up(scenario, self.city, depot_and_area, ridership, covering.rider_batches),
            depot_and_area=depot_and_area,
            districts=Districts(scenario, self.city) if scenario.service else None,
            dispatcher=self.policies.dispatcher.name,
            plans=plans,
            runs=[],
        )


def check_run(scenario: Scenario, city: City, policies: Policies, prepared: Prepared) -> None:
    """Refuse what a run would refuse of the inputs, without covering or carrying anybody."""
    ridership = prepared.ridership
    _foresight(scenario, city, city.costs, policies)
    _d(scenario, city, ridership.endpoints)
    if scenario.fleet:
        batches = batches_of(ridership.arrival_s, ridership.overnight, scenario.batching)
        set_up(scenario, city, prepared.depot_and_area, ridership, batches)


def _stop_costs(scenario: Scenario, city: City, progress: Progress) -> Floats:
    if scenario.stops.costs != "detour":
        return city.costs
    progress("Pricing the stops", 0, 1)
    factor, _ = speed_factor(scenario.fleet or FleetSettings(), city.network.timed)
    u_turn_s = u_turn_at_limits_s(scenario.streets, city.core, factor)
    return detour_costs(city, scenario.walking.max_m, u_turn_s)


def _stops(city: City) -> pd.DataFrame:
    """What a user's class may know of the stops. `x` and `y` are in metres."""
    stops, (x, y) = city.stops, city.stop_xy.T
    places = {"lon": stops.geometry.x, "lat": stops.geometry.y, "x": x, "y": y}
    return pd.DataFrame(stops[["stop_id", "name"]]).assign(**places)


def _d(scenario: Scenario, city: City, endpoints: Endpoints) -> float:
    d = scenario.cover.d
    if d == "network":
        bound = city.walker(scenario.walking.max_m).largest_walk_set()
        return max(bound, int(endpoints.walk_sets.sizes.max(initial=0)))  # shortcuts may add a stop
    if d == "m":
        return len(city.costs)
    if d < (widest := endpoints.walk_sets.sizes.max(initial=0)):
        raise InputError(
            f'cover.d is {d:g}, but a walk set has {widest} stops. Raise it, or use "network".'
        )
    return d


def _foresight(scenario: Scenario, city: City, costs: Floats, policies: Policies) -> Foresight:
    """A history that some algorithm uses is read now, so that its faults show before any work."""
    foresight = Foresight(scenario, city, costs)
    if any(start.uses_history for start in policies.algorithms.values()):
        _ = foresight.history
    return foresight
