"""The figures of plans, riders and stops as tables of text, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Literal, cast

import pandas as pd

from congregate.errors import count
from congregate.report.words import (
    CAUSES,
    HAZARDS,
    compare,
    figure_text,
    margin_text,
    measure_header,
    number_text,
)
from congregate.report.worse_off import is_refused_more, waits_longer
from congregate.results.duty import day_count
from congregate.results.figures import PlanFigures, RiderFigures, WrittenShift, measure_of
from congregate.results.mapped_hubs import hub_names_by_stop
from congregate.results.plan_stops import is_hub, opened_stops
from congregate.results.recommendation import LEFT_OUT, left_out
from congregate.results.record import Record
from congregate.results.summary import (
    CurvePoint,
    DesignSummary,
    FleetSummary,
    ServiceSummary,
    Summary,
)

# The measures that each table shows, as far as they are known.
DRIVING = (
    *("stops_used", "carried_share", "vehicle_km", "vehicle_m_per_rider", "distance_ratio"),
    *("mean_walk_m", "mean_wait_s", "mean_trip_s", "mean_early_s", "connections_made"),
    "vehicles_needed",
)
COSTS = (
    *("stops_used", "peak_vehicles", "drivers", "hours_per_day", "served_share"),
    *("riders_per_hour", "cost_per_trip", "cost_per_year", "mean_walk_m", "mean_trip_s"),
    "connections_made",
)
OUTCOMES = ("carried", "walked", "refused", "door_ends")
WITHDRAWALS = ("declined", "cancelled", "no_show")
_WITH_MARGINS = ("riders_per_day", "riders_per_hour", "cost_per_trip", "cost_per_year")

MOST_ZONES = 8
_GROUPS: dict[Literal["wheelchair", "no_wheelchair", "booked", "not_booked"], str] = {
    "wheelchair": "With a wheelchair",
    "no_wheelchair": "Without one",
    "booked": "Booked ahead",
    "not_booked": "Not booked",
}
_SPEED_FROM = {
    "scenario": "as set",
    "trips": "fitted to the trips' durations",
    "direct": "fitted to the log's direct durations",
    "unshared": "fitted to the log's unshared rides",
    "quickest": "fitted roughly, to the log's quickest rides",
    "streets": "as the street file has travel times",
    "default": "the default",
}
_DESIGNED_FROM = {
    "drawn": "from other draws of the same demand",
    "history": "from the trips in design.history",
    "hindsight": "with hindsight, from the run's own trips",
}


def plan_table(
    plans: Mapping[str, PlanFigures], keys: Sequence[str], currency: str = ""
) -> pd.DataFrame:
    """A row for each plan, with these measures. Empty columns are left out."""
    rows = [
        {"Plan": name} | figure_cells(plan, keys, currency, _WITH_MARGINS)
        for name, plan in plans.items()
    ]
    return filled(rows)


def with_ridership(keys: Sequence[str]) -> list[str]:
    """The measures of a service's table, and beside its share those of riders who respond."""
    at = keys.index("served_share") + 1
    return list(dict.fromkeys([*keys[:at], "take_up", "riders_per_day", *keys[at:]]))


def figure_cells(
    plan: PlanFigures, keys: Sequence[str], currency: str = "", with_margins: Sequence[str] = ()
) -> dict[str, str]:
    """The text of each of these measures, by its header."""
    cells = {}
    for key in keys:
        margin = margin_text(plan, key, currency) if key in with_margins else ""
        cells[measure_header(key)] = figure_text(plan, key, currency) + margin
    return cells


def filled(rows: list[dict[str, str]]) -> pd.DataFrame:
    """The rows, without the columns that are empty in all of them."""
    table = pd.DataFrame(rows).fillna("")
    return table.loc[:, (table != "").any()]


def outcomes(plans: Mapping[str, PlanFigures]) -> pd.DataFrame:
    """What became of the served requests under each plan."""
    rows = []
    for name, plan in plans.items():
        row = {"Plan": name} | figure_cells(plan, OUTCOMES)
        if "missed" in plan:
            row |= figure_cells(plan, (*WITHDRAWALS, "take_up", "missed"))
        if door := plan.get("door_service"):
            row["Door service: carried"] = f"{door['carried']:,}"
            row["Door service: refused"] = f"{door['refused']:,}"
        rows.append(row)
    return filled(rows)


