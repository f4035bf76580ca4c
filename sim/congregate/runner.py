"""`Simulation` and `run`: from a scenario to a result."""

import logging
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import simpy

from congregate.arrays import Floats
from congregate.cover import Batch
from congregate.errors import InputError
from congregate.files.geo import given_features
from congregate.memory import release_memory
from congregate.planning.sizing import size_fleets
from congregate.planning.stop_list import design_list
from congregate.planning.training import other_days
from congregate.progress import Progress, no_progress
from congregate.result import Result
from congregate.results.audit import audit
from congregate.results.build import build_record
from congregate.results.record import Record
from congregate.results.sized import with_proposed
from congregate.settings import IN_MEMORY
from congregate.settings.scenario import Scenario, is_sized, resolved
from congregate.simulation.inputs import LAYER_KEYS, input_files, load_city
from congregate.simulation.live import LiveRun
from congregate.simulation.logs import as_logged
from congregate.simulation.policies import Own, Policies, by_name, find_policies
from congregate.simulation.simulate import Experiment, prepare
from congregate.stops.city import City, Layers
from congregate.warning import Notice, collecting, repeat


def run(
    scenario: Scenario | None = None,
    graph: Any = None,
    trips: pd.DataFrame | None = None,
    *,
    zones: gpd.GeoDataFrame | None = None,
    area: gpd.GeoDataFrame | None = None,
    stops: gpd.GeoDataFrame | None = None,
    algorithms: Sequence[Own] | Mapping[str, Own] = (),
    dispatcher: Callable[..., Any] | None = None,
    adversaries: Sequence[Own] | Mapping[str, Own] = (),
    progress: Progress = no_progress,
) -> Result:
    """Run a scenario; without one, the bundled example.

    An osmnx `graph` and a (Geo)DataFrame of `trips` take the place of the scenario's files. So
    do the GeoDataFrames `zones`, `area` and `stops`, of `demand.zones`, `service.area` and
    `stops.path`.
    `algorithms` and `adversaries` are your own classes, played beside the scenario's. `dispatcher`
    is your own class in place of the fleet's. `progress` is called with the stage of the work and
    how many of how many parts are done.
    Warnings go to the "congregate" logger and to `summary["warnings"]`.
    """
    return Simulation(
        scenario,
        graph,
        trips,
        zones=zones,
        area=area,
        stops=stops,
        algorithms=algorithms,
        dispatcher=dispatcher,
        adversaries=adversaries,
        progress=progress,
    ).finish()


class Simulation:
    """A run that your own SimPy processes can watch and steer. It takes the arguments of `run`.

        sim = congregate.Simulation(scenario)

        def close_when_rich():
            while True:
                yield sim.arrival()
                if vc_dimension(sim.waiting).value >= 2:
                    sim.close_batch()

        sim.env.process(close_when_rich())
        result = sim.finish()

    It ends when the scenario's demand does, or when the batch that is waiting then has closed.
    """

    env: simpy.Environment
    """The one environment of the whole run, nights included. Its time is the tables' `time_s`."""

    def __init__(
        self,
        scenario: Scenario | None = None,
        graph: Any = None,
        trips: pd.DataFrame | None = None,
        *,
        zones: gpd.GeoDataFrame | None = None,
        area: gpd.GeoDataFrame | None = None,
        stops: gpd.GeoDataFrame | None = None,
        algorithms: Sequence[Own] | Mapping[str, Own] = (),
        dispatcher: Callable[..., Any] | None = None,
        adversaries: Sequence[Own] | Mapping[str, Own] = (),
        progress: Progress = no_progress,
    ) -> None:
        scenario = Scenario() if scenario is None else scenario
        if not isinstance(scenario, Scenario):
            raise InputError("A run takes a Scenario, such as Scenario.from_file(path).")
        changes: dict[str, Any] = {"sweep": None}
        if graph is not None:
            changes |= {"streets.path": IN_MEMORY, "streets.place": None}
        if trips is not None:
            changes |= {"demand.path": IN_MEMORY}
        given = {"zones": zones, "area": area, "stops": stops}
        layers = {name: given_features(g, name) for name, g in given.items() if g is not None}
        changes |= {LAYER_KEYS[name]: IN_MEMORY for name in layers}
        if dispatcher is not None and not scenario.fleet:
            changes |= {"fleet": {}}
        scenario = resolved(scenario.replace(changes))
        policies = find_policies(scenario, by_name(algorithms), dispatcher, by_name(adversaries))

        progress("Reading the streets", 0, 1)
        input_files(scenario)  # a missing file is found before any is read
        city = load_city(scenario, graph, Layers(**layers))
        live = _start(scenario, city, policies, trips, progress)
        self.env = live.env
        self._live: LiveRun | None = live
        self._trips = trips
        self._algorithm_runs = live.covering.algorithm_runs

    def arrival(self) -> simpy.Event:
        """An event for the next time that requests join the waiting batch."""
        return self._running("arrival()").arrival()

    @property
    def waiting(self) -> Batch:
        """The walk sets of the waiting requests: each one's origin, and then its destination."""
        return self._running("waiting").waiting()

    def close_batch(self) -> None:
        """Close the waiting batch now, as `batching.max_size` does. An empty one stays open."""
        self._running("close_batch()").close_batch()

    def closing(self) -> simpy.Event:
        """An event for the next batch to close. Its value has `number`, `batch` and `vc`."""
        return self._running("closing()").closing()

    def request(self, origin: Sequence[float], destination: Sequence[float]) -> Any:
        """Make a further request now, between two (longitude, latitude) pairs. Returns its id.

        It is treated like any other, so it is rejected if it is off the map or outside the hours.
        """
        live = self._running("request()")
        ends = [_checked_point(origin, "origin"), _checked_point(destination, "destination")]
        return live.request(np.array(ends))

    @property
    def x(self) -> Mapping[str, Floats]:
        """Each algorithm's x so far, by name: a read-only copy, with a value for each stop."""
        copies = {each.name: each.x for each in self._algorithm_runs}
        for x in copies.values():
            x.setflags(write=False)
        return MappingProxyType(copies)

    def finish(self) -> Result:
        """Run to the end, carry the riders, audit them, and return the result."""
        live = self._running("finish()")
        if self.env.active_process:
            raise InputError("finish() cannot be called by a process. Call it after starting them.")
        try:
            draft = _finish(live, self._trips)
        finally:
            self._algorithm_runs = live.covering.algorithm_runs  # which may be an earlier run's
            self._live = None
            del live  # its memory is needed for the audit
        record = _audited(draft)
        for warning in record.summary["warnings"]:
            logging.getLogger("congregate").warning(warning)
        return Result(**vars(record))

    def _running(self, asked: str) -> LiveRun:
        if self._live is None or self._live.has_stopped:
            raise InputError(f"{asked} comes too late: finish() has been called. Start anew.")
        if self._live.env.has_failed:
            raise InputError(f"{asked}: an earlier error stopped this simulation. Start anew.")
        return self._live


