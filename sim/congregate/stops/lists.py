"""A planner's files of stops: own candidates, and lists of those to keep or to exclude."""

from copy import copy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError, agreeing, count
from congregate.files.cells import identifiers, keys, text
from congregate.settings import Stops
from congregate.stops.intersections import find_intersections, snappable_edges
from congregate.stops.reading import StopFile, read_stop_file, some_rows
from congregate.streets.network import Network, unused_ids
from congregate.streets.snap import Snapper
from congregate.warning import warn

_IN_JUNCTION_M = 1.0  # along a street, from its end

_SAME_ID_M = 50  # further off, an equal id is another stop's
_SAME_PLACE_M = 2  # a kept point is where its sign stands
_POINTED_AT_M = 30  # an excluded point is a click on a map


def own_stops(
    network: Network, settings: Stops, max_snap_m: float, given: gpd.GeoDataFrame | None
) -> StopFile:
    """The file `stops.path`, or the layer `given` in its place, with a candidate in each row."""
    assert settings.path
    options = settings.model_dump(include={"crs", "cost_column", "encoding"})
    file = read_stop_file(
        settings.path, network.crs, streets_crs=network.origin.crs, given=given, **options
    )
    file.rows = _with_ids(file)
    file.rows = placed(network, file.rows, max_snap_m)
    leave_out_far(file, max_snap_m)
    return file


def read_own_stops(path: Path, target: CRS) -> pd.DataFrame:
    """One row per stop: `stop_id`, `name`, and `x` and `y` in `target`."""
    return _with_ids(read_stop_file(path, target))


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


def leave_out_far(file: StopFile, max_snap_m: float) -> None:
    """Drop the rows that could not be placed. A file with no others is refused."""
    far = (file.rows["edge"] < 0).to_numpy()
    if len(far) and far.all():
        raise InputError(
            f"{file.path}: no stop lies within {max_snap_m:g} m of a walkable street. "
            "Check that longitude and latitude are not swapped, and stops.crs."
        )
    file.leave_out(far, f"lie more than {max_snap_m:g} m from a walkable street")


def _with_ids(file: StopFile) -> pd.DataFrame:
    stops = file.rows
    ids = identifiers(stops.get("stop_id", pd.Series(np.arange(len(stops)))))
    if (bad := ids.duplicated() | (ids == "")).any():
        raise InputError(
            f"{file.path}, line {stops['line'][bad.idxmax()]}: the stop id "
            f"'{ids[bad.idxmax()]}' is empty or used twice."
        )
    return stops.assign(stop_id=ids)


def read_list(
    path: Path,
    network: Network,
    settings: Stops,
    has_areas: bool = False,
    may_be_empty: bool = False,
) -> StopFile:
    """A list's rows, without the apostrophes by which exports guard text for spreadsheets.

    A list of marks `may_be_empty`, since a round of vetting may keep or veto nothing.
    """
    encoding = None if settings.path else settings.encoding
    file = read_stop_file(
        path,
        network.crs,
        crs=settings.crs,
        streets_crs=network.origin.crs,
        encoding=encoding,
        is_list=True,
        has_areas=has_areas,
        may_be_empty=may_be_empty,
    )
    for column in "stop_id", "name":
        file.rows[column] = _unguarded(file.rows.get(column, pd.Series("", file.rows.index)))
    return file


def excluded(file: StopFile, stops: pd.DataFrame) -> tuple[Flags, Flags]:
    """The candidates that a list names or points at, and those that it has in its polygons."""
    found = matching(file.rows, stops, _POINTED_AT_M)
    reason = f"match no candidate by id or within {_POINTED_AT_M} m"
    file.leave_out(found < 0, reason, "remove nothing")
    inside = np.zeros(0, np.int64)
    if file.areas:
        points = shapely.STRtree(shapely.points(stops[["x", "y"]].to_numpy()))
        area, inside = points.query(file.areas, "intersects")
        if empty := len(file.areas) - len(set(area)):
            warn(
                "polygons_without_stops",
                f"{empty:,} of {count(len(file.areas), 'polygon')} in {file.path.name} "
                f"{agreeing(empty, 'hold')} no candidate.",
            )
    each = np.arange(len(stops))
    return np.isin(each, found), np.isin(each, inside)


