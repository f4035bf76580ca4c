"""A plan's stops, rides or paths, for other tools."""

from os import PathLike
from pathlib import Path

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.exports import movements
from congregate.exports.fleetpy import FILES, TABLES, write_fleetpy
from congregate.exports.spreadsheet import write_csv
from congregate.files.geo import write_features
from congregate.files.saving import replacing
from congregate.results.comparison import chosen_plan
from congregate.results.folder import is_result_file
from congregate.results.plans import chosen_planner, opened_stops
from congregate.results.record import Record

_KINDS = ("geojson", "gpkg", "csv", "gtfs", "fleetpy", *movements.KINDS)


def export(
    result: Record, path: str | PathLike[str], *, to: str, algorithm: str | None = None
) -> Path:
    """Write the opened stops as "geojson", "gpkg", "csv" or "gtfs", or a "fleetpy" case.

    A fleet's "rides" and "paths" take the format from the name of the file, and "kepler" is the
    paths with times. The algorithm, or plan, is by default the first that opens whole stops.
    Returns the path written: for GTFS, stops.txt in the folder `path` unless that ends in .txt.
    """
    if (to := to.lower()) not in _KINDS:
        raise InputError(f"Cannot export to {to!r}. {suggest(to, _KINDS)}")
    if to in movements.KINDS:
        return _export_movements(result, Path(path), to, chosen_plan(result, algorithm))
    algorithm = chosen_planner(result, algorithm)
    stops, path = opened_stops(result, algorithm), Path(path)
    if to == "gtfs" and path.suffix != ".txt":
        path /= "stops.txt"
    _check_target(path, to)
    lon, lat = stops.geometry.x.round(7), stops.geometry.y.round(7)
    with replacing(path) as draft:
        if to == "fleetpy":
            write_fleetpy(result, algorithm, stops, draft)
        elif to == "csv":
            write_csv(pd.DataFrame(stops.drop(columns="geometry")).assign(lon=lon, lat=lat), draft)
        elif to == "gtfs":
            ids, names = _one_line(stops["stop_id"]), _one_line(stops["name"])
            table = {
                "stop_id": ids,
                "stop_name": names.mask(names == "", "Stop " + ids.astype(str)),
                "stop_lat": lat,
                "stop_lon": lon,
            }
            write_csv(pd.DataFrame(table), draft)
        else:
            write_features(stops, draft, "GeoJSON" if to == "geojson" else "GPKG", "stops")
    return path


def _export_movements(result: Record, path: Path, to: str, plan: str) -> Path:
    _check_target(path, to)
    movements.check_suffix(path, to)
    with replacing(path) as draft:
        movements.write_movements(result, plan, to, path.suffix, draft)
    return path


def _one_line(cells: pd.Series) -> pd.Series:
    """GTFS allows no tab or line break in a value."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    return cells.str.replace(r"\s*[\t\r\n]\s*", " ", regex=True).str.strip()


def _check_target(path: Path, to: str) -> None:
    if is_result_file(path):
        raise InputError(f"{path} is part of a results folder. Choose another name.")
    if to != "fleetpy" and path.is_dir():
        name = f"{to}.geojson" if to in movements.KINDS else f"stops.{to}"
        raise InputError(f"{path} is a folder. Name a file, such as {path / name}.")
    if to == "fleetpy" and path.exists():
        names = {each.name for each in path.iterdir()} if path.is_dir() else None
        if names not in (set(), TABLES, FILES) or path.resolve() == Path.cwd():
            raise InputError(f"{path} exists and is not an earlier export. Name a new folder.")
