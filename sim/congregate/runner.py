"""`run`: from a scenario to its result."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from congregate.errors import InputError
from congregate.memory import release_memory
from congregate.progress import Progress, no_progress
from congregate.result import Result
from congregate.results.audit import audit
from congregate.results.build import build_record
from congregate.results.record import Record
from congregate.scenario import Scenario, resolved
from congregate.settings import IN_MEMORY
from congregate.simulation.algorithms import Factory, Own, by_name
from congregate.simulation.cast import cast_of
from congregate.simulation.city import load_city
from congregate.simulation.fleet.dispatchers import Dispatcher
from congregate.simulation.inputs import input_files
from congregate.simulation.simulate import simulate
from congregate.stops.city import City


def run(
    scenario: Scenario | None = None,
    graph: Any = None,
    trips: pd.DataFrame | None = None,
    *,
    algorithms: Sequence[Own] | Mapping[str, Own] = (),
    dispatcher: Callable[..., Any] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Run a scenario; without one, the bundled example.

    An osmnx `graph` and a (Geo)DataFrame of `trips` take the place of the scenario's files.
    `algorithms` are your own classes, played beside the scenario's, and `dispatcher` is your own
    class in place of the fleet's. `progress` is called with the stage of the work and how many of
    how many parts are done. Warnings go to the "congregate" logger and to `summary["warnings"]`.
    """
    scenario = Scenario() if scenario is None else scenario
    if not isinstance(scenario, Scenario):
        raise InputError("run() takes a Scenario, such as Scenario.from_file(path).")
    changes: dict[str, Any] = {"sweep": None}
    if graph is not None:
        changes |= {"streets.path": IN_MEMORY, "streets.place": None}
    if trips is not None:
        changes |= {"demand.path": IN_MEMORY}
    if dispatcher is not None and not scenario.fleet:
        changes |= {"fleet": {}}
    scenario = resolved(scenario.replace(changes))
    cast = cast_of(scenario, by_name(algorithms), dispatcher)

    progress("Reading the streets", 0, 1)
    input_files(scenario)  # a missing file is found before any is read
    record = record_run(scenario, load_city(scenario, graph), cast, trips, progress)
    for warning in record.summary["warnings"]:
        logging.getLogger("congregate").warning(warning)
    return Result(**vars(record))


def record_run(
    scenario: Scenario,
    city: City,
    cast: tuple[Mapping[str, Factory], Dispatcher | None],
    trips: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Record:
    """Simulate, and return the record once it has passed the audit."""
    record = build_record(simulate(scenario, city, *cast, trips, progress))
    if scenario.fleet:
        progress("Auditing the rides", 0, 1)
        release_memory(len(record.requests))
        audit(record)
        release_memory(len(record.requests))
    return record
