"""The one street network that every reader produces."""

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from congregate.arrays import Flags, Floats, Ints, offsets, ranges
from congregate.errors import InputError
from congregate.files.cells import identifiers
from congregate.files.geo import WGS84, transform, utm_zone
from congregate.files.header import plain_name
from congregate.streets.bans import Ban, Restriction, Verdict, find_bans
from congregate.warning import warn

_LOOKS_LIKE = {
    "class": r"class|fcc$|^frc|hierarch|funct|roadtyp|roadcat",
    "direction": r"onewa?y|direction|^dir|dir$|flow|restriction|einbahn|richtung|^sens|sentido",
    "speed": r"speed|spd|mph|kph|kmh|tempo$|vitesse|veloc",
    "level": r"zlev|level|lvl|elev|gradesep|niveau",
    "status": r"status",
}
_OTHERWISE = {
    "class": "all lines are ordinary streets",
    "direction": "all streets are two-way",
    "speed": "speeds follow from the class",
    "level": "lines meet wherever they share a vertex",
    "status": "every line counts as a street that is open",
}


@dataclass
class Origin:
    """Where a network's facts came from, and what its file held besides.

    `roles` names the source of "class", "direction", "speed", "level" and "name", if any.
    """

    kind: str
    roles: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # columns, attributes or tags
    left_out: int = 0  # lines or links that nobody may use
    turn_bans: int = 0  # those that the file states for cars
    restrictions: list[Restriction] = field(default_factory=list)
    verdicts: dict[Verdict, int] | None = None  # on the restrictions, if they are to be obeyed
    drive_as: tuple[str, ...] = ()  # the further modes that the file was read for
    crs: CRS | None = None
    watched: tuple[str, ...] = ("speed",)  # the roles that this kind of file may hide

    def suspects(self) -> dict[str, str]:
        """The unused names that look like the source of a role that has none, with that role."""
        return {
            name: role
            for role, pattern in _LOOKS_LIKE.items()
            for name in self.unused
            if role in self.watched and role not in self.roles
            if re.search(pattern, plain_name(name))
        }

    def warn_of_suspects(self, remedy: str, cleared: Container[str] = ()) -> None:
        """A warning for each role with suspects."""
        suspects = self.suspects()
        for role, outcome in _OTHERWISE.items():
            if names := [n[:40] for n in suspects if suspects[n] == role and n not in cleared]:
                advice = "Take closed ones out of the file." if role == "status" else remedy
                warn(
                    "street_column_unread",
                    f"The streets have what looks like a {role} in {', '.join(names[:4])}. It is "
                    f"not read, so {outcome}. {advice}",
                )


def sources(names: Mapping[str, Iterable[str]], found: Mapping[str, str]) -> dict[str, str]:
    """For each role with any of its `names` among those `found`, what the file calls them."""
    listed = {role: [found[n] for n in each if n in found] for role, each in names.items()}
    return {role: ", ".join(each) for role, each in listed.items() if each}


Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

