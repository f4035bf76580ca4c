"""Where a result keeps its runs on proposed shifts, and how to get them back as ordinary records.

A run on proposed shifts is built like any other, except that each plan's figures name its own
`shifts`. `with_proposed` folds that record into the `sized_` tables, the `sized` rows of `hours`
and `zones`, and each plan's `sized` figures. `proposed_run` is its inverse.
"""

from copy import deepcopy
from dataclasses import replace

import pandas as pd

from congregate.results.duty import day_count
from congregate.results.figures import known
from congregate.results.fleet_tables import arrival_streets
from congregate.results.geometry import path_starts
from congregate.results.plan_stops import first_uses, riders_at, rows_of
from congregate.results.recommendation import Ranking
from congregate.results.record import Record, fleet_plans
from congregate.settings.plans import traits


def with_proposed(own: Record, proposed: Record) -> Record:
    """The record of the scenario's `own` vans, with the `proposed` run folded in.

    The recommendation is made anew. The proposed run's batches and covers are not kept.
    """
    summary = deepcopy(own.summary)
    for name, figures in fleet_plans(proposed).items():
        sized = figures.copy()
        sized.pop("stops_listed", None)  # the plan's own figures have these two
        sized.pop("residents_in_reach", None)
        summary["fleet"]["plans"][name]["sized"] = sized
    summary["recommendation"] = Ranking.of_run(summary).recommendation()
    return replace(
        own,
        summary=summary,
        sized_rides=proposed.rides,
        sized_legs=proposed.legs,
        sized_paths=proposed.paths,
        sized_days=proposed.days,
        hours=pd.concat([own.hours, proposed.hours.assign(sized=True)], ignore_index=True),
        zones=pd.concat([own.zones, proposed.zones.assign(sized=True)], ignore_index=True),
    )


def proposed_run(record: Record) -> Record:
    """The ordinary record of the plans that got shifts. Its batches and covers are `record`'s."""
    summary = deepcopy(record.summary)
    plans = {}
    for name, own in summary["fleet"]["plans"].items():
        if figures := own.get("sized"):
            figures["residents_in_reach"] = own["residents_in_reach"]
            if "stops_listed" in own:
                figures["stops_listed"] = own["stops_listed"]
            plans[name] = figures
    summary["fleet"]["plans"] = plans
    summary["recommendation"] = Ranking.of_run(summary).recommendation()

    solutions = record.solutions
    design = record.design
    for plan in sized_plans(record):
        rides = rows_of(record.sized_rides, plan)
        if traits(plan).never_closes and not traits(plan).can_have_signs:
            solutions = _with_stops_opened_by(rides, plan, solutions, record)
        if plan == "designed":
            riders = riders_at(rides, design["stop_id"])
            design = design.assign(riders_per_day=riders / day_count(record))
            design["arrives_by"] = _arrival_streets(record)
    return replace(
        _one_run(record, sized=True),
        summary=summary,
        rides=record.sized_rides,
        legs=record.sized_legs,
        paths=record.sized_paths,
        days=record.sized_days,
        solutions=solutions,
        design=design,
    )


def plan_alone(proposed: Record, plan: str) -> Record:
    """One plan of a proposed run, as if it had run alone with its shifts as the scenario's."""
    summary = deepcopy(proposed.summary)
    figures = summary["fleet"]["plans"][plan]
    summary["fleet"]["plans"] = {plan: figures}
    summary["fleet"]["vehicles"] = sum(shift["vehicles"] for shift in figures["shifts"])
    summary["service"]["peak_vehicles"] = int(known(figures["peak_vehicles"]))
    summary["recommendation"] = Ranking.of_run(summary).recommendation()

    legs = rows_of(proposed.legs, plan)
    paths = proposed.paths
    if len(legs):
        first = path_starts(proposed.legs, legs.index[:1].to_numpy())[0]
        paths = paths.iloc[first : first + legs["streets"].sum()]
    return replace(
        proposed,
        scenario=proposed.scenario.replace({"service.shifts": figures["shifts"]}),
        summary=summary,
        rides=rows_of(proposed.rides, plan),
        legs=legs.reset_index(drop=True),
        paths=paths,
        days=rows_of(proposed.days, plan),
        hours=rows_of(proposed.hours, plan),
        zones=rows_of(proposed.zones, plan),
    )


def sized_plans(record: Record) -> list[str]:
    """The plans whose rides on proposed shifts the record holds."""
    return list(record.sized_days["plan"].unique()) if len(record.sized_days) else []


def on_proposed_shifts(record: Record, plan: str) -> Record:
    """The record as if that plan alone had run, on its proposed shifts."""
    return plan_alone(proposed_run(record), plan)


def as_judged(record: Record, plan: str) -> Record:
    """The ordinary record of the run by which the recommendation judged this plan."""
    figures = fleet_plans(record).get(plan)
    if figures and figures.get("sized") and record.summary["recommendation"]["sized"]:
        return on_proposed_shifts(record, plan)
    return _one_run(record, sized=False)


def all_as_judged(record: Record) -> Record:
    """The proposed run if the plans were judged on it, and the record holds its rides."""
    on_shifts = sized_plans(record) and record.summary["recommendation"]["sized"]
    return proposed_run(record) if on_shifts else record


def with_rides(record: Record, plan: str) -> Record:
    """`as_judged`, unless the record lacks those rides. Then it is of the scenario's own vans."""
    return as_judged(record, plan) if plan in sized_plans(record) else record


def _one_run(record: Record, *, sized: bool) -> Record:
    """The record without its `sized_` tables, and with the hours and zones of one run."""

    def rows(table: pd.DataFrame) -> pd.DataFrame:
        if table.empty:
            return table
        return table[table["sized"] == sized].assign(sized=False).reset_index(drop=True)

    return replace(
        record,
        hours=rows(record.hours),
        zones=rows(record.zones),
        sized_rides=pd.DataFrame(),
        sized_legs=pd.DataFrame(),
        sized_paths=pd.DataFrame(),
        sized_days=pd.DataFrame(),
    )


def _arrival_streets(record: Record) -> list[str]:
    """By which the vans on the proposed shifts come to the designed stops."""
    tables = {name: getattr(record, name) for name in ("streets", "places", "stops")}
    tables |= {"legs": record.sized_legs, "paths": record.sized_paths}
    stops = pd.Index(record.stops["stop_id"]).get_indexer(record.design["stop_id"])
    return arrival_streets(tables, "designed", stops)


def _with_stops_opened_by(
    rides: pd.DataFrame, plan: str, solutions: pd.DataFrame, record: Record
) -> pd.DataFrame:
    """The solutions, where the plan's stops are those that these rides opened."""
    opened = first_uses(rides, record.requests, record.batches).assign(algorithm=plan, x=1.0)
    others = solutions[solutions["algorithm"] != plan]
    return pd.concat([others, opened], ignore_index=True).astype(solutions.dtypes)
