"""The files that a scenario reads, and the city that is made from them."""

import os
from pathlib import Path
from typing import Any

from congregate.demand.trips.sources import matching_files
from congregate.errors import InputError
from congregate.files.opening import checksum, companions
from congregate.settings import IN_MEMORY
from congregate.settings.base import on_disk
from congregate.settings.scenario import Scenario, named_files
from congregate.simulation.plugins import module_files
from congregate.stops.city import NO_LAYERS, City, Layers
from congregate.stops.hubs import read_hubs
from congregate.streets.graph import Graph, read_graph
from congregate.streets.network import Network
from congregate.streets.read import read_network
from congregate.warning import collecting

EXAMPLE = Path(__file__).parents[1] / "example" / "helsinki.osm.pbf"
LAYER_KEYS = {"zones": "demand.zones", "area": "service.area", "stops": "stops.path"}
"""The key whose file each of the `Layers` takes the place of."""


def street_file(scenario: Scenario) -> Path:
    """The file that holds a scenario's streets: its own, a download, or the bundled example."""
    streets = scenario.streets
    if streets.path or not (streets.place or streets.bbox):
        return streets.path or EXAMPLE
    from congregate.streets.osm.download import download

    return download(streets.place, _box(scenario), streets.timeout_s, streets.turn_bans)


def load_city(scenario: Scenario, graph: Any = None, layers: Layers = NO_LAYERS) -> City:
    """The scenario's streets, or this osmnx graph, with its stops."""
    files = named_files(scenario)
    for argument, key in LAYER_KEYS.items():
        if key in files and getattr(layers, argument) is None:
            on_disk(files[key], key, argument)
    keep = scenario.design.keep if scenario.design else None
    signed = scenario.fleet.signed if scenario.fleet and not scenario.design else None
    with collecting() as warnings:
        hubs = read_hubs(scenario.hubs)
        network = _network(scenario, graph)
        max_snap_m = scenario.walking.max_snap_m
        city = City(network, scenario.stops, max_snap_m, keep, signed, layers, hubs)
    city.warnings = warnings
    return city


def _network(scenario: Scenario, graph: Any) -> Network:
    crs, bbox, cost_column = scenario.streets.crs, _box(scenario), scenario.stops.cost_column
    if graph is not None:
        graph, drive_as = Graph.from_networkx(graph), scenario.streets.drive_as
        return read_graph(graph, crs=crs, bbox=bbox, cost_column=cost_column, drive_as=drive_as)
    path = on_disk(street_file(scenario), "streets.path", "graph")
    return read_network(
        path, crs=crs, bbox=bbox, cost_column=cost_column, settings=scenario.streets
    )


def _box(scenario: Scenario) -> tuple[float, float, float, float] | None:
    box = scenario.streets.bbox
    return (box[0], box[1], box[2], box[3]) if box else None


def input_files(scenario: Scenario) -> dict[str, dict[str, Path]]:
    """All files that a run reads, by the key that names them and their name below its folder."""
    named = {"streets.path": street_file(scenario)} | named_files(scenario)
    named.pop("cover.import_dir", None)
    files = {
        key: [file for match in matching_files(path) for file in companions(match)]
        for key, path in named.items()
        if path and path != IN_MEMORY
    }
    for key, paths in files.items():
        if missing := [path for path in paths if not path.exists()]:
            raise InputError(f"{missing[0]}: no such file. Check {key}.")
    by_key = {key: _by_name(paths) for key, paths in files.items()}
    if modules := module_files(scenario):
        by_key["cover.import_dir"] = modules
    return by_key


def _by_name(paths: list[Path]) -> dict[str, Path]:
    folder = os.path.commonpath([path.parent for path in paths] or [Path()])
    return {path.relative_to(folder).as_posix(): path for path in paths}


def checksums(scenario: Scenario) -> dict[str, dict[str, str]]:
    """The SHA-256 of each input file, by key and file name."""
    return {
        key: {name: checksum(path) for name, path in files.items()}
        for key, files in input_files(scenario).items()
    }
