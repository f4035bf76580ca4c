"""The files that a scenario reads, and the city that is made from them."""

import os
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from congregate.demand.trips.sources import matching_files
from congregate.errors import InputError
from congregate.files.opening import checksum, companions
from congregate.reuse import Memo, fingerprint
from congregate.settings import IN_MEMORY
from congregate.settings.base import on_disk
from congregate.settings.scenario import Scenario, named_files, with_changes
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


class _Streets(NamedTuple):
    network: Network
    memo: Memo  # of their driving times, and of the last city on them


LAST_TOWN = Memo()
"""The streets that were read last. All else that runs reuse hangs on them, and goes with them."""


def load_city(scenario: Scenario, graph: Any = None, layers: Layers = NO_LAYERS) -> City:
    """The scenario's streets, or this osmnx graph, with its stops. Either may be reused."""
    files = named_files(scenario)
    for argument, key in LAYER_KEYS.items():
        if key in files and getattr(layers, argument) is None:
            on_disk(files[key], key, argument)
    keep = scenario.design.keep if scenario.design else None
    signed = scenario.fleet.signed if scenario.fleet and not scenario.design else None
    max_snap_m = scenario.walking.max_snap_m

    with collecting() as warnings:
        hubs = read_hubs(scenario.hubs)
        network, memo = _streets(scenario, graph)
        lists = scenario.stops.path, scenario.stops.exclude, keep, signed
        of_stops = scenario.stops.model_dump(exclude_unset=True), max_snap_m, lists
        key = repr((of_stops, [_content(path) for path in lists], fingerprint((layers, hubs))))
        make = partial(City, network, scenario.stops, max_snap_m, keep, signed, layers, hubs, memo)
        city = memo.reuse("city", key, make)
    city.warnings = warnings
    return city


def _streets(scenario: Scenario, graph: Any) -> _Streets:
    settings = scenario.streets
    options: dict[str, Any] = {"crs": settings.crs, "bbox": _box(scenario)}
    options["cost_column"] = scenario.stops.cost_column
    if graph is None:
        path = on_disk(street_file(scenario), "streets.path", "graph")
        content = _content(path)
        read = partial(read_network, path, settings=settings, **options)
    else:
        graph = Graph.from_networkx(graph)
        content = fingerprint(replace(graph, edges=list(graph.edges)))
        read = partial(read_graph, graph, drive_as=settings.drive_as, **options)

    of_reading = settings.model_dump(exclude_unset=True, exclude={"u_turn_s", "kerb"})
    key = repr((of_reading, options, content))
    return LAST_TOWN.reuse("streets", key, lambda: _Streets(read(), Memo()))


def _content(path: Path | None) -> str:
    """A key for the files that a path stands for. One that is missing is for its reader to name."""
    if path is None or path == IN_MEMORY:
        return ""
    return repr([(file, checksum(file)) for file in _files_of(path) if file.exists()])


def _files_of(path: Path) -> list[Path]:
    return [file for match in matching_files(path) for file in companions(match)]


def _box(scenario: Scenario) -> tuple[float, float, float, float] | None:
    box = scenario.streets.bbox
    return (box[0], box[1], box[2], box[3]) if box else None


def input_files(scenario: Scenario) -> dict[str, dict[str, Path]]:
    """All files that a run reads, by the key that names them and their name below its folder."""
    named = {"streets.path": street_file(scenario)} | named_files(scenario)
    named.pop("cover.import_dir", None)
    files = {key: _files_of(path) for key, path in named.items() if path and path != IN_MEMORY}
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


# Keys that some work does not depend on. One that is missing here costs only time, but one that is
# listed wrongly gives a stale result. tests/test_reuse.py tries each.
OF_OPERATIONS = (
    "title",
    *(f"design.{key}" for key in ("stops", "saving", "reach", "start")),
    *(f"service.{key}" for key in ("shifts", "longest_shift_s", "shortest_shift_s")),
    *(f"service.{key}" for key in ("break_s", "break_after_s", "days_per_year")),
    *(f"service.{key}" for key in ("budget", "cost_per_hour", "cost_per_km", "currency")),
    *(f"fleet.{key}" for key in ("vehicles", "plans", "choice", "signed", "size_for")),
    *(f"fleet.{key}" for key in ("dispatcher", "steps", "schedule_steps", "opening_s")),
)
"""These change neither the riders, nor their covers, nor the training of a design."""
OF_TRAINING = ("fleet.seats", "service.fare", "service.depot")
"""These change only the last."""
OF_COVERS = ("optimum", "vc", "adversary", "cover.algorithms")
"""And these only the covers."""


class Contents(NamedTuple):
    """What a run's files and trips hold, as keys. The city stands for its own."""

    checksums: dict[str, dict[str, str]]
    trips: str

    @classmethod
    def of(cls, scenario: Scenario, trips: pd.DataFrame | None) -> "Contents":
        return cls(checksums(scenario), fingerprint(trips))

    def key(self, scenario: Scenario, ignored: Collection[str] = ()) -> str:
        """For work in a city that may depend on any key of the scenario but the `ignored`."""
        values = with_changes(scenario.model_dump(exclude_unset=True), dict.fromkeys(ignored))
        files = [self.checksums.get(key) for key in named_files(scenario) if key not in ignored]
        return repr((values, files, self.trips))
