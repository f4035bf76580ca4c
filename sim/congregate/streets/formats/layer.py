"""A layer of lines: their vertices, and the lists and tables that its cells may hold."""

import ast
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from congregate.arrays import Floats, Ints, offsets
from congregate.errors import InputError, count
from congregate.files.geo import WGS84, transform
from congregate.warning import warn

_LINE, _RING = shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING


@dataclass(frozen=True)
class Shapes:
    """Line i is a part of row `row[i]`, and runs through `xy[starts[i]:starts[i + 1]]`."""

    crs: CRS
    xy: Floats
    starts: Ints
    row: Ints

    def lines(self) -> Iterator[tuple[int, slice]]:
        """Each line's row, and where its vertices are."""
        spans = (slice(*span) for span in pairwise(self.starts.tolist()))
        return zip(self.row.tolist(), spans, strict=True)

    def row_starts(self) -> Ints:
        """Where each row's vertices start, followed by where the last row's end."""
        return self.starts[np.flatnonzero(np.diff(self.row, prepend=-1, append=-1))]

    def places(self) -> Ints:
        """A number for each vertex, which is the same for those within about a centimetre."""
        grid = np.round(self.xy / (1e-7 if self.crs.is_geographic else 0.01))
        return np.unique(grid[:, 0] + 1j * grid[:, 1], return_inverse=True)[1]

    def along_m(self) -> Floats:
        """The distance to each vertex over the globe, along all lines laid end to end."""
        geod = WGS84.get_geod()
        assert geod
        lon, lat = transform(self.xy, self.crs, WGS84).T
        steps_m = np.nan_to_num(geod.inv(np.roll(lon, 1), np.roll(lat, 1), lon, lat)[2])
        steps_m[self.starts[:-1]] = 0
        return np.cumsum(steps_m, dtype=np.float64)


def lines_in(path: Path, features: gpd.GeoDataFrame) -> tuple[pd.DataFrame, Shapes]:
    """The columns of the features that are lines, and their shapes."""
    parts, feature = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    is_line = np.isin(shapely.get_type_id(parts), [_LINE, _RING]) & ~shapely.is_empty(parts)
    if not is_line.any():
        raise InputError(f"{path}: the layer holds no lines, so it is not a street file.")
    rows, row = np.unique(feature[is_line], return_inverse=True)
    if others := len(features) - len(rows):
        warn(
            "features_not_lines",
            f"{path.name}: {count(others, 'feature is not a line', 'features are not lines')}, "
            "and will be left out.",
        )
    xy = shapely.get_coordinates(parts[is_line])
    if not (np.abs(xy) < 1e9).all():
        raise InputError(f"{path}: some coordinates are not numbers on any map.")
    starts = offsets(shapely.get_num_coordinates(parts[is_line]))
    table = features.iloc[rows].drop(columns=features.geometry.name)
    return table, Shapes(features.crs, xy, starts, row)


def nested(cell: Any) -> Any:
    """A cell as a list or a dict, or None if it is empty. Other text raises ValueError.

    Parquet has such values as they are, while other formats hold their JSON, or the text that
    Python prints for them.
    """
    if isinstance(cell, str) and cell.startswith(("{'", "[{'")):
        try:
            return ast.literal_eval(cell)
        except (SyntaxError, MemoryError):
            raise ValueError("a list that cannot be read") from None
    if isinstance(cell, str):
        return json.loads(cell) if cell.strip() else None
    if isinstance(cell, np.ndarray | tuple):
        return list(cell)
    return cell if isinstance(cell, list | dict) else None


def is_nested(cell: Any) -> bool:
    """Whether a cell holds a dict or a list of them, though perhaps cut short."""
    if isinstance(cell, str):
        return bool(re.match(r"[\s\[]*\{", cell))
    return isinstance(cell, dict) or any(isinstance(item, dict) for item in nested(cell) or ())
