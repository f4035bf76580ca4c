"""From a simulation's outcome to its record."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.files.geo import WGS84
from congregate.memory import release_memory
from congregate.results import summary as summaries
from congregate.results.breakdown import breakdowns
from congregate.results.fleet_summary import fleet_notes, summarise_fleet
from congregate.results.fleet_tables import fleet_tables, lasting_stops
from congregate.results.plans import ridden
from congregate.results.record import FORMAT, Record
from congregate.results.service_summary import describe_service, service_measures, sized_measures
from congregate.results.tables import Tables
from congregate.results.zones import origin_zones
from congregate.simulation.design.designer import Design
from congregate.simulation.fleet.depot import Site
from congregate.simulation.inputs import checksums
from congregate.simulation.outcome import Carried, Outcome


def build_record(outcome: Outcome) -> Record:
    """The tables and the summary, under the user's own ids."""
    release_memory(len(outcome.requests.table))
    tables = Tables(
        outcome.requests,
        outcome.endpoints,
        outcome.city.stops["stop_id"],
        outcome.closings,
        outcome.dimensions,
        outcome.players,
        outcome.scenario.walking.max_m,
    )
    batches, assignments = tables.batches(), tables.assignments()
    summary: dict[str, Any] = {
        "format": FORMAT,
        "requests": summaries.count_requests(outcome.endpoints.status),
        "demand": outcome.requests.about,
        "read": outcome.city.account | outcome.requests.account,
        "stops": len(outcome.costs),
        "d": outcome.d,
        "batches": summaries.count_batches(batches),
        "optimum": outcome.optimum,
        "algorithms": summaries.score_algorithms(
            outcome.players, assignments, outcome.optimum["lp"]
        ),
        "versions": dict(summaries.versions()),
        "inputs": checksums(outcome.scenario),
    }
    if at_door := int(outcome.endpoints.riders.at_door.sum()):
        summary["requests"]["at_door"] = at_door
    summary["warnings"] = outcome.notes + summaries.outcome_notes(summary)
    record = Record(
        scenario=outcome.scenario,
        summary=summary,
        requests=tables.requests(),
        walks=tables.walks(),
        batches=batches,
        costs=tables.costs(),
        assignments=assignments,
        solutions=tables.solutions(),
        adversary=outcome.adversary,
        stops=outcome.city.stops.assign(cost=outcome.costs),
        streets=outcome.city.network.table,
    )
    if outcome.optimum["best"] is not None:
        record = replace(record, offline=tables.offline(outcome.offline))
    return _with_fleet(record, outcome, outcome.fleet) if outcome.fleet else record


def _with_fleet(record: Record, outcome: Outcome, fleet: Carried) -> Record:
    """The record with the fleet's tables and numbers."""
    tables = fleet_tables(outcome, fleet)
    if lasting := lasting_stops(outcome, tables["rides"]):
        solutions = pd.concat([record.solutions, *lasting], ignore_index=True)
        tables["solutions"] = solutions.astype(record.solutions.dtypes)
    record = replace(record, stops=record.stops.assign(place=fleet.setup.stop_places), **tables)
    record.summary["fleet"] = found = summarise_fleet(record, fleet)
    record.summary["warnings"] += fleet_notes(found, fleet.setup.settings.size_for)
    if fleet.setup.kerb_m.any():
        record.stops["kerb_m"] = fleet.setup.kerb_m
    if outcome.design:
        record = _with_design(
            record, outcome.design, len(fleet.setup.calendar.days) if fleet.setup.calendar else 1
        )
    return _with_service(record, outcome, fleet, fleet.site) if fleet.site else record


def _with_design(record: Record, design: Design, days: int) -> Record:
    """The record with the list, whose stops take their names for signs."""
    record.summary["design"] = deepcopy(design.about)
    record.stops.loc[design.stops, "name"] = design.table["name"].to_numpy()
    table, riders = design.table.copy(), ridden(record, "designed")["stop_id"].value_counts()
    table.insert(
        2, "riders_per_day", riders.reindex(table["stop_id"], fill_value=0).to_numpy() / days
    )
    return replace(record, design=table)


def _with_service(record: Record, outcome: Outcome, fleet: Carried, site: Site) -> Record:
    """The record with its days, hours, zones and area, and each plan's cost and proposed shifts."""
    record.requests["origin_zone"] = origin_zones(outcome)
    zones_from = "demand.zones" if outcome.scenario.demand.zones else "sectors"
    record.summary["service"] = describe_service(fleet) | {"zones_from": zones_from}
    measures, days = service_measures(record, fleet)
    sized, parts = {}, {False: breakdowns(record, fleet)}
    if runs := [run.sized for run in fleet.runs if run.sized]:
        on_shifts = fleet._replace(runs=runs)
        proposed = replace(record, **fleet_tables(outcome, on_shifts))
        sized, parts[True] = sized_measures(proposed, on_shifts), breakdowns(proposed, on_shifts)
    hours, zones = (
        pd.concat([part[name].assign(sized=on) for on, part in parts.items()], ignore_index=True)
        for name in ("hours", "zones")
    )
    for name, plan in record.summary["fleet"]["plans"].items():
        plan |= measures[name] | (
            {"sized": sized.get(name)} if fleet.setup.settings.size_for else {}
        )
    if site.area is not None:
        area = gpd.GeoDataFrame(geometry=[site.area], crs=outcome.city.network.crs)
        record = replace(record, area=area.to_crs(WGS84))
    return replace(record, days=days, hours=hours, zones=zones)
