"""Zones, as polygons or points, and the streets that belong to each."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Flags, Floats, Ints
from congregate.demand.points import coordinates
from congregate.demand.requests import Ground, lengths_m, points_along
from congregate.errors import InputError
from congregate.files.cells import amounts, keys, text
from congregate.files.geo import WGS84, first_layer, holds_features, read_features
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.table import Chunk, read_table
from congregate.settings import Demand

_ID_NAMES = [
    *("location_id", "zone_id", "area_numbe", "area_num_1", "area_number", "id", "zone"),
    *("geoid", "geoid20", "geoid10", "taz", "taz_id", "zone_no", "zone_code", "fips", "tract"),
]
_AXES = {"lon": ["lon", "lng", "long", "longitude", "x"], "lat": ["lat", "latitude", "y"]}
_POINT_REACH_M = 500  # a point further than this from any street is off the map
_POINT_SPREAD_M = 100  # a point's streets are at most this much further than its nearest


class Pieces(NamedTuple):
    """Straight pieces of street, each with the row of its zone."""

    start: Floats
    end: Floats
    row: Ints


class Zones:
    """The file that `demand.zones` names, in the ground's metres."""

    def __init__(self, settings: Demand, ground: Ground, notes: list[str]) -> None:
        assert settings.zones
        self.path = settings.zones
        self._settings, self._ground, self._notes = settings, ground, notes
        if self.path.is_dir() or holds_features(self.path):
            layer = first_layer(self.path, "Polygon|Surface|Point", notes)
            features, self._semicolons = read_features(self.path, layer), False
            self._lines = np.arange(1, len(features) + 1)
        else:
            features, self._semicolons = _table_of_points(settings, notes)
            self._lines = features.index.to_numpy()
        self.table = features.to_crs(ground.crs).reset_index(drop=True)
        shapes = self.table.geometry
        if shapes.geom_type.dropna().str.contains("Line").any():
            raise InputError(f"{self.path}: zones must be polygons or points.")
        # Far round the globe, the ground's projection has no coordinates.
        self.table.geometry = shapes.where(np.isfinite(shapes.bounds).all(axis=1)).make_valid()

    def weights(self, name: str, key: str) -> Floats:
        """A column of amounts, such as residents. `key` is the setting that names it."""
        cells, lines = self._column([name], key).to_frame(key), self._lines
        return amounts(
            Chunk(str(self.path), {key: name}, cells, lines, lines < 0, self._semicolons), key
        )

    def _column(self, names: Sequence[str], key: str) -> pd.Series:
        header = [str(name) for name in self.table.columns]
        if (at := find_column(header, names)) is None:
            wanted = repr(names[0]) if len(names) == 1 else "of zone ids"
            raise InputError(f"{self.path}: no column {wanted}. {list_columns(header)} Set {key}.")
        return self.table.iloc[:, at]

    @cached_property
    def ids(self) -> pd.Series:
        """Each row's id. A zone may come in several rows, as islands do in the TLC's file."""
        named = self._settings.zone_column
        ids = self._column([named] if named else _ID_NAMES, "demand.zone_column")
        header, rivals = list(map(str, self.table)), _ID_NAMES[_ID_NAMES.index("geoid") :]
        vague = not named and plain_name(str(ids.name)) in ("id", "zone")
        if vague and (at := find_column(header, rivals)) is not None:
            self._notes.append(
                f"The zones' ids are taken from column {ids.name}, not {header[at]}. If that is "
                "wrong, set demand.zone_column."
            )
        return keys(ids)

    @property
    def are_tracts(self) -> bool:
        """Whether the ids are those of the US census."""
        return plain_name(str(self.ids.name)).startswith(("geoid", "tract", "fips"))

    def find(self, ids: pd.Series) -> Ints:
        """The first row of each zone, or −1. Spelling counts only where it tells zones apart."""
        each, distinct = ids.factorize()
        own = self.ids[self.ids != ""].drop_duplicates()
        bare = _loosely(own).drop_duplicates(keep=False)
        exact = np.r_[own.index, -1][pd.Index(own).get_indexer(distinct)]
        loose = np.r_[bare.index, -1][pd.Index(bare).get_indexer(_loosely(distinct.to_series()))]
        return np.asarray(np.r_[np.where(exact < 0, loose, exact), -1][each], np.int64)

    def place(self, ids: pd.Series, draws: Floats) -> tuple[Floats, Flags]:
        """A point for each id, NaN if its zone has no street, and which ids the file knows."""
        wanted, zone_of_row = self.find(ids), self.find(self.ids)
        start, end, row = self.pieces(np.isin(zone_of_row, wanted[wanted >= 0]))
        of_zone = pd.Series(row).groupby(zone_of_row[row]).indices
        xy = np.full((len(ids), 2), np.nan)
        for zone, rows in pd.Series(wanted).groupby(wanted).indices.items():
            if (own := of_zone.get(zone)) is not None:
                lengths = lengths_m(start[own], end[own])
                xy[rows] = points_along(start[own], end[own], lengths, draws[rows])
        return xy, wanted >= 0

    def pieces(self, wanted: Flags) -> Pieces:
        """The ordinary streets of these rows; for a row with none, its other walkable ways."""
        ground, shapes = self._ground, self.table.geometry.to_numpy()
        found = []
        for usable in ground.ordinary, ~ground.ordinary:
            ends = np.stack([ground.start[usable], ground.end[usable]], axis=1)
            found.append(_belonging(_only(shapes, wanted), shapely.linestrings(ends)))
            wanted = wanted & ~np.isin(np.arange(len(wanted)), found[-1].row)
            if not wanted.any():
                break
        return Pieces(*map(np.concatenate, zip(*found, strict=True)))


