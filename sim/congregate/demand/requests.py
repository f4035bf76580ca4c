"""The table of requests, and the little that demand needs to know about the streets."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from congregate.arrays import Flags, Floats, Ints

ENDS = ("origin", "destination")
SERVED = "served"


@dataclass(frozen=True)
class Requests:
    """`table` has `request_id`, `time_s` and `status`, and for replays `file` and `line`.

    `status` is "served" until something rejects the request. `lon_lat[i, end]` is a point in
    WGS84, NaN if unknown. `about` says where the requests came from, for the summary. `extras` has
    a row for each of the table's, and those float columns of `extras.EXTRAS` that were asked for
    and that the file has.
    """

    table: pd.DataFrame
    lon_lat: Floats
    about: dict[str, Any] = field(default_factory=dict)
    extras: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        if self.extras.columns.empty:
            object.__setattr__(self, "extras", pd.DataFrame(index=self.table.index))


@dataclass(frozen=True)
class Ground:
    """Where riders can be: short pieces of street from `start` to `end`, and nodes, in `crs`."""

    crs: CRS
    start: Floats
    end: Floats
    node_ids: pd.Series
    node_xy: Floats
    ordinary: Flags  # the pieces of streets that people live and work on
    outdoors: Flags  # those that are no passage through a building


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
