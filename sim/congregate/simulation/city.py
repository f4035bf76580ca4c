"""From a scenario to its city."""

from pathlib import Path
from typing import Any

from congregate.scenario import Scenario
from congregate.settings.base import on_disk
from congregate.stops.city import City
from congregate.streets.graph import Graph, read_graph
from congregate.streets.read import read_network

EXAMPLE = Path(__file__).parents[1] / "example" / "helsinki.osm.pbf"


def street_file(scenario: Scenario) -> Path:
    """The file that holds a scenario's streets: its own, a download, or the bundled example."""
    streets = scenario.streets
    if streets.path or not (streets.place or streets.bbox):
        return streets.path or EXAMPLE
    from congregate.streets.formats.download import download

    return download(streets.place, _box(scenario), streets.timeout_s)


def load_city(scenario: Scenario, graph: Any = None) -> City:
    """The scenario's streets, or this osmnx graph, with its stops."""
    notes: list[str] = []
    crs, bbox, cost_column = scenario.streets.crs, _box(scenario), scenario.stops.cost_column
    if graph is not None:
        graph, drive_as = Graph.from_networkx(graph), scenario.streets.drive_as
        network = read_graph(
            graph, notes, crs=crs, bbox=bbox, cost_column=cost_column, drive_as=drive_as
        )
    else:
        path = on_disk(street_file(scenario), "streets.path", "graph")
        network = read_network(
            path, notes, crs=crs, bbox=bbox, cost_column=cost_column, settings=scenario.streets
        )
    keep = scenario.design.keep if scenario.design else None
    return City(network, scenario.stops, scenario.walking.max_snap_m, notes, keep)


def _box(scenario: Scenario) -> tuple[float, float, float, float] | None:
    box = scenario.streets.bbox
    return (box[0], box[1], box[2], box[3]) if box else None
