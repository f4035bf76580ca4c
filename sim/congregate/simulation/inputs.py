"""The files that a scenario reads."""

import os
from pathlib import Path

from congregate.demand.trips.sources import matching_files
from congregate.errors import InputError
from congregate.files.opening import checksum, companions
from congregate.scenario import Scenario, named_files
from congregate.settings import IN_MEMORY
from congregate.simulation.city import street_file
from congregate.simulation.plugins import module_files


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