FAST_KPH = 60  # above it, a street is no place for a stop
_LONGEST_EDGE_M = 1_000_000  # beyond it, a node has gone astray, as to (0, 0)


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and undirected edges, in metres.

    `nodes` has `node_id`, `stop_only` (a drive may start or end there, but not pass through), and
    `cost` if the source gave one. `edges` has the end nodes' row numbers `u` and `v`, `length_m`,
    `name`, and the fields of `tags.Street`. Edge e runs from u to v through
    `points[point_starts[e]:point_starts[e + 1]]`. The network is `timed` if its speeds come from
    travel times in the source. `bans` is empty unless `streets.turn_bans` is set.
    """

    crs: CRS
    nodes: pd.DataFrame
    xy: Floats
    edges: pd.DataFrame
    points: Floats
    point_starts: Ints
    origin: Origin
    timed: bool = False
    bans: tuple[Ban, ...] = ()

    def with_bans(self) -> "Network":
        """This network, with the turns banned that its file restricts."""
        if not (restrictions := self.origin.restrictions):
            return replace(self, origin=replace(self.origin, verdicts={}))
        node_ids = self.nodes["node_id"]
        bans, verdicts = find_bans(restrictions, self.edges, node_ids, self.origin.drive_as)
        return replace(self, bans=bans, origin=replace(self.origin, verdicts=verdicts))

    def components(self, tails: Ints, heads: Ints, connection: str) -> Ints:
        """Each node's "weak" or "strong" component in the graph of these arcs."""
        matrix = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(self.nodes),) * 2)
        labels: Ints = connected_components(matrix, connection=connection)[1]
        return labels

    @property
    def driven(self) -> Flags:
        """Which edges vehicles may use, in either direction."""
        driven: Flags = (self.edges["forward"] | self.edges["backward"]).to_numpy(bool)
        return driven

    @property
    def top_speed_kph(self) -> Floats:
        """Each edge's speed in its faster direction, to a tenth. It is 0 where none is driven."""
        ways = self.edges[["forward", "backward"]].to_numpy(bool)
        speeds = np.where(ways, self.edges[["speed_kph", "back_speed_kph"]], 0.0)
        top: Floats = speeds.max(axis=1).round(1)
        return top

    def _arcs(self) -> tuple[Ints, Ints]:
        ahead, back = self.edges[self.edges["forward"]], self.edges[self.edges["backward"]]
        return np.r_[ahead["u"], back["v"]], np.r_[ahead["v"], back["u"]]

    @cached_property
    def core(self) -> Flags:
        """Which nodes lie in the largest strongly connected drivable component."""
        labels = self.components(*self._arcs(), "strong")
        core: Flags = labels == np.bincount(labels).argmax()
        return core

    @property
    def cut_off(self) -> Flags:
        """The driven edges outside the core."""
        cut_off: Flags = self.driven & ~(self.core[self.edges["u"]] & self.core[self.edges["v"]])
        return cut_off

    @cached_property
    def island_m(self) -> Floats:
        """For each edge, the length of the cut-off network that it is in, or else 0.

        A vehicle could drive around in such a network, if it were there.
        """
        labels = self.components(*self._arcs(), "strong")
        island = labels[self.edges["u"]]
        within = self.cut_off & (island == labels[self.edges["v"]])
        total_m = np.bincount(island, self.edges["length_m"].where(within, 0))
        return np.where(within, total_m[island], 0.0)

    @cached_property
    def reachable(self) -> Flags:
        """The nodes of the core that a vehicle can get to and leave, passing no stop-only node.

        The rest of the core only leads to or from such a node.
        """
        (tails, heads), through = self._arcs(), ~self.nodes["stop_only"].to_numpy(bool)
        if through.all():
            return self.core
        labels = self.components(tails[through[tails]], heads[through[tails]], "strong")
        root, found = (labels == np.bincount(labels, through & self.core).argmax()).argmax(), []
        for a, b in (tails, heads), (heads, tails):
            arcs = np.ones(through[a].sum()), (a[through[a]], b[through[a]])
            graph = coo_array(arcs, shape=(len(through),) * 2).tocsr()
            found.append(breadth_first_order(graph, root, return_predecessors=False))
        return np.isin(np.arange(len(through)), np.intersect1d(*found))

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        """The edges as results store them: in WGS84, with the source's own node ids."""
        ids = self.nodes["node_id"].to_numpy()
        edge = np.repeat(np.arange(len(self.edges)), np.diff(self.point_starts))
        lines = shapely.linestrings(transform(self.points, self.crs, WGS84), indices=edge)
        columns = ["highway", "length_m", "walkable", "forward", "backward", "speed_kph"]
        ends = {end: ids[self.edges[end]] for end in "uv"}
        in_core = {"in_core": self.core[self.edges["u"]] & self.core[self.edges["v"]]}
        more = dict(self.edges[["back_speed_kph", "name"]])
        if (stop_only := self.nodes["stop_only"].to_numpy(bool)).any():
            more |= {f"{end}_stop_only": stop_only[self.edges[end]] for end in "uv"}
        return gpd.GeoDataFrame(
            ends | dict(self.edges[columns]) | in_core | more, geometry=lines, crs=WGS84
        )