def with_kept(
    file: StopFile, stops: pd.DataFrame, network: Network, max_snap_m: float
) -> pd.DataFrame:
    """The candidates with a flag `kept`, followed by the list's points that were none."""
    found = matching(file.rows, stops, _SAME_PLACE_M)
    if (unknown := (found < 0) & file.rows["x"].isna().to_numpy()).any():
        raise InputError(
            f"{file.path}: {count(unknown.sum(), 'stop is', 'stops are')} not among the "
            f"candidates: {some_rows(file.rows[unknown])}. Give each a lon and lat, or use the "
            "streets and [stops] that the list was made on."
        )
    file.rows = file.rows.assign(found=found, edge=0)
    new = file.rows[found < 0]
    if len(new):
        new = placed(network, new, max_snap_m)
        file.rows.loc[new.index, "edge"] = new["edge"]
        new = new[new["edge"] >= 0].drop_duplicates(["stop_id", "x", "y"])
    leave_out_far(file, max_snap_m)

    stops = stops.assign(kept=stops["kept"] | np.isin(np.arange(len(stops)), found))
    named = file.rows[(file.rows["found"] >= 0) & (file.rows["name"] != "")]
    named = named.drop_duplicates("found").set_index("found")["name"]
    named = named[named != stops["name"][named.index]]  # as exported, it is no name of its own
    stops.loc[named.index, "name"], stops.loc[named.index, "own_name"] = named, True
    if new.empty:
        return stops
    return with_points(stops, new.assign(stop_id=_own_ids(file, new, stops)), network)


def with_points(stops: pd.DataFrame, points: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The candidates, followed by these placed points as kept stops.

    A point whose id is empty gets a negative one.
    """
    own, others = text(points["stop_id"]), text(stops["stop_id"])
    in_use = pd.concat([own, others, text(network.nodes["node_id"])])
    fresh = iter(unused_ids(in_use, len(own)))
    ids = text(pd.Series([stop_id or next(fresh) for stop_id in own]))
    new = points.assign(kept=True, cost=stops["cost"].median())
    stops = pd.concat([stops, new[stops.columns.intersection(new.columns)]], ignore_index=True)
    return stops.assign(stop_id=identifiers(pd.concat([others, ids], ignore_index=True)))


def with_missing(
    file: StopFile, stops: pd.DataFrame, network: Network, max_snap_m: float
) -> pd.DataFrame:
    """The candidates, followed by the list's points by a street that are none. Those are kept."""
    rows = file.rows[(by_id(file.rows, stops) < 0) & file.rows["x"].notna()]
    if len(rows):
        rows = rows[placed(network, rows, max_snap_m)["edge"] >= 0]
    if rows.empty:
        return stops
    missing = copy(file)
    missing.rows = rows
    return with_kept(missing, stops, network, max_snap_m)


def by_id(rows: pd.DataFrame, stops: pd.DataFrame) -> Ints:
    """The candidate with each row's id. −1 if there is none, or if the row places it elsewhere."""
    number = {stop_id: at for at, stop_id in enumerate(_unguarded(stops["stop_id"]))}
    ids = _unguarded(rows["stop_id"])
    spellings = zip(ids, keys(ids), strict=True)
    found = np.array([number.get(a, number.get(b, -1)) for a, b in spellings], np.int64)
    found[np.hypot(*(_xy(stops)[found] - _xy(rows)).T) > _SAME_ID_M] = -1
    return found


def matching(rows: pd.DataFrame, stops: pd.DataFrame, within_m: float = _SAME_PLACE_M) -> Ints:
    """Each row's candidate: the one with its id, or else the nearest. −1 if there is none."""
    found, xy = by_id(rows, stops), _xy(rows)
    by_place = (found < 0) & ~np.isnan(xy[:, 0])
    distance_m, nearest = KDTree(_xy(stops)).query(xy[by_place])
    found[by_place] = np.where(distance_m <= within_m, nearest, -1)
    return found


def _xy(table: pd.DataFrame) -> Floats:
    return np.asarray(table[["x", "y"]], np.float64)


def _own_ids(file: StopFile, new: pd.DataFrame, stops: pd.DataFrame) -> pd.Series:
    """The new stops' own ids, but none where another stop has it."""
    ids, others = text(new["stop_id"]), text(stops["stop_id"])
    taken = (ids != "") & (ids.isin(others) | ids.duplicated())
    if taken.any():
        warn(
            "stop_ids_replaced",
            f"In {file.path.name}, {count(taken.sum(), 'stop has', 'stops have')} the id of a stop "
            f"elsewhere, and {agreeing(taken.sum(), 'get')} a negative one: "
            f"{some_rows(new[taken])}.",
        )
    return ids.mask(taken, "")


def _unguarded(cells: pd.Series) -> pd.Series:
    return text(cells).str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True).astype(str)
