"""The search by simulation for the settings that a log does not show.

A fleet's figures jump about with the least change of a setting, so single trials mislead. Each
round therefore runs the corners of a box around the best guess, fits a plane to their errors, and
moves to where that plane has the least. A weak pull towards usual values settles what the log
leaves open. The box then shrinks.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from congregate.arrays import Floats
from congregate.fleet.state import DESTINATION, ORIGIN, OUTCOMES
from congregate.planning.observed import LogFigures, figures, riders_table
from congregate.settings.scenario import Scenario
from congregate.simulation.batcher import batches_of
from congregate.simulation.dispatching import run_fleet
from congregate.simulation.plans import Plan
from congregate.simulation.policies import Dispatcher
from congregate.simulation.ridership import Ridership
from congregate.simulation.service import DepotAndArea
from congregate.simulation.setup import Setup, set_up
from congregate.stops.city import City
from congregate.threads import Threads, results
from congregate.warning import collecting

ROUNDS = 4
_SHRINK = 0.65
_STATUSES = np.array([{"carried": "completed"}.get(status, status) for status, _ in OUTCOMES])
# The relative error that counts as 1 in each figure. That of `refused` is a share of the requests.
_TOLERANCES = {
    "rides": 0.03,
    "refused": 0.03,
    "mean_wait_s": 0.03,
    "p90_wait_s": 0.1,
    "mean_ride_s": 0.03,
    "p25_ride_s": 0.1,
    "p90_ride_s": 0.1,
}
_OF_RESPONSE = {"take_up": 0.015}  # counts too where riders respond
_ENTANGLED, _VAGUE = 0.85, 0.35  # a correlation; and a standard error as a share of the doubt


class Unknown(NamedTuple):
    """A setting to search for. It moves on the scale of log(value − `floor`)."""

    key: str
    usual: float
    bounds: tuple[float, float]
    doubt: float  # the standard deviation of its logarithm, before the log is seen
    digits: int
    floor: float = 0

    def scaled(self, value: float) -> float:
        return float(np.log(value - self.floor))

    def value(self, scaled: float) -> float:
        return round(self.floor + float(np.exp(scaled)), self.digits)


class Fit(NamedTuple):
    values: dict[str, float]
    misfit: float  # the sum of the squared errors, in tolerances
    at_bound: list[str]
    vague: list[str]  # the log says little of these
    entangled: list[tuple[str, str]]  # one can make up for the other


class Replay:
    """Some days of a log, to be carried again under other settings."""

    def __init__(
        self,
        scenario: Scenario,
        city: City,
        depot_and_area: DepotAndArea | None,
        ridership: Ridership,
        plan: Plan,
        dispatcher: Dispatcher,
    ) -> None:
        self.scenario = scenario
        self.ridership = ridership
        self._city = city
        self._depot_and_area = depot_and_area
        self._plan = plan
        self._dispatcher = dispatcher
        self._riders = riders_table(ridership, scenario)
        self._batches = batches_of(ridership.arrival_s, ridership.overnight, scenario.batching)

    def set_up(self, changes: Mapping[str, Any]) -> Setup:
        scenario = self.scenario.replace(changes)
        return set_up(scenario, self._city, self._depot_and_area, self.ridership, self._batches)

    def run(self, setups: Sequence[Setup], show: Callable[[], None]) -> list[pd.DataFrame]:
        """For each setup, a table like that of the log's outcomes."""
        with Threads(1 if self._dispatcher.own else None) as threads:
            jobs = [threads.submit(self._outcomes, setup, threads.check) for setup in setups]
            return results(jobs, show)

    def _outcomes(self, setup: Setup, check: Callable[[], None]) -> pd.DataFrame:
        fleet = run_fleet(setup, self._plan, setup.staffing, self._dispatcher, lambda _: check())
        fleet.drive_home()
        riders, start_s = fleet.state.riders, fleet.state.ends["start_s"]
        status = _STATUSES[riders["reason"]]
        rode, pickup_s = status == "completed", start_s[:, ORIGIN]
        return self._riders.assign(
            status=status,
            wait_s=np.where(rode & self._riders["waits"], pickup_s - riders["wanted_s"], np.nan),
            ride_s=np.where(rode, start_s[:, DESTINATION] - pickup_s, np.nan),
            offer_wait_s=riders["offer_wait_s"],
            offer_walk_m=riders["offer_walk_m"],
        )