def build_network(
    source: str,
    origin: Origin,
    crs: CRS | None,
    nodes: pd.DataFrame,
    edges: pd.DataFrame,
    points: Floats,
    point_counts: Ints,
    bbox: Box | None,
) -> Network:
    """Project what a reader found, and drop the edges that nobody can use or that leave `bbox`.

    `nodes` has `x` and `y` in `crs`. Missing `length_m` are measured along the points. Where
    `edges` has `time_s` and `back_time_s`, they set the speeds. Nodes marked `bars_cars` or
    `bars_walkers` are split, so that those cannot pass.
    """
    if edges.empty:
        where = " inside streets.bbox" if bbox else ""
        raise InputError(f"{source}: no streets found{where}.")
    in_degrees = (np.abs(points) <= (180, 90)).all()
    if (crs is None or crs.is_geographic) and not in_degrees:
        raise InputError(
            f"{source}: the coordinates are not degrees. Name their system in streets.crs."
        )
    crs = crs or WGS84
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{source}: {crs.name} is no system for a map. Set streets.crs.")
    lon_lat = transform(nodes[["x", "y"]].to_numpy(np.float64), crs, WGS84)
    u, v = edges["u"].to_numpy(), edges["v"].to_numpy()
    if np.isnan(lon_lat[u]).any() or np.isnan(lon_lat[v]).any():
        raise InputError(f"{source}: the coordinates do not fit {crs.name}. Set streets.crs.")
    keep = edges[["walkable", "forward", "backward"]].to_numpy(bool).any(axis=1)
    origin = replace(origin, crs=crs)
    if bbox:
        within = inside(lon_lat, WGS84, bbox)
        keep &= within[u] & within[v]
    if not keep.any():
        raise InputError(
            f"{source}: no walkable or drivable street"
            + (" lies inside streets.bbox (west, south, east, north)." if bbox else " found.")
        )

    used, ends = np.unique(np.concatenate([u[keep], v[keep]]), return_inverse=True)
    edges = edges[keep].assign(u=ends[: keep.sum()], v=ends[keep.sum() :]).reset_index(drop=True)
    nodes = nodes.iloc[used].drop(columns=["x", "y"]).reset_index(drop=True)
    nodes["node_id"] = identifiers(nodes["node_id"])
    nodes["stop_only"] = nodes.get("stop_only", False)

    metric = utm_zone(*np.median(lon_lat[used], axis=0))
    points = transform(
        points[ranges(offsets(point_counts)[:-1][keep], point_counts[keep])], crs, metric
    )
    if np.isnan(points).any():
        raise InputError(f"{source}: the streets span too much of the globe. Set streets.bbox.")
    starts = offsets(point_counts[keep])
    along = distance_along(points)
    measured = pd.Series(along[starts[1:] - 1] - along[starts[:-1]])
    if measured.max() > _LONGEST_EDGE_M:
        raise InputError(
            f"{source}: a street from node {nodes['node_id'][edges['u'][measured.argmax()]]} is "
            f"{measured.max() / 1000:,.0f} km long. Check its coordinates, or set streets.bbox."
        )
    length_m = edges["length_m"].astype(np.float64)
    edges["length_m"] = length_m.where(np.isfinite(length_m) & (length_m >= 0), measured)
    timed = _apply_times(edges)
    xy = transform(lon_lat[used], WGS84, metric)
    nodes, xy, edges, points, starts = _split_barriers(nodes, xy, edges, points, starts)
    return Network(metric, nodes, xy, edges, points, starts, origin, timed)


