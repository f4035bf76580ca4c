"""What a service adds to the page: costs, shifts, the day, and who is served worst."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from congregate.errors import count
from congregate.report import tables
from congregate.report.advice import SERVICES, Advice, served_tile, stops_tile
from congregate.report.caveats import chance_caveat, missing_rules, speed_caveats, unmoved_riders
from congregate.report.charts.service import plot_day, plot_refusals
from congregate.report.charts.style import picture
from congregate.report.connections import connection_tiles
from congregate.report.heading import place
from congregate.report.ridership import riders_change, riders_tile, saving_from_lost_riders
from congregate.report.words import duration, listed, noun_for
from congregate.results.duty import day_count, shift_spans
from congregate.results.figures import PlanFigures, WrittenShift, known
from congregate.results.measures import MEASURES
from congregate.results.plan_stops import rows_of
from congregate.results.recommendation import Plans
from congregate.results.record import Record
from congregate.results.sized import as_judged
from congregate.settings.plans import traits

_CAUSES = {
    "no_shift": "no van was on shift for long enough",
    "too_far": "every van was too far off",
    "full": "the vans were full",
    "promises": "the vans were bound by their promises to others",
    "on_break": "a van that could have come was held by its driver's break",
    "party_too_large": "the party was too large for a van",
}


def service_answer(result: Record, advice: Advice) -> dict[str, Any]:
    """The top of the page, which a board member should be able to read alone."""
    return {
        "heading": f"An on-demand service {place(result)}",
        "findings": [" ".join(advice.headline()), *advice.details(), *_not_counted(result, advice)],
        "caveats": service_caveats(result, advice),
        "tiles": _tiles(advice),
        "costs": _costs(advice, advice.ranking.plans),
    }


def cost_columns(advice: Advice, usual: Sequence[str]) -> list[str]:
    """The measures of a table of costs. Where riders respond, it says how many ride."""
    if not advice.scenario.response:
        return list(usual)
    keys = tables.with_ridership(usual)
    if advice.cost_key != "riders_per_hour":  # to make room
        keys.remove("riders_per_hour")
    return keys


def _costs(advice: Advice, plans: Plans) -> pd.DataFrame:
    table = tables.plan_table(plans, cost_columns(advice, tables.COSTS), advice.currency)
    if advice.scenario.response and (other := advice.ranking.reference) and len(plans) > 1:
        at = table.columns.get_loc(MEASURES["riders_per_day"].label) + 1
        changes = [riders_change(plan, other) for plan in plans.values()]
        table.insert(at, f"Riders against {SERVICES[other]}", changes)
    return table


def service_caveats(result: Record, advice: Advice) -> list[str]:
    return [
        *advice.caveats(),
        *speed_caveats(result.summary["fleet"]["speed_from"]),
        *missing_rules(result.scenario),
        *unmoved_riders(result.scenario),
        chance_caveat(day_count(result)),
    ]


def service_content(result: Record, advice: Advice) -> dict[str, Any]:
    """All is of the recommended plan, on the vans by which it was judged."""
    ranking = advice.ranking
    name = ranking.plan or next(iter(ranking.plans))
    plan = ranking.plans[name]
    judged = as_judged(result, name)
    charts = {}
    if len(hours := rows_of(judged.hours, name)):
        charts["day"] = picture(plot_day, judged, name, size=(4.8, 3))
        if hours["refused"].any():
            charts["refusals"] = picture(plot_refusals, judged, name, size=(4.8, 3))
    zones = rows_of(judged.zones, name)
    return {
        "name": name,
        "about": tables.service_caption(result.summary["service"]),
        "others": advice.others(),
        "own_vans": _own_vans(result, advice),
        "requests": tables.requests_table(result.summary, plan),
        "shifts": _shifts(judged, plan["shifts"]) if "shifts" in plan else None,
        "charts": charts,
        "refused": _refused(plan) if "refusals" in plan else "",
        "refusals": tables.refusals(ranking.plans),
        "zones": tables.worst_zones(zones),
        "zone_count": len(zones),
        "most_zones": tables.MOST_ZONES,
        "groups": tables.groups(plan),
    }


def _own_vans(result: Record, advice: Advice) -> pd.DataFrame | None:
    """Beside proposed shifts, the plans on the scenario's own vans, if the user gave any."""
    fleet = result.scenario.fleet
    service = result.scenario.service
    assert fleet and service
    if not (advice.ranking.sized and (fleet.vehicles or service.shifts)):
        return None
    return _costs(advice, advice.ranking.ran)


