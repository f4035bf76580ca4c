"""What goes on the page of a run. A chart with nothing to show is left to a sentence."""

from typing import Any

import pandas as pd

from congregate.errors import count
from congregate.report import tables
from congregate.report.account import account
from congregate.report.advice import SERVICES, Advice, advise, served_tile, stops_tile
from congregate.report.caveats import speed_caveats
from congregate.report.charts import covers as cover_charts
from congregate.report.charts import fleet as fleet_charts
from congregate.report.charts.maps import MAP_SIZE, plot_local_vc, plot_shattered
from congregate.report.charts.service import plot_curve
from congregate.report.charts.style import LOAD_NAMES, LOADS, picture, rows_size
from congregate.report.connections import connection_tiles
from congregate.report.covers import (
    batching_sentence,
    cheapest,
    cover_findings,
    games_text,
    is_priced,
    matching_z,
    optimum_sentence,
    overnight,
    papers_games,
    score_text,
    served_sentence,
    vc_sentence,
    witness,
)
from congregate.report.heading import place, scenario_facts
from congregate.report.local_vc import local_vc_sentence, overlap_sentence
from congregate.report.map.layers import map_plans, packed_map
from congregate.report.service_page import service_answer, service_content
from congregate.report.words import REASONS, duration, noun_for, percent
from congregate.results.figures import known
from congregate.results.geometry import turns_at_halts
from congregate.results.plan_stops import is_hub, planners
from congregate.results.recommendation import Plans
from congregate.results.record import Record
from congregate.results.sized import all_as_judged, with_rides
from congregate.settings.plans import traits

Content = dict[str, Any]
Tiles = list[tuple[str, str]]
"""The few large figures at the top of the page: each a number, and what it is."""

_VC_GLOSS = "This measures how richly the riders' choices of stops overlap."
_MOST_STOPS = 2000  # in the table
_TURN_S = 60


def answer(result: Record) -> Content:
    """The top of the page: the place, the findings and what to bear in mind."""
    content: Content = {"heading": f"Meeting points {place(result)}", "advice": None}
    content["facts"] = scenario_facts(result)
    seed = f"This is one run, with seed {result.scenario.seed}, and one seed is one sample."
    if "fleet" not in result.summary:
        findings = []
        if len(result.batches):
            richness = f"{vc_sentence(result)} {_VC_GLOSS} {local_vc_sentence(result)}"
            findings = [*cover_findings(result), richness]
        no_fleet = (
            "No vehicles were simulated, and few stops need not mean little driving. A [fleet] "
            "section in the scenario adds them."
        )
        return content | {
            "findings": [*findings, served_sentence(result)],
            "caveats": [no_fleet, seed],
            "tiles": _cover_tiles(result),
            "leader": cheapest(result),
        }
    advice = advise(result)
    content |= {"advice": advice, "ranking": advice.ranking, "leader": advice.ranking.plan}
    content["plans"] = tables.plan_table(advice.ranking.ran, tables.DRIVING)
    if advice.ranking.is_service:
        return content | service_answer(result, advice)
    return content | {
        "findings": [
            " ".join(advice.headline()),
            *advice.details(),
            *advice.others(),
            served_sentence(result),
        ],
        "caveats": [
            *advice.caveats(),
            *speed_caveats(result.summary["fleet"]["speed_from"]),
            f"{seed} A sweep over seeds gives intervals.",
        ],
        "tiles": _fleet_tiles(advice),
    }


def run_content(result: Record) -> Content:
    content = answer(result)
    content |= {
        "loads": dict(zip(LOAD_NAMES, LOADS, strict=True)),
        "reasons": REASONS,
        "read": account(result.summary),
        "charts": {},
        "service": None,
        "hubs": (),
    }
    if advice := content["advice"]:
        content |= _lists(result, advice) | _driving(result, advice)
        if plan := advice.ranking.plan:
            content["hubs"] = tables.hub_riders(advice.ranking.plans[plan])
        if advice.ranking.is_service:
            content["service"] = service_content(result, advice)
    if len(result.batches):
        content["charts"] |= _cover_charts(result) | _batch_charts(result)
        content |= _paper(result)
    zones = content["service"]["zones"].get("Starting in", ()) if content["service"] else ()
    first = content["leader"] or next(iter(map_plans(result)), None)
    if advice and (undecided := advice.ranking.undecided) and traits(undecided).short_list:
        first = undecided  # it can be vetted while more days are run
    content["layers"], content["map"] = packed_map(result, first, list(zones))
    return content


