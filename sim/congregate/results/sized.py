"""The runs on proposed shifts, as records of their own for the audit and the map."""

from dataclasses import replace

import pandas as pd

from congregate.results.duty import day_count
from congregate.results.geometry import path_starts
from congregate.results.plan_stops import first_uses, riders_at, rows_of
from congregate.results.record import Record
from congregate.settings.plans import traits


def sized_plans(record: Record) -> list[str]:
    """The plans whose runs on proposed shifts the record holds."""
    return list(record.sized_days["plan"].unique()) if len(record.sized_days) else []


def on_proposed_shifts(record: Record, plan: str) -> Record:
    """The record as if that plan alone had run, with its proposed shifts as the scenario's."""
    summary, figures = record.summary.copy(), record.summary["fleet"]["plans"][plan]["sized"]
    summary["fleet"] = summary["fleet"].copy()
    summary["fleet"]["vehicles"] = sum(shift["vehicles"] for shift in figures["shifts"])
    summary["fleet"]["plans"] = {plan: figures}

    rides, legs = rows_of(record.sized_rides, plan), rows_of(record.sized_legs, plan)
    first = path_starts(record.sized_legs, legs.index[:1].to_numpy())[0]
    tables = {
        "rides": rides,
        "legs": legs.reset_index(drop=True),
        "paths": record.sized_paths.iloc[first : first + legs["streets"].sum()],
        "days": rows_of(record.sized_days, plan),
    }
    if traits(plan).never_closes and not traits(plan).can_have_signs:  # its rides open its stops
        opened = first_uses(rides, record.requests, record.batches).assign(algorithm=plan, x=1.0)
        others = record.solutions[record.solutions["algorithm"] != plan]
        tables["solutions"] = pd.concat([others, opened]).astype(record.solutions.dtypes)
    if plan == "designed":
        riders = riders_at(rides, record.design["stop_id"]) / day_count(record)
        tables["design"] = record.design.assign(riders_per_day=riders)
    scenario = record.scenario.replace({"service.shifts": figures["shifts"]})
    return replace(record, scenario=scenario, summary=summary, **tables)


def as_judged(record: Record, plan: str) -> Record:
    """The record that holds the run by which the recommendation judged this plan."""
    sized = record.summary.get("recommendation", {}).get("sized") and plan in sized_plans(record)
    return on_proposed_shifts(record, plan) if sized else record