def _not_counted(result: Record, advice: Advice) -> list[str]:
    """The requests that are in no share, since they need no van or are not for this service."""
    rejected = result.summary["requests"]["rejected"]
    beyond = sum(rejected.get(reason, 0) for reason in ("outside_hours", "outside_area"))
    plan = advice.ranking.plan or next(iter(advice.ranking.plans))
    counts = {
        "short enough to walk": advice.ranking.plans[plan]["walked"],
        "outside the hours or the area": beyond,
        "that could not be read": tables.unread(result.summary),
    }
    parts = [f"{count(number, 'trip')} {kind}" for kind, number in counts.items() if number]
    return [f"The shares do not count {listed(parts)}."] if parts else []


def _tiles(advice: Advice) -> list[tuple[str, str]]:
    ranking = advice.ranking
    tiles = []
    if not (name := ranking.plan):
        return []
    plan = ranking.plans[name]
    other = ranking.reference
    if ranking.undecided and other:
        gap = ranking.gap(ranking.undecided, other)
        change = f"{gap.difference / gap.base:+.1%}".replace("-", "−")
        margin = f", ±\N{NO-BREAK SPACE}{gap.margin / gap.base:.1%}" if gap.margin else ""
        measure = MEASURES[ranking.key].label.lower()
        tiles.append((change, f"in {measure} with stops{margin}: not yet proven"))
    if traits(name).has_stops:
        tiles.append(stops_tile(plan))
    peak = f"{plan['peak_vehicles']:,}"
    tiles.append((peak, f"{noun_for(peak, 'van')} at the peak"))
    responds = bool(advice.scenario.response)
    tiles.append(
        riders_tile(ranking, name, SERVICES.get(other or "", "")) if responds else served_tile(plan)
    )
    if plan["cost_per_trip"] is None:
        tiles.append((f"{plan['hours_per_day']:,.1f}", "paid hours a day"))
        tiles.append((f"{plan['riders_per_hour']:.2f}", "riders per paid hour"))
    else:
        text = "a trip"
        subsidy = known(plan["subsidy_per_trip"])
        if 0 < subsidy < plan["cost_per_trip"]:
            text += f", of which {advice.cash(subsidy)} is subsidy"
        tiles.append((advice.cash(plan["cost_per_trip"]), text))
        year = advice.cash(known(plan["cost_per_year"])), "a year"
        is_true_saving = ranking.sized and not (responds and saving_from_lost_riders(ranking, name))
        if other and is_true_saving and (gap := ranking.gap(name, other, "cost_per_year")).clear:
            text = f"{'saved' if gap.difference < 0 else 'more'} a year against {SERVICES[other]}"
            if gap.margin:
                text += f", ±\N{NO-BREAK SPACE}{advice.cash(gap.margin, 2)}"
            year = advice.cash(abs(gap.difference), 3), text
        tiles.append(year)
    if plan["mean_wait_s"] is not None:
        tiles.append((duration(plan["mean_wait_s"]), "mean wait, from asking to boarding"))
    return tiles + connection_tiles(plan)


def _shifts(result: Record, shifts: list[WrittenShift]) -> pd.DataFrame:
    """With where each starts and how long it lasts, in percent of the time that they all span."""
    spans = pd.DataFrame(shift_spans(result, shifts), columns=["start_s", "end_s"])
    first_s = spans["start_s"].min()
    length_s = spans["end_s"] - spans["start_s"]
    whole_s = spans["end_s"].max() - first_s
    return pd.DataFrame(shifts).assign(
        length_h=length_s / 3600,
        left=100 * (spans["start_s"] - first_s) / whole_s,
        width=100 * length_s / whole_s,
    )


def _refused(plan: PlanFigures) -> str:
    late = f" A late offer carries {count(plan['late'], 'rider')}." if plan["late"] else ""
    if not (total := sum(plan["refusals"].values())):
        return f"nobody is refused.{late}"
    causes = sorted(plan["refusals"].items(), key=lambda item: -item[1])
    why = [f"{n:,} because {_CAUSES[cause]}" for cause, n in causes]
    if len(causes) == 1:
        why = [f"{'all ' if total > 1 else ''}because {_CAUSES[causes[0][0]]}"]
    hours = [f"{hour:02}:00" for hour in tables.worst_hours(plan)]
    return (
        f"{count(total, 'request is', 'requests are')} refused, {listed(why)}. The worst "
        f"{'hours start' if len(hours) > 1 else 'hour starts'} at {listed(hours)}.{late}"
    )
