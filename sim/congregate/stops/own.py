"""A planner's own stops, placed beside the streets."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.errors import InputError
from congregate.files.cells import identifiers
from congregate.settings import Stops
from congregate.stops.intersections import find_intersections, snappable_edges
from congregate.stops.reading import StopFile, read_stop_file
from congregate.streets.network import Network
from congregate.streets.snap import Snapper

_IN_JUNCTION_M = 1.0  # along a street, from its end


def own_stops(network: Network, settings: Stops, max_snap_m: float, notes: list[str]) -> StopFile:
    """The file `stops.path`, with a candidate in each row."""
    assert settings.path
    options = settings.model_dump(include={"crs", "cost_column", "encoding"})
    file = read_stop_file(
        settings.path, network.crs, notes, streets_crs=network.origin.crs, **options
    )
    file.rows = _with_ids(file)
    file.rows = placed(network, file.rows, max_snap_m)
    leave_out_far(file, max_snap_m, notes)
    return file


def read_own_stops(path: Path, target: CRS, notes: list[str]) -> pd.DataFrame:
    """One row per stop: `stop_id`, `name`, and `x` and `y` in `target`."""
    return _with_ids(read_stop_file(path, target, notes))


def placed(network: Network, points: pd.DataFrame, max_snap_m: float) -> pd.DataFrame:
    """Points as candidates. The `edge` of one that is too far from any walkable street is −1."""
    edges, xy = network.edges, points[["x", "y"]].to_numpy(np.float64)
    # A stop must not attach to a scrap of footway that leads nowhere, such as its own platform.
    intersections = find_intersections(network)["node"].to_numpy()
    anchors = intersections if len(intersections) else np.arange(len(network.nodes))
    on_foot = Snapper(network, snappable_edges(network, anchors)).snap(xy, max_snap_m)

    roads = network.driven & edges["at_grade"].to_numpy()
    road, offset_m, _ = Snapper(network, roads).snap(xy, max_snap_m)
    left_m = edges["length_m"].to_numpy()[road] - offset_m
    nearer_end = edges[["u", "v"]].to_numpy()[road, (left_m < offset_m).astype(int)]
    in_junction = (road >= 0) & (np.minimum(offset_m, left_m) < _IN_JUNCTION_M)
    return points.assign(
        **on_foot._asdict(),
        node=-1,
        road=road,
        junction=np.where(in_junction, nearer_end, -1),
        road_class=np.where(road < 0, "", edges["highway"].to_numpy()[road]),
        own_name=points["name"] != "",
    )


def leave_out_far(file: StopFile, max_snap_m: float, notes: list[str]) -> None:
    """Drop the rows that could not be placed. A file with no others is refused."""
    if (far := (file.rows["edge"] < 0).to_numpy()).all():
        raise InputError(
            f"{file.path}: no stop lies within {max_snap_m:g} m of a walkable street. "
            "Check that longitude and latitude are not swapped, and stops.crs."
        )
    file.leave_out(far, f"lie more than {max_snap_m:g} m from a walkable street", notes)


def _with_ids(file: StopFile) -> pd.DataFrame:
    stops = file.rows
    ids = identifiers(stops.get("stop_id", pd.Series(np.arange(len(stops)))))
    if (bad := ids.duplicated() | (ids == "")).any():
        raise InputError(
            f"{file.path}, line {stops['line'][bad.idxmax()]}: the stop id "
            f"'{ids[bad.idxmax()]}' is empty or used twice."
        )
    return stops.assign(stop_id=ids)
