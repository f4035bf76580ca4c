"""From a scenario to its city and its requests."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from congregate.demand.draw import draw_requests, resample_requests
from congregate.demand.precision import jitter, rounding_notes
from congregate.demand.replay import matching_files, replay_requests
from congregate.demand.requests import SERVED, Ground, Requests
from congregate.errors import InputError
from congregate.files.opening import checksum, companions
from congregate.scenario import Scenario
from congregate.settings import IN_MEMORY
from congregate.simulation.algorithms import module_files
from congregate.streets.city import City
from congregate.streets.graph import Graph, read_graph
from congregate.streets.read import read_network

EXAMPLE = Path(__file__).parents[1] / "example" / "helsinki.osm.pbf"


def street_file(scenario: Scenario) -> Path:
    """The file that holds a scenario's streets: its own, a download, or the bundled example."""
    streets = scenario.streets
    if streets.path or not (streets.place or streets.bbox):
        return streets.path or EXAMPLE
    from congregate.streets.download import download

    return download(streets.place, _box(scenario), streets.timeout_s)


def input_files(scenario: Scenario) -> dict[str, dict[str, Path]]:
    """All files that a run reads, by the key that names them and their name below its folder."""
    named = {
        "streets.path": street_file(scenario),
        "stops.path": scenario.stops.path,
        "demand.path": scenario.demand.path,
        "demand.zones": scenario.demand.zones,
        "cover.history": scenario.cover.history,
    }
    files = {
        key: [file for match in matching_files(path) for file in companions(match)]
        for key, path in named.items()
        if path and path != IN_MEMORY
    }
    for key, paths in files.items():
        if missing := [path for path in paths if not path.exists()]:
            raise InputError(f"{missing[0]}: no such file. Check {key}.")
    named_files = {key: _by_name(paths) for key, paths in files.items()}
    if modules := module_files(scenario.cover):
        named_files["cover.import_dir"] = modules
    return named_files


def _by_name(paths: list[Path]) -> dict[str, Path]:
    folder = os.path.commonpath([path.parent for path in paths] or [Path()])
    return {path.relative_to(folder).as_posix(): path for path in paths}


def checksums(scenario: Scenario) -> dict[str, dict[str, str]]:
    """The SHA-256 of each input file, by key and file name."""
    return {
        key: {name: checksum(path) for name, path in files.items()}
        for key, files in input_files(scenario).items()
    }


def load_city(scenario: Scenario, graph: Any = None) -> City:
    """The scenario's streets, or this osmnx graph, with its stops."""
    notes: list[str] = []
    crs, bbox, cost_column = scenario.streets.crs, _box(scenario), scenario.stops.cost_column
    if graph is not None:
        network = read_graph(
            Graph.from_networkx(graph), crs=crs, bbox=bbox, cost_column=cost_column
        )
    else:
        path = _on_disk(street_file(scenario), "streets.path", "graph")
        network = read_network(path, notes, crs=crs, bbox=bbox, cost_column=cost_column)
    return City(network, scenario.stops, scenario.walking.max_snap_m, notes)


def load_requests(
    scenario: Scenario, city: City, trips: pd.DataFrame | None, notes: list[str]
) -> Requests:
    """The scenario's requests: drawn, or replayed or resampled from its file or from `trips`."""
    demand, seed = scenario.demand, scenario.seed
    if demand.path:
        source = _on_disk(demand.path, "demand.path", "trips") if trips is None else trips
        requests = replay_requests(source, demand, _ground(city), seed, notes)
        if not (status := requests.table["status"]).eq(SERVED).any():
            raise InputError(
                f"{demand.path}: no row can be used; line {requests.table['line'][0]} is rejected "
                f"as {status[0]}. Check the columns, and that the trips belong to these streets."
            )
        notes += rounding_notes(requests, demand, scenario.batching.window_s)
        if demand.kind == "resample":
            requests = resample_requests(demand, requests, seed, notes)
    else:
        requests = draw_requests(demand, _ground(city), seed)
    return jitter(requests, demand, seed)


def load_history(scenario: Scenario, city: City, notes: list[str]) -> Requests | None:
    """All of the `cover.history` file, read in the manner of the demand."""
    if not scenario.cover.history:
        return None
    whole = scenario.demand.model_copy(update={"start": None, "end": None, "sample": 1.0})
    seed, said = scenario.seed + 1, list[str]()  # its draws must not repeat the demand's
    history = replay_requests(scenario.cover.history, whole, _ground(city), seed, said)
    notes += [f"cover.history: {note}" for note in said]
    return jitter(history, whole, seed)


def _ground(city: City) -> Ground:
    network, pieces = city.network, city.snapper
    return Ground(network.crs, pieces.start, pieces.end, network.nodes["node_id"], network.xy)


def _box(scenario: Scenario) -> tuple[float, float, float, float] | None:
    box = scenario.streets.bbox
    return (box[0], box[1], box[2], box[3]) if box else None


def _on_disk(path: Path, key: str, argument: str) -> Path:
    if path == IN_MEMORY:
        raise InputError(
            f"{key}: this scenario was run on data in memory. Pass it again, as in "
            f"congregate.run(scenario, {argument}=...), or set {key} to a file."
        )
    return path
