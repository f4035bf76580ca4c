"""A network with its stops, ready for snapping and walking."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError
from congregate.files.geo import WGS84, transform
from congregate.files.timetable import Timetable
from congregate.reuse import Memo
from congregate.settings import Stops
from congregate.stops.candidates import find_candidates
from congregate.stops.hubs import hub_account
from congregate.stops.intersections import snappable_edges
from congregate.stops.walk import Walker, build_paths
from congregate.streets.account import street_account, warn_of_streets
from congregate.streets.driving.core import Core
from congregate.streets.network import Network
from congregate.streets.snap import Positions, Snapper
from congregate.warning import Notice

_KERBSIDE_M = 15  # a stop so near a centre line stands at the kerb
_DISTRICT_M = 2000  # of streets; a map's border cuts off less


class Layers(NamedTuple):
    """GeoDataFrames that were passed to a run in place of files."""

    zones: gpd.GeoDataFrame | None = None
    area: gpd.GeoDataFrame | None = None
    stops: gpd.GeoDataFrame | None = None


NO_LAYERS = Layers()


class City:
    """Everything about a run that does not depend on demand.

    `warnings` arose in loading it, and `account` says what was read. `kept` are the stops that the
    file `keep` lists, or else those of the list `signed` that would be no candidates. The
    stops of the `hubs` are kept too, and `hub_stops` has them in the hubs' order. Cities on the
    same streets have the memo `shared`, so that their driving times are prepared only once.
    """

    def __init__(
        self,
        network: Network,
        settings: Stops,
        max_snap_m: float,
        keep: Path | None = None,
        signed: Path | None = None,
        layers: Layers = NO_LAYERS,
        hubs: Mapping[str, Timetable] | None = None,
        shared: Memo | None = None,
    ) -> None:
        self.network = network
        self.memo = Memo()
        """What runs in this city have worked out, for later ones."""
        self._shared = shared or Memo()
        self.layers = layers
        self.warnings: list[Notice] = []
        self.hubs = hubs or {}
        self.candidates = find_candidates(
            network, settings, keep, max_snap_m, signed, layers.stops, hubs
        )
        self.hub_stops = self.candidates.hub_stops
        streets = street_account(network)
        if network.bans:
            banned_m = network.edges["length_m"][self.core.banned_off].sum()
            streets["km"]["banned_off"] = round(float(banned_m) / 1000, 3)
        warn_of_streets(network, streets)
        self.account: dict[str, Any] = {"streets": streets, "stops": self.candidates.account}
        stops = self.candidates.table
        if self.hubs:
            ids = stops["stop_id"][self.hub_stops].tolist()
            accounts = map(hub_account, self.hubs.values(), ids)
            self.account["hubs"] = dict(zip(self.hubs, accounts, strict=True))
        self.costs: Floats = np.array(stops["cost"], np.float64)
        self.kept: Ints = np.flatnonzero(stops["kept"])
        snappable = snappable_edges(network, self.candidates.anchors)
        if not snappable.any():
            raise InputError("No stop can be reached on foot: the streets are not walkable.")
        self.snapper = Snapper(network, snappable)
        at_node = self.stop_nodes >= 0
        places = Positions(*(stops[column].to_numpy() for column in Positions._fields))
        self._paths = build_paths(network, self.stop_nodes[at_node], places.where(~at_node))

    def walker(self, max_m: float) -> Walker:
        """The walker for this limit. The last few are kept, for sweeps."""
        return self.memo.reuse("walker", max_m, lambda: Walker(self._paths, max_m), most=4)

    @cached_property
    def core(self) -> Core:
        """The streets that vehicles use. Their driving times are prepared on first use."""
        return self._shared.reuse("core", self.network, lambda: Core(self.network))

    def stop_beside(self, xy: Floats, street_m: Floats) -> tuple[Ints, Floats]:
        """For each point, a stop off the street that is nearer than the street, and its distance.

        A rider walks straight to such a stop, as across a forecourt. −1 stands for none.
        """
        leg_m = self.candidates.table["leg_m"].to_numpy()
        stop, distance_m = np.full(len(xy), -1), np.full(len(xy), np.inf)
        if len(off_street := np.flatnonzero(leg_m > _KERBSIDE_M)):
            known = np.isfinite(xy).all(axis=1)
            distance_m[known], nearest = KDTree(self.stop_xy[off_street]).query(xy[known])
            stop[known] = off_street[nearest]
            stop[distance_m >= np.minimum(street_m, leg_m[stop])] = -1
        return stop, distance_m

    def is_cut_off(self, xy: Floats, can_walk: Flags, max_m: float) -> Flags:
        """Whether each point's nearest road, within `max_m`, is one that no vehicle can get to.

        For those who `can_walk` to the other streets, only a whole district counts.
        """
        if not len(xy) or not (cut_off := self.network.cut_off).any():
            return np.zeros(len(xy), bool)
        edge = self._roadside.snap(xy, max_m).edge
        in_district = self.network.island_m[edge] >= _DISTRICT_M
        found: Flags = (edge >= 0) & cut_off[edge] & (in_district | ~can_walk)
        return found

    @cached_property
    def _roadside(self) -> Snapper:
        return Snapper(
            self.network, self.network.driven & self.network.edges["at_grade"].to_numpy()
        )

    @property
    def stop_xy(self) -> Floats:
        """Where each stop stands, in the network's metres."""
        return np.array(self.candidates.table[["x", "y"]], np.float64)

    @property
    def stop_nodes(self) -> Ints:
        """The node of each stop, or −1 for one that stands beside an edge."""
        return np.array(self.candidates.table["node"], np.int64)

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        """All m stops in WGS84, in the order of their indices."""
        lon_lat = transform(self.stop_xy, self.network.crs, WGS84)
        table = self.candidates.table[["stop_id", "cost", "name", "road_class", "hazard"]]
        if self.hubs:
            table = table.assign(is_hub=table.index.isin(self.hub_stops))
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*lon_lat.T), crs=WGS84)
