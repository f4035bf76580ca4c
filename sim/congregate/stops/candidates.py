"""The candidate stops: found or given, then vetted."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from congregate.arrays import Flags, Floats, Ints
from congregate.errors import InputError, count
from congregate.files.timetable import Timetable
from congregate.limits import MAX_COST, MIN_COST
from congregate.settings import Stops
from congregate.stops.hubs import with_hubs
from congregate.stops.intersections import find_intersections, merge_intersections, spaced_stops
from congregate.stops.lists import by_id, excluded, own_stops, read_list, with_kept, with_missing
from congregate.stops.reading import FileAccount, StopFile
from congregate.stops.twins import find_twins
from congregate.streets.network import FAST_KPH, Network
from congregate.warning import warn

_PLAIN = {"edge": -1, "offset_m": 0.0, "leg_m": 0.0, "road": -1, "own_name": False}

StopAccount = TypedDict(
    "StopAccount",
    {
        "count": int,
        "from": dict[str, int],  # by kind
        "removed": dict[str, int],  # by rule
        "kept": int,
        "hazards": dict[str, int],
        "files": dict[str, FileAccount],  # by key
    },
)


@dataclass(frozen=True)
class Candidates:
    """The stops at nodes, followed by those beside edges.

    `table` has `stop_id`, `name`, `road_class`, `hazard`, `cost`, `x` and `y`, and the flags `kept`
    and `own_name`. Walkers find a stop at its `node`, or else `leg_m` off `offset_m` along `edge`.
    For vehicles it is in its `junction`, or else on its `road`. −1 stands for none.
    """

    table: pd.DataFrame
    streets: pd.DataFrame  # those that each stop is on
    anchors: Ints  # a node by each stop, also by those removed, so that vetting moves no rider
    account: StopAccount
    hub_stops: Ints  # the stop of each hub

    def twins(self) -> csr_array:
        """For each stop, a row of the others that are the same place."""
        return find_twins(self.table, self.streets, are_own="own" in self.account["from"])


def find_candidates(
    network: Network,
    settings: Stops,
    keep: Path | None,
    max_snap_m: float,
    signed: Path | None = None,
    given: gpd.GeoDataFrame | None = None,
    hubs: Mapping[str, Timetable] | None = None,
) -> Candidates:
    """The intersections or own stops, with those in `keep`, less those that `settings` rule out.

    A `signed` list may have been made with kept stops. Those that would be no candidates are kept.
    So is the stop of each of the `hubs`. Own stops may be `given` in memory.
    """
    files: dict[str, StopFile] = {}
    if settings.path:
        files["stops.path"] = own_stops(network, settings, max_snap_m, given)
        stops, merged_into = files["stops.path"].rows, np.arange(len(network.nodes))
        origins = {"own": len(stops)}
    else:
        stops, merged_into, origins = _street_stops(network, settings)
    stops = stops.assign(cost=_costs(stops, settings), kept=False)
    stops, hub_rows = with_hubs(hubs or {}, stops, network, max_snap_m)
    stops.loc[hub_rows, "kept"] = True
    if added := len(stops) - sum(origins.values()):
        origins["hubs"] = added
    if keep:
        files["design.keep"] = file = read_list(keep, network, settings, may_be_empty=True)
        stops = with_kept(file, stops, network, max_snap_m)
    elif signed:
        signs = read_list(signed, network, settings)
        stops = with_missing(signs, stops, network, max_snap_m)
    if keep or len(stops) > sum(origins.values()):
        origins["kept"] = len(stops) - sum(origins.values())
    if stops["kept"].any() and not settings.cost_column:
        stops["cost"] = _costs(stops, settings)
    anchors = np.where(
        stops["node"] < 0, network.edges["u"].to_numpy()[stops["edge"]], stops["node"]
    )

    streets = _streets_at(network, stops, merged_into)
    stops["hazard"] = _hazards(streets, len(stops))
    avoided = _avoided(streets, len(stops), settings)
    vetoed = np.zeros(len(stops), bool)
    if settings.exclude:
        file = read_list(settings.exclude, network, settings, has_areas=True, may_be_empty=True)
        files["stops.exclude"] = file
        named, in_areas = excluded(file, stops)
        vetoed = named | in_areas
        twins = find_twins(stops, streets, are_own=bool(settings.path))
        if (beside_veto := (twins @ named) & ~vetoed).any():
            avoided["twins"] = beside_veto
        _warn_of_vetoed_hubs(stops["name"][hub_rows[vetoed[hub_rows]]])
        vetoed[hub_rows] = False
    if signed and not keep:
        is_signed = np.isin(np.arange(len(stops)), by_id(signs.rows, stops))
        for on in avoided.values():
            stops["kept"] |= on & is_signed
    kept = stops["kept"].to_numpy(bool)
    rules = {rule: on & ~kept for rule, on in avoided.items()}
    if settings.exclude:
        rules["exclude"] = vetoed
    if (both := stops["stop_id"][vetoed & kept]).size:
        raise InputError(
            f"{count(both.size, 'stop is', 'stops are')} both in design.keep and in stops.exclude, "
            f"such as {both.iloc[0]}. A stop can be in only one of them."
        )
    stays, removed = _apply(rules, len(stops))
    streets = streets[stays[streets["stop"]]]
    new_row = np.cumsum(stays) - 1
    streets = streets.assign(stop=new_row[streets["stop"]])
    stops = stops[stays].reset_index(drop=True)
    account: StopAccount = {
        "count": len(stops),
        "from": origins,
        "removed": removed,
        "kept": int(kept.sum()),
        "hazards": {name: int(n) for name, n in stops["hazard"].value_counts().items() if name},
        "files": {key: file.account() for key, file in files.items()},
    }
    return Candidates(stops, streets, anchors, account, new_row[hub_rows])


def _warn_of_vetoed_hubs(names: pd.Series) -> None:
    for name in names:
        warn(
            "hub_excluded",
            f"stops.exclude takes in the hub {name!r}, which stays, since a hub is always listed. "
            "To move it, change its `at`.",
        )


def _street_stops(network: Network, settings: Stops) -> tuple[pd.DataFrame, Ints, dict[str, int]]:
    """The intersections and any stops along blocks; what each node is merged into; the counts."""
    stops = junctions = find_intersections(network)
    merged_into = np.arange(len(network.nodes))
    if settings.merge_m:
        stops, merged_into = merge_intersections(network, junctions, settings.merge_m)
    origins = {"intersections": len(stops)}
    stops = stops.assign(**_PLAIN)
    stops[["x", "y"]] = network.xy[stops["node"]]
    if "cost" in network.nodes:
        stops["cost"] = network.nodes["cost"].to_numpy()[stops["node"]]
    if settings.spacing_m:
        spaced = spaced_stops(network, junctions["node"].to_numpy(), settings.spacing_m)
        origins["spaced"] = len(spaced)
        if len(spaced):
            stops = pd.concat([stops, spaced.assign(own_name=False)], ignore_index=True)
    if stops.empty:
        raise InputError(
            "The streets have no intersection where three drivable streets meet. Take a larger "
            "area or a graph with roads in it, or give your own stops in stops.path."
        )
    return stops.assign(junction=stops["node"]), merged_into, origins


def _apply(rules: dict[str, Flags], stop_count: int) -> tuple[Flags, dict[str, int]]:
    """Which stops stay, and how many each rule removes of those that the earlier ones left."""
    stays, removed = np.ones(stop_count, bool), {}
    for rule, ruled_out in rules.items():
        removed[rule] = int((stays & ruled_out).sum())
        stays &= ~ruled_out
    if not stays.any():
        counts = ", ".join(f"{rule} removes {n:,}" for rule, n in removed.items())
        raise InputError(
            f"No candidate stop is left: {counts}. Ease stops.avoid, max_speed_kph or exclude."
        )
    return stays, removed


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


def _streets_at(network: Network, stops: pd.DataFrame, merged_into: Ints) -> pd.DataFrame:
    """A row for each `stop` and drivable edge that it is on, with what the edge is like.

    A vehicle halts in the junction itself, so a stop there is on every street that meets there or
    at a junction merged with it. Any other stop is on its `road`.
    """
    edges = network.edges
    drivable = np.flatnonzero(network.driven)
    ends = np.r_[edges["u"].to_numpy()[drivable], edges["v"].to_numpy()[drivable]]
    arms = pd.DataFrame({"junction": merged_into[ends], "road": np.tile(drivable, 2)})
    stops = stops[["junction", "road"]].assign(stop=np.arange(len(stops)))
    at_junction = stops[stops["junction"] >= 0]
    at_junction = at_junction[["stop"]].assign(junction=merged_into[at_junction["junction"]])
    beside = stops[(stops["junction"] < 0) & (stops["road"] >= 0)]
    pairs = pd.concat([at_junction.merge(arms), beside])
    streets = edges[["name", "highway", "ramp", "roundabout"]].assign(kph=network.top_speed_kph)
    return streets.iloc[pairs["road"]].assign(stop=pairs["stop"].to_numpy())


def _hazards(streets: pd.DataFrame, stop_count: int) -> pd.Series:
    """The first of "trunk", "fast" and "roundabout" that holds for each stop, or else ""."""
    found = {
        "trunk": _on(streets, "trunk", stop_count),
        "fast": _faster(streets, FAST_KPH, stop_count),
        "roundabout": _on(streets, "roundabout", stop_count),
    }
    return pd.Series(np.select(list(found.values()), list(found), ""), dtype=str)


def _avoided(streets: pd.DataFrame, stop_count: int, settings: Stops) -> dict[str, Flags]:
    """The stops that each word of `avoid`, and `max_speed_kph`, rules out."""
    ruled_out = {place: _on(streets, place, stop_count) for place in settings.avoid}
    if settings.max_speed_kph:
        ruled_out["max_speed_kph"] = _faster(streets, settings.max_speed_kph, stop_count)
    return ruled_out


def _on(streets: pd.DataFrame, place: str, stop_count: int) -> Flags:
    """A ramp has its highway's class and speed, which the street at its end has not."""
    if place == "roundabout":
        return _stops_with(streets[streets["roundabout"]], stop_count)
    return _stops_with(streets[(streets["highway"] == place) & ~streets["ramp"]], stop_count)


def _faster(streets: pd.DataFrame, limit_kph: float, stop_count: int) -> Flags:
    return _stops_with(streets[(streets["kph"] > limit_kph) & ~streets["ramp"]], stop_count)


def _stops_with(streets: pd.DataFrame, stop_count: int) -> Flags:
    return np.bincount(streets["stop"], minlength=stop_count) > 0
