"""A service's measures as text, for the terminal and the page alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from congregate.report.words import CAUSES, count, money
from congregate.results.plans import rows_of
from congregate.results.recommendation import Measures
from congregate.results.record import Record

FEWEST_RIDERS, _MOST_ZONES = 20, 8
_GROUPS = {
    "wheelchair": "With a wheelchair",
    "no_wheelchair": "Without one",
    "booked": "Booked ahead",
    "not_booked": "Not booked",
}


def service_sentence(result: Record) -> str:
    about, depot = result.summary["service"], result.summary["service"]["depot"]
    where = f"at {depot['lon']:.4f}, {depot['lat']:.4f}"
    if "name" in depot:
        where = f"at the central stop, {depot['name']} ({depot['lon']:.4f}, {depot['lat']:.4f})"
    return f"{count(about['days'], 'day')}, {about['hours']}, from a depot {where}"


def costs(result: Record, plans: dict[str, Measures]) -> pd.DataFrame:
    """What each plan needs and costs, and what its riders pay. Empty columns are left out."""
    assert result.scenario.service
    days = result.summary["service"]["days"]
    cash = partial(money, currency=result.scenario.service.currency)
    rows = [
        {
            "Plan": name,
            "Stops used": f"{plan['stops_used']:,}",
            "Vans at peak": f"{plan['peak_vehicles']:,}",
            "Paid hours a day": f"{plan['paid_hours'] / days:,.1f}",
            "Carried": _text(plan["carried_share"], "{:.1%}"),
            "Riders per paid hour": _with_interval(plan, "riders_per_hour", "{:.2f}".format),
            "Cost per trip": _with_interval(plan, "cost_per_trip", cash),
            "Cost per year": _with_interval(plan, "cost_per_year", cash, partial(cash, figures=2)),
            "Walk": _text(plan["mean_walk_m"], "{:,.0f} m"),
            "Trip (min)": _minutes(plan["mean_trip_s"]),
        }
        for name, plan in plans.items()
    ]
    return _filled(rows)


def shifts_text(shifts: list[dict[str, Any]]) -> str:
    return ", ".join(f"{shift['vehicles']:,}×{shift['hours']}" for shift in shifts)


def refusals(plans: dict[str, Measures]) -> pd.DataFrame:
    """Why each plan refused riders, and in which hours most. Empty if none was late or refused."""
    counts = {name: plan.get("refusals", {}) for name, plan in plans.items()}
    causes = [cause for cause in CAUSES if any(cause in each for each in counts.values())]
    late, rows = any(plan["late"] for plan in plans.values()), []
    for name, plan in plans.items() if causes or late else ():
        row = {"Plan": name, "Late": f"{plan['late']:,}" * late}
        row["Refused"] = f"{sum(counts[name].values()):,}"
        row |= {CAUSES[cause].capitalize(): f"{counts[name].get(cause, 0):,}" for cause in causes}
        rows.append(row | {"Worst hours": ", ".join(f"{h:02}" for h in worst_hours(plan))})
    return _filled(rows)


def worst_hours(plan: Measures) -> list[int]:
    """The three with most refusals, in order."""
    by_hour = plan.get("refusals_by_hour", {})
    return sorted(map(int, sorted(by_hour, key=by_hour.get, reverse=True)[:3]))


def groups(plan: Measures) -> pd.DataFrame:
    """Riders with a wheelchair or a booking beside the others. Empty if there are none."""
    return _filled(
        [{"Riders": text} | _riders(plan[key]) for key, text in _GROUPS.items() if key in plan]
    )


def wheelchairs(plans: dict[str, Measures]) -> pd.DataFrame:
    """Each plan's riders with a wheelchair beside its others. Empty if there are none."""
    rows = []
    for name, plan in plans.items():
        if "wheelchair" in plan:
            theirs, others = _riders(plan["wheelchair"]), _riders(plan["no_wheelchair"])
            cells = {key: f"{theirs[key] or '–'} / {others[key] or '–'}" for key in theirs}
            rows.append({"Plan": name} | cells)
    return pd.DataFrame(rows).drop(columns="Requests", errors="ignore")


def breakdown(table: pd.DataFrame, plan: str, sized: bool) -> pd.DataFrame:
    """One plan's rows of `hours` or `zones`."""
    return rows_of(table[table["sized"] == sized], plan) if len(table) else table


def zones(table: pd.DataFrame) -> pd.DataFrame:
    """Of the zones with enough riders, those with the longest waits and the most refusals."""
    if table.empty:
        return table
    asking = table["carried"] + table["refused"]
    table = table.assign(carried_share=table["carried"] / asking)[asking >= FEWEST_RIDERS]
    table = table.sort_values("mean_wait_s", ascending=False, na_position="first", kind="stable")
    if len(table) > _MOST_ZONES + 1:  # the nine sectors are shown whole
        refusing = table[table["refused"] > 0].nsmallest(_MOST_ZONES // 2, "carried_share").index
        waiting = table.index.difference(refusing, sort=False)[: _MOST_ZONES - len(refusing)]
        table = table[table.index.isin([*refusing, *waiting])]
    return _filled([{"Starting in": row["zone"]} | _riders(row) for _, row in table.iterrows()])


def _riders(group: Measures | pd.Series) -> dict[str, str]:
    share = group["carried_share"]
    return {
        "Requests": f"{group['carried'] + group['refused']:,}",
        "Refused": "" if share is None else f"{1 - share:.1%}",
        "Wait (min)": _minutes(group["mean_wait_s"]),
        "Ride (min)": _minutes(group.get("mean_ride_s")),
    }


def _filled(rows: list[dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def _text(value: float | None, pattern: str) -> str:
    return "" if pd.isna(value) else pattern.format(value)


def _minutes(seconds: float | None) -> str:
    return _text(seconds and seconds / 60, "{:.1f}")


def _with_interval(
    plan: Measures,
    key: str,
    text: Callable[[float], str],
    margin_text: Callable[[float], str] | None = None,
) -> str:
    if (value := plan[key]) is None:
        return ""
    half = max(abs(end - value) for end in plan["intervals"][key] or [value])
    return text(value) + f" ± {(margin_text or text)(half)}" * bool(half > 1e-9 * abs(value))
