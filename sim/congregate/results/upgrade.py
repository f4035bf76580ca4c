"""From what an earlier version saved to today's shape. No other code knows the older formats.

What a folder lacks is worked out where it follows from the rest, and is otherwise None or empty.
The summary keeps its `format`, which says which tables the folder never had. Upgrading twice
changes nothing, so a result can be loaded, saved and loaded again.
"""

from typing import Any, cast

import numpy as np
import pandas as pd

from congregate.files.geo import utm_zone
from congregate.results.endpoints import WalkTable
from congregate.results.recommendation import Ranking
from congregate.results.record import FORMAT
from congregate.results.summary import Summary, SweepSummary
from congregate.settings.plans import traits

Saved = dict[str, Any]
"""Part of a JSON file of any format."""

_FIRST_FORMAT = {
    "offline": 2,
    "zone_shapes": 4,
    "sized_rides": 4,
    "sized_legs": 4,
    "sized_paths": 4,
    "sized_days": 4,
}
_GROUPS = ("door_service", "wheelchair", "no_wheelchair", "booked", "not_booked")
_WITHDRAWALS = ("declined", "cancelled", "no_show")  # nobody withdrew before format 4
# The figures that some format did not keep, at least for proposed shifts or for groups.
_OF_RIDERS = ("door_ends", "p90_wait_s", "mean_ride_s")
_OF_VEHICLES = ("vehicle_km", "empty_km", "vehicle_hours", "halts", "occupancy")
_OF_SERVICE = ("riders_per_day", "subsidy_per_year")
_OF_GAMES = ("cost", "lower_bound", "optimum", "margin", "oblivious_cost", "oblivious_margin")


def never_held(summary: Summary) -> set[str]:
    """The tables that a folder of this summary's format cannot have."""
    names = {name for name, first in _FIRST_FORMAT.items() if summary["format"] < first}
    if "service" in summary and not summary["service"]["zones_from"]:  # early in format 3
        names |= {"hours", "zones"}
    return names


def upgrade_summary(saved: Saved) -> Summary:
    """A run's summary, from a results folder or from a sweep's runs. It is changed in place."""
    summary = cast(Summary, saved)
    if saved["format"] < FORMAT:
        _upgrade_before_format_4(saved)
    if "fleet" in saved:
        for plan in saved["fleet"]["plans"].values():
            _add_take_up(plan)
        if "recommendation" not in saved:
            saved["recommendation"] = Ranking.of_run(summary).recommendation()
    _upgrade_recommendation(saved)
    return summary


def _upgrade_before_format_4(saved: Saved) -> None:
    saved.setdefault("demand", {})
    saved.setdefault("read", {})
    _add_warning_codes(saved)
    if "fleet" not in saved:
        return

    saved["fleet"].setdefault("objective", None)
    service = saved.get("service")
    if service:
        _add_missing(service, ("residents", "zones_from"), None)
    if design := saved.get("design"):
        design.setdefault("all_margin", None)
        for point in design, *design["curve"]:
            point.setdefault("margin", None)
    for name, plan in saved["fleet"]["plans"].items():
        _upgrade_plan(plan, service)
        if service:
            plan.setdefault("residents_in_reach", None)
        if name == "designed":
            plan.setdefault("stops_listed", saved["design"]["stops"])
        if sized := plan.get("sized"):
            _add_proposed_counts(sized, plan)
            _upgrade_plan(sized, service)


def _add_take_up(figures: Saved) -> None:
    """To a plan's figures, its groups' and those on its proposed shifts. Format 4 may lack it."""
    offers = figures["asking"] - figures["refused"]
    figures.setdefault("take_up", figures["carried"] / offers if offers else None)
    for name in (*_GROUPS, "sized"):
        if isinstance(figures.get(name), dict):  # a recommendation's `sized` is a flag
            _add_take_up(figures[name])


def _upgrade_recommendation(saved: Saved) -> None:
    if saved.get("recommendation", {}).get("plan"):
        _add_take_up(saved["recommendation"])


def _add_take_up_column(table: pd.DataFrame, prefix: str = "") -> None:
    if f"{prefix}asking" in table and f"{prefix}take_up" not in table:
        offers = table[f"{prefix}asking"] - table[f"{prefix}refused"]
        table[f"{prefix}take_up"] = table[f"{prefix}carried"] / offers.replace(0, np.nan)


def upgrade_tables(summary: Summary, tables: dict[str, pd.DataFrame]) -> None:
    """Give a results folder's tables the columns that readers rely on, and its summary `crs`."""
    batches, stops = tables["batches"], tables["stops"]
    if "crs" not in cast(Saved, summary):
        summary["crs"] = utm_zone(*np.median(stops.get_coordinates(), axis=0)).to_string()
    if "overlaps" not in batches:
        overlaps = WalkTable(tables["walks"], batches, stops).overlaps()
        batches.insert(batches.columns.get_loc("vc"), "overlaps", overlaps)
    for name in tables.keys() & {"days", "sized_days", "hours", "zones"}:
        table = tables[name]
        if summary["format"] < FORMAT:
            table["asking"] = table["carried"] + table["refused"]
        _add_take_up_column(table)


