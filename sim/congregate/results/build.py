"""From a simulation's outcome to its record, under the user's own ids."""

from copy import deepcopy
from typing import cast

import geopandas as gpd
import numpy as np
import pandas as pd

from congregate.errors import agreeing, count
from congregate.files.geo import WGS84
from congregate.fleet.offers import ride_chance
from congregate.fleet.state import OBJECTIVES, PARTY_TOO_LARGE
from congregate.memory import release_memory
from congregate.results.cover_tables import cover_tables
from congregate.results.days import PlanDays
from congregate.results.duty import most_at_once, written_shifts
from congregate.results.figures import PlanFigures
from congregate.results.fleet_tables import arrival_streets, ban_table, fleet_tables, lasting_stops
from congregate.results.measures import (
    leg_totals,
    plan_figures,
    pooled,
    ride_totals,
    timed_rides,
)
from congregate.results.plan_stops import riders_at, rows_of
from congregate.results.recommendation import Ranking, left_out
from congregate.results.record import FORMAT, Record
from congregate.results.summary import (
    AlgorithmScore,
    BatchCounts,
    DepotSummary,
    DesignSummary,
    FleetSummary,
    ServiceSummary,
    Summary,
    count_requests,
    versions,
)
from congregate.settings.plans import traits
from congregate.settings.scenario import Scenario, is_sized
from congregate.simulation.carrying import PlanRun
from congregate.simulation.districts import Districts
from congregate.simulation.outcome import Carried, Design, Outcome
from congregate.warning import warn

Tables = dict[str, pd.DataFrame]


def build_record(outcome: Outcome) -> Record:
    """The tables and the summary of one run. The fleet's large arrays are used up.

    A run on proposed shifts is an outcome of its own, and `sized.with_proposed` folds it in.
    """
    release_memory(len(outcome.requests.table))
    tables = cover_tables(outcome)
    summary = _summary(outcome, tables)
    if outcome.fleet:
        _add_fleet(outcome, outcome.fleet, tables, summary)
        summary["recommendation"] = Ranking.of_run(summary).recommendation()
    _warn_of_requests(summary, outcome.scenario)
    if outcome.fleet:
        _warn_of_fleet(summary, outcome.fleet.setup.settings.size_for)
    return Record(outcome.scenario, deepcopy(summary), **tables)  # later runs reuse parts of it


def _summary(outcome: Outcome, tables: Tables) -> Summary:
    """The part that every run has."""
    requests = count_requests(outcome.endpoints.status)
    batches = _count_batches(tables["batches"])
    if at_door := int(outcome.endpoints.riders.at_door.sum()):
        requests["at_door"] = at_door
    if "overnight" in tables["batches"]:
        nights = tables["batches"].query("overnight")
        batches["overnight"] = _count_batches(nights)
        batches["overnight"]["mean_endpoints"] = float(nights["endpoints"].mean())
    optimum = outcome.optimum
    return {
        "format": FORMAT,
        "requests": requests,
        "demand": outcome.requests.about,
        "read": outcome.city.account | outcome.requests.account,
        "stops": len(outcome.costs),
        "crs": outcome.city.network.crs.to_string(),
        "d": outcome.d,
        "batches": batches,
        "optimum": {"lp": optimum["lp"], "best": optimum["best"], "proven": optimum["proven"]},
        "algorithms": _score_algorithms(outcome, tables["assignments"]),
        "versions": dict(versions()),
        "inputs": outcome.inputs,
        "warnings": [],
        "warning_codes": [],
    }


def _count_batches(batches: pd.DataFrame) -> BatchCounts:
    histogram = batches["vc"].value_counts().sort_index()
    return {
        "count": len(batches),
        "vc": {str(vc): int(count) for vc, count in histogram.items()},
        "inexact": int((~batches["vc_exact"]).sum()),
    }


