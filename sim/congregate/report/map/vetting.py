"""What the map needs to vet a designed list: its stops, its gaps, and the marks made so far."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from congregate.errors import InputError
from congregate.files.cells import keys
from congregate.files.geo import WGS84, first_layer, read_features
from congregate.report.map.frame import Frame
from congregate.report.map.packing import strokes
from congregate.report.map.reach import out_of_reach
from congregate.report.words import HAZARDS
from congregate.results.record import Record

MAX_UNREACHED, MAX_VETO_POINTS = 50_000, 100_000


def vetting(result: Record, frame: Frame) -> dict[str, Any]:
    """The data of templates/map/vetting.js."""
    stops = result.stops[["stop_id", "geometry"]].merge(result.design)
    unreached = out_of_reach(result, stops, frame)
    longest = np.sort(np.argsort(-shapely.length(unreached))[:MAX_UNREACHED])
    vetoes = _vetoes(path) if (path := result.scenario.stops.exclude) else _no_features()
    unread = path.name if path and vetoes.empty else None
    is_point = vetoes.count_coordinates() == 1
    rings = shapely.get_rings(shapely.get_parts(vetoes.geometry[~is_point].to_numpy()))
    points = vetoes[is_point].reset_index(drop=True)
    ids = keys(points["stop_id"]) if "stop_id" in points else [""] * len(points)
    return {
        "stops": [
            {
                "id": str(stop.stop_id),
                "name": stop.name,
                "lonLat": [round(stop.geometry.x, 7), round(stop.geometry.y, 7)],
                "riders": round(stop.riders_per_day, 1),
                "substitute": stop.substitute_name,
                "hazard": f"on a {HAZARDS[stop.hazard]}" if stop.hazard else None,
                "mark": "kept" if stop.kept else None,
            }
            for stop in stops.fillna({"substitute_name": ""}).itertuples()
        ],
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


def _vetoes(path: Path) -> gpd.GeoDataFrame:
    """A vetoed stop is no candidate, and so in no table of the run: only the file still has it."""
    try:
        vetoes = read_features(path, first_layer(path, "Point|Polygon", [])).to_crs(WGS84)
    except InputError:
        return _no_features()
    placed = np.isfinite(vetoes.bounds).all(axis=None)
    return (
        vetoes if placed and vetoes.count_coordinates().sum() <= MAX_VETO_POINTS else _no_features()
    )


def _no_features() -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=[], crs=WGS84)


def _features(table: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    return list(json.loads(table.to_json(na="drop", drop_id=True, default=str))["features"])
