"""Files that list stops to keep or to exclude, matched to the candidates."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError
from congregate.files.cells import identifiers, keys, text
from congregate.settings import Stops
from congregate.stops.own import leave_out_far, placed
from congregate.stops.reading import StopFile, read_stop_file, some_rows
from congregate.streets.network import Network
from congregate.streets.osm.barriers import unused_ids

_SAME_ID_M = 50  # further off, an equal id is another stop's
_SAME_PLACE_M = 2  # a kept point is where its sign stands
_POINTED_AT_M = 30  # an excluded point is a click on a map


def read_list(path: Path, network: Network, settings: Stops, notes: list[str]) -> StopFile:
    """A list's rows, without the apostrophes by which exports guard text for spreadsheets."""
    encoding = None if settings.path else settings.encoding
    options: dict[str, Any] = {"crs": settings.crs, "streets_crs": network.origin.crs}
    file = read_stop_file(path, network.crs, notes, encoding=encoding, is_list=True, **options)
    for column in "stop_id", "name":
        file.rows[column] = _unguarded(file.rows.get(column, pd.Series("", file.rows.index)))
    return file


def excluded(file: StopFile, stops: pd.DataFrame, notes: list[str]) -> Flags:
    """The candidates that a list names, points at or has in its polygons."""
    found = _match(file.rows, stops, _POINTED_AT_M)
    reason = f"match no candidate by id or within {_POINTED_AT_M} m"
    file.leave_out(found < 0, reason, notes, "remove nothing")
    if file.areas:
        points = shapely.STRtree(shapely.points(stops[["x", "y"]].to_numpy()))
        area, inside = points.query(file.areas, "intersects")
        if empty := len(file.areas) - len(set(area)):
            notes.append(
                f"{empty:,} of {len(file.areas):,} polygons in {file.path.name} hold no candidate."
            )
        found = np.r_[found, inside]
    return np.isin(np.arange(len(stops)), found)


def with_kept(
    file: StopFile, stops: pd.DataFrame, network: Network, max_snap_m: float, notes: list[str]
) -> pd.DataFrame:
    """The candidates with a flag `kept`, followed by the list's points that were none."""
    if file.areas:
        raise InputError(f"{file.path}: design.keep takes ids and points, but no polygons.")
    found = _match(file.rows, stops, _SAME_PLACE_M)
    if (unknown := (found < 0) & file.rows["x"].isna().to_numpy()).any():
        raise InputError(
            f"{file.path}: {unknown.sum():,} stops are not among the candidates: "
            f"{some_rows(file.rows[unknown])}. Give their lon and lat, or use the streets and "
            "[stops] that the list was made on."
        )
    file.rows = file.rows.assign(found=found, edge=0)
    new = file.rows[found < 0]
    if len(new):
        new = placed(network, new, max_snap_m)
        file.rows.loc[new.index, "edge"] = new["edge"]
        new = new[new["edge"] >= 0].drop_duplicates(["stop_id", "x", "y"])
    leave_out_far(file, max_snap_m, notes)

    stops = stops.assign(kept=np.isin(np.arange(len(stops)), found))
    named = file.rows[(file.rows["found"] >= 0) & (file.rows["name"] != "")]
    named = named.drop_duplicates("found").set_index("found")["name"]
    named = named[named != stops["name"][named.index]]  # as exported, it is no name of its own
    stops.loc[named.index, "name"], stops.loc[named.index, "own_name"] = named, True
    if new.empty:
        return stops
    ids = pd.concat([text(stops["stop_id"]), _free_ids(file, new, stops, network, notes)])
    new = new.assign(kept=True, cost=stops["cost"].median())
    stops = pd.concat([stops, new[stops.columns.intersection(new.columns)]], ignore_index=True)
    return stops.assign(stop_id=identifiers(ids.reset_index(drop=True)))


def by_id(rows: pd.DataFrame, stops: pd.DataFrame) -> Ints:
    """The candidate with each row's id. −1 if there is none, or if the row places it elsewhere."""
    number = {stop_id: at for at, stop_id in enumerate(_unguarded(stops["stop_id"]))}
    ids = _unguarded(rows["stop_id"])
    spellings = zip(ids, keys(ids), strict=True)
    found = np.array([number.get(a, number.get(b, -1)) for a, b in spellings], np.int64)
    found[np.hypot(*(_xy(stops)[found] - _xy(rows)).T) > _SAME_ID_M] = -1
    return found


def _match(rows: pd.DataFrame, stops: pd.DataFrame, within_m: float) -> Ints:
    """Each row's candidate: the one with its id, or else the nearest. −1 if there is none."""
    found, xy = by_id(rows, stops), _xy(rows)
    by_place = (found < 0) & ~np.isnan(xy[:, 0])
    distance_m, nearest = KDTree(_xy(stops)).query(xy[by_place])
    found[by_place] = np.where(distance_m <= within_m, nearest, -1)
    return found


def _xy(table: pd.DataFrame) -> Floats:
    return np.asarray(table[["x", "y"]], np.float64)


def _free_ids(
    file: StopFile, new: pd.DataFrame, stops: pd.DataFrame, network: Network, notes: list[str]
) -> pd.Series:
    """The new stops' own ids, or negative numbers where those are missing or taken."""
    ids, others = text(new["stop_id"]), text(stops["stop_id"])
    taken = (ids != "") & (ids.isin(others) | ids.duplicated())
    if taken.any():
        notes.append(
            f"{taken.sum():,} stops in {file.path.name} have the id of a stop elsewhere, and get "
            f"a negative one: {some_rows(new[taken])}."
        )
    lacking = taken | (ids == "")
    in_use = pd.concat([ids, others, text(network.nodes["node_id"])])
    ids[lacking] = unused_ids(in_use, int(lacking.sum()))
    return ids


def _unguarded(cells: pd.Series) -> pd.Series:
    return text(cells).str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True).astype(str)
