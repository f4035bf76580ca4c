"""A run, from a city and a scenario to its outcome."""

from typing import NamedTuple

import pandas as pd

from congregate.arrays import Ints
from congregate.errors import InputError
from congregate.progress import Progress, no_progress
from congregate.settings import FleetSettings
from congregate.settings.scenario import Scenario
from congregate.simulation.adversaries import StreetProblem, games_of_run
from congregate.simulation.batcher import RequestBatch, periods_of, run_batcher
from congregate.simulation.carrying import compare_plans
from congregate.simulation.covering import AlgorithmRun, Covering, Hindsight, Problem
from congregate.simulation.districts import Districts
from congregate.simulation.forecast import Forecaster
from congregate.simulation.inputs import checksums
from congregate.simulation.outcome import Carried, Design, Outcome
from congregate.simulation.plans import make_plans, signed_stops
from congregate.simulation.policies import Policies
from congregate.simulation.requests import load_history
from congregate.simulation.ridership import (
    Endpoints,
    Ridership,
    find_endpoints,
    load_ridership,
    walk_limits_m,
)
from congregate.simulation.service import DepotAndArea, find_depot_and_area
from congregate.simulation.setup import set_up, u_turn_at_limits_s
from congregate.simulation.speeds import speed_factor
from congregate.stops.city import City
from congregate.stops.detour import detour_costs
from congregate.threads import Threads
from congregate.warning import collecting, warn


class Prepared(NamedTuple):
    """What a run reads besides its city."""

    signed: Ints | None  # the stops of the plan `signed`
    depot_and_area: DepotAndArea | None
    ridership: Ridership


def prepare(scenario: Scenario, city: City, trips: pd.DataFrame | None = None) -> Prepared:
    return Prepared(
        signed_stops(scenario.fleet, city),
        find_depot_and_area(scenario.service, city) if scenario.service else None,
        load_ridership(scenario, city, trips),
    )


def simulate(
    scenario: Scenario,
    city: City,
    policies: Policies,
    prepared: Prepared,
    design: Design | None = None,
    progress: Progress = no_progress,
) -> Outcome:
    """Play the demand and the adversaries against each algorithm, and carry the riders."""
    (algorithms, dispatcher, adversaries), (signed, depot_and_area, ridership) = policies, prepared
    requests, endpoints = ridership.requests, ridership.endpoints
    lists = {} if signed is None else {"signed": signed}
    if design:
        lists["designed"] = design.stops
    forecaster = _forecaster(scenario, city) if "planned" in algorithms else None
    costs = city.costs
    if scenario.stops.costs == "detour":
        progress("Pricing the stops", 0, 1)
        factor, _ = speed_factor(scenario.fleet or FleetSettings(), city.network.timed)
        u_turn_s = u_turn_at_limits_s(scenario.streets, city.core, factor)
        costs = detour_costs(city, scenario.walking.max_m, u_turn_s)
    problem = Problem(costs, _d(scenario, city, endpoints), scenario.seed, forecaster, _stops(city))

    algorithm_runs = [AlgorithmRun(name, start, problem) for name, start in algorithms.items()]
    covering = Covering(scenario, endpoints, algorithm_runs, forecaster, progress)
    reset_s, time_s = scenario.cover.reset_s, ridership.arrival_s
    periods = periods_of(time_s[~endpoints.riders.at_door], reset_s)
    with Threads() as threads:
        hindsight = Hindsight(scenario, costs, endpoints.walk_sets, periods, threads)
        run_batcher(time_s, scenario.batching, reset_s, covering.close, ridership.overnight)
        for run in algorithm_runs:
            run.finish()
        progress("Playing the adversaries", 0, 1)
        on_streets = StreetProblem(problem, endpoints.walk_sets)
        adversary = games_of_run(algorithms, adversaries, scenario.adversary, on_streets)
        optimum, offline = hindsight.result(progress)

    fleet = None
    if scenario.fleet:
        plans = make_plans(scenario.fleet, costs, algorithm_runs, offline, lists)
        progress("Preparing driving times", 0, 1)
        setup = set_up(scenario, city, depot_and_area, ridership, covering.arrivals)
        runs = compare_plans(setup, plans, dispatcher, progress)
        districts = Districts(scenario, city) if scenario.service else None
        fleet = Carried(setup, depot_and_area, districts, dispatcher.name, runs)
    return Outcome(
        scenario=scenario,
        city=city,
        requests=requests,
        endpoints=endpoints,
        costs=costs,
        d=problem.d,
        batches=covering.batches,
        dimensions=covering.dimensions,
        algorithm_runs=algorithm_runs,
        adversary=adversary,
        optimum=optimum,
        offline=offline,
        lists=lists,
        design=design,
        fleet=fleet,
        inputs=checksums(scenario),
    )


def check_run(scenario: Scenario, city: City, policies: Policies, prepared: Prepared) -> None:
    """Refuse what `simulate` would refuse of the inputs, without covering or carrying anybody."""
    ridership = prepared.ridership
    if "planned" in policies.algorithms:
        _forecaster(scenario, city)
    _d(scenario, city, ridership.endpoints)
    if scenario.fleet:
        batches: list[RequestBatch] = []
        run_batcher(
            ridership.arrival_s, scenario.batching, None, batches.append, ridership.overnight
        )
        set_up(scenario, city, prepared.depot_and_area, ridership, batches)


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


def _forecaster(scenario: Scenario, city: City) -> Forecaster:
    forecaster = Forecaster(city, scenario.walking.max_m, scenario.seed)
    if history := load_history(scenario, city):
        with collecting():
            limits_m = walk_limits_m(history, scenario.walking, scenario.seed + 1)
        source = str(scenario.cover.history)
        past = find_endpoints(history, city, scenario.walking, source, limits_m)
        forecaster.remember(past.xy, past.leg_m)
        if unusable := len(past.status) - len(past.riders.rows):
            warn(
                "unusable_history",
                f"cover.history: {unusable:,} of {len(past.status):,} trips are unusable.",
            )
    return forecaster