def _belonging(shapes: np.ndarray, lines: np.ndarray) -> Pieces:
    """The parts of the lines inside each polygon, and the lines around each point."""
    tree, is_point = shapely.STRtree(lines), shapely.get_dimensions(shapes) == 0
    shapely.prepare(shapes)
    row, line = tree.query(_only(shapes, ~is_point), "intersects")
    (near, _), nearest_m = tree.query_nearest(
        _only(shapes, is_point), _POINT_REACH_M, return_distance=True, all_matches=False
    )
    around = tree.query(shapes[near], "dwithin", nearest_m + _POINT_SPREAD_M)
    row, line = np.r_[row, near[around[0]]], np.r_[line, around[1]]
    order = np.lexsort([line, row])
    row, parts = row[order], lines[line[order]]

    crossing = ~is_point[row] & ~shapely.covers(shapes[row], parts)
    parts[crossing] = shapely.intersection(parts[crossing], shapes[row[crossing]])
    parts, whole = shapely.get_parts(parts, return_index=True)
    kept = shapely.length(parts) > 0
    start, end = (shapely.get_coordinates(shapely.get_point(parts[kept], at)) for at in (0, -1))
    return Pieces(start, end, row[whole[kept]])


def _only(shapes: np.ndarray, kept: Flags) -> np.ndarray:
    return np.where(kept, shapes, np.array(None))


def _loosely(ids: pd.Series) -> pd.Series:
    """Without leading zeros, in one letter case, and with accents encoded in one way."""
    return ids.str.replace(r"^0+(\d+)$", r"\1", regex=True).str.normalize("NFC").str.casefold()


def _table_of_points(settings: Demand, notes: list[str]) -> tuple[gpd.GeoDataFrame, bool]:
    """The rows under their lines' numbers, and whether semicolons delimit them."""
    assert settings.zones

    def choose(header: Sequence[str]) -> dict[str, int]:
        axes = {f"zone_{axis}": find_column(header, names) for axis, names in _AXES.items()}
        if None in axes.values():
            raise InputError(
                f"no columns lon and lat. {list_columns(header)} Give polygons or points."
            )
        others = {str(at): at for at, name in enumerate(header) if name.strip()}
        return others | {role: at for role, at in axes.items() if at is not None}

    parts, roles = [], ["zone_lon", "zone_lat"]
    for chunk in read_table(settings.zones, choose, notes, settings.encoding):
        lon_lat = coordinates(chunk, roles, settings)
        chunk.refuse_malformed()
        if (bad := ~(np.abs(lon_lat) <= (360, 90))).any():
            row, axis = np.argwhere(bad)[0]
            cell = chunk.place(roles[axis], row)
            raise InputError(f"{cell}, so the row has no point. Mend or cut it.")
        cells = chunk.cells.drop(columns=roles).apply(text)
        cells = cells.rename(columns=chunk.headers).set_axis(chunk.lines)
        parts.append(gpd.GeoDataFrame(cells, geometry=shapely.points(lon_lat), crs=WGS84))
    if not parts:
        raise InputError(f"{settings.zones}: there are no zones below the header.")
    return pd.concat(parts), chunk.semicolons