def upgrade_games(games: pd.DataFrame) -> pd.DataFrame:
    """A table of adversary.csv. The earliest have only games on I*_z, whose optimum is 1."""
    if "adversary" not in games:
        games = games.assign(optimum=1.0, adversary="adaptive")
    games = games.reindex(columns=games.columns.union(_OF_GAMES, sort=False))
    return games.astype(dict.fromkeys(_OF_GAMES, float))


def upgrade_sweep(saved: Saved, tables: dict[str, pd.DataFrame]) -> SweepSummary:
    """A sweep's summary. It and the table `fleet`, if there is one, are changed in place."""
    if saved["format"] < FORMAT:
        _add_warning_codes(saved)
        if "fleet" in tables:
            _upgrade_fleet_table(tables["fleet"])
    if "fleet" in tables:
        _add_take_up_column(tables["fleet"])
        _add_take_up_column(tables["fleet"], "sized_")
    _upgrade_recommendation(saved)
    return cast(SweepSummary, saved)


def _add_warning_codes(saved: Saved) -> None:
    """A warning that has no code is a kind of its own."""
    saved.setdefault("warning_codes", list(saved["warnings"]))


def _upgrade_plan(plan: Saved, service: Saved | None) -> None:
    groups = [plan[name] for name in _GROUPS if name in plan]
    for riders in plan, *groups:
        riders.setdefault("asking", riders["carried"] + riders["refused"])
        riders.setdefault("offered_share", riders["carried_share"])
        _add_missing(riders, _WITHDRAWALS, 0)
        _add_missing(riders, _OF_RIDERS, None)
    _add_missing(plan, _OF_VEHICLES, None)
    if service:
        plan.setdefault("hours_per_day", plan["paid_hours"] / service["days"])
        _add_missing(plan, _OF_SERVICE, None)


def _add_proposed_counts(sized: Saved, own: Saved) -> None:
    """Format 3 kept only ratios of a run on proposed shifts. Its stops are taken to be the same."""
    sized.setdefault("carried", round(sized["riders_per_hour"] * sized["paid_hours"]))
    share = sized["carried_share"]
    asking = round(sized["carried"] / share) if share else own["asking"]
    sized.setdefault("refused", asking - sized["carried"])
    requests = own["asking"] + own["walked"]
    sized.setdefault("walked", requests - sized["carried"] - sized["refused"])
    sized.setdefault("stops_used", own["stops_used"])
    sized.setdefault("drivers", sum(shift["vehicles"] for shift in sized["shifts"]))
    sized.setdefault("unseen_share", None)


def _add_missing(figures: Saved, keys: tuple[str, ...], value: int | None) -> None:
    for key in keys:
        figures.setdefault(key, value)


def _upgrade_fleet_table(fleet: pd.DataFrame) -> None:
    stops = fleet["stops_used"]
    if "designed_stops" in fleet:
        stops = stops.mask(fleet["plan"] == "designed", fleet["designed_stops"])
    can_have_signs = [traits(name).can_have_signs for name in fleet["plan"]]
    fleet["stops"] = stops
    fleet["signs"] = stops.where(can_have_signs, 0)
    fleet["asking"] = fleet["carried"] + fleet["refused"]
    fleet[list(_WITHDRAWALS)] = 0.0
    fleet["offered_share"] = fleet["carried_share"]
    fleet["served_share"] = fleet["carried_share"]
    fleet[["judged_by", "reference"]] = None  # each run was not yet ranked
    fleet["margin"] = np.nan
    if "days" in fleet:
        fleet["hours_per_day"] = fleet["paid_hours"] / fleet["days"]
    if "sized_paid_hours" not in fleet:
        return

    got_shifts = fleet["sized_paid_hours"].notna()
    for key in "stops_used", "stops", "signs", "asking", "walked", *_WITHDRAWALS:
        fleet[f"sized_{key}"] = fleet[key].where(got_shifts)
    fleet["sized_carried"] = (fleet["sized_riders_per_hour"] * fleet["sized_paid_hours"]).round()
    fleet["sized_refused"] = fleet["sized_asking"] - fleet["sized_carried"]
    fleet["sized_offered_share"] = fleet["sized_carried_share"]
    fleet["sized_served_share"] = fleet["sized_carried_share"]
    fleet["sized_hours_per_day"] = fleet["sized_paid_hours"] / fleet["days"]


def upgrade_calibration(saved: dict[str, Any]) -> dict[str, Any]:
    """An older one says nothing of take-up or of the log's rows, and may call too much close."""
    summary: dict[str, Any] = dict.fromkeys(["rows", "response", "take_up"]) | saved
    for half in "fitted", "held_out":
        for side in "observed", "simulated":
            summary[half][side].setdefault("take_up", None)
    observed = summary["held_out"]["observed"]
    is_compared = all(observed[name] for name in ("rides", "mean_wait_s", "mean_ride_s"))
    return summary | {"close": bool(summary.get("close") and is_compared)}