def _score_algorithms(outcome: Outcome, assignments: pd.DataFrame) -> dict[str, AlgorithmScore]:
    scores = {}
    lp = outcome.optimum["lp"]
    for run in outcome.algorithm_runs:
        cost = run.costs[-1] if run.costs else 0.0
        mine = assignments[assignments["algorithm"] == run.name]
        score: AlgorithmScore = {
            "cost": cost,
            "ratio": cost / lp if lp else None,
            "lower_bound": run.totals.get("lower_bound"),
            "integral": bool(len(mine)),
        }
        if "guarded" in run.totals:
            score["guarded"] = run.totals["guarded"]
        if "unforeseen" in run.totals:
            score["unforeseen"] = run.totals["unforeseen"]
        if len(mine):
            score["stops"] = sum(len(stops) for _, stops, *_ in run.solution)
            score["mean_walk_m"] = float(mine["walk_m"].mean())
            score["p95_walk_m"] = float(mine["walk_m"].quantile(0.95))
            score["same_stop_trips"] = int(mine["same_stop"].sum()) // 2
        scores[run.name] = score
    return scores


def _add_fleet(outcome: Outcome, fleet: Carried, tables: Tables, summary: Summary) -> None:
    setup = fleet.setup
    tables |= fleet_tables(outcome, fleet)
    tables["places"] = outcome.city.core.place_table(setup.located)
    tables["stops"]["place"] = setup.located.point[: len(setup.stop_spans)]
    if setup.kerb_m.any():
        tables["stops"]["kerb_m"] = setup.kerb_m
    if lasting := lasting_stops(outcome, fleet, tables):
        solutions = pd.concat([tables["solutions"], *lasting], ignore_index=True)
        tables["solutions"] = solutions.astype(tables["solutions"].dtypes)

    if outcome.scenario.service:
        plans = _add_service(outcome, fleet, tables, summary)
    else:
        plans = {run.plan.name: _plain_figures(outcome, run, tables) for run in fleet.runs}
    for run in fleet.runs:
        _add_searches(outcome, run, plans[run.plan.name])
    summary["fleet"] = _fleet_summary(fleet, plans, tables["legs"])
    if bans := outcome.city.network.bans:
        tables["bans"] = ban_table(bans)
        summary["fleet"]["bans"] = len(bans)
    if outcome.design:
        _add_design(outcome.design, tables, summary)


def _add_searches(outcome: Outcome, run: PlanRun, plan: PlanFigures) -> None:
    """Add what was searched for: the plan's shifts, its smallest fleet and its list of stops."""
    if evidence := run.shift_evidence:
        plan["shifts"] = written_shifts(run.staffing)
        plan["peak_vehicles"] = most_at_once(run.staffing)
        plan["unseen_share"] = evidence.unseen_share
        plan["drivers"] = run.staffing.vehicles
    elif is_sized(outcome.scenario):
        plan["sized"] = None  # until a run on proposed shifts is folded in
    if size := run.fleet_size:
        plan["vehicles_needed"] = size.vehicles_needed
        plan["sizes_tried"] = {str(vans): share for vans, share in size.sizes_tried.items()}
    if run.plan.name in outcome.lists:
        plan["stops_listed"] = len(outcome.lists[run.plan.name])


def _timed_rides(outcome: Outcome, run: PlanRun, tables: Tables) -> pd.DataFrame:
    rides = rows_of(tables["rides"], run.plan.name)
    return timed_rides(rides, tables["requests"], outcome.scenario.walking.speed_mps)


def _plain_figures(outcome: Outcome, run: PlanRun, tables: Tables) -> PlanFigures:
    """A plan's figures where there is no service, and so no days."""
    rides = _timed_rides(outcome, run, tables)
    legs = rows_of(tables["legs"], run.plan.name)
    return plan_figures(ride_totals(rides).join(leg_totals(legs)), rides)


def _plan_days(outcome: Outcome, fleet: Carried, run: PlanRun, tables: Tables) -> PlanDays:
    service = outcome.scenario.service
    assert service
    rides = _timed_rides(outcome, run, tables)
    rides["pooled"] = pooled(rides)
    legs = rows_of(tables["legs"], run.plan.name)
    days = PlanDays(service, fleet.setup.calendar, run.staffing, rides, legs)
    if evidence := run.shift_evidence:
        for_budget = bool(service.budget)
        days.allow_for_search(evidence.riders_per_added_hour, evidence.luck, for_budget)
    return days


