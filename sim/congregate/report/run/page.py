"""What goes on the page of a run. A chart with nothing to show is left to a sentence."""

from typing import Any

import pandas as pd

from congregate.report.charts import costs as cost_charts
from congregate.report.charts import fleet as fleet_charts
from congregate.report.charts import riders as rider_charts
from congregate.report.charts import vc as vc_charts
from congregate.report.charts.curve import plot_curve
from congregate.report.charts.maps import MAP_SIZE, plot_shattered
from congregate.report.charts.pictures import picture
from congregate.report.charts.style import LOAD_NAMES, LOADS, rows_size
from congregate.report.heading import place, scenario_facts
from congregate.report.map.layers import map_plans, packed_map
from congregate.report.run.account import account
from congregate.report.run.design_findings import curve_text, design_sentence
from congregate.report.run.findings import (
    batching_sentence,
    cheapest,
    cover_findings,
    is_priced,
    optimum_sentence,
    overnight,
    served_sentence,
    vc_sentence,
)
from congregate.report.run.fleet_findings import Verdict
from congregate.report.run.scores import matching_z, score_text
from congregate.report.run.service_findings import Advice
from congregate.report.run.service_page import service_content
from congregate.report.run.service_tables import costs
from congregate.report.run.stop_list import MOST_ROWS, stop_list
from congregate.report.run.tiles import cover_tiles, fleet_tiles, service_tiles
from congregate.report.run.turns import turns_sentence
from congregate.report.run.witness import witness
from congregate.report.words import REASONS
from congregate.results.comparison import comparison_text, fleet_sentence
from congregate.results.plans import planners, short_lists
from congregate.results.record import Record

_VC_GLOSS = "This measures how richly the riders' choices of stops overlap."
_HEADERS = {"÷ corner": "÷ nearest stop"}


def answer(result: Record) -> dict[str, Any]:
    """The top of the page: the place, the findings and what to bear in mind."""
    subject = "An on-demand service" if "service" in result.summary else "Meeting points"
    content: dict[str, Any] = {
        "heading": f"{subject} {place(result)}",
        "facts": scenario_facts(result),
        "verdict": None,
        "advice": None,
    }
    seed = f"This is one run, with seed {result.scenario.seed}, and one seed is one sample."
    if "fleet" in result.summary:
        verdict = Verdict(result)
        content["verdict"] = verdict
        content["plans"] = comparison_text(result.summary["fleet"]).rename(columns=_HEADERS)
        if "service" in result.summary:
            advice, rejected = Advice(result), result.summary["requests"]["rejected"]
            findings = [" ".join(advice.sentences()), *advice.others()]
            return content | {
                "findings": findings + [served_sentence(result)] * bool(rejected),
                "caveats": advice.caveats() or [seed],
                "tiles": service_tiles(advice),
                "advice": advice,
                "costs": costs(result, advice.plans),
                "leader": advice.plan,
            }
        return content | {
            "findings": [*verdict.findings(), served_sentence(result)],
            "caveats": [*verdict.caveats(), f"{seed} A sweep over seeds gives intervals."],
            "tiles": fleet_tiles(verdict),
            "leader": verdict.best,
        }
    findings = cover_findings(result) if len(result.batches) else []
    findings += [f"{vc_sentence(result)} {_VC_GLOSS}"] if len(result.batches) else []
    return content | {
        "findings": [*findings, served_sentence(result)],
        "caveats": [
            "No vehicles were simulated, and few stops need not mean little driving. A [fleet] "
            "section in the scenario adds them.",
            seed,
        ],
        "tiles": cover_tiles(result),
        "leader": cheapest(result),
    }


def run_content(result: Record) -> dict[str, Any]:
    content, names = answer(result), map_plans(result)
    first = content["leader"] or next(iter(names), None)
    data, packed = packed_map(result, first)
    content |= {
        "map": packed,
        "layers": data,
        "loads": dict(zip(LOAD_NAMES, LOADS, strict=True)),
        "reasons": REASONS,
        "read": account(result.summary),
        "charts": {},
    }
    if verdict := content["verdict"]:
        leader, advice = content["leader"], content["advice"]
        baseline = advice.reference if advice else verdict.baseline
        content["charts"] |= _fleet_charts(result, verdict, leader, baseline)
        content |= _lists(result, leader) | {
            "baseline": baseline,
            "fleet": fleet_sentence(result.summary["fleet"]),
            "outcomes": _outcomes(result),
            "turns": turns_sentence(result, leader, baseline),
            "service": service_content(result, advice) if advice else None,
        }
    if len(result.batches):
        content["charts"] |= _cover_charts(result) | _batch_charts(result)
        content |= _paper(result)
    return content


