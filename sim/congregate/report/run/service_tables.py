"""A service's measures as text, for the terminal and the page alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from congregate.report.words import CAUSES, count, money
from congregate.results.record import Record

Measures = dict[str, Any]


def service_sentence(result: Record) -> str:
    about, depot = result.summary["service"], result.summary["service"]["depot"]
    where = f"at {depot['lon']:.4f}, {depot['lat']:.4f}"
    if "name" in depot:
        where = f"at the central stop, {depot['name']} ({depot['lon']:.4f}, {depot['lat']:.4f})"
    return f"{count(about['days'], 'day')}, {about['hours']}, from a depot {where}"


def as_run(result: Record) -> pd.DataFrame:
    """Each plan on the scenario's own vehicles."""
    vans = {"peak_vehicles": result.summary["service"]["peak_vehicles"]}
    return _table(
        result, {name: plan | vans for name, plan in result.summary["fleet"]["plans"].items()}
    )


def as_sized(result: Record) -> pd.DataFrame:
    """Each plan on the shifts that are proposed for it. Empty if there are none."""
    return _table(result, sized_plans(result))


def sized_plans(result: Record) -> dict[str, Measures]:
    plans = result.summary["fleet"]["plans"]
    return {name: plan["sized"] for name, plan in plans.items() if plan.get("sized")}


def shifts_text(shifts: list[dict[str, Any]]) -> str:
    return ", ".join(f"{shift['vehicles']:,} × {shift['hours']}" for shift in shifts)


def refusals(result: Record) -> pd.DataFrame:
    """Why each plan refused riders, and in which hours most. Empty if none did."""
    plans, rows = result.summary["fleet"]["plans"], []
    causes = [
        cause for cause in CAUSES if any(cause in plan["refusals"] for plan in plans.values())
    ]
    for name, plan in plans.items() if causes else ():
        by_hour = plan["refusals_by_hour"]
        worst = sorted(sorted(by_hour, key=by_hour.get, reverse=True)[:3], key=int)
        row = {"Plan": name, "Late": f"{plan['late']:,}", "Refused": f"{plan['refused']:,}"}
        row |= {
            CAUSES[cause].capitalize(): f"{plan['refusals'].get(cause, 0):,}" for cause in causes
        }
        rows.append(row | {"Most in the hours from": ", ".join(f"{int(h):02}:00" for h in worst)})
    return pd.DataFrame(rows)


def groups(result: Record) -> pd.DataFrame:
    """Riders with a wheelchair beside the others. Empty if there are none."""
    rows = []
    for name, plan in result.summary["fleet"]["plans"].items():
        if "wheelchair" in plan:
            row = {"Plan": name}
            for key, header, pattern, unit in [
                ("carried_share", "Carried", "{:.1%}", 1),
                ("mean_wait_s", "Wait (min)", "{:.1f}", 60),
                ("mean_ride_s", "Ride (min)", "{:.1f}", 60),
            ]:
                values = plan["wheelchair"][key], plan["no_wheelchair"][key]
                row[header] = " / ".join(
                    "–" if v is None else pattern.format(v / unit) for v in values
                )
            rows.append(row)
    return pd.DataFrame(rows)


def _table(result: Record, plans: dict[str, Measures]) -> pd.DataFrame:
    assert result.scenario.service
    days, cash = (
        result.summary["service"]["days"],
        partial(money, currency=result.scenario.service.currency),
    )
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "Carried": ("carried_share", "{:.1%}".format),
        "Riders per paid hour": ("riders_per_hour", "{:.2f}".format),
        "Cost per trip": ("cost_per_trip", cash),
        "Cost per year": ("cost_per_year", cash),
    }
    rows = []
    for name, plan in plans.items():
        row = {"Plan": name, "Vans": f"{plan['peak_vehicles']:,}"}
        row["Paid hours a day"] = f"{plan['paid_hours'] / days:,.1f}"
        rows.append(row | {head: _with_interval(plan, *how) for head, how in columns.items()})
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def _with_interval(plan: Measures, key: str, text: Callable[[float], str]) -> str:
    if (value := plan[key]) is None:
        return ""
    half = max(abs(end - value) for end in plan["intervals"][key] or [value])
    return text(value) + f" ± {text(half)}" * bool(half > 1e-9 * abs(value))
