"""`congregate check`: read a scenario's inputs, and show them without simulating."""

import textwrap
from pathlib import Path

import geopandas as gpd
import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.account import DemandAccount
from congregate.demand.requests import SERVED
from congregate.demand.trips.doubts import GRAVE
from congregate.errors import InputError
from congregate.files.geo import WGS84
from congregate.files.saving import replacing
from congregate.planning.observed import figures, outcomes, read_log
from congregate.planning.stop_list import check_design
from congregate.report.account import Rows, account
from congregate.report.charts.inputs import MapOverlays, plot_inputs
from congregate.report.words import REASONS
from congregate.results.folder import is_result_file
from congregate.results.mapped_hubs import mapped_hubs
from congregate.results.summary import count_requests
from congregate.settings.scenario import Scenario, as_replayed, resolved
from congregate.simulation.districts import Districts
from congregate.simulation.inputs import input_files, load_city
from congregate.simulation.logs import as_logged, has_actual_times, with_all_log_columns
from congregate.simulation.policies import find_policies
from congregate.simulation.ridership import ridership_of
from congregate.simulation.simulate import Prepared, check_run, prepare
from congregate.stops.city import City
from congregate.streets.network import FAST_KPH
from congregate.warning import collecting, log, repeat

_PICTURES = (".png", ".svg", ".pdf")
_LABEL_WIDTH = 14


def check_inputs(scenario: Scenario, map_file: Path) -> None:
    """Print the account of the streets, stops and demand, log any warnings, and draw the map.

    It refuses what a run would. The streets come first, so that they show even if the
    demand is then refused.
    """
    if map_file.suffix.lower() not in _PICTURES or map_file.is_dir() or is_result_file(map_file):
        raise InputError(f"{map_file}: name a .png, .svg or .pdf file, outside a run's results.")
    scenario = resolved(scenario.replace({"sweep": None}))
    policies = find_policies(scenario, {}, None)
    input_files(scenario)  # a missing file is found before any is read
    city = load_city(scenario)
    _print(account({"read": city.account}))
    with collecting() as warnings:
        repeat(city.warnings)
        try:
            scenario = as_logged(scenario, city, None)
            prepared = prepare(scenario, city)
            overlays = _overlays(scenario, city, prepared)
            requests, status = prepared.ridership.requests, prepared.ridership.endpoints.status
            shown, measured = _log_figures(scenario, city)
            _print(account({"read": _with_columns(requests.account, measured)}))
            _print({"Requests": _statuses(status)})
            if shown:
                _print({"The log shows": shown})
            if scenario.design:
                check_design(scenario, city)
            check_run(scenario, city, policies, prepared)
        finally:
            log(warnings)
    _draw(city, requests.lon_lat, (status == SERVED).to_numpy(), overlays, map_file)


def _overlays(scenario: Scenario, city: City, prepared: Prepared) -> MapOverlays:
    depot = area = None
    if found := prepared.depot_and_area:
        depot = found.about["lon"], found.about["lat"]
        area = gpd.GeoSeries([found.area], crs=city.network.crs).to_crs(WGS84).iloc[0]
    zones = Districts(scenario, city).shapes() if scenario.demand.zones else None
    return MapOverlays(depot, area, zones, mapped_hubs(city.account.get("hubs", {})))


def _log_figures(scenario: Scenario, city: City) -> tuple[Rows, dict[str, str]]:
    """How an operator's log says that its service went, and the header of each role that tells.

    There is nothing for any other demand.
    """
    if not scenario.demand.has_single_trips:
        return [], {}
    named = with_all_log_columns(as_replayed(scenario), city, None)
    if not has_actual_times(named):
        return [], {}
    with collecting() as warnings:
        try:
            named, requests = read_log(named, city, None)
            table = outcomes(ridership_of(requests, named, city, logged=True), named)
        except InputError as error:
            return [("Fates", str(error))] if "demand.statuses" in str(error) else [], {}
    repeat(warnings)
    if table.empty:
        return [], {}
    if any(code in GRAVE for code, _ in warnings):
        table["wait_s"] = float("nan")
    rows = _figure_rows(table, has_statuses="logged_status" in requests.extras)
    return rows, requests.account["trips"]["columns"]


def _with_columns(read: DemandAccount, columns: dict[str, str]) -> DemandAccount:
    """The account of the demand, in which these columns count as used too."""
    if not columns:
        return read
    trips = read["trips"].copy()
    more = {role: name for role, name in columns.items() if name in trips["unused"]}
    trips["columns"] = trips["columns"] | more
    trips["unused"] = [name for name in trips["unused"] if name not in more.values()]
    return read | {"trips": trips}


def _figure_rows(table: pd.DataFrame, has_statuses: bool) -> Rows:
    shown, days = figures(table), table["day"].nunique()
    fates = [
        f"{count / days:.1f} {status.replace('_', '-')}"
        for status, count in table["status"].value_counts().items()
    ]
    if not has_statuses and shown["refused"]:
        fates[-1] += ". No column has statuses, so any row without actual times counts as refused."
    rows = [
        ("Days", f"{days:,}"),
        ("A day", f"{shown['requests']:.1f} requests, and {shown['rides']:.1f} rides"),
        ("Fates a day", ", ".join(fates)),
    ]
    for label, mean_s, p90_s in [
        ("Wait", shown["mean_wait_s"], shown["p90_wait_s"]),
        ("Ride", shown["mean_ride_s"], shown["p90_ride_s"]),
    ]:
        if mean_s is not None and p90_s is not None:
            rows.append((label, f"{mean_s / 60:.1f} min on average; 90% within {p90_s / 60:.1f}"))
    return rows


def _statuses(status: pd.Series) -> Rows:
    counts = count_requests(status)
    rejected = [
        ("Rejected", f"{n:,} as {reason}: {REASONS[reason]}")
        for reason, n in counts["rejected"].items()
    ]
    return [("Served", f"{counts['served']:,} of {counts['read']:,}"), *rejected]


def _print(sections: dict[str, Rows]) -> None:
    for heading, rows in sections.items():
        print(heading)
        for label, text in rows:
            start = f"  {label:<{_LABEL_WIDTH}} "
            print(
                textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * len(start))
            )
        print(flush=True)


def _draw(city: City, trips: Floats, served: Flags, overlays: MapOverlays, path: Path) -> None:
    from congregate.report.charts.figure import TrueTypeFigure

    network, figure = city.network, TrueTypeFigure((10, 10))
    fast = network.top_speed_kph > FAST_KPH
    plot_inputs(network.table, fast, city.stops, trips, served, overlays, ax=figure.subplots())
    with replacing(path) as draft:
        figure.savefig(draft, dpi=180, bbox_inches="tight")
