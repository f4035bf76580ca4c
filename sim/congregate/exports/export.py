"""A plan's stops, rides or paths, for other tools."""

import logging
from os import PathLike
from pathlib import Path

import pandas as pd

from congregate.errors import InputError, suggest
from congregate.exports import movements
from congregate.exports.fleetpy import FILES, TABLES, write_fleetpy
from congregate.exports.gtfs import Feed, save_feed, stop_table
from congregate.exports.spreadsheet import write_csv
from congregate.files.geo import write_features
from congregate.files.saving import replacing
from congregate.results.folder import is_result_file
from congregate.results.plan_stops import chosen_plan, chosen_planner, opened_stops
from congregate.results.record import Record, fleet_plans, has_hindsight
from congregate.results.sized import with_rides

_KINDS = ("geojson", "gpkg", "csv", "gtfs", "gtfs-flex", "fleetpy", *movements.KINDS)


def export(
    result: Record,
    path: str | PathLike[str],
    *,
    to: str,
    algorithm: str | None = None,
    door_route: bool = True,
    own_vans: bool = False,
) -> Path:
    """Write the opened stops as "geojson", "gpkg", "csv" or "gtfs", or a "fleetpy" case.

    "gtfs-flex" is a whole feed: an archive if `path` ends in .zip, and else a folder. Without
    `door_route` it offers only the stops.
    A fleet's "rides" and "paths" take the format from the name of the file, and "kepler" is the
    paths with times. The algorithm, or plan, is by default `designed`, or else the first that
    opens whole stops. Where shifts are proposed, riders and paths are those of the plan's proposed
    shifts, as in the report. With `own_vans` they are those of the scenario's own vans.
    Returns the path written: for "gtfs", stops.txt in the folder `path` unless that ends in .txt.
    """
    if (to := to.lower()) not in _KINDS:
        raise InputError(f"Cannot export to {to!r}. {suggest(to, _KINDS)}")
    path = Path(path)
    if to == "gtfs" and path.suffix != ".txt":
        path /= "stops.txt"
    by_fleet = to in movements.KINDS or (to, algorithm) == ("gtfs-flex", "door")
    plan = (chosen_plan if by_fleet else chosen_planner)(result, algorithm)
    hindsight = plan == "designed" and has_hindsight(result)
    _check_target(path, to)
    if not own_vans:
        result = _as_reported(result, plan)
    if to == "gtfs-flex":
        save_feed(Feed(result, plan, hindsight=hindsight, door_route=door_route), path)
    elif to in movements.KINDS:
        movements.check_suffix(path, to)
        with replacing(path) as draft:
            movements.write_movements(result, plan, to, path.suffix, draft)
    else:
        with replacing(path) as draft:
            _write_stops(result, plan, to, draft)
    if hindsight:
        logging.getLogger("congregate").warning(
            "These stops were designed with hindsight, from the very trips that they carry, so "
            "they will do less well on other days. Set design.history to other trips."
        )
    return path


def _as_reported(result: Record, plan: str) -> Record:
    """The run of this plan that the report speaks of, if the record holds it."""
    reported = with_rides(result, plan)
    figures = fleet_plans(reported).get(plan)
    if figures and "shifts" not in figures and result.summary["recommendation"]["sized"]:
        logging.getLogger("congregate").warning(
            f"These results hold no rides of {plan} on proposed shifts, so the export is of the "
            "scenario's own vans."
        )
    return reported


def _write_stops(result: Record, plan: str, to: str, path: Path) -> None:
    stops = opened_stops(result, plan)
    if plan == "designed":
        stops["hindsight"] = has_hindsight(result)
    if to == "fleetpy":
        write_fleetpy(result, plan, stops, path)
    elif to == "csv":
        lon, lat = stops.geometry.x.round(7), stops.geometry.y.round(7)
        write_csv(pd.DataFrame(stops.drop(columns="geometry")).assign(lon=lon, lat=lat), path)
    elif to == "gtfs":
        write_csv(stop_table(stops), path)
    else:
        write_features(stops, path, "GeoJSON" if to == "geojson" else "GPKG", "stops")


def _check_target(path: Path, to: str) -> None:
    if is_result_file(path):
        raise InputError(f"{path} is part of a results folder. Choose another name.")
    if to not in ("fleetpy", "gtfs-flex") and path.is_dir():
        name = f"{to}.geojson" if to in movements.KINDS else f"stops.{to}"
        raise InputError(f"{path} is a folder. Name a file, such as {path / name}.")
    if to == "fleetpy" and path.exists():
        names = {each.name for each in path.iterdir()} if path.is_dir() else None
        if names not in (set(), TABLES, FILES) or path.resolve() == Path.cwd():
            raise InputError(f"{path} exists and is not an earlier export. Name a new folder.")
