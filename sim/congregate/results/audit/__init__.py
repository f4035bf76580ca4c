"""The audit of a fleet's results. It reads the tables alone, and shares no code with fleet/."""

from congregate.errors import AlgorithmError
from congregate.memory import release_memory
from congregate.results.audit.drives import DriveCheck
from congregate.results.audit.finding import Finding
from congregate.results.audit.halts import check_halts
from congregate.results.audit.legs import check_legs, check_paths
from congregate.results.audit.rides import check_promises, check_totals, with_windows
from congregate.results.audit.shifts import check_shifts
from congregate.results.audit.stops import StopCheck
from congregate.results.plans import rows_of
from congregate.results.record import Record


def audit(record: Record) -> None:
    """Replay every plan's rides and legs. Raises AlgorithmError at the first fault."""
    requests = record.requests[record.requests["status"] == "served"].set_index("request_id")
    stops, step = StopCheck(record, requests), 0
    drives = DriveCheck(record, requests.index, stops.nearest_places())
    for plan in record.summary["fleet"]["plans"]:
        rides, legs = rows_of(record.rides, plan), rows_of(record.legs, plan)
        paths = record.paths.iloc[step : (step := step + int(legs["streets"].sum()))]
        rides = with_windows(record, rides, requests)
        carried = rides[rides["status"] == "carried"]
        release_memory(len(requests))
        try:
            check_legs(record, legs)
            check_paths(record, legs, paths)
            check_promises(record, carried)
            stops.check(plan, carried)
            check_halts(record, carried, legs)
            drives.check(carried)
            check_totals(record, plan, rides, legs, requests.index)
            if record.scenario.service:
                check_shifts(record, plan, carried, legs)
        except Finding as finding:
            raise AlgorithmError(f"The audit of plan {plan!r} failed: {finding}.") from None