def refusals(plans: Mapping[str, PlanFigures]) -> pd.DataFrame:
    """Why each plan refused riders, and in which hours most. Empty if none was late or refused."""
    counts = {name: plan.get("refusals", {}) for name, plan in plans.items()}
    causes = [cause for cause in CAUSES if any(cause in each for each in counts.values())]
    any_late = any(plan["late"] for plan in plans.values())
    if not causes and not any_late:
        return pd.DataFrame()
    rows = []
    for name, plan in plans.items():
        row = {"Plan": name, "Late": f"{plan['late']:,}" if any_late else ""}
        row["Refused"] = f"{sum(counts[name].values()):,}"
        row |= {CAUSES[cause].capitalize(): f"{counts[name].get(cause, 0):,}" for cause in causes}
        rows.append(row | {"Worst hours": ", ".join(f"{h:02}" for h in worst_hours(plan))})
    return filled(rows)


def worst_hours(plan: PlanFigures) -> list[int]:
    """The three with most refusals, in order."""
    by_hour = plan.get("refusals_by_hour", {})
    return sorted(map(int, sorted(by_hour, key=lambda hour: by_hour[hour], reverse=True)[:3]))


def groups(plan: PlanFigures) -> pd.DataFrame:
    """Riders with a wheelchair or a booking beside the others. Empty if there are none."""
    return filled(
        [{"Riders": text} | _riders(plan[key]) for key, text in _GROUPS.items() if key in plan]
    )


def hub_riders(plan: PlanFigures) -> pd.DataFrame:
    """The riders to and from each hub. Empty if there are none."""
    rows = []
    for name, hub in plan.get("hubs", {}).items():
        rows.append({"Riders": f"To {name}"} | _riders(hub["to_hub"]))
        rows.append({"Riders": f"From {name}"} | _riders(hub["from_hub"]))
    return filled(rows)


def unread(summary: Summary) -> int:
    """The rejected requests that are no sound ones, within the service or outside it."""
    sound = (*LEFT_OUT, "outside_hours", "outside_area")
    return sum(n for reason, n in summary["requests"]["rejected"].items() if reason not in sound)


def requests_table(summary: Summary, plan: PlanFigures) -> pd.DataFrame:
    """What became of every request of a service under one plan. The rows add up to the last."""
    rejected = summary["requests"]["rejected"]
    counts = {
        "Outside the hours": rejected.get("outside_hours", 0),
        "Outside the area": rejected.get("outside_area", 0),
        "Could not be read": unread(summary),
        "Left out by every plan": sum(left_out(summary).values()),
        "Short enough to walk": plan["walked"],
        "Refused": plan["refused"],
        "Withdrawn by the rider": sum(measure_of(plan, key) or 0 for key in WITHDRAWALS),
        "Carried": plan["carried"],
    }
    counts = {text: n for text, n in counts.items() if n or text in ("Refused", "Carried")}
    total = sum(counts.values())
    rows = [
        {
            "What became of them": text,
            "Requests": f"{number:,}",
            "A day": f"{number / summary['service']['days']:,.1f}",
            "Share": f"{number / total:.1%}" if total else "",
        }
        for text, number in (counts | {"All requests": total}).items()
    ]
    return filled(rows)


def worst_zones(zones: pd.DataFrame) -> pd.DataFrame:
    """The zones whose riders clearly fare worse than the rest, the most often refused first."""
    if len(zones) < 2:
        return pd.DataFrame()
    refused_share = zones["refused"] / zones["asking"]
    rows = []
    for at in refused_share.sort_values(ascending=False, kind="stable").index:
        zone = cast(RiderFigures, zones.loc[at].to_dict())
        rest = _as_one_group(zones.drop(index=at))
        if is_refused_more(zone, rest, len(zones)) or waits_longer(zone, rest, len(zones)):
            rows.append({"Starting in": zones["zone"][at]} | _riders(zone))
    return filled(rows[:MOST_ZONES])


def _as_one_group(zones: pd.DataFrame) -> RiderFigures:
    """The counts and the mean wait of these zones together."""
    figures = zones[["asking", "refused", "carried"]].sum().to_dict()
    waiting = zones.dropna(subset="mean_wait_s")  # riders with an appointment have no wait
    waits_s = (waiting["mean_wait_s"] * waiting["carried"]).sum()
    figures["mean_wait_s"] = waits_s / max(1, waiting["carried"].sum())
    return cast(RiderFigures, figures)


def _riders(group: RiderFigures) -> dict[str, str]:
    asking = group["asking"]
    cells = {"Requests": f"{asking:,}"}
    cells["Refused"] = f"{group['refused'] / asking:.1%}" if asking else ""
    for key in "mean_wait_s", "mean_ride_s", "mean_early_s", "connections_made":
        cells[measure_header(key)] = figure_text(group, key)
    return cells


