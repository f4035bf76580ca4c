"""`run`: from a scenario to its result."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from congregate.errors import InputError
from congregate.result import Result
from congregate.results.build import build_record
from congregate.scenario import Scenario, resolved
from congregate.settings import IN_MEMORY
from congregate.simulation.algorithms import Own, by_name, factories
from congregate.simulation.city import load_city
from congregate.simulation.inputs import input_files
from congregate.simulation.simulate import Progress, no_progress, simulate


def run(
    scenario: Scenario | None = None,
    graph: Any = None,
    trips: pd.DataFrame | None = None,
    *,
    algorithms: Sequence[Own] | Mapping[str, Own] = (),
    progress: Progress = no_progress,
) -> Result:
    """Run a scenario; without one, the bundled example.

    An osmnx `graph` and a (Geo)DataFrame of `trips` take the place of the scenario's files.
    `algorithms` are your own classes, played beside the scenario's. `progress` is called with the
    stage of the work and how many of how many parts are done. Warnings go to the "congregate"
    logger and to `summary["warnings"]`.
    """
    scenario = Scenario() if scenario is None else scenario
    if not isinstance(scenario, Scenario):
        raise InputError("run() takes a Scenario, such as Scenario.from_file(path).")
    changes: dict[str, Any] = {"sweep": None}
    if graph is not None:
        changes |= {"streets.path": IN_MEMORY, "streets.place": None}
    if trips is not None:
        changes |= {"demand.path": IN_MEMORY}
    scenario = resolved(scenario.replace(changes))
    players = factories(scenario.cover, by_name(algorithms))

    progress("Reading the streets", 0, 1)
    input_files(scenario)  # a missing file is found before any is read
    record = build_record(simulate(scenario, load_city(scenario, graph), players, trips, progress))
    for warning in record.summary["warnings"]:
        logging.getLogger("congregate").warning(warning)
    return Result(**vars(record))