def record_run(
    scenario: Scenario,
    city: City,
    policies: Policies,
    trips: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Record:
    """The steps of `run`, on streets that are loaded already."""
    return _audited(_finish(_start(scenario, city, policies, trips, progress), trips))


class _Draft(NamedTuple):
    """A run's records before the audit."""

    own: Record  # of the scenario's own vehicles
    proposed: Record | None  # of the plans that got shifts
    warnings: list[Notice]
    progress: Progress


def _start(
    scenario: Scenario,
    city: City,
    policies: Policies,
    trips: pd.DataFrame | None,
    progress: Progress,
) -> LiveRun:
    """Read the demand and design any list of stops. The clock has yet to move."""
    with collecting() as warnings:
        repeat(city.warnings)
        progress("Finding requests and their walk sets", 0, 1)
        scenario = as_logged(scenario, city, trips)
        prepared = prepare(scenario, city, trips)
        design = None
        if scenario.design:
            design = design_list(scenario, city, prepared, trips, progress)
        return LiveRun(Experiment(scenario, city, policies, prepared, design, progress), warnings)


def _finish(live: LiveRun, trips: pd.DataFrame | None) -> _Draft:
    """Run the clock to its end, carry the riders, and search for a fleet's size and shifts."""
    experiment = live.experiment
    scenario = experiment.scenario
    progress = experiment.progress
    with collecting(live.warnings):
        outcome = experiment.carried(live.finish())
        if scenario.fleet and (scenario.fleet.size_for or is_sized(scenario)):
            depot_and_area = experiment.prepared.depot_and_area
            unseen = other_days(scenario, experiment.city, depot_and_area, trips)
            from_opening = experiment.from_opening(outcome)
            dispatcher = experiment.policies.dispatcher
            outcome = size_fleets(outcome, from_opening, dispatcher, unseen, progress)
        own = build_record(outcome)
    if script := live.script():
        own.summary["script"] = script
    with collecting():  # the riders are the same, and their warnings have been given
        proposed = build_record(outcome.on_shifts) if outcome.on_shifts else None
    return _Draft(own, proposed, live.warnings, progress)


def _audited(draft: _Draft) -> Record:
    """One record with all warnings, once the rides have passed the audit."""
    record, proposed, warnings, progress = draft
    with collecting(warnings):
        if record.scenario.fleet:
            progress("Auditing the rides", 0, 1)
            release_memory(len(record.requests))
            audit(record, proposed)
            release_memory(len(record.requests))
        if proposed:
            record = with_proposed(record, proposed)
    record.summary["warnings"] = [warning.text for warning in warnings]
    record.summary["warning_codes"] = [warning.code for warning in warnings]
    return record


def _checked_point(point: Any, name: str) -> Floats:
    try:
        lon_lat = np.array(point, np.float64)
    except (TypeError, ValueError):
        lon_lat = np.zeros(0)
    if lon_lat.shape != (2,):
        raise InputError(f"request(): the {name} must be a (longitude, latitude) pair of numbers.")
    lon, lat = lon_lat
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(
            f"request(): the {name}, ({lon:g}, {lat:g}), is not on the globe. Give (longitude, "
            "latitude) in degrees."
        )
    return lon_lat
