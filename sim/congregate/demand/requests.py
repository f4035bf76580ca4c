"""The table of requests, and the little that demand needs to know about the streets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.account import DemandAccount
from congregate.files.geo import WGS84, transform

ENDS = ("origin", "destination")
SERVED = "served"
HUB_REACH_M = 50
"""In a file, an end that is so near a hub is the hub."""


class Source(TypedDict, total=False):
    """The rows of a file, those that were left out, and the moment from which times count."""

    rows: int
    outside_period: int
    not_sampled: int
    centroids: bool
    not_matched: int
    time_zero: str


class Hub(NamedTuple):
    """Its trains' times count from a midnight, and take in the day before and the day after."""

    name: str
    lon_lat: tuple[float, float]
    arrivals_s: Floats
    departures_s: Floats
    share: float
    transfer_s: float
    has_trains: bool


class DemandShape(NamedTuple):
    """How often drawn requests come between each two edges, on any scale.

    The times are those of a service's clock, or else of the run.
    """

    edges_s: Floats
    rates: Floats

    @classmethod
    def in_equal_parts(cls, start_s: float, end_s: float, rates: Sequence[float] | Floats) -> Self:
        return cls(np.linspace(start_s, end_s, len(rates) + 1), np.array(rates, np.float64))

    @classmethod
    def of_periods(cls, start_s: Floats, end_s: Floats, trips: Floats) -> Self:
        """Each period has so many trips, and periods may overlap."""
        edges_s, edge = np.unique(np.r_[start_s, end_s], return_inverse=True)
        rate = trips / np.maximum(end_s - start_s, 1)
        rates = np.cumsum(np.bincount(edge, np.r_[rate, -rate]))[:-1]
        is_rounding = rates < 1e-9 * rates.max(initial=0)
        return cls(edges_s, np.where(is_rounding, 0, rates))

    def rate_at(self, time_s: Floats) -> Floats:
        return np.asarray(np.r_[0, self.rates, 0][np.searchsorted(self.edges_s, time_s, "right")])


@dataclass(frozen=True)
class Requests:
    """`table` has `request_id`, `time_s` and `status`, and for replays `file` and `line`.

    `status` is "served" until something rejects the request. `lon_lat[i, end]` is a point in
    WGS84, NaN if unknown. `about` says where the requests came from, for the summary. `extras` has
    a row for each of the table's, and those float columns of `extras.EXTRAS` that were asked for
    and that the file has. With hubs it also has the number of each end's hub, as in `origin_hub`,
    and `to_train_s`, from a request's time to that of its train. `for_train` is 1 for a request
    that was drawn for a train. `account` says what was read, by the kind of input.
    """

    table: pd.DataFrame
    lon_lat: Floats
    about: Source = field(default_factory=Source)
    extras: pd.DataFrame = field(default_factory=pd.DataFrame)
    account: DemandAccount = field(default_factory=DemandAccount)
    until_s: float = 0
    """The end of the period that the requests were drawn or chosen for, if one is known."""
    shape: DemandShape | None = None
    """That of the rate at which the requests were drawn, unless they are a file's trips."""

    def __post_init__(self) -> None:
        if self.extras.columns.empty:
            object.__setattr__(self, "extras", pd.DataFrame(index=self.table.index))

    @property
    def hub_ends(self) -> Ints:
        """[request, end]: the number of the hub at which that end lies, or −1."""
        numbers = self.extras.reindex(columns=[f"{end}_hub" for end in ENDS])
        return np.array(numbers.fillna(-1), np.int64)

    @property
    def at_hub(self) -> Flags:
        """Which requests have an end at a hub."""
        return np.asarray((self.hub_ends >= 0).any(axis=1))

    def personal_draws(self, seed: int, purpose: str) -> Floats:
        """A uniform draw for each request, for something that belongs to the rider.

        A round trip is one person, so its way back has the draw of its way out.
        """
        draws = random_stream(seed, purpose).random(len(self.table))
        if "return_of" in self.table:
            way_out = self.table["return_of"].dropna()
            draws[way_out.index] = draws[way_out.to_numpy(np.int64)]
        return draws

    def rejecting(self, rows: Flags, reason: str) -> "Requests":
        """With these rows rejected. One that already is keeps its first reason."""
        status = self.table["status"].mask(rows & (self.table["status"] == SERVED), reason)
        return replace(self, table=self.table.assign(status=status))


