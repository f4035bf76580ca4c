"""A run, from a city and a scenario to its outcome."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from congregate.cover import Batch, offline_optimum, vc_dimension
from congregate.errors import InputError
from congregate.scenario import Scenario
from congregate.simulation.adversaries import play_adversaries
from congregate.simulation.algorithms import Factory, Problem
from congregate.simulation.batcher import Closing, run_batcher
from congregate.simulation.endpoints import Endpoints, find_endpoints
from congregate.simulation.forecast import Forecaster
from congregate.simulation.outcome import Outcome
from congregate.simulation.player import Player
from congregate.simulation.requests import load_history, load_requests
from congregate.streets.city import City

Progress = Callable[[str, int, int], None]
"""Told the stage of the work, and how many of how many parts are done."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Shows nothing."""


def simulate(
    scenario: Scenario,
    city: City,
    algorithms: Mapping[str, Factory],
    trips: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Outcome:
    """Play the scenario's demand and the adversaries against each algorithm."""
    notes = list(city.notes)
    progress("Finding requests and their walk sets", 0, 1)
    requests = load_requests(scenario, city, trips, notes)
    endpoints = find_endpoints(requests, city, scenario.walking, str(scenario.demand.path or ""))
    forecaster = _forecaster(scenario, city, notes) if "planned" in algorithms else None
    problem = Problem(city.costs, _d(scenario, city, endpoints), scenario.seed, forecaster)

    players = [Player(name, start, problem) for name, start in algorithms.items()]
    closings: list[Closing] = []
    dimensions = []
    window_s, reset_s = scenario.batching.window_s, scenario.cover.reset_s

    def close(closing: Closing) -> None:
        progress("Covering batches", closing.first, len(endpoints.rows))
        closings.append(closing)
        rows = np.arange(2 * closing.first, 2 * closing.last)
        batch = endpoints.walk_sets.take(rows)
        if forecaster:
            elapsed_s = max(closing.end_s - closings[0].start_s, window_s)
            left_s = max(0, (closing.period + 1) * reset_s - closing.end_s) if reset_s else math.inf
            forecaster.observe(endpoints.xy[rows], endpoints.leg_m[rows], elapsed_s, left_s)
        dimensions.append(vc_dimension(batch, budget=scenario.vc.budget))
        for player in players:
            player.play(batch, closing.period)

    time_s = requests.table["time_s"].to_numpy()[endpoints.rows]
    run_batcher(time_s, scenario.batching, reset_s, close)
    for player in players:
        player.finish()

    progress("Playing the adversaries", 0, 1)
    games = [(z, scenario.adversary.m) for z in range(scenario.adversary.max_z + 1)]
    adversary = play_adversaries(algorithms, games, scenario.seed)
    optimum = _optimum(scenario, city, endpoints.walk_sets, closings, progress)

    return Outcome(
        scenario,
        city,
        requests,
        endpoints,
        problem.d,
        closings,
        dimensions,
        players,
        adversary,
        optimum,
        notes,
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
        past = find_endpoints(history, city, scenario.walking, str(scenario.cover.history))
        forecaster.remember(past.xy, past.leg_m)
        if unusable := len(past.status) - len(past.rows):
            notes.append(f"cover.history: {unusable:,} of {len(past.status):,} trips are unusable.")
    return forecaster


def _optimum(
    scenario: Scenario,
    city: City,
    walk_sets: Batch,
    closings: Sequence[Closing],
    progress: Progress,
) -> dict[str, Any]:
    """The optimum of each period, added up."""
    settings = scenario.optimum
    if settings.method == "none":
        return {"lp": None, "best": None, "proven": False}
    periods = [list(group) for _, group in groupby(closings, lambda closing: closing.period)]
    found = []
    for done, period in enumerate(periods):
        progress("Finding the offline optimum", done, len(periods))
        batch = walk_sets.take(np.arange(2 * period[0].first, 2 * period[-1].last))
        found.append(offline_optimum([batch], city.costs, **dict(settings), seed=scenario.seed))
    searched = settings.method != "lp"
    return {
        "lp": math.fsum(each.lp for each in found),
        "best": math.fsum(each.best or 0 for each in found) if searched else None,
        "proven": searched and all(each.proven for each in found),
    }
