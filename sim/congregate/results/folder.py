"""The results folder: writing it whole, and reading it back."""

import json
import os
import shutil
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from congregate.errors import InputError, brief
from congregate.files.naming import utf8_path
from congregate.files.saving import replacing
from congregate.memory import release_memory
from congregate.results.recommended import RECOMMENDED_FILES, write_recommended
from congregate.results.record import FORMAT, Record, Sweep
from congregate.results.seeds import add_recommendation
from congregate.results.summary import Summary
from congregate.results.upgrade import (
    never_held,
    upgrade_calibration,
    upgrade_games,
    upgrade_summary,
    upgrade_sweep,
    upgrade_tables,
)
from congregate.settings import resolve
from congregate.settings.scenario import Scenario

_TABLES = ("requests", "walks", "batches", "costs", "assignments", "solutions", "stops", "streets")
_FLEET_TABLES = ("rides", "legs", "paths", "places")
_SIZED_TABLES = ("sized_rides", "sized_legs", "sized_paths", "sized_days")
_OTHER_TABLES = ("offline", "days", "hours", "zones", "zone_shapes", "area", "design", "bans")
_MAPS = ("stops", "streets", "places", "zone_shapes", "area")
_SUMMARY_KEYS = {"requests", "stops", "d", "batches", "optimum", "algorithms", "warnings"}
_CALIBRATION_KEYS = {
    "plan",
    "settings",
    "forecast",
    "fitted",
    "held_out",
    "waits",
    "rides",
    "hours",
}
_OURS = {"summary.json", "scenario.toml", "adversary.csv", "report.html", *RECOMMENDED_FILES}
_OURS |= {f"{name}.parquet" for name in (*_TABLES, *_FLEET_TABLES, *_SIZED_TABLES, *_OTHER_TABLES)}


def read_manifest(path: Path, kind: str) -> dict[str, Any]:
    """The JSON file that marks a folder as ours, if this version can read its format."""
    try:
        manifest = json.loads(path.read_bytes())
        found, _ = manifest["format"], manifest["versions"]["congregate"]
    except (OSError, ValueError, LookupError, TypeError):
        found = None
    if not isinstance(found, int):
        raise InputError(f"{path.parent} is not a {kind} folder: it has no valid {path.name}.")
    if found > FORMAT:
        raise InputError(
            f"{path} has format {found}, but this congregate reads up to format {FORMAT}. "
            "Upgrade congregate."
        )
    return dict(manifest)


def write_manifest(path: Path, manifest: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(manifest, indent=2, default=str) + "\n", encoding="utf-8")


def check_target(folder: Path, manifest: str = "summary.json", kind: str = "results") -> None:
    """Refuse, before any work, a place where saving would destroy something."""
    place = folder.resolve()
    swapped = kind == "results"  # as a whole, whereas a sweep's folder is filled file by file
    if swapped and not can_swap(folder):
        raise InputError(f"{folder}: results need a folder of their own, such as {folder / kind}.")
    if blocker := next((p for p in (folder, *folder.parents) if p.is_file()), None):
        raise InputError(f"{blocker} is a file, not a folder. Choose another place for results.")
    home = next(p for p in [place, *place.parents][swapped:] if p.exists())
    if not os.access(home, os.W_OK):
        raise InputError(f"{home} is not writable. Choose another place for results.")
    if folder.is_dir() and any(folder.iterdir()):
        try:
            read_manifest(folder / manifest, kind)
        except InputError as error:
            raise InputError(f"{error} It is left as it is; choose another folder.") from None


def is_result_file(path: Path) -> bool:
    """Whether this is one of the files that make up a results folder."""
    return path.name in _OURS and (path.parent / "summary.json").exists()


def can_swap(folder: Path) -> bool:
    """Whether a new folder can take this one's place."""
    here, place = Path.cwd(), folder.resolve()
    return not (place in (here, *here.parents) or place.is_mount())


@contextmanager
def replacing_folder(folder: Path, ours: Collection[str]) -> Iterator[Path]:
    """Yields a draft that holds a user's own files, and then takes the folder's place whole."""
    with replacing(folder) as draft:
        if folder.is_dir():
            shutil.copytree(
                folder, draft, True, lambda parent, _: ours if Path(parent) == folder else ()
            )
        draft.mkdir(exist_ok=True)
        yield draft


