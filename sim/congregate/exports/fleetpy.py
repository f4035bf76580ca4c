"""A FleetPy case: the drivable network, and each trip moved to its stops."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Ints
from congregate.errors import InputError, count
from congregate.exports.spreadsheet import write_csv
from congregate.files.geo import WGS84, write_features
from congregate.results.plan_stops import assigned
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
    if "u_stop_only" in streets:
        stop_only = np.r_[streets["u_stop_only"], streets["v_stop_only"]]
        nodes.loc[ends[stop_only], "is_stop_only"] = True
    nodes[["pos_x", "pos_y"]] = xy.round(3)

    # An intersection is a node already. Any other stop goes to the nearest off a motorway.
    ordinary = np.unique(ends[np.tile(streets["highway"] != "motorway", 2)])

    def nearest_node(points: Any) -> Ints:
        found = KDTree(xy[ordinary]).query(points.to_crs(crs).get_coordinates().to_numpy())[1]
        return np.asarray(ordinary[found], np.int64)

    stop_xy, node = stops.to_crs(crs).get_coordinates().to_numpy(), nearest_node(stops)
    if not result.scenario.stops.path:
        own = ids.astype(str).get_indexer(stops["stop_id"].astype(str))
        node = np.where((own >= 0) & (np.hypot(*(xy[own] - stop_xy).T) < 1), own, node)

    folder.mkdir()
    write_csv(nodes, folder / "nodes.csv")
    factor = result.summary["fleet"]["speed_factor"] if "fleet" in result.summary else 1
    edges = _edges(streets.assign(line=lines), *np.split(ends, 2), factor=factor)
    lines = edges.pop("line").to_numpy()
    write_csv(edges, folder / "edges.csv")
    # FleetPy takes these in the system of crs.info, though GeoJSON is usually in degrees.
    for name, table, shapes in ("nodes", nodes, shapely.points(xy)), ("edges", edges, lines):
        features = gpd.GeoDataFrame(table, geometry=shapes, crs=crs)
        write_features(
            features, folder / f"{name}_all_infos.geojson", "GeoJSON", name, COORDINATE_PRECISION=3
        )
    demand = _demand(result, algorithm, pd.Series(node, stops["stop_id"]), nearest_node)
    write_csv(demand, folder / "demand.csv")
    write_csv(pd.DataFrame({"node_index": np.unique(node)}), folder / "boarding_points.csv")
    (folder / "crs.info").write_text(f"EPSG:{crs.to_epsg()}", encoding="utf-8")


def _edges(streets: pd.DataFrame, u: Ints, v: Ints, *, factor: float) -> pd.DataFrame:
    """One arc per direction. FleetPy keeps one arc between two nodes, so it gets the quickest."""
    length_m = streets["length_m"].clip(lower=0.01)
    arcs = pd.DataFrame({"from_node": u, "to_node": v}, streets.index).assign(
        distance=length_m.round(3),
        travel_time=(3.6 / factor * length_m / streets["speed_kph"]).round(4),
        source_edge_id=streets.index,
        line=streets["line"],
    )
    back_kph = streets.get("back_speed_kph", streets["speed_kph"])
    back = arcs.assign(
        from_node=v,
        to_node=u,
        travel_time=(3.6 / factor * length_m / back_kph).round(4),
        line=shapely.reverse(streets["line"].to_numpy()),
    )
    arcs = pd.concat([arcs[streets["forward"]], back[streets["backward"]]])
    arcs = arcs[arcs["from_node"] != arcs["to_node"]]
    arcs = arcs.sort_values(["from_node", "to_node", "travel_time"])
    return arcs.drop_duplicates(["from_node", "to_node"]).reset_index(drop=True)


def _times(result: Record, trips: pd.DataFrame) -> pd.DataFrame:
    """When each trip is asked for, and with bookings when its rider is ready."""
    times = pd.DataFrame({"rq_time": trips["time_s"]})
    if "booked_s" in trips and trips["booked_s"].notna().any():
        ready_s = trips["time_s"]
        if fleet := result.scenario.fleet:  # FleetPy has no appointments
            direct_s = result.rides.groupby("request_id")["direct_s"].first()
            lead_s = trips["request_id"].map(direct_s).fillna(0) + fleet.most_early_s
            ready_s = ready_s - lead_s.where(trips["arrive_by_s"].notna(), 0)
        times["rq_time"] = trips["booked_s"].fillna(ready_s).clip(lower=0)
        times["earliest_pickup_time"] = ready_s.clip(lower=times["rq_time"])
    return times.astype(int) if (times % 1 == 0).all(axis=None) else times


def _demand(
    result: Record, plan: str, node_of_stop: pd.Series, nearest_node: Callable[[Any], Ints]
) -> pd.DataFrame:
    """Each end is at the stop that the plan gave it, else at its nearest one, else at the door."""
    trips = result.requests[result.requests["status"] == "served"]
    demand, at_door = _times(result, trips).sort_values("rq_time", kind="stable"), 0
    trips, demand = trips.loc[demand.index].reset_index(drop=True), demand.reset_index(drop=True)
    in_reach = result.walks[result.walks["stop_id"].isin(node_of_stop.index)]
    ends = pd.concat([assigned(result, plan), in_reach]).drop_duplicates(["request_id", "end"])
    for column, end in ("start", "origin"), ("end", "destination"):
        node = ends[ends["end"] == end].set_index("request_id")["stop_id"].map(node_of_stop)
        node = node.reindex(trips["request_id"]).to_numpy(np.float64, copy=True)
        doors = trips[np.isnan(node)]
        points = gpd.GeoSeries.from_xy(doors[f"{end}_lon"], doors[f"{end}_lat"], crs=WGS84)
        node[doors.index], at_door = nearest_node(points), at_door + len(doors)
        demand[column] = node.astype(np.int64)
    demand["request_id"] = trips["request_id"]
    if result.scenario.fleet and result.scenario.fleet.parties:
        seats = result.rides.drop_duplicates("request_id").set_index("request_id")["seats"]
        demand["number_passenger"] = demand["request_id"].map(seats)
    if at_door:
        logging.getLogger("congregate").warning(
            "Trip ends with no stop of this plan are put at their nearest nodes: %d in all.",
            at_door,
        )
    if not pd.api.types.is_integer_dtype(demand["request_id"]):
        demand = demand.assign(source_request_id=demand["request_id"], request_id=demand.index)
    if idle := (demand["start"] == demand["end"]).sum():
        logging.getLogger("congregate").warning(
            "Where trips start and end at the same node, FleetPy will leave them out: %d of %s.",
            idle,
            count(len(demand), "trip"),
        )
    return demand