@dataclass(frozen=True)
class DemandMap:
    """Where riders can be: short pieces of street from `start` to `end`, and nodes, in `crs`."""

    crs: CRS
    start: Floats
    end: Floats
    node_ids: pd.Series
    node_xy: Floats
    ordinary: Flags  # the pieces of streets that people live and work on
    outdoors: Flags  # those that are no passage through a building
    street_file: Path | None = None
    street_crs: CRS = WGS84  # that of the file, which a model's demand shares
    is_matsim: bool = False  # whether that file is a MATSim network
    own_stops: Callable[[], pd.DataFrame] | None = None  # all in the file: `stop_id`, `x` and `y`
    area: shapely.Geometry | None = None  # of a service
    zones: gpd.GeoDataFrame | None = None  # if they were passed in memory
    hubs: Sequence[Hub] = ()

    def within(self, start: Floats, end: Floats) -> Flags:
        """Which pairs of points both lie in the area. An unknown point is not outside."""
        fine = np.ones(len(start), bool)
        for xy in () if self.area is None else (start, end):
            fine &= shapely.intersects_xy(self.area, xy) | np.isnan(xy).any(axis=1)
        return fine

    def serves(self, lon_lat: Floats) -> Flags:
        """Which trips, given as in `Requests`, have each end in the area or at a hub."""
        xy = self._xy(lon_lat)
        xy[self._nearest_hub(xy) >= 0] = np.nan
        return self.within(xy[:, 0], xy[:, 1])

    def hubs_near(self, lon_lat: Floats) -> Ints:
        """For each end of these trips, the number of the nearest hub in reach, or −1."""
        return self._nearest_hub(self._xy(lon_lat))

    def _nearest_hub(self, xy: Floats) -> Ints:
        if not self.hubs:
            return np.full(xy.shape[:-1], -1)
        hub_xy = self._xy(np.array([hub.lon_lat for hub in self.hubs]))
        away_m = np.nan_to_num(lengths_m(xy[..., None, :], hub_xy), nan=np.inf)
        return np.where(away_m.min(axis=-1) <= HUB_REACH_M, away_m.argmin(axis=-1), -1)

    def _xy(self, lon_lat: Floats) -> Floats:
        return transform(lon_lat.reshape(-1, 2), WGS84, self.crs).reshape(lon_lat.shape)


def reject(rows: pd.DataFrame, unfit: Flags, problem: str) -> None:
    """Give a file's unfit rows this `problem`, unless they have one already."""
    rows.loc[unfit & (rows["problem"] == ""), "problem"] = problem


def pick(weights: Floats, draws: Floats) -> Ints:
    """An index for each uniform draw in [0, 1), with a chance in proportion to its weight."""
    total = np.cumsum(weights)
    found: Ints = np.searchsorted(total, draws * total[-1], "right")
    return found.clip(max=np.argmax(total))


def points_along(start: Floats, end: Floats, weights: Floats, draws: Floats) -> Floats:
    """Points on these pieces, spread by weight: one for each uniform draw in [0, 1)."""
    total, piece = np.cumsum(weights), pick(weights, draws)
    share = 1 - (total[piece] - draws * total[-1]) / weights[piece]
    points: Floats = start[piece] + (end[piece] - start[piece]) * share[..., None]
    return points


def lengths_m(start: Floats, end: Floats) -> Floats:
    """The straight-line distances between points."""
    lengths: Floats = np.hypot(end[..., 0] - start[..., 0], end[..., 1] - start[..., 1])
    return lengths