def _apply_times(edges: pd.DataFrame) -> bool:
    """Turn travel times into speeds, and say whether most drivable arcs had one."""
    timed = arcs = 0
    for way, prefix in ("forward", ""), ("backward", "back_"):
        if f"{prefix}time_s" in edges:
            time_s = edges.pop(f"{prefix}time_s").astype(np.float64)
            known = np.isfinite(time_s) & (time_s >= 0)
            speed_kph = 3.6 * edges["length_m"] / time_s.clip(lower=1e-3)
            column = f"{prefix}speed_kph"
            edges[column] = speed_kph.where(known & (speed_kph > 0), edges[column])
            edges["speed_given"] |= known
            timed += (known & edges[way]).sum()
        arcs += edges[way].sum()
    return bool(2 * timed > arcs)


def distance_along(points: Floats) -> Floats:
    """The distance to each point from the first, going through all in order."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def inside(xy: Floats, crs: CRS | None, bbox: Box) -> Flags:
    """Which points lie in the box. Without `crs`, they are in degrees."""
    lon_lat = transform(xy, crs or WGS84, WGS84)
    within: Flags = np.all((lon_lat >= bbox[:2]) & (lon_lat <= bbox[2:]), axis=1)
    return within


def _split_barriers(
    nodes: pd.DataFrame, xy: Floats, edges: pd.DataFrame, points: Floats, starts: Ints
) -> tuple[pd.DataFrame, Floats, pd.DataFrame, Floats, Ints]:
    """These parts of a network, with each edge at a barrier ending at a node of its own.

    So no search needs to know of barriers. Links of no length join those nodes to the barrier's,
    for whoever may pass it.
    """
    if "bars_cars" not in nodes:
        return nodes, xy, edges, points, starts
    bars_cars, bars_walkers = (nodes.pop(f"bars_{who}").to_numpy() for who in ("cars", "walkers"))
    ends = np.r_[edges["u"], edges["v"]]
    drives = np.tile(edges["forward"] | edges["backward"], 2)
    walks = np.tile(edges["walkable"], 2)
    in_the_way = bars_cars & (np.bincount(ends, drives, len(nodes)) > 1)
    in_the_way |= bars_walkers & (np.bincount(ends, walks, len(nodes)) > 1)
    if not len(cut := np.flatnonzero(in_the_way[ends])):
        return nodes, xy, edges, points, starts

    barriers, copies = ends[cut], len(nodes) + np.arange(len(cut))
    ends[cut] = copies
    driven, walked = drives[cut] & ~bars_cars[barriers], walks[cut] & ~bars_walkers[barriers]
    links = edges.iloc[cut % len(edges)].assign(u=copies, v=barriers, length_m=0.0, at_grade=False)
    closed = links[["closed_to", "back_closed_to"]].to_numpy()
    is_turned = cut < len(edges)  # a link at an edge's start points against that edge
    links[["closed_to", "back_closed_to"]] = np.where(is_turned[:, None], closed[:, ::-1], closed)
    links = links.assign(walkable=walked, forward=driven, backward=driven)[driven | walked]
    edges = edges.assign(u=ends[: len(edges)], v=ends[len(edges) :])
    added = nodes.iloc[barriers].assign(node_id=unused_ids(nodes["node_id"], len(cut)))
    return (
        pd.concat([nodes, added], ignore_index=True),
        np.r_[xy, xy[barriers]],
        pd.concat([edges, links], ignore_index=True),
        np.r_[points, np.repeat(xy[links["v"]], 2, axis=0)],
        np.r_[starts, starts[-1] + 2 * np.arange(1, len(links) + 1)],
    )


def unused_ids(ids: pd.Series, count: int) -> list[int] | list[str]:
    """Negative ids for what congregate adds, as numbers or text like the source's own."""
    numbers = pd.api.types.is_integer_dtype(ids)
    taken = ids[ids < 0] if numbers else ids[ids.str.fullmatch(r"-\d{1,18}")]
    first = min(map(int, taken), default=0) - 1
    fresh = range(first, first - count, -1)
    return list(fresh) if numbers else list(map(str, fresh))