def _add_service(
    outcome: Outcome, fleet: Carried, tables: Tables, summary: Summary
) -> dict[str, PlanFigures]:
    """Add the service's own tables. Returns the plans' figures."""
    districts = fleet.districts
    assert fleet.depot_and_area and districts
    origin_zones = districts.zones_of(outcome.requests.lon_lat[:, 0])
    shapes = districts.shapes()
    tables["requests"]["origin_zone"] = _or_hub(origin_zones, tables["requests"])
    tables["zone_shapes"] = shapes[shapes["zone"].isin(origin_zones)].reset_index(drop=True)
    if fleet.depot_and_area.area is not None:
        area = gpd.GeoDataFrame(geometry=[fleet.depot_and_area.area], crs=outcome.city.network.crs)
        tables["area"] = area.to_crs(WGS84)
    summary["service"] = _service_summary(outcome, fleet, districts)
    plans, breakdowns = _compare_days(outcome, fleet, tables)
    for name, plan in plans.items():
        plan["residents_in_reach"] = _residents_in_reach(name, districts, tables)
    tables["days"] = breakdowns["days"]
    for name in "hours", "zones":
        tables[name] = breakdowns[name].assign(sized=False)
    return plans


def _or_hub(zones: pd.Categorical, requests: pd.DataFrame) -> pd.Categorical:
    """Riders from a hub count under its name, since they say nothing of the zone around it."""
    if "to_hub" not in requests:
        return zones
    from_hub = requests["hub"].notna() & ~requests["to_hub"]
    names = requests["hub"].astype(str)
    names = names.mask(names.isin(zones.categories), names + " (hub)")
    return pd.Categorical(np.where(from_hub, names, zones.astype(object)))


def _residents_in_reach(plan: str, districts: Districts, tables: Tables) -> float | None:
    """Those near a stop that the plan opened. Door-to-door service reaches everyone."""
    if not traits(plan).has_stops:
        return districts.residents
    stop_ids, solutions = tables["stops"]["stop_id"], tables["solutions"]
    opened = (
        tables["offline"] if traits(plan).hindsight else solutions[solutions["algorithm"] == plan]
    )
    return districts.residents_near(
        stop_ids.isin(opened["stop_id"]).to_numpy() | traits(plan).all_open
    )


def _compare_days(
    outcome: Outcome, fleet: Carried, tables: Tables
) -> tuple[dict[str, PlanFigures], Tables]:
    """Each plan's figures, with its differences from the baselines; and days, hours and zones."""
    days = {run.plan.name: _plan_days(outcome, fleet, run, tables) for run in fleet.runs}
    plans = {name: each.figures() for name, each in days.items()}
    baselines = [name for name in days if name in ("door", "corner") or traits(name).can_have_signs]
    for name, plan in plans.items():
        others = [other for other in baselines if other != name]
        plan["against"] = {other: days[name].against(days[other]) for other in others}

    views = {"days": PlanDays.by_day, "hours": PlanDays.by_hour, "zones": PlanDays.by_zone}
    breakdowns = {}
    for table, view in views.items():
        parts = pd.concat({name: view(each) for name, each in days.items()}, names=["plan"])
        breakdowns[table] = parts.reset_index("plan").reset_index(drop=True)
    return plans, breakdowns


def _service_summary(outcome: Outcome, fleet: Carried, districts: Districts) -> ServiceSummary:
    setup = fleet.setup
    calendar = setup.calendar
    depot_and_area = fleet.depot_and_area
    assert depot_and_area
    depot = depot_and_area.about | {"place": int(setup.roads.point[setup.rules.depot])}
    return {
        "days": len(calendar.days),
        "open_days": calendar.days.tolist(),
        "hours": str(calendar.hours),
        "depot": cast(DepotSummary, depot),
        "area_km2": None if depot_and_area.area is None else depot_and_area.area.area / 1e6,
        "peak_vehicles": most_at_once(setup.staffing),
        "zones_from": "demand.zones" if outcome.scenario.demand.zones else "sectors",
        "residents": districts.residents,
    }


