"""`run` and `load`: from a scenario, or from a folder, to a result."""

import logging
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from congregate.errors import InputError
from congregate.memory import release_memory
from congregate.planning.sizing import size_fleets
from congregate.planning.stop_list import design_list
from congregate.planning.training import other_days
from congregate.progress import Progress, no_progress
from congregate.results.audit import audit
from congregate.results.build import build_record
from congregate.results.folder import read_folder, write_folder
from congregate.results.record import Record
from congregate.results.sized import with_proposed
from congregate.settings import IN_MEMORY
from congregate.settings.scenario import Scenario, is_sized, resolved
from congregate.simulation.inputs import input_files, load_city
from congregate.simulation.outcome import Outcome
from congregate.simulation.policies import Own, Policies, by_name, find_policies
from congregate.simulation.simulate import prepare, simulate
from congregate.stops.city import City
from congregate.threads import Threads
from congregate.warning import collecting, repeat


class Result(Record):
    """The tables and the summary of a run. docs/results.md describes them."""

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write a results folder, whole or not at all. Only a results folder is ever replaced."""
        if not report:
            write_folder(self, Path(folder), lambda draft: None)
            return
        from congregate.report import write_report

        def add_report(draft: Path) -> None:
            loading.result()
            write_report(self, draft / "report.html")

        with Threads(1) as threads:  # matplotlib is slow to load, so the tables are saved meanwhile
            loading = threads.submit(import_module, "matplotlib.figure")
            write_folder(self, Path(folder), add_report)

    def _repr_html_(self) -> str:
        """What a notebook shows: the answer that the report opens with."""
        from congregate.report.page import glance

        return glance(self)


def load(folder: str | PathLike[str]) -> Result:
    """Open a results folder."""
    return Result(**vars(read_folder(Path(folder))))


def run(
    scenario: Scenario | None = None,
    graph: Any = None,
    trips: pd.DataFrame | None = None,
    *,
    algorithms: Sequence[Own] | Mapping[str, Own] = (),
    dispatcher: Callable[..., Any] | None = None,
    adversaries: Sequence[Own] | Mapping[str, Own] = (),
    progress: Progress = no_progress,
) -> Result:
    """Run a scenario; without one, the bundled example.

    An osmnx `graph` and a (Geo)DataFrame of `trips` take the place of the scenario's files.
    `algorithms` and `adversaries` are your own classes, played beside the scenario's. `dispatcher`
    is your own class in place of the fleet's. `progress` is called with the stage of the work and
    how many of how many parts are done.
    Warnings go to the "congregate" logger and to `summary["warnings"]`.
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
    policies = find_policies(scenario, by_name(algorithms), dispatcher, by_name(adversaries))

    progress("Reading the streets", 0, 1)
    input_files(scenario)  # a missing file is found before any is read
    record = record_run(scenario, load_city(scenario, graph), policies, trips, progress)
    for warning in record.summary["warnings"]:
        logging.getLogger("congregate").warning(warning)
    return Result(**vars(record))


def record_run(
    scenario: Scenario,
    city: City,
    policies: Policies,
    trips: pd.DataFrame | None = None,
    progress: Progress = no_progress,
) -> Record:
    """Simulate, and return the record once it has passed the audit."""
    with collecting() as warnings:
        record = _record(_study(scenario, city, policies, trips, progress))
        if scenario.fleet:
            progress("Auditing the rides", 0, 1)
            release_memory(len(record.requests))
            audit(record)
            release_memory(len(record.requests))
    record.summary["warnings"] = [warning.text for warning in warnings]
    record.summary["warning_codes"] = [warning.code for warning in warnings]
    return record


def _record(outcome: Outcome) -> Record:
    own = build_record(outcome)
    if not outcome.on_shifts:
        return own
    with collecting():  # the riders are the same, and their warnings have been given
        proposed = build_record(outcome.on_shifts)
    return with_proposed(own, proposed)


def _study(
    scenario: Scenario,
    city: City,
    policies: Policies,
    trips: pd.DataFrame | None,
    progress: Progress,
) -> Outcome:
    """The simulation, with the searches that come before and after it."""
    repeat(city.warnings)
    progress("Finding requests and their walk sets", 0, 1)
    prepared, design = prepare(scenario, city, trips), None
    if scenario.design:
        design = design_list(scenario, city, prepared.depot_and_area, trips, progress)
        repeat(design.warnings)
    outcome = simulate(scenario, city, policies, prepared, design, progress)
    if scenario.fleet and (scenario.fleet.size_for or is_sized(scenario)):
        unseen = other_days(scenario, city, prepared.depot_and_area, trips)
        outcome = size_fleets(outcome, policies.dispatcher, unseen, progress)
    return outcome
