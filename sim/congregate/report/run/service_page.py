"""What a service adds to the page: costs, shifts, the day, and who is served worst."""

from typing import Any

import pandas as pd

from congregate.report.charts.day import plot_day, plot_refusals
from congregate.report.charts.pictures import picture
from congregate.report.run import service_tables as tables
from congregate.report.run.service_findings import Advice
from congregate.report.words import count, listed
from congregate.results.recommendation import Measures, as_run
from congregate.results.record import Record
from congregate.results.service import shift_spans

_CAUSES = {
    "no_shift": "no van was on shift for long enough",
    "too_far": "every van was too far off",
    "full": "the vans were full",
    "promises": "the vans were bound by their promises to others",
    "party_too_large": "the party was too large for a van",
}


def service_content(result: Record, advice: Advice) -> dict[str, Any]:
    """All is of the recommended plan, on the vans by which it was judged."""
    name = advice.plan or next(iter(advice.plans))
    plan, charts = advice.plans[name], {}
    if len(hours := tables.breakdown(result.hours, name, advice.sized)):
        charts["day"] = picture(plot_day, result, name, size=(4.8, 3))
        if hours["refused"].any():
            charts["refusals"] = picture(plot_refusals, result, name, size=(4.8, 3))
    zones = tables.breakdown(result.zones, name, advice.sized)
    return {
        "name": name,
        "about": tables.service_sentence(result),
        "as_run": tables.costs(result, as_run(result)),
        "shifts": _shifts(result, plan["shifts"]) if advice.sized else None,
        "charts": charts,
        "refused": _refused(plan) if "refusals" in plan else "",
        "refusals": tables.refusals(advice.plans),
        "zones": tables.zones(zones),
        "zone_count": len(zones),
        "fewest_riders": tables.FEWEST_RIDERS,
        "groups": tables.groups(plan),
    }


def _shifts(result: Record, shifts: list[dict[str, Any]]) -> pd.DataFrame:
    """With where each starts and how long it lasts, in percent of the time that they all span."""
    spans = pd.DataFrame(shift_spans(result, shifts), columns=["start_s", "end_s"])
    first_s, length_s = spans["start_s"].min(), spans["end_s"] - spans["start_s"]
    whole_s = spans["end_s"].max() - first_s
    return pd.DataFrame(shifts).assign(
        length_h=length_s / 3600,
        left=100 * (spans["start_s"] - first_s) / whole_s,
        width=100 * length_s / whole_s,
    )


def _refused(plan: Measures) -> str:
    late = f" A late offer carries {count(plan['late'], 'rider')}." * bool(plan["late"])
    if not (total := sum(plan["refusals"].values())):
        return f"nobody is refused.{late}"
    causes = sorted(plan["refusals"].items(), key=lambda item: -item[1])
    why = [f"{n:,} because {_CAUSES[cause]}" for cause, n in causes]
    why = why if len(why) > 1 else [f"all because {_CAUSES[causes[0][0]]}"]
    hours = [f"{hour:02}:00" for hour in tables.worst_hours(plan)]
    return (
        f"{count(total, 'request is', 'requests are')} refused, {listed(why)}. The worst "
        f"{'hours start' if len(hours) > 1 else 'hour starts'} at {listed(hours)}.{late}"
    )