def _fleet_summary(
    fleet: Carried, plans: dict[str, PlanFigures], legs: pd.DataFrame
) -> FleetSummary:
    setup = fleet.setup
    km = 0.0
    driving_s = 0.0
    for name, plan in plans.items():
        own = rows_of(legs, name)
        km += plan["vehicle_km"] or 0
        driving_s += float((own["end_s"] - own["start_s"])[own["streets"] > 0].sum())
    found: FleetSummary = {
        "vehicles": setup.vehicles,
        "dispatcher": fleet.dispatcher,
        "objective": OBJECTIVES[setup.rules.objective],
        "speed_factor": setup.speed_factor,
        "speed_from": setup.speed_from,
        "mean_speed_kph": 3600 * km / driving_s if driving_s else None,
        "plans": plans,
    }
    if large := int((setup.riders["reason"] == PARTY_TOO_LARGE).sum()):
        found["parties_too_large"] = large
    if setup.responds:
        response = setup.rules.response
        found["response"] = {
            "usual_take_up": ride_chance(response, response.usual_s),
            "for_budget": bool(setup.service and setup.service.budget),
        }
    return found


def _add_design(design: Design, tables: Tables, summary: Summary) -> None:
    """The listed stops take their names for signs."""
    summary["design"] = cast(DesignSummary, design.about)
    tables["stops"].loc[design.stops, "name"] = design.table["name"].to_numpy()
    days = summary["service"]["days"] if "service" in summary else 1
    riders = riders_at(rows_of(tables["rides"], "designed"), design.table["stop_id"])
    tables["design"] = design.table.copy()
    tables["design"].insert(2, "riders_per_day", riders / days)
    tables["design"]["arrives_by"] = arrival_streets(tables, "designed", design.stops)


def _warn_of_requests(summary: Summary, scenario: Scenario) -> None:
    served = summary["requests"]["served"]
    read = summary["requests"]["read"]
    if scenario.demand.hours:  # the answer itself tells of those whom the hours lose
        read -= summary["requests"]["rejected"].get("outside_hours", 0)
    if not served:
        warn("none_served", "No request was served, so there is nothing to compare.")
    elif 2 * served < read:
        were = agreeing(served, "were")
        warn("few_served", f"Only {served:,} of {read:,} requests {were} served.")
    if inexact := summary["batches"]["inexact"]:
        warn(
            "vc_inexact",
            f"The VC search ran out of steps in {count(inexact, 'batch', 'batches')}, whose values "
            "are lower bounds. A larger vc.budget narrows them.",
        )


def _warn_of_fleet(summary: Summary, size_for: float | None) -> None:
    plans = summary["fleet"]["plans"]
    refused = any(plan["refused"] for plan in plans.values())
    carried = any(plan["carried"] for plan in plans.values())
    if refused and not carried:
        warn(
            "none_carried",
            "No plan carried anybody. Check fleet.max_wait_s, max_delay_s and the speeds.",
        )
    if beyond := [name for name, plan in plans.items() if not plan.get("vehicles_needed", True)]:
        cause = "the promise leaves some riders too little time"
        if large := summary["fleet"].get("parties_too_large"):
            cause = f"{count(large, 'party is', 'parties are')} larger than fleet.seats, or {cause}"
        warn(
            "no_fleet_will_do",
            f"No fleet that was tried carries {size_for:.1%} under {', '.join(beyond)}: {cause}.",
        )
    unreached = left_out(summary).get("no_stop_in_reach", 0)
    if unreached > 0.2 * summary["requests"]["served"]:
        warn(
            "no_stop_in_reach",
            f"{count(unreached, 'request has', 'requests have')} no stop in reach. Each plan's "
            "carried_share and costs leave such requests out, even those of door. Set "
            "walking.door_service = true to serve them.",
        )
