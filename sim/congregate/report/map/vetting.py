"""What the map needs to vet a designed list: its stops, its gaps, and the marks made so far."""

import hashlib
import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from congregate.arrays import Floats
from congregate.errors import InputError
from congregate.files.cells import keys
from congregate.files.geo import WGS84, first_layer, read_features
from congregate.report.map.frame import Frame, strokes
from congregate.report.words import HAZARDS
from congregate.results.geometry import Lines
from congregate.results.mapped_hubs import hub_names_by_stop
from congregate.results.record import Record
from congregate.warning import collecting

MAX_UNREACHED, MAX_VETO_POINTS = 50_000, 100_000
_SHORTEST_M = 2  # the map is drawn to the metre


def vetting(result: Record, frame: Frame) -> dict[str, Any]:
    """The data of templates/map/vetting.js. A browser stores marks under the `signature`."""
    stops = result.stops[["stop_id", "geometry"]].merge(result.design)
    hub_names = hub_names_by_stop(result)
    unreached = out_of_reach(result, stops, frame)
    longest = np.sort(np.argsort(-shapely.length(unreached))[:MAX_UNREACHED])
    vetoes, unread = _vetoes(result.scenario.stops.exclude)
    is_point = vetoes.count_coordinates() == 1
    rings = shapely.get_rings(shapely.get_parts(vetoes.geometry[~is_point].to_numpy()))
    points = vetoes[is_point].reset_index(drop=True)
    ids = keys(points["stop_id"]) if "stop_id" in points else [""] * len(points)
    state = stops[["stop_id", "name", "kept"]].to_csv() + str(points.geometry.to_wkt().tolist())
    return {
        "stops": [
            {
                "id": str(stop.stop_id),
                "name": hub_names.get(stop.stop_id, stop.name),
                "lonLat": [round(stop.geometry.x, 7), round(stop.geometry.y, 7)],
                "riders": round(stop.riders_per_day, 1),
                "substitute": stop.substitute_name,
                "hazard": f"on a {HAZARDS[stop.hazard]}" if stop.hazard else None,
                "isNew": bool(getattr(stop, "new", False)),
                "isHub": stop.stop_id in hub_names,
                "mark": "kept" if stop.kept and stop.stop_id not in hub_names else None,
            }
            for stop in stops.fillna({"substitute_name": ""}).itertuples()
        ],
        "signature": hashlib.sha256(state.encode()).hexdigest()[:16],
        "daily": "service" in result.summary,
        "unreached": strokes(unreached[longest]),
        "vetoedPoints": [
            {"id": stop_id, "xy": xy, "feature": feature, "mark": "vetoed"}
            for stop_id, xy, feature in zip(
                ids, frame.points(points).tolist(), _features(points), strict=True
            )
        ],
        "vetoedAreas": strokes(shapely.transform(rings, frame.xy))
        | {"features": _features(vetoes[~is_point])},
        "unread": unread,
    }


def _vetoes(path: Path | None) -> tuple[gpd.GeoDataFrame, str | None]:
    """The earlier vetoes, and the name of their file if it cannot be shown.

    A vetoed stop is no candidate, and so in no table of the run: only the file still has it.
    """
    nothing = gpd.GeoDataFrame(geometry=[], crs=WGS84)
    if not path:
        return nothing, None
    try:
        with collecting():
            layer = first_layer(path, "Point|Polygon")
            vetoes = read_features(path, layer, may_be_empty=True).to_crs(WGS84)
    except InputError:
        return nothing, path.name
    placed = np.isfinite(vetoes.bounds).all(axis=None)
    if placed and vetoes.count_coordinates().sum() <= MAX_VETO_POINTS:
        return vetoes, None
    return nothing, path.name


def _features(table: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    return list(json.loads(table.to_json(na="drop", drop_id=True, default=str))["features"])


def out_of_reach(result: Record, stops: pd.DataFrame, frame: Frame) -> Lines:
    """Those stretches as lines in the frame. With an area, only what lies inside it counts."""
    streets = result.streets[result.streets["walkable"]]
    lines = shapely.transform(np.asarray(streets.geometry.array), frame.xy)
    points = shapely.points(frame.points(stops))
    (stop, street), leg_m = shapely.STRtree(lines).query_nearest(points, return_distance=True)
    share = np.nan_to_num(shapely.line_locate_point(lines[street], points[stop], normalized=True))
    at_m = share * streets["length_m"].to_numpy()[street]
    entries = pd.DataFrame({"street": street, "at_m": at_m, "walk_m": leg_m})
    gaps = _gaps(streets, entries, result.scenario.walking.max_m)
    length_m = streets["length_m"].to_numpy()[gaps["street"]]
    parts = _cut(
        lines[gaps["street"]], *(gaps[end].to_numpy() / length_m for end in ("from_m", "to_m"))
    )
    if len(result.area):
        area = shapely.transform(result.area.union_all(), frame.xy)
        shapely.prepare(area)
        parts = parts[shapely.intersects(area, parts)]
        crossing = ~shapely.contains(area, parts)
        parts[crossing] = shapely.intersection(parts[crossing], area)
    return np.asarray(shapely.get_parts(parts))


def _gaps(streets: pd.DataFrame, stops: pd.DataFrame, max_m: float) -> pd.DataFrame:
    """What walks from each street's ends and own stops leave out: `street`, `from_m`, `to_m`."""
    length_m, each = streets["length_m"].to_numpy(), np.arange(len(streets))
    ends = pd.DataFrame({"street": np.r_[each, each], "at_m": np.r_[0 * length_m, length_m]})
    ends["walk_m"] = _walks_from_ends(streets, stops, max_m)
    walks = pd.concat([ends, stops], ignore_index=True)
    spare_m = (max_m - walks["walk_m"]).clip(lower=0)
    walks = walks.assign(low_m=walks["at_m"] - spare_m, high_m=walks["at_m"] + spare_m)
    walks = walks.sort_values(["street", "low_m"])
    reached_m = walks.groupby("street")["high_m"].cummax().groupby(walks["street"]).shift()
    gaps = pd.DataFrame({"street": walks["street"], "from_m": reached_m, "to_m": walks["low_m"]})
    return gaps[gaps["to_m"] - gaps["from_m"] >= _SHORTEST_M]


def _walks_from_ends(streets: pd.DataFrame, stops: pd.DataFrame, max_m: float) -> Floats:
    """To the nearest stop from every `u`, and then from every `v`. One more node is all stops."""
    nodes, ids = pd.factorize(pd.concat([streets["u"], streets["v"]]))
    (u, v), length_m, on = np.split(nodes, 2), streets["length_m"].to_numpy(), stops["street"]
    to_u_m, to_v_m = stops["at_m"], length_m[on] - stops["at_m"]
    links = pd.Series(
        np.r_[length_m, stops["walk_m"] + to_u_m, stops["walk_m"] + to_v_m],
        [np.r_[u, u[on], v[on]], np.r_[v, np.full(2 * len(on), len(ids))]],
    )
    links = links.groupby(level=[0, 1]).min()  # a sparse array would add up parallel streets
    pairs = tuple(np.array(links.index.get_level_values(end), np.int32) for end in (0, 1))
    graph = csr_array((links.to_numpy(), pairs), shape=(len(ids) + 1,) * 2)
    return np.asarray(dijkstra(graph, directed=False, indices=len(ids), limit=max_m)[nodes])


def _cut(lines: Lines, low: Floats, high: Floats) -> Lines:
    """Each line between two shares of its length."""
    for at in np.flatnonzero((low > 0) | (high < 1)):
        lines[at] = substring(lines[at], low[at], high[at], normalized=True)
    return lines