def search(
    replay: Replay,
    observed: LogFigures,
    unknowns: Sequence[Unknown],
    completed: Callable[[dict[str, float]], dict[str, float]],
    show: Callable[[int], None],
) -> Fit:
    """The values that reproduce the figures best. `completed` adds the settings that follow."""
    usual = np.array([each.scaled(each.usual) for each in unknowns])
    doubt = np.array([each.doubt for each in unknowns])
    tolerances = _TOLERANCES | (_OF_RESPONSE if replay.scenario.response else {})
    low, high = (np.array([each.scaled(each.bounds[at]) for each in unknowns]) for at in (0, 1))

    def values_at(point: Floats) -> dict[str, float]:
        return completed({each.key: each.value(x) for each, x in zip(unknowns, point, strict=True)})

    def errors_at(points: Floats, done: int) -> Floats:
        with collecting():
            setups = [replay.set_up(values_at(point)) for point in points]
        tables = replay.run(setups, lambda: show(done))
        return np.array([_errors(figures(table), observed, tolerances) for table in tables])

    best, reach, covariance = usual, doubt / 2, np.diag(doubt**2)
    corners = np.array(list(product((-1, 1), repeat=len(unknowns))))
    if len(unknowns) > 3:  # every second corner still tells each slope apart
        corners = corners[corners.prod(axis=1) > 0]
    for done in range(ROUNDS if unknowns else 0):
        points = np.clip(best, low + reach, high - reach) + corners * reach
        plane = np.column_stack([np.ones(len(points)), points - best])
        level, *slopes = np.linalg.lstsq(plane, errors_at(points, done))[0]
        matrix = np.vstack([np.transpose(slopes), np.diag(1 / doubt)])
        limits = np.maximum(low - best, -2.5 * reach), np.minimum(high - best, 2.5 * reach)
        best = best + lsq_linear(matrix, np.r_[-level, (usual - best) / doubt], limits, "bvls").x
        if done == 1:  # in a smaller box, chance would pass for slope
            covariance = np.linalg.inv(matrix.T @ matrix)
        reach = reach * _SHRINK

    misfit = float((errors_at(best[None], ROUNDS) ** 2).sum())
    keys, error = [each.key for each in unknowns], np.sqrt(np.diag(covariance))
    correlation = np.abs(covariance / np.outer(error, error))
    at_bound = np.minimum(best - low, high - best) < 0.01
    return Fit(
        values=values_at(best),
        misfit=misfit,
        at_bound=[key for key, is_at in zip(keys, at_bound, strict=True) if is_at],
        vague=[key for key, share in zip(keys, error / doubt, strict=True) if share > 2 * _VAGUE],
        entangled=[
            (keys[a], keys[b])
            for a, b in combinations(range(len(keys)), 2)
            if correlation[a, b] > _ENTANGLED and max((error / doubt)[[a, b]]) > _VAGUE
        ],
    )


def _errors(
    simulated: Mapping[str, Any], observed: Mapping[str, Any], tolerances: Mapping[str, float]
) -> Floats:
    """Each figure's error, in tolerances. One that the log lacks has none."""
    errors = []
    for name, tolerance in tolerances.items():
        if name == "refused":
            error = (simulated[name] - observed[name]) / observed["requests"]
        elif observed[name]:
            error = np.log(max(simulated[name] or 0, observed[name] / 10) / observed[name])
        else:
            error = 0
        errors.append(error / tolerance)
    return np.array(errors)