def _driving(result: Record, advice: Advice) -> Content:
    """The details of all plans, on the vehicles by which they were judged.

    An older folder `lacks_rides` on its proposed shifts, and so shows the scenario's own vans.
    """
    leader = advice.ranking.plan
    reference = advice.ranking.reference
    judged = all_as_judged(result)
    as_judged = advise(judged)
    return {
        "on_shifts": judged is not result,
        "lacks_rides": advice.ranking.sized and judged is result,
        "driving": as_judged.ranking.ran,
        "unequal": as_judged.unequal(),
        "plans": tables.plan_table(as_judged.ranking.ran, tables.DRIVING),
        "outcomes": tables.outcomes(as_judged.ranking.ran),
        "speed": tables.speed_caption(result.summary["fleet"]),
        "turns": _turns_sentence(judged, leader, reference),
        "charts": _fleet_charts(result, as_judged.ranking.ran, leader, reference),
    }


def _fleet_tiles(advice: Advice) -> Tiles:
    ranking = advice.ranking
    if not ranking.plan:
        return []
    plan = ranking.plans[ranking.plan]
    distance = f"{plan['vehicle_m_per_rider']:,.0f} m", "driven per rider"
    if ranking.reference and ranking.reference != ranking.plan:
        gap = ranking.gap(ranking.plan, ranking.reference)
        change = f"{gap.difference / gap.base:+.1%}".replace("-", "−")
        distance = change, f"driving per rider, against {SERVICES[ranking.reference]}"
    return [
        distance,
        stops_tile(plan),
        (f"{plan['mean_walk_m']:,.0f} m", "mean walk at each end"),
        (duration(known(plan["mean_trip_s"])), "mean trip, door to door"),
        served_tile(plan),
        *connection_tiles(plan),
    ]


def _cover_tiles(result: Record) -> Tiles:
    """Those of the cheapest cover, and of the batches."""
    if not (name := cheapest(result)):
        return []
    summary, batches = result.summary, result.batches
    score, periods = summary["algorithms"][name], batches["period"].nunique()
    candidates = count(summary["stops"], "candidate")
    of = f"over {periods:,} periods" if periods > 1 else f"of {candidates}"
    stops = f"{score['stops']:,}"
    at_least = "" if batches["vc_exact"].all() else "≥ "
    return [
        (stops, f"{noun_for(stops, 'stop')} opened, {of}"),
        (f"{score['mean_walk_m']:,.0f} m", "mean walk at each end"),
        (f"{score['p95_walk_m']:,.0f} m", "or less for 95% of the walks"),
        (f"{at_least}{batches['vc'].max()}", "largest VC-dimension of a batch"),
    ]


def _lists(result: Record, advice: Advice) -> Content:
    """The design's curve, and the stops that a service should use, or else those designed."""
    content: Content = {}
    listed = None
    if design := result.summary.get("design"):
        listed = "designed"
        content["design"] = tables.design_caption(design, int(is_hub(result.stops).sum()))
        content["curve"] = tables.curve_text(design), picture(plot_curve, result, size=(4.8, 3))
    if advice.ranking.is_service and (plan := advice.ranking.plan) and traits(plan).short_list:
        listed = plan
    if listed:
        stops = tables.stop_list(with_rides(result, listed), listed)
        content |= {"listed": listed, "stop_list": stops, "most_rows": _MOST_STOPS}
    return content


def _turns_sentence(result: Record, leader: str | None, baseline: str | None) -> str:
    """For the plan that the page leads with, and its baseline. Empty if turns take time."""
    if result.scenario.streets.u_turn_s:
        return ""
    shares = []
    added = []
    for name in filter(None, dict.fromkeys([leader, baseline])):
        plan = result.summary["fleet"]["plans"][name]
        if plan["halts"] and plan["vehicle_hours"]:
            turns = turns_at_halts(result, name)
            shares.append(f"{percent(turns / plan['halts'])} of the halts under `{name}`")
            added.append(f"{turns * _TURN_S / 3600 / plan['vehicle_hours']:.1%}")
    if not shares:
        return ""
    return (
        f"Turning round takes no time here. Vehicles turn round after {' and '.join(shares)}. If "
        f"each turn took {_TURN_S} s, the same routes would add {' and '.join(added)} to the "
        "vehicles' time at work."
    )


