"""Zones, as polygons or points, and the streets that belong to each."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from congregate.arrays import Flags, Floats, Ints
from congregate.demand.account import ZoneAccount, ZoneGroup
from congregate.demand.requests import DemandMap, lengths_m, points_along
from congregate.errors import InputError, count, some_of
from congregate.files.cells import amounts, keys, look_up
from congregate.files.geo import parse_crs
from congregate.files.header import find_column, list_columns, plain_name
from congregate.files.places import read_places
from congregate.files.table import Chunk
from congregate.settings import Demand
from congregate.warning import warn

_ID_NAMES = [
    *("location_id", "zone_id", "area_numbe", "area_num_1", "area_number", "id", "zone"),
    *("geoid", "geoid20", "geoid10", "taz", "taz_id", "zone_no", "zone_code", "fips", "tract"),
    *("geo_code", "stop_id"),
    *(f"{area}{year}cd" for area in ("oa", "lsoa", "msoa") for year in (21, 11)),  # the UK's
]
_BLOCK_DIGITS = 3, 4  # that a census block's code has more than its group's, and than its tract's
_MARGIN_M = 500  # the map is taken to reach this far beyond its outermost streets
_POINT_REACH_M = 500  # a point further than this from any street is off the map
_POINT_SPREAD_M = 100  # a point's streets are at most this much further than its nearest

_NAMED = 20  # of each kind, in the account


class Pieces(NamedTuple):
    """Straight pieces of street, each with the row of its zone."""

    start: Floats
    end: Floats
    row: Ints


class Zones:
    """The file that `demand.zones` names, in the demand map's metres."""

    def __init__(self, settings: Demand, demand_map: DemandMap) -> None:
        assert settings.zones
        self.path = settings.zones
        self._settings = settings
        self._map = demand_map
        crs = parse_crs(settings.crs, "demand.crs") if settings.crs else None
        beside_streets = self.path.parent == demand_map.street_file
        if not crs and beside_streets and self.path.name.lower() in ("node.csv", "zone.csv"):
            crs = demand_map.street_crs  # GMNS's own zones
        features, self._semicolons = read_places(
            self.path, ["Point", "Polygon"], crs, settings.encoding, "demand.crs", demand_map.zones
        )
        self._lines = features.index.to_numpy()
        self.table = features.to_crs(demand_map.crs).reset_index(drop=True)
        shapes = self.table.geometry
        if shapes.geom_type.dropna().str.contains("Line").any():
            raise InputError(f"{self.path}: zones must be polygons or points.")
        # Far round the globe, the map's projection has no coordinates.
        self.table.geometry = shapes.where(np.isfinite(shapes.bounds).all(axis=1)).make_valid()
        self._street_m = np.full(len(shapes), np.nan)  # of the rows whose pieces were cut

    def weights(self, name: str, key: str) -> Floats:
        """A column of amounts, such as residents. `key` is the setting that names it."""
        cells, lines = self._column([name], key).to_frame(key), self._lines
        return amounts(
            Chunk(str(self.path), {key: name}, cells, lines, lines < 0, self._semicolons), key
        )

    def shared_out(self, header: str, weights: Floats, street_m: Floats) -> Floats:
        """The weights, with a total that each part of a zone repeats shared among those parts.

        Rows add up silently only where they are different places with weights of their own. A GIS
        copies a zone's columns to its parts when it splits the zone, so a weight that is the same
        in all parts of every zone is a total. Rows for one and the same place bring a warning.
        """
        named, columns = self._settings.zone_column, list(map(str, self.table))
        has_ids = any(plain_name(name) in map(plain_name, columns) for name in _ID_NAMES)
        ids = self.names if named or has_ids else pd.Series("", self.table.index)
        rows = pd.DataFrame({"id": ids, "weight": weights, "street_m": street_m + 1e-9})
        parts = rows[ids.duplicated(keep=False) & (ids != "")]
        by_zone = parts.groupby("id")
        are_totals = parts["weight"].any() and by_zone["weight"].nunique().max() == 1
        if not (are_totals and self.table.area.any()):
            self._warn_of_repeated_places(header, weights, ids)
            return weights
        warn(
            "zones_in_parts",
            f"{self.path.name}: ids repeat in {count(by_zone.ngroups, 'zone')}, with the same "
            f"{header} in all of a zone's rows: {some_of(by_zone.groups)}. Each such total counts "
            "once. If the rows have weights of their own, give them different ids.",
        )
        shared = weights.copy()
        shared[parts.index] *= parts["street_m"] / by_zone["street_m"].transform("sum")
        return shared

    def _warn_of_repeated_places(self, header: str, weights: Floats, ids: pd.Series) -> None:
        """A long table has a row for each zone and variable, or year, and these seldom add up.

        Several homes may share a point, so points are one place only if they share an id too.
        """
        shapes = self.table.geometry
        is_area = shapes.area > 0
        places = pd.DataFrame({"shape": shapes.normalize().to_wkb(), "id": ids.mask(is_area, "")})
        places = places[(weights > 0) & shapes.notna() & (is_area | (ids != ""))]
        repeated = places[places.duplicated(keep=False)]
        if repeated.empty:
            return
        first_rows = repeated.drop_duplicates().index
        warn(
            "zones_repeated",
            f"{self.path.name}: shapes or ids repeat, so the {header} of several rows is added up "
            f"in {count(len(first_rows), 'zone')}: {some_of(self.names[first_rows])}. If the rows "
            "are different variables or years, keep only one row for each zone.",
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
            warn(
                "zone_column_guessed",
                f"The zones' ids are taken from column {ids.name}, not {header[at]}. If that is "
                "wrong, set demand.zone_column.",
            )
        return keys(ids)

    @property
    def are_tracts(self) -> bool:
        """Whether the ids are those of the US census."""
        return plain_name(str(self.ids.name)).startswith(("geoid", "tract", "fips"))

    @property
    def names(self) -> pd.Series:
        """What a message calls each row. Weights need no ids."""
        named, plain = self._settings.zone_column, [plain_name(str(c)) for c in self.table]
        for name in map(plain_name, [named] if named else [*_ID_NAMES, "name"]):
            if name in plain:
                return keys(self.table.iloc[:, plain.index(name)])
        return pd.Series([f"row {line}" for line in self._lines])

    def find(self, ids: pd.Series) -> Ints:
        """The first row of each zone, or −1. A US census block counts to its group or tract."""
        each, distinct = ids.factorize()
        codes = distinct.to_series()
        row = look_up(codes, self.ids)
        if (is_block := codes.str.fullmatch("[0-9]{14,15}").to_numpy(bool)).any():
            for digits in _BLOCK_DIGITS:
                row = np.where(is_block & (row < 0), look_up(codes.str[:-digits], self.ids), row)
        return np.asarray(np.r_[row, -1][each], np.int64)

    def has(self, cells: Iterable[object]) -> Flags:
        """Which of these cells name a zone."""
        return self.find(keys(pd.Series([str(cell) for cell in cells], dtype=object))) >= 0

    def touch(self, ids: pd.Series, area: shapely.Geometry) -> Flags:
        """Which ids are of zones that may have a street in the area."""
        shapes = self.table.geometry.to_numpy()
        reach_m = np.where(shapely.get_dimensions(shapes) == 0, _POINT_REACH_M + _POINT_SPREAD_M, 0)
        zone = self.find(self.ids)[shapely.dwithin(area, shapes, reach_m)]
        return np.isin(self.find(ids), zone[zone >= 0])

    def coverage(self, rows: Ints) -> tuple[Flags, Floats, Floats]:
        """Whether each of these rows has a street, its area, and its area on the map, in m²."""
        unmeasured = np.isin(np.arange(len(self.table)), rows) & np.isnan(self._street_m)
        if unmeasured.any():
            self.pieces(unmeasured)
        shapes, corners = self.table.geometry.iloc[rows], self._map.start
        on_map = shapely.box(*corners.min(axis=0) - _MARGIN_M, *corners.max(axis=0) + _MARGIN_M)
        area_m2, on_map_m2 = np.nan_to_num([shapes.area, shapes.intersection(on_map).area])
        return self._street_m[rows] > 0, area_m2, on_map_m2

    def are_beyond_map(self) -> Flags:
        """Which rows have their middle outside the outline of the streets."""
        outline = shapely.convex_hull(shapely.multipoints(self._map.start))
        middles = self.table.geometry.centroid
        return np.asarray(middles.notna() & ~middles.intersects(outline))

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
        demand_map, shapes = self._map, self.table.geometry.to_numpy()
        found, asked = [], wanted
        for usable in demand_map.ordinary, ~demand_map.ordinary:
            ends = np.stack([demand_map.start[usable], demand_map.end[usable]], axis=1)
            found.append(_belonging(_only(shapes, wanted), shapely.linestrings(ends)))
            wanted = wanted & ~np.isin(np.arange(len(wanted)), found[-1].row)
            if not wanted.any():
                break
        start, end, row = map(np.concatenate, zip(*found, strict=True))
        self._street_m[asked] = np.bincount(row, lengths_m(start, end), len(asked))[asked]
        return Pieces(start, end, row)


def residents_along(zones: Zones, settings: Demand, demand_map: DemandMap) -> tuple[Pieces, Floats]:
    """The zones' streets, and how much of `origin_weight` lives on each piece within the area."""
    assert settings.origin_weight
    weights = zones.weights(settings.origin_weight, "demand.origin_weight")
    pieces = start, end, row = zones.pieces(np.ones(len(zones.table), bool))
    lengths = lengths_m(start, end)
    street_m = np.bincount(row, lengths, len(weights)).astype(np.float64)
    weights = zones.shared_out(settings.origin_weight, weights, street_m)
    share_of_zone = lengths / street_m[row]
    return pieces, weights[row] * share_of_zone * demand_map.within(start, end)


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


def account_for_ends(zones: Zones, ends: pd.Series) -> ZoneAccount:
    """The zones of trips or flows. `ends` has the number of trip ends under each id."""
    ends = ends[ends > 0]
    ids, shares = keys(ends.index.to_series()), (ends / ends.sum()).to_numpy()
    zone = zones.find(ids)
    if unknown := _ranked(ids, shares, zone < 0):
        warn(
            "unknown_zones",
            f"{zones.path.name} lacks {len(unknown):,} of {count(len(ids), 'zone id')}, with "
            f"{shares[zone < 0].sum():.1%} of the trip ends: {some_of(unknown)}.",
        )
    by_zone = np.bincount(zone[zone >= 0], shares[zone >= 0], len(zones.table)).astype(np.float64)
    used, zone_of_row = by_zone > 0, zones.find(zones.ids)
    parts = np.flatnonzero(np.isin(zone_of_row, np.flatnonzero(used)))
    lost, cut = _off_map(zones, parts, zone_of_row[parts], by_zone)
    _warn_of_lost(zones, by_zone, lost, "the trip ends")
    return ZoneAccount(
        file=zones.path.name,
        columns={"id": str(zones.ids.name)},
        rows=len(zones.table),
        used=int(used.sum()),
        unknown=_group(ids, shares, zone < 0),
        no_street=_group(zones.names, by_zone, lost),
        beyond_map=_group(zones.names, by_zone, cut),
        blocks=int(((zone >= 0) & (look_up(ids, zones.ids) < 0)).sum()),
    )


def account_for_weights(zones: Zones, weights: Mapping[str, tuple[str, Floats]]) -> ZoneAccount:
    """The zones of drawn demand. `weights` has a header and its values, by role.

    A file of zones usually covers more than the map, so only the account names those beyond it.
    """
    rows, by_header = np.arange(len(zones.table)), dict(weights.values())
    account = ZoneAccount(
        file=zones.path.name,
        columns={role: header for role, (header, _) in weights.items()},
        rows=len(rows),
        used=int(np.any(list(by_header.values()), axis=0).sum()) if weights else len(rows),
    )
    for header, values in by_header.items():  # of two weights, that which loses more counts
        shares = values / values.sum()
        lost, cut = _off_map(zones, rows, rows, shares)
        _warn_of_lost(zones, shares, lost & ~zones.are_beyond_map(), header)
        no_street, beyond_map = (_group(zones.names, shares, among) for among in (lost, cut))
        if no_street["share"] >= account.get("no_street", no_street)["share"]:
            account["no_street"] = no_street
        if beyond_map["share"] >= account.get("beyond_map", beyond_map)["share"]:
            account["beyond_map"] = beyond_map
    return account


def _off_map(zones: Zones, parts: Ints, zone: Ints, shares: Floats) -> tuple[Flags, Flags]:
    """The zones with no street, and those that lie mostly beyond the map.

    Rows `parts` make up the zones, each known by one row. `shares` of the demand go by that row.
    """
    has_street, area_m2, on_map_m2 = (
        np.bincount(zone, measure, len(shares)) for measure in zones.coverage(parts)
    )
    lost = (shares > 0) & (has_street == 0)
    return lost, (shares > 0) & ~lost & (2 * on_map_m2 < area_m2)


def _warn_of_lost(zones: Zones, shares: Floats, lost: Flags, what: str) -> None:
    if lost.any():
        warn(
            "zones_without_streets",
            f"There is no street in {count(lost.sum(), 'zone')}, which leaves out "
            f"{shares[lost].sum():.1%} of {what}: {some_of(_ranked(zones.names, shares, lost))}.",
        )


def _ranked(names: pd.Series, shares: Floats, among: Flags) -> list[str]:
    """The names of some zones, from the largest share down."""
    return list(names.to_numpy()[among][np.argsort(-shares[among], kind="stable")])


def _group(names: pd.Series, shares: Floats, among: Flags) -> ZoneGroup:
    ids = _ranked(names, shares, among)
    return {"count": len(ids), "share": float(shares[among].sum()), "ids": ids[:_NAMED]}
