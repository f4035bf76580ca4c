"""A run, from a city and a scenario to its outcome."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from congregate.errors import InputError
from congregate.progress import Progress, no_progress
from congregate.scenario import Scenario
from congregate.simulation.adversaries import play_adversaries
from congregate.simulation.algorithms import Factory, Problem
from congregate.simulation.batcher import periods_of, run_batcher
from congregate.simulation.covering import Covering
from congregate.simulation.design.designer import design_list
from congregate.simulation.endpoints import Endpoints, find_endpoints
from congregate.simulation.fleet.compare import compare_plans
from congregate.simulation.fleet.depot import find_site
from congregate.simulation.fleet.dispatchers import Dispatcher
from congregate.simulation.fleet.plans import make_plans, signed_stops
from congregate.simulation.fleet.setup import set_up
from congregate.simulation.forecast import Forecaster
from congregate.simulation.optimum import Hindsight
from congregate.simulation.outcome import Carried, Outcome
from congregate.simulation.player import Player
from congregate.simulation.requests import load_history
from congregate.simulation.ridership import load_ridership
from congregate.simulation.walk_limits import walk_limits_m
from congregate.stops.city import City
from congregate.stops.detour import detour_costs
from congregate.threads import Threads


def simulate(
    scenario: Scenario,
    city: City,
    algorithms: Mapping[str, Factory],
    dispatcher: Dispatcher | None,
    trips: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Outcome:
    """Play the demand and the adversaries against each algorithm, and carry the riders."""
    notes = list(city.notes)
    signed = signed_stops(scenario.fleet, city, notes)
    site = find_site(scenario.service, city) if scenario.service else None
    progress("Finding requests and their walk sets", 0, 1)
    ridership = load_ridership(scenario, city, trips, notes)
    requests, endpoints = ridership.requests, ridership.endpoints
    design = design_list(scenario, city, site, trips, progress) if scenario.design else None
    lists = {"signed": signed} if signed is not None else {}
    if design:
        lists, notes = lists | {"designed": design.stops}, notes + design.notes
    forecaster = _forecaster(scenario, city, notes) if "planned" in algorithms else None
    costs = city.costs
    if scenario.stops.costs == "detour":
        progress("Pricing the stops", 0, 1)
        costs = detour_costs(city, scenario.walking.max_m)
    problem = Problem(costs, _d(scenario, city, endpoints), scenario.seed, forecaster)

    players = [Player(name, start, problem) for name, start in algorithms.items()]
    covering = Covering(scenario, endpoints, players, forecaster, progress)
    reset_s, time_s = scenario.cover.reset_s, ridership.arrival_s
    periods = periods_of(time_s[~endpoints.riders.at_door], reset_s)
    with Threads() as threads:
        hindsight = Hindsight(scenario, costs, endpoints.walk_sets, periods, threads)
        run_batcher(time_s, scenario.batching, reset_s, covering.close, ridership.overnight)
        for player in players:
            player.finish()
        progress("Playing the adversaries", 0, 1)
        games = [(z, scenario.adversary.m) for z in range(scenario.adversary.max_z + 1)]
        adversary = play_adversaries(algorithms, games, scenario.seed)
        optimum, offline = hindsight.result(progress)

    fleet = None
    if scenario.fleet and dispatcher:
        plans = make_plans(scenario.fleet, costs, players, offline, lists)
        progress("Preparing driving times", 0, 1)
        setup = set_up(scenario, city, site, ridership, covering.arrivals, notes)
        if dispatcher.own:
            ids = requests.table["request_id"].iloc[endpoints.riders.rows]
            dispatcher = replace(dispatcher, request_ids=ids.tolist())
        runs = compare_plans(setup, plans, dispatcher, covering.covered, progress)
        fleet = Carried(setup, site, dispatcher.name, runs)
    return Outcome(
        scenario=scenario,
        city=city,
        requests=requests,
        endpoints=endpoints,
        costs=costs,
        d=problem.d,
        closings=covering.closings,
        dimensions=covering.dimensions,
        players=players,
        adversary=adversary,
        optimum=optimum,
        offline=offline,
        lists=lists,
        design=design,
        fleet=fleet,
        notes=notes,
    )


def _d(scenario: Scenario, city: City, endpoints: Endpoints) -> float:
    d = scenario.cover.d
    if d == "network":
        return city.walker(scenario.walking.max_m).largest_walk_set()
    if d == "m":
        return len(city.costs)
    if d < (widest := endpoints.walk_sets.sizes.max(initial=0)):
        raise InputError(
            f'cover.d is {d:g}, but a walk set has {widest} stops. Raise it, or use "network".'
        )
    return d


def _forecaster(scenario: Scenario, city: City, notes: list[str]) -> Forecaster:
    forecaster = Forecaster(city, scenario.walking.max_m, scenario.seed)
    if history := load_history(scenario, city, notes):
        limits_m = walk_limits_m(history, scenario.walking, scenario.seed + 1, [])
        source = str(scenario.cover.history)
        past = find_endpoints(history, city, scenario.walking, source, limits_m)
        forecaster.remember(past.xy, past.leg_m)
        if unusable := len(past.status) - len(past.riders.rows):
            notes.append(f"cover.history: {unusable:,} of {len(past.status):,} trips are unusable.")
    return forecaster
