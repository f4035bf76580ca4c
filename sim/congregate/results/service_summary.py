"""A service's numbers in summary.json, and its table of days."""

from typing import Any

import pandas as pd

from congregate.results.days import PlanDays
from congregate.results.plans import FIXED, rows_of
from congregate.results.record import Record
from congregate.results.rides import group_measures, timed_rides
from congregate.results.service import hours_of_day, most_at_once
from congregate.simulation.outcome import Carried

BASELINES = ("door", "corner", *FIXED)


def describe_service(fleet: Carried) -> dict[str, Any]:
    setup, site = fleet.setup, fleet.site
    assert site and setup.calendar
    return {
        "days": len(setup.calendar.days),
        "open_days": setup.calendar.days.tolist(),
        "hours": str(setup.calendar.hours),
        "depot": site.about | {"place": setup.rules.depot},
        "area_km2": None if site.area is None else site.area.area / 1e6,
        "peak_vehicles": setup.staffing
        if isinstance(setup.staffing, int)
        else most_at_once(setup.staffing),
    }


def service_measures(record: Record, fleet: Carried) -> tuple[dict[str, Any], pd.DataFrame]:
    """What each plan's summary gains, and the table of days."""
    plans = _plan_days(record, fleet)
    found = _compared(plans)
    for name, measures in found.items():
        measures |= _riders(record, name)
    days = pd.concat({name: plan.table() for name, plan in plans.items()}, names=["plan"])
    return found, days.reset_index("plan").reset_index(drop=True)


def sized_measures(record: Record, fleet: Carried) -> dict[str, Any]:
    """Each plan's `sized`, from a record of the runs on the shifts that are proposed."""
    plans = _plan_days(record, fleet)
    for run in fleet.runs:
        plans[run.plan.name].hold_share(run.sizing["riders_per_added_hour"])
    found = _compared(plans)
    return {
        (name := run.plan.name): {
            "shifts": plans[name].shifts(),
            "peak_vehicles": most_at_once(run.staffing),
        }
        | found[name]
        | _riders(record, name)
        for run in fleet.runs
    }


def _plan_days(record: Record, fleet: Carried) -> dict[str, PlanDays]:
    service, calendar, plans = record.scenario.service, fleet.setup.calendar, {}
    assert service and calendar
    for run in fleet.runs:
        rides, legs = timed_rides(record, run.plan.name), rows_of(record.legs, run.plan.name)
        plans[run.plan.name] = PlanDays(service, calendar, run.staffing, rides, legs)
    return plans


def _compared(plans: dict[str, PlanDays]) -> dict[str, Any]:
    found = {}
    for name, plan in plans.items():
        others = [other for other in BASELINES if other in plans and other != name]
        found[name] = plan.measures() | {
            "against": {other: plan.against(plans[other]) for other in others}
        }
    return found


def _riders(record: Record, plan: str) -> dict[str, Any]:
    """Why and when riders are refused, and how those with a wheelchair or a booking fare."""
    rides = timed_rides(record, plan)
    refused = rides.query("status == 'refused'")
    return group_measures(rides) | {
        "refusals": _counts(refused["reason"].astype(str)),
        "refusals_by_hour": _counts(hours_of_day(record, refused["time_s"])),
    }


def _counts(values: pd.Series) -> dict[str, int]:
    return {str(key): int(count) for key, count in values.value_counts().sort_index().items()}
