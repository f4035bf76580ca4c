"""The table of requests, and the little that demand needs to know about the streets."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypedDict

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


class Source(TypedDict, total=False):
    """The rows of a file, those that were left out, and the moment from which times count."""

    rows: int
    outside_period: int
    not_sampled: int
    centroids: bool
    not_matched: int
    time_zero: str


@dataclass(frozen=True)
class Requests:
    """`table` has `request_id`, `time_s` and `status`, and for replays `file` and `line`.

    `status` is "served" until something rejects the request. `lon_lat[i, end]` is a point in
    WGS84, NaN if unknown. `about` says where the requests came from, for the summary. `extras` has
    a row for each of the table's, and those float columns of `extras.EXTRAS` that were asked for
    and that the file has. `account` says what was read, by the kind of input.
    """

    table: pd.DataFrame
    lon_lat: Floats
    about: Source = field(default_factory=Source)
    extras: pd.DataFrame = field(default_factory=pd.DataFrame)
    account: DemandAccount = field(default_factory=DemandAccount)
    until_s: float = 0
    """The end of the period that the requests were drawn or chosen for, if one is known."""

    def __post_init__(self) -> None:
        if self.extras.columns.empty:
            object.__setattr__(self, "extras", pd.DataFrame(index=self.table.index))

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

    def within(self, start: Floats, end: Floats) -> Flags:
        """Which pairs of points both lie in the area. An unknown point is not outside."""
        fine = np.ones(len(start), bool)
        for xy in () if self.area is None else (start, end):
            fine &= shapely.intersects_xy(self.area, xy) | np.isnan(xy).any(axis=1)
        return fine

    def serves(self, lon_lat: Floats) -> Flags:
        """Which trips, given as in `Requests`, lie in the area."""
        return self.within(*(transform(lon_lat[:, end], WGS84, self.crs) for end in range(2)))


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