def _lists(result: Record, leader: str | None) -> dict[str, Any]:
    """The design's curve, and the stops that a service should use, or else those designed."""
    content: dict[str, Any] = {}
    if design := result.summary.get("design"):
        content["design"] = design_sentence(design)
        content["curve"] = curve_text(design), picture(plot_curve, result, size=(4.8, 3))
    advised = "service" in result.summary and leader and short_lists([leader])
    if name := leader if advised else design and "designed":
        content |= {"listed": name, "stop_list": stop_list(result, name), "most_rows": MOST_ROWS}
    return content


def _outcomes(result: Record) -> pd.DataFrame:
    """What became of the served requests under each plan."""
    rows = []
    for name, plan in result.summary["fleet"]["plans"].items():
        counts = {key.title(): plan[key] for key in ("carried", "walked", "refused")}
        counts["Ends at a door"] = plan["door_ends"]
        if door := plan.get("door_service"):
            counts |= {f"Door service: {key}": door[key] for key in ("carried", "refused")}
        rows.append({"Plan": name} | {header: f"{n:,}" for header, n in counts.items()})
    return pd.DataFrame(rows)


def _fleet_charts(
    result: Record, verdict: Verdict, leader: str | None, baseline: str | None
) -> dict[str, str]:
    if not leader:
        return {}
    carrying = verdict.table[verdict.table["carried"] > 0]
    size = rows_size(len(carrying))
    charts = {"trip_parts": picture(rider_charts.plot_trip_parts, result, size=size)}
    if len(carrying[["vehicle_m_per_rider", "mean_trip_s"]].drop_duplicates()) > 1:
        for against in ("time", "stops"):
            charts[against] = picture(fleet_charts.plot_tradeoff, result, against)
    if carrying["carried"].max() > 1:
        for of in ("walk", "wait", "trip"):
            charts[of] = picture(rider_charts.plot_spread, result, of, size=size)
        for key, plan in ("occupancy", leader), ("usual_occupancy", baseline):
            if plan and (key == "occupancy" or plan != leader):
                charts[key] = picture(fleet_charts.plot_occupancy, result, plan, size=(4.8, 2.9))
    return charts


def _cover_charts(result: Record) -> dict[str, str]:
    charts, algorithms, whole = {}, result.summary["algorithms"], planners(result)
    if algorithms:
        size = rows_size(len(algorithms))
        charts["ratios"] = picture(cost_charts.plot_ratios, result, size=size)
    if algorithms and len(result.batches) > 1:
        charts["costs"] = picture(cost_charts.plot_costs, result)
    if result.summary["requests"]["served"] > 1 and "fleet" not in result.summary:
        if whole:
            charts["walk"] = picture(rider_charts.plot_spread, result, size=rows_size(len(whole)))
        if len(whole) > 1:
            charts["walks"] = picture(cost_charts.plot_walks, result, size=(4.8, 2.8))
    return charts


def _batch_charts(result: Record) -> dict[str, str]:
    charts, batches = {}, result.batches
    if batches["vc"].nunique() > 1:
        size = (3.7, 2.8)
        charts["vc"] = picture(vc_charts.plot_vc, result, size=size)
        charts["vc_over_time"] = picture(vc_charts.plot_vc_over_time, result, size=size)
        if batches["endpoints"].nunique() > 1:
            charts["vc_by_size"] = picture(vc_charts.plot_vc_by_size, result, size=size)
    if batches["vc"].any():
        charts["shattered"] = picture(plot_shattered, result, size=MAP_SIZE)
    return charts


def _paper(result: Record) -> dict[str, Any]:
    games = result.adversary.pivot(index="algorithm", columns="z", values="cost")
    games = games.reindex(list(result.summary["algorithms"]))
    least = result.adversary.groupby("z")["lower_bound"].first()
    games = pd.concat([games, least.to_frame("Least possible").T])
    priced = ["cost"] if is_priced(result) else []
    walks = ["stops", *priced, "mean_walk_m", "p95_walk_m", "same_stop_trips"]
    covers = score_text(result, walks).set_index("Algorithm").loc[planners(result)].reset_index()
    periods = result.batches["period"].nunique()
    return {
        "vc": vc_sentence(result),
        "endpoints": result.batches["endpoints"][~overnight(result.batches)],
        "inexact": result.batches[~result.batches["vc_exact"]],
        "witness": witness(result) if result.batches["vc"].any() else None,
        "optimum": optimum_sentence(result),
        "batching": batching_sentence(result),
        "covers": covers.rename(columns={"Stops": "Openings"} if periods > 1 else {}),
        "scores": score_text(result, ["cost", "ratio", "guarantee", "adversary", "lower_bound"]),
        "games": games.map("{:.2f}".format).add_prefix("z = ").reset_index(names="Algorithm"),
        "z": matching_z(result),
    }