def stop_list(result: Record, plan: str) -> pd.DataFrame:
    """`stop_id`, `name`, `riders`, `substitute`, `kept`, `is_hub`, `new` and `hazard`.

    The busiest come first. Riders are boardings and alightings: on a day of a service, or else in
    the whole run. A hub is listed even if it has none.
    """
    hub_names = hub_names_by_stop(result)
    if plan == "designed":
        stops = result.design.rename(columns={"riders_per_day": "riders"})
        ids = stops["substitute_id"].astype("string").fillna("")
        named = stops["substitute_name"].fillna("")
        stops["substitute"] = named.where(named != "", ids)
    else:
        stops = opened_stops(result, plan)
        riders = (stops["pickups"] + stops["dropoffs"]) / day_count(result)
        stops = stops.assign(riders=riders, substitute="", kept=False)[(riders > 0) | is_hub(stops)]
    stops = stops.sort_values("riders", ascending=False, kind="stable")
    return pd.DataFrame(stops[["stop_id", "riders", "substitute", "kept"]]).assign(
        is_hub=stops["stop_id"].isin(hub_names),
        new=stops.get("new", False),
        name=list(map(hub_names.get, stops["stop_id"], stops["name"].fillna(""))),
        hazard=stops["hazard"].map(HAZARDS).fillna(""),
    )


def curve_of(design: DesignSummary) -> pd.DataFrame:
    curve = pd.DataFrame(design["curve"], columns=list(CurvePoint.__annotations__), dtype=float)
    return curve.sort_values("stops", kind="stable")


def curve_text(design: DesignSummary) -> pd.DataFrame:
    """The lists that were tried in training, by their size."""
    curve = curve_of(design)
    saved = (1 - curve["distance_ratio"]).map("{:.1%}".format).str.replace("-", "−")
    margins = [f" ± {half:.1%}" if half > 0 else "" for half in curve["margin"]]
    text = {
        "Stops": curve["stops"].map("{:,.0f}".format),
        "Driving saved": saved + margins,
        "Ends in reach": curve["reach"].map("{:.1%}".format),
        "Mean walk": curve["mean_walk_m"].map("{:,.0f} m".format),
    }
    if "take_up" in design:
        text["Take-up"] = curve["take_up"].map("{:.1%}".format)
    return pd.DataFrame(text)


def design_caption(design: DesignSummary, hubs: int) -> str:
    """Where the list comes from, and how it did in training. `hubs` of its stops are hubs."""
    kept = design["kept"] - hubs
    fixed = [f"{kept:,} of them kept"] if kept else []
    if hubs:
        fixed.append(f"{hubs:,} of them {'a hub' if hubs == 1 else 'hubs'}")
    aside = f", {' and '.join(fixed)}," if fixed else ""
    changes = saving = ""
    if start := design.get("start"):
        changes = (
            f" Of the earlier list, {count(start['stayed'], 'stop stays', 'stops stay')} and "
            f"{count(start['dropped'], 'goes', 'go')}, and "
            f"{count(start['added'], 'is', 'are')} new."
        )
    if design["saving"] is not None:
        saving = (
            f" With the list, vehicles drive {compare(design['distance_ratio'], 1)} they do with "
            "the nearest stop. With a free choice of stops, they drive "
            f"{compare(design['all_ratio'], 1)} with the nearest stop."
        )
    return (
        f"The list of {count(design['stops'], 'stop')}{aside} was designed "
        f"{_DESIGNED_FROM[design['source']]}. "
        f"On that training demand, it reaches {design['reach']:.1%} of the trip ends."
        f"{saving}{changes}"
    )


def speed_caption(fleet: FleetSummary) -> str:
    """The vehicles' speed, and where it comes from."""
    source = _SPEED_FROM[fleet["speed_from"]]
    speed = f"{number_text(fleet['speed_factor'], 2)} of the streets' speeds ({source})"
    mean = f", or {kph:.0f} km/h on average" if (kph := fleet["mean_speed_kph"]) else ""
    return f"{speed}{mean}"


def service_caption(service: ServiceSummary) -> str:
    """The days, the hours and the depot."""
    depot = service["depot"]
    where = f"{depot['lon']:.4f}, {depot['lat']:.4f}"
    if "name" in depot:
        where = f"the central stop, {depot['name']} ({where})"
    return f"{count(service['days'], 'day')}, {service['hours']}, from a depot at {where}"


def shifts_text(shifts: list[WrittenShift]) -> str:
    return ", ".join(f"{shift['vehicles']:,}×{shift['hours']}" for shift in shifts)
