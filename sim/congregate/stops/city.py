"""A network with its stops, ready for snapping and walking."""

from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from congregate.arrays import Floats, Ints
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.limits import MAX_COST, MIN_COST
from congregate.settings import Stops
from congregate.stops.intersections import find_intersections, snappable_edges
from congregate.stops.merging import merge_intersections
from congregate.stops.own import read_own_stops
from congregate.stops.paths import build_paths
from congregate.stops.spacing import spaced_stops
from congregate.stops.walk import Walker
from congregate.streets.driving.core import Core
from congregate.streets.network import Network
from congregate.streets.snap import Positions, Snapper


class City:
    """Everything about a run that does not depend on demand. `notes` are warnings about it."""

    def __init__(
        self, network: Network, settings: Stops, max_snap_m: float, notes: list[str]
    ) -> None:
        self.network = network
        self.notes = notes
        self.account: dict[str, dict[str, Any]] = {}
        """What was read, by the kind of input."""
        self._walkers: dict[float, Walker] = {}
        if settings.path:
            self._stops, beside = self._own_stops(settings, max_snap_m)
        else:
            self._stops, beside = _street_stops(network, settings)
        nodes = self.stop_nodes[self.stop_nodes >= 0]
        anchors = np.r_[nodes, network.edges["u"].to_numpy()[beside.edge]]
        self.costs = _costs(self._stops, settings)
        snappable = snappable_edges(network, anchors)
        if not snappable.any():
            raise InputError("No stop can be reached on foot: the streets are not walkable.")
        self.snapper = Snapper(network, snappable)
        self._paths = build_paths(network, nodes, beside)

    def walker(self, max_m: float) -> Walker:
        """The walker for this limit. The last few are kept, for sweeps."""
        if max_m not in self._walkers:
            self._walkers = dict(list(self._walkers.items())[-3:])
            self._walkers[max_m] = Walker(self._paths, max_m)
        return self._walkers[max_m]

    @cached_property
    def core(self) -> Core:
        """The streets that vehicles use. Their driving times are prepared on first use."""
        return Core(self.network)

    @property
    def stop_xy(self) -> Floats:
        """Where each stop stands, in the network's metres."""
        return np.array(self._stops[["x", "y"]], np.float64)

    @property
    def stop_nodes(self) -> Ints:
        """The node of each stop, or −1 for one that stands beside an edge."""
        return np.array(self._stops.get("node", np.full(len(self._stops), -1)), np.int64)

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        """All m stops in WGS84, in the order of their indices."""
        lon_lat = transform(self._stops[["x", "y"]].to_numpy(), self.network.crs, WGS84)
        table = self._stops.assign(cost=self.costs)[["stop_id", "cost", "name", "road_class"]]
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*lon_lat.T), crs=WGS84)

    def _own_stops(self, settings: Stops, max_snap_m: float) -> tuple[pd.DataFrame, Positions]:
        assert settings.path
        network, edges = self.network, self.network.edges
        options = settings.model_dump(include={"crs", "cost_column", "encoding"})
        stops = read_own_stops(settings.path, network.crs, self.notes, **options)
        xy = stops[["x", "y"]].to_numpy()
        # A stop must not attach to a scrap of footway that leads nowhere, such as its own platform.
        intersections = find_intersections(network)["node"].to_numpy()
        anchors = intersections if len(intersections) else np.arange(len(network.nodes))
        places = Snapper(network, snappable_edges(network, anchors)).snap(xy, max_snap_m)
        near = places.edge >= 0
        if not near.any():
            raise InputError(
                f"{settings.path}: no stop lies within {max_snap_m:g} m of a walkable street. "
                "Check that longitude and latitude are not swapped, and stops.crs."
            )
        if not near.all():
            far = stops["stop_id"][~near].astype(str)
            self.notes.append(
                f"{len(far):,} of {len(stops):,} stops in {settings.path.name} lie more than "
                f"{max_snap_m:g} m from a walkable street and are left out: "
                f"{', '.join(far[:10])}{', …' * (len(far) > 10)}."
            )
        roads = ((edges["forward"] | edges["backward"]) & edges["at_grade"]).to_numpy()
        road = Snapper(network, roads).snap(xy, max_snap_m).edge
        stops["road_class"] = np.where(road < 0, "", edges["highway"].to_numpy()[road])
        return stops[near].reset_index(drop=True), places.where(near)


def _street_stops(network: Network, settings: Stops) -> tuple[pd.DataFrame, Positions]:
    """The intersections, followed by any stops along blocks, and the positions of those."""
    stops = junctions = find_intersections(network)
    beside = Positions(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    if settings.merge_m:
        stops = merge_intersections(network, junctions, settings.merge_m)
    stops[["x", "y"]] = network.xy[stops["node"]]
    if "cost" in network.nodes:
        stops["cost"] = network.nodes["cost"].to_numpy()[stops["node"]]
    if settings.spacing_m:
        spaced, beside = spaced_stops(network, junctions["node"].to_numpy(), settings.spacing_m)
        stops = pd.concat([stops, spaced], ignore_index=True) if len(spaced) else stops
    if stops.empty:
        raise InputError(
            "The streets have no intersection where three drivable streets meet. Take a larger "
            "area or a graph with roads in it, or give your own stops in stops.path."
        )
    return stops, beside


def _costs(stops: pd.DataFrame, settings: Stops) -> Floats:
    if not settings.cost_column:
        by_class = {} if settings.costs == "detour" else settings.costs  # those need driving times
        costs = stops["road_class"].map(by_class).astype(np.float64)
        return np.array(costs.fillna(by_class.get("default", 1.0)), np.float64)
    if "cost" not in stops:
        raise InputError(
            f"stops.cost_column: the streets' nodes have no attribute {settings.cost_column!r}. "
            "Give a graph that has it, or your own stops in stops.path."
        )
    if not (fine := stops["cost"].between(MIN_COST, MAX_COST)).all():
        stop = stops.loc[fine.idxmin()]
        where = f"{settings.path}, line {stop['line']}" if settings.path else "stops.cost_column"
        raise InputError(
            f"{where}: stop {stop['stop_id']} costs {stop['cost']:g}. "
            f"Costs must lie between {MIN_COST:g} and {MAX_COST:g}."
        )
    return np.array(stops["cost"], np.float64)