def write_folder(record: Record, folder: Path, extra: Callable[[Path], None]) -> None:
    """Save a record with whatever `extra` adds. A user's own files in the folder are kept."""
    check_target(folder)
    with replacing_folder(folder, _OURS) as draft:
        for name in _tables(record.summary):
            getattr(record, name).to_parquet(draft / f"{name}.parquet", index=False)
        record.adversary.to_csv(draft / "adversary.csv", index=False)
        (draft / "scenario.toml").write_text(record.scenario.to_toml(), encoding="utf-8")
        write_manifest(draft / "summary.json", record.summary)
        write_recommended(record, draft)
        release_memory(len(record.requests))
        extra(draft)


def read_folder(folder: Path) -> Record:
    """The record in a results folder."""
    saved = read_manifest(folder / "summary.json", "results")
    if missing := sorted(_SUMMARY_KEYS - saved.keys()):
        raise InputError(f"{folder / 'summary.json'} lacks {missing[0]!r}. Run the scenario again.")
    summary = upgrade_summary(saved)
    scenario = _read(folder / "scenario.toml", _read_scenario)
    tables = {"adversary": _read(folder / "adversary.csv", _read_games)}
    for name in _tables(summary):
        reader = gpd.read_parquet if name in _MAPS else pd.read_parquet
        tables[name] = _read(folder / f"{name}.parquet", reader)
    upgrade_tables(summary, tables)
    return Record(scenario, summary, **tables)


def _tables(summary: Summary) -> list[str]:
    """The Parquet tables that a run has."""
    names = list(_TABLES)
    if summary["optimum"]["best"] is not None:
        names.append("offline")
    if fleet := summary.get("fleet"):
        names += _FLEET_TABLES
        if "bans" in fleet:
            names.append("bans")
        if any(plan.get("sized") for plan in fleet["plans"].values()):
            names += _SIZED_TABLES
    if service := summary.get("service"):
        names += ["days", "hours", "zones", "zone_shapes"]
        if service["area_km2"] is not None:
            names.append("area")
    if "design" in summary:
        names.append("design")
    return [name for name in names if name not in never_held(summary)]


def read_sweep_folder(folder: Path) -> Sweep:
    """The record in the folder of a finished sweep."""
    saved = read_manifest(folder / "sweep.json", "sweep")
    if "runs" not in saved:
        raise InputError(f"{folder}: the sweep was interrupted. Run it again, and it will resume.")
    scenario = _read(folder / "scenario.toml", _read_scenario)
    tables = {"table": _read(folder / "sweep.parquet", pd.read_parquet)}
    if saved.get("plans"):
        tables["fleet"] = _read(folder / "fleet.parquet", pd.read_parquet)
    if saved.get("maps"):
        tables["maps"] = _read(folder / "maps.parquet", gpd.read_parquet)
    summary = upgrade_sweep(saved, tables)
    sweep = Sweep(scenario, summary, **tables)
    add_recommendation(sweep)
    return sweep


def read_calibration_folder(folder: Path) -> tuple[Scenario, dict[str, Any]]:
    """The calibrated scenario, and the summary of how it was found."""
    saved = read_manifest(folder / "calibration.json", "calibration")
    if missing := sorted(_CALIBRATION_KEYS - saved.keys()):
        raise InputError(f"{folder / 'calibration.json'} lacks {missing[0]!r}. Calibrate again.")
    return _read(folder / "scenario.toml", _read_scenario), upgrade_calibration(saved)


def _read(path: Path, reader: Callable[[Path], Any]) -> Any:
    try:
        with utf8_path(path) as found:
            return reader(found)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} is missing or damaged ({brief(error)}). Run the scenario again."
        ) from None


def _read_games(path: Path) -> pd.DataFrame:
    return upgrade_games(pd.read_csv(path, engine="pyarrow"))


def _read_scenario(path: Path) -> Scenario:
    values = tomllib.loads(path.read_text("utf-8"))
    if modules := values.get("cover", {}).get("import_dir"):
        values["cover"]["import_dir"] = resolve(modules, path.resolve().parent)
    return Scenario(**values)
