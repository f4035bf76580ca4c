"""A scenario whose trip file is an operator's log, with that log's columns named."""

import pandas as pd

from congregate.demand.trips.log import LogColumns, Source, find_log_columns
from congregate.files.header import plain_name
from congregate.settings.base import on_disk
from congregate.settings.scenario import Scenario, check_withdrawals, named_files
from congregate.simulation.requests import demand_map_of
from congregate.stops.city import City
from congregate.warning import collecting, warn


def with_all_log_columns(scenario: Scenario, city: City, trips: pd.DataFrame | None) -> Scenario:
    """For measuring a log, which takes every column that tells how its requests went."""
    return _with(scenario, _find(scenario, city, trips, []))


def has_actual_times(named: Scenario) -> bool:
    """Whether a scenario with all its log's columns has the pickups and the drop-offs."""
    return all(map(named.demand.columns.get, ("pickup_time", "end_time")))


def as_logged(scenario: Scenario, city: City, trips: pd.DataFrame | None) -> Scenario:
    """For a run, which reads a log in the same way unless the scenario says otherwise.

    The scenario does so by drawing the bookings or the withdrawals itself, or by choosing rows by
    their status. A word that nothing explains leaves the statuses unread too, with a warning.
    """
    demand = scenario.demand
    if not demand.has_single_trips or not (scenario.fleet or demand.statuses):
        return scenario
    histories = [path for key, path in named_files(scenario).items() if key.endswith(".history")]
    columns, where, has_unknown_status = _find(scenario, city, trips, histories)
    columns.pop("end_time", None)  # if it were named, a column of durations would be passed over
    if demand.booked_share and "booked_at" in columns:
        del columns["booked_at"], columns["time"]
    if "status" in columns and not demand.statuses:
        is_chosen = plain_name(columns["status"]) in map(plain_name, demand.where)
        if is_chosen or has_unknown_status or demand.withdrawal_shares:
            del columns["status"]
            where = {}

    meanings = {"status": "each rider's fate", "booked_at": "the time of each booking"}
    for role in [role for role in meanings if role in columns]:
        warn(
            "read_as_log",
            f"The trips are read as an operator's log, in which {columns[role]!r} gives "
            f"{meanings[role]}. To confirm that, name it in demand.columns.{role}. To pass it "
            'over, set that to "".',
        )
    for header in where:
        warn(
            "log_rows_no_requests",
            f"Rows whose {header!r} is empty or tells of an error were no requests, and are left "
            "out. To choose the rows yourself, name that column in demand.where.",
        )
    if scenario.response and not ("status" in columns or demand.columns.get("status")):
        check_withdrawals(sum(demand.withdrawal_shares.values()))
    return _with(scenario, LogColumns(columns, where))


def _find(
    scenario: Scenario, city: City, trips: pd.DataFrame | None, others: list[Source]
) -> LogColumns:
    demand = scenario.demand
    assert demand.path
    source = on_disk(demand.path, "demand.path", "trips") if trips is None else trips
    with collecting():  # reading the requests will warn of the map
        demand_map = demand_map_of(scenario, city)
    return find_log_columns([source, *others], demand, demand_map)


def _with(scenario: Scenario, found: LogColumns) -> Scenario:
    demand = scenario.demand
    if not (found.columns or found.where):
        return scenario
    where = demand.where | found.where
    columns = found.columns | demand.columns
    return scenario.replace({"demand.columns": columns, "demand.where": where or None})
