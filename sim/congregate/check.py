"""`congregate check`: read a scenario's inputs, and show them without simulating."""

import logging
import textwrap
from pathlib import Path

import pandas as pd

from congregate.arrays import Flags, Floats
from congregate.demand.requests import SERVED
from congregate.errors import InputError
from congregate.files.saving import replacing
from congregate.report.charts.inputs import plot_inputs
from congregate.report.run.account import account
from congregate.report.run.demand_account import Rows
from congregate.report.words import REASONS
from congregate.results.folder import is_result_file
from congregate.results.summary import count_requests
from congregate.scenario import Scenario, resolved
from congregate.simulation.city import load_city
from congregate.simulation.fleet.depot import find_site
from congregate.simulation.inputs import input_files
from congregate.simulation.ridership import load_ridership
from congregate.stops.city import City
from congregate.streets.network import FAST_KPH

_PICTURES = (".png", ".svg", ".pdf")
_LABEL_WIDTH = 14


def check_inputs(scenario: Scenario, map_file: Path) -> None:
    """Print the account of the streets, stops and demand, log any warnings, and draw the map.

    The streets come first, so that they show even if the demand is then refused.
    """
    if map_file.suffix.lower() not in _PICTURES or map_file.is_dir() or is_result_file(map_file):
        raise InputError(f"{map_file}: name a .png, .svg or .pdf file, outside a run's results.")
    scenario = resolved(scenario.replace({"sweep": None}))
    input_files(scenario)  # a missing file is found before any is read
    city = load_city(scenario)
    _print(account({"read": city.account}))
    notes = list(city.notes)
    try:
        if scenario.service:
            find_site(scenario.service, city)  # refuses a depot off the map
        ridership = load_ridership(scenario, city, None, notes)
        requests, status = ridership.requests, ridership.endpoints.status
        _print(account({"read": requests.account}))
        _print({"Requests": _fates(status)})
    finally:
        for note in notes:
            logging.getLogger("congregate").warning(note)
    _draw(city, requests.lon_lat, (status == SERVED).to_numpy(), map_file)


def _fates(status: pd.Series) -> Rows:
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


def _draw(city: City, trips: Floats, served: Flags, path: Path) -> None:
    from matplotlib.figure import Figure

    network, figure = city.network, Figure((10, 10))
    fast = network.top_speed_kph > FAST_KPH
    plot_inputs(network.table, fast, city.stops, trips, served, ax=figure.subplots())
    with replacing(path) as draft:
        figure.savefig(draft, dpi=180, bbox_inches="tight")