def _fleet_charts(
    result: Record, plans: Plans, leader: str | None, baseline: str | None
) -> dict[str, str]:
    if not leader:
        return {}
    carrying = pd.DataFrame(plans.values()).query("carried > 0")
    size = rows_size(len(carrying))
    charts = {"trip_parts": picture(fleet_charts.plot_trip_parts, result, size=size)}
    if len(carrying[["vehicle_m_per_rider", "mean_trip_s"]].drop_duplicates()) > 1:
        for against in ("time", "stops"):
            charts[against] = picture(fleet_charts.plot_tradeoff, result, against)
    if carrying["carried"].max() > 1:
        for of in ("walk", "wait", "trip"):
            charts[of] = picture(fleet_charts.plot_spread, result, of, size=size)
        for key, plan in ("occupancy", leader), ("usual_occupancy", baseline):
            if plan and (key == "occupancy" or plan != leader):
                charts[key] = picture(fleet_charts.plot_occupancy, result, plan, size=(4.8, 2.9))
    return charts


def _cover_charts(result: Record) -> dict[str, str]:
    charts, algorithms, whole = {}, result.summary["algorithms"], planners(result)
    if algorithms:
        size = rows_size(len(algorithms))
        charts["ratios"] = picture(cover_charts.plot_ratios, result, size=size)
    if algorithms and len(result.batches) > 1:
        charts["costs"] = picture(cover_charts.plot_costs, result)
    if result.summary["requests"]["served"] > 1 and "fleet" not in result.summary:
        if whole:
            charts["walk"] = picture(fleet_charts.plot_spread, result, size=rows_size(len(whole)))
        if len(whole) > 1:
            charts["walks"] = picture(cover_charts.plot_walks, result, size=(4.8, 2.8))
    return charts


def _batch_charts(result: Record) -> dict[str, str]:
    charts, batches = {}, result.batches
    if batches["vc"].nunique() > 1:
        size = (3.7, 2.8)
        charts["vc"] = picture(cover_charts.plot_vc, result, size=size)
        charts["vc_over_time"] = picture(cover_charts.plot_vc_over_time, result, size=size)
        if batches["endpoints"].nunique() > 1:
            charts["vc_by_size"] = picture(cover_charts.plot_vc_by_size, result, size=size)
    charts["local_vc"] = picture(plot_local_vc, result, size=MAP_SIZE)
    size = (4.8, 2.4)
    if len(batches) > 1:
        charts["local_vc_over_time"] = picture(
            cover_charts.plot_local_vc_over_time, result, size=size
        )
    if batches["overlaps"].nunique() > 1:
        charts["overlaps"] = picture(cover_charts.plot_overlaps, result, size=size)
    if batches["vc"].any():
        charts["shattered"] = picture(plot_shattered, result, size=MAP_SIZE)
    return charts


def _paper(result: Record) -> Content:
    others = result.adversary[result.adversary["adversary"] != "adaptive"]
    priced = ["cost"] if is_priced(result) else []
    walks = ["stops", *priced, "mean_walk_m", "p95_walk_m", "same_stop_trips"]
    covers = score_text(result, walks).set_index("Algorithm").loc[planners(result)].reset_index()
    periods = result.batches["period"].nunique()
    return {
        "vc": vc_sentence(result),
        "local_vc": local_vc_sentence(result),
        "overlap": overlap_sentence(result),
        "endpoints": result.batches["endpoints"][~overnight(result.batches)],
        "inexact": result.batches[~result.batches["vc_exact"]],
        "witness": witness(result) if result.batches["vc"].any() else None,
        "optimum": optimum_sentence(result),
        "batching": batching_sentence(result),
        "covers": covers.rename(columns={"Stops": "Openings"} if periods > 1 else {}),
        "scores": score_text(result, ["cost", "ratio", "guarantee", "adversary", "lower_bound"]),
        "games": games_text(papers_games(result)),
        "oblivious": result.adversary["oblivious_cost"].notna().any(),
        "other_games": {
            name: (games["m"].max(), games_text(games))
            for name, games in others.groupby("adversary", sort=False)
        },
        "z": matching_z(result),
    }
