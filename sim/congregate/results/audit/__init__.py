"""The audit of a fleet's results. It reads the tables alone, and shares no code with fleet/."""

import pandas as pd

from congregate.errors import AlgorithmError
from congregate.memory import release_memory
from congregate.results.audit.drives import DriveCheck
from congregate.results.audit.finding import Finding
from congregate.results.audit.halts import check_halts
from congregate.results.audit.legs import check_legs, check_paths
from congregate.results.audit.rides import (
    check_connections,
    check_promises,
    check_totals,
    check_withdrawals,
    with_windows,
)
from congregate.results.audit.shifts import check_shifts
from congregate.results.audit.stops import StopCheck
from congregate.results.audit.turns import TurnCheck
from congregate.results.plan_stops import rows_of
from congregate.results.record import Record, fleet_plans
from congregate.results.sized import plan_alone, proposed_run, sized_plans


def audit(record: Record, proposed: Record | None = None) -> None:
    """Replay every plan's rides and legs. Raises AlgorithmError at the first fault.

    `proposed` is the run on proposed shifts. By default it is any that the record holds.
    """
    if proposed is None and sized_plans(record):
        proposed = proposed_run(record)
    requests = _served(record)
    streets = record.scenario.streets
    turns = TurnCheck(record) if streets.u_turn_s or streets.kerb or len(record.bans) else None
    stops = StopCheck(record, requests)
    all_rides = [record.rides, proposed.rides] if proposed else [record.rides]
    drives = DriveCheck(record, all_rides, requests.index, stops.nearest_places(), turns)
    _audit_plans(record, "", requests, stops, drives, turns)
    if proposed:
        requests = _served(proposed)
        for plan in fleet_plans(proposed):
            alone = plan_alone(proposed, plan)
            stops = StopCheck(alone, requests)
            _audit_plans(alone, " on its proposed shifts", requests, stops, drives, turns)


def _served(record: Record) -> pd.DataFrame:
    return record.requests[record.requests["status"] == "served"].set_index("request_id")


def _audit_plans(
    record: Record,
    which_run: str,
    requests: pd.DataFrame,
    stops: StopCheck,
    drives: DriveCheck,
    turns: TurnCheck | None,
) -> None:
    step = 0
    for plan in record.summary["fleet"]["plans"]:
        rides, legs = rows_of(record.rides, plan), rows_of(record.legs, plan)
        paths = record.paths.iloc[step : (step := step + int(legs["streets"].sum()))]
        rides = with_windows(record, rides, requests)
        carried = rides[rides["status"] == "carried"]
        release_memory(len(requests))
        try:
            check_legs(record, legs)
            check_paths(record, legs, paths, turns, carried)
            check_promises(record, carried)
            stops.check(plan, carried)
            check_halts(record, carried, legs)
            if record.scenario.demand.has_withdrawals:
                check_withdrawals(record, rides, legs)
            if record.scenario.hubs:
                check_connections(record, plan, rides)
            drives.check(carried)
            check_totals(record, plan, rides, legs, requests.index)
            if record.scenario.service:
                check_shifts(record, plan, rides, legs)
        except Finding as finding:
            raise AlgorithmError(
                f"The audit of plan {plan!r}{which_run} failed: {finding}."
            ) from None
