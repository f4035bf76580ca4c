"""A FleetPy case: the drivable network, and each trip moved to its stops."""

import logging
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Ints
from congregate.errors import InputError
from congregate.exports.spreadsheet import write_csv
from congregate.files.geo import write_features
from congregate.results.record import Record

TABLES = {"nodes.csv", "edges.csv", "crs.info", "demand.csv", "boarding_points.csv"}
FILES = TABLES | {"nodes_all_infos.geojson", "edges_all_infos.geojson"}


def write_fleetpy(result: Record, algorithm: str, stops: pd.DataFrame, folder: Path) -> None:
    """Only the largest strongly connected part is written, so that every trip can be driven."""
    from scipy.spatial import KDTree

    streets = result.streets
    streets = streets[streets["in_core"] & (streets["forward"] | streets["backward"])]
    if streets.empty:
        raise InputError("These streets have no drivable network to give to FleetPy.")
    crs = streets.estimate_utm_crs()
    lines = streets.geometry.to_crs(crs).to_numpy()
    ends, ids = pd.factorize(pd.concat([streets["u"], streets["v"]]), sort=True)
    xy = np.empty((len(ids), 2))
    xy[ends] = shapely.get_coordinates([shapely.get_point(lines, at) for at in (0, -1)])
    nodes = pd.DataFrame({"node_index": np.arange(len(ids)), "is_stop_only": False})
    nodes[["pos_x", "pos_y"]] = xy.round(3)

    # An intersection is a node already. Any other stop goes to the nearest off a motorway.
    ordinary = np.unique(ends[np.tile(streets["highway"] != "motorway", 2)])
    stop_xy = stops.to_crs(crs).get_coordinates().to_numpy()
    node = ordinary[KDTree(xy[ordinary]).query(stop_xy)[1]]
    if not result.scenario.stops.path:
        own = ids.astype(str).get_indexer(stops["stop_id"].astype(str))
        node = np.where((own >= 0) & (np.hypot(*(xy[own] - stop_xy).T) < 1), own, node)

    folder.mkdir()
    write_csv(nodes, folder / "nodes.csv")
    edges = _edges(streets.assign(line=lines), *np.split(ends, 2))
    lines = edges.pop("line").to_numpy()
    write_csv(edges, folder / "edges.csv")
    # FleetPy takes these in the system of crs.info, though GeoJSON is usually in degrees.
    for name, table, shapes in ("nodes", nodes, shapely.points(xy)), ("edges", edges, lines):
        features = gpd.GeoDataFrame(table, geometry=shapes, crs=crs)
        write_features(
            features, folder / f"{name}_all_infos.geojson", "GeoJSON", name, COORDINATE_PRECISION=3
        )
    write_csv(_demand(result, algorithm, pd.Series(node, stops["stop_id"])), folder / "demand.csv")
    write_csv(pd.DataFrame({"node_index": np.unique(node)}), folder / "boarding_points.csv")
    (folder / "crs.info").write_text(f"EPSG:{crs.to_epsg()}", encoding="utf-8")


def _edges(streets: pd.DataFrame, u: Ints, v: Ints) -> pd.DataFrame:
    """One arc per direction. FleetPy keeps one arc between two nodes, so it gets the quickest."""
    length_m = streets["length_m"].clip(lower=0.01)
    arcs = pd.DataFrame({"from_node": u, "to_node": v}, streets.index).assign(
        distance=length_m.round(3),
        travel_time=(3.6 * length_m / streets["speed_kph"]).round(4),
        source_edge_id=streets.index,
        line=streets["line"],
    )
    back = arcs.assign(
        from_node=v,
        to_node=u,
        travel_time=(3.6 * length_m / streets.get("back_speed_kph", streets["speed_kph"])).round(4),
        line=shapely.reverse(streets["line"].to_numpy()),
    )
    arcs = pd.concat([arcs[streets["forward"]], back[streets["backward"]]])
    arcs = arcs[arcs["from_node"] != arcs["to_node"]]
    arcs = arcs.sort_values(["from_node", "to_node", "travel_time"])
    return arcs.drop_duplicates(["from_node", "to_node"]).reset_index(drop=True)


def _demand(result: Record, algorithm: str, node_of_stop: pd.Series) -> pd.DataFrame:
    riders = result.assignments[result.assignments["algorithm"] == algorithm]
    origins, destinations = (riders[riders["end"] == end] for end in ("origin", "destination"))
    time_s = result.requests.set_index("request_id")["time_s"].loc[origins["request_id"]].to_numpy()
    demand = pd.DataFrame(
        {
            "rq_time": time_s.astype(int) if (time_s % 1 == 0).all() else time_s,
            "start": node_of_stop.loc[origins["stop_id"]].to_numpy(),
            "end": node_of_stop.loc[destinations["stop_id"]].to_numpy(),
            "request_id": origins["request_id"].to_numpy(),
        }
    )
    if not pd.api.types.is_integer_dtype(demand["request_id"]):
        demand = demand.assign(source_request_id=demand["request_id"], request_id=demand.index)
    if idle := (demand["start"] == demand["end"]).sum():
        logging.getLogger("congregate").warning(
            "%d of %d trips start and end at the same node, so FleetPy will leave them out.",
            idle,
            len(demand),
        )
    return demand
